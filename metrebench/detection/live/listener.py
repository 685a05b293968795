"""`Listener`, which follows the metre of music as it is played, for ``metrebench listen`` and for programs.

Each second, `fusion` estimates the metre of the latest sound. That is post-processed as `detect`'s answer
is, and `smoothing` decides which answer to show.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import soxr
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from metrebench.detection.formatting import clock, sure
from metrebench.detection.hints import Bpm, Downbeats, Signatures, read_hints
from metrebench.detection.inputs import MOST_CHANNELS, checked_rate
from metrebench.detection.live.smoothing import (
    AnswerSmoother,
    MomentaryEstimate,
    RunningMode,
    momentary_estimate,
)
from metrebench.errors import Abstain, InputError
from metrebench.io.audio import downmix
from metrebench.metre import Array, Hints, grouping_text
from metrebench.postprocess import postprocess

SR = 22050
SILENCE = "silence"
SILENT_SECONDS = 4  # after which what follows is taken for a new piece
_OPENING_SECONDS = 4  # in which a reading without an answer says only "listening"
_DOUBTING_SECONDS = 6  # for which the music must contradict a hint, as the first estimates are often wrong
_QUIET = 1e-3  # of the loudest second: 60 dB down


@dataclass(frozen=True)
class Reading:
    """What is known after ``time`` seconds of a stream. Without an answer, ``message`` says why.

    ``next_downbeat`` is the predicted time of the next bar line, and ``confidence`` is another name for
    ``signature_confidence``. The other fields are as in `Estimate`.
    """

    time: float
    signature: str | None = None
    tempo: float | None = None
    confidence: float | None = None
    next_downbeat: float | None = None
    beats_per_bar: int | None = None
    grouping: tuple[int, ...] | None = None
    disagreement: str | None = None
    message: str = ""
    signature_confidence: float | None = None

    def __str__(self) -> str:
        if self.confidence is None or self.next_downbeat is None:
            return f"{clock(self.time)}  {self.message}"
        groups = f" ({grouping_text(self.grouping)})" if self.grouping else ""
        return (
            f"{clock(self.time)}  {self.signature}{groups}, {self.tempo:.0f} bpm, {sure(self.confidence)}, "
            f"next bar at {clock(self.next_downbeat, 2)}"
        )


def new_follower(hints: Hints, model: str | None) -> Any:
    """`fusion` for one piece of a stream. It is imported only now, so that a mistake is reported quickly."""
    from metrebench.detectors.fusion.live import Follower

    options: dict[str, Any] = {} if model is None else {"model": model}
    return Follower(hints=hints, **options)


class Listener:
    """Takes sound as it arrives, and gives a `Reading` for each second of it.

    The readings depend only on the sound so far, however it is cut into blocks.

    Args:
        sr: the sample rate in Hz.
        bpm, signature, downbeat: hints, as in `detect`. Downbeats count from the start of the stream.
        model: a folder written by ``metrebench train``, to use instead of the packaged model.

    Example::

        listener = metrebench.Listener(44100)
        for block in blocks:
            for reading in listener.feed(block):
                print(reading.signature, reading.next_downbeat)
    """

    def __init__(
        self,
        sr: int,
        *,
        bpm: Bpm = None,
        signature: Signatures = None,
        downbeat: Downbeats = None,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        self._sr = checked_rate(sr, "Listener(sr=44100)")
        self._hints = read_hints(bpm, signature, downbeat)
        self._model = None if model is None else os.fspath(model)
        if self._model is not None:
            new_follower(self._hints, self._model)  # a damaged model must not wait for the first sound
        self._second = np.zeros((0, 0), np.float32)
        self._filled = self._seconds = 0
        self._piece: _LivePiece | None = None
        self._threads = ThreadpoolController()

    def feed(self, samples: ArrayLike) -> list[Reading]:
        """The readings that these samples complete. They are mono, or (samples, channels)."""
        frames, readings = self._checked(samples), []
        while len(frames):
            part, frames = np.split(frames, [self._sr - self._filled])
            self._second[self._filled :][: len(part)] = part
            self._filled = (self._filled + len(part)) % self._sr
            if not self._filled:
                with self._threads.limit(limits=1):  # more threads only spin, and double the cost
                    readings.append(self._read(downmix(self._second).copy()))
        return readings

    def _checked(self, samples: ArrayLike) -> Array:
        frames = np.asarray(samples)
        if frames.dtype.kind not in "iuf":
            raise InputError("samples must be numbers; for bytes, use numpy.frombuffer with their type")
        if frames.dtype.kind != "f":
            frames = frames / 2.0 ** (8 * frames.dtype.itemsize - 1) - (frames.dtype.kind == "u")
        frames = frames[:, None] if frames.ndim == 1 else frames
        if frames.ndim != 2 or not 0 < frames.shape[1] <= MOST_CHANNELS:
            raise InputError(f"a block of shape {frames.shape} is not audio; give samples by channels")
        if len(frames) and frames.shape[1] != self._second.shape[1]:
            if self._second.size:
                raise InputError(
                    f"a block has {frames.shape[1]} channels, and those before had {self._second.shape[1]}; "
                    "use a new Listener for a new stream"
                )
            self._second = np.zeros((self._sr, frames.shape[1]), np.float32)
        return frames

    def _read(self, second: Array) -> Reading:
        if self._piece is None and np.ptp(second) > 1e-9:
            self._piece = _LivePiece(self._seconds, self._sr, self._hints, self._model)
        self._seconds += 1
        now = float(self._seconds)
        if self._piece is None or self._piece.has_ended(second):
            self._piece = None
            return Reading(now, message=SILENCE)
        return self._piece.read(second, now)


class _LivePiece:
    """The music from ``origin`` seconds into the stream, up to the next long silence."""

    def __init__(self, origin: int, sr: int, hints: Hints, model: str | None) -> None:
        self._origin, self._hints = origin, hints.shifted(-origin)
        self._follower = new_follower(self._hints, model)
        self._resampler = None if sr == SR else soxr.ResampleStream(sr, SR, 1)
        self._smoother = AnswerSmoother()
        self._loudest, self._silent, self._doubting = 0.0, 0, 0
        self._groupings: dict[tuple[str | None, int], RunningMode[tuple[int, ...] | None]] = {}

    def has_ended(self, second: Array) -> bool:
        self._loudest = max(self._loudest, level := float(np.ptp(second)))
        self._silent = self._silent + 1 if level <= _QUIET * self._loudest else 0
        return self._silent >= SILENT_SECONDS

    def read(self, second: Array, now: float) -> Reading:
        self._follower.feed(self._resampler.resample_chunk(second) if self._resampler else second)
        try:
            # A few seconds of sound cannot show an exact tempo, so the grid is free.
            estimate = postprocess(self._follower.estimate(), self._hints, "free")
            latest, message = momentary_estimate(estimate), "listening"
        except Abstain as reason:
            latest, message = (
                None,
                f"cannot tell: {reason}" if now - self._origin > _OPENING_SECONDS else "listening",
            )
        if (held := self._smoother.update(latest, now - self._origin)) is None:
            return Reading(now, message=message)
        section = held.section
        usual = self._groupings.setdefault(
            (section.signature, section.beats_per_bar), RunningMode(section.grouping)
        )
        self._doubting = self._doubting + 1 if held.disagreement else 0
        return Reading(
            now,
            section.signature,
            round(held.tempo, 1),
            confidence := round(_confidence(held, latest), 3),
            round(self._origin + held.next_downbeat(now - self._origin + 0.001), 3),
            section.beats_per_bar,
            usual.after(section.grouping),
            held.disagreement if self._doubting >= _DOUBTING_SECONDS else None,
            signature_confidence=confidence,
        )


def _confidence(held: MomentaryEstimate, latest: MomentaryEstimate | None) -> float:
    """An answer that is held against the latest estimate has at most the probability left by it."""
    if latest is None or latest.kind == held.kind:
        return held.confidence
    return min(held.confidence, 1 - latest.confidence)
