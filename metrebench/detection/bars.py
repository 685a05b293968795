"""An estimate as a list of bars, the form in which `fixed_grid`, `corrections` and `annotated` change it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from metrebench.io.exports.grid import (
    BREAK_BEATS,
    SAME_BEAT_SECONDS,
    beat_lengths,
    counted,
    section_indices,
    signature,
    tempo_of,
)
from metrebench.metre import Array, Estimate, Section

USUAL_TEMPO = 120.0  # assumed for a lone beat, which has no tempo of its own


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


def section_facts(source: Estimate | Section) -> dict[str, Any]:
    """The fields that a section and an estimate have in common."""
    return {field.name: getattr(source, field.name) for field in fields(Section)[2:]}


def metre_of(section: Section | Estimate) -> tuple[Any, ...]:
    """A value that is equal for sections in the same metre."""
    return section.signature, section.beats_per_bar, section.grouping


def bars_of(estimate: Estimate) -> list[Bar]:
    """The bars of an estimate. There are none unless it has both beats and downbeats."""
    if estimate.beats is None or estimate.downbeats is None or not len(estimate.beats):
        return []
    sections = estimate.sections or (Section(0.0, float(estimate.beats[-1]), **section_facts(estimate)),)
    times, positions = counted(estimate.beats, estimate.downbeats, sections)
    owners = section_indices(times, sections)
    periods = {
        n: 60 / (tempo_of(times[owners == n]) or sections[n].tempo or USUAL_TEMPO) for n in set(owners)
    }
    firsts = np.flatnonzero((positions == 1) | (np.diff(owners, prepend=-1) != 0))
    bars = []
    for first, stop in pairwise([*firsts, len(times)]):
        section, period, last = sections[owners[first]], periods[owners[first]], times[stop - 1]
        following = times[stop] if stop < len(times) else np.inf
        runs_on = following - last <= BREAK_BEATS * period or following <= section.end + SAME_BEAT_SECONDS
        end = float(following if runs_on else last + period)
        bars.append(Bar(times[first:stop], end, section, bool(positions[first] != 1)))
    return bars


def passages(bars: Sequence[Bar]) -> Iterator[list[Bar]]:
    """The runs of bars between breaks in the music."""
    breaks = [n for n in range(1, len(bars)) if bars[n].start - bars[n - 1].end > SAME_BEAT_SECONDS]
    return (list(bars[first:stop]) for first, stop in pairwise([0, *breaks, len(bars)]) if stop > first)


def with_bars(estimate: Estimate, bars: Sequence[Bar]) -> Estimate:
    """The estimate with its beats, downbeats and sections taken from ``bars``.

    It keeps its metre if some section has it, and otherwise takes the metre that lasts longest. Its tempo
    becomes that of the longest section in that metre.
    """
    runs = [list(run) for passage in passages(bars) for _, run in groupby(passage, lambda bar: bar.section)]
    sections = tuple(replace(run[0].section, start=run[0].start, end=run[-1].end) for run in runs)
    seconds: Counter[tuple[Any, ...]] = Counter()
    for section in sections:
        seconds[metre_of(section)[:2]] += section.end - section.start  # type: ignore[assignment]
    is_kept = metre_of(estimate)[:2] in seconds
    metre = metre_of(estimate)[:2] if is_kept else seconds.most_common(1)[0][0]
    longest = max((s for s in sections if metre_of(s)[:2] == metre), key=lambda s: s.end - s.start)
    facts = {"tempo": longest.tempo, "grouping": longest.grouping} if is_kept else section_facts(longest)
    return replace(
        estimate,
        beats=np.concatenate([bar.times for bar in bars]),
        downbeats=np.array([bar.start for bar in bars if not bar.is_pickup]),
        sections=sections,
        **facts,
    )


def even_bar(start: float, end: float, section: Section) -> Bar:
    """A bar from ``start`` to ``end`` seconds, with its beats spaced as the section's metre has them."""
    edges = np.cumsum([0, *beat_lengths(section)])
    return Bar(start + (end - start) * edges[:-1] / edges[-1], end, section)


def odd_metre(usual: Section, beats: Fraction | int) -> Section:
    """The metre of a single bar that lasts ``beats`` of the usual metre's beats, at the same tempo.

    Part of a beat lengthens the last one: four and a half beats of 4/4 are 9/8, grouped 2+2+2+3.
    """
    lower, notes = signature(usual)[1], min(beat_lengths(usual))
    if beats != int(beats) and notes % Fraction(beats).denominator:
        lower, notes = 2 * lower, 2 * notes
    count, upper = max(int(beats), 1), max(round(beats * notes), 1)
    groups = (*[notes] * (count - 1), upper - notes * (count - 1))
    return replace(
        usual,
        beats_per_bar=count,
        signature=f"{upper}/{lower}",
        grouping=groups if len(set(groups)) > 1 else None,
    )
