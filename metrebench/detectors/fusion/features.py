"""Turn evidence into one row of numbers for each candidate: a pulse, and a count of pulses to the bar.

Every count is described by the same statistics, so what the model learns from 5 and 7 serves 11 too.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy.fft import irfft, rfft

from metrebench.analysis.compiled import kernel
from metrebench.detectors.fusion.evidence import MAX_BEATS, N_LAGS, Evidence
from metrebench.metre import Array, family

COUNTS = np.array([2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18])
FAMILIES = (3, 4, 5, 7, 9, 11)
FAMILY_OF = np.array([FAMILIES.index(family(int(count))) for count in COUNTS])
N_STATISTICS = 9  # of each channel

_LAGS = np.arange(1, N_LAGS + 1)
_MULTIPLE = _LAGS % COUNTS[:, None] == 0


@functools.cache
def _combs(n_beats: int) -> Array:
    """Linear statistics of a lag function, as (counts, lags, statistics)."""
    usable = np.maximum(n_beats - 3 - _LAGS, 0) / n_beats
    near = usable / np.sqrt(_LAGS)

    def mean(mask: Array, weights: Array) -> Array:
        return mask * weights / np.maximum((mask * weights).sum(axis=-1, keepdims=True), 1e-9)

    def against(ours: Array, theirs: Array, weights: Array) -> Array:
        both = (ours * weights).any(axis=-1, keepdims=True) & (theirs * weights).any(axis=-1, keepdims=True)
        return (mean(ours, weights) - mean(theirs, weights)) * both

    n = COUNTS[:, None]
    beside = np.roll(_MULTIPLE, 1, axis=1) | np.roll(_MULTIPLE, -1, axis=1)
    divisor = np.array([next(d for d in range(count // 2, 0, -1) if count % d == 0) for count in COUNTS])[
        :, None
    ]
    statistics = [
        mean(n == _LAGS, usable),
        against(n == _LAGS, np.abs(_LAGS - n) == 1, usable),
        against(2 * n == _LAGS, np.abs(_LAGS - 2 * n) <= n // 2, usable),
        against(4 * n == _LAGS, np.abs(_LAGS - 4 * n) <= n // 2, usable),
        against(_MULTIPLE, ~_MULTIPLE, usable),
        against(_MULTIPLE, beside, near),
        against(_MULTIPLE, (_LAGS % divisor == 0) & ~_MULTIPLE, near),
        against(_LAGS % (2 * n) == n, _LAGS % (2 * n) == 0, near),
    ]
    return np.stack(statistics, axis=2).astype(np.float32)


@kernel("f4[:, :, ::1](f4[:, :, ::1], i8[::1], i8[::1])")
def _peak_margins(lags: Array, reaches: Array, counts: Array) -> Array:
    """The best lag that is a multiple of the count, less the best that is not."""
    margins = np.empty((len(lags), len(counts), lags.shape[1]), np.float32)
    for pulse in range(len(lags)):
        for c in range(len(counts)):
            for channel in range(lags.shape[1]):
                ours, theirs, multiple = 0.0, 0.0, counts[c]
                for lag in range(2, reaches[pulse] + 1):
                    if lag == multiple:
                        ours, multiple = max(ours, lags[pulse, channel, lag - 1]), multiple + counts[c]
                    else:
                        theirs = max(theirs, lags[pulse, channel, lag - 1])
                margins[pulse, c, channel] = ours - theirs
    return margins


def lag_statistics(lags: Array, n_beats: Array) -> Array:
    """(pulses, counts, channels, statistics) from (pulses, channels, lags)."""
    combs = np.array([_combs(min(int(n), 400)) for n in n_beats])
    reaches = np.minimum(n_beats - np.maximum(4, n_beats // 4), N_LAGS).astype(np.int64)
    margins = _peak_margins(np.array(lags, np.float32, order="C"), reaches, COUNTS.astype(np.int64))
    stacked = np.concatenate([lags[:, None] @ combs, margins[..., None]], axis=3)
    return np.copysign(
        np.sqrt(np.abs(stacked) + 0.01) - 0.1, stacked
    )  # faint music counts beside a drum machine


@kernel("f4[:, :, ::1](f4[:, ::1], i8[::1], i8[::1])")
def _bar_contrasts(strengths: Array, lengths: Array, counts: Array) -> Array:
    """How far one position in the bar stands above the mean and above the next best.

    Both are measured over the whole excerpt, and again four bars at a time, which survives a dropped beat.
    """
    contrasts = np.zeros((len(strengths), len(counts), 4), np.float32)
    for pulse in range(len(strengths)):
        n = lengths[pulse]
        for c in range(len(counts)):
            count = counts[c]
            spans = max(n // count - 3, 0)
            for span in range(-1, spans):
                first, stop = (0, n) if span < 0 else (span * count, (span + 4) * count)
                best, second, total = -np.inf, -np.inf, 0.0
                for position in range(min(count, n)):
                    mean = 0.0
                    for beat in range(first + position, stop, count):
                        mean += strengths[pulse, beat]
                    mean /= (stop - first - position + count - 1) // count
                    best, second, total = max(best, mean), max(second, min(best, mean)), total + mean
                column, weight = (0, 1.0) if span < 0 else (2, 1 / spans)
                contrasts[pulse, c, column] += weight * (best - total / count)
                contrasts[pulse, c, column + 1] += weight * (best - second)
    return contrasts


def downbeat_features(strengths: Array, n_beats: Array) -> Array:
    """(pulses, counts, features) from how like a downbeat each beat sounds."""
    lengths = np.minimum(n_beats, MAX_BEATS).astype(np.int64)
    inside = np.arange(MAX_BEATS) < lengths[:, None]
    centred = (
        (strengths - (strengths * inside).sum(axis=1, keepdims=True) / lengths[:, None]) * inside
    ).astype(np.float32)
    sums = irfft(np.abs(rfft(centred, 384)) ** 2)[:, : N_LAGS + 1]
    lags = sums[:, 1:] / (sums[:, :1] + 1e-9) / np.maximum(1 - _LAGS / lengths[:, None], 0.25)
    statistics = lag_statistics(lags[:, None].astype(np.float32), lengths)[:, :, 0]
    return np.concatenate([statistics, _bar_contrasts(centred, lengths, COUNTS.astype(np.int64))], axis=2)


def candidate_features(evidence: Evidence) -> Array:
    """(pulses, counts, features): the lag statistics of every channel, then the bar's own description."""
    bar = np.log(evidence.periods[:, None] * COUNTS / 2)
    bars = np.log(evidence.n_beats[:, None] / COUNTS / 8)
    kinds = [np.log(COUNTS / 4), COUNTS % 2, COUNTS % 3 == 0, COUNTS & (COUNTS - 1) == 0]
    about = np.stack(np.broadcast_arrays(bar, bar**2, bars, *kinds), axis=2)
    statistics = lag_statistics(evidence.lags, evidence.n_beats).reshape(*bar.shape, -1)
    return np.concatenate([statistics, about], axis=2, dtype=np.float32)
