"""A report's tables as plain values, which Markdown, LaTeX and HTML each set in their own way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Cell:
    """Only ``text`` and ``strong`` reach every format. The rest is for the page.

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
    """The first column names the rows. ``context`` rows, such as n and the baseline, stay above the rest.

    ``caption`` must be enough to read the table when it is copied out of the report.
    """

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    context: Sequence[Row] = ()
    kind: Literal["scores", "grid", "tests", "confusion", "text"] = "grid"


@dataclass(frozen=True)
class ReportSection:
    title: str
    notes: Sequence[str]
    tables: Sequence[Table]


@dataclass(frozen=True)
class Report:
    """``overview`` is None if there is only one dataset."""

    title: str
    introduction: Sequence[str]
    overview: ReportSection | None
    datasets: Sequence[ReportSection]
    provenance: ReportSection

    @property
    def sections(self) -> list[ReportSection]:
        return [section for section in (self.overview, *self.datasets, self.provenance) if section]
