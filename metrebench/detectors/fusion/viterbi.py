"""The search for the best path through beats on offer, each of which may hold any place in any bar."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.signatures import FIRST_PLACE, KIND_LENGTH, PLACE_KIND, PLACE_POSITION
from metrebench.metre import Array

MEET = 0.07  # seconds within which two pulses' beats are one
SAME_TEMPO = 0.1  # as a log ratio
OPENING = 5.0  # the cost of a path that opens with the music, so that a few lucky beats are no answer
SWAP = 0.5  # the cost of passing to another pulse of the same tempo, as from one window to the next

_LAST_PLACE = FIRST_PLACE + KIND_LENGTH - 1
_PLACE_BEFORE = FIRST_PLACE[PLACE_KIND] + (PLACE_POSITION - 1) % KIND_LENGTH[PLACE_KIND]
_AT_BAR_LINES = np.where(PLACE_POSITION == 0, 0, -np.inf).astype(np.float32)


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


class _Way(NamedTuple):
    """How a path may reach a beat: from an ``earlier`` one, or -1 for none, and with what score at best."""

    earlier: int
    score: float
    rested: bool
    new_tempo: bool = False


_OPEN = _Way(-1, -OPENING, True)


def _meetings(offer: Offer) -> Iterator[list[int]]:
    """For each beat, the earlier ones that end where it begins."""
    by_end = np.argsort(offer.end, kind="stable")
    firsts = np.searchsorted(offer.end[by_end], offer.time - MEET).tolist()
    lasts = np.searchsorted(offer.end[by_end], offer.time + MEET, side="right").tolist()
    beats = by_end.tolist()
    for j, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        yield sorted(k for k in beats[first:last] if k < j)


def _forward(
    offer: Offer, scores: Array, onward: Array, metre_change: float, tempo_change: float
) -> tuple[list[list[_Way]], int]:
    """The ways to each beat, and the last beat of the best path, or -1 if that rests throughout.

    Each row of ``scores`` becomes its paths' totals less the best of them, and the same row of ``onward``
    what these bring to each place of the next beat.
    """
    time, end, log_period, pulse, rest_before, rest_after, entry = (column.tolist() for column in offer)
    waiting = np.argsort(offer.end, kind="stable").tolist()[::-1]
    tops: list[float] = []
    every_way: list[list[_Way]] = []
    rested, rested_from = 0.0, -1
    for j, meeting in enumerate([*_meetings(offer), None]):
        while waiting and (meeting is None or (waiting[-1] < j and end[waiting[-1]] < time[j] + MEET)):
            k = waiting.pop()
            if tops[k] - rest_after[k] > rested:
                rested, rested_from = tops[k] - rest_after[k], k
        if meeting is None:
            break
        ways = [_Way(rested_from, rested + rest_before[j] - entry[j], True) if entry[j] else _OPEN]
        for k in meeting if entry[j] else ():
            new_tempo = abs(log_period[k] - log_period[j]) > SAME_TEMPO
            cost = tempo_change if new_tempo else SWAP * (pulse[k] != pulse[j])
            ways.append(_Way(k, tops[k] - cost, False, new_tempo))
        level = max(way.score for way in ways)  # sums near zero keep their precision
        best = ways[0].score - level
        for way in ways[1:]:
            brought = onward[way.earlier] + (way.score - level)
            best = np.maximum(best, brought + _AT_BAR_LINES if way.new_tempo else brought)
        row = scores[j]
        row += best
        top = row[row.argmax()]
        row -= top
        closings = row[_LAST_PLACE]
        np.maximum(
            row[_PLACE_BEFORE], _AT_BAR_LINES + (closings[closings.argmax()] - metre_change), out=onward[j]
        )
        tops.append(level + float(top))
        every_way.append(ways)
    return every_way, rested_from


def best_path(offer: Offer, scores: Array, metre_change: float, tempo_change: float) -> Array:
    """Rows of (beat, place, 1 if it follows a rest). ``scores`` is (beats, places), and is overwritten."""
    onward = np.empty_like(scores)
    ways, beat = _forward(offer, scores, onward, metre_change, tempo_change)
    path, place = [], int(scores[beat].argmax()) if beat >= 0 else 0
    while beat >= 0:
        way = max(
            (way for way in ways[beat] if not (way.new_tempo and PLACE_POSITION[place])),
            key=lambda way: way.score + (0 if way.rested else float(onward[way.earlier, place])),
        )
        path.append((beat, place, way.rested))
        beat, row = way.earlier, scores[way.earlier]
        if way.rested:
            place = int(row.argmax())
        elif onward[beat, place] > row[_PLACE_BEFORE[place]]:  # the metre changes
            place = int(_LAST_PLACE[row[_LAST_PLACE].argmax()])
        else:
            place = int(_PLACE_BEFORE[place])
    return np.array(path[::-1], int).reshape(-1, 3)
