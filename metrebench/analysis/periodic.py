"""The Periodicity Transform of Sethares and Staley, as section 4 of Flannick, Hall and Kelly gives it.

Signals run along the last axis, and periods are in samples.
"""

import numpy as np

from metrebench.metre import Array


def norm(x: Array) -> Array:
    """Section 4.1: the root of the mean square."""
    return np.sqrt(np.square(x).mean(axis=-1))


def project(x: Array, period: int) -> Array:
    """Theorem 1: the nearest periodic signal, which holds the mean of every ``period``-th sample."""
    repeats, rest = divmod(x.shape[-1], period)
    sums = x[..., : repeats * period].reshape(*x.shape[:-1], repeats, period).sum(axis=-2, dtype=float)
    sums[..., :rest] += x[..., repeats * period :]
    cycle = sums / np.maximum(repeats + (np.arange(period) < rest), 1)
    return np.tile(cycle, repeats + 1)[..., : x.shape[-1]]


def small_to_large(x: Array, longest: int, threshold: float, *, beyond_chance: bool = False) -> Array:
    """Section 4.4: the share of each signal's energy that each period removes, indexed by period.

    Periods from 2 to ``longest`` are tried in turn, and one is subtracted if its share exceeds
    ``threshold``. Noise spreads its energy evenly over the dimensions that are left, so a period takes
    some in proportion to its length. With ``beyond_chance`` a share is counted without that part.
    """
    residual = np.array(np.atleast_2d(x), dtype=float)
    n_signals, length = residual.shape
    total = np.maximum(norm(residual) ** 2, 1e-300)
    left, shares = np.ones(n_signals), np.zeros((n_signals, longest + 1))
    # The p-periodic signals are a sum of orthogonal parts, one for each divisor of p.
    dimensions, taken = np.arange(longest + 1), np.zeros((n_signals, longest + 1), bool)
    for period in range(1, longest + 1):
        dimensions[2 * period :: period] -= dimensions[period]
    for period in range(2, longest + 1):
        divisors = np.flatnonzero(period % np.arange(1, period + 1) == 0) + 1
        projection = project(residual, period)
        share = counted = norm(projection) ** 2 / total
        if beyond_chance:
            new, free = ~taken[:, divisors] @ dimensions[divisors], length - taken @ dimensions
            counted = share - (left - share) * new / np.maximum(free - new, 1)
        kept = np.flatnonzero(counted > threshold)
        residual[kept] -= projection[kept]
        left[kept] -= share[kept]
        shares[kept, period] = counted[kept]
        taken[np.ix_(kept, divisors)] = True
    return shares.reshape(*np.shape(x)[:-1], -1)


def dft(x: Array) -> Array:
    """Section 3.1: the coefficients F[0] to F[N/2]. The others are their conjugates."""
    return np.fft.rfft(x, norm="forward")
