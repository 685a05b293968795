"""What the networks should answer, given a grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.bar_features import LENGTHS
from metrebench.detectors.fusion.network import CLASSES, FIRST_STATE, NO_BAR
from metrebench.detectors.fusion.signatures import class_index, written
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array
from metrebench.training.pieces import NO_METRE, UNKNOWN

SPREAD = 1.1  # frames: the standard deviation of the bump on each beat
SHORTEST_TATUM = 0.13  # seconds
_CLASS_OF = np.array(
    [
        [CLASSES.index("none") if n == NO_METRE else class_index(written(n, t)) for t in (False, True)]
        for n in range(64)
    ]
)


class BeatTargets(NamedTuple):
    """For each beat of a pulse. Any value but ``counted`` may be UNKNOWN; ``classes`` marks those allowed."""

    state: Array
    counted: Array
    ternary: Array
    quaver: Array
    opens: Array
    classes: Array


def _nearest(times: Array, among: Array) -> tuple[Array, Array]:
    """For each time, the index of the nearest of ``among``, and how far away that is."""
    index = np.searchsorted((among[1:] + among[:-1]) / 2, times)
    return index, np.abs(among[index] - times)


def frame_targets(grid: Array, frames: int) -> tuple[Array, Array]:
    """(frames, 3) beats, downbeats and tatums, and a weight for each of the three."""
    gaps = grid["end"] - grid["time"]
    simple, ternary = (grid["ternary"] == 0) & (gaps > 2 * SHORTEST_TATUM), grid["ternary"] == 1
    between = [
        (grid["time"] + at * gaps)[keep]
        for at, keep in ((grid["split"], simple), (1 / 3, ternary), (2 / 3, ternary))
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
    return bumps, np.array([1, 1, 0.3 * (grid["ternary"] != UNKNOWN).all()], np.float32)


def beat_targets(grid: Array, times: Array) -> BeatTargets:
    """``times`` are a tracked pulse's beats in seconds."""
    n = len(times)
    classes, unknown = np.zeros((n, len(CLASSES)), bool), np.full(n, UNKNOWN)
    if len(grid) < 2:
        classes[:, CLASSES.index("none")] = True
        return BeatTargets(np.full(n, NO_BAR), np.zeros(n, bool), unknown, unknown, unknown, classes)
    tolerance = np.clip(0.25 * np.median(np.diff(times)), 0.05, 0.1)
    index, distance = _nearest(times, grid["time"])
    linked = (distance[1:] < tolerance) & (distance[:-1] < tolerance) & (np.diff(index) == 1)
    counted = np.append(linked, False) | np.append(False, linked)
    beat = grid[index]
    inside = (times > grid["time"][0] - 0.5) & (times < grid["end"][-1] + 0.5)

    state = np.full(n, NO_BAR)
    lines = grid["time"][(grid["position"] == 0) & (grid["length"] != NO_METRE)]
    lines = lines[(lines > times[0] - tolerance) & (lines < times[-1] + tolerance)]
    at, miss = _nearest(lines, times)
    if len(at):
        state[: at[0]] = state[at[-1] :] = UNKNOWN
    for first, last, fits in zip(at[:-1], at[1:], np.maximum(miss[:-1], miss[1:]) < tolerance, strict=True):
        if fits and last - first in LENGTHS:
            state[first:last] = FIRST_STATE[last - first - LENGTHS[0]] + np.arange(last - first)
    known = counted & np.isin(beat["length"], LENGTHS)
    state[known] = FIRST_STATE[beat["length"][known] - LENGTHS[0]] + beat["position"][known]
    state[~inside] = NO_BAR

    for ternary in (0, 1):
        allowed = inside & (beat["ternary"] != 1 - ternary)
        classes[allowed, _CLASS_OF[beat["length"][allowed].clip(0, 63), ternary]] = True
    classes[~inside, CLASSES.index("none")] = True
    classes[inside & (beat["length"] == 1)] = True
    facts = (np.where(known, beat[name], UNKNOWN) for name in ("ternary", "quaver", "opens"))
    return BeatTargets(state, counted, *facts, classes)  # type: ignore[call-arg]
