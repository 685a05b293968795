"""The spectrogram and onset function on the grid of Gainza (2009).

The paper takes frames of 1024 samples every 512 at 44.1 kHz and keeps the bins up to 5 kHz. Frames of
256 every 128 at 11,025 Hz give the same times and frequencies for a quarter of the work.
"""

from typing import NamedTuple

import numpy as np

from metrebench.analysis.jit import kernel
from metrebench.analysis.spectrum import Samples, moving_mean, stft_blocks
from metrebench.metre import Array

SR = 11025
FRAME_LENGTH = 256
HOP_LENGTH = 128
FRAME_RATE = SR / HOP_LENGTH
N_BINS = 5000 * FRAME_LENGTH // SR
_BLOCK_FRAMES = 1 << 14  # taken at a time, so that a long spectrogram is never copied whole


class Spectrum(NamedTuple):
    """``magnitudes`` is (frames, bins 1 to S); ``onsets`` has one value a frame."""

    magnitudes: Array
    onsets: Array


def spectrum(samples: Samples) -> Spectrum:
    """Eq. 1, and the complex-domain onset function, of audio at 11,025 Hz.

    The onset function sums each bin's distance from what a steady partial would have given: the last
    magnitude, and the last phase advanced by its last step (Bello, Duxbury, Davies and Sandler, 2004).
    """
    n_frames = 1 + len(samples) // HOP_LENGTH
    magnitudes, onsets = np.empty((n_frames, N_BINS), np.float32), np.empty(n_frames)
    history, first = np.zeros((2, N_BINS), np.complex64), 0
    for block in stft_blocks(samples, FRAME_LENGTH, HOP_LENGTH):
        frames = np.concatenate([history, block[:, 1 : N_BINS + 1]])
        rows = slice(first, first + len(block))
        _add_block(
            np.ascontiguousarray(frames.real),
            np.ascontiguousarray(frames.imag),
            magnitudes[rows],
            onsets[rows],
        )
        history, first = frames[-2:], rows.stop
    return Spectrum(magnitudes, onsets)


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f8[::1])")
def _add_block(real: Array, imaginary: Array, magnitudes: Array, onsets: Array) -> None:
    """Fill in the last two arguments from the spectra of their frames and of the two frames before."""
    bins = real.shape[1]
    size, cosine, sine = (
        np.empty(bins, np.float32),
        np.zeros((3, bins), np.float32),
        np.zeros((3, bins), np.float32),
    )
    for frame in range(len(real)):
        x, y, now = real[frame], imaginary[frame], frame % 3
        for k in range(bins):
            size[k] = np.sqrt(x[k] * x[k] + y[k] * y[k])
            scale = np.float32(1) / max(size[k], np.float32(1e-12))
            cosine[now, k], sine[now, k] = x[k] * scale, y[k] * scale
        if frame < 2:
            continue
        c1, s1, c2, s2 = cosine[now - 1], sine[now - 1], cosine[now - 2], sine[now - 2]
        x1, y1, total = real[frame - 1], imaginary[frame - 1], np.float32(0)
        for k in range(bins):
            c, s = c1[k] * c2[k] + s1[k] * s2[k], s1[k] * c2[k] - c1[k] * s2[k]  # the last step of the phase
            dx, dy = x[k] - (x1[k] * c - y1[k] * s), y[k] - (x1[k] * s + y1[k] * c)
            total += np.sqrt(dx * dx + dy * dy)
            magnitudes[frame - 2, k] = size[k]
        onsets[frame - 2] = total


def above_local_mean(onsets: Array) -> Array:
    """The onset function less its mean over 0.2 s, half-wave rectified (Davies and Plumbley, 2007)."""
    return np.maximum(onsets - moving_mean(onsets, 17), 0)


def is_featureless(magnitudes: Array) -> bool:
    """Whether a spectrogram is steady noise or a steady tone: no band rises and falls as notes do.

    A band of noise fluctuates, but frames that do not overlap are uncorrelated, whatever its colour.
    """
    edges = np.array([1, 3, 6, 10, 16, 26, 42, 70])  # the first bin of each band
    blocks = np.split(magnitudes, range(_BLOCK_FRAMES, len(magnitudes), _BLOCK_FRAMES))
    energy = np.concatenate([np.add.reduceat(np.square(block), edges, axis=1) for block in blocks])
    level = np.log(energy + 1e-3 * energy.mean(axis=0).max() + 1e-20)
    edge = min(len(level) // 8, int(FRAME_RATE))  # a fade at either end is not a note
    motion = (level - moving_mean(level, int(FRAME_RATE)))[edge : len(level) - edge]
    variance = np.square(motion).mean(axis=0)
    persistence = (motion[3:] * motion[:-3]).mean(axis=0) / (variance + 0.005)
    # Clicks are too short to persist, but they vary a wide band's level far more than noise does.
    has_clicks = variance[4:].max() > 0.6
    return bool(np.abs(persistence).max() < 0.06 + 3 / np.sqrt(len(motion)) and not has_clicks)
