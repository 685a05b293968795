"""Synthetic patterns: metronomes, bare drum patterns, syncopated chords, figures and melodic cycles.

They cover what musicians try first, and what corpora of whole pieces lack. The numbers inside the functions
are the chances and ranges of random choices.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from metrebench.datasets.builtin.generated import SEED_LIMIT
from metrebench.detectors.fusion.spectrograms import SR, analyse
from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.synthesis.composer import compose
from metrebench.synthesis.general_midi import ACOUSTIC_SNARE, HAT, KICK, OPEN_HAT, PEDAL_HAT, RIDE
from metrebench.training.augment import melody
from metrebench.training.augment.splice import GROUPINGS
from metrebench.training.pieces import NO_METRE, UNKNOWN, TrainingPiece, make_grid, merged_notes
from metrebench.training.sources import no_metre

CLICKS_IN_A_BAR = (2, 3, 3, 4, 4, 4, 5, 6, 6, 7, 9, 11, 13, 15)
SCALES = (
    (0, 2, 4, 5, 7, 9, 11),
    (0, 2, 3, 5, 7, 8, 10),
    (0, 1, 4, 5, 7, 8, 11),
    (0, 3, 5, 8, 10),
    (0, 2, 4, 7, 9),
)


def _steady(count: int, bpm: float, seconds: float, first: int = 0, **facts: object) -> Array:
    times = np.arange(0, max(seconds, 300 / bpm), 60 / bpm)
    return make_grid(times, (first + np.arange(len(times))) % max(count, 1), count, **facts)  # type: ignore[arg-type]


def metronome(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Clicks whose first is higher or louder, or, one time in three, all alike."""
    count = NO_METRE if rng.random() < 0.33 else int(rng.choice(CLICKS_IN_A_BAR))
    bpm = np.exp(rng.uniform(np.log(max(42, 150 * count / seconds)), np.log(max(240, 151 * count / seconds))))
    if rng.random() < 0.5:  # at a round tempo, clicks fall on the frames in a pattern that is no metre
        bpm = 10 * round(bpm / 10)
    grid = _steady(count, bpm, seconds, int(rng.integers(count + 1)) * (rng.random() < 0.5))
    grid["quaver"] = count > 6 and bpm > 165
    if count >= 5:
        grid["group_start"] = grid["position"] == 0
    time = np.arange(round(rng.uniform(0.01, 0.12) * SR)) / SR
    hertz, noisy = np.exp(rng.uniform(np.log(400), np.log(2500))), rng.choice([0, 0, 0.2, 2])
    hiss, higher = noisy * rng.normal(size=len(time)), rng.choice([1, 1.25, 1.33, 1.5, 1.5, 2])
    soft = rng.uniform(0.3, 0.6 if higher == 1 or noisy > 1 else 1)
    clicks = [
        (np.sin(2 * np.pi * f * time) + hiss) * np.exp(-5 * time / time[-1]) for f in (hertz, hertz * higher)
    ]
    samples = np.zeros(round(grid["end"][-1] * SR) + len(time), np.float32)
    for beat in grid:
        first = count != NO_METRE and beat["position"] == 0
        samples[round(beat["time"] * SR) :][: len(time)] += clicks[1] if first else soft * clicks[0]
    return TrainingPiece(analyse(samples), grid)


def _hits(
    grid: Array, pattern: Array, pitch: Array | int, velocity: float, program: int = -1, held: float = 1
) -> Notes:
    """Notes in every bar at ``pattern``, in beats from the bar line. A program of -1 is the drum kit."""
    bars = np.flatnonzero(grid["position"] == 0)
    at = (bars[:, None] + np.asarray(pattern)).ravel()
    period, same = grid["end"][0] - grid["time"][0], np.ones(len(at), int)
    pitches = np.repeat(np.resize(pitch, len(bars)), len(pattern))
    return Notes(
        at * period,
        same * held * period,
        pitches,
        same * velocity,
        same * max(program, 0),
        same * program < 0,
    )


