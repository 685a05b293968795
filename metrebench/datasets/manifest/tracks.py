"""A dataset from a manifest: a table of music files with their metres or beat annotations."""

from __future__ import annotations

import logging
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from metrebench.datasets.folds import select_folds
from metrebench.datasets.manifest.columns import (
    ADDRESSES,
    BLANKS,
    FIELDS,
    MIXED,
    locate,
    printable,
    read_manifest,
)
from metrebench.datasets.manifest.labels import StatedTrack, labelled
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Dataset, DeferredTracks, Track
from metrebench.errors import InputError, unknown
from metrebench.io.annotations import parse_tempo_label
from metrebench.io.exports.provenance import MODEL_LABELLED
from metrebench.io.numbers import parse_seconds
from metrebench.io.table import Row
from metrebench.metre import parse_metre

log = logging.getLogger("metrebench")

MAX_WARNINGS = 5
FEW_ROWS = 20  # which are read at once, so that their warnings come first

T = TypeVar("T")


def manifest_file(path: str | Path) -> Path:
    """The absolute path of a manifest that is given as a file, or as the folder that holds manifest.csv."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (it leaves an unknown ~user alone)
    return (path / "manifest.csv" if os.path.isdir(path) else path).absolute()  # noqa: PTH112


def load_manifest(path: str | Path, split: str | None = None, **fold_options: int | None) -> Dataset:
    """The tracks of a manifest. A bad cell is an error, but a bad file affects only its own track.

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


def load_tracks(path: str | Path, ids: Collection[str]) -> Dataset:
    """Only these tracks of a manifest, without opening the files of the others."""
    path = manifest_file(path)
    entries = (_entry(path, row) for row in read_manifest(path) if not row["id"] or row["id"] in ids)
    return Dataset(
        "manifest", _labelled(path, [each for each in entries if each.track.id in ids]), manifest=path
    )


def load_rows(
    path: Path, rows: list[Row], split: str | None = None, *, warn_of_grace_notes: bool = True
) -> Sequence[Track]:
    """The tracks of rows from the manifest at ``path``. Only the files of ``split`` are opened.

    If every row states its metre, and some are scores, which are slow to read, they are `DeferredTracks`.
    """
    entries = [replace(_entry(path, row), warn_of_grace_notes=warn_of_grace_notes) for row in rows]
    _check_ids(path, rows, entries)
    entries = _in_split(path, entries, split)
    has_scores = any(entry.source.kind == "rendered" for entry in entries)
    if not {"metre", "annotation", "bpm"} & set(rows[0].cells) and not has_scores:
        raise InputError(
            f"{path} has no column 'metre', 'annotation' or 'bpm'; add one to label the recordings"
        )
    if guessed := sum(entry.track.columns.get("labels") == MODEL_LABELLED for entry in entries):
        log.warning(
            "%s: %d rows are model-labelled, so scores measure agreement with that model", path, guessed
        )
    if has_scores and len(entries) > FEW_ROWS and all(entry.track.metre for entry in entries):
        outlines = [entry.track for entry in entries]
        return DeferredTracks(outlines, lambda picks: _labelled(path, [entries[index] for index in picks]))
    return _labelled(path, entries)


def _labelled(path: Path, entries: list[StatedTrack]) -> list[Track]:
    warnings: list[str] = []
    tracks = [labelled(entry, warnings.append) for entry in entries]
    for warning in warnings[:MAX_WARNINGS]:
        log.warning("%s", warning)
    if len(warnings) > MAX_WARNINGS:
        log.warning("%s: %d more rows have such faults", path, len(warnings) - MAX_WARNINGS)
    return tracks


def _in_split(path: Path, entries: list[StatedTrack], split: str | None) -> list[StatedTrack]:
    if split is None:
        return entries
    splits = {name for entry in entries for name in entry.track.splits}
    if not splits:
        raise InputError(
            f"{path} has no splits; add a column 'split' of train and test, or drop dataset.split"
        )
    if split.lower() not in splits:
        raise unknown(f"split of {path}:", split, splits)
    spelt = {name: unicodedata.normalize("NFKC", name).strip(".,;: ") for name in splits - {split.lower()}}
    if alike := [name for name, plain in spelt.items() if plain == split.lower()]:
        raise InputError(f"{path} has the split '{alike[0]}' as well as '{split}'; spell them the same")
    chosen = [entry for entry in entries if split.lower() in entry.track.splits]
    others = {
        entry.track.group
        for entry in entries
        if entry.track.split and split.lower() not in entry.track.splits
    }
    if shared := sorted(({entry.track.group for entry in chosen} & others) - {""}):
        log.warning("%s: %d groups, such as '%s', are also in another split", path, len(shared), shared[0])
    return chosen


def _entry(manifest: Path, row: Row) -> StatedTrack:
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
    name = printable(row["path"].replace("\\", "/").removeprefix("./"))
    is_mixed = row["metre"].lower() == MIXED
    excerpt = f"@{start:g}-{'' if end is None else format(end, 'g')}" if start or end else ""
    track = Track(
        id=row["id"] or name + excerpt,
        source=source,
        metre=None if is_mixed else cell("metre", parse_metre),
        start=start,
        end=end,
        bpm=cell("bpm", parse_tempo_label),
        group=row["group"] or (name if excerpt else ""),
        columns={name: text for name, text in row.cells.items() if name not in FIELDS + ADDRESSES},
        file=printable(_relative(source.path, manifest.parent)),
        annotation=cell("annotation", lambda text: locate(manifest.parent, text)),
        url=row["url"],
        published_sha256=(row["original_sha256"] or row["sha256"]).lower(),
    )
    return StatedTrack(track, source, is_mixed)


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # it is on another drive
        return file.as_posix()


def _check_ids(manifest: Path, rows: list[Row], entries: list[StatedTrack]) -> None:
    name, uses = Counter(entry.track.id for entry in entries).most_common(1)[0]
    if uses > 1:
        lines = [row.line for row, entry in zip(rows, entries, strict=True) if entry.track.id == name]
        raise InputError(
            f"{manifest}, lines {lines[0]} and {lines[1]}: both are '{name}'; give each its own id"
        )
