"""Derive a score's prevailing metre, beats and pickup from its time signatures and tempi."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from metrebench.io.values import Beats, Notes, Score
from metrebench.metre import Array, Metre, is_dotted

Clock = Callable[[Array], Array]  # crotchets to seconds
SignatureChange = tuple[
    float, Metre | None
]  # a bar line, and the signature from there on; None is free metre

EARLY = 0.13  # crotchets by which a first note may miss its beat
MAX_BEATS = 500_000
PREVAILING_SHARE = 0.9  # of a piece, for one of several signatures to be its signature
# Where the later groups of a bar of nine begin, counted from 0: 3+3+3, and the four orders of 2+2+2+3.
DOTTED_NINE, ADDITIVE_NINES = [3, 6], [[2, 4, 6], [2, 4, 7], [2, 5, 7], [3, 5, 7]]
ADDITIVE_MARGIN = 1.05  # by which notes must favour an additive nine over the usual reading


def make_clock(changes: Sequence[tuple[float, float]]) -> Clock:
    """A function from crotchets to seconds, given (crotchet, seconds per crotchet) at each change of tempo.

    The tempo is 120 bpm until the first change.

    >>> make_clock([(4, 1.0)])(np.array([4, 6]))
    array([2., 4.])
    """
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


def prevailing(sections: Sequence[SignatureChange], first: float, last: float) -> tuple[Metre | None, str]:
    """The metre that covers nine tenths of the time from ``first`` to ``last``, and "".

    If no metre does, returns None and the reason. The times are in the same unit as those of ``sections``.
    """
    if not sections:
        return None, "the file has no time signature"
    cover: dict[Metre | None, float] = defaultdict(float)
    for start, stop, metre in _stretches(sections):
        cover[metre] += max(0.0, min(stop, last) - max(start, first))
    usual = max(cover, key=lambda metre: cover[metre])
    if usual is None:
        return None, "free metre: most of it has no time signature"
    if (share := cover[usual] / max(last - first, 1e-9)) < PREVAILING_SHARE - 1e-9:
        return None, f"mixed metre: the commonest signature, {usual}, covers {share:.0%}"
    return usual, ""


def notate(
    notes: Notes, sections: Sequence[SignatureChange], span: tuple[float, float], clock: Clock
) -> Score:
    """A `Score` of ``notes``, with the metre, beats and pickup that the signatures give.

    Args:
        notes: The notes, timed in seconds.
        sections: Each time signature with the crotchet from which it holds.
        span: The first onset and the last note's end, in crotchets.
        clock: Converts crotchets to seconds.
    """
    first, last = span
    sections = _with_pickup(sections, first)
    starts = clock(np.array([start for start, _ in sections]))
    timed = tuple((float(start), metre) for start, (_, metre) in zip(starts, sections, strict=True))
    usual, problem = prevailing(timed, *clock(np.array(span)))
    if (grid := _grid(sections, first, last)) is None:
        return Score(notes, usual, problem, sections=timed)

    pickup = None
    if usual and grid.downbeats is not None and len(grid.downbeats):
        lead = grid.downbeats[0] - first
        pickup = 0.0 if lead < EARLY else round(lead * 12) / 12 / (bar_length(usual) / usual.count)
    beats = replace(grid, times=clock(grid.times), signature=usual.signature if usual else None)
    return Score(notes, usual, problem, _with_nines_as_played(beats, notes, sections), pickup, timed)


def _stretches(sections: Sequence[SignatureChange]) -> list[tuple[float, float, Metre | None]]:
    stops = [start for start, _ in sections[1:]] + [np.inf]
    return [(start, stop, metre) for (start, metre), stop in zip(sections, stops, strict=False)]


def _with_pickup(sections: Sequence[SignatureChange], first: float) -> Sequence[SignatureChange]:
    """Sequencers write a pickup as one short bar under a signature of its own. Make it the end of a bar."""
    sounding = [stretch for stretch in _stretches(sections) if stretch[1] > first + EARLY]
    if len(sounding) < 2:
        return sections
    (start, line, short), (_, _, usual) = sounding[:2]
    if short is None or usual is None or bar_length(short) >= bar_length(usual):
        return sections
    change = next((at for at, _, metre in sounding[2:] if metre != usual), np.inf)
    if line - max(start, first) > bar_length(short) + EARLY or change - line < 2 * bar_length(usual):
        return sections  # several short bars, or bars that take turns
    return [(line - bar_length(usual), usual), *sections[len(sections) - len(sounding) + 1 :]]


def _grid(sections: Sequence[SignatureChange], first: float, last: float) -> Beats | None:
    """The written beats, timed in crotchets."""
    columns, total = [], 0
    for start, stop, metre in _stretches(sections):
        if metre is None or metre.signature is None:
            continue
        step = bar_length(metre) / metre.count
        begin = max(0, int(np.ceil((first - min(EARLY, step / 2) - start) / step)))
        end = int(np.ceil((min(stop, last) - start) / step - 1e-6))
        if (total := total + max(0, end - begin)) > MAX_BEATS:
            return None
        index = np.arange(begin, end)
        dotted = is_dotted(metre) or _is_open_nine(metre)
        signatures, thirds = np.tile(metre.signature, (len(index), 1)), np.full(len(index), dotted)
        columns.append((start + index * step, index % metre.count + 1, signatures, thirds))
    if not total:
        return None
    times, positions, signatures, thirds = map(np.concatenate, zip(*columns, strict=True))
    return Beats(times, positions, None, signatures, thirds)


def _is_open_nine(metre: Metre | None) -> bool:
    """Whether this is 9/8 or 9/16 with no grouping written, which may be compound or additive."""
    return bool(
        metre and metre.signature and metre.count == 9 and metre.signature[1] >= 8 and not metre.grouping
    )


def _with_nines_as_played(beats: Beats, notes: Notes, sections: Sequence[SignatureChange]) -> Beats:
    """A nine with no written grouping is tapped as 3+3+3, unless its notes favour 2+2+2+3 or the like."""
    if not any(_is_open_nine(metre) for _, metre in sections) or len(beats.times) < 2:
        return beats
    assert beats.positions is not None and beats.signatures is not None and beats.in_dotted_beat is not None
    nines = beats.in_dotted_beat & (beats.signatures[:, 0] == 9)
    place = np.interp(notes.onset, beats.times, np.arange(len(beats.times)))
    nearest = np.round(place).astype(int)
    on_beat = (np.abs(place - nearest) < 0.15) & nines[nearest]
    length = np.minimum(notes.duration / np.maximum(np.gradient(beats.times)[nearest], 1e-6), 3)
    weight = np.bincount(beats.positions[nearest[on_beat]] - 1, np.where(notes.drum, 1, length)[on_beat], 9)
    if weight[ADDITIVE_NINES].mean(axis=1).max() > ADDITIVE_MARGIN * weight[DOTTED_NINE].mean():
        return replace(beats, in_dotted_beat=beats.in_dotted_beat & ~nines)
    return beats
