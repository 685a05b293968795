"""Several candidate pulses at once, from the fastest subdivision to the slowest beat. Units are frames."""

import numpy as np

from metrebench.analysis.onsets import FRAME_RATE
from metrebench.metre import Array

FASTEST, SLOWEST = 0.125 * FRAME_RATE, 1.35 * FRAME_RATE
_PERIODS = np.geomspace(FASTEST, SLOWEST, 1200)
_TEETH = np.arange(1, 33)
_REACH = 2.5 * FRAME_RATE  # lags count for less the further they are, because tempo drifts
_APART = 0.07


def salience(acf: Array, periods: Array) -> Array:
    """How much higher the autocorrelation is on each period's multiples than around them."""
    lags = periods[:, None] * _TEETH
    weights = np.exp(-lags / _REACH) * (lags < 0.75 * len(acf))
    frames = np.arange(len(acf))
    return (np.interp(lags, frames, acf) * weights).sum(axis=1) / np.sqrt((weights**2).sum(axis=1) + 1e-9)


def candidate_periods(acf: Array, count: int) -> Array:
    """The ``count`` most salient distinct periods, most salient first."""
    strength = salience(acf, _PERIODS)
    is_peak = np.r_[False, (strength[1:-1] > strength[:-2]) & (strength[1:-1] >= strength[2:]), False]
    remaining = np.where(is_peak, strength, strength - 1e3)
    picks = []
    for _ in range(count):
        picks.append(best := int(np.argmax(remaining)))
        remaining[np.abs(np.log(_PERIODS / _PERIODS[best])) < _APART] = -np.inf
    return _PERIODS[picks]
