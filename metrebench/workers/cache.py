"""The cache of finished work, which lets a run resume and several runs share their results.

Each entry is one small JSON file with a checksum, so that no lock is needed and damage is noticed.
"""

from __future__ import annotations

import hashlib
import json
import logging
from pathlib import Path
from typing import Any

from metrebench.files import write_files

log = logging.getLogger("metrebench")


def digest(value: Any) -> str:
    """SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Cache:
    """JSON values by a key from `digest`. A missing, damaged or unwritable entry only means redoing work."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._warned = folder, False

    def _path(self, key: str) -> Path:
        return self._folder / "outcomes" / key[:2] / f"{key}.json"

    def get(self, key: str) -> Any:
        """The value stored under ``key``, or None."""
        try:
            entry = json.loads(self._path(key).read_bytes())
            return entry["outcome"] if entry["check"] == digest([key, entry["outcome"]]) else None
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def put(self, key: str, value: Any) -> None:
        """Store ``value``. If the cache cannot be written, warn once and go on."""
        path = self._path(key)
        try:
            entry = {"outcome": value, "check": digest([key, value])}
            write_files(path.parent, {path.name: json.dumps(entry)})
        except OSError as error:
            if not self._warned:
                log.warning(
                    f"cannot write to the cache in {self._folder} ({error.strerror}); the run goes on"
                )
            self._warned = True
