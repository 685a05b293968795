"""Short-time spectra. Frame ``m`` is centred on sample ``m * hop_length``."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from metrebench.metre import Array

_BLOCK_FRAMES = 512  # small enough to stay in the processor's cache


class Samples(Protocol):
    """Audio that can be read in slices: an array, or a long recording in a temporary file."""

    def __len__(self) -> int: ...
    def __getitem__(self, which: slice, /) -> Array: ...


def hann(length: int) -> Array:
    """The periodic Hann window."""
    return np.hanning(length + 1)[:-1].astype(np.float32)


def stft_blocks(samples: Samples, frame_length: int, hop_length: int) -> Iterator[Array]:
    """The complex STFT as consecutive (frames, bins) blocks, so a long file is never held whole."""
    window, half = hann(frame_length), frame_length // 2
    n_frames = 1 + len(samples) // hop_length
    for first in range(0, n_frames, _BLOCK_FRAMES):
        count = min(_BLOCK_FRAMES, n_frames - first)
        start = first * hop_length - half
        chunk = np.zeros((count - 1) * hop_length + frame_length, np.float32)
        inside = samples[max(start, 0) : start + len(chunk)]
        chunk[max(-start, 0) :][: len(inside)] = inside
        yield rfft(sliding_window_view(chunk, frame_length)[::hop_length] * window, overwrite_x=True)


def moving_mean(values: Array, width: int) -> Array:
    """The centred mean over ``width`` rows, and over fewer at the two ends."""
    sums = np.concatenate([np.zeros_like(values[:1], dtype=float), np.cumsum(values, axis=0, dtype=float)])
    rows = np.arange(len(values))
    low, high = np.maximum(rows - width // 2, 0), np.minimum(rows + (width + 1) // 2, len(values))
    return ((sums[high] - sums[low]).T / (high - low)).T
