"""One path through every window's pulses: at each beat, a kind of bar and a position in it.

The path may pass to another pulse where their beats meet, change its kind of bar at a bar line, and rest
where there is no metre. Scores are log-probabilities times the seconds for which they hold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.inference import Hearing, Pulse
from metrebench.detectors.fusion.network import QUAVERS, TERNARY
from metrebench.detectors.fusion.signatures import (
    FIRST_PLACE,
    KIND_CLASS,
    KIND_LENGTH,
    KIND_TERNARY,
    KINDS,
    LONGEST_COMPOUND,
    NO_METRE,
    PLACE_KIND,
    PLACE_POSITION,
    PLACE_STATE,
    UNPROMPTED,
)
from metrebench.detectors.fusion.viterbi import SAME_TEMPO, Offer, best_path
from metrebench.metre import Array

HANDOVER = 1.5  # seconds either side of the middle of their overlap in which two windows both offer beats
TICK = 0.25  # seconds between the times at which resting is scored
FORBIDDEN = -1e4
LEAST_CHANCE = 0.003  # of any one opinion, so that no beat alone decides the path


@dataclass(frozen=True)
class Costs:
    """The weights of the opinions beside that of the place, and what each kind of irregularity costs."""

    counted: float = 2.0
    ternary: float = 0.5
    signature: float = 0.4
    metre_change: float = 6.0
    tempo_change: float = 10.0
    restart: float = 14.0
    habit: float = 0.3  # the gain a second for keeping to the bar and tempo that prevail


class Lattice(NamedTuple):
    """Every beat on offer, in order of time.

    Attributes:
        ends: when the pulse's next beat comes. seconds: how long the beat is scored for.
        pulse, beat: indices into ``pulses``, and into that pulse's rows.
        scores: (beats, places), for each second.
        rests: the score of resting from the start until each multiple of `TICK`.
    """

    times: Array
    ends: Array
    seconds: Array
    periods: Array
    pulse: Array
    beat: Array
    scores: Array
    rests: Array
    pulses: list[Pulse]


class Path(NamedTuple):
    """The chosen beats. ``fresh`` marks one that does not follow on from the last, as after a rest.

    ``sureness`` is the probability of the beat's place, and the other two are the networks' logits.
    """

    times: Array
    ends: Array
    kinds: Array
    positions: Array
    fresh: Array
    sureness: Array
    quavers: Array
    opens: Array


def _scores(pulse: Pulse, hearing: Hearing, costs: Costs, allowed: Array) -> Array:
    ternary = pulse.verdicts[:, TERNARY, None] * np.where(KIND_TERNARY, 1, -1) + 20 * (
        KIND_LENGTH > LONGEST_COMPOUND
    )
    classes = hearing.classes(pulse.times)[:, :NO_METRE]
    classes = classes / (classes.sum(axis=1, keepdims=True) + 1e-9)
    kinds = costs.signature * np.log(classes[:, KIND_CLASS] + LEAST_CHANCE) - costs.ternary * np.logaddexp(
        0, -ternary
    )
    kinds = np.where(allowed, kinds + costs.counted * pulse.counted[:, None], FORBIDDEN)
    states = pulse.states.astype(np.float32)[:, PLACE_STATE]
    # The floor keeps a slope, so that hints which the networks doubt still find their best place.
    return (np.logaddexp(states, np.log(LEAST_CHANCE) + 0.1 * states) + kinds[:, PLACE_KIND]).astype(
        np.float16
    )


def shares_of_time(hearings: Sequence[Hearing]) -> Array:
    """The times at which each window takes over, and lastly the end."""
    middles = [(one.end + other.start) / 2 for one, other in pairwise(hearings)]
    return np.array([hearings[0].start, *middles, hearings[-1].end])


def lattice(hearings: Sequence[Hearing], costs: Costs, kinds: Sequence[int] = ()) -> Lattice | None:
    """None if no pulse was found. Only ``kinds`` of bar are allowed, if any are given."""
    allowed = np.isin(np.arange(len(KINDS)), kinds or UNPROMPTED)
    edges, columns = shares_of_time(hearings), []
    pulses: list[Pulse] = []
    ticks = np.arange(0, edges[-1] + 2 * TICK, TICK)
    resting = np.zeros(len(ticks))
    for hearing, first, last in zip(hearings, edges, edges[1:], strict=False):
        best = -np.inf if hearing.pulses else 0.0
        for pulse in hearing.pulses:
            times, scores = pulse.times, _scores(pulse, hearing, costs, allowed)
            ends = np.append(times[1:], 2 * times[-1] - times[-2])
            seconds = np.diff([hearing.start, *times[1:], hearing.end])
            beats = np.flatnonzero((ends > first - HANDOVER) & (times < last + HANDOVER))
            same = np.ones(len(beats), int)
            columns.append(
                (
                    times[beats],
                    ends[beats],
                    seconds[beats],
                    pulse.local_periods[beats],
                    same * len(pulses),
                    beats,
                    scores[beats],
                )
            )
            pulses.append(pulse)
            best = max(best, float(scores.max(axis=1).mean(dtype=float)))
        own = slice(
            np.searchsorted(ticks, first), None if last == edges[-1] else np.searchsorted(ticks, last)
        )
        none = hearing.classes(ticks[own])[:, NO_METRE].clip(1e-6, 1 - 1e-6)
        resting[own] = best + np.clip(2 * np.log(none / (1 - none)), -12, 6)
    if not pulses:
        return None
    joined = [np.concatenate(column) for column in zip(*columns, strict=True)]
    order = np.argsort(joined[0], kind="stable")
    rests = (np.cumsum(resting) - resting) * TICK
    return Lattice._make([*(column[order] for column in joined), rests, pulses])


def _search(offer: Lattice, costs: Costs, habit: tuple[int, float] | None) -> Array:
    scores = offer.scores.astype(np.float32)
    if habit is not None:
        kind, period = habit
        usual = np.abs(np.log(offer.periods / period)) < SAME_TEMPO
        scores -= 2 * costs.habit
        scores[usual] += costs.habit
        scores[:, FIRST_PLACE[kind] : FIRST_PLACE[kind] + KIND_LENGTH[kind]] += costs.habit
    scores *= offer.seconds[:, None].astype(np.float32)
    opening = (offer.beat == 0) & (offer.times < 2 * offer.periods)
    starts = np.where(opening, 0, offer.times)
    ticks = np.arange(len(offer.rests)) * TICK
    before, after = (np.interp(times, ticks, offer.rests) for times in (starts, starts + offer.seconds))
    beats = Offer(
        offer.times, offer.ends, np.log(offer.periods), offer.pulse, before, after, costs.restart * ~opening
    )
    return best_path(beats, scores, costs.metre_change, costs.tempo_change)


def decode(offer: Lattice | None, costs: Costs) -> Path | None:
    """The best path, or None if it rests throughout. A second search favours what prevailed in the first."""
    if offer is None or not len(steps := _search(offer, costs, None)):
        return None
    kinds, seconds = PLACE_KIND[steps[:, 1]], offer.seconds[steps[:, 0]]
    kind = int(np.bincount(kinds, seconds).argmax())
    habit = kind, float(np.median(offer.periods[steps[kinds == kind, 0]]))
    nodes, places, fresh = (again if len(again := _search(offer, costs, habit)) else steps).T
    rows = zip(offer.pulse[nodes], offer.beat[nodes], PLACE_STATE[places], strict=True)
    heard = [
        (each.states[n, state], each.verdicts[n, QUAVERS], each.groups[n, state])
        for which, n, state in rows
        for each in [offer.pulses[which]]
    ]
    logs, quavers, opens = np.array(heard, float).T
    times, ends = offer.times[nodes].clip(0), offer.ends[nodes]
    return Path(
        times, ends, PLACE_KIND[places], PLACE_POSITION[places], fresh == 1, np.exp(logs), quavers, opens
    )


def anchored(offer: Lattice, path: Path, downbeat: float) -> Lattice:
    """The lattice, given that a bar begins at ``downbeat`` seconds and that ``path`` was best without that.

    If the path counted from the wrong beat there, it did so throughout, so the evidence for that kind of
    bar is turned round to match. If it was on the off-beats, the beats are moved too.
    """
    near = max(0, int(np.searchsorted(path.times, downbeat, side="right")) - 1)
    late = (downbeat - path.times[near]) / (path.ends[near] - path.times[near])
    kind, whole = path.kinds[near], round(late) if abs(late - round(late)) < 0.2 else int(np.floor(late))
    if abs(late - whole) >= 0.2:
        fraction = min((1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4), key=lambda each: abs(each - late + whole))
        moved = fraction * (path.ends[near] - path.times[near])
        offer = offer._replace(times=offer.times + moved, ends=offer.ends + moved)
    scores, own = offer.scores.copy(), slice(FIRST_PLACE[kind], FIRST_PLACE[kind] + KIND_LENGTH[kind])
    scores[:, own] = np.roll(scores[:, own], -(path.positions[near] + whole), axis=1)
    slack = 0.2 * (offer.ends - offer.times)
    there = np.abs(offer.times - downbeat) <= slack
    scores[(offer.times < downbeat) & (offer.ends - slack > downbeat) & ~there] = FORBIDDEN
    scores[np.ix_(there, PLACE_POSITION > 0)] = FORBIDDEN
    return offer._replace(scores=scores)
