"""Turn a tracker's opinion of each moment into an answer that does not flicker, and a next bar line."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from metrebench.io.exports.grid import signature
from metrebench.metre import Estimate, Section, signature_class

# The first three were chosen on training music, with `scripts/measure_live.py --tune`.
MEMORY = 0.7  # the share of an opinion's support that is left at the next reading
FIRST_SUPPORT = 0.8  # in sure readings: what the first answer needs
LEAD = 0.4  # and by how much another must pass it
_NO_ANSWER_SUPPORT = 0.5
_LEAST_SUPPORT = 0.45  # so that a doubtful opinion is shown if it lasts, as one forced by hints must be
_SAME_TEMPO = 1.12
_LOST_SECONDS = 4.0  # or two bars if that is longer: after this long without a beat, nothing is predicted

T = TypeVar("T")


@dataclass(frozen=True)
class MomentaryEstimate:
    """The present metre, as heard at one moment. ``downbeat`` is the latest, and ``bar`` is in seconds."""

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
        return signature_class(*signature(self.section))

    def agrees(self, other: MomentaryEstimate) -> bool:
        ours, theirs = ((each.section.signature, each.section.beats_per_bar) for each in (self, other))
        return ours == theirs and 1 / _SAME_TEMPO < self.bar / other.bar < _SAME_TEMPO

    def is_stale(self, now: float) -> bool:
        return now - self.last_beat > max(_LOST_SECONDS, 2 * self.bar)

    def next_downbeat(self, now: float) -> float:
        """The first bar line after ``now``, if the tempo holds."""
        return self.downbeat + max(math.floor((now - self.downbeat) / self.bar) + 1, 0) * self.bar


def opinion_of(estimate: Estimate) -> MomentaryEstimate | None:
    """What an estimate of the recent past says of its last section, or None if it holds too few beats."""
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


class Steadier:
    """Holds to one opinion until another has had clearly more support of late. None is an opinion too."""

    def __init__(self, memory: float = MEMORY, first: float = FIRST_SUPPORT, lead: float = LEAD) -> None:
        self._memory, self._first, self._lead = memory, first, lead
        self._support: dict[MomentaryEstimate | None, float] = {}
        self._held: MomentaryEstimate | None = None

    def weigh(self, heard: MomentaryEstimate | None, now: float) -> MomentaryEstimate | None:
        """The opinion to show, once this one is counted. It is ``heard`` itself if the two agree."""
        support = {old: weight * self._memory for old, weight in self._support.items()}
        if heard is None:
            support[None] = support.get(None, 0.0) + _NO_ANSWER_SUPPORT
        else:
            alike = [old for old in support if old and old.agrees(heard)]
            gathered = sum(support.pop(old) for old in alike)
            support[heard] = gathered + max(heard.confidence, _LEAST_SUPPORT)
            self._held = heard if self._held in alike else self._held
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


class Usual(Generic[T]):
    """The commonest of the last few values. It changes only when another is commoner."""

    def __init__(self, first: T, count: int = 8) -> None:
        self._latest, self._held = deque([first], count), first

    def after(self, value: T) -> T:
        self._latest.append(value)
        self._held = max((self._held, *self._latest), key=self._latest.count)
        return self._held
