"""A track, its ground truth, and a dataset of them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol, cast, get_args

import numpy as np

from metrebench.io.values import Audio, Beats, Notes
from metrebench.metre import Metre, tempo_of

Kind = Literal["recorded", "spliced", "rendered", "synthetic"]

RENDERED_SECONDS = 40.0  # of a score that is given no end


def splits_of(columns: Mapping[str, str]) -> set[str]:
    """The splits that select a manifest row with these cells. See `Track.splits`."""
    split = columns.get("split", "").lower()
    if split != "train":
        return {split, "validation"} if split in ("val", "valid", "dev") else {split} - {""}
    return {split, "validation" if columns.get("train_part", "").lower() == "validation" else "subtrain"}


class Source(Protocol):
    """Where a track's music comes from: a small picklable value, such as a path or a seed."""

    @property
    def kind(self) -> Kind:
        """``recorded`` for audio files, ``rendered`` for people's scores, ``synthetic`` for our own.

        Any of them is ``spliced`` once it is cut into another metre.
        """

    def checksum(self) -> str:
        """SHA-256 of the content. Raises InputError if it cannot be read."""

    def read(self, start: float, end: float | None) -> Audio | Notes:
        """The music from ``start`` to ``end`` seconds, timed from ``start``. Raises InputError."""


@dataclass(frozen=True, eq=False)
class Track:
    """One piece of music and what is known about it. A detector never receives this.

    Attributes:
        metre: the reference. None if there is no usable one, and then ``left_out`` says why. Such a
            track is still scored on any beats, bar lines or tempo that it has.
        end: None means the end of a recording, or 40 s after ``start`` once a score is rendered.
        beats: annotated or written beats, timed from the start of the source and not of the excerpt.
            ``beats.tapped()`` is the reference for beats and bar lines.
        bpm: the stated tempo, or the rate of a score's written beats. `tempo` is the reference.
        pickup: beats before the first bar line, where that is known.
        group: tracks that share one stay together in splits and resampling. Empty means ``id``.
        columns: other facts to break results down by, such as ``source``, ``genre`` or ``flags``.
        file: the music file, relative to its manifest's folder. Empty for generated music.
        annotation: the file that ``beats`` were read from.
        url, published_sha256: the address and checksum of the published file, if the manifest gives them.
            The file on this machine may be a re-encoded copy or a rendering of it.
    """

    id: str
    source: Source
    metre: Metre | None
    left_out: str = ""
    start: float = 0.0
    end: float | None = None
    beats: Beats | None = None
    bpm: float | None = None
    pickup: float | None = None
    group: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    file: str = ""
    annotation: Path | None = None
    url: str = ""
    published_sha256: str = ""

    @property
    def kind(self) -> Kind:
        """The kind of music. An audio file is recorded unless its ``music`` cell names another kind."""
        stated = self.columns.get("music", "").lower()
        is_made = self.source.kind == "recorded" and stated in get_args(Kind)
        return cast(Kind, stated) if is_made else self.source.kind

    @property
    def path(self) -> Path | None:
        """The music file on this machine. None for generated music."""
        return getattr(self.source, "path", None)

    @property
    def split(self) -> str:
        """``train``, ``test``, another name from the manifest, or empty."""
        return self.columns.get("split", "").lower()

    @property
    def splits(self) -> set[str]:
        """Every split that selects the track.

        A track of ``train`` is also in one of its two parts: ``validation`` if its ``train_part`` column
        says so, and otherwise ``subtrain``.
        """
        return splits_of(self.columns)

    @property
    def names(self) -> list[str]:
        """What a detector's ``held_out`` may call the track: its group, its piece or its id."""
        return [name for name in (self.group, self.columns.get("piece"), self.id) if name]

    @property
    def bounds(self) -> tuple[float, float]:
        """The seconds of the source between which the audio is taken."""
        if self.end is not None:
            return self.start, self.end
        if self.source.kind == "recorded":
            return self.start, np.inf
        first = float(self.beats.times[0]) if self.beats and len(self.beats.times) else 0.0  # after any rests
        return self.start, max(self.start, first) + RENDERED_SECONDS

    @property
    def tempo(self) -> float | None:
        """The reference tempo: tapped beats a minute over what is heard, or else the stated ``bpm``."""
        if self.beats is None or self.beats.bar_lines_only:
            return self.bpm
        times, (start, stop) = self.beats.tapped().times, self.bounds
        return tempo_of(np.unique(times[(times >= start) & (times <= stop)])) or self.bpm


@dataclass(frozen=True, eq=False)
class DeferredTracks(Sequence[Track]):
    """Tracks whose scores and annotations are read only when wanted, so that ``limit`` saves time.

    Attributes:
        outlines: Each track as far as it is known already, which includes its files and its metre's count.
        complete: Gives the whole tracks at some indices.
    """

    outlines: Sequence[Track]
    complete: Callable[[Sequence[int]], list[Track]]

    @functools.cached_property
    def _all(self) -> list[Track]:
        return self.complete(range(len(self)))

    def __len__(self) -> int:
        return len(self.outlines)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Named tracks.

    Attributes:
        note: a caveat that is printed under every table of them.
        manifest: the file that lists them, if there is one.
        folds: the numbers of all the cross-validation folds, if the tracks were chosen by fold.
        copies: the part of ``note`` that says that the files are not the published ones, if they are not.
    """

    name: str
    tracks: Sequence[Track]
    note: str = ""
    manifest: Path | None = None
    folds: tuple[int, ...] = ()
    copies: str = ""

    @property
    def outlines(self) -> Sequence[Track]:
        """The tracks, perhaps without their beats. It is quick even if they are `DeferredTracks`."""
        return self.tracks.outlines if isinstance(self.tracks, DeferredTracks) else self.tracks

    @property
    def files(self) -> list[Path]:
        """The manifest, the music and the annotations: inputs that no command may write over."""
        own = (file for track in self.outlines for file in (track.path, track.annotation))
        return [file for file in (self.manifest, *own) if file]
