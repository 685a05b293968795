"""A metronome, to lay over music for checking an answer by ear, or to play along with."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import soundfile

from metrebench.metre import Array

MUSIC_GAIN = 0.5  # the peak of music under a click, so that the two together stay below 1
_BEAT, _DOWNBEAT = (1000, 0.22), (2000, 0.48)  # the pitch in Hz and the peak of each click
_CLICK_SECONDS = 0.06
_DECAY = 70  # nepers a second
_LARGEST_WAV_BYTES = 2**32 - 2**20  # a longer file needs the RF64 form


def with_clicks(blocks: Iterable[Array], sr: int, beats: Array, positions: Array) -> Iterator[Array]:
    """Blocks of sound with a click added to every channel. The clicks peak below ``1 - MUSIC_GAIN``.

    Args:
        blocks: consecutive arrays of samples by channels, at ``sr`` Hz.
        sr: the sample rate.
        beats: seconds from the first sample, in rising order.
        positions: of each beat in its bar. Position 1 gets a loud high click, and others a soft low one.
    """
    seconds = np.arange(round(_CLICK_SECONDS * sr))[:, None] / sr
    low, high = (
        gain * np.sin(2 * np.pi * hertz * seconds) * np.exp(-seconds * _DECAY)
        for hertz, gain in (_BEAT, _DOWNBEAT)
    )
    firsts, done = np.round(beats * sr).astype(int), 0
    for block in blocks:
        mix = np.array(block, np.float32)
        for beat in range(*np.searchsorted(firsts, [done - len(seconds), done + len(mix)])):
            at = firsts[beat] - done
            click = (high if positions[beat] == 1 else low)[max(-at, 0) :]
            under = mix[max(at, 0) :][: len(click)]
            under += click[: len(under)]
        done += len(mix)
        yield mix


def wav(blocks: Iterable[Array], sr: int, channels: int, frames: int) -> IO[bytes]:
    """A 16-bit WAV of about ``frames`` samples a channel, in a temporary file for the caller to close."""
    form = "WAV" if 2 * channels * frames < _LARGEST_WAV_BYTES else "RF64"
    file = tempfile.TemporaryFile()  # noqa: SIM115
    with soundfile.SoundFile(file, "w", sr, channels, "PCM_16", format=form) as sound:
        for block in blocks:
            sound.write(np.clip(block, -1, 1))
    return file
