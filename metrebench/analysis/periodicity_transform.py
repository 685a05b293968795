"""The Periodicity Transform of Sethares and Staley, as section 4 of Flannick, Hall and Kelly gives it.

Signals run along the last axis, and periods are in samples.
"""

import numpy as np

from metrebench.analysis.jit import kernel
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
    residuals = np.array(x, dtype=float, order="C").reshape(-1, x.shape[-1])
    shares = np.zeros((len(residuals), longest + 1))
    for residual, row in zip(residuals, shares, strict=True):
        if residual.any():
            _decompose(residual, threshold, beyond_chance, row)
    return shares.reshape(*x.shape[:-1], -1)


@kernel("void(float64[::1], float64, boolean, float64[::1])")
def _decompose(residual: Array, threshold: float, beyond_chance: bool, shares: Array) -> None:
    """`small_to_large` of one signal, with `project` written out."""
    n, total, left = len(residual), np.sum(residual**2), 1.0
    # The p-periodic signals are a sum of orthogonal parts, one for each divisor of p. This holds the
    # dimension of each part that has not been subtracted, and `free` that of the whole residual.
    dimensions, free = np.arange(len(shares)), n
    for period in range(1, len(shares)):
        for multiple in range(2 * period, len(shares), period):
            dimensions[multiple] -= dimensions[period]
    for period in range(2, min(len(shares), n + 1)):
        cycle, share, new = np.zeros(period), 0.0, 0
        for start in range(0, n, period):
            for i in range(min(period, n - start)):
                cycle[i] += residual[start + i]
        repeats, rest = n // period, n % period
        for i in range(period):
            count = repeats + (i < rest)
            cycle[i] /= count
            share += count * cycle[i] ** 2 / total
            if period % (i + 1) == 0:
                new += dimensions[i + 1]
        chance = (left - share) * new / max(free - new, 1) if beyond_chance else 0.0
        if share - chance > threshold:
            shares[period], left, free = share - chance, left - share, free - new
            for i in range(n):
                residual[i] -= cycle[i % period]
            for divisor in range(1, period + 1):
                if period % divisor == 0:
                    dimensions[divisor] = 0


def dft(x: Array) -> Array:
    """Section 3.1: the coefficients F[0] to F[N/2]. The others are their conjugates."""
    return np.fft.rfft(x, norm="forward")
