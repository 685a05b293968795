"""The metrical grid of a bar, and rhythms drawn on it. Positions and lengths are in beats."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from metrebench.synthesis.randomness import RandomStream

# Threes alone (3+3, 3+3+3) are compound time, which has a grid of its own.
GROUPINGS = {
    2: ((2,),),
    3: ((3,),),
    4: ((2, 2),),
    5: ((3, 2), (2, 3)),
    6: ((4, 2), (2, 4), (2, 2, 2)),
    7: ((2, 2, 3), (2, 2, 3), (3, 2, 2), (4, 3), (3, 4), (2, 3, 2)),
    8: ((3, 3, 2), (3, 2, 3), (2, 3, 3)),
    9: ((2, 2, 2, 3), (2, 2, 2, 3), (2, 3, 2, 2), (3, 2, 2, 2), (2, 2, 3, 2), (4, 2, 3)),
    10: ((3, 2, 2, 3), (3, 3, 2, 2), (2, 2, 3, 3)),
    11: ((2, 2, 3, 2, 2), (2, 2, 3, 2, 2), (2, 2, 2, 2, 3), (3, 2, 2, 2, 2), (3, 3, 3, 2), (4, 4, 3)),
    12: ((3, 2, 2, 3, 2), (3, 3, 2, 2, 2), (2, 2, 3, 2, 3)),
    13: ((2, 2, 2, 2, 2, 3), (2, 2, 2, 3, 2, 2), (3, 2, 3, 2, 3), (4, 4, 2, 3)),
    14: ((3, 2, 2, 3, 2, 2), (3, 4, 3, 4), (2, 3, 2, 2, 2, 3)),
    15: ((2, 2, 2, 2, 3, 2, 2), (3, 2, 3, 2, 2, 3), (4, 4, 4, 3), (2, 2, 2, 2, 2, 2, 3)),
}

BAR, GROUP, BEAT, HALF, QUARTER = range(5)  # metrical levels, strongest first
FAST = 180  # beats a minute from which the beat is felt as a quaver
SLOW = 118  # beats a minute below which it may be split in four


class GridPoint(NamedTuple):
    """A place in the bar, with its metrical level. An anticipated one is played ``early`` beats before it."""

    position: float
    level: int
    early: float = 0.0


class NoteEvent(NamedTuple):
    """A note, timed in beats from the first bar line."""

    beat: float
    length: float
    pitch: int
    velocity: float


class MetricalGrid:
    """The places in a bar where notes can fall at a given tempo.

    ``pulse`` is the running note value that hi-hats and arpeggios keep: half a beat, or a whole fast one.
    """

    per_tap = 1  # of the grid's beats in one that people tap
    swings = True

    def __init__(self, grouping: tuple[int, ...], tempo: float, busy: bool) -> None:
        self.grouping, self.tempo = grouping, tempo
        self.beats = sum(grouping)
        self.starts = (0, *accumulate(grouping[:-1]))
        self.fast = tempo >= FAST
        self.pulse = 1.0 if self.fast else 0.5
        self.step = 0.25 if busy and tempo < SLOW else 0.5
        places = [index * self.step for index in range(round(self.beats / self.step))]
        self.hits = [GridPoint(place, self._level(place)) for place in places]

    def _level(self, position: float) -> int:
        if position in self.starts:
            return GROUP if position else BAR
        return BEAT if position % 1 == 0 else HALF if position % 0.5 == 0 else QUARTER

    def every(self, length: float) -> list[GridPoint]:
        return [hit for hit in self.hits if hit.position % length == 0]

    def at(self, *levels: int) -> list[GridPoint]:
        return [hit for hit in self.hits if hit.level in levels]

    def draw(self, rng: RandomStream, density: Sequence[float], syncopation: float = 0.0) -> list[GridPoint]:
        """A bar of rhythm, with one probability for each level. Fast beats are seldom split."""
        hits = [hit for hit in self.hits if rng.happens(density[hit.level] * self._thinning(hit))]
        return [self._anticipate(rng, hit, syncopation) for hit in hits or self.hits[:1]]

    def _thinning(self, hit: GridPoint) -> float:
        shares = (1, 1, 0.85, 0.12, 0) if self.fast else (1, 1, 1, 1 if self.tempo < 145 else 0.7, 1)
        return shares[hit.level]

    def ride(self) -> list[GridPoint]:
        """The jazz cymbal's pattern: every beat, with a skip after the weak ones."""
        return sorted(self.every(1) + [hit for hit in self.at(HALF) if hit.position - 0.5 not in self.starts])

    def _anticipate(self, rng: RandomStream, hit: GridPoint, probability: float) -> GridPoint:
        if hit.level > (GROUP if self.fast else BEAT):
            return hit
        if not rng.happens(probability * (0.6 if hit.level == BAR else 1)):
            return hit
        return hit._replace(early=self.pulse if self.fast else rng.pick((self.step, 0.5)))

    def vary(self, rng: RandomStream, hits: list[GridPoint], probability: float) -> list[GridPoint]:
        """The same rhythm or, with this probability, one with a note more or less."""
        if not rng.happens(probability):
            return hits
        changed = rng.pick(self.every(1.0 if self.fast else self.step))
        rest = [hit for hit in hits if hit.position != changed.position]
        return sorted([*hits, changed]) if len(rest) == len(hits) else rest or hits

    def backbeats(self, rng: RandomStream) -> list[float]:
        """Where a snare answers the kick: inside each group or, in half time, on alternate groups."""
        if len(self.grouping) > 1 and rng.happens(0.75 if self.fast else 0.15):
            return list(self.starts[1::2])
        inside = {2: (1,), 3: rng.pick(((1,), (2,), (2,), (1, 2))), 4: rng.pick(((1, 3), (2,)))}
        groups = zip(self.starts, self.grouping, strict=True)
        return [start + offset for start, size in groups for offset in inside[size]]


