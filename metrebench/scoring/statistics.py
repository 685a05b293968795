"""Confidence intervals and paired tests. Intervals are 95%, and seeded so that a table can be recomputed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from metrebench.metre import Array

RESAMPLES = 2000


class Score(NamedTuple):
    """A fraction and its interval."""

    value: float
    low: float
    high: float


def _stats() -> Any:
    from scipy import stats  # slow to import, and a mistyped command should not wait for it

    return stats


def wilson(right: int, n: int) -> Score:
    """A proportion with its Wilson interval."""
    return Score(right / n, *map(float, _stats().binomtest(right, n).proportion_ci(method="wilson")))


def accuracies(correct: Array, classes: Array, groups: Array) -> tuple[Score, Score]:
    """Accuracy and balanced accuracy (the mean recall over the classes that are present).

    The intervals are percentile bootstraps over whole groups. A bootstrap sees no uncertainty in a
    perfect or a tiny sample, so accuracy's interval is never narrower than Wilson's, and balanced
    accuracy takes that same interval when every answer is right or every answer is wrong.
    """
    group, label = (np.unique(values, return_inverse=True)[1] for values in (groups, classes))
    n_groups = int(group.max()) + 1
    total, right = np.zeros((2, n_groups, label.max() + 1))
    np.add.at(total, (group, label), 1)
    np.add.at(right, (group, label), correct)

    observed = right.sum(axis=0) / total.sum(axis=0)  # stands in when a resample misses a rare class

    def both(picked: Array, axis: int = -1) -> Array:
        weights = np.apply_along_axis(np.bincount, axis, picked, minlength=n_groups)
        hits, counts = weights @ right, weights @ total
        recalls = np.where(counts > 0, hits / np.maximum(counts, 1), observed).mean(axis=-1)
        return np.stack([hits.sum(axis=-1) / counts.sum(axis=-1), recalls])

    plain, balanced = both(np.arange(n_groups)).tolist()
    if n_groups < 2:
        return Score(plain, 0.0, 1.0), Score(balanced, 0.0, 1.0)
    options = {
        "n_resamples": RESAMPLES,
        "batch": 250,
        "method": "percentile",
        "rng": np.random.default_rng(0),
    }
    low, high = _stats().bootstrap((np.arange(n_groups),), both, **options).confidence_interval
    floor = wilson(int(correct.sum()), len(correct))
    accuracy = Score(plain, min(float(low[0]), floor.low), max(float(high[0]), floor.high))
    if plain in (0, 1):
        return accuracy, accuracy
    return accuracy, Score(balanced, min(float(low[1]), balanced), max(float(high[1]), balanced))


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p-value, from the numbers of tracks that only one detector gets right."""
    n = only_first + only_second
    return min(2 * float(_stats().binom.cdf(min(only_first, only_second), n, 0.5)), 1.0) if n else 1.0


def holm(p_values: Array) -> Array:
    """Holm's step-down correction, in the order given."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1.0)
