"""A report's tables as plain values, which the modules of `render` write out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal


@dataclass(frozen=True)
class Cell:
    """One cell of a table. ``text`` and ``strong`` (bold) reach every format, and the rest only HTML.

    Attributes:
        value: what the column is sorted by, if not the text.
        shade: how deeply to colour the cell, from -1 (bad) to 1 (good).
        interval: fractions between which to draw a bar, with a dot at ``value``.
        hint: more about the figure, shown on hovering.
    """

    text: str = ""
    value: float | None = None
    strong: bool = False
    shade: float = 0.0
    interval: tuple[float, float] | None = None
    hint: str = ""


Row = Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """A table whose first column names the rows.

    Attributes:
        caption: enough to read the table when it is copied out of the report.
        context: rows that stay above the others when the table is sorted, such as the baseline.
        subheader: a second line for each heading, such as ``n = 118``, or nothing.
    """

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    context: Sequence[Row] = ()
    kind: Literal["scores", "grid", "tests", "confusion", "text"] = "grid"
    subheader: Sequence[str] = ()

    @property
    def headings(self) -> list[tuple[str, str]]:
        """Each column's heading and its second line, which may be empty."""
        return list(zip_longest(self.header, self.subheader, fillvalue=""))

    @property
    def heading_lines(self) -> list[Sequence[str]]:
        """The header, then the subheader with each part between its commas on a line of its own."""
        return [self.header, *zip_longest(*(text.split(", ") for text in self.subheader), fillvalue="")]


def column_groups(widths: Sequence[int], most_across: int) -> list[list[int]]:
    """The numbers of a table's columns, in pieces that are narrow enough. Each begins with the first."""
    groups = [[0]]
    for column in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[each] for each in (*groups[-1], column)) > most_across:
            groups.append([0])
        groups[-1].append(column)
    return groups


@dataclass(frozen=True)
class ReportFigure:
    """A figure, and the ``name`` of its PDF file within the report's folder.

    Attributes:
        draw: gives its content in a file format. It is narrow enough for a phone if the flag is true.
        title: its heading in report.html, which leaves it out if it has none.
    """

    name: str
    caption: str
    draw: Callable[[str, bool], bytes]
    title: str = ""


@dataclass(frozen=True)
class ReportSection:
    """``dataset`` is the stored label of the dataset that the section is about, if it is about one."""

    title: str
    notes: Sequence[str]
    tables: Sequence[Table]
    dataset: str = ""


@dataclass(frozen=True)
class Report:
    """A whole report. ``overview`` is None if there is only one dataset."""

    title: str
    introduction: Sequence[str]
    overview: ReportSection | None
    datasets: Sequence[ReportSection]
    provenance: ReportSection

    @property
    def sections(self) -> list[ReportSection]:
        return [section for section in (self.overview, *self.datasets, self.provenance) if section]
