"""Other performances of a score: its timing, its band and its sound."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.training import tones
from metrebench.training.pieces import TrainingPiece, bar_starts, joined, retimed

ENSEMBLES = (
    (0,),
    (0,),
    (6,),
    (24,),
    (48,),
    (49,),
    (48, 49, 44),
    (40, 41, 42),
    (73, 40, 48),
    (73, 71, 60, 70),
    (52, 19),
)
SOLOISTS = (
    0,
    15,
    21,
    22,
    24,
    25,
    40,
    41,
    46,
    52,
    53,
    54,
    56,
    65,
    68,
    71,
    73,
    74,
    75,
    77,
    80,
    104,
    105,
    107,
    109,
    110,
)


def paced(piece: TrainingPiece, rng: np.random.Generator, rubato: float, ramp: bool) -> TrainingPiece:
    """The tempo wanders by about ``rubato`` of itself. With ``ramp`` it also rises or falls steadily."""
    knots = np.append(piece.grid["time"], piece.grid["end"][-1])
    knots = np.concatenate([[knots[0] - 100], knots, [knots[-1] + 100]])
    gaps, middles = np.diff(knots), knots[1:]
    marks = np.arange(knots[1], knots[-2] + 8, rng.uniform(2, 8))
    slower = np.interp(middles, marks, rng.normal(0, rubato, len(marks))) + rng.normal(
        0, rubato / 3, len(gaps)
    )
    if ramp:
        slower += np.interp(middles, knots[[1, -2]], np.array([-1, 1]) * rng.uniform(-0.3, 0.3))
    moved = np.concatenate([[0], np.cumsum(gaps * np.exp(slower))])
    return retimed(piece, lambda times: np.interp(times, knots, moved - moved[1] + knots[1]))


def swung(piece: TrainingPiece, split: float) -> TrainingPiece:
    grid = piece.grid.copy()
    gaps = grid["end"] - grid["time"]
    grid["split"] = split
    before, after = (np.column_stack([grid["time"], grid["time"] + at * gaps]).ravel() for at in (0.5, split))
    return retimed(replace(piece, grid=grid), lambda times: times + np.interp(times, before, after - before))


def with_riff(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
    """Add a figure whose length has nothing to do with the bar's."""
    notes, grid, parts = piece.sound, piece.grid, rng.choice([1, 2, 2, 4])
    assert isinstance(notes, Notes)
    onset = np.interp(np.arange(parts * len(grid)) / parts, np.arange(len(grid)), grid["time"])
    figure = rng.choice(
        notes.pitch[~notes.drum] if not notes.drum.all() else [60, 63, 67], rng.choice([3, 5, 5, 7])
    )
    same = np.ones(len(onset), int)
    duration = same * np.median(np.diff(onset))
    pitch = np.resize(figure % 12 + rng.choice([48, 60, 72]), len(onset))
    riff = Notes(onset, duration, pitch, same * rng.integers(70, 127), same * rng.integers(104), same == 0)
    return replace(piece, sound=joined([notes, riff]))


def with_break(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
    """The band stops for a bar or two, and comes back in time."""
    notes, starts = piece.sound, piece.grid["time"][bar_starts(piece.grid)]
    assert isinstance(notes, Notes)
    if len(starts) < 8:
        return piece
    at = rng.integers(2, len(starts) - 3)
    rests = (notes.onset > starts[at] + 0.05) & (notes.onset < starts[at + rng.integers(1, 3)] - 0.05)
    return replace(piece, sound=notes.select(~rests))


def cast(notes: Notes, rng: np.random.Generator, *, solo: bool) -> Notes:
    """A melody given to one instrument, or a score to an ensemble by register."""
    ensemble = np.array([rng.choice(SOLOISTS)] if solo else ENSEMBLES[rng.integers(len(ENSEMBLES))])
    seat = np.clip((84 - notes.pitch.astype(int)) * len(ensemble) // 44, 0, len(ensemble) - 1)
    return replace(notes, program=ensemble[seat], duration=notes.duration * rng.uniform(0.8, 1.1))


def rearranged(notes: Notes, rng: np.random.Generator) -> Notes:
    """Parts left out, balanced anew, given to other instruments, and played loosely."""
    part = np.where(notes.drum, 128 + notes.pitch % 128, notes.program)
    keep, roll = np.ones(len(notes), bool), rng.random()
    if roll < 0.07:
        keep = notes.drum.astype(bool)
    elif roll < 0.2:
        keep = ~notes.drum.astype(bool)
    elif roll < 0.5:
        keep = (rng.random(256) < 0.75)[part]
    programs = np.where(
        rng.random(128) < 0.5, np.arange(128) // 8 * 8 + rng.integers(8, size=128), range(128)
    )
    programs = np.where(rng.random(128) < 0.12, rng.choice(SOLOISTS, 128), programs)
    gains = np.exp(rng.normal(0, 0.15, 256))
    gains[128:] *= rng.uniform(0.85, 1.35)
    looseness = rng.uniform(0, 0.014) * np.where(notes.drum, 0.4, 1)
    velocity = notes.velocity if rng.random() < 0.7 else (notes.velocity + 3 * np.median(notes.velocity)) / 4
    played = replace(
        notes,
        onset=(notes.onset + rng.normal(0, 1, len(notes)) * looseness).clip(0),
        velocity=velocity * gains[part] * np.exp(rng.normal(0, rng.uniform(0, 0.12), len(notes))),
        program=programs[notes.program],
    )
    return played.select(keep) if keep.sum() > max(40, 0.15 * len(notes)) else played


def in_key(notes: Notes, semitones: int) -> Notes:
    return replace(notes, pitch=notes.pitch + semitones * ~notes.drum.astype(bool))


def produced(notes: Notes, seconds: float, banks: Mapping[str, Array], rng: np.random.Generator) -> Array:
    """Samples, with the drums and the rest each from a bank of their own, and sometimes overdriven."""
    sound = np.zeros(round(seconds * tones.SR), np.float32)
    for drums in (True, False):
        name = rng.choice(tones.BANKS, p=(0.1, 0.42, 0.36, 0.12))
        part = notes.select(notes.drum == drums)
        bus = tones.mix(
            part, seconds, banks[name], int(rng.integers(len(tones.KITS))), rng.uniform(0.04, 0.25)
        )
        bus *= np.float32(1000 / banks[name][:40:8, 36, :2000].std())  # the banks differ in level
        if rng.random() < 0.15 and (level := bus.std()) > 0:
            bus = np.tanh(bus * np.float32(rng.uniform(0.5, 3) / level))
            bus *= level / bus.std()
        sound += bus
    return sound
