"""What signatures and a tempo map say about a piece: its metre, beats and pickup."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from metrebench.io.beats import PREVAILING_SHARE
from metrebench.io.values import Beats, Notes, Score
from metrebench.metre import Array, Metre

Clock = Callable[[Array], Array]  # crotchets to seconds
Section = tuple[float, Metre]  # a bar line, in crotchets, and the signature from there on

EARLY = 0.13  # crotchets by which a first note may miss its beat
MAX_BEATS = 500_000


def make_clock(changes: Sequence[tuple[float, float]]) -> Clock:
    """A clock from (crotchet, seconds per crotchet) pairs. It runs at 120 a minute until the first."""
    tempi = dict(sorted([(0.0, 0.5), *changes], key=lambda change: change[0]))
    at, pace = np.array(list(tempi)), np.array(list(tempi.values()))
    elapsed = np.concatenate([[0.0], np.cumsum(np.diff(at) * pace[:-1])])

    def seconds(crotchets: Array) -> Array:
        index = np.maximum(np.searchsorted(at, crotchets, side="right") - 1, 0)
        return elapsed[index] + (crotchets - at[index]) * pace[index]

    return seconds


def bar_length(metre: Metre) -> float:
    """The length of a written bar in crotchets."""
    assert metre.signature
    return 4 * metre.signature[0] / metre.signature[1]


def notate(notes: Notes, sections: Sequence[Section], span: tuple[float, float], clock: Clock) -> Score:
    """The score of notes that sound over ``span``, in crotchets, under the given signatures."""
    if not sections:
        return Score(notes, problem="the file has no time signature")
    first, last = span
    stops = [start for start, _ in sections[1:]] + [np.inf]
    cover: dict[Metre, float] = defaultdict(float)
    for (start, metre), stop in zip(sections, stops, strict=True):
        cover[metre] += max(0.0, min(stop, last) - max(start, first))
    usual = max(cover, key=lambda metre: cover[metre])
    if (share := cover[usual] / max(last - first, 1e-9)) < PREVAILING_SHARE - 1e-9:
        return Score(notes, problem=f"mixed metre: the commonest signature, {usual}, covers {share:.0%}")

    grids, places, total = [], [], 0
    for (start, metre), stop in zip(sections, stops, strict=True):
        step = bar_length(metre) / metre.count
        begin = max(0, int(np.ceil((first - min(EARLY, step / 2) - start) / step)))
        end = int(np.ceil((min(stop, last) - start) / step - 1e-6))
        if (total := total + max(0, end - begin)) > MAX_BEATS:
            return Score(notes, usual)
        index = np.arange(begin, end)
        grids.append(start + index * step)
        places.append(index % metre.count + 1)
    grid, positions = np.concatenate(grids), np.concatenate(places)

    pickup = None
    if len(lines := grid[positions == 1]):
        lead = lines[0] - first
        # A short first bar under a signature of its own is how sequencers write a pickup.
        if lead < EARLY and len(lines) > 1 and lines[1] - first < bar_length(usual) - EARLY:
            opening = grid < lines[1]
            positions[opening] += max(1, usual.count - int(opening.sum()))
            lead = lines[1] - first
        unit = bar_length(usual) / usual.count
        pickup = 0.0 if lead < EARLY else round(lead * 12) / 12 / unit
    return Score(notes, usual, beats=Beats(clock(grid), positions, usual.signature), pickup=pickup)
