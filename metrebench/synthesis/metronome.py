"""A track with a metronome over it, for checking an answer by ear."""

import io

import numpy as np
import soundfile

from metrebench.metre import Array

_CLICK_SECONDS = 0.06
_MUSIC_GAIN = 0.5


def with_clicks(samples: Array, sr: int, beats: Array, downbeats: Array) -> Array:
    """Mix a soft low click on each beat, and a loud high one on each downbeat, into audio that peaks at 1."""
    seconds = np.arange(round(_CLICK_SECONDS * sr)) / sr
    nearest = np.abs(np.append(downbeats, np.inf)[np.searchsorted(downbeats, beats - 0.03)] - beats)
    mix = samples * np.float32(_MUSIC_GAIN)
    for times, frequency, gain in ((beats[nearest > 0.03], 1000, 0.22), (downbeats, 2000, 0.48)):
        click = gain * np.sin(2 * np.pi * frequency * seconds) * np.exp(-seconds * 70)
        for first in np.round(times[times >= 0] * sr).astype(int):
            under = mix[first : first + len(click)]
            under += click[: len(under)]
    return np.clip(mix, -1, 1, out=mix)


def wav(samples: Array, sr: int) -> bytes:
    """A 16-bit WAV file."""
    file = io.BytesIO()
    soundfile.write(file, samples, sr, "PCM_16", format="WAV")
    return file.getvalue()
