"""Read a score in MIDI, ABC, MusicXML or Humdrum: tell which it is, and pass it to its reader."""

from __future__ import annotations

import logging
import re
from pathlib import Path

from metrebench.errors import InputError
from metrebench.io.audio import MAX_SECONDS
from metrebench.io.scores.abc import read_abc
from metrebench.io.scores.humdrum import read_humdrum
from metrebench.io.scores.midi import read_midi
from metrebench.io.scores.musicxml import read_musicxml
from metrebench.io.scores.repeats import with_repeats
from metrebench.io.text import refuse_substitute, require_file
from metrebench.io.values import Score

log = logging.getLogger("metrebench")

_FORMS = {
    **dict.fromkeys((".mid", ".midi", ".kar", ".rmi", ".smf"), "midi"),
    **dict.fromkeys((".xml", ".musicxml", ".mxl"), "musicxml"),
    ".abc": "abc",
    **dict.fromkeys((".krn", ".kern", ".hum"), "humdrum"),
}
SCORE_SUFFIXES = frozenset(_FORMS)
MAX_BYTES = 64 * 2**20
MAX_WARNINGS = 4

_AUDIO_START = re.compile(rb"RIFF....WAVE|fLaC|OggS|ID3|FORM|....ftyp", re.DOTALL)
_SCORE_START = {
    "midi": re.compile(rb"\AMThd|\ARIFF....RMID", re.DOTALL),
    "musicxml": re.compile(rb"<score-(part|time)wise|\APK\x03\x04.*(musicxml|META-INF/container)", re.DOTALL),
    "humdrum": re.compile(rb"^\*\*kern", re.MULTILINE),
    "abc": re.compile(rb"\A%abc|^[ \t]*X: *\d+\s*^[ \t]*[A-Z%]", re.MULTILINE),
}


def score_form(path: str | Path) -> str | None:
    """``midi``, ``abc``, ``musicxml`` or ``humdrum``, by content, then by suffix; otherwise None."""
    try:
        with require_file(path).open("rb") as file:
            head = file.read(2048)
    except (InputError, OSError):
        head = b""
    if _AUDIO_START.match(head):
        return None
    by_content = (form for form, pattern in _SCORE_START.items() if pattern.search(head))
    return next(by_content, _FORMS.get(Path(path).suffix.lower()))


def read_score(path: str | Path, *, warn: bool = True, repeats: bool = False) -> Score:
    """A score's notes, and the metre, beats and pickup that its notation gives.

    Args:
        path: The file. Its contents decide the format, and failing that its suffix.
        warn: Whether to log what was wrong with the file or left out of it. `Score.warnings` has it too.
        repeats: Whether to play out the repeats, endings, da capo, dal segno and coda of MusicXML and
            Humdrum. Otherwise each bar is played once. ABC is always played with its repeats.

    Example:
        >>> score = read_score("minuet.musicxml", repeats=True)
        >>> str(score.metre), len(score.beats.downbeats)
        ('3/4', 32)
    """
    file = require_file(path, MAX_BYTES)
    form = score_form(file)
    if form is None:
        raise InputError(f"{path} is not a score; give MIDI, ABC, MusicXML or Humdrum")
    refuse_substitute(file)
    if form in ("midi", "abc"):
        score = read_midi(file) if form == "midi" else read_abc(file)
    else:
        written = read_musicxml(file) if form == "musicxml" else read_humdrum(file)
        score = (with_repeats(written, file) if repeats else written).score(file)
    if score.notes.onset[-1] > MAX_SECONDS:
        raise InputError(f"{path} is longer than the limit of {MAX_SECONDS / 3600:g} hours; split it")
    if warn and score.warnings:
        log.warning("%s", faults(path, score))
    return score


def faults(path: str | Path, score: Score, *, unplayed: bool = True) -> str:
    """A score's warnings on one line. ``unplayed=False`` omits those about grace and cue notes."""
    warnings = score.warnings if unplayed else score.faults
    more = len(warnings) - MAX_WARNINGS
    return f"{path}: {'; '.join(warnings[:MAX_WARNINGS])}{f'; and {more} more faults' if more > 0 else ''}"
