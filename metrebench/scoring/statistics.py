"""Confidence intervals and paired tests. Intervals are 95%, and seeded so that a table can be recomputed."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from metrebench.metre import Array

RESAMPLES = 2000
FLIPS = 20_000
_BATCH = 250
_MOST_KEPT_GROUPS = 1000
_ROUNDING = 1e-9


class Proportion(NamedTuple):
    """A fraction and its interval."""

    value: float
    low: float
    high: float


def _stats() -> Any:
    from scipy import stats  # slow to import, and a mistyped command should not wait for it

    return stats


@functools.lru_cache(maxsize=4096)
def wilson(right: int, n: int) -> Proportion:
    """A proportion with its Wilson interval."""
    return Proportion(right / n, *map(float, _stats().binomtest(right, n).proportion_ci(method="wilson")))


def _resamples(n_groups: int) -> Iterator[Array]:
    """How often each group is drawn in each resample, a batch of resamples at a time."""
    rng = np.random.default_rng(0)
    for _ in range(RESAMPLES // _BATCH):
        drawn = rng.integers(0, n_groups, (_BATCH, n_groups)) + n_groups * np.arange(_BATCH)[:, None]
        yield np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


@functools.lru_cache(maxsize=8)
def _kept_resamples(n_groups: int) -> list[Array]:
    return [np.concatenate(list(_resamples(n_groups)))]


def means(marks: Array, classes: Array, groups: Array) -> tuple[Proportion, Proportion]:
    """The mean of marks from 0 to 1, and the mean of the classes' own means.

    The intervals are percentile bootstraps over whole groups.
    """
    group, label = (np.unique(values, return_inverse=True)[1] for values in (groups, classes))
    n_groups = int(group.max()) + 1
    total, earned = np.zeros((2, n_groups, label.max() + 1))
    np.add.at(total, (group, label), 1)
    np.add.at(earned, (group, label), marks)

    observed = earned.sum(axis=0) / total.sum(axis=0)  # stands in when a resample misses a rare class

    def both(weights: Array) -> Array:
        sums, counts = weights @ earned, weights @ total
        balanced = np.where(counts > 0, sums / np.maximum(counts, 1), observed).mean(axis=-1)
        return np.stack([sums.sum(axis=-1) / counts.sum(axis=-1), balanced], axis=-1)

    values = both(np.ones(n_groups))
    low, high = np.zeros(2), np.ones(2)
    if n_groups > 1:
        batches = _kept_resamples(n_groups) if n_groups <= _MOST_KEPT_GROUPS else _resamples(n_groups)
        low, high = np.percentile(np.concatenate([both(batch) for batch in batches]), (2.5, 97.5), axis=0)
    plain, balanced = np.stack([values, np.minimum(low, values), np.maximum(high, values)], axis=1).tolist()
    return Proportion(*plain), Proportion(*balanced)


def accuracies(correct: Array, classes: Array, groups: Array) -> tuple[Proportion, Proportion]:
    """Accuracy and balanced accuracy (the mean recall over the classes that are present), as in `means`.

    A bootstrap sees no uncertainty in a perfect or a tiny sample, so accuracy's interval is never narrower
    than Wilson's, and balanced accuracy takes that same interval when every answer is right or every
    answer is wrong.
    """
    plain, balanced = means(correct, classes, groups)
    floor = wilson(int(correct.sum()), len(correct))
    accuracy = Proportion(plain.value, min(plain.low, floor.low), max(plain.high, floor.high))
    return accuracy, accuracy if plain.value in (0, 1) else balanced


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p-value, from the numbers of tracks that only one detector gets right."""
    n = only_first + only_second
    return min(2 * float(_stats().binom.cdf(min(only_first, only_second), n, 0.5)), 1.0) if n else 1.0


def paired(gains: Array, groups: Array) -> Array:
    """Two-sided p-values for each column of per-track differences between two detectors.

    If the two were alike, each group's total gain could as well have had the other sign. The p-value is the
    share of those sign patterns with a sum as far from zero as the real one. For right-or-wrong marks it is
    exact, and with one track to a group it is McNemar's. Otherwise, many groups are sampled.
    """
    group = np.unique(groups, return_inverse=True)[1]
    totals = np.zeros((group.max() + 1, gains.shape[1]))
    np.add.at(totals, group, gains)
    whole = (np.abs(totals - totals.round()) < _ROUNDING).all(axis=0)
    p = np.empty(gains.shape[1])
    p[whole] = [_counted_flips(column) for column in totals.T[whole].round().astype(int)]
    if not whole.all():
        p[~whole] = _tried_flips(totals[:, ~whole])
    return p


def _counted_flips(totals: Array) -> float:
    sizes = np.abs(totals[totals != 0])
    if len(set(sizes)) < 2:
        return mcnemar(int((totals > 0).sum()), int((totals < 0).sum()))
    chances = np.ones(1)  # of each possible sum of the positive totals
    for size in sizes:
        chances = (np.pad(chances, (0, size)) + np.pad(chances, (size, 0))) / 2
    smaller = min(totals[totals > 0].sum(), -totals[totals < 0].sum())
    return min(2 * float(chances[: smaller + 1].sum()), 1.0)


def _tried_flips(totals: Array) -> Array:
    totals = totals[np.abs(totals).max(axis=1) > _ROUNDING]
    n, real = len(totals), np.abs(totals.sum(axis=0)) - _ROUNDING

    def as_far(bits: Array) -> Array:
        return (np.abs((2.0 * bits - 1) @ totals) >= real).sum(axis=0)

    if 2**n <= FLIPS:
        return as_far(np.arange(2**n)[:, None] >> np.arange(n) & 1) / 2**n
    rng = np.random.default_rng(0)
    count = sum(as_far(rng.integers(0, 2, (_BATCH, n), bool)) for _ in range(FLIPS // _BATCH))
    return np.asarray(count + 1) / (FLIPS + 1)


def holm(p_values: Array) -> Array:
    """Holm's step-down correction, in the order given."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1.0)
