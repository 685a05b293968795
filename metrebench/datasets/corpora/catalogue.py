"""Recognise a track as music of a known corpus, under whatever name or in whatever manifest it is listed.

The indexes in ``datasets/`` give each published file's checksum and address. `benchmark.training_overlap`
uses them to tell whether a detector was trained on a track.
"""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from metrebench.datasets import corpora
from metrebench.datasets.corpora.file_names import TRACK_NAMES
from metrebench.datasets.manifest import read_manifest
from metrebench.datasets.track import splits_of

# Names that importers, indexes and other libraries have for one published collection.
_OTHER_NAMES = {
    "groove": "groove-midi groove_midi",
    "gtzan": "gtzan_mini gtzan_classical gtzan_genre gtzan-full",
    "asap": "asap-full",
    "symbtr": "symbtr-full",
    "rwc": "rwc_popular rwc_classical rwc_jazz rwc_royalty-free rwc_genre",
    "carnatic": "compmusic_carnatic_rhythm",
    "hindustani": "compmusic_hindustani_rhythm",
    "essen": "folk",
}
_USUAL_NAME = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
# RWC's databases, by the letter in their pieces' numbers. A system may have been trained on only some.
_RWC_PARTS = {
    "P": "rwc_popular",
    "C": "rwc_classical",
    "J": "rwc_jazz",
    "R": "rwc_royalty-free",
    "G": "rwc_genre",
}


def collection_name(name: str) -> str:
    """One spelling for each collection: ``groove-midi`` and ``mirdata:groove_midi`` are both ``groove``."""
    name = name.strip().lower().removeprefix("mirdata:")
    return _USUAL_NAME.get(name, name)


def training_name(name: str) -> str:
    """`collection_name`, except that one of RWC's databases does not stand for all of them."""
    plain = name.strip().lower().removeprefix("mirdata:")
    return plain if plain in _RWC_PARTS.values() else collection_name(name)


def rwc_parts(collections: Iterable[str], names: Sequence[str]) -> set[str]:
    """The RWC database that a track's file names or dataset names show, or all of them if none does."""
    if "rwc" not in collections:
        return set()
    pieces = filter(None, (TRACK_NAMES["rwc"](Path(name)) for name in names))
    found = {_RWC_PARTS[piece.removeprefix("RWC_")[0]] for piece in pieces}
    return found or set(map(training_name, names)) & set(_RWC_PARTS.values()) or set(_RWC_PARTS.values())


def collections_of(corpus: str, source: str) -> set[str]:
    """The collections that a track belongs to, given its corpus and its ``source`` cell."""
    if (corpus, source) == ("arrangements", "classical"):  # a kind of MIDI file, not the corpus of that name
        source = ""
    return {collection_name(name) for name in (corpus, source) if name}


@dataclass(frozen=True)
class IndexEntry:
    """One row of a known corpus's index.

    Attributes:
        splits: The splits that select it.
        collections: Its corpus, and the published collections that it was taken from.
        keys: Its checksums and its address, any of which identifies the file.
        twin: ``CORPUS/ID`` of another arrangement of the same piece that is training music, if there is one.
    """

    corpus: str
    id: str
    splits: frozenset[str]
    collections: frozenset[str]
    keys: frozenset[str]
    twin: str


def corpus_key(corpus: str, track_id: str) -> str:
    """The key under which `find` knows a track of a named corpus."""
    return f"{corpus.lower()}/{track_id}"


def find(keys: Iterable[str]) -> list[IndexEntry]:
    """The index rows that any of the keys identifies: a SHA-256, an address, `corpus_key` or `piece_keys`."""
    return list(dict.fromkeys(entry for key in keys for entry in _entries().get(key, ())))


def piece_keys(collections: Iterable[str], published_path: str) -> set[str]:
    """Keys for copies that differ from the published file, from its path in the publisher's archive.

    They match ASAP's audio to its MIDI and one performance of a piece to another, and any copy of a SymbTr,
    GTZAN or RWC file to the published one.
    """
    *folders, name = published_path.replace("\\", "/").lower().split("/")
    stem = re.sub(r"\.[a-z][a-z0-9]*$", "", name)  # a dot may also stand before a number, as in blues.00003
    pieces = {"symbtr": [stem], "gtzan": [stem], "rwc": [stem]}
    # ASAP has a folder for each piece. Beat This! joins the folders and the performer with underscores.
    words = stem.removeprefix("asap_").split("_")
    joined = ("_".join(words[first:stop]) for first in (0, 1) for stop in range(first + 2, len(words)))
    # The folders of one piece may differ in which repeats are played.
    in_folder = re.sub(r"_(no|extra)_(\d_)?(repeat|trio)$", "", "_".join(folders[-2:]))
    pieces["asap"] = [in_folder, *joined]
    return {f"{name} piece {piece}" for name in collections for piece in pieces.get(name, ()) if piece}


@functools.cache
def _entries() -> dict[str, list[IndexEntry]]:
    found = defaultdict(list)
    for corpus in corpora.known().values():
        for row in read_manifest(corpus.index):
            collections = collections_of(corpus.name, row["source"])
            collections |= collections_of(row["corpus"], "")
            collections |= rwc_parts(collections, [row["url"]])
            keys = {row[column] for column in ("sha256", "copy_sha256", "url")} - {""}
            keys.add(corpus_key(corpus.name, row["id"]))
            entry = IndexEntry(
                corpus.name,
                row["id"],
                frozenset(splits_of(row.cells)),
                frozenset(collections),
                frozenset(keys),
                row["twin"],
            )
            for key in keys | piece_keys(collections, unquote(row["url"])):
                found[key].append(entry)
    return found
