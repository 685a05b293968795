"""Read MIDI through symusic, and tell a written score from a performance by its onsets."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.notation import Section, make_clock, notate
from metrebench.io.text import DENOMINATORS, written_metre
from metrebench.io.values import Notes, Score
from metrebench.metre import Array

VOLUME, EXPRESSION, SUSTAIN = 7, 11, 64
TOLERANCE = 0.012  # crotchets between a written note and the grid
WRITTEN_SHARE = 0.8  # of onsets on the grid, in a score; a performance has about a quarter there


def read_midi(path: Path) -> Score:
    """The notes and notation of a Standard MIDI File."""
    midi = parse_midi(path.read_bytes(), path)
    columns = note_columns(midi, path)
    onsets, ends = columns.pop("start"), columns.pop("stop")
    clock = make_clock([(tempo.time / midi.tpq, tempo.mspq / 1e6) for tempo in midi.tempos if tempo.mspq > 0])
    notes = Notes(onset=clock(onsets), duration=clock(ends) - clock(onsets), **columns)
    sections, span = signatures(midi), (onsets[0], max(ends.max(), onsets[0] + 0.25))

    distinct = np.unique(onsets)
    if _on_grid(onsets).mean() >= WRITTEN_SHARE:
        return notate(replace(notes, crotchets=onsets), sections, span, clock)
    if (slip := _slippage(distinct)) is not None:
        written = onsets - np.interp(onsets, *slip)
        at, offset = slip[0] - slip[1], slip[1]
        notes = replace(notes, crotchets=np.maximum.accumulate(written))
        span = (written[0], span[1] - offset[-1])
        return notate(notes, sections, span, lambda grid: clock(grid + np.interp(grid, at, offset)))
    score = notate(notes, sections, span, clock)
    if _follows_click(distinct):
        return score
    if score.metre and score.metre.signature == (4, 4):
        return Score(notes, problem="a free performance, whose 4/4 is only the recorder's default")
    return replace(score, beats=None, pickup=None)


def parse_midi(data: bytes, path: Path | str) -> Any:
    """A symusic score in ticks. A RIFF or MacBinary wrapper is skipped."""
    import symusic

    try:
        midi: Any = symusic.Score.from_midi(
            _whole_tracks(data[max(0, data.find(b"MThd", 0, 256)) :]), sanitize_data=True
        )
    except (RuntimeError, ValueError, IndexError, OverflowError, MemoryError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(f"{path} is not readable MIDI ({reason}); export it again") from None
    if midi.tpq <= 0:
        raise InputError(f"{path} does not count time in crotchets; export it again with a tempo")
    return midi


def _whole_tracks(data: bytes) -> bytes:
    """The file with a track count that matches its complete tracks, and nothing after them."""
    if not data.startswith(b"MThd") or len(data) < 14:
        raise ValueError("it has no MIDI header")
    tracks, at = [], 8 + int.from_bytes(data[4:8])
    while (stop := at + 8 + int.from_bytes(data[at + 4 : at + 8])) <= len(data):
        if data[at : at + 4] == b"MTrk":
            tracks.append(data[at:stop])
        at = stop
    if data[at : at + 4] == b"MTrk":
        raise ValueError("it is cut short")
    return b"MThd\0\0\0\6" + data[8:10] + len(tracks).to_bytes(2) + data[12:14] + b"".join(tracks)


def signatures(midi: Any) -> list[Section]:
    """The signatures of all tracks together. Of several at one time, the last holds."""
    found = {
        event.time / midi.tpq: written_metre(event.numerator, event.denominator)
        for event in midi.time_signatures
        if event.numerator > 0 and event.denominator in DENOMINATORS
    }
    return sorted(found.items(), key=lambda section: section[0])


def note_columns(midi: Any, path: Path | str) -> dict[str, Array]:
    """Every note in order, with ``start`` and ``stop`` in crotchets, as it sounds under the controllers."""
    parts = []
    for track in midi.tracks:
        if not len(track.notes):
            continue
        notes, controls = track.notes.numpy(), track.controls.numpy()
        start = notes["time"].astype(float)
        stop = start + notes["duration"]
        gain = _level(controls, VOLUME, 100, start, stop) * _level(controls, EXPRESSION, 127, start, stop)
        part = {
            "start": start / midi.tpq,
            "stop": (stop if track.is_drum else _sustained(controls, stop)) / midi.tpq,
            "pitch": notes["pitch"].astype(int),
            "velocity": notes["velocity"] * gain,
            "program": np.full(len(start), track.program),
            "drum": np.full(len(start), track.is_drum),
        }
        parts.append(part)
    if not parts:
        raise InputError(f"{path} has no notes; leave it out or export it again")
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    velocity = columns["velocity"] * 127 / max(127, columns["velocity"].max())
    columns["velocity"] = np.clip(np.round(velocity), 1, 127).astype(int)
    order = np.lexsort((columns["pitch"], columns["start"]))
    return {name: column[order] for name, column in columns.items()}


def _controller(controls: dict[str, Array], number: int) -> tuple[Array, Array]:
    chosen = controls["number"] == number
    order = np.argsort(controls["time"][chosen], kind="stable")
    return controls["time"][chosen][order], controls["value"][chosen][order].astype(float)


def _level(controls: dict[str, Array], number: int, default: int, start: Array, stop: Array) -> Array:
    """A controller against its default, at each note's start or middle, so that a swell is not lost."""
    times, values = _controller(controls, number)
    levels = np.concatenate([[default], values]) / default
    at_start, midway = (
        levels[np.searchsorted(times, at, side="right")] for at in (start, (start + stop) / 2)
    )
    return np.maximum(at_start, midway)


def _sustained(controls: dict[str, Array], stop: Array) -> Array:
    """Each note's end, put off until the pedal next rises if it is down."""
    times, values = _controller(controls, SUSTAIN)
    down = np.concatenate([[False], values >= 64])[np.searchsorted(times, stop, side="right")]
    rises = times[values < 64]
    following = np.searchsorted(rises, stop, side="right")
    return np.where(down & (following < len(rises)), np.append(rises, 0)[following], stop)


def _near(crotchets: Array, division: int) -> Array:
    return np.abs(crotchets - np.round(crotchets * division) / division) < TOLERANCE


def _on_grid(crotchets: Array) -> Array:
    return _near(crotchets, 8) | _near(crotchets, 6)


def _slippage(onsets: Array) -> tuple[Array, Array] | None:
    """How far, at some onsets, a written melody has slipped from the file's grid; None for a performance.

    Some exporters give ornaments time of their own. The intervals stay exact while the bar lines drift.
    """
    gaps = np.diff(onsets)
    exact = _near(gaps, 4) & (gaps > 0.2)
    anchors = onsets[:-2][exact[:-1] & exact[1:]]
    if len(anchors) < 8 or gaps[exact].sum() < 0.7 * gaps.sum() or exact.mean() < 0.4:
        return None
    return anchors, np.unwrap((anchors + 0.125) % 0.25 - 0.125, period=0.25)


def _follows_click(onsets: Array) -> bool:
    """Whether the onsets gather around some division of the file's beat more than chance allows."""
    pull = max(abs(np.exp(2j * np.pi * onsets * division).mean()) for division in (1, 2, 3, 4, 6))
    return bool(pull > max(0.12, 2.5 / np.sqrt(len(onsets))))
