"""A metronome to lay over music, for checking an answer by ear."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import soundfile

from metrebench.metre import Array

_CLICK_SECONDS = 0.06
MUSIC_GAIN = 0.5


def with_clicks(blocks: Iterable[Array], sr: int, beats: Array, positions: Array) -> Iterator[Array]:
    """Blocks of music that peaks at 1, as two rows that sum to at most 1: the music, and its clicks.

    A beat gets a soft low click, and one at position 1 a loud high one.
    """
    seconds = np.arange(round(_CLICK_SECONDS * sr)) / sr
    low, high = (
        gain * np.sin(2 * np.pi * frequency * seconds) * np.exp(-seconds * 70)
        for frequency, gain in ((1000, 0.22), (2000, 0.48))
    )
    firsts, done = np.round(beats * sr).astype(int), 0
    for block in blocks:
        rows = np.stack([block * MUSIC_GAIN, np.zeros(len(block))], dtype=np.float32)
        for beat in range(*np.searchsorted(firsts, [done - len(seconds), done + len(block)])):
            at = firsts[beat] - done
            click = (high if positions[beat] == 1 else low)[max(-at, 0) :]
            under = rows[1, max(at, 0) :][: len(click)]
            under += click[: len(under)]
        done += len(block)
        yield rows


def wav(blocks: Iterable[Array], sr: int) -> IO[bytes]:
    """A 16-bit mono WAV in a temporary file, for the caller to close."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    with soundfile.SoundFile(file, "w", sr, 1, "PCM_16", format="WAV") as sound:
        for block in blocks:
            sound.write(np.clip(block, -1, 1))
    return file
