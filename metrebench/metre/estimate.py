"""A detector's `Estimate`, with its `Section`s and `Panel`s of evidence, and a user's `Hints`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from metrebench.metre.signature import DENOMINATORS, TimeSignature, grouping_text

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Panel:
    """One picture of a detector's evidence, as plain data.

    A ``curve`` or ``bars`` panel draws ``values`` against ``x`` (a curve may have one row per line);
    an ``image`` draws the rows of ``values`` upwards against ``y``. ``marks`` are positions on the
    x axis to point out, and ``value_label`` names an image's colour scale.
    """

    kind: Literal["curve", "bars", "image"]
    title: str
    values: Array
    x: Array
    x_label: str
    y_label: str
    y: Array | None = None
    value_label: str = ""
    marks: Sequence[float] = ()


@dataclass(frozen=True)
class Section:
    """A run of bars in one metre and at one tempo, from ``start`` to ``end`` seconds.

    A section may be a single odd bar, and starts with any pickup. ``start_tempo`` and ``end_tempo`` are the
    tempi at its two ends, which differ from ``tempo`` only if it speeds up or slows down throughout. The
    other fields are as in `Estimate`.
    """

    start: float
    end: float
    beats_per_bar: int
    tempo: float | None = None
    signature: str | None = None
    subdivision: int | None = None
    grouping: tuple[int, ...] | None = None
    confidence: float | None = None
    signature_confidence: float | None = None
    downbeat_confidence: float | None = None
    steady: bool | None = None
    start_tempo: float | None = None
    end_tempo: float | None = None

    @property
    def time_signature(self) -> TimeSignature:
        """The signature with its grouping, or the count in crotchets if there is none that fits the count."""
        if (written := TimeSignature.find(self.signature)) and written.denominator in DENOMINATORS:
            if self.grouping and sum(self.grouping) == written.numerator:
                written = replace(written, grouping=self.grouping)
            if written.lengths(self.beats_per_bar):
                return written
        return TimeSignature(self.beats_per_bar, 4)

    @property
    def beat_lengths(self) -> tuple[int, ...]:
        """How many of the signature's lower notes each of its beats lasts: ``(3, 3)`` in 6/8."""
        return self.time_signature.lengths(self.beats_per_bar)

    @property
    def title(self) -> str:
        """Such as ``7/8 (2+2+3), 168 bpm``."""
        groups = f" ({grouping_text(self.grouping)})" if self.grouping else ""
        tempo = f", {tempo_text(self.tempo, self.steady)}" if self.tempo else ""
        return f"{self.signature or f'in {self.beats_per_bar}'}{groups}{tempo}"


@dataclass(frozen=True)
class Hints:
    """What a user knows of a piece. A detector that can use it has a method ``guided(music, hints)``.

    Attributes:
        bpm: the lowest and highest tempo of the counted beat. They are equal if one tempo was given.
        signatures: those to choose from, such as ``((7, 8), (4, 4))``.
        downbeat: seconds at which some bar begins, counted as the detector counts its beats.
            It is the first of ``downbeats`` if several are known.
        downbeats: every time at which a bar is known to begin, in rising order.
        grouping: how the bar of the one signature divides, in its lower number's notes, as in ``(3, 3, 3)``.
    """

    bpm: tuple[float, float] | None = None
    signatures: tuple[tuple[int, int], ...] = ()
    downbeat: float | None = None
    downbeats: tuple[float, ...] = ()
    grouping: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.downbeat is None and self.downbeats:
            object.__setattr__(self, "downbeat", min(self.downbeats))

    @property
    def anchors(self) -> tuple[float, ...]:
        """All the known downbeats in rising order, whichever field gave them."""
        return () if self.downbeat is None else tuple(sorted({self.downbeat, *self.downbeats}))

    @property
    def time_signatures(self) -> list[TimeSignature]:
        """The signatures, with any grouping."""
        return [TimeSignature(upper, lower, self.grouping) for upper, lower in self.signatures]

    def shifted(self, seconds: float) -> Hints:
        """The same hints, with every downbeat later by ``seconds``."""
        return replace(self, downbeat=None, downbeats=tuple(time + seconds for time in self.anchors))

    def __bool__(self) -> bool:
        return self.bpm is not None or bool(self.signatures) or self.downbeat is not None


@dataclass(frozen=True)
class Estimate:
    """A detector's answer. Only ``beats_per_bar`` is required.

    Compound time counts the beat that people tap: 6/8 has 2 beats per bar and a ``subdivision`` of 3.

    Attributes:
        tempo: beats per minute, of the beat that ``beats_per_bar`` counts.
        signature: as written, such as ``"7/8"``.
        subdivision: 2 for straight beats, 3 for triplets.
        pickup: beats before the first bar line.
        grouping: how the beats of a bar fall into groups, such as ``(2, 2, 3)``.
        confidence: the probability, 0 to 1, that the answer's family is right.
        runner_up: the next likeliest count.
        beats, downbeats: seconds from the start of the audio that the detector was given.
        evidence: called only when a plot is wanted, so it may be costly.
        signature_confidence: the probability that the signature's class is right.
        runner_up_signature: a signature of the next likeliest class.
        sections: where the metre or the tempo changes. The other fields describe the prevailing one.
        disagreement: a sentence, if the music plainly disagrees with the hints that were given.
        downbeat_confidence: the probability that the bar lines are right.
        steady: whether one exact tempo holds, as in music that was made to a click.
    """

    beats_per_bar: int
    tempo: float | None = None
    signature: str | None = None
    subdivision: int | None = None
    pickup: float | None = None
    grouping: tuple[int, ...] | None = None
    confidence: float | None = None
    runner_up: int | None = None
    beats: Array | None = field(default=None, repr=False, compare=False)
    downbeats: Array | None = field(default=None, repr=False, compare=False)
    evidence: Callable[[], Sequence[Panel]] | None = field(default=None, repr=False, compare=False)
    signature_confidence: float | None = None
    runner_up_signature: str | None = None
    sections: tuple[Section, ...] | None = field(default=None, repr=False, compare=False)
    disagreement: str | None = None
    downbeat_confidence: float | None = None
    steady: bool | None = None

    def shifted(self, seconds: float) -> Estimate:
        """The same estimate, with every time later by ``seconds`` and none before zero."""

        def later(times: Any) -> Any:
            return None if times is None else np.maximum(times + seconds, 0.0)

        sections = self.sections and tuple(
            replace(each, start=float(later(each.start)), end=float(later(each.end)))
            for each in self.sections
        )
        return replace(self, beats=later(self.beats), downbeats=later(self.downbeats), sections=sections)


_SHARED_FIELDS = [each.name for each in fields(Section) if each.name in Estimate.__dataclass_fields__]


def shared_fields(source: Estimate | Section) -> dict[str, Any]:
    """The fields that a section and an estimate have in common, for making one from the other."""
    return {name: getattr(source, name) for name in _SHARED_FIELDS}


def tempo_text(tempo: float, steady: bool | None) -> str:
    """Such as ``128 bpm``. Only a steady tempo is known well enough for decimals, as in ``127.63 bpm``."""
    return f"{round(tempo, 3 if steady else 0):g} bpm"


def score_panel(scores: Mapping[int, float], chosen: int, y_label: str) -> Panel:
    """The bar chart of candidate scores with which most detectors' evidence ends."""
    values, counts = np.array(list(scores.values())), np.array(list(scores))
    return Panel("bars", "Candidate scores", values, counts, "Beats per bar", y_label, marks=(chosen,))
