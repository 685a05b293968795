"""A performed MIDI file written again on ticks that fit its bars, so that a notation program can read it.

Nothing is quantised. Each event keeps its track and its time in seconds, and only the tempo map, the time
signatures and therefore the ticks are new.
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
    written = [track(TRACK_NAME, conductor)]
    for events in tracks:
        if kept := [(tick, message) for tick, message in events if message.type not in _REPLACED]:
            times = _converted(np.array([tick for tick, _ in kept]), *old)
            new = np.round(_converted(times, seconds, ticks, 1 / paces)).astype(int)
            written.append(track(None, zip(new.tolist(), (message for _, message in kept), strict=True)))
    return midi_file(written)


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
