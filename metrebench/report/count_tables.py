"""One dataset's tables about the count, under the run's scoring scheme: accuracy, recall and confusion."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from metrebench.report import labels, number_formats
from metrebench.report.labels import Record
from metrebench.report.layout import Cell, Table
from metrebench.report.selection import Selection
from metrebench.runs.run import restricted
from metrebench.scoring import schemes, tables
from metrebench.scoring.measures import MIN_CLASS_SIZE
from metrebench.scoring.tables import SIGNIFICANCE_LEVEL

_MOST_NAMED_COLUMNS = 6
_HARDEST = 8


def confusion_matrices(confusion: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One dataset's rows of `Run.confusion` as a matrix for each detector. All have the same columns."""
    counts = confusion.assign(reference=confusion.reference.astype(str))
    truths = sorted(set(counts.reference), key=schemes.rank)
    answers = sorted({*truths, *counts.estimate}, key=schemes.rank)
    return {
        str(detector): own.pivot(index="reference", columns="estimate", values="n")
        .reindex(index=truths, columns=answers)
        .fillna(0)
        .astype(int)
        for detector, own in counts.groupby("detector", sort=False)
    }


class CountTables:
    """The tables of one dataset. Detectors are in the order of their balanced accuracy."""

    def __init__(self, selection: Selection, dataset: str) -> None:
        whole = selection.run
        self.run = restricted(whole, "dataset", [dataset])
        self.dataset, self.against = dataset, selection.against
        self.significance = selection.significance[selection.significance.dataset == dataset]
        summary = whole.summary[(whole.summary.dataset == dataset) & (whole.summary.n > 0)]
        self.summary = summary.sort_values(["balanced_min10", "accuracy"], ascending=False, kind="stable")
        self.scores = self.summary.to_dict("records")
        self.names = {
            row["detector"]: labels.name(whole, row["detector"], row["seen"]) for row in self.scores
        }
        first = self.scores[0]
        beats = whole.meta["datasets"][dataset]["conditions"].get("beats")
        self.facts = (
            f"{first['music']} music, n = {first['n']}, {whole.scoring} scoring, "
            f"{'annotated beats, ' * (beats == 'annotated')}"
            f"majority baseline {number_formats.percent(first['majority'])}%"
        )

    def caption(self, text: str) -> str:
        return labels.caption(
            f"{labels.dataset_name(self.run, self.dataset)}: {self.facts}.",
            labels.caveats(self.run, [self.dataset]),
            text,
            labels.legend(self.run, self.summary),
        )

    def leaderboard(self) -> Table:
        has_balanced = bool(self.summary.n_min10.any())
        rows = [
            [
                Cell(self.names[row["detector"]]),
                Cell(str(row["n"]), row["n"]),
                _with_interval(row["accuracy"], row["ci_low"], row["ci_high"]),
                *[_with_interval(*(row[name] for name in tables.MIN10_COLUMNS[1:]))] * has_balanced,
                _share(row["majority"]),
                *(Cell(str(row[column]), row[column]) for column in ("abstained", "errors")),
                _seconds(row["seconds"]),
            ]
            for row in self.scores
        ]
        header = ["detector", "n", "accuracy %", *["balanced %"] * has_balanced, "majority %"]
        caption = self.caption(
            "95% intervals are in brackets. "
            + f"Balanced accuracy is over the classes with at least {MIN_CLASS_SIZE} tracks. " * has_balanced
            + "Seconds are the median CPU time for a track."
        )
        return Table("Leaderboard", caption, [*header, "abstained", "errors", "seconds"], rows, kind="scores")

    def recall(self) -> Table:
        classes = sorted(self.run.scored.truth.unique(), key=schemes.rank)
        parts = dict(iter(self.run.scored.groupby(["detector", "truth"])))
        rows = []
        for detector, label in self.names.items():
            shares = (
                tables.share(part.correct, part.group) for part in (parts[detector, c] for c in classes)
            )
            rows.append([Cell(label), *(_shaded(*share) for share in shares)])
        sizes = (len(parts[next(iter(self.names)), each]) for each in classes)
        caption = self.caption("The percentage of each class's tracks that the detector gets right.")
        header = ["detector", *map(str, classes)]
        return Table("Recall by metre", caption, header, rows, subheader=["", *(f"n = {n}" for n in sizes)])

    def tests(self) -> Iterator[Table]:
        if self.significance.empty:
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
        columns = [str(i) if is_numbered else self.names[each] for i, each in enumerate(rivals, 1)]
        caption = self.caption(
            "Exact paired tests of accuracy over groups, with Holm's correction over the "
            f"{len(self.significance)} shown. ↑ means that the row's detector is right more often than the "
            f"column's, and ↓ less often. Bold is p below {SIGNIFICANCE_LEVEL}."
        )
        yield Table("Significance", caption, ["detector", *columns], rows, kind="tests")

    def breakdown(self, column: str) -> Iterator[Table]:
        own = self.run.tracks[(self.run.tracks.dataset == self.dataset) & (self.run.tracks.metre != "")]
        if own[column].nunique() < 2:
            return
        table = self.run.breakdown(column).query("n > 0")
        found = {(row["detector"], row[table.columns[1]]): row for row in table.to_dict("records")}
        parts = {value: row for (_, value), row in sorted(found.items(), key=lambda item: str(item[0][1]))}
        rows = [
            [Cell(labels.name(self.run, detector)), *(_accuracies(found[detector, value]) for value in parts)]
            for detector in labels.without_baseline(self.summary)
        ]
        balanced = f", then balanced accuracy where a class has {MIN_CLASS_SIZE} tracks" * bool(
            table.n_min10.any()
        )
        yield Table(
            f"By {column}",
            self.caption(f"For each value of {column}, in per cent: accuracy{balanced}."),
            ["detector", *(str(value) or "(blank)" for value in parts)],
            rows,
            [[Cell("always 4"), *(_share(row["majority"]) for row in parts.values())]],
            subheader=["", *(f"n = {row['n']}" for row in parts.values())],
        )

    def confusions(self) -> Iterator[Table]:
        matrices = confusion_matrices(self.run.confusion)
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
            yield Table(self.names[detector], caption, ["true", *matrices[detector]], rows, kind="confusion")

    def hardest(self) -> Iterator[Table]:
        scored = self.run.scored[self.run.scored.detector.isin(labels.without_baseline(self.summary))]
        wrong = scored.assign(said=tables.answer_classes(scored))[~scored.correct]
        rows = []
        for track, n in wrong.id.value_counts(sort=False).nlargest(_HARDEST).items():
            own = wrong[wrong.id == track]
            said = ", ".join(f"{answer} ({count})" for answer, count in own.said.value_counts().items())
            tally = Cell(f"{n} of {scored.detector.nunique()}", n)
            rows.append([Cell(str(track)), Cell(own.metre.iloc[0]), tally, Cell(said)])
        if rows:
            name = labels.dataset_name(self.run, self.dataset)
            caption = f"{name}: {self.facts}. The tracks that most detectors get wrong."
            header = ["track", "metre", "wrong", "answers (detectors)"]
            yield Table("Hardest tracks", caption, header, rows, kind="text")


