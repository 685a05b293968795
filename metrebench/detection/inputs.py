"""Read a whole file or array for a detector, and convert times between the detector's clock and the file's.

A detector counts seconds from the first sound, and a user counts them from the start of the file.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.contract.interface import as_estimate
from metrebench.contract.music import Music, blocks, lead_in
from metrebench.contract.registry import Spec
from metrebench.datasets.detector_input import Conditions, listen
from metrebench.datasets.sources import FileSource, MemorySource
from metrebench.datasets.track import Track
from metrebench.detection.hints import counted_from, guided
from metrebench.errors import InputError
from metrebench.io.audio import downmix
from metrebench.io.scores.reading import read_score
from metrebench.io.values import Audio, Score
from metrebench.metre import Array, Estimate, Hints
from metrebench.postprocess import check_grid, postprocess

MOST_CHANNELS = 32
_RING_SECONDS = 10.0  # how long the last note of a score may sound, for some are never released

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class InputMusic:
    """Music that begins ``start`` seconds into its file. ``score`` is the whole score, if the file is one."""

    music: Music
    start: float = 0.0
    written: str | None = None  # a score's own signature, as text
    score: Score | None = None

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
        return InputMusic(listen(Track("", source, None, start=start, end=end), Conditions())[0], start)
    score = read_score(path, repeats=repeats)
    if end is None:
        end = max(min(score.notes.end, float(score.notes.onset[-1]) + _RING_SECONDS), start) + 1
    track = Track("", MemorySource(score.notes, "rendered"), None, start=start, end=end)
    return InputMusic(listen(track, Conditions())[0], start, _written(score, start, end), score)


def _written(score: Score, start: float, end: float) -> str | None:
    """The prevailing signature, or else the commonest few."""
    if score.metre:
        groups = f" ({'+'.join(map(str, score.metre.grouping))})" if score.metre.grouping else ""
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


def frames_of(array: Any) -> Array:
    """Float32 (samples, channels) from mono, or from channels on either axis."""
    samples = np.atleast_1d(np.asarray(array, dtype=np.float32))
    if samples.ndim > 2 or (samples.ndim == 2 and min(samples.shape) > MOST_CHANNELS):
        raise InputError(
            f"an array of shape {samples.shape} is not audio; give samples, or samples by channels"
        )
    frames = np.atleast_2d(samples)
    return frames if len(frames) > MOST_CHANNELS else frames.T


def detector_for(
    piece: InputMusic, spec: Spec, hints: Hints, *, obeyed: bool = True
) -> Callable[[Music], Any]:
    """The detector under hints that are timed in the file. Unless ``obeyed``, they are only checked."""
    detect = guided(spec.build(), counted_from(hints, piece.origin) if obeyed else Hints(), spec.name)
    for downbeat in hints.anchors:
        if piece.end > piece.origin and not piece.start <= downbeat <= piece.end:
            raise InputError(
                f"the downbeat at {downbeat:g} s is outside the music, which runs from {piece.start:g} to "
                f"{piece.end:.1f} s; give a time from the start of the file"
            )
    return detect


def shifted(estimate: Estimate, seconds: float) -> Estimate:
    """The same estimate, with every time later by ``seconds`` and none before zero."""

    def later(times: Any) -> Any:
        return None if times is None else np.maximum(times + seconds, 0.0)

    sections = estimate.sections and tuple(
        replace(each, start=float(later(each.start)), end=float(later(each.end)))
        for each in estimate.sections
    )
    return replace(
        estimate, beats=later(estimate.beats), downbeats=later(estimate.downbeats), sections=sections
    )


def estimate_of(
    music: Any, sr: int | None, spec: Spec, hints: Hints, *, grid: str = "auto", repeats: bool = False
) -> Estimate:
    """The work of `metrebench.detect`: the corrected estimate for a path or an array."""
    check_grid(grid)
    if isinstance(music, str | os.PathLike):
        piece = from_file(Path(music).expanduser(), repeats=repeats)
    else:
        rate = checked_rate(sr, "detect(samples, sr=44100)")
        piece = InputMusic(Music(Audio(downmix(frames_of(music)), rate)))
    estimate = as_estimate(detector_for(piece, spec, hints)(piece.music))
    estimate = postprocess(estimate, hints, grid, music=piece.music, origin=piece.origin)
    if estimate.disagreement:
        log.warning(estimate.disagreement)
    return estimate
