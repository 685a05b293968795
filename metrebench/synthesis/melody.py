"""The composer's melody: motifs that are repeated, varied and fitted to the chords."""

from __future__ import annotations

from collections.abc import Sequence

from metrebench.synthesis.form import SECTIONS, PlannedBar
from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import BEAT, GROUP, GridPoint, MetricalGrid, NoteEvent, join
from metrebench.synthesis.styles import Band

# The probability of a note at each metrical level, from sustained singing to running passages.
DENSITIES = (
    (0.9, 0.7, 0.4, 0.1, 0.0),
    (0.9, 0.85, 0.7, 0.3, 0.05),
    (0.6, 0.7, 0.65, 0.5, 0.12),
    (0.95, 0.95, 0.8, 0.55, 0.15),
    (1.0, 1.0, 0.95, 0.85, 0.4),
)
STEPS = (-1, -1, -1, 1, 1, 1, 0, 0, -2, 2, -3, 3, 4)
# Which of a section's three motifs each bar of a phrase takes.
SCHEMES = ((0, 1, 0, 2), (0, 1, 0, 1), (0, 0, 1, 2), (0, 1, 2, 1), (0, 0, 0, 1))

Motif = tuple[list[GridPoint], list[int]]


def melody(
    rng: RandomStream,
    band: Band,
    grid: MetricalGrid,
    bars: Sequence[PlannedBar],
    *,
    centre: int = 7,
    level: float = 92,
) -> list[NoteEvent]:
    """A line around the scale degree ``centre``, at about the velocity ``level``."""
    alone = band.chords is None  # then the tune must carry the beat, and cannot be all long notes
    densities = [rng.pick(DENSITIES[3:] if alone else DENSITIES) for _ in SECTIONS]
    motifs = [[_motif(rng, band, grid, density) for _ in range(3)] for density in densities]
    schemes = [rng.pick(SCHEMES) for _ in SECTIONS]
    homes = [centre + rng.integer(-2, 1) + 2 * (section == 1) for section in SECTIONS]
    legato, breath = rng.between(0.75, 1), rng.between(0.4, 1)
    strokes: list[tuple[float, Sequence[int], float]] = []
    degree = centre
    for bar in bars:
        home = homes[bar.section]
        hits, steps = motifs[bar.section][schemes[bar.section][bar.index % 4]]
        if rng.happens(band.style.novelty):
            hits, steps = _motif(rng, band, grid, densities[bar.section])
        hits = grid.vary(rng, hits, 0.35)
        if bar.cadence and rng.happens(breath):
            hits = _cadence(rng, grid, hits)
        if bar.index % 2 == 0:
            degree = home
        for number, hit in enumerate(hits):
            step = steps[number % len(steps)]
            degree += -step if abs(degree + step - home) > 5 else step
            if hit.level <= GROUP or number == len(hits) - 1:
                degree = _chord_tone(degree, bar.chord(hit.position))
            velocity = level + bar.added_velocity + band.accent * (BEAT - hit.level) + (degree - home)
            strokes.append((bar.start + hit.position - hit.early, [band.pitch(degree)], velocity))
    return join(strokes, legato, longest=4)


def lead_in(rng: RandomStream, band: Band, beats: int, target: int) -> list[NoteEvent]:
    """A pickup: a note on each of ``beats`` beats, moving by step to the pitch ``target``."""
    degree = min(range(-7, 21), key=lambda candidate: abs(band.pitch(candidate) - target))
    direction = rng.pick((1, 1, -1))
    return [NoteEvent(-back, 0.9, band.pitch(degree - direction * back), 88) for back in range(beats, 0, -1)]


def _motif(rng: RandomStream, band: Band, grid: MetricalGrid, density: Sequence[float]) -> Motif:
    hits = grid.draw(rng, density, band.style.syncopation)
    return hits, [rng.pick(STEPS) for _ in hits]


def _cadence(rng: RandomStream, grid: MetricalGrid, hits: list[GridPoint]) -> list[GridPoint]:
    """End a phrase on a long note, and perhaps lead into the next with an upbeat."""
    stop = rng.pick(grid.starts)
    upbeat = grid.beats - rng.pick((0, 0, 1, grid.pulse))
    last = next(hit for hit in grid.hits if hit.position == stop)
    kept = [hit for hit in hits if hit.position < stop]
    return [*kept, last, *(hit for hit in grid.every(grid.pulse) if hit.position >= upbeat)]


def _chord_tone(degree: int, root: int) -> int:
    return next(near for near in (degree, degree - 1, degree + 1) if (near - root) % 7 in (0, 2, 4))
