"""A report as Markdown, in the dialect that GitHub shows."""

from __future__ import annotations

from collections.abc import Sequence

from tabulate import tabulate

from metrebench.report import content
from metrebench.report.layout import Cell, Report, ReportSection, Table
from metrebench.report.number_formats import markdown_text
from metrebench.report.selection import select
from metrebench.runs.run import Run


def markdown(run: Run, by: Sequence[str] = (), *, title: str = content.TITLE) -> str:
    """The whole report. ``by`` names columns of the tracks to break the results down by."""
    return document(content.report(select(run), by, title=title))


def document(report: Report) -> str:
    """The text of ``report.md``."""
    blocks = [f"# {markdown_text(report.title)}", *map(markdown_text, report.introduction)]
    for section in report.sections:
        blocks += _section(section)
    return "\n\n".join(blocks) + "\n"


def _section(section: ReportSection) -> list[str]:
    blocks = [f"## {markdown_text(section.title)}", *map(markdown_text, section.notes)]
    matrices = [table for table in section.tables if table.kind == "confusion"]
    for table in section.tables:
        if table.kind != "confusion":
            blocks += [f"### {markdown_text(table.title)}", _table(table)]
    if matrices:
        blocks += ["<details><summary>Confusion matrices</summary>", markdown_text(matrices[0].caption)]
        blocks += [f"#### {markdown_text(table.title)}\n\n{table_text(table)}" for table in matrices]
        blocks.append("</details>")
    return blocks


def _table(table: Table) -> str:
    return f"{table_text(table)}\n\n{markdown_text(table.caption)}"


def table_text(table: Table) -> str:
    """The table alone, without its title and caption."""
    rows = [[_cell(cell) for cell in row] for row in (*table.context, *table.rows)]
    align = ["left", *["left" if table.kind == "text" else "right"] * (len(table.header) - 1)]
    header = ["<br>".join(map(markdown_text, filter(None, lines))) for lines in table.headings]
    return tabulate(rows, header, "pipe", disable_numparse=True, colalign=align)


def _cell(cell: Cell) -> str:
    return f"**{markdown_text(cell.text)}**" if cell.strong else markdown_text(cell.text)
