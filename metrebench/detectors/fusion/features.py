"""What happens from moment to moment in a window: the first network's input, and curves for the second.

Levels are relative to the window's own, so neither loudness nor equalisation matters much.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.detectors.fusion.spectrograms import LOWEST_PITCH, N_BANDS, N_PITCHES, Spectra
from metrebench.metre import Array

PATCH_BANDS, PATCH_STRIDE = 8, 4
N_PATCHES = (N_BANDS - PATCH_BANDS) // PATCH_STRIDE + 1
PATCH_SIZE = 5 * PATCH_BANDS
CHANGE_STEPS = (3, 8, 16, 32)  # how far each way a change of harmony is measured
N_TONAL = 2 * (N_PITCHES // 12) + 2 + 3 * len(CHANGE_STEPS)
BASS_TOP = 54  # the MIDI note around which the bass fades out


class Frames(NamedTuple):
    """Arrays with a row for each step, but for ``attacks``, which has one for each frame.

    Attributes:
        patches: (steps, `N_PATCHES`, `PATCH_SIZE`) neighbouring bands' levels and rises.
        tonal: (steps, `N_TONAL`) notes and new notes by octave, and changes of harmony.
        attacks: the rise in eight groups of bands.
        timbre: the level in sixteen.
        notes, new_notes: by semitone.
        chroma: twelve pitch classes of the bass, then twelve of the rest.
    """

    patches: Array
    tonal: Array
    attacks: Array
    timbre: Array
    notes: Array
    new_notes: Array
    chroma: Array


def _levels(magnitudes: Array, evenness: float, gain: float) -> Array:
    """Log magnitudes. With an ``evenness`` of 1, every band would be as loud as the next."""
    means = magnitudes.mean(axis=0)
    overall = means.mean() + 1e-12
    return np.log1p(magnitudes * (gain / (overall * ((means / overall) ** evenness + 0.03))))


def shifted(values: Array, by: int) -> Array:
    """Row t holds row t + ``by``, and the ends are repeated."""
    return values[np.clip(np.arange(len(values)) + by, 0, len(values) - 1)]


def unit(rows: Array, floor: float = 1e-3) -> Array:
    """Rows scaled to length 1, but for those much shorter than ``floor``."""
    return rows / np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(floor**2))[:, None]


def running_sums(values: Array) -> Array:
    """Row t is the sum of the rows before t."""
    sums = np.zeros((len(values) + 1, values.shape[1]), np.float32)
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _changes(values: Array) -> list[Array]:
    """How unlike the past the future is, at each of `CHANGE_STEPS`."""
    sums = running_sums(values)
    pairs = ((unit(sums - shifted(sums, -n), 0.1), unit(shifted(sums, n) - sums, 0.1)) for n in CHANGE_STEPS)
    return [np.sqrt(np.einsum("ij,ij->i", after - before, after - before))[:-1] for before, after in pairs]


@functools.cache
def _pitch_maps() -> tuple[Array, Array]:
    """Matrices that keep what stands above its neighbouring semitones, and that fold it into chroma."""
    index = np.arange(N_PITCHES)
    near = np.abs(index[:, None] - index) <= 3
    classes = np.eye(12)[(index + LOWEST_PITCH) % 12]
    bass = 1 / (1 + np.exp((index[:, None] + LOWEST_PITCH - BASS_TOP) / 2.5))
    peaks, chroma = np.eye(N_PITCHES) - near / near.sum(axis=0), [classes * bass, classes * (1 - bass)]
    return peaks.astype(np.float32), np.hstack(chroma, dtype=np.float32)


def _grouped(values: Array, groups: int) -> Array:
    """Means over equal groups of neighbouring columns."""
    size = values.shape[1] // groups
    return values @ np.repeat(np.eye(groups, dtype=np.float32) / size, size, axis=0)


def describe(spectra: Spectra) -> Frames:
    bands = _levels(spectra.bands, 0.7, 6.0)
    rise = np.maximum(bands - shifted(bands, -1), 0)
    centred = bands - bands.mean(axis=0)
    layers = [
        shifted(centred, -1)[::2],
        centred[1::2],
        shifted(centred, 3)[::2],
        3 * rise[::2],
        3 * rise[1::2],
    ]
    flat = np.stack(layers, axis=2).reshape(spectra.steps, -1)
    patches = sliding_window_view(flat, PATCH_SIZE, axis=1)[:, :: PATCH_STRIDE * len(layers)]

    peaks, folding = _pitch_maps()
    pitches = _levels(spectra.pitches, 0.25, 2.0)
    notes = np.maximum(pitches @ peaks, 0)
    before = shifted(pitches, -1)
    new_notes = np.minimum(np.maximum(shifted(pitches, 1) - before, 0), shifted(notes, 1))
    chroma = (notes * pitches) @ folding
    height = np.linspace(-1, 1, N_PITCHES, dtype=np.float32)
    columns = [
        4 * _grouped(notes, N_PITCHES // 12),
        12 * _grouped(new_notes, N_PITCHES // 12),
        2 * (new_notes @ height) / (new_notes.sum(axis=1) + 0.5),
        new_notes.max(axis=1),
        *(2 * change for part in (chroma[:, :12], chroma[:, 12:], notes) for change in _changes(part)),
    ]
    tonal = np.column_stack(columns) - np.float32(0.5)
    return Frames(
        patches.copy(), tonal, _grouped(rise, 8), _grouped(centred[1::2], 16), notes, new_notes, chroma
    )
