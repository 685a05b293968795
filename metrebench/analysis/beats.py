"""The beat tracker of Gainza (2009), section 2.2. Lags and periods are in frames.

The period comes from the onset function's autocorrelation through a comb filter (Davies and Plumbley,
2007), and the beats from dynamic programming (Ellis, 2007).
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from metrebench.analysis.jit import kernel
from metrebench.metre import Array

LONGEST_PERIOD = 128  # 1.5 s
LIKELIEST_PERIOD = 43  # 120 beats a minute
COMB_TEETH = 4


def autocorrelation(values: Array) -> Array:
    """The autocorrelation along the first axis, each lag divided by the number of its terms."""
    n = len(values)
    size = next_fast_len(2 * n, real=True)
    sums = irfft(np.abs(rfft(values, size, axis=0)) ** 2, size, axis=0)[:n]
    return (sums.T / np.arange(n, 0, -1)).T


def beat_period(acf: Array) -> float:
    """The beat period in frames, from the onset function's autocorrelation.

    It is the period whose first four multiples correlate best, under a Rayleigh weighting around 120 bpm.
    """
    acf = np.pad(acf[: len(acf) * 3 // 4], (0, COMB_TEETH * (LONGEST_PERIOD + 1)))  # the tail is noise
    periods = np.arange(1, LONGEST_PERIOD + 1)
    comb = sum(
        acf[tooth * periods + shift] / (2 * tooth - 1)
        for tooth in range(1, COMB_TEETH + 1)
        for shift in range(1 - tooth, tooth)
    )
    preference = periods * np.exp(-0.5 * (periods / LIKELIEST_PERIOD) ** 2)
    period = int(periods[np.argmax(comb * preference)])
    return _refine(acf, period)


def _refine(acf: Array, period: int) -> float:
    """A fractional period, fitted to where the peak under each tooth of the comb lies."""
    teeth = np.arange(1, COMB_TEETH + 1)
    peaks = [t * period + 1 - t + np.argmax(acf[t * period + 1 - t : t * period + t]) for t in teeth]
    return float(teeth @ peaks / (teeth @ teeth))


def track_beats(onsets: Array, period: float, tightness: float) -> Array:
    """The frames of the beats, by dynamic programming.

    Args:
        onsets: The onset function, with one value for each frame.
        period: The expected beat period, in frames.
        tightness: The weight of a steady period against that of strong onsets.
    """
    offsets = np.arange(-int(period), int(period) + 1)
    bell = np.exp(-0.5 * (offsets * 32 / period) ** 2)
    strength = np.convolve(onsets / (onsets.std() + 1e-12), bell)[int(period) :][: len(onsets)]
    gaps = np.arange(max(round(period / 2), 1), round(2 * period) + 1)
    return _best_path(strength, int(gaps[0]), -tightness * np.log(gaps / period) ** 2, max(round(period), 1))


@kernel("int64[::1](float64[::1], int64, float64[::1], int64)")
def _best_path(strength: Array, shortest: int, reward: Array, period: int) -> Array:
    """Ellis's recursion. ``reward[i]`` is for a gap of ``shortest + i`` frames."""
    n = len(strength)
    total, previous = np.empty(n), np.empty(n, np.int64)
    for frame in range(n):
        best, source = (0.0 if frame < period else -np.inf), -1
        for i in range(min(len(reward), frame - shortest + 1)):
            value = total[frame - shortest - i] + reward[i]
            if value > best:
                best, source = value, frame - shortest - i
        total[frame], previous[frame] = strength[frame] + best, source
    frame = n - 1
    for other in range(max(n - period, 0), n):
        if total[other] > total[frame]:
            frame = other
    path, first = np.empty(n, np.int64), n
    while frame >= 0:
        first -= 1
        path[first], frame = frame, previous[frame]
    return path[first:]
