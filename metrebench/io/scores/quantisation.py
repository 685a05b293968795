"""Measure how closely a MIDI file's onsets follow its grid, to decide whether to trust its bar lines.

All times are in crotchets. Some exporters give ornaments extra time, which delays every later note. That
delay, the slip, is estimated here so that `midi` can move the bar lines with the notes.
"""

from __future__ import annotations

import numpy as np

from metrebench.metre import Array

TOLERANCE = 0.012  # crotchets between a written note and the grid
WRITTEN_SHARE = 0.8  # of onsets on the grid, in a score; a performance has about a quarter there
ROUNDING = 0.007  # crotchets by which an exporter may miss a length
SEMIQUAVER = 0.25
LONGEST_ORNAMENT = 0.2  # crotchets
YIELDED = 1 / 8  # of its length, by a note that makes room for an ornament
SLIP_COST = 2.5  # of taking one note for an ornament, in long notes off the grid
BEAM_WIDTH = 6  # interpretations of a melody that the search keeps at a time


def _near(crotchets: Array, division: int, tolerance: float = TOLERANCE) -> Array:
    return np.abs(crotchets - np.round(crotchets * division) / division) < tolerance


def is_written(onsets: Array) -> bool:
    """Whether the notes were entered on the grid, and not played."""
    return bool((_near(onsets, 8) | _near(onsets, 6)).mean() >= WRITTEN_SHARE)


def follows_click(onsets: Array) -> bool:
    """Whether the onsets gather around some division of the file's beat more than chance allows."""
    pull = max(abs(np.exp(2j * np.pi * onsets * division).mean()) for division in (1, 2, 3, 4, 6))
    return bool(pull > max(0.12, 2.5 / np.sqrt(len(onsets))))


def is_written_melody(onsets: Array, ends: Array) -> bool:
    """Whether one note sounds at a time, and most of the intervals between them are exact."""
    gaps = np.diff(onsets)
    if len(gaps) < 16 or (ends[:-1] > onsets[1:] + TOLERANCE).any() or not gaps.all():
        return False
    return bool(_near(gaps, 8, TOLERANCE / 2).mean() > 0.3)


def leaves_its_tempo(onsets: Array) -> float:
    """Where a written melody goes into stretched lengths, as if its tempo changed unmarked; or infinity."""
    gaps = np.diff(onsets)
    starts, long = onsets[:-1][gaps > 0.35], gaps[gaps > 0.35]
    odd = starts[~(_near(long, 32, ROUNDING) | _near(long, 3, ROUNDING))]
    crowded = odd[:-3][odd[3:] - odd[:-3] < 8]  # four within eight crotchets
    return float(crowded[0]) if len(crowded) else np.inf


def lateness(onsets: Array) -> Array:
    """How far each note of a written melody has slipped from its written place.

    Some exporters, SymbTr's among them, round each length to a tick on its own, and give a grace note time
    of its own, so that all that follows is late.
    """
    gaps = np.diff(onsets)
    rounding = np.where(_near(gaps, 32, ROUNDING), gaps - np.round(gaps * 32) / 32, 0)
    creep = np.concatenate([[0], np.cumsum(rounding)])
    return creep + _ornament_time(onsets - creep)


def _ornament_time(onsets: Array) -> Array:
    """The time that ornaments have added before each note.

    A beam search finds the interpretation that puts the long notes on the grid with the fewest slips.
    """
    gaps = np.diff(onsets, append=onsets[-1] + 1)
    long = onsets[gaps >= LONGEST_ORNAMENT]
    if (_near(long, 4, TOLERANCE / 2) | _near(long, 3, TOLERANCE / 2)).all():
        return np.zeros(len(onsets))
    lead = float(onsets[0] - np.round(onsets[0] / SEMIQUAVER) * SEMIQUAVER)
    # A reading is its cost, its slip, and a chain of (earlier chain, first late note, slip).
    readings: list[tuple[float, float, tuple]] = [(0.0, 0.0, ()), (SLIP_COST, lead, ((), 0, lead))]
    for index, (onset, gap) in enumerate(zip(onsets.tolist(), gaps.tolist(), strict=True)):
        options, delays = [], _possible_delays(float(gaps[index - 1]), gap)
        for cost, slip, chain in readings:
            cost += _position_cost(onset - slip) * min(gap / SEMIQUAVER / 2, 1)
            options.append((cost, slip, chain))
            options += [
                (cost + added_cost, slip + delay, (chain, index + 1, slip + delay))
                for delay, added_cost in delays
            ]
        best: dict[int, tuple[float, float, tuple]] = {}
        for option in sorted(options, key=lambda option: option[0]):
            best.setdefault(round(option[1] * 240) % 120, option)
        readings = list(best.values())[:BEAM_WIDTH]
    slips, stop, chain = np.zeros(len(onsets)), len(onsets), readings[0][2]
    while chain:
        chain, start, slips[start:stop] = chain
        stop = start
    return slips


def _possible_delays(before: float, gap: float) -> list[tuple[float, float]]:
    """How much of the interval after a note may be unwritten, each with the cost of thinking so."""
    delays = [(gap, SLIP_COST)] if gap < LONGEST_ORNAMENT else []
    whole = gap / (1 - YIELDED)
    if before < LONGEST_ORNAMENT and abs(whole - round(whole * 8) / 8) < TOLERANCE / 2:
        delays.append((before + gap - whole, SLIP_COST / 2))
    if TOLERANCE / 2 < gap % SEMIQUAVER < 0.07:
        delays.append((gap % SEMIQUAVER, 2 * SLIP_COST))
    return delays


def _position_cost(place: float) -> float:
    """How unlikely it is that a note is written at this place."""
    for division, cost in ((2, 0.0), (4, 0.1), (3, 0.3), (8, 1.0), (6, 1.0)):
        if abs(place - round(place * division) / division) < TOLERANCE:
            return cost
    return 1.5


def slippage(onsets: Array) -> tuple[Array, Array] | None:
    """How far, at some onsets, music with exact intervals lies from the grid; None for a performance."""
    gaps = np.diff(onsets)
    exact = _near(gaps, 4) & (gaps > 0.2)
    anchors = onsets[:-2][exact[:-1] & exact[1:]]
    if len(anchors) < 8 or gaps[exact].sum() < 0.7 * gaps.sum() or exact.mean() < 0.4:
        return None
    return anchors, np.unwrap((anchors + 0.125) % 0.25 - 0.125, period=0.25)
