"""A performed MIDI file written again on ticks that fit its bars, so that a notation program can read it.

Nothing is quantised. Each event keeps its time in seconds, and only the tempo map, the time
signatures and therefore the ticks are new. Any notes in the first track get a track of their own.
"""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mido
import numpy as np

from metrebench.errors import InputError
from metrebench.io.exports.provenance import Provenance
from metrebench.io.exports.tempo_map import TICKS, TRACK_NAME, Event, conductor_events, midi_file, track
from metrebench.metre import Array, BeatGrid

_DEFAULT_TEMPO = 500_000  # microseconds to a crotchet, until a file says otherwise
_REPLACED = ("set_tempo", "time_signature", "end_of_track")
_HEADING = ("sequence_number", "copyright", "track_name")  # the standard puts these before all else
_OF_THE_PIECE = (*_HEADING, "key_signature", "smpte_offset", "marker", "cue_marker", "text", "lyrics")


def barred_notes(path: Path, grid: BeatGrid, source: Provenance, *, whole_bars: bool = False) -> bytes:
    """The MIDI file at ``path`` under the tempo map of ``grid``, whose times are seconds in that file."""
    file = _read(path)
    tracks = [list(zip(np.cumsum([each.time for each in own]), own, strict=True)) for own in file.tracks]
    if file.ticks_per_beat < 0:  # SMPTE time: frames a second in the high byte, and ticks a frame in the low
        frames, per_frame = -(file.ticks_per_beat >> 8), file.ticks_per_beat & 0xFF
        old = np.zeros(1), np.zeros(1), np.array([1 / (30000 / 1001 if frames == 29 else frames) / per_frame])
    else:
        old = _tempo_changes([event for events in tracks for event in events], file.ticks_per_beat)
    conductor = conductor_events(grid, source, whole_bars)
    ticks, seconds, paces = _tempo_changes(conductor, TICKS)
    moved = []
    for events in tracks:
        kept = [(tick, message) for tick, message in events if message.type not in _REPLACED]
        times = _converted(np.array([tick for tick, _ in kept]), *old)
        new = np.round(_converted(times, seconds, ticks, 1 / paces)).astype(int)
        moved.append(list(zip(new.tolist(), (message for _, message in kept), strict=True)))
    shared, moved[0] = _split_first_track(moved[0])
    written = [track(None, [*shared, *conductor]), *(track(None, events) for events in moved if events)]
    return midi_file(written)


def _split_first_track(events: list[Event]) -> tuple[list[Event], list[Event]]:
    """What stays in track 0, where programs look for the key, title and copyright, and what moves out.

    `TRACK_NAME` marks the file as an export. It is the title if there is none, and otherwise a text event.
    """
    shared = [event for event in events if event[1].type in _OF_THE_PIECE]
    own = [event for event in events if event[1].type not in _OF_THE_PIECE]
    titles = [(tick, message.copy()) for tick, message in shared if message.type == "track_name"]
    mark = (
        mido.MetaMessage("text", text=TRACK_NAME)
        if titles
        else mido.MetaMessage("track_name", name=TRACK_NAME)
    )
    heading = [event for event in shared if event[1].type in _HEADING]
    rest = [event for event in shared if event[1].type not in _HEADING]
    return [*heading, (0, mark), *rest], own and titles + own


def _read(path: Path) -> Any:
    data = path.read_bytes()
    try:
        file = mido.MidiFile(file=io.BytesIO(data[max(data.find(b"MThd"), 0) :]), clip=True)
    except Exception as error:  # mido raises many kinds
        raise InputError(
            f"{path} is too damaged for all its events to be copied ({error or 'it is cut short'}); save it "
            "again from a sequencer, or leave out --export notes"
        ) from None
    if file.type == 2 and len(file.tracks) > 1:
        raise InputError(f"{path} holds separate sequences (format 2); save one as format 1 to bar its notes")
    return file


def _tempo_changes(events: Sequence[Event], division: int) -> tuple[Array, Array, Array]:
    """The tick and the second at which each tempo begins, and its seconds per tick."""
    changes = sorted(
        ((t, m.tempo) for t, m in events if m.type == "set_tempo" and m.tempo), key=lambda c: c[0]
    )
    tempi = {0: _DEFAULT_TEMPO} | dict(changes)
    ticks, paces = np.array(list(tempi)), np.array(list(tempi.values())) / 1e6 / division
    return ticks, np.cumsum([0, *(np.diff(ticks) * paces[:-1])]), paces


def _converted(values: Array, starts: Array, results: Array, slopes: Array) -> Array:
    """A piecewise linear function that is ``results[n]`` at ``starts[n]``, with a slope of ``slopes[n]``."""
    piece = np.searchsorted(starts, values, side="right") - 1
    return results[piece] + (values - starts[piece]) * slopes[piece]
