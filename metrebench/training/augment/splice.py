"""Music in odd and changing metres, made by cutting and repeating the beats of music in common ones.

Each new bar is a row of groups. Each group is played from a group of the source, either cut short or with its
last unit repeated. For example, a bar of 4/4 without its last quaver is 7/8, grouped 2+2+3. This module
draws the bars, and `synthesis.splice` does the cutting.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.spectrograms import FRAME_RATE, Spectrograms
from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.synthesis.splice import NOTES_EARLY, cut_notes, joined_times, source_times
from metrebench.training.augment.spectral import resampled
from metrebench.training.pieces import TrainingPiece, bar_starts, make_grid

SHORTEST_UNIT, LONGEST_QUAVER = 0.155, 0.42  # seconds

GROUPINGS = {
    3: ((3,),),
    5: ((3, 2), (3, 2), (2, 3)),
    7: ((2, 2, 3), (2, 2, 3), (2, 2, 3), (3, 2, 2), (3, 2, 2), (2, 3, 2)),
    9: ((2, 2, 2, 3), (2, 2, 2, 3), (2, 2, 2, 3), (3, 2, 2, 2), (2, 3, 2, 2), (2, 2, 3, 2)),
    10: ((3, 3, 2, 2), (3, 2, 2, 3), (2, 2, 3, 3)),
    11: ((3, 3, 3, 2), (2, 2, 3, 2, 2), (2, 2, 2, 2, 3), (3, 3, 2, 3), (3, 2, 2, 2, 2)),
    13: ((3, 3, 3, 2, 2), (2, 2, 2, 2, 2, 3), (2, 2, 3, 3, 3), (2, 2, 2, 3, 2, 2), (3, 2, 2, 2, 2, 2)),
    15: ((2, 2, 2, 2, 2, 2, 3), (2, 2, 2, 2, 3, 2, 2), (3, 3, 3, 2, 2, 2), (3, 3, 2, 2, 2, 3)),
    17: ((2, 2, 2, 2, 2, 2, 2, 3), (3, 3, 3, 2, 2, 2, 2)),
    19: ((3, 3, 2, 2, 2, 3, 2, 2), (2, 2, 2, 2, 2, 2, 2, 2, 3)),
}
# How often each length of bar is made.
SHARES = {3: 1.5, 5: 6, 7: 6, 9: 2.5, 10: 0.4, 11: 1.5, 13: 1.5, 15: 1, 17: 0.3, 19: 0.3}


class BarPlan(NamedTuple):
    """A bar's groups, which are of the source's beats or, if ``fine``, of their halves or thirds.

    With ``whole_groups`` the groups are counted as beats, and otherwise their units are.
    """

    groups: tuple[int, ...]
    fine: bool
    whole_groups: bool = False


def _odd_shape(rng: np.random.Generator, beat: Array, recorded: bool) -> BarPlan:
    """A bar in an odd metre, or for a recording also in triple or compound time, which are scarce too."""
    ternary, period = beat["ternary"] == 1, beat["end"] - beat["time"]
    if ternary and rng.random() < 0.5:
        return BarPlan((3,) * rng.choice([3, 3, 3, 3, 5]), True, True)
    if recorded and period < 2 * LONGEST_QUAVER and rng.random() < 0.25:
        return BarPlan((3,) * rng.choice([2, 2, 4]), True, True)
    shares = np.array(list((SHARES | {3: 8 if recorded else 1}).values()))
    count = list(SHARES)[rng.choice(len(shares), p=shares / shares.sum())]
    groups = GROUPINGS[count][rng.integers(len(GROUPINGS[count]))]
    unit = period / (3 if ternary else 2)
    fine = ternary or (unit > SHORTEST_UNIT and rng.random() < {3: 0, 5: 0.25, 7: 0.5}.get(count, 0.9))
    return BarPlan(groups, bool(fine and (count < 8 or unit < LONGEST_QUAVER or ternary)))


def _plain_shape(beat: Array, count: int) -> BarPlan:
    return BarPlan((3 if beat["ternary"] == 1 else 2,) * count, True, True)


def _shapes(rng: np.random.Generator, beat: Array, changing: bool, recorded: bool) -> list[BarPlan]:
    """Plans for more bars than any excerpt has: all alike, in sections, or with single odd bars."""
    own, odd = _plain_shape(beat, int(beat["length"])), _odd_shape(rng, beat, recorded)
    if not changing:
        return [odd] * 80
    other = _plain_shape(beat, rng.choice([n for n in (2, 2, 2, 3, 3, 3, 4, 4, 4, 5) if n != beat["length"]]))
    shapes: list[BarPlan] = []
    single, odd = rng.random() < 0.55, odd if sum(odd.groups) < 12 else other
    if single:
        usual, rare = (odd, own) if rng.random() < 0.15 else (own, odd if rng.random() < 0.15 else other)
        every = rng.choice([0, 0, 0, 1, 3, 3, 7])
        while len(shapes) < 80:
            shapes += [usual] * (every or rng.integers(2, 12)) + [rare]
        return shapes
    pair = [own, odd if rng.random() < 0.6 or sum(other.groups) == 4 else other]
    for turn in range(rng.integers(2), 20):
        shapes += [pair[turn % 2]] * rng.integers(3, 12)
    return shapes


def _source_groups(bar: Array, fine: bool) -> list[list[tuple[float, float]]]:
    """A source bar's groups, each as its units' starts and ends in seconds."""
    if fine:
        edges = [np.linspace(beat["time"], beat["end"], 4 if beat["ternary"] == 1 else 3) for beat in bar]
        return [list(pairwise(each)) for each in edges]
    units = list(zip(bar["time"], bar["end"], strict=True))
    return [units] if len(bar) == 3 else [units[at : at + 2] for at in range(0, len(bar), 2)]


def _units(
    groups: list[list[tuple[float, float]]], shape: BarPlan, keep_ending: bool
) -> list[tuple[float, float]]:
    count, spare = len(shape.groups), len(groups) - len(shape.groups)
    # Groups that are lacking repeat the bar's last ones, so that its opening is played only once.
    order = [
        *range(min(count, len(groups))),
        *(max(len(groups) + n, len(groups) > 1) for n in range(spare, 0)),
    ]
    if spare > 0 and keep_ending and count > 1:
        order[-1] = len(groups) - 1
    units = []
    for size, index in zip(shape.groups, order, strict=True):
        own = groups[index]
        extra = groups[index + 1][0] if index + 1 < len(groups) and index + 1 not in order else own[-1]
        units += (own + [extra] * size)[:size]
    return units


def _plan(
    piece: TrainingPiece, rng: np.random.Generator, seconds: float, changing: bool
) -> tuple[Array, Array] | None:
    """The stretches of the source to play in turn, and the new grid."""
    grid, starts = piece.grid, bar_starts(piece.grid)
    starts = starts[np.isin(grid["length"][starts], (2, 3, 4))]
    if len(starts) < 8:
        return None
    roomy = max(1, int(np.sum(grid["time"][starts] < grid["time"][-1] - 1.2 * seconds)))
    at = 0 if rng.random() < 0.25 else int(rng.integers(roomy))
    keep_ending, stretches, beats, now = rng.random() < 0.4, [], [], 0.0
    for shape in _shapes(rng, grid[starts[at]], changing, isinstance(piece.sound, Spectrograms)):
        groups: list[list[tuple[float, float]]] = []
        while at < len(starts) and len(groups) < 0.66 * len(shape.groups):
            groups += _source_groups(grid[starts[at] : starts[at] + grid["length"][starts[at]]], shape.fine)
            at += 1
        if now > seconds or len(groups) < 0.66 * len(shape.groups):
            break
        units = np.array(_units(groups, shape, keep_ending))
        times = now + joined_times(units)
        counted = times[np.cumsum([0, *shape.groups])] if shape.whole_groups else times
        ternary = grid["ternary"][starts[at - 1]] if shape.whole_groups or not shape.fine else 0
        ternary = 1 if shape.whole_groups and shape.groups[0] == 3 else ternary
        bar = make_grid(counted, np.arange(len(counted)), len(counted) - 1, shape.groups, ternary=ternary)
        bar["quaver"] = shape.fine and not shape.whole_groups
        stretches.append(units)
        beats.append(bar[:-1])
        now = times[-1]
    return (np.concatenate(stretches), np.concatenate(beats)) if len(beats) > 1 else None


def spliced(
    piece: TrainingPiece, rng: np.random.Generator, seconds: float, *, changing: bool
) -> TrainingPiece | None:
    """About ``seconds`` of the piece in a new metre, or None if it has too few plain bars with notes."""
    if (plan := _plan(piece, rng, seconds, changing)) is None:
        return None
    stretches, grid = plan
    if isinstance(piece.sound, Notes):
        notes = cut_notes(piece.sound, stretches)
        return replace(piece, sound=notes, grid=grid) if len(notes) else None
    return replace(piece, sound=cut_spectrograms(piece.sound, stretches), grid=grid)


def cut_spectrograms(sound: Spectrograms, stretches: Array) -> Spectrograms:
    """The stretches of a recording's spectrograms, one after another."""
    times = np.arange(2 * int(joined_times(stretches)[-1] * FRAME_RATE / 2)) / FRAME_RATE
    return resampled(sound, source_times(stretches, times, NOTES_EARLY))
