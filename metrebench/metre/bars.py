"""A `Bar` is the view of a `BeatGrid` in which bars are moved, counted again or given another metre."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from metrebench.metre.estimate import Array, Estimate, Section
from metrebench.metre.tempo import SAME_BEAT_SECONDS


@dataclass(frozen=True, eq=False)
class Bar:
    """The beats of one bar.

    Attributes:
        times: of the beats, in seconds.
        end: the second at which the last beat ends. It is the next bar line unless a break follows.
        section: gives the metre, tempo and confidences. Its own start and end are not used.
        is_pickup: whether the bar's first beats are missing, so that ``times[0]`` is not a downbeat.
        is_bent: whether its beats were stretched or squeezed off the music's, to obey a hinted signature.
    """

    times: Array
    end: float
    section: Section
    is_pickup: bool = False
    is_bent: bool = False

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def period(self) -> float:
        """The typical length of its beats, in seconds."""
        return float(np.median(np.diff(self.times, append=self.end)))

    @property
    def is_full(self) -> bool:
        return not self.is_pickup and len(self.times) == self.section.beats_per_bar


def metre_of(section: Section | Estimate) -> tuple[Any, ...]:
    """A value that is equal for sections in the same metre."""
    return section.signature, section.beats_per_bar, section.grouping


def passages(bars: Sequence[Bar]) -> Iterator[list[Bar]]:
    """The runs of bars between breaks in the music."""
    breaks = [n for n in range(1, len(bars)) if bars[n].start - bars[n - 1].end > SAME_BEAT_SECONDS]
    return (list(bars[first:stop]) for first, stop in pairwise([0, *breaks, len(bars)]) if stop > first)


def even_bar(start: float, end: float, section: Section) -> Bar:
    """A bar from ``start`` to ``end`` seconds, with its beats spaced as the section's metre has them."""
    edges = np.cumsum([0, *section.beat_lengths])
    return Bar(start + (end - start) * edges[:-1] / edges[-1], end, section)


def odd_metre(usual: Section, beats: Fraction | int) -> Section:
    """The metre of a single bar that lasts ``beats`` of the usual metre's beats, at the same tempo.

    Part of a beat lengthens the last one: four and a half beats of 4/4 are 9/8, grouped 2+2+2+3. A detector's
    confidence in the usual metre says nothing of this one.
    """
    lower, notes = usual.time_signature.denominator, min(usual.beat_lengths)
    if beats != int(beats) and notes % Fraction(beats).denominator:
        lower, notes = 2 * lower, 2 * notes
    count, upper = max(int(beats), 1), max(round(beats * notes), 1)
    groups = (*[notes] * (count - 1), upper - notes * (count - 1))
    return replace(
        usual,
        beats_per_bar=count,
        signature=f"{upper}/{lower}",
        grouping=groups if len(set(groups)) > 1 else None,
        confidence=None,
        signature_confidence=None,
    )
