"""What a report says: its sections and tables, in no particular format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from metrebench.errors import unknown
from metrebench.report import cells, questions
from metrebench.report.layout import Cell, Report, Row, Section, Table
from metrebench.report.questions import ALPHA
from metrebench.runs.run import SUMMARY_MEASURES, Run, breakdown_columns, track_column
from metrebench.scoring import schemes, tables

TITLE = "Metre detection results"
MEASURES = {"balanced_accuracy": "Balanced accuracy", "accuracy": "Accuracy"}
CROSS_MARK = "‡"
CROSS_NOTE = f"{CROSS_MARK} cross-validated: no track was answered by a model trained on its group"

_SCHEMES = {
    "family": "counts that differ by a factor of two agree, so 2, 4 and 8 are 4, and 3, 6 and 12 are 3",
    "signature": "the class must be right: duple, triple, compound, or an odd count such as 7",
    "exact": "the count itself must be right",
    "duple_triple": "2, 4 and 8 are duple, 3, 6, 9 and 12 are triple, and other metres are not scored",
}
_MOST_NAMED_COLUMNS = 6
_HARDEST = 8

Record = Mapping[Any, Any]


def report(run: Run, by: Sequence[str] = (), *, title: str = TITLE) -> Report:
    """The report of a run. A column in ``by`` gets a table in each dataset where its values differ."""
    columns = breakdown_columns(run)
    if mistyped := [column for column in by if column not in columns]:
        raise unknown("column", mistyped[0], columns)
    by = list(dict.fromkeys([*by, "stratum"]))
    several = run.summary.dataset.nunique() > 1
    first = Section("Overview", [], list(_overviews(run))) if several else None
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


def _overviews(run: Run) -> Iterator[Table]:
    if len(run.scored):
        yield from (overview(run, measure) for measure in MEASURES)
    for measure in ("signature", *SUMMARY_MEASURES):
        if run.measures.answered[run.measures.measure == measure].any() and measure != run.scoring:
            yield question_overview(run, measure)


def overview(run: Run, measure: str = "balanced_accuracy") -> Table:
    """Every detector on every dataset, by ``balanced_accuracy`` or ``accuracy``, best first."""
    summary = run.summary[run.summary.n > 0]
    firsts = summary.drop_duplicates("dataset").to_dict("records")
    best = summary[summary.seen == 0].groupby("dataset")[measure].max()
    baseline = [_baseline(run, row, measure) for row in firsts]
    baseline = [
        replace(cell, strong=cell.text == cells.percent(best.get(row["dataset"], -1)))
        for cell, row in zip(baseline, firsts, strict=True)
    ]
    found = {
        (row["detector"], row["dataset"]): replace(
            _score(row, measure), strong=not row["seen"] and row[measure] == best[row["dataset"]]
        )
        for row in summary.to_dict("records")
    }
    lead = f"{MEASURES[measure]} in per cent, {run.scoring} scoring."
    return _grid(run, MEASURES[measure], lead, firsts, found, cells.percent, baseline)


def question_overview(run: Run, measure: str) -> Table:
    """Every detector that answers it on every dataset, by one of `Run.measures`."""
    own = run.measures[run.measures.measure == measure]
    own = own[own.detector.isin(own.detector[own.answered > 0])]
    firsts = own.drop_duplicates("dataset").merge(
        run.marks.groupby("dataset").music.agg(_kinds), on="dataset"
    )
    best = own[own.seen == 0].groupby("dataset").value.max()
    found = {
        (row["detector"], row["dataset"]): replace(
            questions.cell(row, best=best.get(row["dataset"]), brief=True), value=row["value"]
        )
        for row in own.to_dict("records")
    }
    title = cells.measure_heading(measure)
    title = title[0].upper() + title[1:]
    lead = f"{title}." if measure == "signature" else f"{title}. {questions.HOW}"
    return _grid(run, title, lead, firsts.to_dict("records"), found, partial(cells.figure, measure))


def _kinds(music: pd.Series) -> str:
    return " and ".join(sorted(set(music)))


def _grid(
    run: Run,
    title: str,
    lead: str,
    datasets: Sequence[Record],
    found: Mapping[tuple[str, str], Cell],
    write: Callable[[float], str],
    baseline: Row = (),
) -> Table:
    """Detectors by datasets, and then the mean of each kind of music of which there are several datasets."""
    kinds = [kind for kind, n in Counter(row["music"] for row in datasets).items() if n > 1]

    def with_means(row: Row) -> Row:
        means = []
        for kind in kinds:
            own = [
                (cell, each["n"]) for cell, each in zip(row, datasets, strict=True) if each["music"] == kind
            ]
            mean = sum((cell.value or 0) * n for cell, n in own) / sum(n for _, n in own)
            seen = any(cells.SEEN_MARK in cell.text for cell, _ in own)
            whole = all(cell.value is not None for cell, _ in own)
            means.append(Cell(cells.marked(write(mean), seen), mean) if whole else Cell())
        return [*row, *means]

    def standing(row: Row) -> tuple[int, float]:
        own = list(zip(row, datasets, strict=True))
        return sum(c.value is None for c, _ in own), -sum((c.value or 0) * each["n"] for c, each in own)

    detectors = dict.fromkeys(key[0] for key in found if not baseline or key[0] in rivals(run.summary))
    scores = {each: [found.get((each, row["dataset"]), Cell()) for row in datasets] for each in detectors}
    rows = [
        [Cell(name(run, each)), *with_means(scores[each])]
        for each in sorted(scores, key=lambda d: standing(scores[d]))
    ]
    sizes = [sum(row["n"] for row in datasets if row["music"] == kind) for kind in kinds]
    context = [
        [Cell(text) for text in ("music", *(row["music"] for row in datasets), *kinds)],
        [Cell(str(n)) for n in ("n", *(row["n"] for row in datasets), *sizes)],
        *([[Cell("majority"), *with_means(baseline)]] if baseline else []),
    ]
    caption = f"{lead} Bold is a dataset's best score, leaving aside any on training data."
    caption += " A mean is of one kind of music, and weighs each dataset by its tracks." * bool(kinds)
    header = ["detector", *(row["dataset"] for row in datasets), *["mean"] * len(kinds)]
    return Table(title, f"{caption} {_legend(run, run.measures)}".strip(), header, rows, context)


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
    repeats = (summary.detector == "majority") & ((summary.accuracy == summary.majority) | (summary.n == 0))
    return list(summary.detector[~repeats].unique())


def _share(fraction: float) -> Cell:
    return Cell(cells.percent(fraction), fraction)


def _baseline(run: Run, row: Record, measure: str) -> Cell:
    if measure == "accuracy":
        return _share(row["majority"])
    metres = set(run.scored.truth[run.scored.dataset == row["dataset"]])
    return _share((schemes.baseline(run.scoring) in metres) / len(metres))


def _interval(row: Record, measure: str) -> tuple[float, float]:
    prefix = "balanced_" if measure == "balanced_accuracy" else ""
    return row[f"{prefix}ci_low"], row[f"{prefix}ci_high"]


def _score(row: Record, measure: str) -> Cell:
    hint = f"{cells.with_interval(row[measure], *_interval(row, measure))}, n = {row['n']}"
    text = cells.marked(cells.percent(row[measure]), row.get("seen", 0))
    return Cell(text, row[measure], shade=row[measure], hint=hint)


def _section(run: Run, dataset: str, by: Sequence[str]) -> Section:
    notes = cells.dataset_notes(run, dataset)
    summary = run.summary[(run.summary.dataset == dataset) & (run.summary.n > 0)]
    if summary.empty:
        return Section(dataset, notes, [*_questions(run, dataset), *_timing_by(run, dataset, by)])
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
        *_questions(run, dataset, list(part.names)),
        *(table for column in by for table in part.breakdown(column)),
        *_timing_by(run, dataset, by),
        *part.confusions(),
        *part.hardest(),
    ]
    return Section(dataset, [f"{part.facts[0].upper()}{part.facts[1:]}.", *notes], shown)


def _questions(run: Run, dataset: str, order: Sequence[str] = ()) -> Iterator[Table]:
    measures, comparisons, marks = (
        f[f.dataset == dataset] for f in (run.measures, run.comparisons, run.marks)
    )
    labels = {each: name(run, each) for each in order or measures.detector}
    lead, legend = f"{dataset}: {_kinds(marks.music)} music.", _legend(run, measures)
    tests = (
        "Each detector less the best, with the p-value of a paired test over groups, Holm-corrected over all "
        f"pairs; bold is below {ALPHA}."
    )
    yield from filter(
        None,
        (
            questions.table(
                measures, labels, f"{lead} 95% intervals in brackets. {questions.HOW} {legend}".strip()
            ),
            questions.against_best(measures, comparisons, labels, f"{lead} {tests}"),
        ),
    )


def _timing_by(run: Run, dataset: str, by: Sequence[str]) -> Iterator[Table]:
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
                [
                    questions.cell(found.get((detector, part, each)), brief=True).text
                    for each in SUMMARY_MEASURES
                ]
                for part in parts
            )
            rows.append([Cell(name(run, detector)), *(Cell(" / ".join(text)) for text in texts)])
        context = [[Cell("n"), *(Cell(str(own.n[own.part == part].max())) for part in parts)]]
        caption = (
            f"{dataset}: {_kinds(marks.music)} music. Beat F / downbeat F / tempo in per cent, for each "
            f"value of {column}. {_legend(run, own)}"
        )
        header = ["detector", *(part or "(blank)" for part in parts)]
        yield Table(f"Beats and tempo by {column}", caption.strip(), header, rows, context)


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
            [Cell("majority"), *(_share(row["majority"]) for row in firsts.values())],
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
