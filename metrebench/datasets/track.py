"""A track, its ground truth, and a dataset of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from metrebench.io.values import Audio, Beats, Notes
from metrebench.metre import Metre

Kind = Literal["recorded", "rendered", "synthetic"]


class Source(Protocol):
    """Where a track's music comes from: a small picklable value, such as a path or a seed."""

    @property
    def kind(self) -> Kind:
        """``recorded`` for audio files, ``rendered`` for people's scores, ``synthetic`` for our own."""

    def checksum(self) -> str:
        """SHA-256 of the content. Raises InputError if it cannot be read."""

    def read(self, start: float, end: float | None) -> Audio | Notes:
        """The music from ``start`` to ``end`` seconds, timed from ``start``. Raises InputError."""


@dataclass(frozen=True, eq=False)
class Track:
    """One piece of music and what is known about it. A detector never receives this.

    Attributes:
        metre: the reference. None if there is no usable one, and then ``left_out`` says why.
        end: None means the end of a recording, or 40 s after ``start`` once a score is rendered.
        beats: annotated beats, timed from the start of the source and not of the excerpt.
        bpm: the stated tempo, for tracks without annotated beats.
        pickup: beats before the first bar line, where that is known.
        group: tracks that share one stay together in splits and resampling. Empty means ``id``.
        columns: other facts to break results down by, such as ``source``, ``genre`` or ``flags``.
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


@dataclass(frozen=True, eq=False)
class Dataset:
    """Named tracks. ``note`` is a caveat that is printed under every table of them."""

    name: str
    tracks: Sequence[Track]
    note: str = ""
