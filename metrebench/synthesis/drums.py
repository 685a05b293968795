"""The composer's drum part: a pattern for each section, with small variations, fills and crashes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from metrebench.synthesis.form import CHORUS, SECTIONS, PlannedBar
from metrebench.synthesis.general_midi import (
    CLAP,
    CRASH,
    ELECTRIC_SNARE,
    FLOOR_TOM,
    HAT,
    HIGH_CONGA,
    HIGH_TOM,
    KICK,
    LOW_CONGA,
    LOW_TOM,
    MID_TOM,
    OPEN_HAT,
    PEDAL_HAT,
    RIDE,
    RIDE_BELL,
    STICK,
    TAMBOURINE,
)
from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import BAR, BEAT, GROUP, HALF, GridPoint, MetricalGrid, NoteEvent
from metrebench.synthesis.styles import Band

# The drums down which a fill runs.
TOMS = (ELECTRIC_SNARE, HIGH_TOM, MID_TOM, LOW_TOM, FLOOR_TOM)
HANDS = (HIGH_CONGA, HIGH_CONGA, LOW_CONGA)


class DrumPart(NamedTuple):
    """One drum's part: bars played in turn, and the probability that a bar is varied."""

    key: int
    velocity: float
    bars: Sequence[list[GridPoint]]
    variation: float = 0.0


def drums(rng: RandomStream, band: Band, grid: MetricalGrid, bars: Sequence[PlannedBar]) -> list[NoteEvent]:
    """The drum strokes for ``bars``, in the style of the band's kit."""
    kit = band.style.kit
    backbeats = grid.backbeats(rng)
    grooves = [_groove(rng, band, grid, backbeats, section == CHORUS) for section in SECTIONS]
    level, fills = rng.between(0.85, 1.1), rng.between(0.3, 0.9)
    by_hand = kit in ("hand", "latin")
    events = []
    for bar in bars:
        fill_from: float = grid.beats
        if rng.happens(fills if bar.closes else fills / 3 if bar.cadence else 0.02):
            fill_from -= min(grid.beats, rng.pick((2, 3, 4) if grid.fast else (1, 1, 2, 3)))
        strokes = _fill(rng, grid, fill_from, HANDS if by_hand else TOMS)
        for voice in grooves[bar.section]:
            for hit in grid.vary(rng, voice.bars[bar.index % len(voice.bars)], voice.variation):
                if hit.position < fill_from:
                    velocity = voice.velocity + band.accent * (BEAT - hit.level)
                    strokes.append((hit.position - hit.early, voice.key, velocity))
        if bar.opens and not by_hand and rng.happens(0.6):
            strokes.append((0, CRASH, 95))
        played = {(position, key): velocity for position, key, velocity in strokes}
        for (position, key), velocity in played.items():
            events.append(NoteEvent(bar.start + position, 0.25, key, (velocity + bar.added_velocity) * level))
    return events


def _fill(
    rng: RandomStream, grid: MetricalGrid, start: float, keys: Sequence[int]
) -> list[tuple[float, int, float]]:
    """A run down the drums from ``start`` to the bar line, growing louder."""
    strokes = []
    for hit in grid.hits:
        if hit.position >= start and rng.happens(0.4 if grid.fast and hit.level == HALF else 0.85):
            progress = (hit.position - start) / (grid.beats - start)
            strokes.append((hit.position, keys[int(progress * len(keys))], 76 + 22 * progress))
    return strokes


