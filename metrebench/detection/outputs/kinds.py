"""The kinds of file that `detect` writes for each piece, and how to recognise those of earlier runs."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from metrebench.errors import unknown

SUFFIXES = {
    "plot": ".metre.png",
    "click": ".click.wav",
    "html": ".metre.html",
    "beats": ".beats",
    "midi": ".tempo.mid",
    "audacity": ".labels.txt",
    "jams": ".jams",
    "notes": ".barred.mid",
    "click_only": ".click-only.wav",
}
ANNOTATIONS = ("beats", "midi", "audacity", "jams")  # what `--export all` writes
# The kind that each word after `--export` stands for.
EXPORTS = {**{name: name for name in ANNOTATIONS}, "notes": "notes", "click": "click_only"}
_MIDI_MARK, _HEAD_BYTES = b"metrebench tempo map", 8192  # it follows any copyright notice and title


def exports(names: Iterable[str]) -> list[str]:
    """The keys of `SUFFIXES` that the words after ``--export`` stand for."""
    wanted = [name.lower() for name in names]
    for name in wanted:
        if name not in (*EXPORTS, "all"):
            raise unknown("export format", name, [*EXPORTS, "all"])
    return [
        kind for name, kind in EXPORTS.items() if name in wanted or ("all" in wanted and name in ANNOTATIONS)
    ]


def is_output(path: Path) -> bool:
    """Whether a file that looks like music is a click track or a MIDI export from an earlier run."""
    if not path.name.endswith((SUFFIXES["midi"], SUFFIXES["notes"])):
        return path.name.endswith((SUFFIXES["click"], SUFFIXES["click_only"]))
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return _MIDI_MARK in file.read(_HEAD_BYTES)
    return False
