"""Manifest rows from the folders in which publishers lay out their corpora."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from metrebench.datasets.corpora.file_names import TRACK_NAMES, TrackName, by_track, files_under
from metrebench.datasets.corpora.importers import beat_this
from metrebench.errors import InputError
from metrebench.io.annotations import BEAT_SUFFIXES
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES
from metrebench.io.table import read_table
from metrebench.metre import parse_metre

log = logging.getLogger("metrebench")

Rows = Iterator[dict[str, str | Path]]

_WORDS = {"two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "seven": 7, "nine": 9, "eleven": 11}


def _paired(music: Path, annotations: Path, *, key: TrackName, source: str, parent: str = "") -> Rows:
    """Recordings matched with beat files by name. ``parent`` is the column for a recording's folder."""
    files = files_under(music, AUDIO_SUFFIXES)
    recordings = by_track(files, key)
    _warn_of_names([file for file in files if not key(file)])
    beats = by_track(
        files_under(annotations, set(BEAT_SUFFIXES) - {".lab"}), key
    )  # .lab holds chords and keys
    if recordings and not recordings.keys() & beats.keys():
        raise InputError(
            f"{annotations} has no beat files for these recordings; give {source} with --annotations"
        )
    if unmatched := sorted(recordings.keys() - beats.keys()):
        log.warning("%d recordings have no beat file, such as %s", len(unmatched), recordings[unmatched[0]])
    for name, file in sorted(recordings.items()):
        extra = {parent: file.parent.name} if parent else {}
        yield {"id": name, "path": file, "annotation": beats.get(name, ""), **extra}


def _warn_of_names(skipped: list[Path]) -> None:
    if skipped:
        log.warning("skipped %d file(s) not named as in this layout, such as %s", len(skipped), skipped[0])


def _gtzan(music: Path, annotations: Path) -> Rows:
    for row in _paired(music, annotations, key=TRACK_NAMES["gtzan"], source="CPJKU/beat_this_annotations"):
        yield row | {"genre": str(row["id"]).split("_")[1]}


def _table(folder: Path, name: str) -> Path:
    found = [file for file in files_under(folder, [".csv"]) if file.name == name]
    if not found:
        raise InputError(f"{folder} has no {name}; name the folder that the publisher's archive unpacks to")
    return min(found, key=lambda file: len(file.parts))


def _asap(music: Path, _: Path) -> Rows:
    table = _table(music, "metadata.csv")
    for row in read_table(table, ["midi_performance", "composer", "title"]):
        midi = table.parent / row["midi_performance"]
        audio = table.parent / row["audio_performance"]
        yield {
            "id": row["midi_performance"].removesuffix(".mid"),
            "path": audio if audio.is_file() else midi,
            "annotation": midi.with_name(f"{midi.stem}_annotations.txt"),
            "group": f"{row['composer']} {row['title']}",
            "composer": row["composer"],
        }


def _symbtr(music: Path, _: Path) -> Rows:
    files = files_under(music, [".mid"])
    _warn_of_names([file for file in files if file.stem.count("--") != 4])
    for file in files:
        if len(parts := file.stem.split("--")) == 5:  # makam, form, usul, title and composer
            yield {"id": file.stem, "path": file, "makam": parts[0], "form": parts[1], "usul": parts[2]}


def _groove(music: Path, _: Path) -> Rows:
    """The grooves. Fills last a bar or two, which is too short to have a metre."""
    table = _table(music, "info.csv")
    for row in read_table(table, ["id", "midi_filename", "time_signature", "beat_type"]):
        if row["beat_type"] == "beat":
            yield {
                "id": row["id"],
                "path": table.parent / row["midi_filename"],
                "metre": row["time_signature"].replace("-", "/"),
                "group": row["drummer"],
                "genre": row["style"].split("/")[0],
                "split": row["split"],
            }


def _meter2800(music: Path, annotations: Path) -> Rows:
    """The tables name files by source folder and stem, whatever format the audio is kept in."""
    recordings: dict[str, list[Path]] = {}
    for file in files_under(music, AUDIO_SUFFIXES):
        recordings.setdefault(file.stem, []).append(file)
    tables = by_track(files_under(annotations, [".csv", ".tab"]), _meter2800_split)
    if not tables:
        raise InputError(f"{annotations} has no data_test_4_classes.csv or .tab; give it with --annotations")
    for split, table in tables.items():
        for row in read_table(table, ["filename", "meter"]):
            named = Path(row["filename"].replace("\\", "/").lstrip("/"))
            source = named.parts[0] if len(named.parts) > 1 else ""
            same_stem = recordings.get(named.stem, [])
            in_source = [file for file in same_stem if source in file.parts]
            found = in_source or (same_stem if not named.stem.isdecimal() else [])  # numbers recur
            yield {
                "id": named.with_suffix("").as_posix(),
                "path": found[0] if found else music / named,
                "metre": row["meter"],
                "source": source,
                "split": split,
            }


def _meter2800_split(file: Path) -> str | None:
    match = re.fullmatch(r"data_(train|val|test)_4_classes", file.stem)
    return match[1] if match else None


def _folders(music: Path, _: Path) -> Rows:
    """Music under folders named like ``3``, ``7-8``, ``7_8``, ``2+2+3_8`` or ``five``."""
    skipped = set()
    for file in files_under(music, AUDIO_SUFFIXES | SCORE_SUFFIXES):
        name = file.relative_to(music)
        label = str(_WORDS.get(name.parts[0].lower(), re.sub(r"[-_: ]", "/", name.parts[0])))
        try:
            parse_metre(label)
        except InputError:
            skipped.add(name.parts[0])
        else:
            yield {"id": name.as_posix(), "path": file, "metre": label}
    if skipped:
        log.warning(
            "skipped, because the name is not a metre such as 3 or 7-8: %s", ", ".join(sorted(skipped)[:10])
        )


LAYOUTS: dict[str, Callable[[Path, Path], Rows]] = {
    "gtzan": _gtzan,
    "ballroom": partial(
        _paired, key=TRACK_NAMES["ballroom"], source="CPJKU/BallroomAnnotations", parent="genre"
    ),
    "hainsworth": partial(_paired, key=TRACK_NAMES["hainsworth"], source="CPJKU/beat_this_annotations"),
    "beatles": partial(
        _paired, key=TRACK_NAMES["beatles"], source="CPJKU/beat_this_annotations", parent="album"
    ),
    "rwc": partial(_paired, key=TRACK_NAMES["rwc"], source="rwc-music/rwc-annotations"),
    "asap": _asap,
    "symbtr": _symbtr,
    "groove": _groove,
    "meter2800": _meter2800,
    "beat_this": beat_this.rows,
    "folders": _folders,
}
