"""Spectrograms to frame features: the frame network's input, and the curves that `bar_features` averages.

Every level is relative to the mean level of the window, so that loudness and equalisation matter little.
A trained model depends on every constant here. Those named ``*_SCALE`` only bring a feature's values to
roughly unit size.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.detectors.fusion.spectrograms import (
    FRAME_RATE,
    LOWEST_PITCH,
    N_BANDS,
    N_PITCHES,
    Spectrograms,
)
from metrebench.metre import Array

# Before the logarithm, each band is divided by this power of its own mean, and multiplied by a gain.
BAND_WHITENING, BAND_GAIN = 0.7, 6.0
PITCH_WHITENING, PITCH_GAIN = 0.25, 2.0
WHITENING_FLOOR = 0.03  # keeps an empty band from being amplified without limit

PATCH_BANDS, PATCH_STRIDE = 8, 4  # bands in a patch, and from one patch to the next
PATCH_LOOK_AHEAD = 3  # frames: the later level in a patch shows whether an onset is sustained
N_PATCHES = (N_BANDS - PATCH_BANDS) // PATCH_STRIDE + 1
PATCH_SIZE = 5 * PATCH_BANDS  # three levels and two fluxes for each band
N_FLUX_GROUPS, N_TIMBRE_GROUPS = 8, 16  # of neighbouring bands

PEAK_REACH = 3  # semitones on each side, above whose mean a pitch must stand to count as a note
BASS_TOP, BASS_FADE = 54, 2.5  # the MIDI note around which the bass fades out, and over how many semitones
CHANGE_SPANS = (3, 8, 16, 32)  # steps before and after, between which harmonic change is measured
CHANGE_FLOOR = 0.1  # a chroma vector that is much shorter than this counts as silence
HEIGHT_FLOOR = 0.5  # draws the mean height of faint note onsets towards the middle
N_OCTAVES = N_PITCHES // 12
N_TONAL = 2 * N_OCTAVES + 2 + 3 * len(CHANGE_SPANS)
N_PITCH_CHANNELS = 2

WEAKEST_ONSET, STRONG_ONSETS = (
    0.25,
    0.99,
)  # a share of a strong onset's flux, and the quantile that gives that

FLUX_SCALE, NOTE_SCALE, NOTE_ONSET_SCALE, HEIGHT_SCALE, CHANGE_SCALE = 3, 4, 12, 2, 2
TONAL_MEAN = np.float32(0.5)


class FrameFeatures(NamedTuple):
    """The features of one window. ``flux`` has a row for each frame, and the others one for each step.

    The first three are the input of the frame network.

    Attributes:
        patches: (steps, `N_PATCHES`, `PATCH_SIZE`) the levels and spectral flux of neighbouring bands.
        tonal: (steps, `N_TONAL`) notes and note onsets summed by octave, and harmonic change.
        pitch_map: (steps, `N_PITCHES`, `N_PITCH_CHANNELS`) each semitone's level, and its entry in ``notes``.
        flux: the spectral flux in `N_FLUX_GROUPS` groups of bands.
        timbre: the level in `N_TIMBRE_GROUPS` groups of bands.
        notes: how far each semitone stands above its neighbours.
        note_onsets: how much each of those notes has just risen.
        chroma: the twelve pitch classes of the bass, followed by the twelve of the treble.
    """

    patches: Array
    tonal: Array
    pitch_map: Array
    flux: Array
    timbre: Array
    notes: Array
    note_onsets: Array
    chroma: Array


def frame_features(spectrograms: Spectrograms) -> FrameFeatures:
    """Compute all the features of one window."""
    levels = _log_levels(spectrograms.bands, BAND_WHITENING, BAND_GAIN)
    flux = np.maximum(levels - shifted(levels, -1), 0)
    centred = levels - levels.mean(axis=0)

    peak_filter, chroma_filter = _pitch_filters()
    pitches = _log_levels(spectrograms.pitches, PITCH_WHITENING, PITCH_GAIN)
    notes = np.maximum(pitches @ peak_filter, 0)
    note_onsets = np.minimum(np.maximum(shifted(pitches, 1) - shifted(pitches, -1), 0), shifted(notes, 1))
    chroma = (notes * pitches) @ chroma_filter
    return FrameFeatures(
        _patches(centred, flux),
        _tonal(notes, note_onsets, chroma),
        np.stack([pitches, notes], axis=2),
        _group_means(flux, N_FLUX_GROUPS),
        _group_means(centred[1::2], N_TIMBRE_GROUPS),
        notes,
        note_onsets,
        chroma,
    )


def onsets(flux: Array) -> Array:
    """The clear peaks of the spectral flux: a row with the time in seconds and the strength of each."""
    before, after = shifted(flux, -1), shifted(flux, 1)
    peaks = (flux >= before) & (flux > after) & (flux > WEAKEST_ONSET * np.quantile(flux, STRONG_ONSETS))
    frames = np.arange(len(flux)) + (after - before) / (before + flux + after + 1e-9)
    return np.column_stack([frames / FRAME_RATE, flux])[peaks]


def are_struck(times: Array, onsets: Array, tolerance: float) -> Array:
    """Whether there is one of the `onsets` within ``tolerance`` seconds of each time."""
    return np.searchsorted(onsets[:, 0], times + tolerance) > np.searchsorted(onsets[:, 0], times - tolerance)


def shifted(values: Array, by: int) -> Array:
    """``values`` with row t + ``by`` in the place of row t. The first or last row fills the gap."""
    return values[np.clip(np.arange(len(values)) + by, 0, len(values) - 1)]


def unit_rows(rows: Array, floor: float = 1e-3) -> Array:
    """Each row scaled to length 1, except that a row much shorter than ``floor`` stays short."""
    return rows / np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(floor**2))[:, None]


def running_sums(values: Array) -> Array:
    """An array with one more row than ``values``, in which row t is the sum of the rows before t."""
    sums = np.zeros((len(values) + 1, values.shape[1]), np.float32)
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _log_levels(magnitudes: Array, whitening: float, gain: float) -> Array:
    """Log magnitudes. With a ``whitening`` of 1, every band would have the same mean level."""
    means = magnitudes.mean(axis=0)
    overall = means.mean() + 1e-12
    return np.log1p(magnitudes * (gain / (overall * ((means / overall) ** whitening + WHITENING_FLOOR))))


def _patches(levels: Array, flux: Array) -> Array:
    """For each step, the levels before, in and after it and the flux of its two frames, cut into patches."""
    channels = [
        shifted(levels, -1)[::2],
        levels[1::2],
        shifted(levels, PATCH_LOOK_AHEAD)[::2],
        FLUX_SCALE * flux[::2],
        FLUX_SCALE * flux[1::2],
    ]
    interleaved = np.stack(channels, axis=2).reshape(len(levels) // 2, -1)
    return sliding_window_view(interleaved, PATCH_SIZE, axis=1)[:, :: PATCH_STRIDE * len(channels)].copy()


def _tonal(notes: Array, note_onsets: Array, chroma: Array) -> Array:
    height = np.linspace(-1, 1, N_PITCHES, dtype=np.float32)
    changes = [change for part in (chroma[:, :12], chroma[:, 12:], notes) for change in _changes(part)]
    columns = [
        NOTE_SCALE * _group_means(notes, N_OCTAVES),
        NOTE_ONSET_SCALE * _group_means(note_onsets, N_OCTAVES),
        HEIGHT_SCALE * (note_onsets @ height) / (note_onsets.sum(axis=1) + HEIGHT_FLOOR),
        note_onsets.max(axis=1),
        *(CHANGE_SCALE * change for change in changes),
    ]
    return np.column_stack(columns) - TONAL_MEAN


def _changes(values: Array) -> list[Array]:
    """For each of `CHANGE_SPANS`, the distance between the mean rows before and after each step."""
    sums, distances = running_sums(values), []
    for span in CHANGE_SPANS:
        before = unit_rows(sums - shifted(sums, -span), CHANGE_FLOOR)
        change = unit_rows(shifted(sums, span) - sums, CHANGE_FLOOR) - before
        distances.append(np.sqrt(np.einsum("ij,ij->i", change, change))[:-1])
    return distances


@functools.cache
def _pitch_filters() -> tuple[Array, Array]:
    """One matrix that subtracts from each semitone the mean of its neighbours, and one that sums chroma."""
    index = np.arange(N_PITCHES)
    near = np.abs(index[:, None] - index) <= PEAK_REACH
    classes = np.eye(12)[(index + LOWEST_PITCH) % 12]
    bass = 1 / (1 + np.exp((index[:, None] + LOWEST_PITCH - BASS_TOP) / BASS_FADE))
    peaks, chroma = np.eye(N_PITCHES) - near / near.sum(axis=0), [classes * bass, classes * (1 - bass)]
    return peaks.astype(np.float32), np.hstack(chroma, dtype=np.float32)


def _group_means(values: Array, groups: int) -> Array:
    """Means over equal groups of neighbouring columns."""
    size = values.shape[1] // groups
    return values @ np.repeat(np.eye(groups, dtype=np.float32) / size, size, axis=0)
