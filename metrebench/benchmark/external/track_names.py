"""Find the track that someone else's name for it means: its id, or the name of one of its files."""

from __future__ import annotations

import math
import os
import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from metrebench.datasets.corpora.catalogue import collections_of
from metrebench.datasets.corpora.file_names import TRACK_NAMES
from metrebench.datasets.export_names import EXCERPT, SUFFIXES, hashed_stem
from metrebench.datasets.manifest.columns import printable
from metrebench.datasets.track import Track

WHOLE = math.inf

_TracksByName = dict[tuple[str, ...], dict[str, Track]]


@dataclass(frozen=True)
class NameMatch:
    """The tracks that a name fits.

    Attributes:
        closeness: `WHOLE` if all of the name fits, or else how many parts at the end of its path do.
        is_exported_excerpt: The name is that of an excerpt as ``data export`` wrote it, so its times count
            from the start of the excerpt and not of the original file.
    """

    closeness: float = 0
    tracks: Sequence[Track] = field(default_factory=list)
    is_exported_excerpt: bool = False


class TrackFinder:
    """Looks up a dataset's tracks by name.

    An id wins. Next comes the path of a track's music, then any other name that it is known by: that of its
    annotation, its published file or its export. Paths are compared from their ends, without suffixes and
    whatever their letter case or slashes.
    """

    def __init__(self, tracks: Sequence[Track], dataset: str = "") -> None:
        self._by_id = {track.id: track for track in tracks}
        self._by_music: _TracksByName = defaultdict(dict)
        self._by_other_name: _TracksByName = defaultdict(dict)
        self._by_collection: dict[str, _TracksByName] = defaultdict(lambda: defaultdict(dict))
        for track in tracks:
            _add(self._by_music, track, [track.id])
            _add(self._by_other_name, track, [hashed_stem(track.id)])
            if track.source.kind == "spliced":  # its files are those of the music that it was cut from
                continue
            _add(self._by_music, track, [track.path])
            _add(self._by_other_name, track, [track.annotation, unquote(track.url)])
            collections = collections_of(
                track.columns.get("corpus") or dataset, track.columns.get("source", "")
            )
            for collection in collections & TRACK_NAMES.keys():
                for name in filter(None, (track.id, track.path)):
                    if usual := _usual_name(collection, str(name)):
                        self._by_collection[collection][usual][track.id] = track

    def find(self, name: str) -> NameMatch:
        """The best match for a name, which has no tracks if nothing fits."""
        found, stem = self._find(name), _stems(name)[-1]
        if not found.tracks and (bare := re.sub(r"(?i)[._-](down)?beats?$", "", stem)) != stem:
            return self.find(bare)
        if not found.tracks and stem.endswith(EXCERPT):
            found = self._find(stem.removesuffix(EXCERPT).replace("\\", "/").rpartition("/")[2])
            return NameMatch(found.closeness, found.tracks, is_exported_excerpt=True)
        return found

    def _find(self, name: str) -> NameMatch:
        for stem in _stems(name):
            if stem in self._by_id:
                return NameMatch(WHOLE, [self._by_id[stem]])
        parts = _parts(name)
        for start in range(len(parts)):
            if found := self._by_music.get(parts[start:]) or self._by_other_name.get(parts[start:]):
                # A collection's own naming is unique, so its files may be in any folder.
                is_whole = not start or self._in_collection(name) == found
                return NameMatch(WHOLE if is_whole else len(parts) - start, list(found.values()))
        return NameMatch(WHOLE, list(self._in_collection(name).values()))

    def _in_collection(self, name: str) -> dict[str, Track]:
        found = (tracks.get(_usual_name(each, name)) for each, tracks in self._by_collection.items())
        return next(filter(None, found), {})


def _add(tracks: _TracksByName, track: Track, names: Iterable[str | Path | None]) -> None:
    for name in filter(None, names):
        parts = _parts(os.path.normpath(name) if isinstance(name, Path) else name)
        for start in range(len(parts)):
            tracks[parts[start:]][track.id] = track


def _usual_name(collection: str, name: str) -> tuple[str, ...]:
    """The one spelling that a collection's several names for a track reduce to, or else nothing."""
    found = TRACK_NAMES[collection](Path(_stems(name.replace("\\", "/"))[-1] + ".wav"))
    return (found.casefold(),) if found else ()


def _stems(name: str) -> list[str]:
    """The name, and then without each known suffix in turn: ``a.wav.beats``, ``a.wav``, ``a``."""
    stems = [name]
    while (split := posixpath.splitext(stems[-1]))[1].lower() in SUFFIXES:
        stems.append(split[0])
    return stems


def _parts(name: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFC", _stems(printable(name).replace("\\", "/"))[-1]).casefold()
    return tuple(part.strip() for part in plain.split("/") if part not in ("", "."))
