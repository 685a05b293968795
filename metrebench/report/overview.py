"""A report's first section: the headline for each kind of music, then every detector on every dataset."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.layout import Table
from metrebench.report.score_tables import ScoreTables, pools
from metrebench.report.selection import Selection
from metrebench.scoring.measures import CLASS_SCORES, HEADLINE, MEASURES

_BY_DATASET = (*HEADLINE[:2], "signature", "family", *HEADLINE[2:])


def overview(selection: Selection, datasets: Sequence[ScoreTables]) -> Iterator[Table]:
    """The tables of the overview, for a selection with several ``datasets``."""
    kinds = pools(selection)
    joined = [pool for pool in kinds if len(pool.sources) > 1]
    # If every pool is a single dataset, their tables would only repeat those datasets' own.
    for pool in kinds if joined else ():
        yield from pool.main(pool.title.capitalize())
        yield from pool.tests(f", on {pool.title}")
    for name in measure_tables.answered(selection.measures, selection.chosen_measures or _BY_DATASET):
        yield _by_dataset(selection, [*datasets, *joined], name)


def _by_dataset(selection: Selection, parts: Sequence[ScoreTables], name: str) -> Table:
    """One measure for every detector, on each dataset or pool in which it is answered."""
    run, columns, sources = selection.run, [], []
    for part in parts:
        marks = part.marks if selection.shows_baseline else None
        for column in measure_tables.columns(part.measures, [name], brief=True, marks=marks):
            due = CLASS_SCORES.get(name, ())
            classes = len(measure_tables.answered(part.measures, due))
            detail = labels.kinds_of(part.marks.music) + f", {classes} of {len(due)} classes" * (
                classes < len(due)
            )
            heading = f"all {part.key}" if part.is_pool else labels.dataset_name(run, part.key)
            columns.append(column._replace(heading=heading, detail=detail))
            sources += part.sources
    scores = selection.measures[selection.measures.measure == name]
    caption = labels.caption(
        "A class with no tracks is left out of a balanced mean." * (name in CLASS_SCORES),
        labels.explanation([name]),
        "A blank is a dataset that the detector was not run on. Detectors are ranked on the datasets that "
        "all were run on. Bold is a column's best score, unless it is on training data.",
        labels.caveats(run, sources),
        labels.legend(run, scores),
    )
    title = f"By dataset: {number_formats.measure_heading(name)}"
    return measure_tables.table(
        columns, _ranking(scores, name), name=parts[0].name, title=title, caption=caption
    )


def _ranking(scores: pd.DataFrame, name: str) -> list[str]:
    """The detectors that answer, best first over the tracks of the datasets that all of them were run on.

    If they have no dataset in common, each is ranked on its own datasets.
    """
    scores = scores[scores.detector.isin(scores.detector[scores.answered > 0])]
    is_shared = scores.groupby("dataset").detector.transform("nunique") == scores.detector.nunique()
    scores = scores[is_shared] if is_shared.any() else scores
    totals = (
        scores.assign(earned=scores.value * scores.n).groupby("detector", sort=False)[["earned", "n"]].sum()
    )
    order = (totals.earned / totals.n).sort_values(ascending=MEASURES[name].lower_is_better, kind="stable")
    return list(order.index)
