"""Read MusicXML and Humdrum through music21. Repeats are played once."""

from __future__ import annotations

import contextlib
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.notation import Section, bar_length, make_clock, notate
from metrebench.io.text import MAX_TEXT_BYTES, parse_metre, read_text
from metrebench.io.values import Notes, Score

NEEDS_MUSIC21 = 'needs music21; run pip install ".[scores]" in the clone'
VELOCITY = 80
SNARE = 38


def read_engraved(path: Path, form: str) -> Score:
    """The notes and notation of a file whose ``form`` is ``musicxml`` or ``humdrum``."""
    try:
        import music21  # noqa: F401
    except ImportError:
        raise InputError(f"reading {path} {NEEDS_MUSIC21}") from None
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            piece = _parse(path, form)
            rows, sections, tempi = sorted(_notes(piece)), _sections(piece), _tempi(piece)
    except InputError:
        raise
    except Exception as error:  # music21 raises many kinds on a malformed file
        reason = " ".join(str(error).split())[:120]
        raise InputError(f"{path} is not a readable score ({reason}); export it again") from None
    if not rows:
        raise InputError(f"{path} has no notes; leave it out or export it again")
    onsets, pitch, length, program, drum = (np.array(column) for column in zip(*rows, strict=True))
    clock = make_clock(tempi)
    onset, ends = clock(onsets), onsets + length
    velocity = np.full(len(rows), VELOCITY)
    notes = Notes(onset, clock(ends) - onset, pitch, velocity, program, drum, onsets)
    return notate(notes, sections, (onsets[0], ends.max()), clock)


def _parse(path: Path, form: str) -> Any:
    """Parse from memory, because music21's file reader trusts extensions and keeps pickles."""
    from music21 import converter, stream
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    if form == "humdrum":
        piece = converter.parseData(read_text(path, warn=False), format="humdrum")
        return piece.scores[0] if isinstance(piece, stream.Opus) else piece
    root = ElementTree.fromstring(_unzip(path) if zipfile.is_zipfile(path) else path.read_bytes())
    if root.tag != "score-partwise":
        raise ValueError(f"its root is <{root.tag}>, not MusicXML's <score-partwise>")
    return MusicXMLImporter().xmlRootToScore(root)


def _unzip(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
            raise ValueError(f"it unpacks to over {MAX_TEXT_BYTES >> 20} MB")
        root = ElementTree.fromstring(archive.read("META-INF/container.xml")).find(".//{*}rootfile")
        return archive.read("" if root is None else root.attrib["full-path"])


def _notes(piece: Any) -> list[tuple[float, int, float, int, bool]]:
    """Onset, pitch, length, program and whether it is a drum, with tied notes joined."""
    rows: list[tuple[float, int, float, int, bool]] = []
    for part in piece.parts:
        program = part.getInstrument().midiProgram or 0
        latest: dict[int, int] = {}
        for event in part.flatten().notes:
            onset, length = float(event.offset), float(event.quarterLength)
            if not length or "Harmony" in event.classes:  # a grace note or a chord symbol
                continue
            for note in getattr(event, "notes", [event]):
                drum = not hasattr(note, "pitch")
                pitch = (
                    (getattr(note.storedInstrument, "percMapPitch", 0) or SNARE) if drum else note.pitch.midi
                )
                if note.tie and note.tie.type in ("stop", "continue") and pitch in latest:
                    began = rows[latest[pitch]][0]
                    rows[latest[pitch]] = (began, pitch, onset + length - began, program, drum)
                else:
                    latest[pitch] = len(rows)
                    rows.append((onset, pitch, length, program, drum))
    return rows


def _sections(piece: Any) -> list[Section]:
    """The first part's signatures. A short first bar is a pickup, so its bar line lies before the start."""
    for part in piece.parts:
        found = {
            float(mark.offset): parse_metre(_signature(mark))
            for mark in part.flatten().getElementsByClass("TimeSignature")
        }
        if sections := sorted(found.items(), key=lambda section: section[0]):
            lines = [float(bar.offset) for bar in part.getElementsByClass("Measure")]
            start, metre = sections[0]
            second = next((line for line in lines if line > start), np.inf)
            if second - start < bar_length(metre):
                sections[0] = (second - bar_length(metre), metre)
            return sections
    return []


def _signature(mark: Any) -> str:
    groups = list(mark.displaySequence)
    if len(groups) > 1 and all(group.denominator == mark.denominator for group in groups):
        return "+".join(str(group.numerator) for group in groups) + f"/{mark.denominator}"
    return f"{mark.numerator}/{mark.denominator}"


def _tempi(piece: Any) -> list[tuple[float, float]]:
    marks = piece.flatten().getElementsByClass("MetronomeMark")
    return [(float(mark.offset), 60 / bpm) for mark in marks if (bpm := mark.getQuarterBPM()) and bpm > 0]
