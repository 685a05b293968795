"""A grid as a MIDI file whose bars, played from time zero, fall on the music's.

MIDI has no pickups and no free time, only bars. So the time before the first bar line, and any stretch
without beats, is filled with bars of its own at about the music's tempo.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import mido
import numpy as np

from metrebench.io.exports.grid import SAME_BEAT_SECONDS, BeatGrid, signature, title
from metrebench.metre import Array

TRACK_NAME = "metrebench tempo map"
TICKS = 960  # to a crotchet
_SLACK_SECONDS = 0.0035  # by which a tempo may miss a beat
_AT_ZERO_SECONDS = 0.004  # a first beat this early is put at zero: no bar is short enough to go before it
_BREAK = 1.75  # in beats: a longer wait for the next beat is filled with silent ones
_LONGEST_PAUSE_SECONDS = 4.0  # up to which a beat inside a section is held instead
_SLOWEST = 0xFFFFFF  # microseconds to a crotchet
_LONGEST_RUN = 1000  # steps at one tempo, after which its rounding to a microsecond is made up for
_LONGEST_BAR = 64  # beats, so that the upper number fits in a byte
_DRUMS, _HIGH_BLOCK, _LOW_BLOCK = 9, 76, 77


class _Step(NamedTuple):
    """A beat, sounded or silent. It lasts ``units`` notes of 1/``lower``, and a usual bar has ``per_bar``."""

    time: float
    units: int
    lower: int
    per_bar: int
    position: int = 0  # 0 if silent

    @property
    def ticks(self) -> int:
        return 4 * TICKS * self.units // self.lower


def tempo_map(grid: BeatGrid) -> bytes:
    """A format 1 file: tempi, signatures and section markers in one track, and a click in another."""
    steps, end = _steps(grid)
    times = np.array([*(step.time for step in steps), end])
    ticks = np.cumsum([0, *(step.ticks for step in steps)])
    firsts = np.flatnonzero(np.diff(grid.owners, prepend=-1))
    sounded = [tick for tick, step in zip(ticks, steps, strict=False) if step.position]
    markers = [
        (sounded[beat], mido.MetaMessage("marker", text=_ascii(title(grid.sections[owner]))))
        for beat, owner in zip(firsts, grid.owners[firsts], strict=True)
    ]
    file = mido.MidiFile(type=1, ticks_per_beat=TICKS)
    file.tracks.append(_track(TRACK_NAME, [*_signatures(steps, ticks), *_tempi(times, ticks), *markers]))
    file.tracks.append(_track("Click", list(_clicks(steps, ticks))))
    file.save(file=(content := io.BytesIO()))
    return content.getvalue()


def _ascii(text: str) -> str:
    return text.encode("ascii", "replace").decode()


def _steps(grid: BeatGrid) -> tuple[list[_Step], float]:
    """Steps that cover all the time from zero, and the time at which the last one ends."""
    steps: list[_Step] = []
    times, owners = grid.times.tolist(), grid.owners
    periods = {owner: _period(grid, owner, grid.times[owners == owner]) for owner in np.unique(owners)}
    end = times[-1] + periods[owners[-1]]
    for time, until, position, owner in zip(times, [*times[1:], end], grid.positions, owners, strict=True):
        section, period = grid.sections[owner], periods[owner]
        upper, lower = signature(section)
        beat = _Step(time, upper // section.beats_per_bar, lower, section.beats_per_bar)
        if not steps and time > _AT_ZERO_SECONDS:
            steps += _lead_in(beat, period)
        steps.append(beat._replace(time=time if steps else 0.0, position=int(position)))
        is_pause = until <= section.end + SAME_BEAT_SECONDS and until - time <= _LONGEST_PAUSE_SECONDS
        if until - time > _BREAK * period and not is_pause:
            steps += _silence(beat, time + period, until, period)
    return steps, end


def _period(grid: BeatGrid, owner: int, times: Array) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else 60 / (grid.sections[owner].tempo or 120)


def _silence(beat: _Step, start: float, end: float, period: float) -> list[_Step]:
    count = max(round((end - start) / period), 1)
    return [beat._replace(time=time) for time in np.linspace(start, end, count, endpoint=False).tolist()]


def _lead_in(first: _Step, period: float) -> list[_Step]:
    """Silent beats up to the first one, or a single short note value if there is no room for a beat."""
    if first.time >= 0.7 * period:
        return _silence(first, 0.0, first.time, period)
    semibreves = first.time / period * first.units / first.lower
    return [_Step(0.0, 1, 2 ** min(max(round(-math.log2(semibreves)), 0), 6), 1)]


def _bar_starts(steps: list[_Step]) -> Iterator[int]:
    """A bar begins on each downbeat and where the note value changes. Silence is cut into usual bars."""
    lines = [
        i for i, step in enumerate(steps) if not i or step.position == 1 or step[1:3] != steps[i - 1][1:3]
    ]
    for first, last in pairwise([*lines, len(steps)]):
        count = min(steps[first].per_bar, _LONGEST_BAR)
        if steps[first].position != 1:  # counted back, so that a pickup ends a full bar
            yield from sorted({first, *range(last - count, first, -count)})
        elif last - first > _LONGEST_BAR or not all(step.position for step in steps[first:last]):
            yield from range(first, last, count)
        else:
            yield first


def _signatures(steps: list[_Step], ticks: Array) -> Iterator[tuple[int, Any]]:
    current = None
    for first, last in pairwise([*_bar_starts(steps), len(steps)]):
        step, count = steps[first], last - first
        if last == len(steps):  # the music may stop before the bar is full
            count = max(count, step.per_bar)
        if (written := (min(count * step.units, 255), step.lower)) != current:
            current, clocks = written, min(max(24 * step.ticks // TICKS, 1), 255)
            message = mido.MetaMessage(
                "time_signature", numerator=written[0], denominator=written[1], clocks_per_click=clocks
            )
            yield ticks[first], message


def _tempi(times: Array, ticks: Array) -> Iterator[tuple[int, Any]]:
    """Few tempi: each runs to the furthest step that it can meet exactly while passing near those between."""
    first, clock, current = 0, 0.0, 0
    while first < len(times) - 1:
        ahead = slice(first + 1, first + 1 + _LONGEST_RUN)
        crotchets, seconds = (ticks[ahead] - ticks[first]) / TICKS, times[ahead] - clock
        fastest = np.maximum.accumulate((seconds - _SLACK_SECONDS) / crotchets)
        slowest = np.minimum.accumulate((seconds + _SLACK_SECONDS) / crotchets)
        paces = seconds / crotchets
        last = np.flatnonzero((fastest <= paces) & (paces <= slowest))[-1]
        if (pace := min(max(round(paces[last] * 1e6), 1), _SLOWEST)) != current:
            yield ticks[first], mido.MetaMessage("set_tempo", tempo=(current := pace))
        first, clock = first + last + 1, clock + crotchets[last] * pace / 1e6


def _clicks(steps: list[_Step], ticks: Array) -> Iterator[tuple[int, Any]]:
    for step, tick in zip(steps, ticks, strict=False):
        if step.position:
            note, velocity = (_HIGH_BLOCK, 120) if step.position == 1 else (_LOW_BLOCK, 80)
            yield tick, mido.Message("note_on", channel=_DRUMS, note=note, velocity=velocity)
            yield tick + step.ticks // 4, mido.Message("note_off", channel=_DRUMS, note=note)


def _track(name: str, events: list[tuple[int, Any]]) -> Any:
    track, now = mido.MidiTrack([mido.MetaMessage("track_name", name=name)]), 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        message.time, now = int(tick - now), tick
        track.append(message)
    return track
