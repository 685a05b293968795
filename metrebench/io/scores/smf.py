"""Parse the bytes of a Standard MIDI File (SMF) as a tolerant player would, and list the faults found.

symusic refuses some damaged files and silently loses tracks or notes of others. So `midi` reads the file
with this module, and uses symusic only to pair the note-on and note-off events of a clean copy.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.metre import MAX_COUNT, Array
from metrebench.metre.signature import DENOMINATORS

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, BEND, SYSTEM = 0x80, 0x90, 0xB0, 0xC0, 0xE0, 0xF0
META, SYSEX, TEMPO, SIGNATURE, PORT, END = 0xFF, (0xF0, 0xF7), 0x51, 0x58, 0x21, 0x2F
END_OF_TRACK = b"\xff\x2f\x00"
LAST_TICK = 2**28 - 1  # the longest wait that the format can write
MAX_TRACKS = 0xFFFF
WRAPPER_BYTES = 4096  # within which the header must come, after any RIFF or MacBinary wrapper
_SYSTEM_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # that follow messages which have no place in a file
_CHUNK_NAME = re.compile(rb"[A-Za-z0-9 ]{4}")


@dataclass
class MidiTrackEvents:
    """A track's notes, controllers and programs, its microseconds per crotchet, and its signatures.

    ``events`` has a row for each of the first three: its tick, its status and two data bytes.
    ``port`` is the output to which the track is sent. Each port has sixteen channels of its own.
    """

    events: Array = field(default_factory=lambda: np.zeros((0, 4), int))
    tempi: list[tuple[int, int]] = field(default_factory=list)
    signatures: list[tuple[int, tuple[int, int] | None]] = field(default_factory=list)
    end: int = 0
    port: int = 0

    def by_channel(self) -> dict[int, Array]:
        """The rows of ``events`` for each channel that the track uses, in order of channel."""
        channels = self.events[:, 1] & 0x0F
        return {int(channel): self.events[channels == channel] for channel in np.unique(channels)}


@dataclass
class MidiFileEvents:
    """The tracks of a file, which play together, and the faults that were found in it.

    ``division`` is the number of ticks in a crotchet or, if ``in_seconds`` (SMPTE time), in a second.
    """

    tracks: list[MidiTrackEvents]
    division: float
    in_seconds: bool
    faults: list[str]


def well_formed(tracks: Sequence[Array]) -> bytes:
    """A valid MIDI file with these tables of events as its tracks. Each track is named by its index."""
    chunks = [_chunk(events, str(index).encode()) for index, events in enumerate(tracks)]
    return b"MThd\0\0\0\6\0\1" + len(chunks).to_bytes(2) + b"\1\xe0" + b"".join(chunks)


def scan(data: bytes, name: Path | str) -> MidiFileEvents:
    """The events of every track in ``data`` that can be read. ``name`` is for error messages."""
    start = data.find(b"MThd", 0, WRAPPER_BYTES)
    if start < 0 or len(data) < start + 14:
        cause = "it has no MIDI header" if start < 0 else "it is cut short"
        raise InputError(f"{name} is not readable MIDI ({cause}); export it again")
    form, declared, division = (int.from_bytes(data[at : at + 2]) for at in range(start + 8, start + 14, 2))
    frames = 256 - (division >> 8) if division & 0x8000 else 0
    ticks = (30000 / 1001 if frames == 29 else frames) * (division & 0xFF) if frames else division
    if not ticks:
        raise InputError(f"{name} is not readable MIDI (its header gives ticks no length); export it again")

    faults: list[str] = []
    tracks = list(_tracks(data[start:], declared, faults))
    if len(tracks) > MAX_TRACKS:
        raise InputError(f"{name} is not readable MIDI (it has {len(tracks):,} tracks); export it again")
    if len(tracks) < declared:
        faults.append(f"it is cut short or damaged: it declares {declared} tracks and holds {len(tracks)}")
    if any((track.events[:, 1] & 0xF0 == NOTE_ON).any() for track in tracks[declared:]):
        faults.append(f"it declares {declared} tracks and holds {len(tracks)}, which are all played")
    for track in tracks:
        _end_hanging_notes(track, round(ticks))
    if form == 2 and len(tracks) > 1:
        faults.append(f"its {len(tracks)} tracks are separate sequences, and are played one after another")
        _in_turn(tracks, name)
    return MidiFileEvents(tracks, ticks, bool(frames), faults)


def _tracks(data: bytes, declared: int, faults: list[str]) -> Iterator[MidiTrackEvents]:
    """Each track, found by its name, for the lengths of chunks are often wrong."""
    number, at, expected = 0, 14, 8 + int.from_bytes(data[4:8])
    while (found := data.find(b"MTrk", at)) >= 0:
        number += 1
        if found > expected and not _is_other_chunk(data, expected, found):
            if number > declared > 0:  # the end of a longer file that this one was saved over
                faults.append(f"left out {len(data) - expected} stray bytes after its last track")
                return
            faults.append(f"skipped {found - expected} stray byte(s) before track {number}")
        start = found + 8
        stop = start + int.from_bytes(data[found + 4 : start])
        if not data.startswith(END_OF_TRACK, stop - 3) and not data.startswith(b"MTrk", stop):
            following = data.find(b"MTrk", start)
            limit, length_is_right = len(data) if following < 0 else following, False
        else:
            limit, length_is_right = stop, True
        track, at, problems = _read_track(data[start:limit], length_is_right)
        at = expected = start + at
        if at != stop and not problems:
            cut = stop > len(data) and not data.endswith(END_OF_TRACK)
            problems = [f"is cut short by {stop - len(data)} bytes" if cut else "declares the wrong length"]
        faults += [f"track {number} {problem}" for problem in problems]
        yield track


def _is_other_chunk(data: bytes, at: int, following: int) -> bool:
    """Whether a maker's own chunks fill the gap, as the format allows."""
    while at < following and _CHUNK_NAME.match(data, at):
        at += 8 + int.from_bytes(data[at + 4 : at + 8])
    return at == following


