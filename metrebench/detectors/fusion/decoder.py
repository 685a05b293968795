"""Find one path of beats and bar positions through the candidates of all the windows.

`build_lattice` turns the networks' outputs into emission scores, and `decode` searches them with `viterbi`.
An emission score is a weighted sum of log-probabilities. It is multiplied by the length of its beat, so that
paths at different metrical levels, which have different numbers of beats, can be compared.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.bar_types import (
    DEFAULT_TYPES,
    LONGEST_COMPOUND,
    NO_METRE_CLASS,
    STATE_OUTPUT,
    STATE_POSITION,
    STATE_TYPE,
    TYPE_CLASS,
    TYPE_LENGTH,
    TYPE_TERNARY,
)
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.inference import (
    CERTAIN_LOGIT,
    COUNTED,
    QUAVERS,
    TERNARY,
    Candidate,
    WindowOutput,
    sigmoid,
)
from metrebench.detectors.fusion.viterbi import Nodes, best_path
from metrebench.metre import Array, typical_interval

TICK = 0.25  # seconds between the times at which the no-metre state is scored
FORBIDDEN = -1e4  # an emission score that no path can afford, and that half precision can hold
OPENING_PERIODS = 2  # from the start, within which a candidate's first beat opens the music


class Lattice(NamedTuple):
    """The search lattice: every candidate beat from every window, sorted by time.

    Attributes:
        times, ends: seconds at which the beat begins, and at which its candidate's next beat does.
        seconds: the time for which the beat is scored. A window's first and last beats reach to its edges.
        periods: the median interval around the beat.
        candidate, beat: indices into ``candidates``, and into that candidate's rows.
        emissions: (beats, states) scores for each second.
        no_metre: the score of the no-metre state from the start until each multiple of `TICK`.
    """

    times: Array
    ends: Array
    seconds: Array
    periods: Array
    candidate: Array
    beat: Array
    emissions: Array
    no_metre: Array
    candidates: list[Candidate]

    def select(self, beats: Array) -> Lattice:
        """The lattice of the beats picked by a mask or by indices."""
        return Lattice._make([*(column[beats] for column in self[:-2]), self.no_metre, self.candidates])


class BeatPath(NamedTuple):
    """The beats of the best path. Every array has a row for each.

    Attributes:
        times, ends: seconds at which the beat begins and ends.
        bar_types, positions: an index into `BAR_TYPES`, and the position in the bar from 0.
        restarts: whether the beat does not follow on from the one before.
        probabilities: the bar network's, of that bar length and position.
        counted: its probability that the beat is at the metrical level which people count.
        quavers, group_starts: its logits that the beat is written as a quaver, and that it begins a group.
        activations: the frame network's.
        decoded_types: the bar types that the search chose, which a later step may have changed.
    """

    times: Array
    ends: Array
    bar_types: Array
    positions: Array
    restarts: Array
    probabilities: Array
    counted: Array
    quavers: Array
    group_starts: Array
    activations: Array
    decoded_types: Array

    @property
    def intervals(self) -> Array:
        return self.ends - self.times

    @property
    def tempo(self) -> float:
        """Beats a minute."""
        return 60 / typical_interval(self.intervals)

    @property
    def prevailing_type(self) -> int:
        """The bar type that lasts longest."""
        return int(np.bincount(self.bar_types, self.intervals).argmax())

    def select(self, beats: slice | Array) -> BeatPath:
        return BeatPath._make(column[beats] for column in self)

    @classmethod
    def joined(cls, parts: Sequence[BeatPath]) -> BeatPath:
        return cls._make(np.concatenate(column) for column in zip(*parts, strict=True))


def window_edges(outputs: Sequence[WindowOutput]) -> Array:
    """The times at which each window takes over from the one before, and lastly the end of the music."""
    middles = [(one.end + other.start) / 2 for one, other in pairwise(outputs)]
    return np.array([outputs[0].start, *middles, outputs[-1].end])


def all_onsets(outputs: Sequence[WindowOutput]) -> Array:
    """The onsets of the whole piece, each from the window that holds it most centrally."""
    edges = [-np.inf, *window_edges(outputs)[1:]]
    spans = zip((output.onsets for output in outputs), pairwise(edges), strict=True)
    return np.concatenate([own[slice(*np.searchsorted(own[:, 0], span))] for own, span in spans])


def build_lattice(outputs: Sequence[WindowOutput], config: DecoderConfig = DEFAULT_CONFIG) -> Lattice | None:
    """The lattice of all the windows' candidates, or None if there are none."""
    edges, rows = window_edges(outputs), []
    candidates: list[Candidate] = []
    ticks = np.arange(0, edges[-1] + 2 * TICK, TICK)
    no_metre = np.zeros(len(ticks))
    for output, first, last in zip(outputs, edges, edges[1:], strict=False):
        fits = []
        for candidate in output.candidates:
            times, emissions = candidate.times, _emissions(candidate, output, config)
            ends = np.append(times[1:], 2 * times[-1] - times[-2])
            seconds = np.diff([output.start, *times[1:], output.end])
            number, index = np.full(len(times), len(candidates)), np.arange(len(times))
            own = (ends > first - config.handover_seconds) & (times < last + config.handover_seconds)
            rows.append(
                [
                    each[own]
                    for each in (times, ends, seconds, candidate.local_periods, number, index, emissions)
                ]
            )
            candidates.append(candidate)
            fits.append(emissions[:, np.isin(STATE_TYPE, DEFAULT_TYPES)].max(axis=1).mean(dtype=float))
        # The no-metre state scores what the best candidate does, plus the weighted log-odds of having no
        # metre.
        span = slice(
            np.searchsorted(ticks, first), None if last == edges[-1] else np.searchsorted(ticks, last)
        )
        chance = output.class_probabilities(ticks[span], config)[:, NO_METRE_CLASS].clip(1e-6, 1 - 1e-6)
        odds = np.clip(config.no_metre_weight * np.log(chance / (1 - chance)), *config.no_metre_limits)
        no_metre[span] = max(fits, default=0.0) + odds
    if not candidates:
        return None
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    lattice = Lattice._make([*columns, (np.cumsum(no_metre) - no_metre) * TICK, candidates])
    return lattice.select(np.argsort(lattice.times, kind="stable"))


