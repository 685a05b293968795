"""The audio matrix of Flannick, Hall and Kelly, section 2, and its resynthesis as sound.

The matrix has one row for each of 21 bands, lowest first, and one column for each frame.
"""

import numpy as np
from scipy.fft import irfft, rfftfreq

from metrebench.analysis.spectrum import hann, stft_blocks
from metrebench.metre import Array

SR = 22050
FRAME_LENGTH = 2048
HOP_LENGTH = 512
FRAME_RATE = SR / HOP_LENGTH
N_BANDS = 21
SAMPLES_PER_BEAT = 12

_FIRST_BINS = np.round(np.geomspace(2, FRAME_LENGTH // 2 + 1, N_BANDS + 1)).astype(int)
EDGES = (_FIRST_BINS - 0.5) * SR / FRAME_LENGTH  # in Hz, from 16 to 11,030
_NOISE_LENGTH = 1 << 18  # 12 s: longer than any bar, so the noise adds no period of its own


def audio_matrix(samples: Array) -> Array:
    """The energy in each band of mono audio at 22,050 Hz, with shape (21, frames).

    A band's energy is the root of its summed squared magnitudes. There are `FRAME_RATE` frames a second.

    >>> audio_matrix(np.zeros(22050, np.float32)).shape
    (21, 44)
    """
    power = [
        np.add.reduceat(np.square(np.abs(block)), _FIRST_BINS[:-1], axis=1)
        for block in stft_blocks(samples, FRAME_LENGTH, HOP_LENGTH)
    ]
    return np.sqrt(np.concatenate(power).T)


def per_beat(matrix: Array, beats: Array) -> Array:
    """Section 5.2: the matrix with 12 columns from each beat, in seconds, to the next.

    Each new column is the mean over its stretch of time, so that no short burst falls between two.
    """
    steps = np.arange((len(beats) - 1) * SAMPLES_PER_BEAT + 1) / SAMPLES_PER_BEAT
    bounds = np.interp(steps, np.arange(len(beats)), beats) * FRAME_RATE
    frames = np.arange(matrix.shape[1] + 1) - 0.5
    areas = [np.interp(bounds, frames, np.append(0, np.cumsum(row, dtype=float))) for row in matrix]
    return np.diff(areas) / np.diff(bounds)


def resynthesise(matrix: Array, *, seed: int = 0) -> Array:
    """Section 5: turn an `audio_matrix` back into audio at 22,050 Hz.

    White noise, drawn from ``seed``, is filtered into each band and follows that band's energy.

    >>> noise = resynthesise(audio_matrix(samples))
    """
    rng = np.random.default_rng(seed)
    frequencies = rfftfreq(_NOISE_LENGTH, 1 / SR)
    white = np.exp(2j * np.pi * rng.random(len(frequencies)))
    unit_energy = np.sqrt(np.square(hann(FRAME_LENGTH)).sum() * FRAME_LENGTH / 2)
    centres = np.arange(matrix.shape[1]) * HOP_LENGTH
    samples = np.zeros(centres[-1], np.float32)
    for energy, low, high in zip(matrix, EDGES[:-1], EDGES[1:], strict=True):
        noise = irfft(white * ((frequencies >= low) & (frequencies < high)))
        noise /= noise.std() * unit_energy
        for start in range(0, len(samples), _NOISE_LENGTH):
            part = samples[start : start + _NOISE_LENGTH]
            part += noise[: len(part)] * np.interp(start + np.arange(len(part)), centres, energy)
    return samples
