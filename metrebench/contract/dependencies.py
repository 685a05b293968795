"""The files that a detector's answers depend on: its source, and those that ``@detector(files=...)`` names.

Their contents are part of the cache key. Their state on disk is noted too, so that nothing is cached if one
of them changes while a run is under way.
"""

from __future__ import annotations

import glob
import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from metrebench.errors import InputError

FILES_ATTRIBUTE = "_metrebench_files"  # private, since a detector class may have a `files` of its own

FileState = tuple[int, ...]


def file_state(path: str | Path) -> FileState:
    """A value that changes whenever the file is written, replaced or, if it is a link, pointed elsewhere."""
    try:
        statuses = os.stat(path), os.lstat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return ()
    return tuple(n for s in statuses for n in (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns))


def declared_files(
    patterns: Iterable[str], params: Mapping[str, Any], folder: Path | None
) -> tuple[list[Path], list[str]]:
    """The files that a detector's ``files`` stand for, and the entries that match nothing.

    Args:
        patterns: Files, folders or wildcards. ``{name}`` stands for the value of that parameter, and an
            entry whose parameter is None is skipped.
        params: The detector's parameters.
        folder: That of the detector's source. A relative path is looked for there and in the current folder.
    """
    found: list[Path] = []
    missing = []
    for pattern in patterns:
        used = [name for name in re.findall(r"\{(\w+)\}", pattern) if name in params]
        if any(params[name] in (None, "") for name in used):
            continue
        for name in used:
            pattern = pattern.replace(f"{{{name}}}", str(params[name]))
        wanted = os.path.expanduser(pattern)  # noqa: PTH111 (it leaves an unknown ~user alone)
        places = [place for base in (folder, Path.cwd()) if base for place in _matches(base, wanted)]
        found += [file for place in places for file in _files_in(place)]
        missing += [] if places else [pattern]
    return list(dict.fromkeys(found)), missing


def checksum(file: Path) -> str:
    """The SHA-256 of a file."""
    try:
        with file.open("rb") as opened:
            return hashlib.file_digest(opened, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {file} ({error.strerror}), which a detector depends on") from None


def _matches(base: Path, pattern: str) -> list[Path]:
    if os.path.exists(base / pattern):  # noqa: PTH110 (it takes any name)
        return [base / pattern]
    return [base / name for name in sorted(glob.glob(pattern, root_dir=base, recursive=True))]  # noqa: PTH207


def _files_in(place: Path) -> list[Path]:
    if not place.is_dir():
        return [place] if place.is_file() else []
    return sorted(file for file in place.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