def _groove(
    rng: RandomStream, band: Band, grid: MetricalGrid, backbeats: list[float], chorus: bool
) -> list[DrumPart]:
    def drawn(*density: float, avoid: Iterable[float] = ()) -> list[list[GridPoint]]:
        bars = [grid.draw(rng, density, band.style.syncopation / 2) for _ in range(rng.pick((1, 2)))]
        return [[hit for hit in bar if hit.position - hit.early not in avoid] for bar in bars]

    back = [[hit for hit in grid.hits if hit.position in backbeats]]
    running = [grid.every(rng.pick((grid.pulse, grid.pulse, 1.0)))]
    finest = [grid.every(1.0 if grid.fast else grid.step)]
    offbeats = [grid.at(BEAT if grid.fast else HALF)]
    cymbal = rng.pick((RIDE, OPEN_HAT, HAT)) if chorus else HAT
    match band.style.kit:
        case "backbeat":
            kicks = drawn(1, 0.8, 0.15, 0.22, 0.04, avoid=backbeats)
            return [
                DrumPart(KICK, 108, kicks, 0.25),
                DrumPart(ELECTRIC_SNARE, 104, back, 0.05),
                DrumPart(cymbal, 70, running),
            ]
        case "funk":
            return [
                DrumPart(KICK, 106, drawn(0.95, 0.5, 0.2, 0.35, 0.2, avoid=backbeats), 0.35),
                DrumPart(ELECTRIC_SNARE, 50, drawn(0, 0.1, 0.2, 0.25, 0.3), 0.6),
                DrumPart(ELECTRIC_SNARE, 104, back),
                DrumPart(HAT, 68, finest, 0.3),
                DrumPart(OPEN_HAT, 72, drawn(0, 0, 0.05, 0.15, 0), 0.1),
            ]
        case "ride":
            return [
                DrumPart(RIDE, 84, [grid.ride()], 0.4),
                DrumPart(PEDAL_HAT, 70, [grid.at(BEAT)]),
                DrumPart(ELECTRIC_SNARE, 58, drawn(0.05, 0.1, 0.1, 0.25, 0), 0.9),
                DrumPart(KICK, 64, drawn(0.5, 0.2, 0.05, 0.1, 0), 0.6),
            ]
        case "soft":
            return [
                DrumPart(KICK, 88, drawn(1, 0.5, 0.05, 0.15, 0, avoid=backbeats), 0.15),
                DrumPart(ELECTRIC_SNARE if chorus else STICK, 80, back),
                DrumPart(RIDE if chorus else HAT, 58, running, 0.1),
            ]
        case "hand":
            lows = drawn(1, 0.55, 0.08, 0.08, 0)
            taken = [hit.position for bar in lows for hit in bar]
            return [
                DrumPart(rng.pick((LOW_CONGA, FLOOR_TOM)), 100, lows, 0.15),
                DrumPart(HIGH_CONGA, 88, drawn(0, 1, 0.8, 0.45, 0.2, avoid=taken), 0.5),
                DrumPart(TAMBOURINE, 62, running if chorus else [grid.at(BAR, GROUP)], 0.2),
            ]
        case "march":
            return [
                DrumPart(KICK, 92, [grid.at(BAR, GROUP)]),
                DrumPart(ELECTRIC_SNARE, 70, drawn(0, 0.1, 1, 0.25, 0.1), 0.3),
            ]
        case "latin":
            return [
                DrumPart(KICK, 86, drawn(0.8, 0.8, 0.05, 0.25, 0), 0.1),
                DrumPart(RIDE_BELL if chorus else STICK, 80, drawn(0.5, 0.3, 0.4, 0.4, 0.2)),
                DrumPart(HIGH_CONGA, 78, drawn(0.1, 0.2, 0.6, 0.35, 0.2), 0.5),
                DrumPart(LOW_CONGA, 80, drawn(0.1, 0.1, 0.2, 0.3, 0.05), 0.3),
                DrumPart(HAT, 56, finest),
            ]
        case "one drop":  # the first beat is left empty
            return [
                DrumPart(KICK, 104, back),
                DrumPart(STICK, 96, back, 0.35),
                DrumPart(HAT, 68, running, 0.4),
            ]
        case _:  # a drum machine
            floor = [grid.at(BAR, GROUP) if grid.fast else grid.every(1)]
            return [
                DrumPart(KICK, 112, floor if rng.happens(0.7) else drawn(1, 0.6, 0.2, 0.3, 0.1)),
                DrumPart(CLAP, 92, back),
                DrumPart(OPEN_HAT if chorus else HAT, 74, offbeats),
                DrumPart(PEDAL_HAT, 58, drawn(0.3, 0.3, 0.4, 0.3, 0.6)),
            ]
