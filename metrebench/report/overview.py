"""A report's first tables: every detector on every dataset, one measure at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from metrebench.report import measure_tables, number_formats
from metrebench.report.labels import MEASURES, Record, kinds_of, legend, name, rivals, score, share
from metrebench.report.layout import Cell, Row, Table
from metrebench.runs.run import SUMMARY_MEASURES, Run
from metrebench.scoring import schemes


def overviews(run: Run) -> Iterator[Table]:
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
        replace(cell, strong=cell.text == number_formats.percent(best.get(row["dataset"], -1)))
        for cell, row in zip(baseline, firsts, strict=True)
    ]
    found = {
        (row["detector"], row["dataset"]): replace(
            score(row, measure), strong=not row["seen"] and row[measure] == best[row["dataset"]]
        )
        for row in summary.to_dict("records")
    }
    lead = f"{MEASURES[measure]} in per cent, {run.scoring} scoring."
    return _grid(run, MEASURES[measure], lead, firsts, found, number_formats.percent, baseline)


def question_overview(run: Run, measure: str) -> Table:
    """Every detector that answers it on every dataset, by one of `Run.measures`."""
    own = run.measures[run.measures.measure == measure]
    own = own[own.detector.isin(own.detector[own.answered > 0])]
    firsts = own.drop_duplicates("dataset").merge(
        run.marks.groupby("dataset").music.agg(kinds_of), on="dataset"
    )
    best = own[own.seen == 0].groupby("dataset").value.max()
    found = {
        (row["detector"], row["dataset"]): replace(
            measure_tables.cell(row, best=best.get(row["dataset"]), brief=True), value=row["value"]
        )
        for row in own.to_dict("records")
    }
    title = number_formats.measure_heading(measure)
    title = title[0].upper() + title[1:]
    lead = f"{title}." if measure == "signature" else f"{title}. {measure_tables.HOW}"
    return _grid(run, title, lead, firsts.to_dict("records"), found, partial(number_formats.figure, measure))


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
    given = Counter(dataset for _, dataset in found)
    pooled = [row for row in datasets if 2 * given[row["dataset"]] >= max(given.values())]
    kinds = [kind for kind, n in Counter(row["music"] for row in pooled).items() if n > 1]

    def with_means(row: Row) -> Row:
        means = []
        for kind in kinds:
            own = [
                (cell, each["n"])
                for cell, each in zip(row, datasets, strict=True)
                if each["music"] == kind and each in pooled
            ]
            mean = sum((cell.value or 0) * n for cell, n in own) / sum(n for _, n in own)
            seen = any(number_formats.SEEN_MARK in cell.text for cell, _ in own)
            whole = all(cell.value is not None for cell, _ in own)
            means.append(Cell(number_formats.marked(write(mean), seen), mean) if whole else Cell())
        return [*row, *means]

    def standing(row: Row) -> tuple[int, float]:
        own = [(cell, each) for cell, each in zip(row, datasets, strict=True) if each in pooled]
        return sum(c.value is None for c, _ in own), -sum((c.value or 0) * each["n"] for c, each in own)

    detectors = dict.fromkeys(key[0] for key in found if not baseline or key[0] in rivals(run.summary))
    scores = {each: [found.get((each, row["dataset"]), Cell()) for row in datasets] for each in detectors}
    rows = [
        [Cell(name(run, each)), *with_means(scores[each])]
        for each in sorted(scores, key=lambda d: standing(scores[d]))
    ]
    sizes = [sum(row["n"] for row in pooled if row["music"] == kind) for kind in kinds]
    context = [
        [Cell(text) for text in ("music", *(row["music"] for row in datasets), *kinds)],
        [Cell(str(n)) for n in ("n", *(row["n"] for row in datasets), *sizes)],
        *([[Cell("majority"), *with_means(baseline)]] if baseline else []),
    ]
    caption = f"{lead} Bold is a dataset's best score, leaving aside any on training data."
    caption += " A mean is of one kind of music, and weighs each dataset by its tracks." * bool(kinds)
    caption += " It omits a dataset that few detectors were given." * (bool(kinds) and pooled != datasets)
    header = ["detector", *(row["dataset"] for row in datasets), *["mean"] * len(kinds)]
    return Table(title, f"{caption} {legend(run, run.measures)}".strip(), header, rows, context)


def _baseline(run: Run, row: Record, measure: str) -> Cell:
    if measure == "accuracy":
        return share(row["majority"])
    metres = set(run.scored.truth[run.scored.dataset == row["dataset"]])
    return share((schemes.baseline(run.scoring) in metres) / len(metres))
