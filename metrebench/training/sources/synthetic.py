"""Synthetic patterns: metronomes, bare drum patterns and figures, and sounds that have no metre.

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
from metrebench.training.augment.splice import GROUPINGS
from metrebench.training.pieces import NO_GRID, NO_METRE, UNKNOWN, TrainingPiece, make_grid, merged_notes

CLICKS_IN_A_BAR = (2, 3, 3, 4, 4, 4, 5, 6, 6, 7, 9, 11, 13, 15)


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
        ["rock", "dance", "break", "waltz", "compound", "odd"], p=[0.16, 0.36, 0.06, 0.07, 0.21, 0.14]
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


def random_notes(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Notes at random times, on one instrument or on several with drums."""
    count = int(seconds * rng.uniform(1.5, 7))
    gaps = rng.gamma(shape := rng.uniform(0.8, 4), 1 / shape, count) * seconds / count
    same, band = np.ones(count, int), rng.random() < 0.4
    notes = Notes(
        np.cumsum(gaps) - gaps[0],
        rng.uniform(0.1, 1, count if band else 1) * same,
        rng.integers(36 if band else 45, 85, count),
        rng.integers(60, 120, count) if band else 90 * same,
        rng.choice(rng.integers(104, size=4 if band else 1), count),
        rng.random(count) < 0.25 * band,
    )
    return TrainingPiece(notes, NO_GRID)


def drone(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Noise or a held chord, perhaps swelling as applause or wind does."""
    time = np.arange(round(seconds * SR), dtype=np.float32) / SR
    if rng.random() < 0.6:
        samples = rng.standard_normal(len(time), np.float32)
    else:
        samples = np.sin(2 * np.pi * rng.uniform(60, 900, (rng.integers(1, 4), 1)) * time).sum(axis=0)
    swell = np.interp(time, np.linspace(0, seconds, 12), rng.normal(0, rng.choice([0, 0.5]), 12))
    return TrainingPiece(analyse(samples * np.exp(swell)), NO_GRID)


# Each takes a random generator and a length in seconds. The keys are the values of a source's ``kind``.
GENERATORS: dict[str, Callable[[np.random.Generator, float], TrainingPiece]] = {
    "composer": composed,
    "groove": groove,
    "jazz_rhythm_section": jazz_rhythm_section,
    "ostinato": ostinato,
    "metronome": metronome,
    "random_notes": random_notes,
    "drone": drone,
}
