"""Sound to the two spectrograms that `fusion` hears: a quick one for attacks, and a fine one for pitch."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.metre import Array

SR = 22050
HOP = 441  # samples between frames of `Spectra.bands`
FRAME_RATE = SR // HOP
STEP = 2 * HOP  # samples between steps, which are the frames of `Spectra.pitches`
STEP_RATE = SR // STEP
N_BANDS, BAND_WINDOW = 64, 1024
N_PITCHES, PITCH_WINDOW, LOWEST_PITCH = 72, 4096, 28  # the last is a MIDI note: a bass guitar's open E
LEAD_STEPS = 3  # of silence before the music, so that a first beat is a peak like any other


class Spectra(NamedTuple):
    """Magnitudes: ``bands`` is (2 × steps, `N_BANDS`), and ``pitches`` is (steps, `N_PITCHES`)."""

    bands: Array
    pitches: Array

    @property
    def steps(self) -> int:
        return len(self.pitches)

    def part(self, first: int, last: int | None = None) -> Spectra:
        """The steps from ``first`` up to ``last``."""
        last = self.steps if last is None else last
        return Spectra(self.bands[2 * first : 2 * last], self.pitches[first:last])

    def then(self, more: Spectra) -> Spectra:
        return Spectra(np.concatenate([self.bands, more.bands]), np.concatenate([self.pitches, more.pitches]))


def silence(steps: int) -> Spectra:
    return Spectra(np.zeros((2 * steps, N_BANDS), np.float32), np.zeros((steps, N_PITCHES), np.float32))


def _triangles(edges: Array, size: int) -> Array:
    """Filters between frequencies in Hz, none narrower than one bin of a transform of ``size`` samples."""
    at = edges * size / SR
    bins = np.arange(int(at[-1]) + 2)[:, None]
    offset, below, above = bins - at[1:-1], np.diff(at)[:-1].clip(1), np.diff(at)[1:].clip(1)
    return (1 - np.where(offset < 0, -offset / below, offset / above)).clip(0).astype(np.float32)


@functools.cache
def _filters() -> tuple[tuple[Array, Array], ...]:
    knee = 400.0  # Hz, below which the bands are evenly spaced
    bands = knee * np.expm1(np.linspace(np.log1p(20 / knee), np.log1p(10_000 / knee), N_BANDS + 2))
    pitches = 440 * 2 ** ((np.arange(-1, N_PITCHES + 1) + LOWEST_PITCH - 69) / 12)
    return tuple(
        (np.hanning(size).astype(np.float32), _triangles(edges, size))
        for edges, size in ((bands, BAND_WINDOW), (pitches, PITCH_WINDOW))
    )


def _filtered(frames: Array, window: Array, filters: Array) -> Array:
    batch = 64  # frames at a time, which stay in the processor's cache
    # Without a norm, NumPy works in double precision, at a quarter of the speed.
    parts = (
        np.fft.rfft(frames[at : at + batch] * window, norm="forward") for at in range(0, len(frames), batch)
    )
    return np.concatenate([np.abs(part[:, : len(filters)]) @ filters for part in parts], dtype=np.float32)


class Analyser:
    """Turns a stream of samples at `SR` into `Spectra`. The first sample falls on step ``lead``."""

    def __init__(self, lead: int = LEAD_STEPS) -> None:
        self._waiting = np.zeros(PITCH_WINDOW // 2 + lead * STEP, np.float32)

    def feed(self, samples: Array) -> Spectra:
        """The steps that these samples complete."""
        sound = np.concatenate([self._waiting, samples], dtype=np.float32)
        steps = max(0, (len(sound) - PITCH_WINDOW) // STEP + 1)
        self._waiting = sound[steps * STEP :].copy()
        if not steps:
            return silence(0)
        short = sliding_window_view(sound[(PITCH_WINDOW - BAND_WINDOW) // 2 :], BAND_WINDOW)[::HOP]
        long = sliding_window_view(sound, PITCH_WINDOW)[::STEP]
        bands, pitches = _filters()
        return Spectra(_filtered(short[: 2 * steps], *bands), _filtered(long[:steps], *pitches))

    def finish(self) -> Spectra:
        """The steps up to the last sample."""
        return self.feed(np.zeros(PITCH_WINDOW // 2, np.float32))


def analyse(samples: Array, lead: int = LEAD_STEPS) -> Spectra:
    analyser = Analyser(lead)
    return analyser.feed(samples).then(analyser.finish())
