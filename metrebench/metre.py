"""The types that every layer shares: a true `Metre`, a detector's `Estimate`, and a user's `Hints`.

It also defines the two ways in which metres are compared, by `family` and by `signature_class`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from metrebench.errors import unknown

Array = NDArray[Any]

SCHEMES = ("family", "signature", "exact", "duple_triple")


@dataclass(frozen=True)
class Metre:
    """The ground truth of a track.

    Beats per bar, their subdivision and the written signature are separate facts: 6/8 tapped at the
    dotted crotchet is ``Metre(2, subdivision=3, signature=(6, 8))``, and an additive 9/8 is
    ``Metre(9, signature=(9, 8), grouping=(2, 2, 2, 3))``.
    """

    beats_per_bar: int
    subdivision: int | None = None
    signature: tuple[int, int] | None = None
    grouping: tuple[int, ...] | None = None

    @property
    def count(self) -> int:
        """The number that is scored: the written numerator, or else the beats per bar."""
        return self.signature[0] if self.signature else self.beats_per_bar

    @property
    def compound(self) -> bool:
        """Whether the bar is written in dotted beats. A nine is compound only if known to be 3+3+3."""
        return self.signature is not None and (
            self.count in (6, 12, 24) or (self.count > 3 and self.subdivision == 3)
        )

    def __str__(self) -> str:
        return "{}/{}".format(*self.signature) if self.signature else str(self.beats_per_bar)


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

    The other fields are as in `Estimate`. A section may be a single odd bar, and starts with any pickup.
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


def family(count: int) -> int:
    """A count of beats without its factors of two.

    2, 4 and 8 give 4; 3, 6 and 12 give 3; 10 gives 5; and 9 stays 9.
    """
    odd = count // (count & -count)
    return 4 if odd == 1 else odd


def signature_class(upper: int, lower: int) -> str | None:
    """What a listener can hear of a signature: duple, triple, compound, or the odd number, such as "7".

    6/4 has no class, for it is written for both two threes and three twos.
    """
    kind = family(upper)
    if kind != 3:
        return "duple" if kind == 4 else str(kind)
    return "triple" if upper == 3 else "compound" if lower >= 8 else None


def fold(count: int, scheme: str = "family") -> int | None:
    """The class of a count under a scoring scheme, or None if the scheme has no class for it.

    Example::

        fold(6, "family"), fold(6, "exact"), fold(7, "duple_triple")  # 3, 6, None
    """
    if scheme == "exact":
        return count
    if scheme == "family":
        return family(count)
    if scheme == "duple_triple":
        return {4: 2, 3: 3, 9: 3}.get(family(count))
    raise unknown("scoring scheme", scheme, SCHEMES)


def score_panel(scores: Mapping[int, float], chosen: int, y_label: str) -> Panel:
    """The bar chart of candidate scores with which most detectors' evidence ends."""
    values, counts = np.array(list(scores.values())), np.array(list(scores))
    return Panel("bars", "Candidate scores", values, counts, "Beats per bar", y_label, marks=(chosen,))
