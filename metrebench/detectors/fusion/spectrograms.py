"""Audio to the two spectrograms from which all of `fusion`'s features are computed.

The band spectrogram has a short window, to show onsets, and the pitch spectrogram a long one, to resolve
semitones. Two units of time follow from them and are used throughout the package: a *frame* is one row of
the band spectrogram (20 ms), and a *step* is one row of the pitch spectrogram and of the frame network
(40 ms).
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.metre import Array

SR = 22050  # Hz
HOP = 441  # samples in a frame
FRAME_RATE = SR // HOP  # frames a second
STEP = 2 * HOP  # samples in a step
STEP_RATE = SR // STEP  # steps a second

N_BANDS = 64
BAND_WINDOW = 1024  # samples
LOWEST_BAND_HZ, HIGHEST_BAND_HZ = 20.0, 10_000.0
BAND_KNEE_HZ = 400.0  # as on the mel scale, bands are spaced evenly below this and logarithmically above it

N_PITCHES = 72  # semitones
PITCH_WINDOW = 4096  # samples
LOWEST_PITCH = 28  # a MIDI note number: the open E string of a bass guitar
A4_PITCH, A4_HZ = 69, 440.0

FFT_BATCH = 64  # rows transformed at a time, so that they stay in the processor's cache


class Spectrograms(NamedTuple):
    """Magnitudes: ``bands`` has the shape (frames, `N_BANDS`), and ``pitches`` (steps, `N_PITCHES`)."""

    bands: Array
    pitches: Array

    @property
    def steps(self) -> int:
        return len(self.pitches)

    @property
    def seconds(self) -> float:
        return self.steps / STEP_RATE

    def excerpt(self, first: int, last: int | None = None) -> Spectrograms:
        """The steps from ``first`` up to, but not including, ``last``."""
        last = self.steps if last is None else last
        return Spectrograms(self.bands[2 * first : 2 * last], self.pitches[first:last])

    def followed_by(self, more: Spectrograms) -> Spectrograms:
        return Spectrograms(*(np.concatenate(pair) for pair in zip(self, more, strict=True)))


def silence(steps: int) -> Spectrograms:
    """The spectrograms of ``steps`` steps of silence."""
    return Spectrograms(np.zeros((2 * steps, N_BANDS), np.float32), np.zeros((steps, N_PITCHES), np.float32))


def band_frequencies() -> Array:
    """The centre of each band in Hz, with the outer edge of the lowest band first and of the highest last."""
    low, high = np.log1p(np.array([LOWEST_BAND_HZ, HIGHEST_BAND_HZ]) / BAND_KNEE_HZ)
    return BAND_KNEE_HZ * np.expm1(np.linspace(low, high, N_BANDS + 2))


def pitch_frequencies() -> Array:
    """The centre of each semitone in Hz, with one more semitone at each end."""
    return A4_HZ * 2 ** ((np.arange(-1, N_PITCHES + 1) + LOWEST_PITCH - A4_PITCH) / 12)


def _triangular_filters(frequencies: Array, fft_size: int) -> Array:
    """A (bins, filters) filter bank, in which no filter is narrower than one bin."""
    centres = frequencies * fft_size / SR
    offset = np.arange(int(centres[-1]) + 2)[:, None] - centres[1:-1]
    below, above = np.diff(centres)[:-1].clip(1), np.diff(centres)[1:].clip(1)
    return (1 - np.where(offset < 0, -offset / below, offset / above)).clip(0).astype(np.float32)


@functools.cache
def _windows_and_filters() -> tuple[tuple[Array, Array], ...]:
    return tuple(
        (np.hanning(size).astype(np.float32), _triangular_filters(frequencies, size))
        for frequencies, size in ((band_frequencies(), BAND_WINDOW), (pitch_frequencies(), PITCH_WINDOW))
    )


def _filtered_magnitudes(segments: Array, window: Array, filters: Array) -> Array:
    # Unless it is given a norm, NumPy transforms in double precision, at a quarter of the speed.
    spectra = (
        np.fft.rfft(segments[first : first + FFT_BATCH] * window, norm="forward")
        for first in range(0, len(segments), FFT_BATCH)
    )
    return np.concatenate([np.abs(each[:, : len(filters)]) @ filters for each in spectra], dtype=np.float32)


class StreamingAnalyser:
    """Turns blocks of mono samples at `SR` into `Spectrograms`. Row 0 is centred on the first sample."""

    def __init__(self) -> None:
        self._pending = np.zeros(PITCH_WINDOW // 2, np.float32)

    def feed(self, samples: Array) -> Spectrograms:
        """Take the next block, of any size, and return the steps that it completes."""
        audio = np.concatenate([self._pending, samples], dtype=np.float32)
        steps = max(0, (len(audio) - PITCH_WINDOW) // STEP + 1)
        self._pending = audio[steps * STEP :].copy()
        if not steps:
            return silence(0)
        short = sliding_window_view(audio[(PITCH_WINDOW - BAND_WINDOW) // 2 :], BAND_WINDOW)[::HOP]
        long = sliding_window_view(audio, PITCH_WINDOW)[::STEP]
        bands, pitches = _windows_and_filters()
        return Spectrograms(
            _filtered_magnitudes(short[: 2 * steps], *bands), _filtered_magnitudes(long[:steps], *pitches)
        )

    def finish(self) -> Spectrograms:
        """Return the remaining steps, up to the last sample."""
        return self.feed(np.zeros(PITCH_WINDOW // 2, np.float32))


def analyse(samples: Array) -> Spectrograms:
    """The spectrograms of a whole signal, given as mono samples at `SR`.

    >>> analyse(np.zeros(2 * SR)).bands.shape
    (102, 64)
    """
    analyser = StreamingAnalyser()
    return analyser.feed(samples).followed_by(analyser.finish())
