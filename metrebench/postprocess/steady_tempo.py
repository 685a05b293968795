"""Find the parts of a piece in which the beats keep to one exact tempo, as they do when made to a click.

Plotted against their numbers, such beats lie on a straight line. First the beats are cut into runs that each
lie on a line. Then runs that lie on the same line are joined, whatever the tracker did between them.
Places on a line are counted in half beats, so that a run which resumes on the off-beat, after a bar with an
extra quaver, still belongs to it. `fixed_grid` puts the bars on the lines that are found here.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metrebench.metre import Array
from metrebench.metre.tempo import NO_METRE_SECONDS


class Tolerance(NamedTuple):
    """What counts as lying on a line, in seconds, and for how long the beats must then do so."""

    miss: float  # for any one beat
    drift: float  # for the average over DRIFT_BEATS, which a tracker misses by less
    duration: float


# A player can keep time this well for a few bars, but not for longer. Instruments with soft attacks are
# tracked less exactly, so they get a looser tolerance that must be met for a whole minute.
TIGHT = Tolerance(miss=0.03, drift=0.008, duration=15.0)
LOOSE = Tolerance(miss=0.045, drift=0.016, duration=60.0)
DRIFT_BEATS = 8
MIN_MISS_SECONDS = 0.004  # a beat this close is never treated as an outlier

MIN_RUN_BEATS = 12
MIN_FIRST_RUN_BEATS = 24  # for the run from which a line is grown
MIN_SHARE_OF_SPAN = 0.35  # of the time from a line's first beat to its last; the rest may be breaks
MIN_SHARE_OF_PIECE = 0.6  # of the time that has beats, for all lines together
# A tracker may coast through part of a break at a wrong tempo, but a real change fills the time between.
MIN_SHARE_OF_GAP = 0.85
# A drifting performance can be cut into straight pieces too, but they are short and their tempi are close.
CLOSE_TEMPI = 0.03
MIN_CLOSE_SECONDS = 45.0
SAME_TEMPO = 0.0005

HALF_BEATS = (1, 2, 3, 4, 6)  # the lengths that another run's beat may have: a quaver up to a dotted minim
# By how much rounding a tempo may move a line's first and last beats. Most tempi are whole numbers.
_WHOLE_ROUNDING_SECONDS, _ROUNDING_SECONDS = 0.005, 0.0015


@dataclass(frozen=True)
class SteadyTempo:
    """Beats every ``period`` seconds, one of which is at ``offset``. They hold from ``start`` to ``end``."""

    offset: float
    period: float
    start: float
    end: float
    tolerance: Tolerance = TIGHT

    def place(self, times: Array | float) -> Array:
        """The nearest place on the line to each time, in half beats from ``offset``."""
        return np.round(2 * (times - self.offset) / self.period).astype(int)

    def time(self, places: Array | int) -> Array:
        """The seconds of places that are given in half beats."""
        return self.offset + np.asarray(places) * self.period / 2


def steady_tempi(beats: Array) -> list[SteadyTempo]:
    """The exact tempi of a piece in order of time, from its beats in seconds. Empty if it is played freely.

    Example::

        (found,) = steady_tempi(0.1 + np.arange(64) * 60 / 127.63)
        60 / found.period  # 127.63
    """
    tight, loose = (_accepted(beats, tolerance) for tolerance in (TIGHT, LOOSE))
    gain = _seconds(loose) - _seconds(tight)
    return loose if gain > TIGHT.duration or (0 < len(loose) < len(tight) and gain >= 0) else tight


def _seconds(lines: Sequence[SteadyTempo]) -> float:
    return sum(line.end - line.start for line in lines)


def _accepted(beats: Array, tolerance: Tolerance) -> list[SteadyTempo]:
    """The lines at one tolerance, or none if together they do not look like the work of a click."""
    lines = sorted(_lines(list(_runs(beats, tolerance)), tolerance), key=lambda line: line.start)
    gaps = np.diff(beats)
    if not lines or _seconds(lines) < MIN_SHARE_OF_PIECE * gaps[gaps < NO_METRE_SECONDS].sum():
        return []
    for one, other in pairwise(lines):
        is_short = min(one.end - one.start, other.end - other.start) < MIN_CLOSE_SECONDS
        if is_short and SAME_TEMPO < abs(one.period / other.period - 1) < CLOSE_TEMPI:
            return []
    for n in range(1, len(lines)):
        if (change := _crossing(*lines[n - 1 : n + 1])) is not None:
            lines[n - 1 : n + 1] = replace(lines[n - 1], end=change), replace(lines[n], start=change)
    return lines


def _crossing(one: SteadyTempo, other: SteadyTempo) -> float | None:
    """The beat on which one tempo gives way to a close one. A run overshoots it, as the lines part slowly."""
    if (
        other.start - one.end > 2 * one.period
        or not SAME_TEMPO < abs(one.period / other.period - 1) < CLOSE_TEMPI
    ):
        return None
    beats = one.time(one.place(one.end) + 2 * np.arange(-DRIFT_BEATS, DRIFT_BEATS))
    misses = np.abs(beats - other.time(other.place(beats)))
    return float(beats[misses.argmin()]) if misses.min() < MIN_MISS_SECONDS else None


def fitted(places: Array, times: Array) -> SteadyTempo:
    """The line through beats at known places, in half beats, with the roundest tempo that fits as well."""
    line, inliers = _robust_line(places, times)
    places, times, span = places[inliers], times[inliers], float(np.ptp(times))
    standard_error = np.std(times - line.time(places)) / np.sqrt(len(times)) / np.std(times)
    tempo = 60 / line.period
    candidates = [(round(tempo, 0), _WHOLE_ROUNDING_SECONDS)]
    candidates += [(round(tempo * parts) / parts, _ROUNDING_SECONDS) for parts in (2, 10, 100)]
    fitting = (
        rounded
        for rounded, seconds in candidates
        if abs(rounded / tempo - 1) <= max(2 * seconds / span, 2 * standard_error)
    )
    period = 60 / next(fitting, round(tempo, 3))
    return replace(line, period=period, offset=float(np.mean(times - places * period / 2)))


def _line(places: Array, times: Array) -> SteadyTempo:
    centred = places - places.mean()
    slope = float(centred @ times / (centred @ centred))
    return SteadyTempo(float(times.mean() - slope * places.mean()), 2 * slope, times.min(), times.max())


def _robust_line(places: Array, times: Array) -> tuple[SteadyTempo, Array]:
    """A least-squares line that ignores outliers, and a mask of the beats that it was fitted to."""
    inliers = np.ones(len(times), bool)
    for _ in range(3):
        line = _line(places[inliers], times[inliers])
        misses = np.abs(times - line.time(places))
        inliers = misses <= max(4 * np.median(misses), MIN_MISS_SECONDS)
    return replace(line, start=float(times.min()), end=float(times.max())), inliers


def _drift(misses: Array) -> Array:
    return np.abs(np.convolve(misses, np.ones(DRIFT_BEATS) / DRIFT_BEATS, "valid"))


def _is_straight(times: Array, tolerance: Tolerance) -> bool:
    places = 2 * np.arange(len(times))
    misses = times - _line(places, times).time(places)
    return bool(np.abs(misses).max() <= tolerance.miss and _drift(misses).max() <= tolerance.drift)


def _runs(beats: Array, tolerance: Tolerance) -> Iterator[Array]:
    """Runs of consecutive beats that lie on a line, each as long as it can be."""
    first = 0
    while first + MIN_RUN_BEATS <= len(beats):
        if not _is_straight(beats[first : first + MIN_RUN_BEATS], tolerance):
            first += 1
            continue
        length = step = MIN_RUN_BEATS
        while step:  # longer steps while it stays straight, and shorter ones to find where it stops
            fits = first + length + step <= len(beats) and _is_straight(
                beats[first : first + length + step], tolerance
            )
            length, step = (length + step, 2 * step) if fits else (length, step // 2)
        run = beats[first : first + length]
        inliers = np.flatnonzero(_robust_line(2 * np.arange(length), run)[1])
        if inliers[-1] - inliers[0] >= DRIFT_BEATS:
            yield run[inliers[0] : inliers[-1] + 1]  # without the beats in which another tempo has begun
        first += inliers[-1] + 1


def _lines(runs: Sequence[Array], tolerance: Tolerance) -> Iterator[SteadyTempo]:
    """Grow a line outwards from the longest run, and then do the same on each side of it."""
    if not runs:
        return
    seed = max(range(len(runs)), key=lambda n: len(runs[n]))
    if len(runs[seed]) < MIN_FIRST_RUN_BEATS:
        return
    members = {seed: 2 * np.arange(len(runs[seed]))}

    def places_of(n: int) -> Array | None:
        known = np.concatenate(list(members.values())), np.concatenate([runs[m] for m in members])
        return _places_on(*known, runs[n], tolerance)

    short = []  # these wait, for one that fitted by chance would tilt the line away from the long runs
    for outwards in (range(seed + 1, len(runs)), range(seed - 1, -1, -1)):
        last, rival_seconds = seed, 0.0  # of steady passages at other tempi, since the last run that joined
        for n in outwards:
            if len(runs[n]) < MIN_FIRST_RUN_BEATS:
                short += [] if rival_seconds else [n]
            elif (places := places_of(n)) is None:
                rival_seconds += np.ptp(runs[n]) * (np.ptp(runs[n]) >= TIGHT.duration)
            elif rival_seconds < MIN_SHARE_OF_GAP * (runs[max(n, last)][0] - runs[min(n, last)][-1]):
                members[n], last, rival_seconds = places, n, 0.0
            else:
                break
            if rival_seconds >= MIN_CLOSE_SECONDS:
                break
    for n in sorted(short, key=lambda n: -len(runs[n])):
        if (places := places_of(n)) is not None:
            members[n] = places
    line = fitted(np.concatenate(list(members.values())), np.concatenate([runs[n] for n in members]))
    seconds = sum(np.ptp(runs[n]) for n in members)
    if seconds >= max(tolerance.duration, MIN_SHARE_OF_SPAN * (line.end - line.start)):
        yield replace(line, tolerance=tolerance)
    yield from _lines(runs[: min(members)], tolerance)
    yield from _lines(runs[max(members) + 1 :], tolerance)


def _places_on(places: Array, times: Array, run: Array, tolerance: Tolerance) -> Array | None:
    """The places of a run on the line through some other beats, or None if it does not lie on that line."""
    line = _line(places, times)
    step = round(2 * np.ptp(run) / (len(run) - 1) / line.period)
    if step not in HALF_BEATS:
        return None
    own = step * np.arange(len(run))
    own += line.place(np.median(run - own * line.period / 2))
    joint = _line(np.append(places, own), np.append(times, run))
    drifts = (_drift(times - joint.time(places)), _drift(run - joint.time(own)))
    return own if all(np.quantile(each, 0.9) <= tolerance.drift for each in drifts) else None
