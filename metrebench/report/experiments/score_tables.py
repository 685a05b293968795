"""The leaderboard's and the README's tables, as Markdown, from rows of `scoring.tables.measures`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from metrebench.report import measure_tables, number_formats
from metrebench.report.layout import Cell, Table
from metrebench.report.markdown import table_text
from metrebench.scoring.measures import MEASURES


def ranked(measures: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """The detectors that answer any of these measures, best first by the first measure that they answer."""
    found: list[str] = []
    for name in names:
        own = measures[(measures.measure == name) & (measures.answered > 0)]
        found += list(
            own.sort_values("value", ascending=MEASURES[name].lower_is_better, kind="stable").detector
        )
    return list(dict.fromkeys(found))


def by_measure(
    measures: pd.DataFrame,
    names: Sequence[str],
    detectors: Sequence[str] | None = None,
    *,
    brief: bool = False,
) -> str:
    """One dataset or pool, with a column for each measure. ``brief`` leaves out the intervals."""
    columns = {number_formats.measure_heading(name): measures[measures.measure == name] for name in names}
    return columns_table(columns, ranked(measures, names) if detectors is None else detectors, brief=brief)


def columns_table(
    columns: Mapping[str, pd.DataFrame], detectors: Sequence[str], *, brief: bool = False
) -> str:
    """A row for each detector, and a column for each heading whose rows of measures hold any answer.

    The best score of a column is bold, unless it includes the detector's training music.
    """
    cells = {}
    for heading, rows in columns.items():
        if (answered := rows[rows.answered > 0]).empty:
            continue
        best = (
            answered.value.min() if MEASURES[rows.measure.iloc[0]].lower_is_better else answered.value.max()
        )
        best = best if best and rows.detector.nunique() > 1 else None
        own = {row["detector"]: row for row in rows.to_dict("records")}
        cells[heading] = [measure_tables.cell(own.get(name), best=best, brief=brief) for name in detectors]
    lines = [[Cell(name), *line] for name, *line in zip(detectors, *cells.values(), strict=True)]
    return table_text(Table("", "", ["detector", *cells], lines)) if cells else ""
