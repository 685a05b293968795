"""Load a named corpus from the data folder, and compare its files with the packaged index.

The index, ``datasets/NAME.csv``, lists the labels, addresses and checksums of a known corpus.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from metrebench.datasets.corpora import Corpus, known, require
from metrebench.datasets.manifest import load_rows
from metrebench.datasets.manifest.columns import locate, read_manifest
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError
from metrebench.io.annotations import is_tempo_file, read_beats, read_tempo
from metrebench.io.table import Row

# Facts about the music that the index keeps up to date, however long ago the corpus was fetched.
_FACTS = ("group", "piece", "split", "train_part", "genre", "usul", "corpus")


def load_corpus(name: str, split: str | None = None) -> Dataset:
    """A named corpus, or one split of it, with the caveats that belong under its tables."""
    path = require(name)
    rows = read_manifest(path)
    if not (corpus := known().get(name)):
        return Dataset(name, load_rows(path, rows, split), manifest=path)
    index = index_rows(corpus)
    for row in rows:
        if listed := index.get(row["id"]):
            row.cells.update({fact: listed[fact] for fact in _FACTS if listed[fact]})
    absent = {row["split"] for row in index.values()} - {row["split"].lower() for row in rows}
    if corpus.unpublished and split and split.lower() in absent - {"test"}:
        raise InputError(f"{path} has no {split} rows: {corpus.unpublished}; use the split test")
    tracks = load_rows(path, rows, split, warn_of_grace_notes=not corpus.grace_notes)
    copies = copies_note(Dataset(name, tracks).outlines, index, corpus.copies)
    if any(row["id"] not in index for row in rows):  # the user's own selection: the caveat may not apply
        return Dataset(name, tracks, copies, path, copies=copies)
    return Dataset(name, tracks, f"{corpus.note} {copies}".strip(), path, copies=copies)


def index_rows(corpus: Corpus) -> dict[str, Row]:
    """The corpus's published files and labels, by id."""
    return {row["id"]: row for row in read_manifest(corpus.index)}


def copies_note(tracks: Sequence[Track], index: Mapping[str, Row], encoding: str) -> str:
    """A caveat if any track's file is not the published one, or else nothing."""
    copies = other = 0
    for track in tracks:
        row = index.get(track.id)
        with suppress(InputError):  # the run reports a file that cannot be read
            if row and row["sha256"] and (checksum := track.source.checksum()) != row["sha256"]:
                copies += checksum == row["copy_sha256"]
                other += checksum != row["copy_sha256"]
    notes = []
    if copies:
        which = "The audio is" if copies == len(tracks) else f"{copies} recordings are"
        notes.append(f"{which} {encoding} made from the published files.")
    if other:
        notes.append(f"{other} of {len(tracks)} files differ from the published ones.")
    return " ".join(notes)


def verify(manifest: Path, index: Mapping[str, Row]) -> Iterator[tuple[str, str, str]]:
    """Each file's state, its track's id, and a message.

    The state is ``published`` if its checksum is the listed one, ``copy`` if it is the known re-encoded
    copy, ``readable`` if it opens and has no listed checksum, and otherwise ``fault``.
    """
    rows = read_manifest(manifest)
    for row in rows:
        listed = index.get(row["id"], row)
        for column, checksum in (("path", listed["sha256"]), ("annotation", listed["annotation_sha256"])):
            if row[column]:
                file = locate(manifest.parent, row[column])
                try:
                    state, message = _state(file, column, checksum.lower(), listed["copy_sha256"]), ""
                except InputError as error:
                    state, message = "fault", str(error)
                yield state, row["id"] or row["path"], message
    published = {name for name, row in index.items() if row["url"]} or set(index)
    for name in sorted(published - {row["id"] for row in rows}):
        yield "fault", name, f"it is not in {manifest}"


def _state(file: Path, column: str, checksum: str, copy: str) -> str:
    source = FileSource(file)
    if checksum:
        found = source.checksum()
        if found not in (checksum, copy):
            raise InputError(f"{file} differs from the published file")
        return "published" if found == checksum else "copy"
    if column == "annotation":
        (read_tempo if is_tempo_file(file) else read_beats)(file)
    else:
        source.read(0.0, 1.0)
    return "readable"
