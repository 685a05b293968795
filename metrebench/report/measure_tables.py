"""Tables of detectors by measures, and of their paired tests, for one dataset or one pool of datasets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metrebench.report import labels, number_formats
from metrebench.report.layout import Cell, Row, Table
from metrebench.report.selection import Selection, answered
from metrebench.runs.run import SUMMARY_MEASURES, Run, track_column
from metrebench.scoring import tables
from metrebench.scoring.measures import MEASURES
from metrebench.scoring.tables import SIGNIFICANCE_LEVEL

_FURTHER = {
    "More on the signature and tempo": (
        *("signature", "grouping", "signature_macro_f1", "signature_calibration_error"),
        *("tempo_acc2", "tempo_any_octave"),
    ),
    "More on beats and bar lines": (
        *("beat_cmlt", "beat_amlt", "beat_information_gain", "downbeat_cmlt", "downbeat_amlt"),
    ),
}
_MOST_COLUMNS = 6  # of measures with their intervals, which is what fits a desktop's window and a page


def explanation(names: Sequence[str]) -> str:
    """What a reader needs to know about these measures, for a caption."""
    notes = {
        ("beat_f", "downbeat_f"): "F-measures are within 70 ms, after the first 5 s.",
        ("beat_amlt", "downbeat_amlt"): "AMLt also accepts the off-beat, and double or half tempo.",
        ("tempo_accuracy",): "A tempo is right within 4%.",
        ("tempo_acc2",): "Acc2 is a tempo within 4%, forgiving factors of two and three.",
        ("signature_calibration_error",): "A lower calibration error is better.",
    }
    found = [note for own, note in notes.items() if set(own) & set(names)]
    dash = f"No answer scores 0, and a dash ({number_formats.NO_ANSWER}) is a detector that never gives one."
    return labels.caption(*found, dash)


def cell(row: Mapping[Any, Any] | None, *, best: float | None = None, brief: bool = False) -> Cell:
    """One row of `Run.measures`, in bold if it is the ``best``. ``brief`` leaves out its interval."""
    if row is None or not row["answered"]:
        return Cell("" if row is None else number_formats.NO_ANSWER)
    text = number_formats.figure(row["measure"], row["value"]) if brief else number_formats.measured(row)
    return Cell(
        number_formats.marked(text, row["seen"]),
        row["value"],
        strong=not row["seen"] and row["value"] == best,
        shade=row["value"] * (brief and not MEASURES[row["measure"]].lower_is_better),
        interval=None if brief else (row["ci_low"], row["ci_high"]),
        hint=f"{number_formats.measured(row)}, n = {row['n']}",
    )


def ranked(measures: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows of one measure in which there was an answer, best first."""
    own = measures[(measures.measure == name) & (measures.answered > 0)]
    return own.sort_values("value", ascending=MEASURES[name].lower_is_better, kind="stable")


def best_score(measures: pd.DataFrame, name: str) -> float | None:
    """The best value of a measure. None unless there are several to choose from."""
    own = ranked(measures, name)
    return own.value.iloc[0] if len(own) > 1 else None


def difference(row: Mapping[Any, Any], sign: int = 1) -> str:
    """The difference in a row of `Run.comparisons`, times ``sign``: in percentage points for a share."""
    value = sign * row["difference"] + 0.0
    return f"{100 * value:+.1f}" if MEASURES[row["measure"]].is_share else f"{value:+.3f}"


def baseline_cell(marks: pd.DataFrame, name: str) -> Cell:
    """What always answering 4 scores on a measure, for the marks of one dataset or pool."""
    value = tables.majority(marks, name)
    return Cell() if pd.isna(value) else Cell(number_formats.percent(value), value)


def baseline_rows(selection: Selection, cells: Sequence[Cell]) -> list[Row]:
    """The row for always answering 4, unless the run has ``majority`` or the user chose the detectors."""
    is_wanted = selection.has_every_detector and "majority" not in selection.detectors
    return [[Cell("always 4"), *cells]] if is_wanted and any(each.text for each in cells) else []


