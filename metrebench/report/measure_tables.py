"""The one builder of tables of detectors by measures, and of the cells that show a paired test.

A column is a measure on a dataset, a pool or a part of either.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from metrebench.report import number_formats
from metrebench.report.layout import Cell, Table
from metrebench.report.number_formats import Record
from metrebench.scoring import tables
from metrebench.scoring.measures import MEASURES


class Column(NamedTuple):
    """One column of scores.

    Attributes:
        scores: the rows of `tables.measures` for one measure on one set of tracks.
        brief: whether to leave out the intervals, and shade the cells instead.
        baseline: what always answering 4 scores, if the table is to show it.
        detail: what goes under the heading, before the number of tracks.
    """

    heading: str
    scores: pd.DataFrame
    brief: bool = False
    baseline: float = math.nan
    detail: str = ""


def answered(measures: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those of ``names`` that any detector answers in these rows of `tables.measures`."""
    found = set(measures.measure[measures.answered > 0].tolist())
    return [name for name in names if name in found]


def ranked(measures: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """The detectors that answer any of these measures, best first on the first measure that they answer."""
    found: list[str] = []
    for name in names:
        own = measures[(measures.measure == name) & (measures.answered > 0)]
        found += own.sort_values(
            "value", ascending=MEASURES[name].lower_is_better, kind="stable"
        ).detector.tolist()
    return list(dict.fromkeys(found))


def columns(
    measures: pd.DataFrame, names: Sequence[str], *, brief: bool = False, marks: pd.DataFrame | None = None
) -> list[Column]:
    """A column for each of the measures ``names`` that is answered in one dataset or pool.

    The score of a class is brief beside other measures. With ``marks``, the columns get their baselines.
    """
    is_mixed = not all(MEASURES[name].only for name in names)
    return [
        Column(
            number_formats.measure_heading(name),
            measures[measures.measure == name],
            brief or (is_mixed and bool(MEASURES[name].only)),
            math.nan if marks is None else tables.majority(marks, name),
        )
        for name in answered(measures, names)
    ]


def table(
    columns: Sequence[Column],
    detectors: Iterable[str] | None = None,
    *,
    name: Callable[[str], str] = str,
    title: str = "",
    caption: str = "",
) -> Table:
    """A row for each detector, under its ``name``. By default they are those that answer, best first.

    A column's best score is bold, unless it includes the detector's training music.
    """
    if detectors is None:
        orders = (ranked(each.scores, each.scores.measure[:1]) for each in columns)
        detectors = dict.fromkeys(detector for order in orders for detector in order)
    cells = list(map(_cells, columns))
    baselines = [Cell(number_formats.percent(each.baseline), each.baseline) for each in columns]
    baselines = [each if each.text else Cell() for each in baselines]
    details = (", ".join(filter(None, [each.detail, f"n = {each.scores.n.max()}"])) for each in columns)
    return Table(
        title,
        caption,
        ["detector", *(each.heading for each in columns)],
        [[Cell(name(detector)), *(own.get(detector, Cell()) for own in cells)] for detector in detectors],
        [[Cell("always 4"), *baselines]] * any(each.text for each in baselines),
        kind="grid" if all(each.brief for each in columns) else "scores",
        subheader=["", *details],
    )


def _cells(column: Column) -> dict[str, Cell]:
    rows = column.scores.to_dict("records")
    values = [row["value"] for row in rows if row["answered"]]
    choose = min if rows and MEASURES[rows[0]["measure"]].lower_is_better else max
    best = choose(values) if len(values) > 1 and any(values) else None
    return {row["detector"]: _cell(row, best, brief=column.brief) for row in rows}


def _cell(row: Record, best: float | None, *, brief: bool) -> Cell:
    """One row of `Run.measures`, in bold if it is the ``best``. ``brief`` leaves out its interval."""
    if not row["answered"]:
        return Cell(number_formats.NO_ANSWER)
    text = number_formats.figure(row["measure"], row["value"]) if brief else number_formats.measured(row)
    return Cell(
        number_formats.marked(text, row["seen"]),
        row["value"],
        strong=not row["seen"] and row["value"] == best,
        shade=row["value"] * (brief and not MEASURES[row["measure"]].lower_is_better),
        interval=None if brief else (row["ci_low"], row["ci_high"]),
        hint=f"{number_formats.measured(row)}, n = {row['n']}",
    )


def difference(row: Record, column: str = "difference") -> str:
    """The difference in a row of `Run.comparisons`, or an end of its interval. A share's is in points."""
    value = row[column] + 0.0
    return f"{100 * value:+.1f}" if MEASURES[row["measure"]].is_share else f"{value:+.3f}"


def difference_interval(row: Record) -> str:
    """The interval in a row of `tables.comparisons`, such as ``-4.1 to +7.9``."""
    return " to ".join(difference(row, end) for end in ("ci_low", "ci_high"))


def difference_cell(row: Record) -> Cell:
    """A difference with its corrected p-value, and its interval if it has one. Bold is significant."""
    value, is_significant = row["difference"], row["p_holm"] < tables.SIGNIFICANCE_LEVEL
    interval = f"{difference_interval(row)}, " if "ci_low" in row else ""
    text = f"{difference(row)} ({interval}p {number_formats.p_value(row['p_holm'])})"
    return Cell(text, value, is_significant, is_significant * (0.7 if value > 0 else -0.7))