def restricted(lattice: Lattice, bar_types: Sequence[int] | Array, beats: Array | None = None) -> Lattice:
    """The lattice with only these bar types allowed, everywhere or where the mask ``beats`` is true."""
    emissions = lattice.emissions.copy()
    rows = np.ones(len(emissions), bool) if beats is None else beats
    emissions[np.ix_(rows, ~np.isin(STATE_TYPE, bar_types))] = FORBIDDEN
    return lattice._replace(emissions=emissions)


def decode(lattice: Lattice, config: DecoderConfig = DEFAULT_CONFIG) -> BeatPath | None:
    """The best path, or None if it stays in the no-metre state throughout."""
    if not len(steps := _search(lattice, config)):
        return None
    nodes, states, restarts = steps.T
    chosen = [lattice.candidates[number] for number in lattice.candidate[nodes]]
    rows = list(zip(chosen, lattice.beat[nodes], STATE_OUTPUT[states], strict=True))
    logits = np.array([candidate.logits[beat] for candidate, beat, _ in rows], float)
    return BeatPath(
        times=lattice.times[nodes].clip(0),
        ends=lattice.ends[nodes],
        bar_types=STATE_TYPE[states],
        positions=STATE_POSITION[states],
        restarts=restarts == 1,
        probabilities=np.exp([float(each.positions[beat, column]) for each, beat, column in rows]),
        counted=sigmoid(logits[:, COUNTED]),
        quavers=logits[:, QUAVERS],
        group_starts=np.array([each.group_starts[beat, column] for each, beat, column in rows], float),
        activations=np.array([candidate.activations[beat] for candidate, beat, _ in rows]),
        decoded_types=STATE_TYPE[states],
    )


def _emissions(candidate: Candidate, output: WindowOutput, config: DecoderConfig) -> Array:
    """(beats, states) scores for each second."""
    ternary = candidate.logits[:, TERNARY, None] * np.where(TYPE_TERNARY, 1, -1)
    ternary += CERTAIN_LOGIT * (TYPE_LENGTH > LONGEST_COMPOUND)  # longer bars have only one type
    of_types = config.counted_weight * candidate.counted[:, None]
    of_types = of_types - config.ternary_weight * np.logaddexp(0, -ternary)
    classes = output.class_probabilities(candidate.times, config)[:, :NO_METRE_CLASS]
    classes /= classes.sum(axis=1, keepdims=True) + 1e-9
    of_types += config.class_weight * np.log(classes[:, TYPE_CLASS] + config.emission_floor)
    positions = candidate.positions.astype(np.float32)[:, STATE_OUTPUT]
    floored = np.logaddexp(positions, np.log(config.emission_floor) + config.floor_slope * positions)
    return (floored + of_types[:, STATE_TYPE]).astype(np.float16)


def _search(lattice: Lattice, config: DecoderConfig) -> Array:
    emissions = lattice.emissions.astype(np.float32)
    emissions *= lattice.seconds[:, None].astype(np.float32)
    opens = (lattice.beat == 0) & (lattice.times < OPENING_PERIODS * lattice.periods)
    starts, ticks = np.where(opens, 0, lattice.times), np.arange(len(lattice.no_metre)) * TICK
    before, after = (
        np.interp(times, ticks, lattice.no_metre) for times in (starts, starts + lattice.seconds)
    )
    nodes = Nodes(
        lattice.times, lattice.ends, np.log(lattice.periods), lattice.candidate, before, after, opens
    )
    return best_path(nodes, emissions, config)