def _share(fraction: float) -> Cell:
    return Cell(number_formats.percent(fraction), fraction)


def _seconds(seconds: float) -> Cell:
    return Cell() if pd.isna(seconds) else Cell(f"{seconds:.{2 if seconds >= 1 else 3}f}", seconds)


def _with_interval(value: float, low: float, high: float) -> Cell:
    return Cell(number_formats.with_interval(value, low, high), value, interval=(low, high))


def _shaded(value: float, low: float, high: float) -> Cell:
    return Cell(
        number_formats.percent(value), value, shade=value, hint=number_formats.with_interval(value, low, high)
    )


def _accuracies(row: Record) -> Cell:
    both = " / ".join(filter(None, map(number_formats.percent, (row["accuracy"], row["balanced_min10"]))))
    cell = _shaded(row["accuracy"], row["ci_low"], row["ci_high"])
    return replace(cell, text=number_formats.marked(both, row["seen"]))


def _test(wins: int, losses: int, p: float) -> Cell:
    sign = (wins > losses) - (wins < losses)
    return Cell(
        f"{('', '↑', '↓')[sign]}{number_formats.p_value(p)}",
        sign * (1 - p),
        strong=p < SIGNIFICANCE_LEVEL,
        shade=0.7 * sign * (p < SIGNIFICANCE_LEVEL),
        hint=f"only the row's detector is right on {wins} tracks, only the column's on {losses}",
    )
