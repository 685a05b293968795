"""Read a MIDI file into a `Score`.

Its signatures and beats are used only as far as its onsets agree with them, which `quantisation` judges.
A recorded performance usually carries a default 4/4 that has nothing to do with the music.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores import quantisation
from metrebench.io.scores.notation import Clock, SignatureChange, make_clock, notate
from metrebench.io.scores.smf import (
    CONTROL,
    MAX_TRACKS,
    NOTE_ON,
    PROGRAM,
    MidiFileEvents,
    MidiTrackEvents,
    scan,
    well_formed,
)
from metrebench.io.values import Notes, Score
from metrebench.metre import Array, written_metre

VOLUME, EXPRESSION, SUSTAIN = 7, 11, 64  # controller numbers
DRUM_CHANNEL = 9  # counted from 0


@dataclass(frozen=True)
class ParsedMidi:
    """A MIDI file before its notation is interpreted.

    ``columns`` holds the notes, with ``start`` and ``stop`` in crotchets. ``clock`` converts crotchets to
    seconds, and ``sections`` lists the time signatures.
    """

    columns: dict[str, Array]
    clock: Clock
    sections: list[SignatureChange]
    tick: float  # in crotchets
    faults: list[str]


def read_midi(path: Path) -> Score:
    """The notes and notation of a Standard MIDI File."""
    parsed = parse_midi(path.read_bytes(), path)
    return replace(_score(parsed), warnings=tuple(parsed.faults))


def _score(parsed: ParsedMidi) -> Score:
    columns, clock, sections = dict(parsed.columns), parsed.clock, parsed.sections
    onsets, ends = columns.pop("start"), columns.pop("stop")
    notes = Notes(onset=clock(onsets), duration=clock(ends) - clock(onsets), **columns)
    span = (onsets[0], max(ends.max(), onsets[0] + 0.25))

    if quantisation.is_written_melody(onsets, ends):
        off_grid = quantisation.leaves_its_tempo(onsets)
        slips = quantisation.lateness(onsets[onsets <= off_grid])
        score = _slipped(notes, onsets, (onsets[: len(slips)], slips), parsed, span[1])
        if off_grid == np.inf or score.beats is None:
            return score
        until = float(clock(np.array(off_grid)))
        kept = score.beats.times <= until
        return replace(score, beats=score.beats.select(kept) if kept.sum() > 1 else None, beats_until=until)
    if quantisation.is_written(onsets):
        return notate(replace(notes, crotchets=onsets), sections, span, clock)
    if slip := quantisation.slippage(distinct := np.unique(onsets)):
        return _slipped(notes, onsets, slip, parsed, span[1])
    score = notate(notes, sections, span, clock)
    if quantisation.follows_click(distinct):
        return score
    if score.metre and score.metre.signature == (4, 4):
        return Score(notes, problem="a free performance, whose 4/4 is only the recorder's default")
    return replace(score, beats=None, pickup=None)


def _slipped(notes: Notes, onsets: Array, slip: tuple[Array, Array], parsed: ParsedMidi, end: float) -> Score:
    """The score of notes that lag behind the file's grid, with bar lines that follow the notes.

    ``slip`` holds some onsets and how late each one is, both in crotchets.
    """
    written = np.maximum.accumulate(onsets - np.interp(onsets, *slip))
    # A beat falls on the note that an ornament leads to, which shares its written place.
    at, late = np.maximum.accumulate(slip[0] - slip[1]) - 1e-9, slip[1]

    def clock(places: Array) -> Array:
        return parsed.clock(places + np.interp(places, at, late))

    return notate(replace(notes, crotchets=written), parsed.sections, (written[0], end - late[-1]), clock)


def parse_midi(data: bytes, name: Path | str) -> ParsedMidi:
    """What a file plays. ``name`` is for messages."""
    contents = scan(data, name)
    if not any(len(track.events) for track in contents.tracks):
        raise _no_notes(name, contents.faults)
    tempi = [(tick, micro / 1e6) for track in contents.tracks for tick, micro in track.tempi]
    crotchets = _counter(contents, tempi)
    columns = _note_columns(contents.tracks, name)
    if not columns:
        raise _no_notes(name, contents.faults)
    columns["start"], columns["stop"] = crotchets(columns["start"]), crotchets(columns["stop"])

    # Signatures in any track hold for all. Of several at one time, the last holds.
    written = dict(signature for track in contents.tracks for signature in track.signatures)
    ticks = sorted(written) if any(written.values()) else []
    metres = [signature and written_metre(*signature) for signature in map(written.get, ticks)]
    sections = list(zip(crotchets(np.array(ticks)).tolist(), metres, strict=True))
    changes = crotchets(np.array([tick for tick, _ in tempi])).tolist()
    clock = make_clock([(at, pace) for at, (_, pace) in zip(changes, tempi, strict=True)])
    return ParsedMidi(columns, clock, sections, 1 / contents.division, contents.faults)


def _no_notes(name: Path | str, faults: list[str]) -> InputError:
    cause = f" that can be read ({faults[0]})" if faults else ""
    return InputError(f"{name} has no notes{cause}; leave it out or export it again")


def _counter(contents: MidiFileEvents, tempi: list[tuple[int, float]]) -> Callable[[Array], Array]:
    """A function from ticks to crotchets. In SMPTE time a tempo moves no note, but sets the crotchet."""
    if not contents.in_seconds:
        return lambda ticks: ticks / contents.division
    count = make_clock([(0.0, 2.0), *((tick / contents.division, 1 / pace) for tick, pace in tempi)])
    return lambda ticks: count(ticks / contents.division)


def _note_columns(tracks: list[MidiTrackEvents], name: Path | str) -> dict[str, Array]:
    """Every note in order, with ``start`` and ``stop`` in ticks, as it sounds under its channel's settings.

    A program or a controller belongs to its channel, whichever track holds it. Where two tracks set one
    at the same tick, the format gives no order, and each track's notes follow the track's own setting.
    """
    import symusic

    voices, shared = [], defaultdict(list)
    for track in tracks:
        for channel, events in track.by_channel().items():
            is_note = events[:, 1] < NOTE_ON + 16
            shared[track.port, channel].append(own := events[~is_note])
            if is_note.any():
                voices.append((events[is_note], track.port, channel, own))
    if len(voices) > MAX_TRACKS:
        raise InputError(f"{name} has {len(voices):,} parts, which is too many; split it")
    parts = []
    midi: Any = symusic.Score.from_midi(well_formed([voice[0] for voice in voices]))
    for paired in midi.tracks:
        if not len(paired.notes):
            continue
        _, port, channel, own = voices[int(paired.name)]
        settings = np.concatenate([*(other for other in shared[port, channel] if other is not own), own])
        settings = settings[np.argsort(settings[:, 0], kind="stable")]
        programs, controls = (settings[settings[:, 1] & 0xF0 == kind] for kind in (PROGRAM, CONTROL))
        notes = paired.notes.numpy()
        start = notes["time"].astype(float)
        stop = start + notes["duration"]
        gain = _level(controls, VOLUME, 100, start, stop) * _level(controls, EXPRESSION, 127, start, stop)
        part = {
            "start": start,
            "stop": stop if channel == DRUM_CHANNEL else _sustained(controls, stop),
            "pitch": notes["pitch"].astype(int),
            "velocity": notes["velocity"] * gain,
            "program": np.append(0, programs[:, 2])[np.searchsorted(programs[:, 0], start, side="right")],
            "drum": np.full(len(start), channel == DRUM_CHANNEL),
        }
        parts.append(part)
    if not parts:
        return {}
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    velocity = columns["velocity"] * 127 / max(127, columns["velocity"].max())
    columns["velocity"] = np.clip(np.round(velocity), 1, 127).astype(int)
    order = np.lexsort((columns["pitch"], columns["start"]))
    return {name: column[order] for name, column in columns.items()}


def _controller(controls: Array, number: int) -> tuple[Array, Array]:
    """The ticks and values of one controller."""
    chosen = controls[controls[:, 2] == number]
    return chosen[:, 0], chosen[:, 3].astype(float)


def _level(controls: Array, number: int, default: int, start: Array, stop: Array) -> Array:
    """A controller over its default, for each note: the greater of its values at the start and middle."""
    times, values = _controller(controls, number)
    levels = np.concatenate([[default], values]) / default
    at_start, midway = (
        levels[np.searchsorted(times, at, side="right")] for at in (start, (start + stop) / 2)
    )
    return np.maximum(at_start, midway)


def _sustained(controls: Array, stop: Array) -> Array:
    """Each note's end, put off until the pedal next rises if it is down."""
    times, values = _controller(controls, SUSTAIN)
    down = np.concatenate([[False], values >= 64])[np.searchsorted(times, stop, side="right")]
    rises = times[values < 64]
    following = np.searchsorted(rises, stop, side="right")
    return np.where(down & (following < len(rises)), np.append(rises, 0)[following], stop)
