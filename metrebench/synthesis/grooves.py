"""Perfectly quantised backbeat drum grooves, as a drum machine would loop them."""

from __future__ import annotations

import numpy as np

from metrebench.errors import InputError
from metrebench.io.values import Beats
from metrebench.synthesis.composer import ComposedSection, Piece
from metrebench.synthesis.general_midi import (
    CLAP,
    ELECTRIC_SNARE,
    HAT,
    KICK,
    OPEN_HAT,
    PEDAL_HAT,
    RIDE,
    STICK,
)
from metrebench.synthesis.performance import collect, rounded
from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import GROUPINGS, MetricalGrid

TICKS = 12  # to a beat
START = 0.25  # seconds of silence before the first beat
# For each subdivision, the ticks of a beat on which the cymbal may keep time.
TIMEKEEPING = {2: ((0, 6), (0, 6), (0, 3, 6, 9)), 3: ((0, 4, 8), (0, 4, 8), (0, 8))}


def compose_groove(seed: int, beats_per_bar: int, subdivision: int) -> Piece:
    """A loop of one or two bars at 75 to 149 beats a minute, straight (2) or in triplets (3)."""
    if beats_per_bar not in GROUPINGS or subdivision not in TIMEKEEPING:
        raise InputError(
            f"no groove has {beats_per_bar} beats split in {subdivision}; use 2 to 13 beats, split in 2 or 3"
        )
    rng = RandomStream(seed, 0)
    tempo = rng.integer(75, 149) if rng.happens(0.5) else rng.integer(750, 1490) / 10
    end = rounded(rng.between(28, 36))
    grid = MetricalGrid(rng.pick(GROUPINGS[beats_per_bar]), tempo, busy=False)
    loop = _loop(rng, grid, subdivision)
    period = 60 / tempo
    beats = range(int((end - START) / period) + 1)
    rows = [
        (START + (beat + tick / TICKS) * period, 0.1, key, velocity, 0, True)
        for beat in beats
        for tick, key, velocity in loop[beat % len(loop)]
    ]
    annotation = Beats(
        np.array([rounded(START + beat * period) for beat in beats]), np.array(beats) % beats_per_bar + 1
    )
    section = ComposedSection(START, beats_per_bar, float(tempo))
    return Piece(
        collect(rows, end), annotation, grid.grouping, 0, "groove", section.tempo, end, True, (section,)
    )


def _loop(rng: RandomStream, grid: MetricalGrid, subdivision: int) -> list[list[tuple[int, int, int]]]:
    """The (tick, key, velocity) strokes in each beat of the loop."""
    ticks, backbeats = rng.pick(TIMEKEEPING[subdivision]), grid.backbeats(rng)
    cymbal, snare = (
        rng.pick((HAT, HAT, RIDE, PEDAL_HAT)),
        rng.pick((ELECTRIC_SNARE, ELECTRIC_SNARE, ELECTRIC_SNARE, CLAP, STICK)),
    )
    kicks, ghosts = rng.between(0.1, 0.45), rng.pick((0, 0, 0.2))
    loop = []
    for beat in list(range(grid.beats)) * rng.pick((1, 2)):
        strokes = [(tick, cymbal, 76 if tick else 88) for tick in ticks]
        if beat in backbeats:
            strokes.append((0, snare, 112))
        elif beat == 0 or rng.happens(0.8 if beat in grid.starts else 0.3):
            strokes.append((0, KICK, 108 if beat else 118))
        if rng.happens(kicks):
            strokes.append((rng.pick(ticks[1:]), KICK, 100))
        elif rng.happens(ghosts):
            strokes.append((rng.pick(ticks[1:]), snare, 60))
        loop.append(strokes)
    if cymbal != RIDE and rng.happens(0.4):
        loop[-1][len(ticks) - 1] = (ticks[-1], OPEN_HAT, 92)
    return loop
