"""When a paper's claim is supported, when it is contradicted, and when there are too few tracks to tell.

A difference that is not significant settles nothing by itself. It takes an interval that is narrow enough.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import StrEnum

from metrebench.report.experiments.selection import PairedResult
from metrebench.scoring.statistics import Proportion

# Accuracies that differ by less are a tie. The methods that Gainza (2009) calls alike differ by up to 0.075.
MARGIN = 0.10


class Verdict(StrEnum):
    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    UNDECIDED = "too few tracks to tell"


def decide(*, supported: bool, contradicted: bool) -> Verdict:
    return Verdict.SUPPORTED if supported else Verdict.CONTRADICTED if contradicted else Verdict.UNDECIDED


def tie(tests: Collection[PairedResult]) -> Verdict:
    """That no difference reaches `MARGIN`: every interval must lie inside it, or one wholly outside."""
    return decide(
        supported=all(test.low > -MARGIN and test.high < MARGIN for test in tests),
        contradicted=any(test.low > MARGIN or test.high < -MARGIN for test in tests),
    )


def win(tests: Collection[PairedResult]) -> Verdict:
    """That each first is clearly better. It is contradicted by a gain that cannot reach `MARGIN`."""
    return decide(
        supported=all(test.better and test.high >= MARGIN for test in tests),
        contradicted=any(test.high < MARGIN for test in tests),
    )


def at_least(share: Proportion, threshold: float) -> Verdict:
    """That a share reaches a threshold, going by its interval."""
    return decide(supported=share.low >= threshold, contradicted=share.high < threshold)
