"""Find a corpus's files, and tell from a file's name which track it belongs to.

Publishers, annotators and libraries name one track in several ways: ``blues.00003.wav`` and
``gtzan_blues_00003.beats``. Each function in `TRACK_NAMES` reduces a collection's spellings to one. Importers
use them to pair music with annotations, and ``score`` to pair predictions with tracks.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection
from pathlib import Path

TrackName = Callable[[Path], str | None]  # None if the file is not named as in the collection

_GTZAN_GENRES = "blues|classical|country|disco|hiphop|jazz|metal|pop|reggae|rock"
_PREFERENCE = {".beats": 0, ".wav": 0, ".json": 2}

# RWC's pieces are numbered through each genre, but its discs, and the files named after them, count tracks.
_RWC_GENRES = {"popular": "P", "classical": "C", "jazz": "J", "royalty-free": "R"}
_RWC_TRACKS_PER_DISC = {
    "P": (16, 16, 16, 16, 16, 10, 10),
    "C": (6, 5, 7, 16, 12, 15),
    "J": (15, 10, 10, 15),
    "R": (15,),
}
_RWC_MOVEMENTS = {("C", 23): "ABCDE", ("C", 24): "ABC", ("C", 25): "ABCD", ("C", 35): "ABC"}


def files_under(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """The files under a folder, without hidden ones such as the ``._`` twins that macOS adds to archives.

    Linked folders are searched too, each once.
    """
    found, visited = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        visible = (name for name in folders if not name.startswith((".", "__MACOSX")))
        folders[:] = sorted(visible, key=lambda name: (Path(parent, name).is_symlink(), name))
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(file for file in found if file.suffix.lower() in suffixes)


def by_track(files: list[Path], track_name: TrackName) -> dict[str, Path]:
    """One file for each track. Of several, a ``.beats`` or ``.wav`` file is taken first, and JSON last."""
    found: dict[str, Path] = {}
    for file in sorted(files, key=lambda file: _PREFERENCE.get(file.suffix.lower(), 1)):
        if name := track_name(file):
            found.setdefault(name, file)
    return found


def _gtzan(file: Path) -> str | None:
    match = re.search(rf"({_GTZAN_GENRES})[._](\d{{5}})", file.name.lower())
    return f"gtzan_{match[1]}_{match[2]}" if match else None


def _ballroom(file: Path) -> str:
    return file.stem.removeprefix("ballroom_")


def _hainsworth(file: Path) -> str | None:
    match = re.fullmatch(r"(?:hains(?:worth)?[ _-]?)*(\d{1,3})", file.stem.lower())
    return f"hainsworth_{int(match[1]):03}" if match else None


def _beatles(file: Path) -> str | None:
    """The track number and the letters of the title, which together are unique over the albums."""
    match = re.fullmatch(r"(?:.*\D)?(\d\d)[ _.-]+(\D.*)", file.stem.lower())
    return f"{match[1]}-{re.sub(r'[^a-z0-9]', '', match[2])}" if match else None


def _rwc(file: Path) -> str | None:
    """From ``RWC_P017``, ``RM-P017``, ``rwc_popular_CD2_01`` or ``rwc-p-m02/1``, which are one piece."""
    if match := re.search(r"(?:RWC|RM)[_-]([CGJPR]\d{3})_?([A-E](?![A-Z]))?", file.stem.upper()):
        return f"RWC_{match[1]}{match[2] or ''}"
    place = f"{file.parent.name}/{file.stem}".lower()
    if match := re.search(rf"rwc_({'|'.join(_RWC_GENRES)})_cd(\d)[_/](\d+)", place):
        return _rwc_piece(_RWC_GENRES[match[1]], int(match[2]), int(match[3]))
    if match := re.search(r"rwc-(?:mdb-)?([cjpr])-(?:2001-)?m0(\d)/(\d+)", place):
        return _rwc_piece(match[1].upper(), int(match[2]), int(match[3]))
    return None


def _rwc_piece(genre: str, disc: int, track: int) -> str | None:
    discs = _RWC_TRACKS_PER_DISC[genre]
    if not (1 <= disc <= len(discs) and 1 <= track <= discs[disc - 1]):
        return None
    pieces = [
        f"RWC_{genre}{number:03}{movement}"
        for number in range(1, sum(discs) + 1)
        for movement in _RWC_MOVEMENTS.get((genre, number), [""])
    ]
    return pieces[sum(discs[: disc - 1]) + track - 1]


TRACK_NAMES: dict[str, TrackName] = {
    "gtzan": _gtzan,
    "ballroom": _ballroom,
    "hainsworth": _hainsworth,
    "beatles": _beatles,
    "rwc": _rwc,
}
