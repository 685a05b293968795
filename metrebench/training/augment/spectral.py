"""Changes to spectrograms that leave the metre alone: speed, key, room, noise, speech and equalisation.

Working on the spectrograms is far quicker than working on the audio. The numbers inside the functions are the
chances and ranges of random choices, and are meant only to cover what recordings do.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from metrebench.detectors.fusion.features import shifted
from metrebench.detectors.fusion.spectrograms import (
    FRAME_RATE,
    N_BANDS,
    STEP_RATE,
    Spectrograms,
    band_frequencies,
    pitch_frequencies,
)
from metrebench.metre import Array

BANDS_IN_A_SEMITONE = 0.8  # roughly, in the middle of the range
DECAY_CONSTANTS = 13.8  # in a reverberation time, which is a fall of 60 dB
_BAND_OF_PITCH = np.interp(pitch_frequencies()[1:-1], band_frequencies(), np.arange(-1, N_BANDS + 1))


def _interpolated_rows(values: Array, at: Array) -> Array:
    at = np.clip(at, 0, len(values) - 1.001)
    below = values[at.astype(int)]
    return below + (values[at.astype(int) + 1] - below) * (at % 1).astype(np.float32)[:, None]


def resampled(sound: Spectrograms, times: Array) -> Spectrograms:
    """Spectrograms whose frames, an even number of them, are the old ones at ``times`` seconds."""
    return Spectrograms(
        _interpolated_rows(sound.bands, times * FRAME_RATE),
        _interpolated_rows(sound.pitches, times[::2] * STEP_RATE),
    )


def transposed(sound: Spectrograms, semitones: float) -> Spectrograms:
    """Spectrograms moved up or down in pitch."""

    def moved(values: Array, by: float) -> Array:
        size = values.shape[1]
        return values @ _interpolated_rows(np.eye(size, dtype=np.float32), np.arange(size) - by).T

    return Spectrograms(moved(sound.bands, BANDS_IN_A_SEMITONE * semitones), moved(sound.pitches, semitones))


def softened(sound: Spectrograms, rng: np.random.Generator) -> Spectrograms:
    """Spectrograms with short sounds, such as drums and attacks, turned down or removed."""
    bands, reach = sound.bands, int(rng.integers(3, 9))
    lasting = np.minimum(bands, 0.5 * (shifted(bands, -reach) + shifted(bands, reach)))
    lasting = uniform_filter1d(lasting, int(rng.choice([1, 3, 3])), axis=0).clip(0)
    return sound._replace(bands=lasting + np.float32(rng.uniform(0, 0.4)) * (bands - lasting).clip(0))


def _equalisation(rng: np.random.Generator) -> Array:
    """A gain for each band. One time in eight, most bands are cut, as by a telephone or a wall."""
    bands = np.arange(N_BANDS)
    decibels = np.interp(bands, np.linspace(0, N_BANDS, 9), rng.normal(0, rng.uniform(1, 7), 9))
    if rng.random() < 0.125:
        low, high = ((10, 44), (0, rng.uniform(6, 50)), (rng.uniform(2, 16), N_BANDS))[rng.integers(3)]
        decibels -= np.minimum(7 * (np.maximum(low - bands, 0) + np.maximum(bands - high, 0)), 70)
    if rng.random() < 0.25:
        decibels[(notch := rng.integers(N_BANDS)) : notch + rng.integers(3, 14)] -= 40
    return 10 ** (decibels / 20)


def with_acoustics(
    sound: Spectrograms, rng: np.random.Generator, speech: Spectrograms | None, *, dry: bool
) -> Spectrograms:
    """The music in another room, with any ``speech`` over it.

    Rendered music is ``dry``, and gets more of both reverberation and noise.
    """
    if rng.random() < (0.1 if dry else 0.3):
        sound = softened(sound, rng)
    # Seconds for the power to fall by e.
    gains, decay = _equalisation(rng), rng.uniform(0.3, 2.5) / DECAY_CONSTANTS
    wet = rng.uniform(0.03, 1) ** 2 * (rng.random() < (0.75 if dry else 0.4))
    noise = 10 ** rng.uniform(-4, -0.7) * (rng.random() < (0.7 if dry else 0.3))
    compression, speech_level = rng.uniform(0, 0.7) * (rng.random() < 0.4), 10 ** rng.uniform(-1.3, 0.1)
    loudness = uniform_filter1d(np.square(sound.bands).sum(axis=1), rng.integers(8, 60)).clip(0)
    gain_curve = (loudness / (loudness.mean() + 1e-20) + 0.02) ** (-compression / 2)
    gain_curve *= np.exp(
        np.interp(np.arange(len(gain_curve)), np.linspace(0, len(gain_curve), 6), rng.normal(0, 0.2, 6))
    )
    parts = []
    for n, (rate, gain) in enumerate(
        ((FRAME_RATE, gains), (STEP_RATE, np.interp(_BAND_OF_PITCH, range(N_BANDS), gains)))
    ):
        power = np.square(sound[n])
        diffuse = noise * (power.mean(axis=0) + 0.1 * power.mean())
        if wet:
            keep = np.exp(-1 / (rate * decay))
            diffuse = diffuse + lfilter(
                *np.array([[0, wet * (1 - keep)], [1, -keep]], np.float32), power, axis=0
            )
        if speech is not None:
            voice = np.square(speech[n][: len(power)])
            power[: len(voice)] += voice * np.float32(speech_level * power.mean() / (voice.mean() + 1e-20))
        if wet or noise:
            power += diffuse * np.square(0.35 + 1.2 * rng.random(power.shape, np.float32))
        parts.append(
            (np.sqrt(power) * gain.astype(np.float32)) * gain_curve[:: n + 1, None].astype(np.float32)
        )
    return Spectrograms(*parts)
