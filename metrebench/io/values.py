"""The values that files are read into. Times are seconds unless a name says otherwise."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, fields, replace

import numpy as np

from metrebench.metre import Array, Metre


@dataclass(frozen=True, eq=False)
class Audio:
    """Mono float32 samples at ``sr`` Hz."""

    samples: Array
    sr: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.sr


@dataclass(frozen=True, eq=False)
class Notes:
    """What is played, as parallel arrays sorted by onset: no signature, bar line, title or file name.

    ``program`` is the General MIDI instrument, ``drum`` is true on the percussion channel, and
    ``crotchets`` is each onset in crotchets. That is None for a performance, which has no written grid.
    """

    onset: Array
    duration: Array
    pitch: Array
    velocity: Array
    program: Array
    drum: Array
    crotchets: Array | None = None

    def __len__(self) -> int:
        return len(self.onset)

    @property
    def end(self) -> float:
        """When the last note stops."""
        return float((self.onset + self.duration).max(initial=0.0))

    def _columns(self) -> dict[str, Array]:
        return {f.name: column for f in fields(self) if (column := getattr(self, f.name)) is not None}

    def select(self, keep: Array) -> Notes:
        """The notes picked by a mask or by indices."""
        return Notes(**{name: column[keep] for name, column in self._columns().items()})

    def excerpt(self, start: float = 0.0, end: float | None = None) -> Notes:
        """The notes that begin between ``start`` and ``end``, timed from ``start``."""
        notes = self.select((self.onset >= start) & (self.onset < (np.inf if end is None else end)))
        return replace(notes, onset=notes.onset - start)

    def checksum(self) -> str:
        """SHA-256 of the notes, to a tenth of a millisecond."""
        table = np.round(np.array(list(self._columns().values()), dtype=float) * 1e4)
        return hashlib.sha256(table.astype("<i8").tobytes()).hexdigest()


@dataclass(frozen=True, eq=False)
class Beats:
    """A beat annotation. ``positions`` counts from 1 on each downbeat, and is None for bare times."""

    times: Array
    positions: Array | None = None
    signature: tuple[int, int] | None = None

    @property
    def downbeats(self) -> Array | None:
        return None if self.positions is None else self.times[self.positions == 1]


@dataclass(frozen=True, eq=False)
class Score:
    """Notes with what their notation says about them.

    ``metre`` is the prevailing signature; if there is none, ``problem`` says why. ``beats`` are at the
    signature's lower number (quavers in 7/8), and ``pickup`` counts those before the first bar line.
    """

    notes: Notes
    metre: Metre | None = None
    problem: str = ""
    beats: Beats | None = None
    pickup: float | None = None
