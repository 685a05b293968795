"""Find the music that the paths on `detect`'s command line stand for."""

from __future__ import annotations

import logging
import os
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

from metrebench.detection.outputs.kinds import is_output
from metrebench.errors import InputError
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES

_SUFFIXES = AUDIO_SUFFIXES | SCORE_SUFFIXES

log = logging.getLogger("metrebench")


def expanded(path: str) -> Path:
    """A path with ``~`` expanded. Unlike `Path.expanduser`, it accepts a name such as ``~demo.mp3``."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def folders(paths: Sequence[str]) -> list[Path]:
    """Those of the paths that are folders."""
    return [path for path in map(expanded, paths) if os.path.isdir(path)]  # noqa: PTH112 (it never raises)


def music_files(paths: Sequence[str]) -> list[Path]:
    """The files that are named, and the audio and scores anywhere under the folders that are named."""
    searched = set(folders(paths))
    found = [
        file for path in map(expanded, paths) for file in (_search(path) if path in searched else [path])
    ]
    if not found:
        raise InputError(f"no audio files or scores in {', '.join(paths)}; name a file to read it regardless")
    return list(dict.fromkeys(found))


def _search(top: Path) -> Iterator[Path]:
    """Linked folders come last, so that a folder which can be reached in two ways keeps its real name."""
    waiting, seen = deque([top]), set()
    while waiting:
        if os.path.realpath(root := waiting.popleft()) in seen:
            log.warning(f"skipping {root}, a link to a folder that is searched already")
            continue
        for parent, inside, names in os.walk(root, onerror=lambda e: log.warning(f"skipping a folder: {e}")):
            seen.add(os.path.realpath(parent))
            visible = [Path(parent, name) for name in sorted(inside) if not name.startswith(".")]
            waiting += [folder for folder in visible if folder.is_symlink()]
            inside[:] = [f.name for f in visible if not f.is_symlink() and os.path.realpath(f) not in seen]
            for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() in _SUFFIXES:
                    yield from [] if is_output(path) else [path]
                elif not os.path.exists(path):  # noqa: PTH110 (it never raises)
                    log.warning(f"skipping {path}, a link to something that is not there")
