"""Read a whole file or array for a detector, and relate the detector's clock to the file's.

A detector counts seconds from the first sound, and a user counts them from the start of the file.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.contract.music import Music, blocks, lead_in
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.sources import FileSource, MemorySource
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.audio import downmix
from metrebench.io.scores.reading import read_score, score_form
from metrebench.io.values import Audio, Score
from metrebench.metre import Array, grouping_text

MOST_CHANNELS = 32
_RING_SECONDS = 10.0  # how long the last note of a score may sound, for some are never released


@dataclass(frozen=True)
class InputMusic:
    """Music that begins ``start`` seconds into the file called ``name``, which may be a whole ``score``."""

    music: Music
    name: str = ""
    start: float = 0.0
    written: str | None = None  # a score's own signature, as text
    score: Score | None = None
    is_midi: bool = False

    @property
    def origin(self) -> float:
        """The time in the file of the first sound, from which a detector counts."""
        return self.start + lead_in(self.music)

    @property
    def end(self) -> float:
        """The time in the file of the last sound."""
        is_empty = self.music.notes is not None and not len(self.music.notes)
        return self.origin + (0.0 if is_empty else self.music.duration)

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.end


def from_file(
    path: Path, start: float = 0.0, end: float | None = None, *, repeats: bool = False
) -> InputMusic:
    """A recording or a score from ``start`` to ``end`` seconds. ``repeats`` plays out a score's repeats."""
    if (source := FileSource(path)).kind == "recorded":
        return InputMusic(
            load_music(Track("", source, None, start=start, end=end), Conditions())[0], path.name, start
        )
    score = read_score(path, repeats=repeats)
    if end is None:
        end = max(min(score.notes.end, float(score.notes.onset[-1]) + _RING_SECONDS), start) + 1
    track = Track("", MemorySource(score.notes, "rendered"), None, start=start, end=end)
    music, is_midi = load_music(track, Conditions())[0], score_form(path) == "midi"
    return InputMusic(music, path.name, start, _written(score, start, end), score, is_midi)


def from_array(array: Any, sr: int | None) -> InputMusic:
    """Samples at ``sr`` Hz: mono, or with channels on either axis."""
    rate = checked_rate(sr, "detect(samples, sr=44100)")
    samples = np.atleast_1d(np.asarray(array, dtype=np.float32))
    if samples.ndim > 2 or (samples.ndim == 2 and min(samples.shape) > MOST_CHANNELS):
        raise InputError(
            f"an array of shape {samples.shape} is not audio; give samples, or samples by channels"
        )
    frames = np.atleast_2d(samples)
    return InputMusic(Music(Audio(downmix(frames if len(frames) > MOST_CHANNELS else frames.T), rate)))


def _written(score: Score, start: float, end: float) -> str | None:
    """The prevailing signature, or else the commonest few."""
    if score.metre:
        groups = f" ({grouping_text(score.metre.grouping)})" if score.metre.grouping else ""
        return f"{score.metre}{groups}"
    if score.beats is None or score.beats.signatures is None:
        return None
    within = score.beats.signatures[(score.beats.times >= start) & (score.beats.times < end)]
    signatures, counts = np.unique(within, axis=0, return_counts=True)
    names = [f"{upper}/{lower}" for upper, lower in signatures[np.argsort(-counts, kind="stable")]]
    return ", ".join(names[:3]) + " and others" * (len(names) > 3) or None


def untrimmed_blocks(music: Music, sr: int) -> Iterator[Array]:
    """The music at ``sr`` Hz, a few seconds at a time, after the silence that was trimmed from its start."""
    silent = round(lead_in(music) * sr)
    for done in range(0, silent, sr):
        yield np.zeros(min(sr, silent - done), np.float32)
    yield from blocks(music, sr)


def checked_rate(sr: int | None, example: str) -> int:
    """An array's sample rate in Hz, or InputError that shows the ``example`` of how to give one."""
    if sr is None or not sr >= 1000:
        raise InputError(f"an array needs its sample rate in Hz, as in {example}")
    return round(sr)
