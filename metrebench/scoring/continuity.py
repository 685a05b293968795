"""CMLt, AMLt and information gain, for many beat sequences at once.

These are the measures of ``mir_eval.beat.continuity`` and ``mir_eval.beat.information_gain`` with their
default settings, and the tests check that they give mir_eval's values. mir_eval loops over beats in Python,
which takes minutes for a leaderboard. Here all sequences are joined into one array, and each step is a single
NumPy operation.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from metrebench.metre import Array

TOLERANCE = 0.175  # of the reference's interval, for both the phase and the period of a beat
HISTOGRAM_BINS = 41


class _Sequences:
    """Several sequences of times in one array. ``owner`` says to which sequence each time belongs."""

    def __init__(self, sequences: Sequence[Array]) -> None:
        self.sizes = np.array([len(each) for each in sequences])
        self.times = np.concatenate(sequences)
        self.owner = np.repeat(np.arange(len(sequences)), self.sizes)
        self.last = np.cumsum(self.sizes) - 1
        self.first = self.last - self.sizes + 1
        self._keys = self.owner + 1j * self.times  # complex numbers sort by their real part first

    def nearest(self, other: _Sequences) -> Array:
        """For each of the other's times, the index of the nearest one in its counterpart, earliest first."""
        after = np.searchsorted(self._keys, other._keys)
        left = np.maximum(after - 1, self.first[other.owner])
        right = np.minimum(after, self.last[other.owner])
        is_left = np.abs(other.times - self.times[left]) <= np.abs(other.times - self.times[right])
        return np.searchsorted(self._keys, self._keys[np.where(is_left, left, right)])

    def interval(self, index: Array, *, forward: Array) -> Array:
        """The gap after each indexed time where ``forward`` and there is one, and else the gap before it."""
        owner = self.owner[index]
        end = np.minimum(index + forward, self.last[owner])
        return self.times[end] - self.times[np.maximum(end - 1, self.first[owner])]


def continuity(references: Sequence[Array], estimates: Sequence[Array]) -> tuple[Array, Array]:
    """CMLt and AMLt of each estimate against its reference, from 0 to 1.

    Each sequence holds at least two times, in seconds and in rising order. CMLt is the share of beats that
    are right in both phase and period. AMLt is the best such share when the reference may also be taken
    on the off-beat, at double tempo or at half tempo.

        >>> beats = np.arange(10.0)
        >>> continuity([beats], [beats[::2]])
        (array([0.]), array([1.]))
    """
    found = _Sequences(estimates)
    variations = zip(*map(_metrical_levels, references), strict=True)
    shares = [_share_correct(_Sequences(variation), found) for variation in variations]
    return shares[0], np.max(shares, axis=0)


def _metrical_levels(beats: Array) -> tuple[Array, ...]:
    """The beats as annotated, their off-beats, double tempo, and half tempo in both of its phases."""
    doubled = np.interp(np.arange(0, len(beats) - 0.5, 0.5), np.arange(len(beats)), beats)
    return beats, doubled[1::2], doubled, beats[::2], beats[1::2]


def _share_correct(reference: _Sequences, found: _Sequences) -> Array:
    index, nearest = np.arange(len(found.times)), reference.nearest(found)
    at_start = (index == found.first[found.owner]) | (nearest == reference.first[found.owner])
    period = reference.interval(nearest, forward=at_start)
    with np.errstate(divide="ignore", invalid="ignore"):
        phase_error = np.abs(found.times - reference.times[nearest]) / period
        period_error = np.abs(1 - found.interval(index, forward=at_start) / period)
    matched = np.unique(nearest[(phase_error < TOLERANCE) & (period_error < TOLERANCE)])
    counts = np.bincount(reference.owner[matched], minlength=len(found.sizes))
    return counts / np.maximum(reference.sizes, found.sizes)


def information_gain(references: Sequence[Array], estimates: Sequence[Array]) -> Array:
    """How concentrated each estimate's timing errors are, from 0 (uniform) to 1 (all in one bin).

    The arguments are as for `continuity`. As in mir_eval, the gain in bits is divided by its maximum.
    """
    reference, found = _Sequences(references), _Sequences(estimates)
    entropy = np.maximum(_error_entropy(reference, found), _error_entropy(found, reference))
    return 1 - entropy / np.log2(HISTOGRAM_BINS)


def _error_entropy(reference: _Sequences, found: _Sequences) -> Array:
    """The entropy in bits of each sequence's timing errors, as fractions of the reference's interval."""
    nearest = reference.nearest(found)
    error = found.times - reference.times[nearest]
    period = reference.interval(nearest, forward=error >= 0)
    # mir_eval measures a beat that precedes the whole reference against the reference's length, negated.
    early = (error < 0) & (nearest == reference.first[found.owner])
    period = np.where(early, reference.times[nearest] - reference.times[reference.last[found.owner]], period)
    usable = period != 0
    phase = np.mod(error[usable] / period[usable] + 0.5, -1) + 0.5
    edges = np.linspace(-0.5, 0.5, HISTOGRAM_BINS + 1)
    bins = np.minimum(np.searchsorted(edges, phase, side="right") - 1, HISTOGRAM_BINS - 1)
    counts = np.zeros((len(found.sizes), HISTOGRAM_BINS))
    np.add.at(counts, (found.owner[usable], bins), 1)
    counts[counts.sum(axis=1) == 0] = 1  # no usable interval, so nothing is known
    shares = counts / counts.sum(axis=1, keepdims=True)
    return -(shares * np.log2(np.where(shares > 0, shares, 1))).sum(axis=1)
