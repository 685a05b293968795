"""What a report says: its sections and tables, in no particular format."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from metrebench.errors import unknown
from metrebench.metre import fold
from metrebench.report import cells
from metrebench.report.layout import Cell, Report, Row, Section, Table
from metrebench.runs.run import Run

TITLE = "Metre detection results"
MEASURES = {"balanced_accuracy": "Balanced accuracy", "accuracy": "Accuracy"}
CROSS_MARK = "‡"
CROSS_NOTE = f"{CROSS_MARK} cross-validated: no track was answered by a model trained on its group"
ALPHA = 0.05

_SCHEMES = {
    "family": "counts that differ by a factor of two agree, so 2, 4 and 8 are 4, and 3, 6 and 12 are 3",
    "exact": "the count itself must be right",
    "duple_triple": "2, 4 and 8 are duple, 3, 6, 9 and 12 are triple, and other metres are not scored",
}
_MOST_NAMED_COLUMNS = 6
_HARDEST = 8

Record = Mapping[Any, Any]


def report(run: Run, by: Sequence[str] = (), *, title: str = TITLE) -> Report:
    """The report of a run. A column in ``by`` gets a table in each dataset where its values differ."""
    columns = [str(name) for name in run.tracks if name not in ("dataset", "id", "left_out", "checksum")]
    if mistyped := [column for column in by if column not in columns]:
        raise unknown("column", mistyped[0], columns)
    by = list(dict.fromkeys([*by, "stratum"]))
    several = run.summary.dataset.nunique() > 1
    first = Section("Overview", [], [overview(run, measure) for measure in MEASURES]) if several else None
    datasets = [_section(run, dataset, by) for dataset in run.predictions.dataset.unique()]
    return Report(title, _introduction(run), first, datasets, _provenance(run))


def _introduction(run: Run) -> list[str]:
    """How to read the figures."""
    return [
        f"Scoring is {run.scoring}: {_SCHEMES[run.scoring]}. An abstention, an error and a missing answer "
        "count as wrong. Balanced accuracy is the mean recall over a dataset's metres, and the majority "
        "baseline always answers 4. Intervals are 95%, from resampling whole groups of tracks.",
        "Recorded music is audio that people played or produced, rendered music is people's scores and MIDI "
        "files played by a synthesizer, and synthetic music is composed by a program.",
    ]


def overview(run: Run, measure: str = "balanced_accuracy") -> Table:
    """Every detector on every dataset, by ``balanced_accuracy`` or ``accuracy``, best mean first."""
    datasets = list(run.summary.dataset.unique())
    scores = {(row["dataset"], row["detector"]): row for row in run.summary.to_dict("records")}
    firsts = [next(row for key, row in scores.items() if key[0] == dataset) for dataset in datasets]
    best = run.summary[run.summary.seen == 0].groupby("dataset")[measure].max()
    baseline = [_baseline(run, row, measure) for row in firsts]
    baseline = [
        replace(cell, strong=cell.text == cells.percent(best.get(dataset, -1)))
        for cell, dataset in zip(baseline, datasets, strict=True)
    ]
    rows = []
    for detector in rivals(run.summary):
        own = [scores.get((dataset, detector)) for dataset in datasets]
        row = [
            replace(_score(each, measure), strong=not each["seen"] and each[measure] == best[each["dataset"]])
            if each
            else Cell()
            for each in own
        ]
        seen = any(each["seen"] for each in own if each)
        rows.append([Cell(name(run, detector)), *row, _mean(row, seen)])
    rows.sort(key=lambda row: (sum(c.value is None for c in row), -sum(c.value or 0 for c in row)))
    context = [
        [Cell("music"), *(Cell(row["music"]) for row in firsts), Cell()],
        [Cell("n"), *(Cell(str(row["n"])) for row in firsts), Cell()],
        [Cell("majority"), *baseline, _mean(baseline, False)],
    ]
    caption = (
        f"{MEASURES[measure]} in per cent, {run.scoring} scoring. Bold is a dataset's best score, leaving "
        "aside any on training data."
    )
    header = ["detector", *datasets]
    if len(datasets) > 1 and any(row[-1].text for row in rows):
        header, caption = [*header, "mean"], f"{caption} The mean gives every dataset the same weight."
    rows, context = ([row[: len(header)] for row in part] for part in (rows, context))
    return Table(MEASURES[measure], f"{caption} {_legend(run, run.summary)}".strip(), header, rows, context)


def _provenance(run: Run) -> Section:
    """The detectors' settings, and the software that made the predictions."""
    rows = [
        [
            Cell(name(run, label)),
            Cell("predictions made elsewhere" if about.get("external") else str(about.get("version", ""))),
            Cell(", ".join(f"{key}={value}" for key, value in about["params"].items())),
            Cell(", ".join(map(str, about.get("trained_on", ())))),
        ]
        for label, about in run.meta["detectors"].items()
    ]
    notes = [
        f"{f'Run {label} was made' if label else 'Made'} with "
        + ", ".join(f"{package} {version}" for package, version in meta["versions"].items())
        + "."
        for label, meta in run.meta.get("runs", {"": run.meta}).items()
        if meta.get("versions")
    ]
    if "runs" in run.meta:
        notes.append("Times from different runs can be compared only if one machine made them.")
    caption = f"As they were run. {_legend(run, run.summary.assign(seen=0))}".strip()
    header = ["detector", "version", "parameters", "trained on"]
    return Section("Settings", notes, [Table("Detectors", caption, header, rows, kind="text")])


