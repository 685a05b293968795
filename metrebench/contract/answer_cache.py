"""The cache of answers, each of one detector on one piece of music."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from metrebench.contract.dependencies import file_state
from metrebench.contract.registry import DetectorSpec
from metrebench.workers.cache import Cache, digest


class AnswerCache:
    """Answers as JSON with a ``status``, by music and detector. ``hits`` counts those that were found.

    A ``folder`` of None keeps nothing.
    """

    def __init__(self, folder: Path | None) -> None:
        self._cache = None if folder is None else Cache(folder)
        self.hits = 0

    def get(self, music_key: str, spec: DetectorSpec) -> dict[str, Any] | None:
        """The cached answer of this detector on the music with this key, if there is one."""
        found = self._cache.get(_key(music_key, spec)) if self._cache and spec.code else None
        self.hits += bool(found)
        return found

    def put(self, music_key: str, spec: DetectorSpec, answer: dict[str, Any]) -> None:
        """Keep an answer or an abstention. Errors and time-outs may be temporary, so they are tried again.

        Nothing is kept if one of the detector's files has changed since its cache key was computed.
        """
        if not self._cache or not spec.code or answer["status"] not in ("ok", "abstained"):
            return
        if all(file_state(path) == state for path, state in spec.files.items()):
            self._cache.put(_key(music_key, spec), answer)


def _key(music_key: str, spec: DetectorSpec) -> str:
    return digest([music_key, spec.code, dict(spec.params)])
