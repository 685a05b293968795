"""The composer: synthetic pieces in simple or compound time, made from a seed, with exact beat annotations.

The band, the tempo and the length are drawn from a random stream that is independent of the metre. So
they cannot give the metre away, except that dotted beats are slower. A seed gives the same notes on every
machine; `randomness` explains how.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from metrebench.errors import InputError, unknown
from metrebench.io.values import Beats, Notes
from metrebench.synthesis.accompaniment import bass, chords
from metrebench.synthesis.drums import drums
from metrebench.synthesis.form import plan
from metrebench.synthesis.melody import lead_in, melody
from metrebench.synthesis.performance import PlayedNote, Timing, beat_times, collect, play, rounded
from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import GROUPINGS, CompoundGrid, MetricalGrid, NoteEvent
from metrebench.synthesis.styles import Band, draw_band

SLOWEST, FASTEST = 70, 260
SHORTEST, LONGEST = 1, 4 * 3600  # seconds that may be asked for
SLOWEST_DOTTED, FASTEST_DOTTED = 45, 135
CHANGING_METRES = (3, 4, 5, 7)
COMPOUND_METRES = (2, 3, 4)  # dotted beats in 6/8, 9/8 and 12/8

# The numbers of a seed's random streams. Each section of a piece with changes takes the next ten.
SETTING, METRE, FORM, TEMPO, MELODY, CHORDS, BASS, DRUMS, PERFORMANCE = range(9)


@dataclass(frozen=True)
class ComposedSection:
    """A stretch in one metre and tempo. It begins ``start`` seconds in, on its first beat."""

    start: float
    beats_per_bar: int
    tempo: float
    subdivision: int | None = None  # 3 in compound time


@dataclass(frozen=True, eq=False)
class Piece:
    """A synthetic performance with its ground truth.

    Attributes:
        grouping, tempo: those of the first section. The tempo is the mean that the players aim at, in
            beats a minute. In compound time the beats are dotted, and the grouping is of their thirds.
        pickup: whole beats before the first bar line.
        duration: seconds. The music stops there, like an excerpt.
        sections: just one, unless the piece has changes.
    """

    notes: Notes
    beats: Beats
    grouping: tuple[int, ...]
    pickup: int
    style: str
    tempo: float
    duration: float
    drums: bool
    sections: tuple[ComposedSection, ...]


def compose(
    seed: int,
    beats_per_bar: int,
    *,
    duration: float | None = None,
    pickup: int | None = None,
    timing: Timing = "natural",
    subdivision: int | None = None,
) -> Piece:
    """A piece in one metre. It starts with a sound on its first beat, after a moment of silence.

    Args:
        seed: any whole number from 0. It decides everything that the other arguments leave open.
        beats_per_bar: from 2 to 15.
        duration: seconds; by default the seed chooses from 25 to 40.
        pickup: whole beats before the first bar line; by default three pieces in ten have some.
        timing: ``natural`` is the style's own drift and rubato, ``steady`` a metronomic beat, and
            ``drifting`` a tempo that swings 6 to 12% either way. The music is the same in all three.
        subdivision: 3 makes compound time: 6/8, 9/8 or 12/8 for 2, 3 or 4 dotted beats to the bar.

    Example:
        >>> piece = compose(seed=1, beats_per_bar=7, duration=30)
        >>> int(piece.beats.positions.max()), piece.duration
        (7, 30)
    """
    if subdivision not in (None, 2, 3):
        raise InputError(f"cannot divide beats in {subdivision}; choose 2, or 3 for compound time")
    if subdivision == 3 and beats_per_bar not in COMPOUND_METRES:
        raise InputError(f"cannot compose in bars of {beats_per_bar} dotted beats; choose from 2 to 4")
    if beats_per_bar not in GROUPINGS:
        raise InputError(
            f"cannot compose in bars of {beats_per_bar} beats; choose from 2 to {max(GROUPINGS)}"
        )
    if duration is not None and not SHORTEST <= duration <= LONGEST:
        raise InputError(f"cannot compose {duration:g} s of music; choose from {SHORTEST} to {LONGEST} s")
    if pickup is not None and pickup not in range(beats_per_bar):
        raise InputError(f"a pickup of {pickup} beats does not fit; choose from 0 to {beats_per_bar - 1}")
    if timing not in get_args(Timing):
        raise unknown("timing", timing, get_args(Timing))
    setting, metre = RandomStream(seed, SETTING), RandomStream(seed, METRE)
    band, tempo, start = draw_band(setting), _tempo(setting), setting.between(0.1, 0.4)
    end = rounded(setting.between(25, 40)) if duration is None else duration
    if subdivision == 3:
        tempo = _dotted(tempo)
    grid = _drawn_grid(metre, band, beats_per_bar, subdivision, tempo)
    if pickup is None:
        pickup = min(beats_per_bar - 1, metre.pick((1, 1, 1, 2, 2, 3))) if metre.happens(0.3) else 0
    # The extra second holds the notes that anticipate a bar line just past the end.
    rows, times = _perform(seed, 0, band, grid, timing, start, end + 1, int(pickup))
    positions = [(beat - pickup) % beats_per_bar + 1 for beat in range(len(times))]
    sections = [ComposedSection(rounded(start), beats_per_bar, tempo, 3 if subdivision == 3 else None)]
    piece = _piece(band, rows, times, positions, end, grid.grouping, sections)
    if subdivision == 3:
        piece = replace(piece, beats=replace(piece.beats, signature=(3 * beats_per_bar, 8)))
    return piece


def compose_changing_metre(seed: int) -> Piece:
    """Two or three sections of 12 to 24 s, each in another metre than the last, on one running beat.

    The metres are 3, 4, 5 and 7 and, if the beat is slow enough to be dotted, 6/8, 9/8 and 12/8.
    """
    setting, metre = RandomStream(seed, SETTING), RandomStream(seed, METRE)
    band, tempo, start = draw_band(setting), _tempo(setting), setting.between(0.1, 0.4)
    options: list[tuple[int, int | None]] = [(beats, None) for beats in CHANGING_METRES]
    options += [(beats, 3) for beats in COMPOUND_METRES if tempo <= FASTEST_DOTTED]
    rows: list[PlayedNote] = []
    times: list[float] = []
    positions: list[int] = []
    sections, groupings, count = [], [], 0
    for number in range(setting.pick((2, 3))):
        count, subdivision = metre.pick([option for option in options if option[0] != count])
        grid = _drawn_grid(metre, band, count, subdivision, tempo)
        seconds = setting.between(12, 23.5 - count * 60 / tempo)  # the last bar is then played out
        played, beats = _perform(seed, number, band, grid, "natural", start, seconds, 0)
        sections.append(ComposedSection(rounded(start), count, tempo, subdivision))
        groupings.append(grid.grouping)
        start = beats.pop()
        rows += played
        times += beats
        positions += [beat % count + 1 for beat in range(len(beats))]
    return _piece(band, rows, times, positions, rounded(start), groupings[0], sections)


def compose_changes(seed: int) -> Piece:
    """Two to four sections of 20 to 40 s, played by one band without a break.

    On the bar line between two sections the metre changes (among 3, 4, 5 and 7), or the tempo does (by
    a factor of 1.2 to 1.4), or both. ``Piece.sections`` lists them.
    """
    setting, metre = RandomStream(seed, SETTING), RandomStream(seed, METRE)
    band, tempo, start = draw_band(setting), _tempo(setting), setting.between(0.1, 0.4)
    opening = grouping = metre.pick(GROUPINGS[metre.pick(CHANGING_METRES)])
    rows: list[PlayedNote] = []
    times: list[float] = []
    positions: list[int] = []
    sections = []
    for number in range(setting.pick((2, 3, 3, 4))):
        grid = _grid(band, grouping, tempo)
        seconds = setting.between(20, 39 - grid.beats * 60 / tempo)  # the last bar is then played out
        played, beats = _perform(seed, number, band, grid, "natural", start, seconds, 0)
        sections.append(ComposedSection(rounded(start), grid.beats, tempo))
        start = beats.pop()
        rows += played
        times += beats
        positions += [beat % grid.beats + 1 for beat in range(len(beats))]
        change = metre.pick(("metre", "metre", "tempo", "both"))
        if change != "tempo":
            grouping = metre.pick(GROUPINGS[metre.pick([n for n in CHANGING_METRES if n != grid.beats])])
        if change != "metre":
            factor = setting.between(1.2, 1.4)
            options = [new for new in (tempo * factor, tempo / factor) if SLOWEST <= new <= FASTEST]
            tempo = round(setting.pick(options) * 10) / 10
    return _piece(band, rows, times, positions, rounded(start), opening, sections)


def _tempo(rng: RandomStream) -> float:
    """From slow crotchets to fast quavers, with a median near 140."""
    share = rng.random()
    return round((SLOWEST + (FASTEST - SLOWEST) * share * (0.45 + 0.55 * share)) * 10) / 10


def _dotted(tempo: float) -> float:
    """The tempo at the same place in the range of dotted crotchets."""
    share = (tempo - SLOWEST) / (FASTEST - SLOWEST)
    return round((SLOWEST_DOTTED + (FASTEST_DOTTED - SLOWEST_DOTTED) * share) * 10) / 10


def _drawn_grid(
    rng: RandomStream, band: Band, beats: int, subdivision: int | None, tempo: float
) -> MetricalGrid:
    return CompoundGrid(beats, tempo) if subdivision == 3 else _grid(band, rng.pick(GROUPINGS[beats]), tempo)


def _grid(band: Band, grouping: tuple[int, ...], tempo: float) -> MetricalGrid:
    return MetricalGrid(grouping, tempo, busy=band.busy and band.swing == 0.5)


def _perform(
    seed: int,
    number: int,
    band: Band,
    grid: MetricalGrid,
    timing: Timing,
    start: float,
    seconds: float,
    pickup: int,
) -> tuple[list[PlayedNote], list[float]]:
    """The notes of section ``number``, and the times of its tapped beats up to the closing bar line."""
    pickup *= grid.per_tap

    def stream(purpose: int) -> RandomStream:
        return RandomStream(seed, 10 * number + purpose)

    bars, times = beat_times(stream(TEMPO), band, grid, plan(stream(FORM), grid), timing, seconds)
    period = 60 / grid.tempo
    times = [start + period * beat for beat in range(pickup)] + [start + period * pickup + t for t in times]

    performance = stream(PERFORMANCE)
    tune = [event for event in melody(stream(MELODY), band, grid, bars) if event.beat >= 0]
    target = tune[0].pitch if tune else band.pitch(7)
    if not tune or tune[0].beat > 0:
        tune.insert(0, NoteEvent(0, min(1, tune[0].beat) if tune else 1, target, 92))
    parts: list[tuple[list[NoteEvent], int | None]] = [
        (lead_in(performance, band, pickup, target) + tune, band.lead)
    ]
    if band.chords is not None:
        parts.append((chords(stream(CHORDS), band, grid, bars), band.chords))
    if band.bass is not None:
        parts.append((bass(stream(BASS), band, grid, bars), band.bass))
    if band.drums:
        parts.append((drums(stream(DRUMS), band, grid, bars), None))
    rows = []
    for events, program in parts:
        player = RandomStream(
            performance.integer(0, 2**40), PERFORMANCE
        )  # one each, so a longer piece begins the same way
        rows += play(player, band, grid, events, times, pickup, program)
    return rows, times[:: grid.per_tap]


def _piece(
    band: Band,
    rows: list[PlayedNote],
    times: list[float],
    positions: list[int],
    end: float,
    grouping: tuple[int, ...],
    sections: list[ComposedSection],
) -> Piece:
    inside = [rounded(time) for time in times if time < end]
    beats = Beats(np.array(inside), np.array(positions[: len(inside)], dtype=int))
    notes, first = collect(rows, end), sections[0]
    pickup = positions.index(1)
    return Piece(
        notes, beats, grouping, pickup, band.style.name, first.tempo, end, band.drums, tuple(sections)
    )
