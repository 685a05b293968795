"""What a report says: its sections and tables, in no particular format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from metrebench.errors import unknown
from metrebench.report import measure_tables, number_formats
from metrebench.report.labels import MEASURES, Record, interval, legend, name, rivals, score, share
from metrebench.report.layout import Cell, Report, ReportSection, Table
from metrebench.report.measure_tables import ALPHA
from metrebench.report.overview import overviews
from metrebench.runs.run import Run, breakdown_columns
from metrebench.scoring import schemes

TITLE = "Metre detection results"

_SCHEMES = {
    "family": "counts that differ by a factor of two agree, so 2, 4 and 8 are 4, and 3, 6 and 12 are 3",
    "signature": "the class must be right: duple, triple, compound, or an odd count such as 7",
    "exact": "the count itself must be right",
    "duple_triple": "2, 4 and 8 are duple, 3, 6, 9 and 12 are triple, and other metres are not scored",
}
_MOST_NAMED_COLUMNS = 6
_HARDEST = 8


def report(run: Run, by: Sequence[str] = (), *, title: str = TITLE) -> Report:
    """The report of a run. A column in ``by`` gets a table in each dataset where its values differ."""
    columns = breakdown_columns(run)
    if mistyped := [column for column in by if column not in columns]:
        raise unknown("column", mistyped[0], columns)
    by = list(dict.fromkeys([*by, "stratum"]))
    several = run.summary.dataset.nunique() > 1
    first = ReportSection("Overview", [], list(overviews(run))) if several else None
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


def _provenance(run: Run) -> ReportSection:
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
    caption = f"As they were run. {legend(run, run.summary.assign(seen=0))}".strip()
    header = ["detector", "version", "parameters", "trained on"]
    return ReportSection("Settings", notes, [Table("Detectors", caption, header, rows, kind="text")])


def _answers(scored: pd.DataFrame) -> pd.Series:
    """Each row's answer as `Run.confusion` names it."""
    return scored.answer.astype("string").fillna("other").where(scored.status == "ok", "none")


def _section(run: Run, dataset: str, by: Sequence[str]) -> ReportSection:
    notes = number_formats.dataset_notes(run, dataset)
    summary = run.summary[(run.summary.dataset == dataset) & (run.summary.n > 0)]
    if summary.empty:
        return ReportSection(
            dataset,
            notes,
            [*measure_tables.of_dataset(run, dataset), *measure_tables.timing_by(run, dataset, by)],
        )
    part = _Dataset(run, dataset, summary)
    for row in part.run.tracker.to_dict("records"):
        tempi = ", ".join(f"{row[kind]:.0%} {kind}" for kind in ("right", "halved", "doubled", "other"))
        notes.append(
            f"Beat tracker on {row['n']} annotated tracks: F-measure {row['f_measure']:.2f}; tempo {tempi}."
        )
    shown = [
        part.leaderboard(),
        part.recall(),
        *part.tests(),
        *measure_tables.of_dataset(run, dataset, list(part.names)),
        *(table for column in by for table in part.breakdown(column)),
        *measure_tables.timing_by(run, dataset, by),
        *part.confusions(),
        *part.hardest(),
    ]
    return ReportSection(dataset, [f"{part.facts[0].upper()}{part.facts[1:]}.", *notes], shown)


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
            f"{'annotated beats, ' * (beats == 'annotated')}"
            f"majority {number_formats.percent(first['majority'])}%"
        )

    def caption(self, text: str) -> str:
        return f"{self.label}: {self.facts}. {text} {legend(self.run, self.summary)}".strip()

    def leaderboard(self) -> Table:
        rows = []
        for row, text in zip(
            self.scores, number_formats.score_table(self.summary).to_dict("records"), strict=True
        ):
            seconds = row["seconds"]
            rows.append(
                [
                    Cell(self.names[row["detector"]]),
                    Cell(str(row["n"]), row["n"]),
                    *(
                        Cell(text[column], row[measure], interval=interval(row, measure))
                        for measure, column in (
                            ("accuracy", "accuracy %"),
                            ("balanced_accuracy", "balanced %"),
                        )
                    ),
                    share(row["majority"]),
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
            [Cell(label), *(score(found[detector, metre], "recall") for metre in sizes)]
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
            "Exact McNemar p-values for accuracy, over groups and Holm-corrected over all pairs. ↑ the row's "
            f"detector is right more often than the column's, ↓ less often; bold is below {ALPHA}."
        )
        yield Table("Significance", caption, ["detector", *columns], rows, kind="tests")

    def breakdown(self, column: str) -> Iterator[Table]:
        own = self.run.tracks[(self.run.tracks.dataset == self.label) & (self.run.tracks.metre != "")]
        if own[column].nunique() < 2:
            return
        table = self.run.breakdown(column).query("n > 0")
        found = {(row["detector"], row[table.columns[1]]): row for row in table.to_dict("records")}
        firsts = {value: row for (_, value), row in sorted(found.items(), key=lambda item: str(item[0][1]))}
        rows = [
            [Cell(name(self.run, detector)), *(_pair(found[detector, value]) for value in firsts)]
            for detector in rivals(self.summary)
        ]
        context = [
            [Cell("n"), *(Cell(str(row["n"])) for row in firsts.values())],
            [Cell("majority"), *(share(row["majority"]) for row in firsts.values())],
        ]
        header = ["detector", *(str(value) or "(blank)" for value in firsts)]
        caption = self.caption(f"Accuracy / balanced accuracy in per cent, for each value of {column}.")
        yield Table(f"By {column}", caption, header, rows, context)

    def confusions(self) -> Iterator[Table]:
        given = {*map(str, self.run.confusion.reference), *self.run.confusion.estimate}
        columns = sorted(given, key=schemes.rank)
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
            tally = Cell(f"{n} of {scored.detector.nunique()}", n)
            rows.append([Cell(str(track)), Cell(own.metre.iloc[0]), tally, Cell(said)])
        if rows:
            caption = f"{self.label}: {self.facts}. The tracks that most detectors get wrong."
            header = ["track", "metre", "wrong", "answers (detectors)"]
            yield Table("Hardest tracks", caption, header, rows, kind="text")


def _pair(row: Record) -> Cell:
    both = f"{number_formats.percent(row['accuracy'])} / {number_formats.percent(row['balanced_accuracy'])}"
    return replace(score(row, "accuracy"), text=number_formats.marked(both, row["seen"]))


def _test(wins: int, losses: int, p: float) -> Cell:
    sign = (wins > losses) - (wins < losses)
    return Cell(
        f"{('', '↑', '↓')[sign]}{number_formats.p_value(p)}",
        sign * (1 - p),
        strong=p < ALPHA,
        shade=0.7 * sign * (p < ALPHA),
        hint=f"only the row's detector is right on {wins} tracks, only the column's on {losses}",
    )
