"""The tables of one dataset or one pool: its headline, its paired tests and its breakdowns."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import pandas as pd

from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.layout import Cell, Table
from metrebench.report.measure_tables import Column, answered, ranked
from metrebench.report.selection import Selection
from metrebench.runs.run import SUMMARY_MEASURES, track_column
from metrebench.scoring import bins, schemes, tables
from metrebench.scoring.measures import CLASS_SCORES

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
_MOST_VALUES, _BINS = 10, 5  # a numeric column with more values is put into so many bins


class ScoreTables:
    """The tables of the dataset ``key``, or with ``is_pool``, of the pool of that kind of music."""

    def __init__(self, selection: Selection, key: str, *, is_pool: bool = False) -> None:
        self.selection, self.run, self.key, self.is_pool = selection, selection.run, key, is_pool
        self.marks = self._own(selection.pooled_marks if is_pool else self.run.marks)
        self.measures = self._own(selection.pooled_measures if is_pool else selection.measures)
        self.sources = list(self.marks.source_dataset.unique()) if is_pool else [key]
        self.leading = selection.leading(self.measures)
        self.detectors = list(
            dict.fromkeys([*ranked(self.measures, self.leading), *self.marks.detector.unique()])
        )
        self.name = functools.partial(labels.name, self.run)

    def _own(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table.dataset == self.key]

    @property
    def title(self) -> str:
        """Such as ``gtzan (recorded)`` or ``recorded music``."""
        if self.is_pool:
            return f"{self.key} music"
        return f"{labels.dataset_name(self.run, self.key)} ({labels.kinds_of(self.marks.music)})"

    @functools.cached_property
    def lead(self) -> str:
        """What begins every caption: which music the table is about, and its caveats."""
        run, caveats = self.run, labels.caveats(self.run, self.sources)
        if not self.is_pool:
            music = labels.kinds_of(self.marks.music)
            return labels.caption(f"{labels.dataset_name(run, self.key)}: {music} music.", caveats)
        sizes = self.marks.groupby("source_dataset", sort=False).id.nunique()
        listed = ", ".join(f"{labels.dataset_name(run, str(dataset))} ({n})" for dataset, n in sizes.items())
        given_some = run.marks.detector[run.marks.dataset.isin(self.sources)].unique()
        absent = [self.name(each) for each in given_some if each not in self.detectors]
        return labels.caption(
            f"The {self.key} tracks of {listed}, each counted once.",
            f"Not run on all of them, and so left out: {', '.join(absent)}." * bool(absent),
            caveats,
        )

    def with_classes(self, names: Sequence[str]) -> list[str]:
        """The measures, with the score of each class after a balanced one that has several classes."""
        classes = {name: answered(self.measures, CLASS_SCORES.get(name, ())) for name in names}
        found = (each for name, own in classes.items() for each in (name, *own * (len(own) > 1)))
        return list(dict.fromkeys(found))

    def main(self, title: str) -> Iterator[Table]:
        """The leading measures, in as many tables as they need."""
        for start in range(0, len(self.leading), _MOST_COLUMNS):
            names = self.with_classes(self.leading[start:][:_MOST_COLUMNS])
            yield self.scores(title + ", continued" * bool(start), names)

    def further(self) -> Iterator[Table]:
        """The measures that are not in the headline, for the detectors that answer them."""
        for title, names in _FURTHER.items():
            if own := [name for name in answered(self.measures, names) if name not in self.leading]:
                yield self.scores(title, own, is_leading=False)

    def scores(self, title: str, names: Sequence[str], *, is_leading: bool = True) -> Table:
        """Detectors by the measures ``names``. A leading table has every detector, and the baseline."""
        own, answering = self.measures[self.measures.measure.isin(names)], ranked(self.measures, names)
        caption = labels.caption(
            self.lead,
            "95% intervals are in brackets.",
            "Bold is the best score, unless it is on training data." * (len(answering) > 1),
            labels.balanced_over(self.marks, names),
            labels.explanation(names),
            labels.legend(self.run, own),
        )
        marks = self.marks if is_leading and self.selection.shows_baseline else None
        detectors = [each for each in self.detectors if is_leading or each in answering]
        columns = measure_tables.columns(own, names, marks=marks)
        return measure_tables.table(columns, detectors, name=self.name, title=title, caption=caption)

    @functools.cached_property
    def differences(self) -> pd.DataFrame:
        """The tests of the leading measures against the chosen detector, or else against the best on each."""
        selection, whole = self.selection, self.selection.whole
        if against := selection.against:
            marks = self._own(whole.pooled_marks if self.is_pool else whole.marks)
            tests = tables.comparisons(marks, self.leading, against, intervals=True)
            return tables.planned(tests, against, selection.detectors)
        tests = self._own(selection.pooled_comparisons if self.is_pool else selection.comparisons)
        best = (
            tables.facing(tests[tests.measure == name], ranked(self.measures, [name])[0])
            for name in self.leading
        )
        return pd.concat([tests[:0], *best])

    def tests(self, suffix: str = "") -> Iterator[Table]:
        """`differences` as a table, if there are any."""
        against, rows = self.selection.against, self.differences.to_dict("records")
        if not (names := list(dict.fromkeys(row["measure"] for row in rows))):
            return
        seen = self.measures[self.measures.measure.isin(names)].groupby("detector").seen.max()
        found = {(row["second"], row["measure"]): Cell("best", 0) for row in rows}
        found |= {(row["first"], row["measure"]): measure_tables.difference_cell(row) for row in rows}
        lines = [
            [Cell(self.name(each, seen.get(each, 0))), *(found.get((each, name), Cell()) for name in names)]
            for each in self.detectors
            if each != against
        ]
        whom = self.name(against, seen.get(against, 0)) if against else "the best"
        caption = labels.caption(
            self.lead,
            f"Each detector's score less that of {whom}, with {'its 95% interval and ' * bool(against)}"
            "the p-value of a paired test over groups.",
            f"Holm's correction is over {'each column' if against else 'all pairs of detectors'}.",
            f"Bold is p below {tables.SIGNIFICANCE_LEVEL}.",
            labels.legend(self.run, seen.reset_index()),
        )
        header = ["detector", *map(number_formats.measure_heading, names)]
        yield Table(f"Against {whom}{suffix}", caption, header, lines)

    def recall(self, title: str = "Recall by metre") -> Iterator[Table]:
        """Accuracy under the run's scheme, for each of its classes."""
        classes = sorted(self.marks.truth.dropna().unique(), key=schemes.rank)
        text = f"The percentage of each class's tracks that is right, under {self.run.scoring} scoring."
        return self._by(self.marks.truth, classes, "accuracy", title, text, is_recall=True)

    def breakdowns(self, by: Sequence[str]) -> Iterator[Table]:
        """A table for each column of the tracks in ``by`` and each measure, with many numbers in bins."""
        chosen = self.selection.chosen_measures
        # Simple against compound time is shown unasked, unless the user chose the measures.
        for column in dict.fromkeys([*by, *["stratum"] * (not chosen)]):
            values = track_column(self.run, column)[self.marks.index]
            numbers = bins.as_numbers(values)
            if numbers is not None and numbers.nunique() > _MOST_VALUES:
                values = bins.binned(values, _BINS)
            order = (values if numbers is None else numbers).sort_values(kind="stable").index
            parts = list(values[order].unique())
            for name in chosen or ["accuracy", *SUMMARY_MEASURES * (column in by)]:
                heading = number_formats.measure_heading(name)
                text = f"The {heading} for each value of {column}, with 95% intervals."
                title = f"By {column}" + f": {heading}" * (name != "accuracy")
                yield from self._by(values.astype(object), parts, name, title, text)

    def _by(
        self,
        values: pd.Series,
        parts: Sequence[object],
        name: str,
        title: str,
        text: str,
        is_recall: bool = False,
    ) -> Iterator[Table]:
        """One measure for each of the ``parts`` into which ``values`` divide the tracks."""
        marks = self.marks.assign(part=values)[values.notna()]
        own = tables.measures(marks, ("part", "detector"), [name])
        if own.part.nunique() < (1 if is_recall else 2) or not (answering := ranked(own, [name])):
            return
        has_baseline = self.selection.shows_baseline and not is_recall
        columns = [
            Column(
                labels.value_text(part),
                scores,
                is_recall,
                tables.majority(marks[marks.part == part], name) if has_baseline else float("nan"),
            )
            for part in parts
            if len(scores := own[own.part == part])
        ]
        caption = labels.caption(self.lead, text, labels.legend(self.run, own))
        detectors = [each for each in self.detectors if each in answering]
        yield measure_tables.table(columns, detectors, name=self.name, title=title, caption=caption)


def pools(selection: Selection) -> list[ScoreTables]:
    """The tables of each kind of music."""
    return [ScoreTables(selection, kind, is_pool=True) for kind in selection.pooled_marks.dataset.unique()]