@dataclass(frozen=True, eq=False)
class ScoreTables:
    """The tables of one dataset or pool, from its own rows of marks, measures and comparisons.

    ``lead`` begins every caption, and says which music the table is about.
    """

    selection: Selection
    marks: pd.DataFrame
    measures: pd.DataFrame
    comparisons: pd.DataFrame
    lead: str

    @property
    def leading(self) -> list[str]:
        return self.selection.leading(self.measures)

    @property
    def detectors(self) -> list[str]:
        """The detectors, best first on the first of the leading measures."""
        first = [ranked(self.measures, name).detector for name in self.leading[:1]]
        return list(pd.concat([*first, self.marks.detector]).unique())

    def main(self, title: str) -> Iterator[Table]:
        """The leading measures, in as many tables as they need."""
        for start in range(0, len(self.leading), _MOST_COLUMNS):
            yield self._scores(title + ", continued" * bool(start), self.leading[start:][:_MOST_COLUMNS])

    def further(self) -> Iterator[Table]:
        """The measures that are not in the headline."""
        for title, names in _FURTHER.items():
            if own := [name for name in answered(self.measures, names) if name not in self.leading]:
                yield self._scores(title, own, with_baseline=False)

    def _scores(self, title: str, names: Sequence[str], *, with_baseline: bool = True) -> Table:
        run, own = self.selection.run, self.measures[self.measures.measure.isin(names)]
        found = {(row["detector"], row["measure"]): row for row in own.to_dict("records")}
        best = {name: best_score(own, name) for name in names}
        answering = set(own.detector[own.answered > 0])
        rows = [
            [Cell(labels.name(run, each)), *(cell(found.get((each, n)), best=best[n]) for n in names)]
            for each in self.detectors
            if with_baseline or each in answering
        ]
        caption = labels.caption(
            self.lead,
            "95% intervals are in brackets.",
            "Bold is the best score, unless it is on training data." * any(best.values()),
            labels.balanced_over(self.marks, names),
            explanation(names),
            labels.legend(run, own),
        )
        return Table(
            title,
            caption,
            ["detector", *map(number_formats.measure_heading, names)],
            rows,
            baseline_rows(self.selection, [baseline_cell(self.marks, n) for n in names if with_baseline]),
            kind="scores",
            subheader=["", *(f"n = {own.n[own.measure == name].max()}" for name in names)],
        )

    def tests(self, suffix: str = "") -> Iterator[Table]:
        """Each detector less the one that the user chose, or else less the best one on each measure."""
        run, against = self.selection.run, self.selection.against
        if not (names := [name for name in self.leading if (self.comparisons.measure == name).any()]):
            return
        seen = self.measures[self.measures.measure.isin(names)].groupby("detector").seen.max()
        other = {name: against or ranked(self.measures, name).detector.iloc[0] for name in names}
        found = {} if against else {(other[name], name): Cell("best", 0) for name in names}
        for row in self.comparisons[self.comparisons.measure.isin(names)].to_dict("records"):
            for own, rival, sign in ((row["first"], row["second"], 1), (row["second"], row["first"], -1)):
                if rival == other[row["measure"]]:
                    found[own, row["measure"]] = _difference_cell(row, sign)
        rows = [
            [Cell(labels.name(run, each, seen.get(each, 0))), *(found.get((each, n), Cell()) for n in names)]
            for each in self.detectors
            if each != against
        ]
        whom = labels.name(run, against, seen.get(against, 0)) if against else "the best"
        caption = labels.caption(
            self.lead,
            f"Each detector's score less that of {whom}, with the p-value of a paired test over groups.",
            f"Holm's correction is over {'each column' if against else 'all pairs of detectors'}.",
            f"Bold is p below {SIGNIFICANCE_LEVEL}.",
            labels.legend(run, seen.reset_index()),
        )
        header = ["detector", *map(number_formats.measure_heading, names)]
        yield Table(f"Against {whom}{suffix}", caption, header, rows)


def _difference_cell(row: Mapping[Any, Any], sign: int) -> Cell:
    value, is_significant = sign * row["difference"], row["p_holm"] < SIGNIFICANCE_LEVEL
    text = f"{difference(row, sign)} (p {number_formats.p_value(row['p_holm'])})"
    return Cell(text, value, is_significant, is_significant * (0.7 if value > 0 else -0.7))


def by_column(run: Run, dataset: str, column: str, names: Sequence[str], lead: str) -> Iterator[Table]:
    """The measures ``names`` (by default beats, bar lines and tempo) for each value of a track's column."""
    marks = run.marks.assign(part=track_column(run, column).astype(str))[run.marks.dataset == dataset]
    own = tables.measures(marks, ("part", "detector"), names or SUMMARY_MEASURES)
    shown = answered(own, names or SUMMARY_MEASURES)
    if own.part.nunique() < 2 or not shown:
        return
    found = {(row["detector"], row["part"], row["measure"]): row for row in own.to_dict("records")}
    parts = sorted(own.part.unique())
    rows = []
    for detector in own.detector[own.answered > 0].unique():
        cells = ([cell(found.get((detector, part, name)), brief=True) for name in shown] for part in parts)
        joined = (Cell(" / ".join(each.text for each in several), several[0].value) for several in cells)
        rows.append([Cell(labels.name(run, detector)), *joined])
    what = " / ".join(map(number_formats.measure_heading, shown))
    yield Table(
        f"{'Measures' if names else 'Beats and tempo'} by {column}",
        labels.caption(lead, f"Each cell is {what}, for one value of {column}.", labels.legend(run, own)),
        ["detector", *(part or "(blank)" for part in parts)],
        rows,
        subheader=["", *(f"n = {own.n[own.part == part].max()}" for part in parts)],
    )
