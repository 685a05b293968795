"""A dataset from a manifest: a table of music files with their metres or beat annotations."""

from __future__ import annotations

import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote_to_bytes

from metrebench.datasets.folds import select_folds
from metrebench.datasets.labels import Entry, labelled
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError, unknown
from metrebench.files import unguard_cell
from metrebench.io.exports.labels import MODEL_LABELLED
from metrebench.io.table import Row, read_table
from metrebench.io.text import parse_metre, parse_seconds, to_number

log = logging.getLogger("metrebench")

ALIASES = {"meter": "metre", "time_signature": "metre", "annotations": "annotation"}
# fmt: off
STAND_INS = {
    "path": (
        "file_path", "filepath", "audio_path", "audio_file", "audio_filename", "filename", "file_name",
        "file", "audio", "wav", "midi_path", "midi_file", "midi_filename", "midi", "location",
    ),
    "metre": (
        "timesignature", "time-signature", "time_sig", "timesig", "signature", "beats_per_bar",
        "beats_per_measure",
    ),
    "annotation": ("annotation_path", "annotation_file", "beats_path", "beats_file", "beat_file"),
}
# fmt: on
FIELDS = ("id", "path", "metre", "annotation", "start", "end", "bpm", "group")
ADDRESSES = ("url", "sha256", "copy_sha256", "annotation_url", "annotation_sha256", "original_sha256")
BLANKS = ("", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null")
MIXED = "mixed"  # in the column metre: the music has beats, but no one metre
MAX_WARNINGS = 5

_QUOTED = re.compile(r"""(?:& )?["'“‘„](.+)["'”’“]""")
_DIRECTION_MARKS = "\u200e\u202a\u202c"  # unseen, in a path copied from a Windows dialog

T = TypeVar("T")


def read_manifest(path: Path) -> list[Row]:
    """A manifest's rows as text."""
    rows = read_table(path, required=["path"], aliases=ALIASES, stand_ins={"path": STAND_INS["path"]})
    if not rows:
        raise InputError(f"{path} has a header but no tracks; add a row for each music file")
    renamed = _label_columns(rows)
    for row in rows:
        row.cells.update({column: row.cells.pop(name) for column, name in renamed.items()})
        row.cells.update({name: unguard_cell(cell) for name, cell in row.cells.items() if cell[:1] == "'"})
        for column in {"path", "annotation"} & row.cells.keys():
            row.cells[column] = _as_meant(path.parent, row[column])
    return rows


def _label_columns(rows: list[Row]) -> dict[str, str]:
    """The columns that stand in for ``metre`` and ``annotation``, if the manifest has neither."""
    if {"metre", "annotation"} & rows[0].cells.keys():
        return {}
    return {
        column: name
        for column in ("metre", "annotation")
        for name in reversed(STAND_INS[column])
        if any(row[name] if column == "annotation" else re.match(r"\W*\d", row[name]) for row in rows)
    }


def _as_meant(folder: Path, cell: str) -> str:
    """A path without what a file manager or a terminal puts around it, unless a file has that very name."""
    plain = cell.strip(_DIRECTION_MARKS)
    if quoted := _QUOTED.fullmatch(plain):
        plain = quoted[1]
    if plain.lower().startswith("file:"):  # percent-encoded bytes, which can spell any name
        plain = os.fsdecode(unquote_to_bytes(plain))
        plain = re.sub(r"(?i)^file:(//(localhost)?(?=/))?(/(?=[a-z]:))?", "", plain)
    elif "\\ " in plain:  # dragged into a terminal
        plain = re.sub(r"\\(\W)", r"\1", plain)
    return cell if plain == cell or os.path.exists(locate(folder, cell)) else plain  # noqa: PTH110


def manifest_file(path: str | Path) -> Path:
    """The absolute path of a manifest that is given as a file, or as the folder that holds manifest.csv."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (it leaves an unknown ~user alone)
    return (path / "manifest.csv" if os.path.isdir(path) else path).absolute()  # noqa: PTH112


def load_manifest(path: str | Path, split: str | None = None, **fold_options: int | None) -> Dataset:
    """The tracks of a manifest. A bad cell is an error; a bad music or annotation file costs only its row.

    Args:
        path: The table, or a folder that holds manifest.csv.
        split: Keep only this split, such as ``test``.
        fold_options: ``fold``, ``exclude_fold``, ``folds`` and ``fold_seed``, as `select_folds` takes them.

    Example:
        >>> [track.metre for track in load_manifest("mine.csv", "train", exclude_fold=0).tracks]
    """
    path = manifest_file(path)
    dataset = Dataset("manifest", load_rows(path, read_manifest(path), split), manifest=path)
    return select_folds(dataset, **fold_options)


def load_rows(
    path: Path, rows: list[Row], split: str | None = None, *, warn_of_grace_notes: bool = True
) -> list[Track]:
    """The tracks of rows from the manifest at ``path``. Only the files of ``split`` are opened."""
    entries = [replace(_entry(path, row), warn_of_grace_notes=warn_of_grace_notes) for row in rows]
    _check_ids(path, rows, entries)
    warnings: list[str] = []
    tracks = [labelled(entry, warnings.append) for entry in _in_split(path, entries, split)]
    if not {"metre", "annotation"} & set(rows[0].cells) and all(t.source.kind == "recorded" for t in tracks):
        raise InputError(f"{path} has no column 'metre' or 'annotation'; add one to label the recordings")
    if guessed := sum(track.columns.get("labels") == MODEL_LABELLED for track in tracks):
        log.warning(
            "%s: %d rows are model-labelled, so scores measure agreement with that model", path, guessed
        )
    for warning in warnings[:MAX_WARNINGS]:
        log.warning("%s", warning)
    if len(warnings) > MAX_WARNINGS:
        log.warning("%s: %d more rows have such faults", path, len(warnings) - MAX_WARNINGS)
    return tracks


def _in_split(path: Path, entries: list[Entry], split: str | None) -> list[Entry]:
    if split is None:
        return entries
    splits = {name for entry in entries for name in entry.track.splits}
    if not splits:
        raise InputError(
            f"{path} has no splits; add a column 'split' of train and test, or drop dataset.split"
        )
    if split.lower() not in splits:
        raise unknown(f"split of {path}:", split, splits)
    chosen = [entry for entry in entries if split.lower() in entry.track.splits]
    others = {
        entry.track.group
        for entry in entries
        if entry.track.split and split.lower() not in entry.track.splits
    }
    if shared := sorted(({entry.track.group for entry in chosen} & others) - {""}):
        log.warning("%s: %d groups, such as '%s', are also in another split", path, len(shared), shared[0])
    return chosen


def locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, though it was written on a system with other slashes or accents."""
    forward = os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    spellings = (cell, forward, unicodedata.normalize("NFC", forward), unicodedata.normalize("NFD", forward))
    found = (name for name in dict.fromkeys(spellings) if os.path.exists(folder / name))  # noqa: PTH110
    return folder / next(found, forward)


def _entry(manifest: Path, row: Row) -> Entry:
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
    name = _printable(row["path"].replace("\\", "/").removeprefix("./"))
    is_mixed = row["metre"].lower() == MIXED
    excerpt = f"@{start:g}-{'' if end is None else format(end, 'g')}" if start or end else ""
    track = Track(
        id=row["id"] or name + excerpt,
        source=source,
        metre=None if is_mixed else cell("metre", parse_metre),
        start=start,
        end=end,
        bpm=cell("bpm", _tempo),
        group=row["group"] or (name if excerpt else ""),
        columns={name: text for name, text in row.cells.items() if name not in FIELDS + ADDRESSES},
        file=_printable(_relative(source.path, manifest.parent)),
        annotation=cell("annotation", lambda text: locate(manifest.parent, text)),
        url=row["url"],
        published_sha256=(row["original_sha256"] or row["sha256"]).lower(),
    )
    return Entry(track, source, is_mixed)


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # it is on another drive
        return file.as_posix()


def _printable(name: str) -> str:
    """A file name with escapes in place of any bytes that are not UTF-8."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _tempo(text: str) -> float:
    bpm = to_number(text)
    if bpm is None or not 0 < bpm < 2000:
        raise InputError(f"'{text}' is not a tempo; write beats per minute, such as 120")
    return bpm


def _check_ids(manifest: Path, rows: list[Row], entries: list[Entry]) -> None:
    name, uses = Counter(entry.track.id for entry in entries).most_common(1)[0]
    if uses > 1:
        lines = [row.line for row, entry in zip(rows, entries, strict=True) if entry.track.id == name]
        raise InputError(
            f"{manifest}, lines {lines[0]} and {lines[1]}: both are '{name}'; give each its own id"
        )