def groove(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """One bar of a stock drum pattern, over and over, with or without a bass and chords."""
    kind = rng.choice(
        ["rock", "dance", "break", "waltz", "compound", "odd", "long"],
        p=[0.16, 0.28, 0.06, 0.07, 0.19, 0.14, 0.1],
    )
    slowest, fastest = {
        "rock": (70, 165),
        "dance": (110, 150),
        "break": (160, 180),
        "waltz": (80, 190),
        "compound": (45, 125),
    }.get(kind, (130, 300))
    count, parts, grouping = 4, rng.choice([1, 2, 2, 2, 4]), None
    kicks, snares = [0, 2, *(at for at in (0.75, 1.5, 2.5, 3.5) if rng.random() < 0.25)], [1.0, 3.0]
    bare = kind == "dance" and rng.random() < 0.6  # only the kick is on the beat, and all else is off it
    if kind == "dance":
        kicks, snares = [0, 1, 2, 3], snares[: 2 * (rng.random() < (0.2 if bare else 0.8))]
    elif kind == "break":
        kicks, parts = [0, 2.5, *(at for at in (0.5, 1.75) if rng.random() < 0.2)], 2
    elif kind == "waltz":
        count, kicks, snares, parts = 3, [0], [1.0, 2.0][rng.random() < 0.3 :], min(parts, 2)
    elif kind == "compound":
        count, parts = int(rng.choice([2, 2, 2, 3, 4])), 3
        kicks = [0, *([2] * (count == 4)), *(at for at in (2 / 3, count - 1 / 3) if rng.random() < 0.3)]
        snares = [1.0, count - 1.0][: 1 + (count > 2)]
    elif kind == "odd":
        count, parts = int(rng.choice([5, 5, 7, 7, 9, 11, 13, 15])), 1
        grouping = GROUPINGS[count][rng.integers(len(GROUPINGS[count]))]
        starts = np.cumsum([0, *grouping[:-1]]).tolist()
        kicks, snares = (starts[::2], starts[1::2]) if rng.random() < 0.5 else (starts[:1], starts[1:])
    elif kind == "long":  # more quavers than `fusion` can count, so that it learns to doubt such music
        count, parts = int(rng.choice([17, 17, 19, 21, 23])), 1
        starts = np.cumsum([0, *rng.permutation([2] * (count // 2 - 1) + [3])[:-1]]).tolist()
        starts = starts if rng.random() < 0.5 else list(range(0, count - 1, 2))
        kicks, snares = starts[::2], starts[1::2]
    bpm = rng.uniform(slowest, fastest)
    grid = _steady(
        count, bpm, seconds, grouping=grouping, ternary=kind == "compound", quaver=kind == "odd" and bpm > 165
    )
    cymbal, between = rng.choice([HAT, HAT, HAT, RIDE]), np.arange(count * parts) / parts
    between = between[between % 1 > 0]
    layers = [
        _hits(grid, np.array(kicks[:1]), KICK, 120),
        _hits(grid, np.array(kicks[1:]), KICK, rng.uniform(95, 120)),
        _hits(grid, np.array(snares), ACOUSTIC_SNARE, rng.uniform(85, 120)),
    ]
    loud = rng.uniform(60, 105)
    if bare:
        layers.append(_hits(grid, np.arange(count) + 0.5, rng.choice([HAT, OPEN_HAT]), 1.2 * loud))
    else:
        layers.append(_hits(grid, np.arange(count), cymbal, loud))
        layers.append(_hits(grid, between, cymbal, loud * rng.uniform(0.7, 1)))
    if kind in ("rock", "break", "dance") and bpm > 125 and rng.random() < 0.3:
        layers = [_with_half_time(merged_notes(layers), grid, rng)]
    if kind == "dance" or rng.random() < 0.55:
        roots = np.repeat(rng.integers(31, 44) + rng.permutation([0, 5, 7, -3]), rng.choice([1, 1, 1, 2]))
        bass = np.array(kicks if rng.random() < 0.5 else np.arange(count * min(parts, 3)) / min(parts, 3))
        bass = np.arange(count) + 0.5 if bare and rng.random() < 0.85 else bass
        layers.append(_hits(grid, bass, roots, rng.uniform(70, 110), int(rng.integers(32, 40)), 0.45))
        program, velocity = rng.choice([0, 4, 16, 27, 29, 48, 50, 81, 89]), rng.uniform(50, 90)
        stabs, held = (
            (np.zeros(1), count)
            if kind != "dance" or rng.random() < 0.4
            else (np.arange(0, count, rng.choice([3, 5, 6]) / 4), 0.5)
        )
        layers += [_hits(grid, stabs, roots + step, velocity, program, held) for step in (12, 19, 28)]
    return TrainingPiece(merged_notes(layers), grid)


def _with_half_time(drums: Notes, grid: Array, rng: np.random.Generator) -> Notes:
    """The drums play a passage in half time, with the snare on the third beat. The tempo does not change."""
    lines = grid["time"][grid["position"] == 0]
    first = int(rng.integers(len(lines)))
    start, end = (
        lines[first] - 0.01,
        np.append(lines, np.inf)[min(len(lines), first + int(rng.integers(4, 12)))] - 0.01,
    )
    hats = np.arange(0, 4, rng.choice([0.5, 1]))
    half = merged_notes(
        [
            _hits(grid, np.array([0]), KICK, 120),
            _hits(grid, np.array([2]), ACOUSTIC_SNARE, 110),
            _hits(grid, hats, HAT, 80),
        ]
    )
    return merged_notes(
        [
            drums.select((drums.onset < start) | (drums.onset >= end)),
            half.select((half.onset >= start) & (half.onset < end)),
        ]
    )


def jazz_rhythm_section(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """A swung ride cymbal, the hi-hat on two and four, a walking bass, and a chord in each bar."""
    bpm = rng.uniform(110, 290)
    grid = _steady(4, bpm, seconds)
    grid["swing"] = swing = np.interp(bpm, (110, 290), (0.69, 0.6)) + rng.normal(0, 0.02)
    roots = 33 + (rng.integers(12) + np.cumsum(rng.choice([5, 5, 5, 2, 9], 8))) % 12
    program, stab = rng.choice([0, 4, 11, 16, 26]), rng.choice([0, 0, 1 + swing])
    layers = [
        _hits(grid, np.arange(4), RIDE, rng.uniform(70, 105)),
        _hits(grid, np.array([1, 3]) + swing, RIDE, rng.uniform(55, 85)),
        _hits(grid, np.array([1, 3]), PEDAL_HAT, rng.uniform(60, 110)),
        *(
            _hits(grid, np.array([beat]), roots + beat * rng.choice([1, 2, 3], 8), 100, 32, 0.9)
            for beat in range(4)
        ),
    ]
    if rng.random() < 0.8:
        held, velocity = rng.uniform(0.5, 3), rng.uniform(50, 90)
        layers += [
            _hits(grid, np.array([stab]), roots + step, velocity, program, held) for step in (16, 22, 26)
        ]
    return TrainingPiece(merged_notes(layers), grid)


def composed(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """A piece by the benchmark's composer, from a seed that no dataset can use."""
    count = int(rng.choice([2, 2, 3, 3, 4, 4, 5, 5, 7, 7, 9, 9, 10, 11, 11, 13, 15]))
    ternary, seed = count <= 4 and rng.random() < 0.35, int(rng.integers(SEED_LIMIT, 2 * SEED_LIMIT))
    made = compose(seed, count, duration=seconds + 2, subdivision=3 if ternary else None)
    beats = made.beats.tapped()
    assert beats.positions is not None
    quaver = made.tempo > 165 and count > 4
    grid = make_grid(beats.times, beats.positions - 1, count, made.grouping, ternary=ternary, quaver=quaver)
    return TrainingPiece(made.notes, grid)


def ostinato(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """One bar of a broken chord, whose first note is the loudest and mostly the lowest, entered anywhere."""
    count = int(rng.choice([3, 3, 4, 4, 5, 5, 7, 7, 9, 11]))
    grid = _steady(count, rng.uniform(100, 190), seconds, int(rng.integers(count)), quaver=UNKNOWN)
    figure, same = rng.integers(45, 62) + rng.integers(2, 20, count), np.ones(len(grid), int)
    figure[0] = figure.min() - rng.integers(2, 8) if rng.random() < 0.8 else figure[0]
    velocity = np.where(grid["position"] == 0, 110, 110 * rng.uniform(0.65, 0.85))
    held, program = (grid["end"] - grid["time"]) * rng.uniform(0.5, 1), same * rng.integers(48)
    return TrainingPiece(
        Notes(grid["time"], held, figure[grid["position"]], velocity, program, same == 0), grid
    )


def syncopated_loop(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Chords or a bass line in 4/4 whose semiquavers fall mostly in threes, with or without drums."""
    grid = _steady(4, rng.uniform(88, 142), seconds)
    span, gaps = rng.choice([8, 16, 16, 16]), rng.choice([1, 2, 3, 4], 16, p=[0.04, 0.2, 0.66, 0.1])
    gaps[: rng.integers(6)] = 3
    at = np.cumsum([rng.choice([0, 0, 0, 0, 2]), *gaps])
    at = at[at < span - 1]
    pattern = np.concatenate([at + first for first in range(0, 16, span)]) / 4
    roots = np.repeat(rng.integers(43, 58) + rng.permutation([0, 5, 7, -3]), rng.choice([1, 1, 1, 2]))
    program, held = int(rng.integers(104)), rng.uniform(0.15, 0.7)
    chord = ((0, 4, 7), (0, 3, 7, 10), (0, 7, 15), (-12,))[rng.integers(4)]
    layers = [_hits(grid, pattern, roots + step, 100, program, held) for step in chord]
    for drum, beats in ((KICK, np.arange(4)), (HAT, np.arange(4) + 0.5), (ACOUSTIC_SNARE, np.array([1, 3]))):
        if rng.random() < 0.15:
            layers.append(_hits(grid, beats, drum, rng.uniform(60, 110)))
    return TrainingPiece(merged_notes(layers), grid)


def melodic_cycle(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """A melody of 7 to 16 beats that opens on its keynote and repeats whole, sometimes over a drone."""
    count, scale = int(rng.choice(melody.CYCLE_BEATS)), np.array(SCALES[rng.integers(len(SCALES))])
    rhythms = ((), (0,), (0, 0.5), (0.5,), (0, 0.5, 0.75), (0, 0.25, 0.5, 0.75))
    chosen = rng.choice(len(rhythms), count, p=rng.dirichlet([1.5, 9, 4, 0.5, 0.4, 0.4]))
    chosen[0], chosen[1] = 1, chosen[1] * (rng.random() < 0.6)  # the first note is often held
    onset = np.array([beat + at for beat, rhythm in enumerate(chosen) for at in rhythms[rhythm]])
    degrees = np.cumsum([0, *rng.choice([-2, -1, -1, -1, 0, 1, 1, 2], len(onset) - 1)])
    degrees -= np.round(np.linspace(0, degrees[-1] + rng.choice([-1, 1]), len(onset))).astype(int)
    keynote, same = rng.integers(55, 74), np.ones(len(onset), int)
    pitch = keynote + 12 * (degrees // len(scale)) + scale[degrees % len(scale)]
    velocity = 90 * (1 + rng.choice([0, 0, 0.2]) * (onset == 0))
    cycle = Notes(onset, np.diff(onset, append=count), pitch, velocity, 0 * same, same == 0)
    piece = melody.repeated(cycle, count, rng, seconds)
    if rng.random() < 0.6:
        return piece
    plucks = np.arange(0, piece.notes.end, rng.uniform(0.7, 1.6))  # they keep no time with the melody
    same, strings = np.ones(len(plucks), int), np.resize(keynote - np.array([17, 12, 12, 24]), len(plucks))
    drone = Notes(plucks, 3.0 * same, strings, rng.uniform(30, 55) * same, 104 * same, same == 0)
    return TrainingPiece(merged_notes([piece.notes, drone]), piece.grid)


# Each takes a random generator and a length in seconds. The keys are the values of a source's ``kind``.
GENERATORS: dict[str, Callable[[np.random.Generator, float], TrainingPiece]] = {
    "composer": composed,
    "groove": groove,
    "jazz_rhythm_section": jazz_rhythm_section,
    "ostinato": ostinato,
    "metronome": metronome,
    "syncopated_loop": syncopated_loop,
    "melodic_cycle": melodic_cycle,
    **no_metre.GENERATORS,
}
