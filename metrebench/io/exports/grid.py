"""What is exported: every beat of a piece, its place in the bar, and the sections."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metrebench.metre import Array, Section

SAME_BEAT_SECONDS = 0.03


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """Beats in seconds from the start of a file. ``positions`` count from 1 on each bar line.

    ``end`` is where the music stops, and ``maker`` names the program and detector that found the beats.
    """

    times: Array
    positions: Array
    sections: tuple[Section, ...]
    end: float
    maker: str = "metrebench"

    @property
    def bars(self) -> Array:
        """The number of each beat's bar. A pickup is bar 0."""
        return np.cumsum(self.positions == 1)

    @property
    def owners(self) -> Array:
        """The index of each beat's section."""
        return _owners(self.times, self.sections)


def counted(beats: Array, downbeats: Array, sections: Sequence[Section]) -> tuple[Array, Array]:
    """Beat times to the millisecond, with every downbeat among them, and their positions in the bar.

    Beats that open a section ahead of its first bar line are numbered as the end of a bar.
    """
    beats, downbeats = (np.unique(np.round(np.maximum(each, 0), 3)) for each in (beats, downbeats))
    following = np.append(downbeats, np.inf)[np.searchsorted(downbeats, beats - SAME_BEAT_SECONDS)]
    times = np.union1d(beats[following - beats > SAME_BEAT_SECONDS], downbeats)
    down, owners = np.isin(times, downbeats), _owners(times, sections)
    positions = np.zeros(len(times), int)
    for owner in np.unique(owners):
        own = np.flatnonzero(owners == owner)
        pickup = int(np.append(down[own], True).argmax())
        position = max(sections[owner].beats_per_bar - pickup, 1)
        for beat in own:
            positions[beat] = position = 1 if down[beat] else position + 1
    return times, positions


def _owners(times: Array, sections: Sequence[Section]) -> Array:
    return np.searchsorted([section.start - SAME_BEAT_SECONDS for section in sections[1:]], times)


def signature(section: Section) -> tuple[int, int]:
    """The section's signature, or its count in crotchets if it has none that fits the count."""
    if match := re.fullmatch(r"([1-9]\d?)/(1|2|4|8|16|32)", section.signature or ""):
        upper, lower = int(match[1]), int(match[2])
        if upper % section.beats_per_bar == 0:
            return upper, lower
    return section.beats_per_bar, 4


def title(section: Section) -> str:
    """Such as ``7/8 (2+2+3), 168 bpm``."""
    groups = f" ({'+'.join(map(str, section.grouping))})" if section.grouping else ""
    tempo = f", {section.tempo:.0f} bpm" if section.tempo else ""
    return f"{section.signature or f'in {section.beats_per_bar}'}{groups}{tempo}"
