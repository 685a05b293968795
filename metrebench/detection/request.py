"""What `detect` is asked about one file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from metrebench.files import WritePolicy
from metrebench.files.legacy import is_earlier_export
from metrebench.metre import Hints


@dataclass(frozen=True)
class DetectOptions:
    """The options of `detect` that apply to each file, named after its flags. Times are in seconds."""

    start: float = 0.0
    end: float | None = None
    hints: Hints = field(default_factory=Hints)
    timeline: bool = False
    grid: str = "auto"
    beats: Path | None = None
    repeats: bool = False
    ignore_notation: bool = False
    count_in: int = 0
    force: bool = False


@dataclass(frozen=True)
class FileRequest:
    """One file to answer.

    Attributes:
        path: the music.
        options: how to answer it.
        files: where to write each kind of output in `outputs.kinds.SUFFIXES`. They are all in one folder.
        is_stdin: whether ``path`` is a temporary copy of standard input.
        is_alone: whether it is the command's only file, and may use several cores.
    """

    path: Path
    options: DetectOptions = field(default_factory=DetectOptions)
    files: Mapping[str, Path] = field(default_factory=dict)
    is_stdin: bool = False
    is_alone: bool = False

    @property
    def source(self) -> Path | str:
        """What the outputs are recorded as having been made from."""
        return "standard input" if self.is_stdin else self.path

    @property
    def policy(self) -> WritePolicy:
        inputs = [path for path in (self.path, self.options.beats) if path]
        return WritePolicy(inputs, self.options.force, is_earlier_export)
