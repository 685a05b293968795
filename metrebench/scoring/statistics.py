"""Confidence intervals and paired tests, on plain arrays with one entry for each track.

Tracks of one group, such as excerpts of one song, are not independent, so whole groups are resampled.
Intervals are 95%. Every random draw is seeded, so the same tracks always give the same interval.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from metrebench.metre import Array

RESAMPLES = 2000
FLIPS = 20_000
CALIBRATION_BINS = 10
_BATCH = 250
_MOST_KEPT_GROUPS = 1000
_ROUNDING = 1e-9


class Proportion(NamedTuple):
    """A figure from 0 to 1, and the ends of its 95% interval."""

    value: float
    low: float
    high: float


def _stats() -> Any:
    from scipy import stats  # slow to import, and a mistyped command should not wait for it

    return stats


@functools.lru_cache(maxsize=4096)
def wilson(right: int, n: int) -> Proportion:
    """The share ``right / n`` with its Wilson interval, which takes the tracks to be independent."""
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


def _codes(labels: Array) -> Array:
    """Labels as the numbers 0, 1, 2 and so on, in their sorted order."""
    return np.unique(labels, return_inverse=True)[1]


def _totals(values: Array | float, group: Array, column: Array, n_columns: int) -> Array:
    """The sum of ``values`` for each group (rows) and each class or bin (columns)."""
    totals = np.zeros((group.max() + 1, n_columns))
    np.add.at(totals, (group, column), values)
    return totals


def _bootstrap(statistics: Callable[[Array], Array], n_groups: int) -> list[Proportion]:
    """Figures with percentile intervals. ``statistics`` maps group weights to figures, on the last axis."""
    values = statistics(np.ones(n_groups))
    low, high = np.zeros_like(values), np.ones_like(values)
    if n_groups > 1:
        batches = _kept_resamples(n_groups) if n_groups <= _MOST_KEPT_GROUPS else _resamples(n_groups)
        low, high = np.percentile(np.concatenate(list(map(statistics, batches))), (2.5, 97.5), axis=0)
    found = np.stack([values, np.minimum(low, values), np.maximum(high, values)], axis=1)
    return [Proportion(*each) for each in found.tolist()]


def means(marks: Array, classes: Array, groups: Array) -> tuple[Proportion, Proportion]:
    """The mean of marks from 0 to 1, and the balanced mean, in which every class has the same weight.

    The intervals are percentile bootstraps over whole groups.

        >>> plain, balanced = means(np.array([1, 1, 1, 0]), np.array([4, 4, 4, 3]), np.arange(4))
        >>> plain.value, balanced.value
        (0.75, 0.5)
    """
    group, label = _codes(groups), _codes(classes)
    total, earned = (_totals(values, group, label, label.max() + 1) for values in (1, marks))
    observed = earned.sum(axis=0) / total.sum(axis=0)  # stands in when a resample misses a rare class

    def both(weights: Array) -> Array:
        sums, counts = weights @ earned, weights @ total
        balanced = np.where(counts > 0, sums / np.maximum(counts, 1), observed).mean(axis=-1)
        return np.stack([sums.sum(axis=-1) / counts.sum(axis=-1), balanced], axis=-1)

    plain, balanced = _bootstrap(both, len(total))
    return plain, balanced


def accuracies(correct: Array, classes: Array, groups: Array) -> tuple[Proportion, Proportion]:
    """Accuracy and balanced accuracy (the mean recall over the classes that are present), as in `means`.

    A bootstrap sees no uncertainty in a perfect or a tiny sample, so accuracy's interval is never narrower
    than Wilson's. Balanced accuracy takes that same interval where it is the same figure: when there is one
    class, when every answer is right, and when every answer is wrong.
    """
    plain, balanced = means(correct, classes, groups)
    floor = wilson(int(correct.sum()), len(correct))
    accuracy = Proportion(plain.value, min(plain.low, floor.low), max(plain.high, floor.high))
    return accuracy, accuracy if plain.value in (0, 1) or (classes == classes[0]).all() else balanced


def widened_for_rare_classes(balanced: Proportion, correct: Array, classes: Array) -> Proportion:
    """A balanced accuracy whose interval is at least as wide as the classes' Wilson intervals imply.

    A bootstrap sees no uncertainty in a class of two tracks that are both right. The classes' distances to
    the ends of their Wilson intervals are added in quadrature, as in Newcombe's interval for a difference.
    """
    label = _codes(classes)
    counts = zip(np.bincount(label, correct).astype(int).tolist(), np.bincount(label).tolist(), strict=True)
    shares = np.array([wilson(*each) for each in counts])
    below, above = np.linalg.norm(shares[:, 1:] - shares[:, :1], axis=0) / len(shares)
    if len(shares) == 1:
        return balanced
    value = balanced.value
    return Proportion(value, min(balanced.low, value - below), max(balanced.high, value + above))


def macro_f1(truths: Array, answers: Array, groups: Array) -> Proportion:
    """The mean F1 score over the classes in ``truths``. An answer of any other class is only a miss."""
    group, (names, label) = _codes(groups), np.unique(truths, return_inverse=True)
    answer = np.minimum(np.searchsorted(names, answers), len(names) - 1)
    hits = _totals(truths == answers, group, label, len(names))
    uses = _totals(1, group, label, len(names)) + _totals(names[answer] == answers, group, answer, len(names))
    observed = 2 * hits.sum(axis=0) / uses.sum(axis=0)  # stands in when a resample misses a rare class

    def mean_f1(weights: Array) -> Array:
        counts = weights @ uses
        scores = np.where(counts > 0, 2 * (weights @ hits) / np.maximum(counts, 1), observed)
        return scores.mean(axis=-1, keepdims=True)

    return _bootstrap(mean_f1, len(hits))[0]


def confidence_bins(confidences: Array) -> Array:
    """The number of each confidence's bin: 0 for 0 to 0.1, and so on up to 9 for 0.9 to 1."""
    return np.clip((confidences * CALIBRATION_BINS).astype(int), 0, CALIBRATION_BINS - 1)


