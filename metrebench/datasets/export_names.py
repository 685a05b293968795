"""The names of the files that ``data export`` writes, by which ``score`` finds their tracks again."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

from metrebench.io.annotations import ANNOTATION_SUFFIXES
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES

SUFFIXES = frozenset({*AUDIO_SUFFIXES, *SCORE_SUFFIXES, *ANNOTATION_SUFFIXES})
# Ends the name of an excerpt that was cut from a longer file, so that its times count from the cut.
EXCERPT = ".excerpt"

_LONGEST_STEM = 100  # bytes
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³])(\.|$)", re.IGNORECASE)  # reserved on Windows


def file_stems(ids: Iterable[str]) -> dict[str, str]:
    """A file name for each track id: the id itself if every system can hold it, or else `hashed_stem`."""
    ids = list(ids)
    uses = Counter(name.casefold() for name in ids)
    return {
        name: name if _slug(name) == name and uses[name.casefold()] == 1 else hashed_stem(name)
        for name in ids
    }


def hashed_stem(track_id: str) -> str:
    """A readable form of the id, with a short checksum that keeps it apart from any other."""
    return f"{_slug(track_id)}-{hashlib.sha256(track_id.encode('utf-8', 'replace')).hexdigest()[:8]}"


def _slug(track_id: str) -> str:
    stem, dot, suffix = track_id.rpartition(".")
    name = stem if f"{dot}{suffix}".lower() in {*SUFFIXES, EXCERPT} else track_id
    name = re.sub(r"[^\w.@+(),-]+", "_", name).encode()[-_LONGEST_STEM:].decode("utf-8", "ignore")
    name = re.sub(r"^[\W_]+|\.+$", "", name) or "track"
    return f"track-{name}" if _DEVICE.match(name) else name
