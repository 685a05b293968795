"""Banded dynamic time warping between beats: Eq. 2 to 5 of Gainza (2009).

All three distances between frames ``a`` and ``b`` can be written ``u[a] + v[b] - A[a] · B[b]``, so
one compiled kernel, whose inner loop is a dot product over bins, serves them all.
"""

from typing import NamedTuple

import numpy as np

from metrebench.analysis.jit import kernel
from metrebench.metre import Array

KL_FLOOR = 1e-6  # of the largest magnitude
_LANES = 32  # bins are padded to a multiple of this, so the vector loop has no remainder


class Distance(NamedTuple):
    """The four terms of ``u[a] + v[b] - A[a] · B[b]``."""

    u: Array
    v: Array
    A: Array
    B: Array


def _padded(frames: Array) -> Array:
    return np.pad(frames.astype(np.float32, copy=False), ((0, 0), (0, -frames.shape[1] % _LANES)))


def euclidean(magnitudes: Array) -> Distance:
    """Eq. 2: the squared Euclidean distance."""
    frames = _padded(magnitudes)
    energy = np.einsum("ij,ij->i", frames, frames)
    frames *= np.sqrt(2, dtype=np.float32)
    return Distance(energy, energy, frames, frames)


def cosine(magnitudes: Array) -> Distance:
    """Eq. 3, as the ordinary cosine distance. A silent frame is at distance 1 from everything."""
    frames = _padded(magnitudes)
    frames /= np.maximum(np.sqrt(np.einsum("ij,ij->i", frames, frames)), 1e-12)[:, None]
    half = np.full(len(frames), 0.5, np.float32)
    return Distance(half, half, frames, frames)


def kullback_leibler(magnitudes: Array) -> Distance:
    """Eq. 4, over the kept bins, with magnitudes floored so that it is defined."""
    floored = np.maximum(magnitudes, max(KL_FLOOR * float(magnitudes.max()), 1e-20))
    frames, logs = _padded(floored), _padded(np.log(floored))
    return Distance(np.einsum("ij,ij->i", frames, logs), np.zeros(len(frames), np.float32), frames, logs)


def warp_costs(distance: Distance, bounds: Array, xs: Array, ys: Array, band: int) -> Array:
    """Eq. 5: the cost of the best path between beats ``xs[i]`` and ``ys[i]``, for every ``i``.

    Beat ``x`` is frames ``bounds[x]`` to ``bounds[x + 1] - 1``, and none may be empty. Frames more than
    ``band`` apart are not compared, unless the far corner could not be reached otherwise.
    """
    bounds, xs, ys = (np.array(index, np.int64) for index in (bounds, xs, ys))
    return _warp(*distance, bounds, xs, ys, band)


@kernel("f8[::1](f4[::1], f4[::1], f4[:, ::1], f4[:, ::1], i8[::1], i8[::1], i8[::1], i8)")
def _warp(u: Array, v: Array, A: Array, B: Array, bounds: Array, xs: Array, ys: Array, band: int) -> Array:
    longest = 0
    for x in range(len(bounds) - 1):
        longest = max(longest, bounds[x + 1] - bounds[x])
    above, row = np.empty(longest + 2), np.empty(longest + 2)  # column j is stored at j + 1
    costs, dots = np.empty(len(xs)), np.empty((2, longest + 4), np.float32)
    last_a, last_b = len(A) - 1, len(B) - 1
    for pair in range(len(xs)):
        x0, y0 = bounds[xs[pair]], bounds[ys[pair]]
        lx, ly = bounds[xs[pair] + 1] - x0, bounds[ys[pair] + 1] - y0
        width = max(band, abs(lx - ly))
        above[:] = np.inf
        above[0] = 0.0
        for i in range(lx):
            low, high = max(i - width, 0), min(i + width + 1, ly)
            a = x0 + i
            if i % 2 == 0:
                # Two rows by four columns at a time, so that each frame that is loaded serves several sums.
                a0, a1 = A[a], A[min(a + 1, last_a)]
                for j in range(low, min(high + 1, ly), 4):
                    b = y0 + j
                    b0, b1, b2, b3 = B[b], B[min(b + 1, last_b)], B[min(b + 2, last_b)], B[min(b + 3, last_b)]
                    p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = np.float32(0)
                    for k in range(A.shape[1]):
                        p0, p1, p2, p3 = (
                            p0 + a0[k] * b0[k],
                            p1 + a0[k] * b1[k],
                            p2 + a0[k] * b2[k],
                            p3 + a0[k] * b3[k],
                        )
                        q0, q1, q2, q3 = (
                            q0 + a1[k] * b0[k],
                            q1 + a1[k] * b1[k],
                            q2 + a1[k] * b2[k],
                            q3 + a1[k] * b3[k],
                        )
                    dots[0, j], dots[0, j + 1], dots[0, j + 2], dots[0, j + 3] = p0, p1, p2, p3
                    dots[1, j], dots[1, j + 1], dots[1, j + 2], dots[1, j + 3] = q0, q1, q2, q3
            left = row[low] = np.inf
            for j in range(low, high):
                left = row[j + 1] = u[a] + v[y0 + j] - dots[i % 2, j] + min(above[j], above[j + 1], left)
            row[high + 1] = np.inf
            above, row = row, above
        costs[pair] = above[ly]
    return costs
