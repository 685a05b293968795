"""The multi-resolution audio similarity matrix (ASM) of Gainza and Coyle (2007). Lengths are in frames."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len, rfft, rfftfreq

from metrebench.analysis.jit import kernel
from metrebench.analysis.spectrum import hann
from metrebench.metre import Array

FRAMES_PER_BEAT = 64


def spectrogram(samples: Array, sr: int, tempo: float) -> tuple[Array, Array]:
    """Eq. 1: (frames, bins 1 to N/2) with frames of 1/32 beat every 1/64, and each bin's frequency in Hz.

    The hop is not a whole number of samples, so each frame's position is rounded and bars do not drift.
    """
    hop = 60 / tempo * sr / FRAMES_PER_BEAT
    length = round(2 * hop)
    starts = np.round(np.arange(0, len(samples) - length, hop)).astype(int)
    size = next_fast_len(length, real=True)
    frames = sliding_window_view(samples, length)[starts] * hann(length)
    return np.abs(rfft(frames, size, overwrite_x=True)[:, 1:]), rfftfreq(size, 1 / sr)[1:]


def reference_matrix(frames: Array) -> Array:
    """Eq. 3 for every pair of frames. Only plots need it whole."""
    power = np.square(frames).sum(axis=1)
    return np.maximum(power[:, None] + power - 2 * frames @ frames.T, 0)


def bar_distances(frames: Array, shortest: int, longest: int, *, anacrusis: bool) -> Array:
    """Eq. 3 to 5: SM by bar length and anacrusis, both in frames.

    It is infinite for a length outside the range, for an anacrusis of more than the bar less one beat,
    and wherever two whole bars do not fit.
    """
    sums, weights = np.zeros((2, longest + 1, max(longest - FRAMES_PER_BEAT, 0) + 1 if anacrusis else 1))
    _add_segments(np.ascontiguousarray(frames.T, np.float32), shortest, sums, weights)
    return np.divide(sums, weights, out=np.full_like(sums, np.inf), where=weights > 0)


@kernel("void(float32[:, ::1], int64, float64[:, ::1], float64[:, ::1])")
def _add_segments(bins: Array, shortest: int, sums: Array, weights: Array) -> None:
    """The numerator and denominator of Eq. 5, holding one diagonal of the ASM at a time."""
    n = bins.shape[1]
    diagonal, running = np.empty(n, np.float32), np.zeros(n + 1)
    for lag in range(shortest, n):
        length, computed = n - lag, False
        for bar in range(shortest, min(len(sums) - 1, lag, n // 2) + 1):
            if lag % bar:
                continue
            if not computed:
                computed = True
                diagonal[:length] = 0
                for k in range(len(bins)):
                    early, late = bins[k, :length], bins[k, lag:]
                    for i in range(length):
                        diagonal[i] += (early[i] - late[i]) * (early[i] - late[i])
                for i in range(length):
                    running[i + 1] = running[i] + np.float64(diagonal[i]) ** 2
            for offset in range(min(sums.shape[1] - 1, bar - FRAMES_PER_BEAT, n - 2 * bar, length - 1) + 1):
                for start in range(offset, length, bar):
                    size = min(bar, length - start)  # Bar for a complete segment, r for the incomplete one
                    sums[bar, offset] += np.sqrt(size * (running[start + size] - running[start]))
                weights[bar, offset] += length - offset
