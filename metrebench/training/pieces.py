"""A piece of training music, and its labels as a beat grid: an array with a record for each counted beat."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.bar_types import CLASSES, class_index, written_signature
from metrebench.detectors.fusion.spectrograms import Spectrograms
from metrebench.io.values import Beats, Notes
from metrebench.metre import Array, Metre

UNKNOWN = -1
NO_METRE = 0  # as a bar's length: the beats are all alike
FEWEST_BEATS = 8  # that an annotation needs
PREVAILING_SHARE = 0.9  # of the beats, below which a piece's metre is said to change

GRID_DTYPE = np.dtype(
    [
        ("time", float),  # seconds
        ("end", float),  # the time of the next beat
        ("swing", float),  # where in a simple beat its second half begins: 0.5 if it is straight
        ("position", int),  # in the bar, from 0
        ("length", int),  # of the bar, in beats. This and the position are UNKNOWN for bare beat times.
        ("ternary", int),  # this and the next two are 0, 1 or UNKNOWN: whether the beat divides in three,
        ("quaver", int),  # whether it is written as a quaver,
        ("group_start", int),  # and whether a group of an uneven bar begins on it
    ]
)
NO_GRID = np.zeros(0, GRID_DTYPE)


@dataclass(frozen=True, eq=False)
class TrainingPiece:
    """Notes or a recording, with its labels.

    Attributes:
        grid: empty for a sound that has no metre, and for a recording that has only a ``metre``.
        group: pieces that share one are never divided between training and validation.
        metre: the label of a recording that has no beat annotation.
        origin: its row in the model's list of training music, and other facts about where it is from.
    """

    sound: Notes | Spectrograms
    grid: Array = field(default_factory=NO_GRID.copy)
    group: str = ""
    metre: Metre | None = None
    origin: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_score(self) -> bool:
        """Whether its sound is notes, which are yet to be rendered."""
        return isinstance(self.sound, Notes)

    @property
    def notes(self) -> Notes:
        assert isinstance(self.sound, Notes)
        return self.sound

    @property
    def spectrograms(self) -> Spectrograms:
        assert isinstance(self.sound, Spectrograms)
        return self.sound


class LeftOut(NamedTuple):
    """A track that cannot be used."""

    id: str
    reason: str


def stable_fraction(text: str) -> float:
    """A number from 0 to 1 that looks random, and is the same for this text on every machine."""
    return int(hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:8], 16) / 16**8


def make_grid(
    times: Array,
    positions: Array,
    lengths: Array | int,
    grouping: Sequence[int] | None = None,
    **columns: object,
) -> Array:
    """A grid from beat times and positions from 0. ``grouping`` applies to the bars that it adds up to."""
    grid = np.zeros(len(times), GRID_DTYPE)
    grid["time"], grid["position"], grid["length"] = times, positions, lengths
    grid["end"] = np.append(times[1:], 2 * times[-1] - times[-2])
    grid["swing"], grid["quaver"], grid["group_start"] = 0.5, UNKNOWN, UNKNOWN
    for name, value in columns.items():
        grid[name] = value
    if grouping and sum(grouping) >= 5:
        fits = grid["length"] == sum(grouping)
        sizes = [part for size in grouping for part in ((2, 2) if size == 4 else (size,))]
        grid["group_start"][fits] = np.isin(grid["position"][fits], np.cumsum([0, *sizes]))
    return _eights_as_fours(grid)


def annotated_grid(beats: Beats | None, metre: Metre | None) -> Array | None:
    """The grid of an annotation or of a score's written beats. None if it has too few beats or bars."""
    if beats is None or len((beats := beats.tapped()).times) < FEWEST_BEATS:
        return None
    if beats.positions is None:
        return make_grid(beats.times, np.full(len(beats.times), UNKNOWN), UNKNOWN, ternary=UNKNOWN)
    if (beats.positions == 1).all():  # bar lines alone, which must not be learned as beats
        return None
    positions = beats.positions - 1
    bar = np.cumsum(positions == 0)
    counted = np.zeros(bar[-1] + 1, int)
    np.maximum.at(counted, bar, beats.positions)
    if len(counted) < 3:
        return None
    counted[-1] = max(counted[-1], counted[-2])  # the last bar may be cut short
    grouping = metre.grouping if metre and not metre.compound else None
    if beats.signatures is None and not (metre and metre.signature):
        return make_grid(beats.times, positions, counted[bar], grouping, ternary=UNKNOWN)
    stated = beats.signatures if beats.signatures is not None else np.array([metre and metre.signature])
    upper, lower = stated.T
    ternary = (upper >= 3 * counted[bar]) & (upper % 3 == 0) & (upper > 3)
    lengths = counted[bar]
    if beats.signatures is not None:
        written = np.where(ternary, upper // 3, upper)
        lengths = np.where(bar == bar[-1], np.maximum(written, positions + 1), lengths)
    return make_grid(
        beats.times, positions, lengths, grouping, ternary=ternary, quaver=~ternary & (lower >= 8)
    )


def _eights_as_fours(grid: Array) -> Array:
    """Bars of eight quavers are counted as four crotchets."""
    eights = grid["length"] == 8
    grid["end"][:-1] = np.where(eights[:-1], grid["end"][1:], grid["end"][:-1])
    dropped = eights & (grid["position"] % 2 == 1)
    for name in ("position", "length"):
        grid[name][eights] //= 2
    grid["quaver"][eights], grid["group_start"][eights] = 0, UNKNOWN
    return grid[~dropped]


def has_bar_positions(grid: Array) -> bool:
    """Whether a grid has beats, and says more of them than their times."""
    return len(grid) > 0 and grid["length"][0] != UNKNOWN


def prevailing_class(grid: Array) -> str:
    """The signature class of a grid: one of `CLASSES`, "changing", or "unknown" for bare beat times."""
    if not has_bar_positions(grid):
        return "unknown" if len(grid) else "none"
    types, counts = np.unique(2 * grid["length"] + (grid["ternary"] == 1), return_counts=True)
    length, ternary = divmod(int(types[counts.argmax()]), 2)
    if counts.max() <= PREVAILING_SHARE * counts.sum():
        return "changing"
    return CLASSES[class_index(written_signature(length, bool(ternary)))] if length != NO_METRE else "none"


def intervals(grid: Array) -> Array:
    """The length of each beat in seconds."""
    return grid["end"] - grid["time"]


def bar_starts(grid: Array) -> Array:
    """The indices of the beats that open whole bars."""
    first = np.flatnonzero(grid["position"] == 0)
    last = first + grid["length"][first] - 1
    whole = (last < len(grid)) & (last >= first)
    return first[whole][grid["position"][last[whole]] == (last - first)[whole]]


def retimed_grid(grid: Array, warp: Callable[[Array], Array]) -> Array:
    """A copy of the grid with every time passed through ``warp``."""
    moved = grid.copy()
    moved["time"], moved["end"] = warp(grid["time"]), warp(grid["end"])
    return moved


def retimed(piece: TrainingPiece, warp: Callable[[Array], Array]) -> TrainingPiece:
    """A piece of notes, with every time passed through ``warp``."""
    notes = piece.notes
    onset = warp(notes.onset)
    notes = replace(notes, onset=onset, duration=warp(notes.onset + notes.duration) - onset)
    return replace(piece, sound=notes, grid=retimed_grid(piece.grid, warp))


def merged_notes(parts: Sequence[Notes]) -> Notes:
    """Several parts played together."""
    names = ("onset", "duration", "pitch", "velocity", "program", "drum")
    return Notes(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
