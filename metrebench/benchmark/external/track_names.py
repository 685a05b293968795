"""Find the track that someone else's name for it means: its id, its file's name, or a path to that file."""

from __future__ import annotations

import math
import os
import posixpath
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.beats import BEAT_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES

_SUFFIXES = {*AUDIO_SUFFIXES, *SCORE_SUFFIXES, *BEAT_SUFFIXES}
WHOLE = math.inf


class Finder:
    """An id wins. Otherwise names are compared from their ends, without suffixes, letter case or slashes."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._by_id = {track.id: track for track in tracks}
        self._by_end: dict[tuple[str, ...], dict[str, Track]] = defaultdict(dict)
        for track in tracks:
            files = [os.path.normpath(track.source.path)] if isinstance(track.source, FileSource) else []
            for parts in map(_parts, (track.id, *files)):
                for start in range(len(parts)):
                    self._by_end[parts[start:]][track.id] = track

    def find(self, name: str) -> tuple[float, list[Track]]:
        """How many parts of the name fit, or `WHOLE` if all do, and the tracks that they fit."""
        for stem in _stems(name):
            if stem in self._by_id:
                return WHOLE, [self._by_id[stem]]
        parts = _parts(name)
        for start in range(len(parts)):
            if found := self._by_end.get(parts[start:]):
                return (len(parts) - start if start else WHOLE), list(found.values())
        return 0, []


def _stems(name: str) -> list[str]:
    """The name, and then without each known suffix in turn: ``a.wav.beats``, ``a.wav``, ``a``."""
    stems = [name]
    while (split := posixpath.splitext(stems[-1]))[1].lower() in _SUFFIXES:
        stems.append(split[0])
    return stems


def _parts(name: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFC", _stems(name.replace("\\", "/"))[-1]).casefold()
    return tuple(part for part in plain.split("/") if part not in ("", "."))
