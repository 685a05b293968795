"""A beat grid as a MIDI tempo map, whose bars fall on the music's when both are played from time zero.

MIDI has no pickups and no free time, only bars. So the time before the first bar line (the lead-in), and any
break in the music, is filled with silent beats at about the music's tempo.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import mido
import numpy as np

from metrebench.io.exports.provenance import Provenance
from metrebench.metre import Array, BeatGrid, Section
from metrebench.metre.tempo import BREAK_BEATS, LONGEST_HELD_SECONDS, SAME_BEAT_SECONDS

TRACK_NAME = "metrebench tempo map"
TICKS = 960  # to a crotchet
LOWER_NUMBERS = (1, 2, 4, 8, 16)  # of a signature: all that Ableton Live accepts
_SEMIQUAVER = TICKS // 4
_SLOWEST, _FASTEST = 60 / 20, 60 / 999  # seconds to a crotchet, at the limits of Live's tempo
_AT_ZERO_SECONDS = _FASTEST / 4  # an earlier first beat is put at zero
_SHORTEST_SILENT_BEAT = 0.7  # of a usual beat; a shorter lead-in is counted in semiquavers
_SLACK_SECONDS = 0.0035  # by which a tempo may miss a beat
_ROUNDING_SECONDS = 0.001  # by which it may miss its last beat, to be a round number of beats a minute
_LONGEST_RUN = 4000  # beats at one tempo, after which its rounding to a microsecond is made up for
_LONGEST_BAR = 64  # beats, so that the upper number fits in a byte
_DRUMS, _HIGH_BLOCK, _LOW_BLOCK = 9, 76, 77  # General MIDI's percussion channel, and its wood blocks

Event = tuple[int, Any]  # a tick, and a mido message


class _Beat(NamedTuple):
    """A beat of the map, which lasts ``ticks``. A usual bar has ``per_bar`` beats of ``usual_ticks``."""

    time: float
    ticks: int
    usual_ticks: int
    lower: int
    per_bar: int
    position: int = 0  # 0 for a silent beat whose bar is yet to be decided
    is_sounded: bool = False


def tempo_map(grid: BeatGrid, source: Provenance, *, whole_bars: bool = False) -> bytes:
    """A format 1 MIDI file: tempi, signatures and section markers in one track, and a click in another.

    With ``whole_bars``, a break in the music is filled with whole bars of the signature before it.
    """
    conductor, clicks = conductor_events(grid, source, whole_bars), _clicks(_beats(grid, whole_bars)[0])
    return midi_file([track(TRACK_NAME, conductor), track("Click", clicks)])


def conductor_events(grid: BeatGrid, source: Provenance, whole_bars: bool) -> list[Event]:
    """The signatures, tempi and section markers of a grid, with `TICKS` to a crotchet."""
    beats, end = _beats(grid, whole_bars)
    times = np.array([*(beat.time for beat in beats), end])
    ticks = np.cumsum([0, *(beat.ticks for beat in beats)])
    sounded, owners = ticks[:-1][[beat.is_sounded for beat in beats]], grid.owners
    markers = [
        (sounded[first], mido.MetaMessage("marker", text=_ascii(grid.sections[owners[first]].title)))
        for first in np.flatnonzero(np.diff(owners, prepend=-1))
    ]
    caveat = [(0, mido.MetaMessage("text", text=_ascii(source.credit)))] if source.caveat else []
    return [*caveat, *_signatures(beats, ticks), *_tempi(times, ticks), *markers]


def midi_file(tracks: Iterable[Any]) -> bytes:
    """A format 1 file of mido tracks, with `TICKS` to a crotchet."""
    mido.MidiFile(type=1, ticks_per_beat=TICKS, tracks=list(tracks)).save(file=(content := io.BytesIO()))
    return content.getvalue()


def _ascii(text: str) -> str:
    return text.encode("ascii", "replace").decode()


def _beat(section: Section, time: float, position: int) -> _Beat:
    lower, lengths = min(section.time_signature.denominator, LOWER_NUMBERS[-1]), section.beat_lengths
    note = 4 * TICKS // lower
    own = lengths[position - 1] if 0 < position <= len(lengths) else min(lengths)
    return _Beat(time, own * note, min(lengths) * note, lower, section.beats_per_bar, position)


def _beats(grid: BeatGrid, whole_bars: bool) -> tuple[list[_Beat], float]:
    """Beats that cover all the time from zero, and the time at which the last one ends."""
    times, positions, owners = grid.times.tolist(), grid.positions.tolist(), grid.owners
    periods = {n: _period(grid.sections[n], grid.times[owners == n]) for n in np.unique(owners)}
    beats = _lead_in(grid.sections[owners[0]], times[0], periods[owners[0]])
    for n, (time, position) in enumerate(zip(times, positions, strict=True)):
        section, period = grid.sections[owners[n]], periods[owners[n]]
        beats.append(_beat(section, time if beats else 0.0, position)._replace(is_sounded=True))
        if n + 1 == len(times):
            break
        wait = times[n + 1] - time
        is_held = times[n + 1] <= section.end + SAME_BEAT_SECONDS and wait <= LONGEST_HELD_SECONDS
        silent = max(round(wait / period) - 1, 1) if wait > BREAK_BEATS * period and not is_held else 0
        if whole_bars:
            filling = _whole_bars(section, position, silent, grid.sections[owners[n + 1]], positions[n + 1])
            start = time + wait / (len(filling) + 1)
        else:
            filling, start = [(section, 0)] * silent, time + period
        starts = np.linspace(start, times[n + 1], len(filling), endpoint=False).tolist()
        beats += [_beat(own, at, place) for (own, place), at in zip(filling, starts, strict=True)]
    end = times[-1] + periods[owners[-1]] * beats[-1].ticks / beats[-1].usual_ticks
    waits = np.diff([beat.time for beat in beats], append=end)
    return [part for pair in zip(beats, waits, strict=True) for part in _held(*pair, whole_bars)], end


def _held(beat: _Beat, seconds: float, whole_bars: bool) -> list[_Beat]:
    """A beat that lasts so many seconds, made longer if its tempo would be too slow for a sequencer.

    Its bar gains whole beats. With ``whole_bars`` the signature must stay, so it gains silent bars instead.
    """
    missing = math.ceil((seconds / _SLOWEST * TICKS - beat.ticks) / beat.usual_ticks - 1e-9)
    if missing <= 0:
        return [beat]
    if not (whole_bars and beat.position):
        return [beat._replace(ticks=beat.ticks + missing * beat.usual_ticks)]
    count = 1 + beat.per_bar * math.ceil(missing / beat.per_bar)
    return [
        beat._replace(
            time=beat.time + seconds * n / count,
            position=(beat.position + n - 1) % beat.per_bar + 1,
            is_sounded=beat.is_sounded and not n,
        )
        for n in range(count)
    ]


def _period(section: Section, times: Array) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else 60 / (section.tempo or 120)


def _whole_bars(
    section: Section, position: int, wanted: int, next_section: Section, next_position: int
) -> list[tuple[Section, int]]:
    """About ``wanted`` silent beats between two sounded ones, such that no bar is left incomplete."""
    count = section.beats_per_bar
    if not wanted and next_position == position + 1:
        return []
    rest = [(section, place) for place in range(position + 1, count + 1)]
    opening = [(next_section, place) for place in range(1, next_position)]
    bars = max(round((wanted - len(rest) - len(opening)) / count), 0)
    return rest + [(section, place) for place in range(1, count + 1)] * bars + opening


def _lead_in(section: Section, first: float, period: float) -> list[_Beat]:
    """Silent beats from zero to the ``first`` sounded one, or a few semiquavers if no beat has room."""
    if first < _AT_ZERO_SECONDS:
        return []
    beat = _beat(section, 0.0, 0)
    if first < _SHORTEST_SILENT_BEAT * period:
        return [beat._replace(ticks=_SEMIQUAVER * max(round(first / period * beat.ticks / _SEMIQUAVER), 1))]
    starts = np.linspace(0, first, max(round(first / period), 1), endpoint=False)
    return [beat._replace(time=time) for time in starts.tolist()]


def _bar_starts(beats: list[_Beat]) -> Iterator[int]:
    """A bar begins on each downbeat and where the note value changes. Silence is cut into usual bars."""
    values = [(beat.usual_ticks, beat.lower) for beat in beats]
    lines = [n for n, beat in enumerate(beats) if not n or beat.position == 1 or values[n] != values[n - 1]]
    for first, stop in pairwise([*lines, len(beats)]):
        count = min(beats[first].per_bar, _LONGEST_BAR)
        if beats[first].position != 1:  # counted back, so that a pickup ends a full bar
            yield from sorted({first, *range(stop - count, first, -count)})
        elif stop - first > _LONGEST_BAR or not all(beat.position for beat in beats[first:stop]):
            yield from range(first, stop, count)
        else:
            yield first


def _signatures(beats: list[_Beat], ticks: Array) -> Iterator[Event]:
    current = None
    for first, stop in pairwise([*_bar_starts(beats), len(beats)]):
        beat, length = beats[first], int(ticks[stop] - ticks[first])
        if stop == len(beats):  # the music may stop before the bar is full
            length = max(length, beat.per_bar * beat.usual_ticks)
        lower = next(n for n in LOWER_NUMBERS if n >= beat.lower and length % (4 * TICKS // n) == 0)
        if (written := (min(length * lower // (4 * TICKS), 255), lower)) != current:
            current, clocks = written, min(max(24 * beat.usual_ticks // TICKS, 1), 255)
            message = mido.MetaMessage(
                "time_signature", numerator=written[0], denominator=lower, clocks_per_click=clocks
            )
            yield ticks[first], message


def _tempi(times: Array, ticks: Array) -> Iterator[Event]:
    """Few tempi: each runs to the furthest beat that it can meet while passing near those between."""
    first, clock, current = 0, 0.0, 0
    while first < len(times) - 1:
        ahead = slice(first + 1, first + 1 + _LONGEST_RUN)
        crotchets, seconds = (ticks[ahead] - ticks[first]) / TICKS, times[ahead] - clock
        fastest = np.maximum.accumulate((seconds - _SLACK_SECONDS) / crotchets)
        slowest = np.minimum.accumulate((seconds + _SLACK_SECONDS) / crotchets)
        paces = seconds / crotchets
        last = np.flatnonzero((fastest <= paces) & (paces <= slowest))[-1]
        paces = paces.clip(_FASTEST, _SLOWEST)  # later beats make up for any time that this loses
        rounded = (60 / max(round(60 / paces[last], decimals), 1) for decimals in (0, 1, 2))
        slack = _ROUNDING_SECONDS / crotchets[last]
        low, high = max(fastest[last], paces[last] - slack), min(slowest[last], paces[last] + slack)
        roundest = next((each for each in rounded if low <= each <= high), paces[last])
        if (pace := max(round(roundest * 1e6), math.ceil(_FASTEST * 1e6))) != current:
            yield ticks[first], mido.MetaMessage("set_tempo", tempo=(current := pace))
        first, clock = first + last + 1, clock + crotchets[last] * pace / 1e6


def _clicks(beats: list[_Beat]) -> Iterator[Event]:
    tick = 0
    for beat in beats:
        if beat.is_sounded:
            note, velocity = (_HIGH_BLOCK, 120) if beat.position == 1 else (_LOW_BLOCK, 80)
            yield tick, mido.Message("note_on", channel=_DRUMS, note=note, velocity=velocity)
            yield tick + beat.ticks // 4, mido.Message("note_off", channel=_DRUMS, note=note)
        tick += beat.ticks


def track(name: str | None, events: Iterable[Event]) -> Any:
    """A mido track of the events in order of time. Those on one tick keep their order."""
    messages, now = mido.MidiTrack([mido.MetaMessage("track_name", name=name)] if name else []), 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        message.time, now = int(tick - now), tick
        messages.append(message)
    return messages
