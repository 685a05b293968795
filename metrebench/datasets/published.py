"""Compare the files on this machine with the published ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from metrebench.datasets.corpora import Corpus
from metrebench.datasets.manifest import read_manifest
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.table import Row


def index_rows(corpus: Corpus) -> dict[str, Row]:
    """The corpus's published files and labels, by id."""
    return {row["id"]: row for row in read_manifest(corpus.index)}


def copies_note(tracks: Sequence[Track], index: Mapping[str, Row]) -> str:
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
        notes.append(f"{which} mono 22.05 kHz Vorbis made from the published files.")
    if other:
        notes.append(f"{other} of {len(tracks)} files differ from the published ones.")
    return " ".join(notes)
