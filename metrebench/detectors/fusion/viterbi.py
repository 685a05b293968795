"""The search for the best path through beats on offer, each of which may hold any place in any bar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from metrebench.analysis.compiled import kernel
from metrebench.detectors.fusion.signatures import FIRST_PLACE, KIND_LENGTH
from metrebench.metre import Array

MEET = 0.07  # seconds within which two pulses' beats are one
SAME_TEMPO = 0.1  # as a log ratio
OPENING = 5.0  # the cost of a path that opens with the music, so that a few lucky beats are no answer
SWAP = 0.5  # the cost of passing to another pulse of the same tempo, as from one window to the next


class Offer(NamedTuple):
    """An entry for each beat, in order of time.

    Attributes:
        rest_before, rest_after: the score of resting from the start until the beat begins, and ends.
        entry: the cost of taking the beat up after a rest. 0 marks one that can only open the music.
    """

    time: Array
    end: Array
    log_period: Array
    pulse: Array
    rest_before: Array
    rest_after: Array
    entry: Array


@kernel("i8(f8[:, ::1], i8[::1], f4[:, ::1], i4[:, ::1], i8[:, ::1], f8[:, ::1], f8, f8)")
def _forward(
    offer: Array,
    by_end: Array,
    scores: Array,
    came: Array,
    kinds: Array,
    work: Array,
    metre_change: float,
    tempo_change: float,
) -> int:
    """Fill ``came``, and return the last step of the best path, or -1 if it rests throughout.

    A step is a beat × the number of places + a place. ``came`` holds the step before, or, after a rest,
    -2 less the step before the rest. Each row of ``scores`` becomes its paths' totals less the best of them.
    """
    time, end, log_period, pulse = offer[0], offer[1], offer[2], offer[3]
    rest_before, rest_after, entry = offer[4], offer[5], offer[6]
    count, places = scores.shape
    best, base = work[0], work[1]
    ended, rested, rested_from, oldest = 0, 0.0, -1, 0
    for j in range(count + 1):
        while ended < count and (j == count or (by_end[ended] < j and end[by_end[ended]] < time[j] + MEET)):
            k = by_end[ended]
            ended += 1
            if base[k] - rest_after[k] > rested:
                rested = base[k] - rest_after[k]
                for place in range(places):
                    if scores[k, place] == 0:
                        rested_from = k * places + place
        if j == count:
            break
        for place in range(places):
            best[place] = rested + rest_before[j] - entry[j] if entry[j] else -OPENING
            came[j, place] = -2 - rested_from if entry[j] else -1
        while oldest < j and end[oldest] < time[j] - MEET:
            oldest += 1
        for k in range(oldest, j):
            if abs(end[k] - time[j]) > MEET or not entry[j]:
                continue
            apart = abs(log_period[k] - log_period[j]) > SAME_TEMPO
            before = base[k] - (tempo_change if apart else 0.0 if pulse[k] == pulse[j] else SWAP)
            closing = kinds[0, 1]
            for kind in range(len(kinds)):
                if scores[k, kinds[kind, 1]] > scores[k, closing]:
                    closing = kinds[kind, 1]
            for kind in range(len(kinds)):
                first, last = kinds[kind, 0], kinds[kind, 1]
                for place in range(first, (first if apart else last) + 1):
                    source = last if place == first else place - 1
                    value = before + scores[k, source]
                    if place == first and before + scores[k, closing] - metre_change > value:
                        source, value = closing, before + scores[k, closing] - metre_change
                    if value > best[place]:
                        best[place], came[j, place] = value, k * places + source
        base[j] = -1e18
        for place in range(places):
            best[place] += scores[j, place]
            if best[place] > base[j]:
                base[j] = best[place]
        for place in range(places):
            scores[j, place] = best[place] - base[j]
    return rested_from


def best_path(offer: Offer, scores: Array, metre_change: float, tempo_change: float) -> Array:
    """Rows of (beat, place, 1 if it follows a rest). ``scores`` is (beats, places), and is overwritten."""
    came, work = np.empty(scores.shape, np.int32), np.empty((2, max(scores.shape)))
    kinds = np.column_stack([FIRST_PLACE, FIRST_PLACE + KIND_LENGTH - 1])
    step = _forward(
        np.array(offer, float), np.argsort(offer.end), scores, came, kinds, work, metre_change, tempo_change
    )
    path = []
    while step >= 0:
        beat, place = divmod(step, scores.shape[1])
        source = int(came[beat, place])
        path.append((beat, place, source < 0))
        step = source if source >= 0 else -2 - source
    return np.array(path[::-1], int).reshape(-1, 3)
