"""Smooth `listen`'s estimates from one second to the next, so that the answer it shows does not flicker.

Each estimate adds support to its signature and tempo, and all support decays. The answer changes only when
another has clearly more support. This is hysteresis over an exponential moving sum.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from metrebench.metre import Estimate, Section

# The first three were chosen on training music, with `scripts/measure_live.py --tune`.
MEMORY = 0.7  # the share of an answer's support that is left a second later
FIRST_SUPPORT = 0.8  # what the first answer needs; a certain estimate adds 1
LEAD = 0.4  # by how much another answer's support must exceed that of the one shown
_NO_ANSWER_SUPPORT = 0.5  # what an abstention adds to showing no answer
_LEAST_SUPPORT = 0.45  # so that a doubtful answer is shown if it lasts, as one forced by hints must be
_SAME_TEMPO = 1.12  # the largest ratio between tempi that count as one answer
_LOST_SECONDS = 4.0  # or two bars if that is longer: after this long without a beat, nothing is predicted

T = TypeVar("T")


@dataclass(frozen=True)
class MomentaryEstimate:
    """The metre at one moment. ``downbeat`` is the latest bar line, and ``bar`` a bar's length in seconds."""

    section: Section
    confidence: float
    downbeat: float
    bar: float
    last_beat: float
    disagreement: str | None = None

    @property
    def tempo(self) -> float:
        return 60 * self.section.beats_per_bar / self.bar

    @property
    def kind(self) -> str | None:
        """The signature's class."""
        return self.section.time_signature.signature_class

    def agrees(self, other: MomentaryEstimate) -> bool:
        ours, theirs = ((each.section.signature, each.section.beats_per_bar) for each in (self, other))
        return ours == theirs and 1 / _SAME_TEMPO < self.bar / other.bar < _SAME_TEMPO

    def is_stale(self, now: float) -> bool:
        return now - self.last_beat > max(_LOST_SECONDS, 2 * self.bar)

    def next_downbeat(self, now: float) -> float:
        """The first bar line after ``now``, if the tempo holds."""
        return self.downbeat + max(math.floor((now - self.downbeat) / self.bar) + 1, 0) * self.bar


def momentary_estimate(estimate: Estimate) -> MomentaryEstimate | None:
    """The last section of an estimate of the recent past, or None if it holds too few beats."""
    if not estimate.sections or estimate.beats is None or estimate.downbeats is None:
        return None
    section = estimate.sections[-1]
    beats = estimate.beats[estimate.beats > section.start - 0.03]
    if len(beats) < 2:
        beats = estimate.beats[-3:]
    if len(beats) < 2 or not len(estimate.downbeats):
        return None
    recent = beats[-max(section.beats_per_bar + 1, 8) :]
    period, last_beat = np.polyfit(np.arange(1 - len(recent), 1), recent, 1)  # a line evens out the playing
    downbeat = estimate.downbeats[-1]
    since = int((estimate.beats > downbeat + 0.03).sum())
    sure = (section.signature_confidence, estimate.signature_confidence, estimate.confidence, 0.5)
    return MomentaryEstimate(
        section,
        next(value for value in sure if value is not None),
        float(last_beat - since * period),
        float(period * section.beats_per_bar),
        float(last_beat),
        estimate.disagreement,
    )


class AnswerSmoother:
    """Holds one answer until another has clearly more recent support. None stands for having no answer."""

    def __init__(self, memory: float = MEMORY, first: float = FIRST_SUPPORT, lead: float = LEAD) -> None:
        self._memory, self._first, self._lead = memory, first, lead
        self._support: dict[MomentaryEstimate | None, float] = {}
        self._held: MomentaryEstimate | None = None

    def update(self, latest: MomentaryEstimate | None, now: float) -> MomentaryEstimate | None:
        """The answer to show, once the latest estimate is counted. It is ``latest`` if the two agree."""
        support = {old: weight * self._memory for old, weight in self._support.items()}
        if latest is None:
            support[None] = support.get(None, 0.0) + _NO_ANSWER_SUPPORT
        else:
            alike = [old for old in support if old and old.agrees(latest)]
            gathered = sum(support.pop(old) for old in alike)
            support[latest] = gathered + max(latest.confidence, _LEAST_SUPPORT)
            self._held = latest if self._held in alike else self._held
        self._support = {
            each: weight for each, weight in support.items() if not (each and each.is_stale(now))
        }
        if self._held not in self._support:
            self._held = None
        rivals = [each for each in self._support if each != self._held]
        if rivals:
            best = max(rivals, key=self._support.__getitem__)
            needed = self._support[self._held] + self._lead if self._held else self._first
            if self._support[best] >= needed:
                self._held = best
        return self._held


class RunningMode(Generic[T]):
    """The commonest of the last few values. It changes only when another is commoner."""

    def __init__(self, first: T, count: int = 8) -> None:
        self._latest, self._held = deque([first], count), first

    def after(self, value: T) -> T:
        self._latest.append(value)
        self._held = max((self._held, *self._latest), key=self._latest.count)
        return self._held
