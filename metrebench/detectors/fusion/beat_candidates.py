"""Candidate pulses: the tempi at which a window might be counted, and the beats at each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.fft import irfft, rfft
from numpy.lib.stride_tricks import as_strided

from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array

BEAT, DOWNBEAT, TATUM = range(3)  # the columns of the first network's activations
SLOWEST, FASTEST = 30.0, 500.0  # beats a minute
N_PULSES = 5
DISTINCT = 0.12  # the least log ratio between two candidates
JITTER = 0.012  # seconds by which a beat is commonly misplaced
SAME_BEATS = 0.9  # the share of their beats from which two tracks are one


class Manner(NamedTuple):
    """How strictly a tracker keeps time.

    Attributes:
        drift: the factor by which a beat may be longer or shorter than its candidate's period.
        steadiness: the cost of a change of interval, for each unit of log ratio.
        pull: the cost of each beat for the square of its log ratio to the period.
    """

    drift: float
    steadiness: float
    pull: float


STEADY, RUBATO = Manner(1.4, 55.0, 8.0), Manner(1.7, 9.0, 3.0)
N_RUBATO = 2  # of the candidates are also followed in that manner


def strength(activations: Array) -> Array:
    """How well each frame would do as a beat, if the pulse may be faster than the network thinks."""
    return 0.85 * activations[:, BEAT] + 0.15 * activations[:, TATUM]


def _autocorrelation(curve: Array) -> Array:
    size = 1 << (2 * len(curve) + 256).bit_length()
    power = np.abs(rfft(curve - curve.mean(), size)) ** 2
    sums = irfft(power, size)
    return sums / (sums[0] + 1e-9)


def candidate_periods(activations: Array, count: int = N_PULSES) -> list[float]:
    """Periods in frames, the likeliest first: the beat's own, its double and half, then other peaks."""
    beats = _autocorrelation(activations[:, BEAT])
    both = beats + _autocorrelation(activations[:, TATUM])
    lags = np.arange(int(60 * FRAME_RATE / FASTEST), int(60 * FRAME_RATE / SLOWEST) + 1)
    lags = lags[3 * lags < len(activations)]
    peaks = lags[(both[lags] >= both[lags - 1]) & (both[lags] > both[lags + 1])]
    if not len(peaks):
        return []
    bend = np.minimum(both[peaks - 1] - 2 * both[peaks] + both[peaks + 1], -1e-9)
    periods = peaks + (both[peaks - 1] - both[peaks + 1]) / (2 * bend)
    # Every multiple of the beat correlates as well as the beat does, so shorter periods are favoured.
    main = float(periods[np.argmax((beats[peaks] + 0.1) * periods**-0.3)])
    near = (both[peaks] + 0.4) * np.exp(-0.5 * np.log2(periods / main) ** 2 / 1.5**2)
    chosen: list[float] = []
    for period in (main, 2 * main, main / 2, *periods[np.argsort(-near)]):
        if lags[0] <= period <= lags[-1] + 1 and all(abs(np.log(period / p)) > DISTINCT for p in chosen):
            chosen.append(float(period))
    return chosen[:count]


def _best_scores(rewards: Array, shortest: int, pulls: Array, changes: Array) -> Array:
    """Viterbi over (frame of a beat, interval that led to it). Intervals count up from ``shortest``."""
    count, margin = len(pulls), shortest + len(pulls) - 1
    best = rewards[:, None] - pulls
    leaving = np.zeros((margin + len(rewards), count))  # the best score of going on by each interval
    row, cell = leaving.strides
    arriving = as_strided(leaving[count - 1 :], best.shape, (row, cell - row), writeable=False)
    costs = np.ascontiguousarray(changes.T)[:, None]
    for first in range(0, len(best), shortest):  # no beat leads to another within these frames
        block = best[first : first + shortest]
        block += arriving[first : first + shortest]
        np.maximum.reduce(
            block.T[:, :, None] - costs, out=leaving[margin + first : margin + first + shortest]
        )
    return best


def _best_path(rewards: Array, intervals: Array, pulls: Array, changes: Array) -> Array:
    best = _best_scores(rewards, int(intervals[0]), pulls, changes)
    tail = np.arange(max(0, len(best) - intervals[-1]), len(best))
    endings = np.where(tail[:, None] + intervals >= len(best), best[tail], -np.inf)
    row, k = divmod(int(endings.argmax()), len(intervals))
    path = [tail[row]]
    while (frame := path[-1] - intervals[k]) >= 0:
        path.append(frame)
        k = int((best[frame] - changes[k]).argmax())
    return np.array(path[::-1])


def track(
    curve: Array, period: float, bounds: tuple[float, float] | None = None, manner: Manner = STEADY
) -> Array:
    """The frames, with their fractions, of beats about ``period`` frames apart on the peaks of ``curve``.

    ``bounds`` are the shortest and longest interval, if those are known.
    """
    shortest, longest = bounds or (period / manner.drift, period * manner.drift)
    intervals = np.arange(max(3, int(shortest)), max(3, int(np.ceil(longest))) + 1)
    # Whole frames make even a steady beat's intervals differ by one.
    jumps = (
        np.maximum(np.abs(intervals[:, None] - intervals) - 0.75, 0) / np.add.outer(intervals, intervals) * 2
    )
    rewards = np.log((curve.astype(float) + 0.02) / (1.05 - curve) * 8)
    frames = _best_path(
        rewards, intervals, manner.pull * np.log(intervals / period) ** 2, manner.steadiness * jumps
    )
    around = curve[np.clip(frames[:, None] + np.arange(-2, 3), 0, len(curve) - 1)].astype(float) ** 2
    return frames + around @ np.arange(-2, 3) / (around.sum(axis=1) + 1e-3)


def distinct_tracks(curve: Array, periods: list[float]) -> Iterator[Array]:
    """Up to `N_PULSES` steady tracks, then any freer ones. Beats that are found twice are given once."""
    found: list[Array] = []

    def is_new(beats: Array) -> bool:
        near = (np.abs(beats[:, None] - each) < 1.5 for each in found)  # frames
        return max((pairs.sum() / max(pairs.shape) for pairs in near), default=0) < SAME_BEATS

    for period in periods:
        if len(found) < N_PULSES and is_new(beats := track(curve, period)):
            found.append(beats)
            yield beats
    for period in periods[:N_RUBATO]:
        if not is_new(beats := track(curve, period, manner=RUBATO)):
            break
        found.append(beats)
        yield beats


def evened(times: Array) -> Array:
    """Beats in seconds, put on one exact tempo if they keep to it as closely as they can be measured."""
    numbers = np.arange(len(times))
    line = np.polyval(np.polyfit(numbers, times, 1), numbers)
    misses = np.abs(line - times)
    return line if np.quantile(misses, 0.9) < JITTER and misses.max() < 3 * JITTER else times
