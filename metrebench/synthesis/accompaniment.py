"""The composer's bass and chord parts. Each section repeats a figure of one or two bars, with variations."""

from __future__ import annotations

from collections.abc import Sequence

from metrebench.synthesis.form import SECTIONS, PlannedBar
from metrebench.synthesis.melody import melody
from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import BAR, BEAT, GROUP, HALF, GridPoint, MetricalGrid, NoteEvent, join
from metrebench.synthesis.styles import Band

# The probability of a note at each metrical level, for the figures whose rhythm is drawn.
DENSITIES = {
    "locked": (1.0, 0.7, 0.15, 0.2, 0.04),
    "riff": (0.85, 0.6, 0.45, 0.4, 0.2),
    "strum": (1.0, 0.9, 0.85, 0.5, 0.15),
    "stabs": (0.55, 0.4, 0.3, 0.3, 0.12),
}
# The share of its time for which a bass note sounds.
DETACHED = {"oom": 0.7, "offbeat": 0.5, "riff": 0.75, "pulse": 0.8}
ARPEGGIOS = ((0, 1, 2, 3), (0, 2, 1, 2), (0, 1, 2, 1), (0, 2, 3, 2, 1, 2), (3, 2, 1, 0), (0, 1, 2))


def bass(rng: RandomStream, band: Band, grid: MetricalGrid, bars: Sequence[PlannedBar]) -> list[NoteEvent]:
    """The bass line for ``bars``, in one of the style's figures for each section."""
    names = _figure_names(rng, band.style.bass_lines)
    figures = [_figure(rng, band, grid, name) for name in names]
    riffs = [[rng.pick((0, 0, 0, 4, 7, 2, -1, 3)) for _ in range(8)] for _ in SECTIONS]
    level = rng.between(72, 92)
    strokes: list[tuple[float, Sequence[int], float]] = []
    walk = 0
    for bar in bars:
        name = names[bar.section]
        for number, hit in enumerate(_bar_of(rng, grid, bar, name, figures[bar.section])):
            root = (bar.chord(hit.position) + 2) % 7 - 2
            changes = any(beat == hit.position for beat, _ in bar.chords)
            if name == "walking":
                walk = rng.pick((0, 0, 0, 2, 4)) if changes else walk + rng.pick((1, 1, 2, -1, -2))
                above = walk = max(-3, min(7, walk))
            elif name == "oom":
                above = 4 * (bar.index % 2 if len(grid.starts) == 1 else number % 2)
            else:
                above = riffs[bar.section][number % 8] if name == "riff" and not changes else 0
            velocity = level + bar.added_velocity + band.accent * (BEAT - hit.level)
            strokes.append((bar.start + hit.position - hit.early, [band.pitch(root + above) - 24], velocity))
    return join(strokes, DETACHED.get(names[0], 0.95), longest=grid.beats if "held" in names else 3)


def chords(rng: RandomStream, band: Band, grid: MetricalGrid, bars: Sequence[PlannedBar]) -> list[NoteEvent]:
    """The chords for ``bars``, in one of the style's figures for each section."""
    names = _figure_names(rng, band.style.comping)
    if names[0] == "counterpoint":
        return melody(rng, band, grid, bars, centre=0, level=74)
    names = [names[0] if name == "counterpoint" else name for name in names]
    figures = [_figure(rng, band, grid, name) for name in names]
    shapes = [rng.pick(ARPEGGIOS) for _ in SECTIONS]
    lowest, level = rng.integer(50, 58), rng.between(48, 66)
    regroups = rng.happens(0.5)  # whether an arpeggio starts afresh on each group or only on each bar
    strokes: list[tuple[float, Sequence[int], float]] = []
    for bar in bars:
        name, shape, count = names[bar.section], shapes[bar.section], 0
        voicings = {degree: _voicing(band, degree, lowest) for _, degree in bar.chords}
        for hit in _bar_of(rng, grid, bar, name, figures[bar.section]):
            pitches = voicings[bar.chord(hit.position)]
            velocity = level + bar.added_velocity + band.accent * (BEAT - hit.level)
            if name == "drone":
                pitches = [band.tonic - 12, band.tonic - 5]
            elif name == "arpeggio":
                count = 0 if regroups and hit.level == GROUP else count
                pitches = [[*pitches, pitches[0] + 12][shape[count % len(shape)]]]
                velocity, count = velocity + 14, count + 1
            strokes.append((bar.start + hit.position - hit.early, pitches, velocity))
            if name in ("stabs", "skank", "pah"):  # damped, however long the wait for the next
                strokes.append((bar.start + hit.position - hit.early + grid.pulse * 0.7, [], 0))
    return join(strokes, 0.85 if names[0] in ("pulse", "strum") else 1.0, longest=grid.beats)


def _figure_names(rng: RandomStream, options: Sequence[str]) -> list[str]:
    verse = rng.pick(options)
    return [verse, *(rng.pick(options) if rng.happens(0.6) else verse for _ in SECTIONS[1:])]


def _figure(rng: RandomStream, band: Band, grid: MetricalGrid, name: str) -> list[list[GridPoint]]:
    """The bars of a figure, which are played in turn."""
    if name in DENSITIES:
        syncopation = band.style.syncopation
        return [grid.draw(rng, DENSITIES[name], syncopation) for _ in range(rng.pick((1, 1, 2)))]
    if name in ("held", "drone"):
        pushed = [GridPoint(0.0, BAR, grid.pulse if rng.happens(band.style.syncopation) else 0.0)]
        return [grid.at(BAR), pushed]
    if name == "oom":
        return [grid.at(BAR, GROUP)]
    if name == "pah":
        return [grid.at(BEAT)]
    if name in ("skank", "offbeat"):
        return [grid.at(BEAT if grid.tempo > 125 else HALF)]
    if name == "walking":
        return [grid.every(grid.per_tap)]
    slower = 0.25 if name == "arpeggio" and grid.step == 0.25 else 1.0
    return [grid.every(rng.pick((grid.pulse, grid.pulse, slower)))]


def _bar_of(
    rng: RandomStream, grid: MetricalGrid, bar: PlannedBar, name: str, figure: list[list[GridPoint]]
) -> list[GridPoint]:
    hits = figure[bar.index % len(figure)]
    if name == "held":
        hits = [*hits, *(GridPoint(beat, GROUP) for beat, _ in bar.chords[1:])]
    return grid.vary(rng, hits, 0.6 if bar.cadence else 0.35 if name in DENSITIES else 0.1)


def _voicing(band: Band, root: int, lowest: int) -> list[int]:
    """The chord in close position, in the octave above ``lowest``, so that voices move little."""
    tones = (band.pitch(root + 2 * third) for third in range(band.style.chord_size))
    return sorted(lowest + (tone - lowest) % 12 for tone in tones)
