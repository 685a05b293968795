"""Finished outcomes, one small JSON file each, so that a run resumes and runs can share a folder."""

from __future__ import annotations

import hashlib
import json
import logging
from pathlib import Path
from typing import Any

from metrebench import __version__
from metrebench.benchmark.one_track import Outcome
from metrebench.contract.registry import Spec
from metrebench.datasets.listening import Conditions
from metrebench.datasets.track import Track
from metrebench.files import write_files

# Raise this with any change to decoding, rendering or a shared analysis that can alter a prediction.
PIPELINE_VERSION = 1

log = logging.getLogger("metrebench")


def digest(value: Any) -> str:
    """SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def track_key(track: Track, checksum: str, conditions: Conditions) -> str:
    """Everything on the music's side that an outcome depends on. Names and labels are no part of it."""
    arrays = (track.beats.times, track.beats.downbeats) if track.beats else ()
    beats = [None if times is None else times.round(6).tolist() for times in arrays]
    return digest(
        [__version__, PIPELINE_VERSION, checksum, track.start, track.end, beats, conditions.fingerprint]
    )


class Cache:
    """A missing, damaged or unwritable entry is never an error: the outcome is computed again."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._warned = folder, False

    def _path(self, music_key: str, spec: Spec) -> Path | None:
        if self._folder is None or not spec.code:
            return None
        key = digest([music_key, spec.code, dict(spec.params)])
        return self._folder / "outcomes" / key[:2] / f"{key}.json"

    def get(self, music_key: str, spec: Spec) -> Outcome | None:
        if (path := self._path(music_key, spec)) is None:
            return None
        try:
            entry = json.loads(path.read_bytes())
            return entry["outcome"] if entry["check"] == digest([path.stem, entry["outcome"]]) else None
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def put(self, music_key: str, spec: Spec, outcome: Outcome) -> None:
        """Keep an answer or an abstention. Errors and time-outs may be passing, so they are tried again."""
        if (path := self._path(music_key, spec)) is None or outcome["status"] not in ("ok", "abstained"):
            return
        try:
            entry = {"outcome": outcome, "check": digest([path.stem, outcome])}
            write_files(path.parent, {path.name: json.dumps(entry)})
        except OSError as error:
            if not self._warned:
                log.warning(
                    f"cannot write to the cache in {self._folder} ({error.strerror}); the run goes on"
                )
            self._warned = True
