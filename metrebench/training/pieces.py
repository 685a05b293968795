"""A piece of training music, and its labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from metrebench.detectors.fusion.spectrograms import Spectra
from metrebench.io.values import Notes
from metrebench.metre import Array

UNKNOWN = -1
NO_METRE = 0  # as a bar's length: the beats are all alike

# A grid has one of these for each counted beat. ``position`` counts from 0 in a bar of ``length`` beats.
# ``split`` is where the second half of a simple beat falls. The last three are 0, 1 or UNKNOWN: whether
# the beat divides in three, is written as a quaver, and opens a group.
BEAT = np.dtype(
    [("time", float), ("end", float), ("split", float)]
    + [(name, int) for name in ("position", "length", "ternary", "quaver", "opens")]
)


@dataclass(frozen=True, eq=False)
class TrainingPiece:
    """Notes or a recording, with a grid of `BEAT`. Pieces of one ``group`` are never split up."""

    sound: Notes | Spectra
    grid: Array
    corpus: str = ""
    group: str = ""
    name: str = ""


def grid_of(
    times: Array,
    positions: Array,
    lengths: Array | int,
    grouping: Sequence[int] | None = None,
    **facts: object,
) -> Array:
    """A grid from beat times and positions. ``grouping`` applies to the bars that it adds up to."""
    grid = np.zeros(len(times), BEAT)
    grid["time"], grid["position"], grid["length"] = times, positions, lengths
    grid["end"] = np.append(times[1:], 2 * times[-1] - times[-2])
    grid["split"], grid["quaver"], grid["opens"] = 0.5, UNKNOWN, UNKNOWN
    for name, value in facts.items():
        grid[name] = value
    if grouping and sum(grouping) >= 5:
        fits = grid["length"] == sum(grouping)
        grid["opens"][fits] = np.isin(grid["position"][fits], np.cumsum([0, *twos_and_threes(grouping)]))
    return _in_crotchets(grid)


def twos_and_threes(grouping: Sequence[int]) -> list[int]:
    """A group of four is two twos."""
    return [part for size in grouping for part in ((2, 2) if size == 4 else (size,))]


def _in_crotchets(grid: Array) -> Array:
    """Bars of eight quavers are counted as four crotchets."""
    eights = grid["length"] == 8
    grid["end"][:-1] = np.where(eights[:-1], grid["end"][1:], grid["end"][:-1])
    dropped = eights & (grid["position"] % 2 == 1)
    for name in ("position", "length"):
        grid[name][eights] //= 2
    grid["quaver"][eights], grid["opens"][eights] = 0, UNKNOWN
    return grid[~dropped]


def retimed_grid(grid: Array, clock: Callable[[Array], Array]) -> Array:
    moved = grid.copy()
    moved["time"], moved["end"] = clock(grid["time"]), clock(grid["end"])
    return moved


def retimed(piece: TrainingPiece, clock: Callable[[Array], Array]) -> TrainingPiece:
    """A piece of notes, with every time passed through ``clock``."""
    notes = piece.sound
    assert isinstance(notes, Notes)
    onset = clock(notes.onset)
    notes = replace(notes, onset=onset, duration=clock(notes.onset + notes.duration) - onset)
    return replace(piece, sound=notes, grid=retimed_grid(piece.grid, clock))


def bar_starts(grid: Array) -> Array:
    """The indices of the beats that open whole bars."""
    first = np.flatnonzero(grid["position"] == 0)
    last = first + grid["length"][first] - 1
    whole = (last < len(grid)) & (last >= first)
    return first[whole][grid["position"][last[whole]] == (last - first)[whole]]


def joined(parts: Sequence[Notes]) -> Notes:
    names = ("onset", "duration", "pitch", "velocity", "program", "drum")
    return Notes(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