class CompoundGrid(MetricalGrid):
    """A bar of 6/8, 9/8 or 12/8. Its own beats are the quavers, and ``tempo`` counts dotted crotchets."""

    per_tap = 3
    swings = False

    def __init__(self, beats: int, tempo: float) -> None:
        super().__init__((3,) * beats, 3 * tempo, busy=False)
        self.fast, self.pulse = True, 1.0

    def _thinning(self, hit: GridPoint) -> float:
        """The lilt is long and short: a beat's third quaver is struck more often than its second."""
        if hit.level == HALF:
            return 0.35 if self.tempo < FAST else 0.1 if self.tempo < 1.4 * FAST else 0
        return 0.55 if hit.position % 3 == 1 else 1

    def ride(self) -> list[GridPoint]:
        return [hit for hit in self.every(1) if hit.position % 3 == 0 or hit.position % 6 == 5]

    def backbeats(self, rng: RandomStream) -> list[float]:
        return list(rng.pick(((3,), (6,), (3, 6))) if self.beats == 9 else self.starts[1::2])


def join(
    strokes: Iterable[tuple[float, Sequence[int], float]], legato: float, longest: float
) -> list[NoteEvent]:
    """One player's ``(beat, pitches, velocity)`` strokes as notes, each lasting until the next.

    Of two strokes at one moment the later in the list wins, so an anticipation replaces what it lands
    on. A stroke with no pitches is a rest.
    """
    played = {beat: (pitches, velocity) for beat, pitches, velocity in strokes}
    beats = sorted(played)
    events = []
    for index, beat in enumerate(beats):
        gap = beats[index + 1] - beat if index + 1 < len(beats) else longest
        pitches, velocity = played[beat]
        events += [NoteEvent(beat, min(gap, longest) * legato, pitch, velocity) for pitch in pitches]
    return events