def name(run: Run, detector: str, seen: int = 0) -> str:
    """A detector's label, marked if its score is on its training data or cross-validated."""
    label = cells.marked(detector, seen)
    return f"{label} {CROSS_MARK}" if run.meta["detectors"][detector].get("cross_validated") else label


def _answers(scored: pd.DataFrame) -> pd.Series:
    """Each row's answer as `Run.confusion` names it."""
    return scored.answer.astype("string").fillna("other").where(scored.status == "ok", "none")


def _legend(run: Run, summary: pd.DataFrame) -> str:
    crossed = any(run.meta["detectors"][label].get("cross_validated") for label in summary.detector)
    notes = [cells.SEEN_NOTE] * bool(summary.seen.any()) + [CROSS_NOTE] * crossed
    return " ".join(note.replace(" ", "\N{NO-BREAK SPACE}", 1) + "." for note in notes)


def rivals(summary: pd.DataFrame) -> list[str]:
    """The detectors, without ``majority`` if the baseline's own row says the same."""
    repeats = (summary.detector == "majority") & (summary.accuracy == summary.majority)
    return list(summary.detector[~repeats].unique())


def _share(fraction: float) -> Cell:
    return Cell(cells.percent(fraction), fraction)


def _baseline(run: Run, row: Record, measure: str) -> Cell:
    if measure == "accuracy":
        return _share(row["majority"])
    metres = set(run.scored.truth[run.scored.dataset == row["dataset"]])
    return _share((fold(4, run.scoring) in metres) / len(metres))


def _interval(row: Record, measure: str) -> tuple[float, float]:
    prefix = "balanced_" if measure == "balanced_accuracy" else ""
    return row[f"{prefix}ci_low"], row[f"{prefix}ci_high"]


def _score(row: Record, measure: str) -> Cell:
    hint = f"{cells.with_interval(row[measure], *_interval(row, measure))}, n = {row['n']}"
    text = cells.marked(cells.percent(row[measure]), row.get("seen", 0))
    return Cell(text, row[measure], shade=row[measure], hint=hint)


def _mean(row: Row, seen: bool) -> Cell:
    values = [cell.value for cell in row if cell.value is not None]
    if not values or len(values) < len(row):
        return Cell()
    mean = sum(values) / len(values)
    return Cell(cells.marked(cells.percent(mean), seen), mean)


