"""Changes to spectrograms that leave the metre alone: speed, key, room, noise, voices and equalisation."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from metrebench.detectors.fusion.features import shifted
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, N_BANDS, N_PITCHES, STEP_RATE, Spectra
from metrebench.metre import Array

_BAND_OF_PITCH = 65 / np.log(10_400 / 420) * np.log((400 + 41.2 * 2 ** (np.arange(N_PITCHES) / 12)) / 420) - 1


def _rows(values: Array, at: Array) -> Array:
    at = np.clip(at, 0, len(values) - 1.001)
    below = values[at.astype(int)]
    return below + (values[at.astype(int) + 1] - below) * (at % 1).astype(np.float32)[:, None]


def read_at(spectra: Spectra, times: Array) -> Spectra:
    """New spectra whose frames, an even number of them, are the old ones at ``times`` seconds."""
    return Spectra(_rows(spectra.bands, times * FRAME_RATE), _rows(spectra.pitches, times[::2] * STEP_RATE))


def transposed(spectra: Spectra, semitones: float) -> Spectra:
    def moved(values: Array, by: float) -> Array:
        size = values.shape[1]
        return values @ _rows(np.eye(size, dtype=np.float32), np.arange(size) - by).T

    return Spectra(moved(spectra.bands, 0.8 * semitones), moved(spectra.pitches, semitones))


def softened(spectra: Spectra, rng: np.random.Generator) -> Spectra:
    """With what is brief, as drums and attacks are, turned down or taken out."""
    bands, reach = spectra.bands, int(rng.integers(3, 9))
    lasting = np.minimum(bands, 0.5 * (shifted(bands, -reach) + shifted(bands, reach)))
    lasting = uniform_filter1d(lasting, int(rng.choice([1, 3, 3])), axis=0).clip(0)
    return spectra._replace(bands=lasting + np.float32(rng.uniform(0, 0.4)) * (bands - lasting).clip(0))


def _equalisation(rng: np.random.Generator) -> Array:
    """A gain for each band. One time in eight, a telephone or a wall has taken most of them."""
    bands = np.arange(N_BANDS)
    decibels = np.interp(bands, np.linspace(0, N_BANDS, 9), rng.normal(0, rng.uniform(1, 7), 9))
    if rng.random() < 0.125:
        low, high = ((10, 44), (0, rng.uniform(6, 50)), (rng.uniform(2, 16), N_BANDS))[rng.integers(3)]
        decibels -= np.minimum(7 * (np.maximum(low - bands, 0) + np.maximum(bands - high, 0)), 70)
    if rng.random() < 0.25:
        decibels[(notch := rng.integers(N_BANDS)) : notch + rng.integers(3, 14)] -= 40
    return 10 ** (decibels / 20)


def coloured(spectra: Spectra, rng: np.random.Generator, intruder: Spectra | None, *, dry: bool) -> Spectra:
    """As if played in another place. ``dry`` music, being rendered, gets more room and noise."""
    if rng.random() < (0.1 if dry else 0.3):
        spectra = softened(spectra, rng)
    gains, ring = _equalisation(rng), rng.uniform(0.3, 2.5) / 13.8  # seconds for the power to fall by e
    wet = rng.uniform(0.03, 1) ** 2 * (rng.random() < (0.75 if dry else 0.4))
    noise = 10 ** rng.uniform(-4, -0.7) * (rng.random() < (0.7 if dry else 0.3))
    squeeze, other = rng.uniform(0, 0.7) * (rng.random() < 0.4), 10 ** rng.uniform(-1.3, 0.1)
    loudness = uniform_filter1d(np.square(spectra.bands).sum(axis=1), rng.integers(8, 60)).clip(0)
    ride = (loudness / (loudness.mean() + 1e-20) + 0.02) ** (-squeeze / 2)
    ride *= np.exp(np.interp(np.arange(len(ride)), np.linspace(0, len(ride), 6), rng.normal(0, 0.2, 6)))
    parts = []
    for n, (rate, gain) in enumerate(
        ((FRAME_RATE, gains), (STEP_RATE, np.interp(_BAND_OF_PITCH, range(N_BANDS), gains)))
    ):
        power = np.square(spectra[n])
        diffuse = noise * (power.mean(axis=0) + 0.1 * power.mean())
        if wet:
            keep = np.exp(-1 / (rate * ring))
            diffuse = diffuse + lfilter(
                *np.array([[0, wet * (1 - keep)], [1, -keep]], np.float32), power, axis=0
            )
        if intruder is not None:
            voice = np.square(intruder[n][: len(power)])
            power[: len(voice)] += voice * np.float32(other * power.mean() / (voice.mean() + 1e-20))
        if wet or noise:
            power += diffuse * np.square(0.35 + 1.2 * rng.random(power.shape, np.float32))
        parts.append((np.sqrt(power) * gain.astype(np.float32)) * ride[:: n + 1, None].astype(np.float32))
    return Spectra(*parts)
