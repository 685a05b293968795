"""The beat grid: each beat of a piece, its position in the bar, and the metre of each run of bars."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metrebench.metre.bars import Bar, metre_of, passages
from metrebench.metre.estimate import Array, Estimate, Section, shared_fields
from metrebench.metre.tempo import BREAK_BEATS, SAME_BEAT_SECONDS, USUAL_TEMPO, tempo_of


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """The beats of a piece.

    Attributes:
        times: in seconds.
        positions: of each beat in its bar, counted from 1 on the bar line. All are 0 if there are no bars.
        sections: the metre and tempo of each run of bars.
    """

    times: Array
    positions: Array
    sections: tuple[Section, ...]

    @classmethod
    def from_estimate(cls, estimate: Estimate) -> BeatGrid | None:
        """The grid of an estimate, or None unless it has both beats and downbeats."""
        if estimate.beats is None or estimate.downbeats is None or not len(estimate.beats):
            return None
        sections = estimate.sections or (Section(0.0, float(estimate.beats[-1]), **shared_fields(estimate)),)
        return cls.from_sections(estimate.beats, estimate.downbeats, sections)

    @classmethod
    def from_sections(cls, beats: Array, downbeats: Array, sections: Sequence[Section]) -> BeatGrid:
        """The beats, with every downbeat among them.

        Beats that open a section ahead of its first bar line are a pickup, and are numbered as a bar's end.
        """
        beats, downbeats = (np.unique(np.round(np.maximum(each, 0), 6)) for each in (beats, downbeats))
        following = np.append(downbeats, np.inf)[np.searchsorted(downbeats, beats - SAME_BEAT_SECONDS)]
        times = np.union1d(beats[following - beats > SAME_BEAT_SECONDS], downbeats)
        down, owners = np.isin(times, downbeats), section_indices(times, sections)
        positions = np.zeros(len(times), int)
        for owner in np.unique(owners):
            own = np.flatnonzero(owners == owner)
            pickup = int(np.append(down[own], True).argmax())
            position = max(sections[owner].beats_per_bar - pickup, 1)
            for beat in own:
                positions[beat] = position = 1 if down[beat] else position + 1
        return cls(times, positions, tuple(sections))

    @classmethod
    def from_times(
        cls,
        beats: ArrayLike | None,
        downbeats: ArrayLike | None,
        *,
        signature: str | None = None,
        beats_per_bar: int | None = None,
    ) -> BeatGrid | None:
        """A grid of one section, from beats and downbeats in seconds. None if there is neither.

        ``beats_per_bar`` is by default the commonest number of beats between two downbeats.

        >>> BeatGrid.from_times([0, 0.5, 1, 1.5, 2], [0.5, 2], signature="3/4").positions
        array([3, 1, 2, 3, 1])
        """
        beats, lines = (np.asarray([] if each is None else each, float) for each in (beats, downbeats))
        if not len(beats) + len(lines):
            return None
        plain = cls.from_sections(beats, lines, [Section(0, np.inf, 1)])
        times, lengths = plain.times, np.diff(np.flatnonzero(plain.positions == 1))
        count = beats_per_bar or (int(np.bincount(lengths).argmax()) if len(lengths) else 4)
        tempo = tempo_of(times) if len(beats) > 1 else None
        end = float(times[-1]) + 60 / (tempo_of(times) or USUAL_TEMPO)
        grid = cls.from_sections(beats, lines, [Section(float(times[0]), end, count, tempo, signature)])
        return grid if len(lines) else replace(grid, positions=np.zeros(len(times), int))

    @classmethod
    def from_bars(cls, bars: Sequence[Bar]) -> BeatGrid:
        """The inverse of `bars`. A section ends where the bars' section changes, and at each break."""
        runs = [list(run) for part in passages(bars) for _, run in groupby(part, lambda bar: bar.section)]
        sections = tuple(replace(run[0].section, start=run[0].start, end=run[-1].end) for run in runs)
        missing = [max(bar.section.beats_per_bar - len(bar.times), 1) * bar.is_pickup for bar in bars]
        positions = [n + 1 + np.arange(len(bar.times)) for n, bar in zip(missing, bars, strict=True)]
        return cls(np.concatenate([bar.times for bar in bars]), np.concatenate(positions), sections)

    @property
    def downbeats(self) -> Array:
        return self.times[self.positions == 1]

    @property
    def bar_numbers(self) -> Array:
        """The number of each beat's bar. An opening pickup is bar 0."""
        return np.cumsum(self.positions == 1)

    @property
    def owners(self) -> Array:
        """The index of each beat's section."""
        return section_indices(self.times, self.sections)

    def bars(self) -> list[Bar]:
        """The bars in order. A new one begins on each downbeat, and with each section."""
        times, sections, owners = self.times, self.sections, self.owners
        periods = {
            n: 60 / (tempo_of(times[owners == n]) or sections[n].tempo or USUAL_TEMPO) for n in set(owners)
        }
        firsts = np.flatnonzero((self.positions == 1) | (np.diff(owners, prepend=-1) != 0))
        bars = []
        for first, stop in pairwise([*firsts, len(times)]):
            section, period, last = sections[owners[first]], periods[owners[first]], times[stop - 1]
            following = times[stop] if stop < len(times) else np.inf
            runs_on = following - last <= BREAK_BEATS * period or following <= section.end + SAME_BEAT_SECONDS
            end = float(following if runs_on else last + period)
            bars.append(Bar(times[first:stop], end, section, bool(self.positions[first] != 1)))
        return bars

    def to_estimate(self, like: Estimate) -> Estimate:
        """The estimate ``like`` with these beats, downbeats and sections.

        It keeps its metre if some section has it, and otherwise takes the metre that lasts longest. Its tempo
        becomes that of the longest section in that metre.
        """
        alike: dict[tuple[Any, ...], list[Section]] = defaultdict(list)
        for section in self.sections:
            alike[metre_of(section)[:2]].append(section)
        own = alike.get(metre_of(like)[:2])
        prevailing = own or max(alike.values(), key=lambda same: sum(s.end - s.start for s in same))
        longest = max(prevailing, key=lambda section: section.end - section.start)
        facts = {"tempo": longest.tempo, "grouping": longest.grouping} if own else shared_fields(longest)
        return replace(like, beats=self.times, downbeats=self.downbeats, sections=self.sections, **facts)


def section_indices(times: Array, sections: Sequence[Section]) -> Array:
    """The index of the section that each time lies in. A time between two belongs to the earlier."""
    return np.searchsorted([section.start - SAME_BEAT_SECONDS for section in sections[1:]], times)
