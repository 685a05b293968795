"""A report's first section: the headline for each kind of music, then every detector on every dataset."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.layout import Cell, Table
from metrebench.report.measure_tables import ScoreTables
from metrebench.report.selection import Selection, answered
from metrebench.scoring.measures import HEADLINE, MEASURES, MIN_CLASS_SIZE

_BY_DATASET = (*HEADLINE[:2], "family", "signature", *HEADLINE[2:])


class _Column(NamedTuple):
    """A dataset or a pool, with its own marks and its own rows of one measure."""

    heading: str
    marks: pd.DataFrame
    scores: pd.DataFrame


def overview(selection: Selection) -> Iterator[Table]:
    """The tables of the overview, for a selection with several datasets."""
    sources = selection.pooled_marks.groupby("dataset").source_dataset.nunique()
    # If every pool is a single dataset, their tables would only repeat those datasets' own.
    for kind in sources.index if (sources > 1).any() else ():
        pool = _pool(selection, kind)
        yield from pool.main(f"{kind.capitalize()} music")
        yield from pool.tests(f", on {kind} music")
    for name in answered(selection.measures, selection.chosen_measures or _BY_DATASET):
        yield by_dataset(selection, name)


def _pool(selection: Selection, kind: str) -> ScoreTables:
    run = selection.run
    marks, measures, comparisons = (
        frame[frame.dataset == kind]
        for frame in (selection.pooled_marks, selection.pooled_measures, selection.pooled_comparisons)
    )
    sizes = marks.groupby("source_dataset", sort=False).id.nunique()
    listed = ", ".join(f"{labels.dataset_name(run, dataset)} ({n})" for dataset, n in sizes.items())
    given_some = run.marks.detector[run.marks.dataset.isin(sizes.index)].unique()
    absent = [labels.name(run, each) for each in given_some if each not in set(marks.detector)]
    lead = labels.caption(
        f"The {kind} tracks of {listed}, each counted once.",
        f"Not run on all of them, and so left out: {', '.join(absent)}." * bool(absent),
        labels.caveats(run, sizes.index),
    )
    return ScoreTables(selection, marks, measures, comparisons, lead)


def by_dataset(selection: Selection, name: str) -> Table:
    """One measure for every detector and dataset, and for each pool of several datasets."""
    run = selection.run
    datasets = _columns(
        run.marks, selection.measures, name, {d: labels.dataset_name(run, d) for d in selection.datasets}
    )
    sources = selection.pooled_marks.groupby("dataset").source_dataset.nunique()
    headings = {str(kind): f"all {kind}" for kind in sources.index[sources > 1]}
    columns = [*datasets, *_columns(selection.pooled_marks, selection.pooled_measures, name, headings)]
    cells = []
    for column in columns:
        best = measure_tables.best_score(column.scores, name)
        rows = column.scores.to_dict("records")
        cells.append({row["detector"]: measure_tables.cell(row, best=best, brief=True) for row in rows})
    title = number_formats.measure_heading(name)
    caption = labels.caption(
        f"A balanced mean is over the classes with at least {MIN_CLASS_SIZE} tracks, and a dataset with no "
        "such class is left out." * (MEASURES[name].min_class_size > 1),
        measure_tables.explanation([name]),
        "A blank is a dataset that the detector was not run on. Detectors are ranked on the datasets that "
        "all were run on. Bold is a column's best score, unless it is on training data.",
        labels.caveats(run, [column.scores.dataset.iloc[0] for column in datasets]),
        labels.legend(run, pd.concat([column.scores for column in columns])),
    )
    return Table(
        f"By dataset: {title}",
        caption,
        ["detector", *(column.heading for column in columns)],
        [
            [Cell(labels.name(run, detector)), *(column.get(detector, Cell()) for column in cells)]
            for detector in _ranking(datasets, name)
        ],
        measure_tables.baseline_rows(
            selection, [measure_tables.baseline_cell(c.marks, name) for c in columns]
        ),
        subheader=["", *(f"{labels.kinds_of(c.marks.music)}, n = {c.scores.n.max()}" for c in columns)],
    )


def _columns(
    marks: pd.DataFrame, measures: pd.DataFrame, name: str, headings: Mapping[str, str]
) -> list[_Column]:
    own = measures[measures.measure == name]
    return [
        _Column(heading, marks[marks.dataset == key], own[own.dataset == key])
        for key, heading in headings.items()
        if (own.dataset == key).any()
    ]


def _ranking(datasets: Sequence[_Column], name: str) -> list[str]:
    """The detectors that answer, best first over the tracks of the datasets that all of them were run on.

    If they have no dataset in common, each is ranked on its own datasets.
    """
    scores = pd.concat([column.scores for column in datasets])
    scores = scores[scores.detector.isin(scores.detector[scores.answered > 0])]
    is_shared = scores.groupby("dataset").detector.transform("nunique") == scores.detector.nunique()
    scores = scores[is_shared] if is_shared.any() else scores
    totals = (
        scores.assign(earned=scores.value * scores.n).groupby("detector", sort=False)[["earned", "n"]].sum()
    )
    order = (totals.earned / totals.n).sort_values(ascending=MEASURES[name].lower_is_better, kind="stable")
    return list(order.index)
