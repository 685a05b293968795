"""What `detect` is asked about one file, and what it finds: the values that pass between its steps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from metrebench.contract.outcome import Outcome
from metrebench.detection.inputs import InputMusic
from metrebench.detection.timeline import Stretch
from metrebench.files import WritePolicy
from metrebench.files.legacy import is_earlier_export
from metrebench.metre import Estimate, Hints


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
        files: where to write each kind of output in `outputs.SUFFIXES`. They are all in one folder.
        is_stdin: whether ``path`` is a temporary copy of standard input.
    """

    path: Path
    options: DetectOptions = field(default_factory=DetectOptions)
    files: Mapping[str, Path] = field(default_factory=dict)
    is_stdin: bool = False

    @property
    def source(self) -> Path | str:
        """What the outputs are recorded as having been made from."""
        return "standard input" if self.is_stdin else self.path

    @property
    def policy(self) -> WritePolicy:
        inputs = [path for path in (self.path, self.options.beats) if path]
        return WritePolicy(inputs, self.options.force, is_earlier_export)


@dataclass(frozen=True)
class FileAnswer:
    """All that was found in one file.

    Attributes:
        piece: the music.
        estimate: the answer, in the file's time, or None.
        row: the answer as plain values.
        stretches: its timeline, in the file's time.
        windows: the answers of a detector that has no sections of its own, timed from the first sound.
        caveat: what outputs must say if the detector has no bar lines of its own.
    """

    piece: InputMusic
    estimate: Estimate | None
    row: Outcome
    stretches: Sequence[Stretch]
    windows: Sequence[Stretch]
    caveat: str
