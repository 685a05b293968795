"""A report as LaTeX. The source is ASCII and defines no macros, so any table can be pasted into a paper."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from metrebench.report.layout import Cell, Report, ReportFigure, ReportSection, Row, Table, column_groups

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,float,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\belowcaptionskip}{0.5em}
\setlength{\emergencystretch}{3em}
\raggedbottom
\begin{document}"""
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"

_COMMANDS = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
    "…": "dots",
    **dict(zip("ıßøØłŁæÆœŒ", ("i", "ss", "o", "O", "l", "L", "ae", "AE", "oe", "OE"), strict=True)),
}
_MATHS = {"†": r"^\dagger", "‡": r"^\ddagger", "↑": r"\uparrow", "↓": r"\downarrow", "×": r"\times", "−": "-"}
_SPELLINGS = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*`'"},  # these would be read as options, or form ligatures
    **{char: f"\\{command}{{}}" for char, command in _COMMANDS.items()},
    **{char: f"${maths}$" for char, maths in _MATHS.items()},
    **{"-": "-{}", "–": "--{}", "—": "---{}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"},
    '"': r"\texttt{\char34}",
}
_MINUS = re.compile(r"(?<![^ (=])-(?=\d)")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)

# TeX stops at a box over 5.7 m long, and a table cannot break across pages.
_NARROWEST = 7
_MOST_CHARACTERS_ACROSS = 185
_MOST_ROWS = 30
_MOST_MATRICES = 15
_MOST_CHARACTERS = 300
_WRAPPED_AT = 44


def document(report: Report, figures: Sequence[ReportFigure] = ()) -> str:
    """The text of ``report.tex``. LaTeX stops with an error if a file of its ``figures`` is missing."""
    blocks = [_PREAMBLE, rf"{{\LARGE\bfseries {latex_text(report.title)}\par}}"]
    blocks += map(latex_text, report.introduction)
    for section in report.sections:
        if section in report.datasets and report.overview:
            blocks.append(r"\clearpage")
        blocks += _section(section)
    if figures:
        blocks += [r"\clearpage", r"\section*{Figures}", *map(_figure, figures)]
    return "\n\n".join([*blocks, "\\end{document}\n"])


def paper_table(table: Table, note: str, label: str) -> str:
    """A float for one column of a paper, with ``note`` under it. A row of one cell is a heading across it."""
    return (
        "% It needs the packages booktabs and graphicx.\n"
        "\\begin{table}[tbp]\\centering\n"
        f"\\caption{{{latex_text(table.caption)}}}\\label{{{label}}}\\smallskip\n"
        "\\footnotesize\\setlength{\\tabcolsep}{4pt}\n"
        f"{_tabular(table, list(range(len(table.header))), table.rows)}\n"
        f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\scriptsize\\raggedright {latex_text(note)}\\par}}\n"
        "\\end{table}\n"
    )


def _figure(figure: ReportFigure) -> str:
    picture = rf"{_SHRINK_TO_FIT}{{\includegraphics{{{figure.name}}}}}"
    picture = rf"\resizebox{{!}}{{\ifdim\height>0.8\textheight0.8\textheight\else\height\fi}}{{{picture}}}"
    return (
        f"\\begin{{figure}}[H]\\centering\n{picture}\n"
        f"\\caption[]{{{latex_text(figure.caption)}}}\n\\end{{figure}}"
    )


def latex_text(text: str, between: str = "") -> str:
    """Any text as LaTeX, with ``between`` between its characters.

    A character that pdflatex's standard fonts lack is written as its code, such as ``[U+0416]``.
    """
    text = _MINUS.sub("−", " ".join(text.split()))
    return between.join(map(_character, unicodedata.normalize("NFC", text)))


@functools.cache
def _character(char: str) -> str:
    if char in _SPELLINGS:
        return _SPELLINGS[char]
    if " " <= char <= "~":
        return char
    parts = unicodedata.normalize("NFD", char)
    letter, accent = parts[0], _ACCENTS.get(parts[1:])
    if letter.isascii() and letter.isalpha() and accent:
        dotless = letter == "i" and accent not in "cd"
        return "\\{}{{{}}}".format(accent, r"\i" if dotless else letter)
    return f"{{[}}U+{ord(char):04X}{{]}}"


def _width(text: str) -> int:
    return sum(8 if "U+" in _character(char) else 1 for char in text)


def _section(section: ReportSection) -> Iterator[str]:
    yield rf"\section*{{{latex_text(section.title)}}}"
    yield from map(latex_text, section.notes)
    matrices = [table for table in section.tables if table.kind == "confusion"]
    for table in section.tables:
        if table.kind != "confusion":
            yield from _floats(table)
    for start in range(0, len(matrices), _MOST_MATRICES):
        yield _matrices(matrices[start : start + _MOST_MATRICES])


def _floats(table: Table) -> Iterator[str]:
    """The table, in several pieces if it is too wide or too long for a page."""
    title = table.title
    for columns in _column_groups(table):
        for start in range(0, max(len(table.rows), 1), _MOST_ROWS):
            yield _float(title, table.caption, _tabular(table, columns, table.rows[start:][:_MOST_ROWS]))
            title = f"{table.title}, continued"


def _column_groups(table: Table) -> list[list[int]]:
    texts = zip(*table.heading_lines, *([cell.text for cell in row] for row in table.rows), strict=True)
    widths = [min(max(_NARROWEST, *map(_width, column)), _WRAPPED_AT) + 2 for column in texts]
    return column_groups(widths, _MOST_CHARACTERS_ACROSS)


def _matrices(tables: list[Table]) -> str:
    boxes = [
        f"\\begin{{minipage}}[t]{{0.32\\linewidth}}\\centering\n{_cell(Cell(table.title), False)}\\par\n"
        f"{_tabular(table, list(range(len(table.header))), table.rows[:_MOST_ROWS])}\n"
        "\\bigskip\\end{minipage}"
        for table in tables
    ]
    return _float("Confusion", tables[0].caption, "\n".join(boxes))


def _float(title: str, caption: str, body: str) -> str:
    lead = rf"\textbf{{{latex_text(title)}{'' if caption.startswith(title) else '.'}}}"
    return (
        "\\begin{table}[H]\\centering\\small\\setlength{\\tabcolsep}{4pt}\n"
        f"\\caption[]{{{lead} {latex_text(caption.removeprefix(title))}}}\n{body}\n\\end{{table}}"
    )


def _tabular(table: Table, columns: list[int], rows: Sequence[Row]) -> str:
    def line(row: Row) -> str:
        if len(row) < len(table.header):
            heading = rf"\multicolumn{{{len(columns)}}}{{l}}{{\itshape {_cell(row[0])}}} \\"
            return "\\addlinespace\n" * (row is not rows[0]) + heading
        return " & ".join(_cell(row[column]) for column in columns) + r" \\"

    align = "l" + ("l" if table.kind == "text" else "r") * (len(columns) - 1)
    lines = [
        _SHRINK_TO_FIT + "{%",
        rf"\begin{{tabular}}{{{align}}}",
        r"\toprule",
        *(line(list(map(Cell, names))) for names in table.heading_lines),
        r"\midrule",
        *map(line, table.context),
        *map(line, rows),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    return "\n".join(lines)


def _cell(cell: Cell, boxed: bool = True) -> str:
    text = cell.text
    if (width := _width(text)) > _MOST_CHARACTERS:
        kept = len(text) * _MOST_CHARACTERS // width // 2
        text = f"{text[:kept]}…{text[-kept:]}"
    if _width(text) <= _WRAPPED_AT:
        return rf"\textbf{{{latex_text(text)}}}" if cell.strong else latex_text(text)
    words = (
        latex_text(word, r"\allowbreak{}" if _width(word) > _WRAPPED_AT / 2 else "") for word in text.split()
    )
    return rf"\parbox[t]{{20em}}{{\raggedright {' '.join(words)}\strut}}" if boxed else " ".join(words)
