"""The beat grid from which every export is written: each beat, its position in the bar, and the sections."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metrebench.metre import Array, Section

SAME_BEAT_SECONDS = 0.03  # two times this close are one beat
BREAK_BEATS = 1.75  # a longer wait for the next beat is a break in the music, unless the beat is held
LONGEST_HELD_SECONDS = 4.0  # for which a beat may be held, as under a fermata
MODEL_LABELLED = "model-labelled"


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """The beats of a piece.

    Attributes:
        times: seconds from the start of the file.
        positions: of each beat in its bar, counted from 1 on the bar line. All are 0 if there are no bars.
        sections: the metre and tempo of each run of bars.
        end: the second at which the music stops.
        maker: the program and detector that found the beats, or the file that they were read from.
        labels: how the beats were obtained: `MODEL_LABELLED`, or a phrase such as "from the score".
        caveat: a phrase that every export must carry, if the bar lines are not the named detector's own.
        whole_bars: whether a break in the music must be filled with whole bars of the same signature.
    """

    times: Array
    positions: Array
    sections: tuple[Section, ...]
    end: float
    maker: str = "metrebench"
    labels: str = MODEL_LABELLED
    caveat: str = ""
    whole_bars: bool = False

    @property
    def bars(self) -> Array:
        """The number of each beat's bar. A pickup is bar 0."""
        return np.cumsum(self.positions == 1)

    @property
    def owners(self) -> Array:
        """The index of each beat's section."""
        return section_indices(self.times, self.sections)

    @property
    def credit(self) -> str:
        """The maker, with any caveat."""
        return ", ".join(filter(None, [self.maker, self.caveat]))


def grid_from_times(
    beats: ArrayLike | None,
    downbeats: ArrayLike | None,
    *,
    signature: str | None = None,
    beats_per_bar: int | None = None,
    maker: str = "",
) -> BeatGrid | None:
    """A grid of one section, from beats and downbeats in seconds. None if there is neither.

    ``beats_per_bar`` is by default the commonest number of beats between two downbeats.

    Example::

        grid_from_times([0, 0.5, 1, 1.5, 2], [0.5, 2], signature="3/4").positions  # [3, 1, 2, 3, 1]
    """
    beats, lines = (np.asarray([] if each is None else each, float) for each in (beats, downbeats))
    if not len(beats) + len(lines):
        return None
    times, positions = counted(beats, lines, [Section(0, np.inf, 1)])
    lengths = np.diff(np.flatnonzero(positions == 1))
    count = beats_per_bar or (int(np.bincount(lengths).argmax()) if len(lengths) else 4)
    period = float(np.median(np.diff(times))) if len(times) > 1 else 0.5
    tempo = tempo_of(times) if len(beats) > 1 else None
    section = Section(float(times[0]), float(times[-1]) + period, count, tempo, signature)
    positions = counted(beats, lines, [section])[1] if len(lines) else np.zeros(len(times), int)
    return BeatGrid(times, positions, (section,), section.end, maker)


def tempo_of(times: Array) -> float | None:
    """Beats a minute, from the intervals within a fifth of the median one. None for a single beat."""
    if not len(gaps := np.diff(times)):
        return None
    usual = np.sort(gaps)[len(gaps) // 2]
    return float(60 / gaps[np.abs(gaps - usual) <= 0.2 * usual].mean())


def counted(beats: Array, downbeats: Array, sections: Sequence[Section]) -> tuple[Array, Array]:
    """Beat times in seconds, with every downbeat among them, and their positions in the bar.

    Beats that open a section ahead of its first bar line are a pickup, and are numbered as the end of a bar.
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
    return times, positions


def section_indices(times: Array, sections: Sequence[Section]) -> Array:
    """The index of the section that each time lies in. A time between two belongs to the earlier."""
    return np.searchsorted([section.start - SAME_BEAT_SECONDS for section in sections[1:]], times)


def has_unequal_beats(section: Section) -> bool:
    """Whether each beat is one group of the signature and they differ, as in 9/8 counted as 2+2+2+3."""
    groups = section.grouping or ()
    fits = len(groups) == section.beats_per_bar and (section.signature or "").startswith(f"{sum(groups)}/")
    return fits and len(set(groups)) > 1


def signature(section: Section) -> tuple[int, int]:
    """The section's signature, or its count in crotchets if it has none that fits the count."""
    if match := re.fullmatch(r"([1-9]\d?)/(1|2|4|8|16|32|64)", section.signature or ""):
        upper, lower = int(match[1]), int(match[2])
        if upper % section.beats_per_bar == 0 or has_unequal_beats(section):
            return upper, lower
    return section.beats_per_bar, 4


def beat_lengths(section: Section) -> tuple[int, ...]:
    """How many of the signature's lower notes each beat of a bar lasts: ``(3, 3)`` in 6/8."""
    if section.grouping and has_unequal_beats(section):
        return section.grouping
    return (signature(section)[0] // section.beats_per_bar,) * section.beats_per_bar


def tempo_text(tempo: float, steady: bool | None) -> str:
    """Such as ``128 bpm``. Only a steady tempo is known well enough for decimals, as in ``127.63 bpm``."""
    return f"{round(tempo, 3 if steady else 0):g} bpm"


def title(section: Section) -> str:
    """Such as ``7/8 (2+2+3), 168 bpm``."""
    groups = f" ({'+'.join(map(str, section.grouping))})" if section.grouping else ""
    tempo = f", {tempo_text(section.tempo, section.steady)}" if section.tempo else ""
    return f"{section.signature or f'in {section.beats_per_bar}'}{groups}{tempo}"
