"""The types that the readers return: `Audio`, `Notes`, `Beats` and `Score`.

Times are in seconds unless a name says otherwise.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from metrebench.metre import Array, Metre

GRACE_NOTES_WARNING = "left out {} grace note(s), which have no written length"
CUE_NOTES_WARNING = "left out {} cue note(s), which are not played"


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
    """The notes of a piece, as parallel arrays sorted by onset. They carry no signature, bar line or title.

    Attributes:
        onset, duration: in seconds.
        pitch, velocity: MIDI numbers, up to 127.
        program: the General MIDI instrument, counted from 0.
        drum: true for a note on the percussion channel.
        crotchets: each onset as it is written, in crotchets. None for a performance.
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
    """Beats as they were annotated or written. `tapped` gives the ones that people tap.

    Attributes:
        positions: counted from 1 on each downbeat. None for bare times.
        signature: the prevailing one.
        signatures: one row for each beat: the upper and lower number of its bar, or zeros if unknown.
        in_dotted_beat: true where a beat is a third of a dotted beat, as a quaver is in 6/8.
        stated: each ``# signature`` comment of the file, with the time of the beat that follows it.
    """

    times: Array
    positions: Array | None = None
    signature: tuple[int, int] | None = None
    signatures: Array | None = None
    in_dotted_beat: Array | None = None
    stated: tuple[tuple[float, Metre], ...] = ()

    @property
    def bar_lines_only(self) -> bool:
        """Whether every time is a downbeat, so that the beats between them are not known."""
        return self.positions is not None and len(self.times) > 0 and bool((self.positions == 1).all())

    @property
    def downbeats(self) -> Array | None:
        return None if self.positions is None else self.times[self.positions == 1]

    def select(self, keep: Array) -> Beats:
        """The beats picked by a mask or by indices."""
        columns = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        picked: dict[str, Any] = {name: column[keep] for name, column in columns.items()}
        return replace(self, **picked)

    def tapped(self) -> Beats:
        """The beats that people tap: two to a bar of 6/8, and still seven to a bar of 7/8."""
        if self.in_dotted_beat is None or self.positions is None:
            return self
        dotted, rest = np.divmod(self.positions - 1, 3)
        counted = replace(
            self, positions=np.where(self.in_dotted_beat, dotted + 1, self.positions), in_dotted_beat=None
        )
        return counted.select(~self.in_dotted_beat | (rest == 0))


@dataclass(frozen=True, eq=False)
class Score:
    """Notes with what their notation says about them.

    Attributes:
        metre: the prevailing signature. If there is none, ``problem`` says why.
        beats: at the lower number of each bar's signature (quavers in 7/8), through any change of metre.
        pickup: such beats before the first bar line.
        sections: each signature with the second from which it holds. None stands for free metre.
        beats_until: the second at which the notes leave the grid for good, and ``beats`` stop.
        warnings: what was wrong with the file, and what was left out of it.
        grace_notes, cue_notes: how many of each were left out. They are counted in ``warnings`` too.
    """

    notes: Notes
    metre: Metre | None = None
    problem: str = ""
    beats: Beats | None = None
    pickup: float | None = None
    sections: tuple[tuple[float, Metre | None], ...] = ()
    beats_until: float = np.inf
    warnings: tuple[str, ...] = ()
    grace_notes: int = 0
    cue_notes: int = 0

    @property
    def faults(self) -> tuple[str, ...]:
        """The warnings other than those about grace notes and cue notes, which a correct score may have."""
        unplayed = (GRACE_NOTES_WARNING.format(self.grace_notes), CUE_NOTES_WARNING.format(self.cue_notes))
        return tuple(warning for warning in self.warnings if warning not in unplayed)