def _section(whole: Run, dataset: str, by: Sequence[str]) -> Section:
    notes = cells.dataset_notes(whole, dataset)
    summary = whole.summary[whole.summary.dataset == dataset]
    if summary.empty:
        return Section(dataset, notes, [])
    part = _Dataset(whole, dataset, summary)
    for row in part.run.tracker.to_dict("records"):
        tempi = ", ".join(f"{row[kind]:.0%} {kind}" for kind in ("right", "halved", "doubled", "other"))
        notes.append(
            f"Beat tracker on {row['n']} annotated tracks: F-measure {row['f_measure']:.2f}; tempo {tempi}."
        )
    tables = [
        part.leaderboard(),
        part.recall(),
        *part.tests(),
        *(table for column in by for table in part.breakdown(column)),
        *part.confusions(),
        *part.hardest(),
    ]
    return Section(dataset, [f"{part.facts[0].upper()}{part.facts[1:]}.", *notes], tables)


class _Dataset:
    """The tables of one dataset. Detectors are always in the order of their balanced accuracy."""

    def __init__(self, whole: Run, dataset: str, summary: pd.DataFrame) -> None:
        self.run = replace(whole, predictions=whole.predictions[whole.predictions.dataset == dataset])
        self.label = dataset
        self.summary = summary.sort_values(list(MEASURES), ascending=False, kind="stable")
        self.scores = self.summary.to_dict("records")
        self.names = {row["detector"]: name(whole, row["detector"], row["seen"]) for row in self.scores}
        first = self.scores[0]
        beats = whole.meta["datasets"][dataset]["conditions"].get("beats")
        self.facts = (
            f"{first['music']} music, n = {first['n']}, {whole.scoring} scoring, "
            f"{'annotated beats, ' * (beats == 'annotated')}majority {cells.percent(first['majority'])}%"
        )

    def caption(self, text: str) -> str:
        return f"{self.label}: {self.facts}. {text} {_legend(self.run, self.summary)}".strip()

    def leaderboard(self) -> Table:
        rows = []
        for row, text in zip(self.scores, cells.score_table(self.summary).to_dict("records"), strict=True):
            seconds = row["seconds"]
            rows.append(
                [
                    Cell(self.names[row["detector"]]),
                    Cell(str(row["n"]), row["n"]),
                    *(
                        Cell(text[column], row[measure], interval=_interval(row, measure))
                        for measure, column in (
                            ("accuracy", "accuracy %"),
                            ("balanced_accuracy", "balanced %"),
                        )
                    ),
                    _share(row["majority"]),
                    *(Cell(str(row[column]), row[column]) for column in ("abstained", "errors")),
                    Cell() if pd.isna(seconds) else Cell(f"{seconds:.{2 if seconds >= 1 else 3}f}", seconds),
                ]
            )
        header = ["detector", "n", "accuracy %", "balanced %", "majority %", "abstained", "errors", "seconds"]
        caption = self.caption("95% intervals in brackets. Seconds are the median CPU time for a track.")
        return Table("Leaderboard", caption, header, rows, kind="scores")

    def recall(self) -> Table:
        found = {(row["detector"], row["metre"]): row for row in self.run.recall.to_dict("records")}
        sizes = {metre: row["n"] for (_, metre), row in found.items()}
        rows = [
            [Cell(label), *(_score(found[detector, metre], "recall") for metre in sizes)]
            for detector, label in self.names.items()
        ]
        context = [[Cell("n"), *(Cell(str(n)) for n in sizes.values())]]
        caption = self.caption("Per cent found of each metre.")
        return Table("Recall by metre", caption, ["detector", *map(str, sizes)], rows, context)

    def tests(self) -> Iterator[Table]:
        if len(self.names) < 2:
            return
        found = {}
        for row in self.run.significance.to_dict("records"):
            found[row["first"], row["second"]] = _test(row["only_first"], row["only_second"], row["p_holm"])
            found[row["second"], row["first"]] = _test(row["only_second"], row["only_first"], row["p_holm"])
        numbered = len(self.names) > _MOST_NAMED_COLUMNS
        rows = [
            [
                Cell(f"{i}. {label}" if numbered else label, i),
                *(found.get((a, b), Cell()) for b in self.names),
            ]
            for i, (a, label) in enumerate(self.names.items(), 1)
        ]
        columns = map(str, range(1, len(rows) + 1)) if numbered else self.names.values()
        caption = self.caption(
            "Exact McNemar p-values for accuracy, Holm-corrected over all pairs. ↑ the row's detector is "
            f"right more often than the column's, ↓ less often; bold is below {ALPHA}."
        )
        yield Table("Significance", caption, ["detector", *columns], rows, kind="tests")

    def breakdown(self, column: str) -> Iterator[Table]:
        own = self.run.tracks[(self.run.tracks.dataset == self.label) & (self.run.tracks.metre != "")]
        if own[column].nunique() < 2:
            return
        table = self.run.breakdown(column)
        found = {(row["detector"], row[table.columns[1]]): row for row in table.to_dict("records")}
        firsts = {value: row for (_, value), row in sorted(found.items(), key=lambda item: str(item[0][1]))}
        rows = [
            [Cell(name(self.run, detector)), *(_pair(found[detector, value]) for value in firsts)]
            for detector in rivals(self.summary)
        ]
        context = [
            [Cell("n"), *(Cell(str(row["n"])) for row in firsts.values())],
            [Cell("majority"), *(_share(row["majority"]) for row in firsts.values())],
        ]
        header = ["detector", *(str(value) or "(blank)" for value in firsts)]
        caption = self.caption(f"Accuracy / balanced accuracy in per cent, for each value of {column}.")
        yield Table(f"By {column}", caption, header, rows, context)

    def confusions(self) -> Iterator[Table]:
        given = {*map(str, self.run.confusion.reference), *self.run.confusion.estimate}
        columns = sorted(given, key=lambda text: (len(text), text))
        for detector in rivals(self.summary):
            own = self.run.confusion[self.run.confusion.detector == detector]
            counts = {(str(row["reference"]), row["estimate"]): row["n"] for row in own.to_dict("records")}
            truths = list(dict.fromkeys(truth for truth, _ in counts))
            rows = []
            for truth in truths:
                tally = {column: counts.get((truth, column), 0) for column in columns}
                total = sum(tally.values())
                row = [
                    Cell(str(n), strong=column == truth, shade=n / total * (1 if column == truth else -1))
                    for column, n in tally.items()
                ]
                rows.append([Cell(truth), *row])
            caption = self.caption("Rows are true metres, columns are answers, and none is no answer.")
            yield Table(self.names[detector], caption, ["true", *columns], rows, kind="confusion")

    def hardest(self) -> Iterator[Table]:
        scored = self.run.scored[self.run.scored.detector.isin(rivals(self.summary))]
        wrong = scored.assign(said=_answers(scored))[~scored.correct]
        rows = []
        for track, n in wrong.id.value_counts(sort=False).nlargest(_HARDEST).items():
            own = wrong[wrong.id == track]
            said = ", ".join(f"{answer} ({count})" for answer, count in own.said.value_counts().items())
            share = Cell(f"{n} of {scored.detector.nunique()}", n)
            rows.append([Cell(str(track)), Cell(own.metre.iloc[0]), share, Cell(said)])
        if rows:
            caption = f"{self.label}: {self.facts}. The tracks that most detectors get wrong."
            header = ["track", "metre", "wrong", "answers (detectors)"]
            yield Table("Hardest tracks", caption, header, rows, kind="text")


def _pair(row: Record) -> Cell:
    both = f"{cells.percent(row['accuracy'])} / {cells.percent(row['balanced_accuracy'])}"
    return replace(_score(row, "accuracy"), text=cells.marked(both, row["seen"]))


def _test(wins: int, losses: int, p: float) -> Cell:
    sign = (wins > losses) - (wins < losses)
    return Cell(
        f"{('', '↑', '↓')[sign]}{cells.p_value(p)}",
        sign * (1 - p),
        strong=p < ALPHA,
        shade=0.7 * sign * (p < ALPHA),
        hint=f"only the row's detector is right on {wins} tracks, only the column's on {losses}",
    )
