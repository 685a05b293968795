"""A dataset from a manifest: a table of music files with their metres or beat annotations."""

from __future__ import annotations

import logging
import os
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Dataset, Track
from metrebench.datasets.truth import Truth, derive
from metrebench.errors import InputError
from metrebench.files import unguard_cell
from metrebench.io.audio import audio_duration
from metrebench.io.beats import read_beats
from metrebench.io.scores.reading import read_score
from metrebench.io.table import Row, read_table
from metrebench.io.text import parse_metre, parse_seconds, to_number
from metrebench.io.values import Beats, Score
from metrebench.metre import Metre

log = logging.getLogger("metrebench")

ALIASES = {"meter": "metre", "time_signature": "metre", "annotations": "annotation"}
FIELDS = ("id", "path", "metre", "annotation", "start", "end", "bpm", "group")
ADDRESSES = ("url", "sha256", "copy_sha256", "annotation_url", "annotation_sha256")
BLANKS = ("", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null")
MAX_WARNINGS = 5
TEMPO_SECONDS = 40.0  # of a score, over which its tempo is taken

T = TypeVar("T")


@dataclass(frozen=True)
class _Entry:
    """A row's track as stated, before any of its files is opened."""

    track: Track
    source: FileSource
    annotation: Path | None


def read_manifest(path: Path) -> list[Row]:
    """A manifest's rows as text."""
    rows = read_table(path, required=["path"], aliases=ALIASES)
    if not rows:
        raise InputError(f"{path} has a header but no tracks; add a row for each music file")
    for row in rows:
        row.cells.update({name: unguard_cell(cell) for name, cell in row.cells.items() if cell[:1] == "'"})
    return rows


def load_manifest(path: str | Path) -> Dataset:
    """The tracks of a manifest. A bad cell is an error; a bad music or annotation file costs only its row."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (it leaves an unknown ~user alone)
    path = (path / "manifest.csv" if os.path.isdir(path) else path).absolute()  # noqa: PTH112
    rows = read_manifest(path)
    entries = [_entry(path, row) for row in rows]
    _check_ids(path, rows, entries)
    warnings: list[str] = []
    tracks = [_complete(entry, warnings.append) for entry in entries]
    if not {"metre", "annotation"} & set(rows[0].cells) and all(t.source.kind == "recorded" for t in tracks):
        raise InputError(f"{path} has no column 'metre' or 'annotation'; add one to label the recordings")
    for warning in warnings[:MAX_WARNINGS]:
        log.warning("%s", warning)
    if len(warnings) > MAX_WARNINGS:
        log.warning("%s: %d more rows have such faults", path, len(warnings) - MAX_WARNINGS)
    return Dataset("manifest", tracks)


def locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, though it was written on a system with other slashes or accents."""
    forward = os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    spellings = (cell, forward, unicodedata.normalize("NFC", forward), unicodedata.normalize("NFD", forward))
    found = (name for name in dict.fromkeys(spellings) if os.path.exists(folder / name))  # noqa: PTH110
    return folder / next(found, forward)


def _entry(manifest: Path, row: Row) -> _Entry:
    def cell(column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return None if row[column].lower() in BLANKS else parse(row[column])
        except InputError as error:
            raise InputError(f"{manifest}, line {row.line}, column {column}: {error}") from None

    if not row["path"]:
        raise InputError(f"{manifest}, line {row.line}: the path is empty; name a file or remove the row")
    start, end = cell("start", parse_seconds) or 0.0, cell("end", parse_seconds)
    if end is not None and end <= start:
        raise InputError(
            f"{manifest}, line {row.line}: end {end:g} is not after start {start:g}; give seconds"
        )
    source = FileSource(locate(manifest.parent, row["path"]))
    name = row["path"].replace("\\", "/").removeprefix("./")
    excerpt = f"@{start:g}-{'' if end is None else format(end, 'g')}" if start or end else ""
    track = Track(
        id=row["id"] or name + excerpt,
        source=source,
        metre=cell("metre", parse_metre),
        start=start,
        end=end,
        bpm=cell("bpm", _tempo),
        group=row["group"] or (name if excerpt else ""),
        columns={name: text for name, text in row.cells.items() if name not in FIELDS + ADDRESSES},
    )
    return _Entry(track, source, cell("annotation", lambda text: locate(manifest.parent, text)))


def _tempo(text: str) -> float:
    bpm = to_number(text)
    if bpm is None or not 0 < bpm < 2000:
        raise InputError(f"'{text}' is not a tempo; write beats per minute, such as 120")
    return bpm


def _check_ids(manifest: Path, rows: list[Row], entries: list[_Entry]) -> None:
    name, uses = Counter(entry.track.id for entry in entries).most_common(1)[0]
    if uses > 1:
        lines = [row.line for row, entry in zip(rows, entries, strict=True) if entry.track.id == name]
        raise InputError(
            f"{manifest}, lines {lines[0]} and {lines[1]}: both are '{name}'; give each its own id"
        )


def _complete(entry: _Entry, warn: Callable[[str], None]) -> Track:
    """The track with what its annotation or its notation adds."""
    track, stated = entry.track, entry.track.metre
    try:
        if entry.annotation:
            beats = read_beats(entry.annotation)
            truth = derive(beats, track.start, track.end, duration=_duration(entry.source))
            found = _annotated(track, beats, truth)
        elif entry.source.kind == "rendered":
            found = _notated(track, read_score(entry.source.path))
        else:
            return track if stated else replace(track, left_out="the row has no metre or annotation")
    except InputError as error:
        if stated and entry.annotation:
            warn(f"{track.id}: {error}")
        return track if stated else replace(track, left_out=str(error))
    if not stated:
        return found
    if found.metre and not _agree(stated, found.metre, written=not entry.annotation):
        origin = "annotation" if entry.annotation else "score"
        warn(f"{track.id}: the manifest says {stated} but the {origin} says {found.metre}; using {stated}")
        if not entry.annotation:
            return track
    elif found.metre and found.metre.count == stated.count and not (stated.signature or stated.grouping):
        stated = found.metre
    return replace(found, metre=stated, left_out="")


def _agree(stated: Metre, found: Metre, *, written: bool) -> bool:
    """Whether two labels fit. Annotators may tap 6/8 in two or in six, but a score's beats are as written."""
    if written or (stated.signature and found.signature):
        return stated.count == found.count
    return bool({stated.count, stated.beats_per_bar} & {found.count, found.beats_per_bar})


def _duration(source: FileSource) -> float | None:
    try:
        return audio_duration(source.path) if source.kind == "recorded" else None
    except InputError:
        return None  # the run reports the file


def _annotated(track: Track, beats: Beats, truth: Truth) -> Track:
    facts = {"flags": " ".join(truth.flags), "other_bars": f"{truth.other_bars:.2f}"}
    return replace(
        track,
        metre=truth.metre,
        left_out=truth.left_out,
        beats=beats if len(beats.times) else None,
        pickup=truth.pickup,
        columns={**facts, **track.columns},
    )


def _notated(track: Track, score: Score) -> Track:
    track = replace(track, metre=score.metre, left_out=score.problem, beats=score.beats)
    if score.beats is None:
        return track
    heard = score.beats.times[score.beats.times >= track.start]
    heard = heard[heard <= (track.start + TEMPO_SECONDS if track.end is None else track.end)]
    beat = float(np.median(np.diff(heard))) if len(heard) > 1 else 0.0
    return replace(track, bpm=60 / beat if beat else track.bpm, pickup=None if track.start else score.pickup)
