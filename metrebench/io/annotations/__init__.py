"""Read an annotation of beats, bar lines or a tempo, in any of the forms that docs/formats.md lists.

First `text_rows` or `json_beats` finds a time and a label for each beat. Then `positions` works out what the
labels mean, and `timing` checks that the times can be seconds.
"""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.annotations.json_beats import read_document
from metrebench.io.annotations.positions import to_beats
from metrebench.io.annotations.text_rows import read_rows
from metrebench.io.annotations.timing import check_seconds
from metrebench.io.numbers import parse_bpm, to_number
from metrebench.io.text import read_text
from metrebench.io.values import Beats

BEAT_SUFFIXES = (".beats", ".downbeats", ".txt", ".csv", ".tsv", ".jams", ".json", ".lab")
ANNOTATION_SUFFIXES = (*BEAT_SUFFIXES, ".bpm")
MAX_BPM = 2000

_JSON = re.compile(r"\s*(\{|\[\s*[-\d\[\]{])")
_TWO_COLUMNS = re.compile(r"(?:[0-9]{1,6}\.[0-9]+[\t ][1-9][0-9]?\n)+")


def read_beats(path: str | Path, *, duration: float | None = None) -> Beats:
    """The beats in an annotation file, with their positions in the bar if it or its `downbeat_file` has them.

    An empty file gives no beats. A line that is not understood raises InputError, and so do times that
    cannot be seconds, which is easier to tell given the music's ``duration``.

    Example:
        >>> read_beats("waltz.beats").downbeats  # in seconds
        array([0.52, 2.02, 3.52])
    """
    path = Path(path)
    if is_tempo_file(path):
        raise InputError(f"{path} holds a tempo and no beats; name a file of beat times")
    text, other, is_downbeats = _text(path), downbeat_file(path), _holds_downbeats(path)
    if other or is_downbeats or (beats := _plainly_counted(text)) is None:
        found = read_document(path, text) if _JSON.match(text) else read_rows(path, text)
        if is_downbeats:
            found = replace(found, bar_lines=True)
        elif found.downbeats is None and other:
            found = replace(found, downbeats=read_beats(other, duration=duration).downbeats)
        beats = to_beats(path, found)
    check_seconds(path, beats, duration)
    return beats


def downbeat_file(path: Path) -> Path | None:
    """The file that holds the downbeats for a file of beats, such as song.downbeats for song.beats."""
    if _holds_downbeats(path):
        return None
    stem, suffix = re.sub(r"[._-]beats?$", "", path.stem), path.suffix.replace(".beats", ".txt")
    names = [f"{stem}.downbeats", *(f"{stem}{mark}downbeats{suffix}" for mark in "._-")]
    places = [(folder := path.parent, name) for name in names]
    if folder.name == "beats":
        places += [(folder.with_name("downbeats"), name) for name in (path.name, *names)]
    return next((home / name for home, name in places if os.path.isfile(f"{home}/{name}")), None)  # noqa: PTH113


def is_tempo_file(path: Path) -> bool:
    """Whether the name is that of a file that holds one tempo: song.bpm or song.bpm.txt."""
    return path.name.lower().endswith((".bpm", ".bpm.txt"))


def read_tempo(path: Path) -> float | None:
    """The tempo in a .bpm file. A tempo of 0, or an empty file, is no tempo.

    Of two tempi and the strength of the first, as MIREX and madmom write them, the stronger is taken.
    """
    lines = (line.partition("#")[0] for line in _text(path).split("\n"))
    text = " ".join(" ".join(lines).split())
    match [to_number(word) for word in text.split(maxsplit=3)]:
        case [float(first), float(second), float(strength)] if 0 <= strength <= 1:
            text = str(first if strength >= 0.5 else second)
    try:
        return parse_tempo_label(text) if text else None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_tempo_label(text: str) -> float | None:
    """A tempo in any form that `parse_bpm` reads. Datasets write 0 for a track that has none."""
    if (bpm := parse_bpm(text)) >= MAX_BPM:
        raise InputError(f"'{text}' is not a tempo; write beats per minute, such as 120")
    return bpm or None


def _holds_downbeats(path: Path) -> bool:
    named = re.search(r"(^|[._-])downbeats?(\.\w+)?$", path.name, re.IGNORECASE)
    return bool(named) or path.parent.name == "downbeats"


def _text(path: Path) -> str:
    is_empty = os.path.isfile(path) and not path.stat().st_size  # noqa: PTH113 (it takes any name)
    return "" if is_empty else read_text(path, warn=False)


def _plainly_counted(text: str) -> Beats | None:
    """The beats of the usual file, of rising seconds and positions that count up from each 1, or else None.

    It gives what the general reader would, ten times as fast.
    """
    if not _TWO_COLUMNS.fullmatch(text.rstrip("\n") + "\n"):
        return None
    words = text.split()
    times, positions = np.array(words[::2], float), np.array(words[1::2], int)
    restarts = positions[1:] == 1
    counts_up = (restarts | (positions[1:] == positions[:-1] + 1)).all()
    is_plain = counts_up and restarts.any() and positions.max() > 1 and (times[1:] > times[:-1]).all()
    return Beats(times, positions) if is_plain else None