def _number(data: bytes, at: int) -> tuple[int, int]:
    """A number of variable length, and the place after it."""
    value = 0
    for place in range(at, at + 4):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    raise ValueError("a time or a length is impossible")


def _read_track(data: bytes, length_is_right: bool) -> tuple[MidiTrackEvents, int, list[str]]:
    """A track, the number of bytes that it took, and its faults.

    If ``length_is_right``, reading continues past an end-of-track event that comes too early.
    """
    track, problems = MidiTrackEvents(), dict[str, None]()
    at = tick = running = 0
    events: list[int] = []
    size, after_sysex = len(data), False
    try:
        while at < size:
            wait, at = (data[at], at + 1) if data[at] < 0x80 else _number(data, at)
            tick += wait
            if (status := data[at]) >= 0x80:
                at += 1
            elif not (status := running):
                raise ValueError("an event has no status")
            elif after_sysex:
                problems["runs its status on past a system-exclusive message"] = None
            if status < SYSTEM:
                running, after_sysex = status, False
                last = at if PROGRAM <= status < BEND else at + 1
                events += (tick, status, data[at], data[last])
                at = last + 1
            elif status == META:
                kind, (length, at) = data[at], _number(data, at + 1)
                body, at = data[at : at + length], at + length
                if problem := _meta(track, tick, kind, body):
                    problems[problem] = None
                if kind == END and (
                    not length_is_right or data.find(b"MTrk", at, at + 12) >= 0 or not any(data[at:])
                ):
                    at = size if length_is_right and not any(data[at:]) else at
                    break
            elif status in SYSEX:
                length, at = _number(data, at)
                at, after_sysex = at + length, True
            else:
                at += _SYSTEM_BYTES.get(status, 0)
        if at > size:
            raise IndexError
    except (IndexError, ValueError) as error:
        cause = "is cut short" if isinstance(error, IndexError) else f"is damaged ({error})"
        problems[f"{cause}, and is read as far as it goes"] = None
        at = size
    table = np.array(events, int).reshape(-1, 4)
    table[:, 2:] = np.minimum(table[:, 2:], 127)
    if len(table) and table[-1, 0] > LAST_TICK:
        problems["is damaged (a time is impossible), and is read as far as it goes"] = None
    wanted = np.isin(table[:, 1] & 0xF0, (NOTE_ON, NOTE_OFF, CONTROL, PROGRAM))
    track.events, track.end = table[wanted & (table[:, 0] <= LAST_TICK)], min(tick, LAST_TICK)
    return track, at, list(problems)


