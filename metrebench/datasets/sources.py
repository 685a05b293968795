"""Sources of a track's music: an audio file or a score on disk, or music that is already in memory."""

from __future__ import annotations

import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path

from metrebench.datasets.track import Kind
from metrebench.errors import InputError
from metrebench.io.audio import MAX_BYTES, read_audio
from metrebench.io.scores.reading import read_score, score_form
from metrebench.io.text import require_file
from metrebench.io.values import Audio, Notes, Score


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
    return read_score(path, warn=False)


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
