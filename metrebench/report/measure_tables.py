"""The tables of signature, beats, bar lines and tempo, from rows of `Run.measures` and `Run.comparisons`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from metrebench.report import number_formats
from metrebench.report.labels import kinds_of, legend
from metrebench.report.labels import name as marked_name
from metrebench.report.layout import Cell, Table
from metrebench.runs.run import SUMMARY_MEASURES, Run, track_column
from metrebench.scoring import tables
from metrebench.scoring.measures import MEASURES

# The count has tables of its own, under the run's scheme.
SHOWN = ("signature_balanced_min10", "signature", *SUMMARY_MEASURES)
ALPHA = 0.05
HOW = (
    "F-measures are within 70 ms, after the first 5 s. A tempo is right within 4%. No answer scores 0, and a "
    f"dash ({number_formats.NO_ANSWER}) is a detector that never gives one."
)


def _answered(measures: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [name for name in names if measures.answered[measures.measure == name].any()]


def cell(row: Mapping[Any, Any] | None, *, best: float | None = None, brief: bool = False) -> Cell:
    """One row of `Run.measures`. ``brief`` leaves the interval to the page's hint."""
    if row is None or not row["answered"]:
        return Cell("" if row is None else number_formats.NO_ANSWER)
    text = number_formats.figure(row["measure"], row["value"]) if brief else number_formats.measured(row)
    return Cell(
        number_formats.marked(text, row["seen"]),
        row["value"],
        strong=not row["seen"] and row["value"] == best,
        shade=row["value"] * brief,
        interval=None if brief else (row["ci_low"], row["ci_high"]),
        hint=f"{number_formats.measured(row)}, n = {row['n']}",
    )


def table(measures: pd.DataFrame, labels: Mapping[str, str], caption: str) -> Table | None:
    """One dataset's detectors, under these ``labels``, on each measure that any of them answers."""
    if not (names := _answered(measures, SHOWN)):
        return None
    found = {(row["detector"], row["measure"]): row for row in measures.to_dict("records")}
    sizes = measures.groupby("measure").n.max()
    rows = [[Cell(label), *(cell(found.get((key, name))) for name in names)] for key, label in labels.items()]
    context = [[Cell("n"), *(Cell(str(sizes[name])) for name in names)]]
    header = ["detector", *map(number_formats.measure_heading, names)]
    return Table("Signature, beats and tempo", caption, header, rows, context, kind="scores")


def frame(measures: pd.DataFrame) -> pd.DataFrame:
    """The same for the terminal."""
    shown = table(measures, {name: name for name in measures.detector}, "")
    rows = [[each.text for each in row] for row in (*shown.context, *shown.rows)] if shown else []
    return pd.DataFrame(rows, columns=shown and list(shown.header))


def difference(row: Mapping[Any, Any], sign: int = 1) -> str:
    """The difference in a row of `Run.comparisons`, in points or in F."""
    value = sign * row["difference"] + 0.0
    return f"{100 * value:+.1f}" if MEASURES[row["measure"]].is_share else f"{value:+.3f}"


def differences(comparisons: pd.DataFrame) -> pd.DataFrame:
    """Rows of `Run.comparisons` as people read them."""
    return pd.DataFrame(
        {
            "measure": number_formats.measure_heading(row["measure"]),
            **{key: row[key] for key in ("first", "second", "n")},
            "difference": difference(row),
            **{key: number_formats.p_value(row[key]) for key in ("p", "p_holm")},
        }
        for row in comparisons[comparisons.measure.isin(SHOWN)].to_dict("records")
    )


def against_best(
    measures: pd.DataFrame, comparisons: pd.DataFrame, labels: Mapping[str, str], caption: str
) -> Table | None:
    """Each detector's shortfall from the best on each measure, and its p-value."""
    if not (names := [name for name in SHOWN if (comparisons.measure == name).any()]):
        return None
    ranked = measures[measures.answered > 0].sort_values("value", ascending=False, kind="stable")
    best = ranked.groupby("measure").detector.first()
    found = {(best[name], name): Cell("best", 0) for name in names}
    for row in comparisons[comparisons.measure.isin(names)].to_dict("records"):
        for own, other, sign in ((row["first"], row["second"], 1), (row["second"], row["first"], -1)):
            if other == best[row["measure"]]:
                text, clear = (
                    f"{difference(row, sign)} (p {number_formats.p_value(row['p_holm'])})",
                    row["p_holm"] < ALPHA,
                )
                found[own, row["measure"]] = Cell(text, sign * row["difference"], clear, -0.7 * clear)
    rows = [
        [Cell(label), *(found.get((key, name), Cell()) for name in names)] for key, label in labels.items()
    ]
    return Table("Against the best", caption, ["detector", *map(number_formats.measure_heading, names)], rows)


def of_dataset(run: Run, dataset: str, order: Sequence[str] = ()) -> Iterator[Table]:
    """A dataset's scores and tests, with the detectors in this ``order``."""
    measures, comparisons, marks = (
        f[f.dataset == dataset] for f in (run.measures, run.comparisons, run.marks)
    )
    labels = {each: marked_name(run, each) for each in order or measures.detector}
    lead, marked = f"{dataset}: {kinds_of(marks.music)} music.", legend(run, measures)
    tests = (
        "Each detector less the best, with the p-value of a paired test over groups, Holm-corrected over all "
        f"pairs; bold is below {ALPHA}."
    )
    yield from filter(
        None,
        (
            table(measures, labels, f"{lead} 95% intervals in brackets. {HOW} {marked}".strip()),
            against_best(measures, comparisons, labels, f"{lead} {tests}"),
        ),
    )


def timing_by(run: Run, dataset: str, by: Sequence[str]) -> Iterator[Table]:
    """Beats, bar lines and tempo for each value of the columns that were asked for."""
    for column in [name for name in by if name != "stratum"]:
        marks = run.marks.assign(part=track_column(run, column).astype(str))[run.marks.dataset == dataset]
        own = tables.measures(marks, ("part", "detector"), SUMMARY_MEASURES)
        if own.part.nunique() < 2 or not own.answered.any():
            continue
        found = {(row["detector"], row["part"], row["measure"]): row for row in own.to_dict("records")}
        parts = sorted(own.part.unique())
        rows = []
        for detector in own.detector[own.answered > 0].unique():
            texts = (
                [cell(found.get((detector, part, each)), brief=True).text for each in SUMMARY_MEASURES]
                for part in parts
            )
            rows.append([Cell(marked_name(run, detector)), *(Cell(" / ".join(text)) for text in texts)])
        context = [[Cell("n"), *(Cell(str(own.n[own.part == part].max())) for part in parts)]]
        caption = (
            f"{dataset}: {kinds_of(marks.music)} music. Beat F / downbeat F / tempo in per cent, for each "
            f"value of {column}. {legend(run, own)}"
        )
        header = ["detector", *(part or "(blank)" for part in parts)]
        yield Table(f"Beats and tempo by {column}", caption.strip(), header, rows, context)