def calibration_error(correct: Array, confidences: Array, groups: Array) -> Proportion:
    """The expected calibration error: the mean gap between confidence and accuracy, over ten equal bins."""
    group = _codes(groups)
    gaps = _totals(confidences - correct, group, confidence_bins(confidences), CALIBRATION_BINS)
    sizes = np.bincount(group)[:, None]
    return _bootstrap(
        lambda weights: np.abs(weights @ gaps).sum(axis=-1, keepdims=True) / (weights @ sizes), len(gaps)
    )[0]


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p-value, from the numbers of tracks that only one detector gets right."""
    n = only_first + only_second
    return min(2 * float(_stats().binom.cdf(min(only_first, only_second), n, 0.5)), 1.0) if n else 1.0


def paired(gains: Array, groups: Array) -> Array:
    """Two-sided p-values for each column of per-track differences between two detectors.

    This is a sign-flip permutation test. If the two were alike, each group's total difference could as well
    have had the other sign, and the p-value is the share of sign patterns with a sum as far from zero as the
    real one. For right-or-wrong marks it is exact, and with one track to a group it is McNemar's. For other
    marks, `FLIPS` patterns are sampled if there are more than that.
    """
    group = _codes(groups)
    totals = np.zeros((group.max() + 1, gains.shape[1]))
    np.add.at(totals, group, gains)
    whole = (np.abs(totals - totals.round()) < _ROUNDING).all(axis=0)
    p = np.empty(gains.shape[1])
    p[whole] = [_exact_p(column) for column in totals.T[whole].round().astype(int)]
    if not whole.all():
        p[~whole] = _sampled_p(totals[:, ~whole])
    return p


def _exact_p(totals: Array) -> float:
    sizes = np.abs(totals[totals != 0])
    if len(set(sizes)) < 2:
        return mcnemar(int((totals > 0).sum()), int((totals < 0).sum()))
    chances = np.ones(1)  # of each possible sum of the positive totals
    for size in sizes:
        chances = (np.pad(chances, (0, size)) + np.pad(chances, (size, 0))) / 2
    smaller = min(totals[totals > 0].sum(), -totals[totals < 0].sum())
    return min(2 * float(chances[: smaller + 1].sum()), 1.0)


def _sampled_p(totals: Array) -> Array:
    totals = totals[np.abs(totals).max(axis=1) > _ROUNDING]
    n, real = len(totals), np.abs(totals.sum(axis=0)) - _ROUNDING

    whole, doubled = totals.sum(axis=0), 2 * totals

    def as_far(positive: Array) -> Array:
        return (np.abs(positive.astype(float) @ doubled - whole) >= real).sum(axis=0)

    if 2**n <= FLIPS:
        return as_far(np.arange(2**n)[:, None] >> np.arange(n) & 1) / 2**n
    rng = np.random.default_rng(0)
    count = sum(as_far(rng.integers(0, 2, (_BATCH, n), bool)) for _ in range(FLIPS // _BATCH))
    return np.asarray(count + 1) / (FLIPS + 1)


def holm(p_values: Array) -> Array:
    """The p-values after Holm's correction for multiple tests, in the order given."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1.0)
