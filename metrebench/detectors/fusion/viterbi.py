"""The Viterbi search over a lattice of candidate beats, each of which may hold any position in any bar type.

A path moves from a beat to one that begins where it ends, one position further in the bar. At a bar line it
may change its bar type or its tempo, for a penalty. It may also leave the beats for the no-metre state, which
covers speech and free time, and restart at any later beat in any position.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.bar_types import FIRST_STATE, STATE_POSITION, STATE_TYPE, TYPE_LENGTH
from metrebench.detectors.fusion.config import DecoderConfig
from metrebench.metre import Array

_LAST_STATE = FIRST_STATE + TYPE_LENGTH - 1
_PREVIOUS_STATE = FIRST_STATE[STATE_TYPE] + (STATE_POSITION - 1) % TYPE_LENGTH[STATE_TYPE]
_ONLY_DOWNBEATS = np.where(STATE_POSITION == 0, 0, -np.inf).astype(np.float32)


class Nodes(NamedTuple):
    """An entry for each beat of the lattice, in order of time.

    Attributes:
        time, end: seconds at which the beat begins, and at which its candidate's next beat does.
        candidate: a number that the beats of one candidate sequence share.
        no_metre_before, no_metre_after: the no-metre state's score from the start of the music until the beat
            begins, and until it ends.
        opens: whether the beat is the first of the music, so that a path can only begin with it.
    """

    time: Array
    end: Array
    log_period: Array
    candidate: Array
    no_metre_before: Array
    no_metre_after: Array
    opens: Array


class _Transition(NamedTuple):
    """A way into a beat, from the beat ``previous`` (or -1 for none), and the best score that it brings."""

    previous: int
    score: float
    restarts: bool
    changes_tempo: bool = False


def best_path(nodes: Nodes, emissions: Array, config: DecoderConfig) -> Array:
    """The best path, as rows of (beat, state, 1 if it restarts there). It is empty if there is no metre.

    ``emissions`` has a row for each beat and a column for each state, and is overwritten.
    """
    onward = np.empty_like(emissions)
    transitions, beat = _forward(nodes, emissions, onward, config)
    path, state = [], int(emissions[beat].argmax()) if beat >= 0 else 0
    while beat >= 0:
        taken = max(
            (each for each in transitions[beat] if not (each.changes_tempo and STATE_POSITION[state])),
            key=lambda each: each.score + (0 if each.restarts else float(onward[each.previous, state])),
        )
        path.append((beat, state, taken.restarts))
        beat, totals = taken.previous, emissions[taken.previous]
        if taken.restarts:
            state = int(totals.argmax())
        elif onward[beat, state] > totals[_PREVIOUS_STATE[state]]:  # the metre changes
            state = int(_LAST_STATE[totals[_LAST_STATE].argmax()])
        else:
            state = int(_PREVIOUS_STATE[state])
    return np.array(path[::-1], int).reshape(-1, 3)


def _predecessors(nodes: Nodes, by_end: Array, tolerance: float) -> Iterator[list[int]]:
    """For each beat, the earlier beats that end where it begins."""
    firsts = np.searchsorted(nodes.end[by_end], nodes.time - tolerance).tolist()
    lasts = np.searchsorted(nodes.end[by_end], nodes.time + tolerance, side="right").tolist()
    beats = by_end.tolist()
    for beat, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        yield sorted(other for other in beats[first:last] if other < beat)


def _forward(
    nodes: Nodes, scores: Array, onward: Array, config: DecoderConfig
) -> tuple[list[list[_Transition]], int]:
    """The transitions into each beat, and the last beat of the best path, or -1 if that has no beats.

    Each row of ``scores`` becomes the totals of the best paths into its states, less the best of them, since
    sums near zero keep their precision. The same row of ``onward`` is what they bring to the next beat's
    states.
    """
    time, end, log_period, candidate, before, after, opens = (column.tolist() for column in nodes)
    by_end, tolerance = np.argsort(nodes.end, kind="stable"), config.same_time_seconds
    unfinished = by_end.tolist()[::-1]
    best_totals: list[float] = []
    transitions: list[list[_Transition]] = []
    lead, left_from = 0.0, -1  # of the best path that is now in the no-metre state, over one that always was
    for beat, predecessors in enumerate([*_predecessors(nodes, by_end, tolerance), None]):
        while unfinished and (
            predecessors is None or (unfinished[-1] < beat and end[unfinished[-1]] < time[beat] + tolerance)
        ):
            finished = unfinished.pop()
            if best_totals[finished] - after[finished] > lead:
                lead, left_from = best_totals[finished] - after[finished], finished
        if predecessors is None:
            break
        if opens[beat]:
            options = [_Transition(-1, -config.opening, True)]
        else:
            options = [_Transition(left_from, lead + before[beat] - config.restart, True)]
            for other in predecessors:
                jumps = abs(log_period[other] - log_period[beat]) > config.same_tempo
                penalty = (
                    config.tempo_change
                    if jumps
                    else config.candidate_change * (candidate[other] != candidate[beat])
                )
                # No state does better than the best total, so one that is below a restart need not be kept.
                if (score := best_totals[other] - penalty) > options[0].score:
                    options.append(_Transition(other, score, False, jumps))
        level = max(each.score for each in options)
        arriving = options[0].score - level
        for each in options[1:]:
            brought = onward[each.previous] + (each.score - level)
            arriving = np.maximum(arriving, brought + _ONLY_DOWNBEATS if each.changes_tempo else brought)
        totals = scores[beat]
        totals += arriving
        best = totals[totals.argmax()]  # on so few values, this is quicker than max()
        totals -= best
        closing = totals[_LAST_STATE]
        changed = _ONLY_DOWNBEATS + (closing[closing.argmax()] - config.metre_change)
        np.maximum(totals[_PREVIOUS_STATE], changed, out=onward[beat])
        best_totals.append(level + float(best))
        transitions.append(options)
    return transitions, left_from
