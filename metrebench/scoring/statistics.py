"""Confidence intervals and paired tests, on plain arrays with one entry for each track.

Tracks of one group, such as excerpts of one song, are not independent, so whole groups are resampled.
Intervals are 95%. Every random draw is seeded, so the same tracks always give the same interval.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metrebench.metre import Array

RESAMPLES = 2000
FLIPS = 20_000
CALIBRATION_BINS = 10
_BATCH = 250
_WEIGHTS_AT_ONCE = 50_000  # so that they stay in the processor's cache
_RANKS, _PERCENTILES = np.arange(float(RESAMPLES)), np.array([0.025, 0.975]) * (RESAMPLES - 1)
_Z = 1.959963984540054  # the normal distribution's 97.5th percentile
_ROUNDING = 1e-9


class Proportion(NamedTuple):
    """A figure from 0 to 1, and the ends of its 95% interval."""

    value: float
    low: float
    high: float


@functools.lru_cache(maxsize=4096)
def wilson(right: int, n: int) -> Proportion:
    """The share ``right / n`` with its Wilson interval, which takes the tracks to be independent."""
    centre, reach = right + _Z**2 / 2, _Z * math.sqrt(right * (n - right) / n + _Z**2 / 4)
    low, high = ((centre + sign * reach) / (n + _Z**2) for sign in (-1, 1))
    return Proportion(right / n, low if right else 0.0, high if right < n else 1.0)


def _resamples(n_groups: int) -> Array:
    """How often each group is drawn in each resample."""
    rng, counts = np.random.default_rng(0), np.empty((RESAMPLES, n_groups), np.uint8)
    for batch in np.split(counts, RESAMPLES // _BATCH):
        for row, drawn in zip(batch, rng.integers(0, n_groups, batch.shape), strict=True):
            row[:] = np.bincount(drawn, minlength=n_groups)
    return counts


# Drawing is the costly step, so the draws are kept: for many small sets of tracks, and a few large ones.
_SMALL = 500  # groups
_small_resamples, _large_resamples = (functools.lru_cache(size)(_resamples) for size in (256, 12))


def _codes(labels: Array) -> Array:
    """Labels as the numbers 0, 1, 2 and so on, in their sorted order."""
    return np.unique(labels, return_inverse=True)[1]


def _totals(values: Array | float, group: Array, column: Array, n_columns: int) -> Array:
    """The sum of ``values`` for each group (rows) and each class or bin (columns)."""
    size, weights = (group.max() + 1) * n_columns, np.broadcast_to(values, group.shape).astype(float)
    return np.bincount(group * n_columns + column, weights, size).reshape(-1, n_columns)


@functools.lru_cache(maxsize=64)
def _resampled_sums(totals: bytes, n_groups: int) -> Array:
    """Each resample's sum of each column. Tables often hold the same tracks, so recent sums are kept."""
    columns, step = np.frombuffer(totals).reshape(n_groups, -1), max(1, _WEIGHTS_AT_ONCE // n_groups)
    weights = (_small_resamples if n_groups <= _SMALL else _large_resamples)(n_groups)
    return np.concatenate(
        [weights[at : at + step].astype(float) @ columns for at in range(0, RESAMPLES, step)]
    )


def _bootstrap(statistic: Callable[..., Array], *totals: Array, lowest: float = 0.0) -> Proportion:
    """A figure with its percentile interval. ``statistic`` takes each of ``totals``, summed over groups."""
    value, low, high = float(statistic(*(each.sum(axis=0) for each in totals))), lowest, 1.0
    if (n_groups := len(totals[0])) > 1:
        found = np.sort(statistic(*(_resampled_sums(each.tobytes(), n_groups) for each in totals)))
        low, high = np.interp(_PERCENTILES, _RANKS, found).tolist()
    return Proportion(value, min(low, value), max(high, value))


def _mean_ratio(above: Array, below: Array, lowest: float = 0.0) -> Proportion:
    """The mean over classes (columns) of one total over another, each summed over groups (rows)."""
    observed = above.sum(axis=0) / below.sum(axis=0)  # stands in when a resample misses a rare class

    def balanced(sums: Array, counts: Array) -> Array:
        return np.where(counts > 0, sums / np.maximum(counts, 1), observed).mean(axis=-1)

    return _bootstrap(balanced, above, below, lowest=lowest)


def mean(marks: Array, classes: Array, groups: Array, *, lowest: float = 0.0) -> Proportion:
    """The mean of marks from ``lowest`` to 1, in which every class has the same weight.

    The interval is a percentile bootstrap over whole groups.

        >>> mean(np.array([1, 1, 1, 0]), np.array([4, 4, 4, 3]), np.arange(4)).value
        0.5
    """
    group, label = _codes(groups), _codes(classes)
    earned, total = (_totals(values, group, label, label.max() + 1) for values in (marks, 1))
    return _mean_ratio(earned, total, lowest)


def accuracy(correct: Array, classes: Array, groups: Array) -> Proportion:
    """The `mean` of marks that are right or wrong: the mean recall over the classes that are present.

    A bootstrap sees no uncertainty in a perfect or a tiny sample. So where the figure is plain accuracy,
    because there is one class or all marks are equal, its interval is never narrower than Wilson's.
    """
    if (classes != classes[0]).any() and 0 < correct.sum() < len(correct):
        return mean(correct, classes, groups)
    found, floor = mean(correct, np.zeros(len(correct)), groups), wilson(int(correct.sum()), len(correct))
    return _covering(found, floor.low, floor.high)


def accuracy_with_rare_classes(correct: Array, classes: Array, groups: Array) -> Proportion:
    """`accuracy`, with an interval that is at least as wide as the classes' Wilson intervals imply.

    A bootstrap sees no uncertainty in a class of two tracks that are both right. The classes' distances to
    the ends of their Wilson intervals are added in quadrature, as in Newcombe's interval for a difference.
    """
    found, label = accuracy(correct, classes, groups), _codes(classes)
    if not label.any():
        return found
    counts = zip(np.bincount(label, correct).astype(int).tolist(), np.bincount(label).tolist(), strict=True)
    shares = np.array([wilson(*each) for each in counts])
    below, above = np.linalg.norm(shares[:, 1:] - shares[:, :1], axis=0) / len(shares)
    return _covering(found, found.value - below, found.value + above)


def mean_difference(gains: Array, classes: Array, groups: Array) -> Proportion:
    """The `mean` of per-track differences between two detectors.

    Two that are right on the same few tracks may yet differ on others. So for marks that are right or wrong,
    the interval reaches at least as far as Wilson's does for no difference in so many tracks.
    """
    found, sizes = mean(gains, classes, groups, lowest=-1), np.bincount(_codes(classes)).tolist()
    reach = math.hypot(*(wilson(0, n).high for n in sizes)) / len(sizes) * (gains == gains.round()).all()
    return _covering(found, max(found.value - reach, -1), min(found.value + reach, 1))


def _covering(found: Proportion, low: float, high: float) -> Proportion:
    return Proportion(found.value, float(min(found.low, low)), float(max(found.high, high)))


def macro_f1(truths: Array, answers: Array, groups: Array) -> Proportion:
    """The mean F1 score over the classes in ``truths``. An answer of any other class is only a miss."""
    group, (names, label) = _codes(groups), np.unique(truths, return_inverse=True)
    answer = np.minimum(np.searchsorted(names, answers), len(names) - 1)
    hits = _totals(truths == answers, group, label, len(names))
    uses = _totals(1, group, label, len(names)) + _totals(names[answer] == answers, group, answer, len(names))
    return _mean_ratio(2 * hits, uses)


def confidence_bins(confidences: Array) -> Array:
    """The number of each confidence's bin: 0 for 0 to 0.1, and so on up to 9 for 0.9 to 1."""
    return np.clip((confidences * CALIBRATION_BINS).astype(int), 0, CALIBRATION_BINS - 1)


def calibration_error(correct: Array, confidences: Array, groups: Array) -> Proportion:
    """The expected calibration error: the mean gap between confidence and accuracy, over ten equal bins."""
    group = _codes(groups)
    gaps = _totals(confidences - correct, group, confidence_bins(confidences), CALIBRATION_BINS)
    sizes = _totals(1, group, np.zeros_like(group), 1)
    return _bootstrap(lambda sums, n: np.abs(sums).sum(axis=-1) / n[..., 0], gaps, sizes)


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p-value, from the numbers of tracks that only one detector gets right."""
    n, ways, total = int(only_first + only_second), 1, 0
    for k in range(min(only_first, only_second) + 1):
        ways, total = ways * (n - k) // (k + 1), total + ways
    return min(2 * total / (1 << n), 1.0)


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
        gap = np.zeros(size)
        chances = (np.concatenate([chances, gap]) + np.concatenate([gap, chances])) / 2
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
