"""Frame by frame descriptions of what marks a bar: onsets, accents, harmony, bass and timbre.

Everything is on the grid of `metrebench.analysis.onsets`, and is relative to the excerpt's own level.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from metrebench.analysis import onsets
from metrebench.analysis.onsets import FRAME_RATE, HOP_LENGTH, SR
from metrebench.analysis.spectrum import moving_mean, stft_blocks
from metrebench.metre import Array

ACCENTS = (
    *("complex_onset", "flux", "bass_flux", "low_flux", "middle_flux", "high_flux", "energy_rise"),
    *("note", "long_note", "note_after_gap"),
    *("quick_harmonic_change", "slow_harmonic_change", "bass_change", "new_pitches"),
    *("loudness", "height", "leap"),
)
LOWEST_PITCH, N_PITCHES = 28, 72  # MIDI; six octaves from the bass guitar's E
_BASS_PITCHES = 28
_BAND_EDGES = np.array([0, 22, 32, 43, 55, 67, 76])  # semitones above the lowest pitch


class Descriptors(NamedTuple):
    """Arrays of (frames, features). The columns of ``accents`` are named by `ACCENTS`."""

    accents: Array
    pitches: Array
    chroma: Array
    bass: Array
    pitch_flux: Array
    band_flux: Array
    timbre: Array


@functools.cache
def _semitone_filters(frame_length: int, n_pitches: int) -> Array:
    """Triangles on each semitone, never narrower than one bin."""
    bins = np.arange(frame_length // 2 + 1)[:, None]
    centres = 440 * 2 ** ((LOWEST_PITCH + np.arange(n_pitches) - 69) / 12) * frame_length / SR
    return np.maximum(1 - np.abs(bins - centres) / np.maximum(0.06 * centres, 1), 0).astype(np.float32)


def _semitones(samples: Array, frame_length: int, hop_length: int, n_pitches: int) -> Array:
    filters = _semitone_filters(frame_length, n_pitches)
    magnitudes = np.concatenate(
        [np.abs(block) @ filters for block in stft_blocks(samples, frame_length, hop_length)]
    )
    return magnitudes / (magnitudes.mean() + 1e-12)


def _rise(levels: Array, lag: int = 3) -> Array:
    """How far each band is above its neighbourhood a moment before, which ignores vibrato."""
    before = levels.copy()
    np.maximum(before[:, 1:], levels[:, :-1], out=before[:, 1:])
    np.maximum(before[:, :-1], levels[:, 1:], out=before[:, :-1])
    rise = np.zeros_like(levels)
    rise[: len(levels) - lag] = np.maximum(levels[lag:] - (before[:-lag] + levels[:-lag]) / 2, 0)
    return rise


def _either_side(values: Array, seconds: float) -> tuple[Array, Array]:
    """The mean over ``seconds`` before each frame, and after it."""
    width = round(seconds * FRAME_RATE)
    sums = np.cumsum(np.pad(values, ((width + 1, width), (0, 0))), axis=0) / width
    return sums[width : -width - 1] - sums[: -2 * width - 1], sums[2 * width : -1] - sums[width : -width - 1]


def _change(values: Array, seconds: float) -> Array:
    before, after = _either_side(values, seconds)
    sizes = np.einsum("ij,ij->i", before, before) * np.einsum("ij,ij->i", after, after)
    floor = 0.01 * np.sqrt(sizes).mean() + 1e-12
    return 1 - (np.einsum("ij,ij->i", before, after) + floor) / (np.sqrt(sizes) + floor)


def _note_accents(strength: Array) -> Array:
    """Impulses at note onsets: plain, weighted by the time to the next note, and by that since the last."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(strength, 4), 9).max(axis=1)
    level = np.sqrt(moving_mean(strength**2, round(3 * FRAME_RATE)))
    frames = np.flatnonzero((strength == around) & (strength > 0.9 * level + 0.1 * strength.std()))
    gaps = np.minimum(np.diff(frames, prepend=0, append=len(strength)) / FRAME_RATE, 2.0)
    impulses = np.zeros((len(strength), 3), np.float32)
    impulses[frames] = np.column_stack([np.ones(len(frames)), gaps[1:], gaps[:-1]])
    return smoothed(smoothed(impulses))


def smoothed(values: Array) -> Array:
    """Each frame blended with its two neighbours."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return (padded[:-2] + 2 * values + padded[2:]) / 4


def unit(values: Array) -> Array:
    """Each column divided by its standard deviation."""
    return values / (values.std(axis=0) + 1e-6)


def describe(samples: Array) -> Descriptors:
    """Describe audio at 11,025 Hz."""
    complex_onset = onsets.above_local_mean(onsets.spectrum(samples).onsets)
    n_frames = len(complex_onset)

    quick = _semitones(samples, 768, HOP_LENGTH, 84)
    pitch_flux = _rise(np.log1p(4 * quick))
    band_flux = np.add.reduceat(pitch_flux, _BAND_EDGES, axis=1)
    flux = onsets.above_local_mean(pitch_flux.sum(axis=1))
    timbre = np.log1p(np.add.reduceat(quick, np.arange(0, 84, 7), axis=1))

    slow = _semitones(samples, 2048, 2 * HOP_LENGTH, N_PITCHES)
    levels = np.log1p(2 * slow)
    pitches = np.maximum(levels - moving_mean(levels.T, 9).T, 0).astype(np.float32)  # whitened: partials only
    pitches = np.repeat(pitches, 2, axis=0)[:n_frames]
    chroma = pitches[:, 12:].reshape(n_frames, -1, 12).sum(axis=1)
    bass = pitches[:, :_BASS_PITCHES]
    weights = np.repeat(slow**2, 2, axis=0)[:n_frames] + 1e-4
    height = (weights @ np.arange(N_PITCHES, dtype=np.float32) / weights.sum(axis=1))[:, None]
    earlier, later = _either_side(pitches, 0.3)
    lower, higher = _either_side(height - height.mean(), 0.15)

    accents = np.column_stack(
        [
            complex_onset,
            flux,
            band_flux[:, 0],
            band_flux[:, 1:3].sum(axis=1),
            band_flux[:, 3:5].sum(axis=1),
            band_flux[:, 5:].sum(axis=1),
            _rise(quick).sum(axis=1),
            _note_accents(smoothed(unit(flux) + 0.5 * unit(complex_onset))),
            _change(chroma, 0.3),
            _change(chroma, 1.0),
            _change(bass, 0.6),
            np.maximum(later - earlier, 0).sum(axis=1),
            _either_side(timbre.mean(axis=1, keepdims=True), 0.12)[1],
            higher,
            higher - lower,
        ]
    )
    return Descriptors(unit(accents).astype(np.float32), pitches, chroma, bass, pitch_flux, band_flux, timbre)
