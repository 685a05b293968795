"""The cache of finished work, which lets a run resume and several runs share their results.

Each entry is one file with a checksum, so that no lock is needed and damage is noticed. Answers are JSON.
Fitted models, their features and parsed scores are bytes, in a folder of their own.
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
    """Values by a key from `digest`. A missing, damaged or unwritable entry only means redoing work."""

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
        self._write(self._path(key), json.dumps({"outcome": value, "check": digest([key, value])}))

    def get_bytes(self, key: str) -> bytes | None:
        """What `put_bytes` stored under ``key``, or None."""
        try:
            entry = (self._folder / "fitted" / key[:2] / key).read_bytes()
        except OSError:
            return None
        return entry[32:] if entry[:32] == hashlib.sha256(entry[32:]).digest() else None

    def put_bytes(self, key: str, content: bytes) -> None:
        self._write(self._folder / "fitted" / key[:2] / key, hashlib.sha256(content).digest() + content)

    def _write(self, path: Path, content: str | bytes) -> None:
        try:
            write_files(path.parent, {path.name: content})
        except OSError as error:
            if not self._warned:
                log.warning(
                    f"cannot write to the cache in {self._folder} ({error.strerror}); the run goes on"
                )
            self._warned = True
