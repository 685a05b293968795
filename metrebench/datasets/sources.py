"""Sources of a track's music: an audio file or a score on disk, or music that is already in memory."""

from __future__ import annotations

import functools
import hashlib
import pickle
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from metrebench.datasets.track import Kind
from metrebench.errors import InputError
from metrebench.io.audio import MAX_BYTES, read_audio
from metrebench.io.scores.reading import read_score, score_form
from metrebench.io.text import require_file
from metrebench.io.values import Audio, Notes, Score
from metrebench.version import __version__
from metrebench.workers.cache import Cache, digest

_score_cache: ContextVar[Cache | None] = ContextVar("score_cache", default=None)


@dataclass(frozen=True)
class FileSource:
    """A recording or a score, told apart by content and then by suffix."""

    path: Path

    @functools.cached_property
    def kind(self) -> Kind:
        """``rendered`` for a score, and ``recorded`` for anything else."""
        return "rendered" if score_form(self.path) else "recorded"

    def checksum(self) -> str:
        try:
            with require_file(self.path, MAX_BYTES).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"cannot read {self.path} ({error.strerror}); copy it again") from None

    def read(self, start: float = 0.0, end: float | None = None) -> Audio | Notes:
        if self.kind == "recorded":
            return read_audio(self.path, start, end)
        return self.score().notes.excerpt(start, end)

    def score(self) -> Score:
        """The file read as a score. Neighbouring excerpts of one file share one reading of it."""
        return _score(self.path, self.checksum())


@functools.lru_cache(maxsize=2)
def _score(path: Path, checksum: str) -> Score:
    if (cache := _score_cache.get()) is None:
        return read_score(path, warn=False)
    key = digest(["score", checksum, path.suffix.lower(), _readers_fingerprint()])
    if stored := cache.get_bytes(key):
        return pickle.loads(zlib.decompress(stored))
    score = read_score(path, warn=False)
    cache.put_bytes(key, zlib.compress(pickle.dumps(score), 1))
    return score


@contextmanager
def caching_scores(folder: Path | None) -> Iterator[None]:
    """Meanwhile, keep each score that is read in this cache. Labelling a corpus means reading all of them."""
    token = _score_cache.set(Cache(folder) if folder else None)
    try:
        yield
    finally:
        _score_cache.reset(token)


@functools.cache
def _readers_fingerprint() -> str:
    """The code that makes a `Score`, so that any change to a reader has the scores read again."""
    package = Path(__file__).parents[1]
    files = sorted(file for part in ("io", "metre") for file in (package / part).rglob("*.py"))
    code = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return digest([code, __version__, *map(metadata.version, ("numpy", "symusic"))])


@dataclass(frozen=True, eq=False)
class MemorySource:
    """Music that is already in memory."""

    content: Audio | Notes
    kind: Kind = "synthetic"

    def checksum(self) -> str:
        if isinstance(self.content, Notes):
            return self.content.checksum()
        return hashlib.sha256(b"%d " % self.content.sr + self.content.samples.tobytes()).hexdigest()

    def read(self, start: float = 0.0, end: float | None = None) -> Audio | Notes:
        if isinstance(self.content, Notes):
            return self.content.excerpt(start, end)
        sr = self.content.sr
        return Audio(self.content.samples[round(start * sr) : None if end is None else round(end * sr)], sr)
