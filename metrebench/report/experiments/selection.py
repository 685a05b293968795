"""Choose the rows of a run that a page is about, and pass them to `scoring` for intervals and tests."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from metrebench.report import number_formats
from metrebench.runs.run import Run
from metrebench.scoring import tables
from metrebench.scoring.statistics import Proportion


class PairedResult(NamedTuple):
    """Two shares of the same tracks, the first less the second, its 95% interval, and a paired p-value."""

    first: float
    second: float
    difference: float
    low: float
    high: float
    p: float

    @property
    def significant(self) -> bool:
        return self.p < tables.SIGNIFICANCE_LEVEL

    @property
    def better(self) -> bool:
        return self.significant and self.difference > 0

    @property
    def worse(self) -> bool:
        return self.significant and self.difference < 0


def select(
    run: Run, dataset: str, detector: str, beats: str | None = None, *, timing: str = "natural", **params: Any
) -> pd.DataFrame:
    """The rows of `Run.scored` for a detector with these parameters on a dataset. Empty if there are none.

    For example, ``select(run, "complex", "bsm_edm", "tracked", weighting="printed")``.
    """
    datasets = [
        label
        for label, about in run.meta["datasets"].items()
        if about["name"] == dataset
        and beats in (None, about["conditions"]["beats"])
        and about["params"].get("timing", "natural") == timing
    ]
    detectors = [
        label
        for label, about in run.meta["detectors"].items()
        if about["name"] == detector and params.items() <= about["params"].items()
    ]
    return run.scored[run.scored.dataset.isin(datasets[:1]) & run.scored.detector.isin(detectors[:1])]


def share(rows: pd.DataFrame, right: pd.Series | None = None) -> Proportion:
    """The accuracy of ``rows``, or the share of ``right``, which marks some or all of them."""
    right = rows.correct if right is None else right
    return tables.share(right, rows.group[right.index])


def share_text(rows: pd.DataFrame, right: pd.Series | None = None) -> str:
    """`share` with its interval, as a table's cell. It is empty if there is no track."""
    return number_formats.with_interval(*share(rows, right)) if len(rows if right is None else right) else ""


def compare(rows: pd.DataFrame, first: pd.Series, second: pd.Series) -> PairedResult:
    """A paired test of two sets of right-or-wrong marks for the tracks of ``rows``, in that order."""
    of_first, of_second = (tables.share(each, rows.group).value for each in (first, second))
    return PairedResult(of_first, of_second, *tables.difference(first, second, rows.group))


def compare_rows(first: pd.DataFrame, second: pd.DataFrame) -> PairedResult:
    """A paired test of the accuracies of two selections from one dataset, on the tracks that both have."""
    both = first.merge(second[["id", "correct"]], on="id", suffixes=("", "_second"))
    return compare(both, both.correct, both.correct_second)


def always_four(rows: pd.DataFrame) -> pd.Series:
    """Whether the answer 4 is right for each track."""
    return rows.truth == rows.baseline


def against_four(rows: pd.DataFrame) -> PairedResult:
    """A paired test of the accuracy of ``rows`` against always answering 4."""
    return compare(rows, rows.correct, always_four(rows))


def table(rows: Any) -> str:
    """A Markdown table from dicts whose keys are its headings."""
    return number_formats.markdown_table(pd.DataFrame(list(rows)))
