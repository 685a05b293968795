"""Tables computed from scored predictions (`Run.scored`). Shares are fractions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from metrebench.metre import fold
from metrebench.scoring import statistics

_SUMMARY = (
    "n accuracy balanced_accuracy ci_low ci_high balanced_ci_low balanced_ci_high majority abstained errors "
    "seconds music seen"
)


def classes(counts: pd.Series, scoring: str) -> pd.Series:
    """Counts folded into the scheme's classes."""
    folded = {count: fold(int(count), scoring) for count in counts.dropna().unique()}
    return counts.astype(object).map(folded).astype("Int64")


def _cells(scored: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
    return iter(scored.groupby(list(by), sort=False))


def summary(scored: pd.DataFrame, by: Sequence[str] = ("dataset", "detector")) -> pd.DataFrame:
    """``majority`` is the accuracy of always answering 4, ``seconds`` the median CPU time of a track,
    ``errors`` includes time-outs, and ``seen`` counts tracks from the detector's own training data.
    """
    rows = []
    for key, cell in _cells(scored, by):
        truth = cell.truth.to_numpy(int)
        plain, balanced = statistics.accuracies(cell.correct.to_numpy(bool), truth, cell.group.to_numpy(str))
        rows.append(
            (
                *key,
                len(cell),
                plain.value,
                balanced.value,
                *plain[1:],
                *balanced[1:],
                float((cell.truth == cell.baseline).mean()),
                int((cell.status == "abstained").sum()),
                int(cell.status.isin(["error", "timeout"]).sum()),
                cell.seconds.median() if cell.seconds.notna().any() else np.nan,
                " and ".join(sorted(set(cell.music))),
                int(cell.seen.sum()),
            )
        )
    return pd.DataFrame(rows, columns=[*by, *_SUMMARY.split()])


def recall(scored: pd.DataFrame) -> pd.DataFrame:
    """Recall of each class, with its Wilson interval."""
    rows = [
        (*key, metre, len(part), *statistics.wilson(int(part.correct.sum()), len(part)))
        for key, cell in _cells(scored, ("dataset", "detector"))
        for metre, part in cell.groupby("truth")
    ]
    return pd.DataFrame(rows, columns=["dataset", "detector", "metre", "n", "recall", "ci_low", "ci_high"])


def confusion(scored: pd.DataFrame) -> pd.DataFrame:
    """Counts by reference and estimated class. ``none`` is no answer, and ``other`` has no class."""
    answers = scored.answer.astype("string").fillna("other").where(scored.status == "ok", "none")
    rows = [
        (*key, *pair, len(part))
        for key, cell in _cells(scored.assign(answer=answers), ("dataset", "detector"))
        for pair, part in cell.groupby(["truth", "answer"])
    ]
    return pd.DataFrame(rows, columns=["dataset", "detector", "reference", "estimate", "n"])


def significance(scored: pd.DataFrame) -> pd.DataFrame:
    """For each pair of detectors, on the tracks that both were given: who alone is right, and p."""
    rows = []
    for (dataset,), cell in _cells(scored, ("dataset",)):
        right = cell.pivot(index="id", columns="detector", values="correct").astype(float)
        tests = []
        for first, second in combinations(cell.detector.unique(), 2):
            gain = (right[first] - right[second]).dropna()
            wins, losses = int((gain > 0).sum()), int((gain < 0).sum())
            tests.append((dataset, first, second, len(gain), wins, losses, statistics.mcnemar(wins, losses)))
        corrected = statistics.holm(np.array([test[-1] for test in tests]))
        rows += [(*test, p) for test, p in zip(tests, corrected, strict=True)]
    return pd.DataFrame(
        rows, columns=["dataset", "first", "second", "n", "only_first", "only_second", "p", "p_holm"]
    )


def tracker(scored: pd.DataFrame) -> pd.DataFrame:
    """The tracker's mean F-measure, and the shares of tracks whose tempo it gets right, halves or doubles."""
    kinds = ("right", "halved", "doubled", "other")
    tracks = scored[scored.tracker_f.notna()].drop_duplicates(["dataset", "id"])
    rows = [
        (*key, len(cell), cell.tracker_f.mean(), *((cell.tracker_tempo == kind).mean() for kind in kinds))
        for key, cell in _cells(tracks, ("dataset",))
    ]
    return pd.DataFrame(rows, columns=["dataset", "n", "f_measure", *kinds])
