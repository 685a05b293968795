"""Training targets: what each network should output, given a piece's beat grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.bar_types import (
    BAR_LENGTHS,
    CLASSES,
    FIRST_OUTPUT,
    NO_BAR_OUTPUT,
    class_index,
    written_signature,
)
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array
from metrebench.training.pieces import NO_METRE, UNKNOWN

SPREAD = 1.1  # frames: the standard deviation of the bump on each beat
SHORTEST_TATUM = 0.13  # seconds
TATUM_WEIGHT = 0.3
# Of a beat, and its limits: a tracked beat within it is right.
TOLERANCE, TOLERANCE_SECONDS = 0.25, (0.05, 0.1)
MARGIN = 0.5  # seconds beyond the grid, after which there is no metre
_CLASS_OF = np.array(
    [
        [
            CLASSES.index("none") if n == NO_METRE else class_index(written_signature(n, t))
            for t in (False, True)
        ]
        for n in range(64)
    ]
)


class BeatTargets(NamedTuple):
    """The targets at each beat of a candidate sequence. ``state``, and the three flags, may be UNKNOWN.

    Attributes:
        state: the column of the bar network's ``positions`` that is right.
        counted: whether the beat and its neighbour are consecutive annotated beats.
        ternary, quaver, group_start: the grid's flags.
        classes: (beats, classes) true for each signature class that the grid allows.
    """

    state: Array
    counted: Array
    ternary: Array
    quaver: Array
    group_start: Array
    classes: Array


def _nearest(times: Array, among: Array) -> tuple[Array, Array]:
    """For each time, the index of the nearest of ``among``, and how far away that is."""
    index = np.searchsorted((among[1:] + among[:-1]) / 2, times)
    return index, np.abs(among[index] - times)


def frame_targets(grid: Array, frames: int) -> tuple[Array, Array]:
    """(frames, 3) bumps on the beats, downbeats and tatums, and the loss weight of each column."""
    gaps = grid["end"] - grid["time"]
    simple, ternary = (grid["ternary"] == 0) & (gaps > 2 * SHORTEST_TATUM), grid["ternary"] == 1
    between = [
        (grid["time"] + at * gaps)[keep]
        for at, keep in ((grid["swing"], simple), (1 / 3, ternary), (2 / 3, ternary))
    ]
    downbeats = grid["time"][(grid["position"] == 0) & (grid["length"] != NO_METRE)]
    bumps = np.zeros((frames, 3), np.float32)
    for column, times in enumerate(
        (grid["time"], downbeats, np.sort(np.concatenate([grid["time"], *between])))
    ):
        if len(times):
            bumps[:, column] = np.exp(
                -0.5 * np.minimum(_nearest(np.arange(frames), times * FRAME_RATE)[1] / SPREAD, 8) ** 2
            )
    has_bars, has_tatums = ((grid[name] != UNKNOWN).all() for name in ("length", "ternary"))
    return bumps, np.array([1, has_bars, TATUM_WEIGHT * has_tatums], np.float32)


def beat_targets(grid: Array, times: Array) -> BeatTargets:
    """The bar network's targets for a candidate whose beats are at ``times`` seconds.

    A candidate at another metrical level is given the bars that its own beats make, if it meets the bar
    lines.
    """
    n = len(times)
    classes, unknown = np.zeros((n, len(CLASSES)), bool), np.full(n, UNKNOWN)
    if len(grid) < 2:
        classes[:, CLASSES.index("none")] = True
        return BeatTargets(np.full(n, NO_BAR_OUTPUT), np.zeros(n, bool), unknown, unknown, unknown, classes)
    tolerance = np.clip(TOLERANCE * np.median(np.diff(times)), *TOLERANCE_SECONDS)
    index, distance = _nearest(times, grid["time"])
    linked = (distance[1:] < tolerance) & (distance[:-1] < tolerance) & (np.diff(index) == 1)
    counted = np.append(linked, False) | np.append(False, linked)
    beat = grid[index]
    inside = (times > grid["time"][0] - MARGIN) & (times < grid["end"][-1] + MARGIN)

    state = np.full(n, NO_BAR_OUTPUT)
    lines = grid["time"][(grid["position"] == 0) & (grid["length"] != NO_METRE)]
    lines = lines[(lines > times[0] - tolerance) & (lines < times[-1] + tolerance)]
    at, miss = _nearest(lines, times)
    if len(at):
        state[: at[0]] = state[at[-1] :] = UNKNOWN
    for first, last, fits in zip(at[:-1], at[1:], np.maximum(miss[:-1], miss[1:]) < tolerance, strict=True):
        if fits and last - first in BAR_LENGTHS:
            state[first:last] = FIRST_OUTPUT[last - first - BAR_LENGTHS[0]] + np.arange(last - first)
    known = counted & np.isin(beat["length"], BAR_LENGTHS)
    state[known] = FIRST_OUTPUT[beat["length"][known] - BAR_LENGTHS[0]] + beat["position"][known]
    state[beat["length"] == UNKNOWN] = UNKNOWN
    state[~inside] = NO_BAR_OUTPUT

    for ternary in (0, 1):
        allowed = inside & (beat["ternary"] != 1 - ternary)
        classes[allowed, _CLASS_OF[beat["length"][allowed].clip(0, 63), ternary]] = True
    classes[~inside, CLASSES.index("none")] = True
    classes[inside & (beat["length"] == 1)] = True
    classes[inside & (beat["length"] == UNKNOWN)] = [name != "none" for name in CLASSES]
    facts = (np.where(known, beat[name], UNKNOWN) for name in ("ternary", "quaver", "group_start"))
    return BeatTargets(state, counted, *facts, classes)  # type: ignore[call-arg]
