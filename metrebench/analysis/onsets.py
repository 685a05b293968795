"""The spectrogram and onset function on the grid of Gainza (2009).

The paper takes frames of 1024 samples every 512 at 44.1 kHz and keeps the bins up to 5 kHz. Frames of
256 every 128 at 11,025 Hz give the same times and frequencies for a quarter of the work.
"""

from typing import NamedTuple

import numpy as np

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
        size = np.abs(frames)
        phase = frames * (1 / np.maximum(size, 1e-12))
        expected = frames[1:-1] * phase[1:-1] * phase[:-2].conj()
        rows = slice(first, first + len(block))
        magnitudes[rows], onsets[rows] = size[2:], np.abs(frames[2:] - expected).sum(axis=1)
        history, first = frames[-2:], rows.stop
    return Spectrum(magnitudes, onsets)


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