def _meta(track: MidiTrackEvents, tick: int, kind: int, body: bytes) -> str:
    """Keep a tempo or a signature, or say what is wrong with it."""
    if kind == TEMPO:
        if len(body) < 3 or not any(body[:3]):
            return "has an impossible tempo, which is ignored"
        track.tempi.append((tick, int.from_bytes(body[:3])))
    elif kind == SIGNATURE:
        if len(body) < 2 or not 0 < body[0] <= MAX_COUNT or 1 << body[1] not in DENOMINATORS:
            return "has an impossible time signature, which is ignored"
        track.signatures.append((tick, (body[0], 1 << body[1])))
    elif kind == PORT and body:
        track.port = body[0]
    return ""


def _end_hanging_notes(track: MidiTrackEvents, longest: int) -> None:
    """Where a key is struck more often than released, end each note by its next stroke, and the last soon."""
    ticks, status, key, velocity = track.events.T
    notes = np.flatnonzero(status < NOTE_ON + 16)
    slot, struck = (status & 15) << 7 | key, (status >= NOTE_ON) & (velocity > 0)
    order = notes[np.argsort(slot[notes], kind="stable")]
    if not len(order):
        return
    firsts = np.flatnonzero(np.diff(slot[order], prepend=-1))
    lasts = np.append(firsts[1:], len(order)) - 1
    steps = np.where(struck[order], 1, -1)
    held = np.cumsum(steps)
    lowest = np.minimum(np.minimum.reduceat(held, firsts), (held - steps)[firsts])
    hanging = np.repeat(held[lasts] > lowest, lasts - firsts + 1) & struck[order]
    if not hanging.any():
        return
    following, released = np.roll(ticks[order], -1), np.roll(~struck[order], -1)
    following[lasts], released[lasts] = LAST_TICK, False
    ended = order[hanging & ~released]
    ends = np.minimum(following[hanging & ~released], ticks[ended] + longest)
    releases = np.column_stack([ends, NOTE_OFF | status[ended] & 15, key[ended], np.zeros_like(ends)])
    events = np.insert(track.events, ended + 1, releases, axis=0)
    track.events = events[np.argsort(events[:, 0], kind="stable")]
    track.end = max(track.end, int(ends.max()))


def _in_turn(tracks: list[MidiTrackEvents], name: Path | str) -> None:
    """Lay the sequences of a format 2 file end to end. None inherits a setting from earlier music."""
    start, port, follows_music = 0, 0, False
    for track in tracks:
        if start + track.end > LAST_TICK:
            raise InputError(f"{name} holds sequences that are too long to play in turn; split it")
        track.port = port = port + follows_music
        if follows_music:
            track.tempi.insert(0, (0, 500_000))
            track.signatures.insert(0, (0, None))
        track.events[:, 0] += start
        track.tempi = [(start + tick, tempo) for tick, tempo in track.tempi]
        track.signatures = [(start + tick, signature) for tick, signature in track.signatures]
        follows_music = bool((track.events[:, 1] & 0xF0 == NOTE_ON).any())
        start += track.end if follows_music else 0


def _chunk(table: Array, name: bytes) -> bytes:
    waits = np.diff(table[:, 0], prepend=0)[:, None] >> [21, 14, 7, 0] & 0x7F | [0x80, 0x80, 0x80, 0]
    rows = np.column_stack([waits, table[:, 1:]]).astype(np.uint8)
    written = np.ones(rows.shape, bool)
    written[:, -1] = table[:, 1] & 0xF0 != PROGRAM
    body = b"\0\xff\x03" + bytes([len(name)]) + name + rows[written].tobytes() + b"\0" + END_OF_TRACK
    return b"MTrk" + len(body).to_bytes(4) + body
