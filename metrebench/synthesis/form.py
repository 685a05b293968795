"""The plan of a piece, bar by bar: verses and choruses, phrases and chords."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import MetricalGrid

VERSE, CHORUS, BRIDGE = SECTIONS = range(3)
FORMS = ((0, 1), (0, 1, 0, 1, 2, 1), (0, 0, 1), (0, 0, 1, 0), (1, 0, 0, 1, 2), (0, 2, 1))

# The scale degrees that may follow the chord on each degree.
NEXT_CHORD = ((3, 4, 5, 1, 3, 6), (4, 4, 3, 6), (5, 3), (4, 0, 1, 4), (0, 0, 5, 3), (3, 1, 4, 2), (0, 2, 5))

Changes = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class PlannedBar:
    """One bar of the plan.

    Attributes:
        start: in beats from the first bar line.
        section: `VERSE`, `CHORUS` or `BRIDGE`.
        index, phrase: the bar's place in its phrase, from 0, and the number of bars in that phrase.
        chords: the beat in the bar and the scale degree of each chord.
        opens, closes: whether this is the first or the last bar of its section.
    """

    start: int
    section: int
    index: int
    phrase: int
    chords: Changes
    opens: bool
    closes: bool

    @property
    def cadence(self) -> bool:
        """Whether the bar ends its phrase."""
        return self.index == self.phrase - 1

    @property
    def added_velocity(self) -> int:
        """The velocity that the section adds."""
        return (-3, 6, 0)[self.section]

    def chord(self, position: float) -> int:
        """The scale degree of the chord that sounds ``position`` beats into the bar."""
        return next(degree for beat, degree in reversed(self.chords) if beat <= position)


def plan(rng: RandomStream, grid: MetricalGrid) -> Iterator[PlannedBar]:
    """An endless sequence of bars with their chords. If bars are long, a phrase has fewer of them."""
    seconds = grid.beats * 60 / grid.tempo
    lengths = (2, 2, 2, 3) if seconds > 3.2 else (4, 4, 4, 8, 8, 6) if seconds < 1 else (4,) * 9 + (3, 5, 6)
    progressions = [_progression(rng, grid, rng.pick(lengths), seconds) for _ in SECTIONS]
    start = 0
    for section in cycle(rng.pick(FORMS)):
        chords = progressions[section]
        phrase = len(chords)
        count = phrase * (2 if phrase * seconds < 7.5 else 1)
        for number in range(count):
            index = number % phrase
            yield PlannedBar(start, section, index, phrase, chords[index], number == 0, number == count - 1)
            start += grid.beats


def _progression(rng: RandomStream, grid: MetricalGrid, bars: int, seconds: float) -> list[Changes]:
    """A phrase's chords. They may last two bars, change inside the bar, or hardly move at all."""
    on_odd_bar, on_even_bar, inside = rng.pick(
        ((1, 1, 0), (1, 1, 0.25), (0.7, 0.9, 0.2), (0, 1, 0), (0.1, 0.3, 0), (1, 1, 0.9))
    )
    inside *= 0.3 if seconds < 1.3 else 1
    degree = rng.pick((0, 0, 0, 3, 5))
    progression = []
    for bar in range(bars):
        if bar and rng.happens(on_odd_bar if bar % 2 else on_even_bar):
            degree = rng.pick(NEXT_CHORD[degree])
        changes = [(0, degree)]
        for beat in grid.starts[1:] or (grid.beats - 1,):
            if rng.happens(inside / max(1, len(grid.starts) / 2)):
                degree = rng.pick(NEXT_CHORD[degree])
                changes.append((beat, degree))
        progression.append(tuple(changes))
    return progression
