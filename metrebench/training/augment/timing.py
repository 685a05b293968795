"""Changes to when things happen: rubato, a pianist's timing, fermatas, swing, and a recording's speed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion.spectrograms import FRAME_RATE, STEP_RATE
from metrebench.metre import Array
from metrebench.training.augment import spectral
from metrebench.training.pieces import TrainingPiece, intervals, retimed, retimed_grid

FAR = 100.0  # seconds beyond the ends of a grid, out to which times are moved
RUBATO_SECONDS = (2, 8)  # between the turning points of a wandering tempo
LARGEST_RAMP = 0.3  # the log ratio of the tempo at either end of an accelerando to that in its middle
BORROWED_DEPTH = (0.1, 0.9)  # the factor on a performer's deviations from a steady tempo
LARGEST_DEVIATION = 0.8  # a log ratio: anything more is a pause, or a fault in the annotation
PHRASE_BARS = (2, 2, 2, 3, 4, 4, 8)  # from one fermata to the next
HOLD_FACTOR = (1.4, 3.2)  # on the length of a held beat
USUAL_BEAT = 0.52  # seconds. Annotated recordings are mostly faster, and are slowed towards this.
PULL_TO_USUAL = 0.4  # the share of the way
SPEED_LIMITS = (-0.42, 0.25)  # log ratios, beyond which a stretched recording sounds unnatural
RECORDING_SWING_CHANCE, RECORDING_SWING = 0.15, (0.57, 0.7)


def stretched_beats(piece: TrainingPiece, log_factors: Array) -> TrainingPiece:
    """Notes and grid, with each beat lengthened by the exponential of its entry in ``log_factors``."""
    knots = np.append(piece.grid["time"], piece.grid["end"][-1])
    moved = knots[0] + np.concatenate([[0], np.cumsum(np.diff(knots) * np.exp(log_factors))])
    before, after = (np.concatenate([[each[0] - FAR], each, [each[-1] + FAR]]) for each in (knots, moved))
    return retimed(piece, lambda times: np.interp(times, before, after))


def random_rubato(grid: Array, rng: np.random.Generator, depth: float, ramp: bool = False) -> Array:
    """Log factors of a tempo that wanders by about ``depth``, and with ``ramp`` also rises or falls."""
    turns = np.arange(grid["time"][0], grid["end"][-1] + RUBATO_SECONDS[1], rng.uniform(*RUBATO_SECONDS))
    factors = np.interp(grid["time"], turns, rng.normal(0, depth, len(turns)))
    factors += rng.normal(0, depth / 3, len(grid))
    return factors + ramp * np.linspace(-1, 1, len(grid)) * rng.uniform(-LARGEST_RAMP, LARGEST_RAMP)


def borrowed_timing(grid: Array, performances: Sequence[Array], rng: np.random.Generator) -> Array:
    """Log factors that follow one of the ``performances`` beat by beat, if possible in the same metre."""
    alike = [
        each for each in performances if each["length"][len(each) // 2] == grid["length"][len(grid) // 2]
    ]
    if not (choices := alike or performances):
        return random_rubato(grid, rng, rng.uniform(0.02, 0.12))
    performance = choices[int(rng.integers(len(choices)))]
    starts = np.flatnonzero(performance["position"][: -len(grid)] == grid["position"][0])
    logs = np.resize(
        np.log(intervals(performance)[rng.choice(starts) if len(starts) else 0 :] + 1e-3), len(grid)
    )
    return rng.uniform(*BORROWED_DEPTH) * np.clip(
        logs - np.median(logs), -LARGEST_DEVIATION, LARGEST_DEVIATION
    )


def with_fermatas(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
    """Hold one beat at the end of each phrase, after a slight slowing. Nothing new is played during it."""
    grid, notes = piece.grid, piece.notes
    phrase = int(np.median(grid["length"])) * rng.choice(PHRASE_BARS)
    counts = np.diff(np.searchsorted(np.sort(notes.onset), np.append(grid["time"], grid["end"][-1]) + 0.03))
    factors, sounding = np.zeros(len(grid)), np.ones(len(notes), bool)
    for first in range(int(rng.integers(2, phrase + 2)), len(grid) - 3, phrase):
        held = first + int(np.argmin(counts[first : first + 3] + rng.random(3)))  # the quietest beat nearby
        factors[held] = np.log(rng.uniform(*HOLD_FACTOR))
        factors[held - 2 : held] += rng.uniform(0, 0.2) * np.array([0.4, 1])
        sounding &= (notes.onset < grid["time"][held] + 0.03) | (notes.onset > grid["end"][held] - 0.03)
    return stretched_beats(replace(piece, sound=notes.select(sounding)), factors)


def swung(piece: TrainingPiece, swing: float) -> TrainingPiece:
    """Delay the second half of each beat until ``swing`` of the way through it."""
    grid = piece.grid.copy()
    grid["swing"] = swing
    straight, delayed = _half_beats(grid, 0.5), _half_beats(grid, swing)
    return retimed(
        replace(piece, grid=grid), lambda times: times + np.interp(times, straight, delayed - straight)
    )


def _half_beats(grid: Array, swing: float) -> Array:
    return np.column_stack([grid["time"], grid["time"] + swing * intervals(grid)]).ravel()


def stretched_excerpt(
    piece: TrainingPiece, rng: np.random.Generator, seconds: float, spread: float = 0.12
) -> TrainingPiece:
    """An excerpt of a recording in another key, at another and less steady tempo, and sometimes swung."""
    first, last, grid, pull = 0.0, piece.spectrograms.seconds, piece.grid.copy(), 0.0
    in_crotchets = len(grid) > 0 and (grid["quaver"] != 1).all()
    if len(grid):  # only the annotated part is used
        first, last = max(first, grid["time"][0] - 0.3), min(last, grid["end"][-1])
        pull = PULL_TO_USUAL * np.log(np.median(intervals(grid)) / USUAL_BEAT) * in_crotchets
    speed = np.exp(np.clip(rng.normal(pull, spread), *SPEED_LIMITS))
    seconds = min(seconds, (last - first) / speed)
    start = rng.uniform(first, max(first, last - seconds * speed))
    new_times = np.arange(2 * int(seconds * STEP_RATE)) / FRAME_RATE
    turns = np.linspace(0, seconds, rng.choice([7, 20, 60]))
    wander = np.interp(new_times, turns, rng.normal(0, 0.05 * rng.random() ** 2, len(turns)))
    old_times = read_times = start + speed * (new_times + np.cumsum(wander) / FRAME_RATE)
    if in_crotchets and not grid["ternary"].any() and rng.random() < RECORDING_SWING_CHANCE:
        grid["swing"] = swing = rng.uniform(*RECORDING_SWING)
        straight, delayed = _half_beats(grid, 0.5), _half_beats(grid, swing)
        read_times = old_times + np.interp(old_times, delayed, straight - delayed)
    semitones = rng.integers(-4, 5) + rng.normal(0, 0.15)
    sound = spectral.transposed(spectral.resampled(piece.spectrograms, read_times), semitones)
    drift = new_times - (old_times - start) / speed
    grid = retimed_grid(grid, lambda times: (times - start) / speed + np.interp(times, old_times, drift))
    return replace(piece, sound=sound, grid=grid)
