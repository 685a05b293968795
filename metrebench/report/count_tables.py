"""One dataset's tables about the count, under the run's scoring scheme: accuracy, tests and confusion."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from metrebench.report import labels, number_formats
from metrebench.report.layout import Cell, Table
from metrebench.report.score_tables import ScoreTables
from metrebench.scoring import schemes, tables
from metrebench.scoring.measures import gives_no_metre
from metrebench.scoring.tables import SIGNIFICANCE_LEVEL

_MOST_NAMED_COLUMNS = 6
_HARDEST = 8


def confusion_matrices(confusion: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One dataset's rows of `Run.confusion` as a matrix for each detector. All have the same columns."""
    counts = confusion.assign(reference=confusion.reference.astype(str))
    truths = sorted(set(counts.reference), key=schemes.rank)
    answers = sorted({*truths, *counts.estimate}, key=schemes.rank)
    found = {
        str(detector): np.zeros((len(truths), len(answers)), int) for detector in counts.detector.unique()
    }
    for row in counts.to_dict("records"):
        found[row["detector"]][truths.index(row["reference"]), answers.index(row["estimate"])] = row["n"]
    return {detector: pd.DataFrame(matrix, truths, answers) for detector, matrix in found.items()}


class CountTables:
    """The tables of one dataset, with the most accurate detector first. Make one with `of`."""

    def __init__(self, scores: ScoreTables, summary: pd.DataFrame) -> None:
        self.run, self.dataset, self.against = scores.run, scores.key, scores.selection.against
        self.significance = scores.selection.significance.loc[lambda rows: rows.dataset == scores.key]
        self.summary = summary.sort_values("accuracy", ascending=False, kind="stable")
        self.scores = self.summary.to_dict("records")
        self.names = {row["detector"]: scores.name(row["detector"], row["seen"]) for row in self.scores}
        first = self.scores[0]
        beats = self.run.meta["datasets"][self.dataset]["conditions"].get("beats")
        self.facts = (
            f"{first['music']} music, n = {first['n']}, {self.run.scoring} scoring, "
            f"{'annotated beats, ' * (beats == 'annotated')}"
            f"majority baseline {number_formats.percent(first['majority'])}%"
        )

    @classmethod
    def of(cls, scores: ScoreTables) -> CountTables | None:
        """The tables of that dataset, or None if the scheme scores none of its tracks."""
        summary = scores.run.summary
        own = summary[(summary.dataset == scores.key) & (summary.n > 0)]
        own = own[~own.detector.isin(scores.marks.detector[gives_no_metre(scores.marks)])]
        return cls(scores, own) if len(own) else None

    def caption(self, text: str) -> str:
        return labels.caption(
            f"{labels.dataset_name(self.run, self.dataset)}: {self.facts}.",
            labels.caveats(self.run, [self.dataset]),
            text,
            labels.legend(self.run, self.summary),
        )

    def leaderboard(self, title: str = "Leaderboard", *, with_seconds: bool = True) -> Table:
        rows = [
            [
                Cell(self.names[row["detector"]]),
                Cell(str(row["n"]), row["n"]),
                _with_interval(row["accuracy"], row["ci_low"], row["ci_high"]),
                Cell(number_formats.percent(row["majority"]), row["majority"]),
                *(Cell(str(row[column]), row[column]) for column in ("abstained", "errors")),
                *[_seconds(row["seconds"])] * with_seconds,
            ]
            for row in self.scores
        ]
        header = ["detector", "n", "accuracy %", "majority %", "abstained", "errors", "seconds"]
        caption = self.caption("95% intervals are in brackets. Seconds are the median CPU time for a track.")
        return Table(title, caption, header[: len(rows[0])], rows, kind="scores")

    def listed_tests(self) -> Iterator[Table]:
        """The paired tests of accuracy, with a row for each pair."""
        rows = [
            [
                *(Cell(self.names[row[side]]) for side in ("first", "second")),
                *(Cell(str(row[count])) for count in ("n", "only_first", "only_second")),
                *(Cell(number_formats.p_value(row[p])) for p in ("p", "p_holm")),
            ]
            for row in self.significance.to_dict("records")
            if row["first"] in self.names and row["second"] in self.names
        ]
        if rows:
            yield Table("Exact paired tests of accuracy, over groups", "", list(self.significance)[1:], rows)

    def tests(self) -> Iterator[Table]:
        if self.significance.empty or len(self.names) < 2:
            return
        found = {}
        for row in self.significance.to_dict("records"):
            found[row["first"], row["second"]] = _test(row["only_first"], row["only_second"], row["p_holm"])
            found[row["second"], row["first"]] = _test(row["only_second"], row["only_first"], row["p_holm"])
        rivals = [self.against] if self.against else list(self.names)
        is_numbered = len(rivals) > _MOST_NAMED_COLUMNS
        rows = [
            [
                Cell(f"{i}. {label}" if is_numbered else label, i),
                *(found.get((own, b), Cell()) for b in rivals),
            ]
            for i, (own, label) in enumerate(self.names.items(), 1)
            if own != self.against
        ]
        columns = [str(i) if is_numbered else self.names.get(each, each) for i, each in enumerate(rivals, 1)]
        caption = self.caption(
            "Exact paired tests of accuracy over groups, with Holm's correction over the "
            f"{len(self.significance)} shown. ↑ means that the row's detector is right more often than the "
            f"column's, and ↓ less often. Bold is p below {SIGNIFICANCE_LEVEL}."
        )
        yield Table("Significance", caption, ["detector", *columns], rows, kind="tests")

    def confusions(self, lead: str = "", corner: str = "true") -> Iterator[Table]:
        matrices = confusion_matrices(self.run.confusion[self.run.confusion.dataset == self.dataset])
        caption = self.caption("Rows are true classes and columns are answers. The column none is no answer.")
        for detector in labels.without_baseline(self.summary):
            rows = []
            for truth, counts in matrices[detector].iterrows():
                cells = (
                    Cell(
                        str(n),
                        strong=answer == truth,
                        shade=n / counts.sum() * (1 if answer == truth else -1),
                    )
                    for answer, n in counts.items()
                )
                rows.append([Cell(str(truth)), *cells])
            yield Table(
                lead + self.names[detector], caption, [corner, *matrices[detector]], rows, kind="confusion"
            )

    def hardest(self) -> Iterator[Table]:
        scored = self.run.scored[self.run.scored.dataset == self.dataset]
        scored = scored[scored.detector.isin(labels.without_baseline(self.summary))]
        wrong = scored.assign(said=tables.answer_classes(scored))[~scored.correct]
        rows = []
        for track, n in wrong.id.value_counts(sort=False).nlargest(_HARDEST).items():
            own = wrong[wrong.id == track]
            said = ", ".join(f"{answer} ({count})" for answer, count in own.said.value_counts().items())
            tally = Cell(f"{n} of {scored.detector.nunique()}", n)
            rows.append([Cell(str(track)), Cell(own.metre.iloc[0]), tally, Cell(said)])
        if rows:
            caption = self.caption("The tracks that most detectors get wrong.")
            header = ["track", "metre", "wrong", "answers (detectors)"]
            yield Table("Hardest tracks", caption, header, rows, kind="text")


def _seconds(seconds: float) -> Cell:
    return Cell() if pd.isna(seconds) else Cell(f"{seconds:.{2 if seconds >= 1 else 3}f}", seconds)


def _with_interval(value: float, low: float, high: float) -> Cell:
    return Cell(number_formats.with_interval(value, low, high), value, interval=(low, high))


def _test(wins: int, losses: int, p: float) -> Cell:
    sign = (wins > losses) - (wins < losses)
    return Cell(
        f"{('', '↑', '↓')[sign]}{number_formats.p_value(p)}",
        sign * (1 - p),
        strong=p < SIGNIFICANCE_LEVEL,
        shade=0.7 * sign * (p < SIGNIFICANCE_LEVEL),
        hint=f"only the row's detector is right on {wins} tracks, only the column's on {losses}",
    )
