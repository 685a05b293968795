"""The plan of a piece, bar by bar: verses and choruses, phrases and chords."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

from metrebench.synthesis.randomness import Chance
from metrebench.synthesis.rhythm import MetricalGrid

VERSE, CHORUS, BRIDGE = SECTIONS = range(3)
FORMS = ((0, 1), (0, 1, 0, 1, 2, 1), (0, 0, 1), (0, 0, 1, 0), (1, 0, 0, 1, 2), (0, 2, 1))

# The scale degrees that may follow the chord on each degree.
NEXT_CHORD = ((3, 4, 5, 1, 3, 6), (4, 4, 3, 6), (5, 3), (4, 0, 1, 4), (0, 0, 5, 3), (3, 1, 4, 2), (0, 2, 5))

Changes = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Bar:
    """``start`` is in beats, and ``index`` counts bars within a phrase of ``phrase`` bars.

    ``chords`` holds (beat in the bar, scale degree). ``opens`` and ``closes`` mark a section's ends.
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
        return self.index == self.phrase - 1

    @property
    def lift(self) -> int:
        """The velocity that the section adds."""
        return (-3, 6, 0)[self.section]

    def chord(self, position: float) -> int:
        return next(degree for beat, degree in reversed(self.chords) if beat <= position)


def plan(chance: Chance, grid: MetricalGrid) -> Iterator[Bar]:
    """Bars without end. Phrases and sections take fewer bars when bars are long."""
    seconds = grid.beats * 60 / grid.tempo
    lengths = (2, 2, 2, 3) if seconds > 3.2 else (4, 4, 4, 8, 8, 6) if seconds < 1 else (4,) * 9 + (3, 5, 6)
    progressions = [_progression(chance, grid, chance.pick(lengths), seconds) for _ in SECTIONS]
    start = 0
    for section in cycle(chance.pick(FORMS)):
        chords = progressions[section]
        phrase = len(chords)
        count = phrase * (2 if phrase * seconds < 7.5 else 1)
        for number in range(count):
            index = number % phrase
            yield Bar(start, section, index, phrase, chords[index], number == 0, number == count - 1)
            start += grid.beats


def _progression(chance: Chance, grid: MetricalGrid, bars: int, seconds: float) -> list[Changes]:
    """A phrase's chords. They may last two bars, change inside the bar, or hardly move at all."""
    on_odd_bar, on_even_bar, inside = chance.pick(
        ((1, 1, 0), (1, 1, 0.25), (0.7, 0.9, 0.2), (0, 1, 0), (0.1, 0.3, 0), (1, 1, 0.9))
    )
    inside *= 0.3 if seconds < 1.3 else 1
    degree = chance.pick((0, 0, 0, 3, 5))
    progression = []
    for bar in range(bars):
        if bar and chance.happens(on_odd_bar if bar % 2 else on_even_bar):
            degree = chance.pick(NEXT_CHORD[degree])
        changes = [(0, degree)]
        for beat in grid.starts[1:] or (grid.beats - 1,):
            if chance.happens(inside / max(1, len(grid.starts) / 2)):
                degree = chance.pick(NEXT_CHORD[degree])
                changes.append((beat, degree))
        progression.append(tuple(changes))
    return progression
