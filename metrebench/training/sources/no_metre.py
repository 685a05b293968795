"""Synthetic sounds that have no metre: notes in free time, noise and drones, and applause.

The numbers inside the functions are the chances and ranges of random choices.
"""

from __future__ import annotations

import numpy as np
from scipy.signal import fftconvolve, lfilter

from metrebench.detectors.fusion.spectrograms import SR, analyse
from metrebench.io.values import Notes
from metrebench.training.pieces import NO_GRID, TrainingPiece, merged_notes

PADS = (16, 19, 48, 49, 50, 51, 52, 53, 88, 89, 90, 91, 92, 94, 95)  # General MIDI programs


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
    """Noise or a held chord, perhaps swelling as wind does."""
    time = np.arange(round(seconds * SR), dtype=np.float32) / SR
    if rng.random() < 0.6:
        samples = rng.standard_normal(len(time), np.float32)
    else:
        samples = np.sin(2 * np.pi * rng.uniform(60, 900, (rng.integers(1, 4), 1)) * time).sum(axis=0)
    swell = np.interp(time, np.linspace(0, seconds, 12), rng.normal(0, rng.choice([0, 0.5]), 12))
    return TrainingPiece(analyse(samples * np.exp(swell)), NO_GRID)


def free_time(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Long chords, as in a free introduction, and sometimes a few notes or runs at random times over them."""
    lengths = rng.uniform(3, 9) * np.exp(rng.normal(0, rng.uniform(0, 0.4), int(seconds / 2) + 1))
    starts, voices = np.cumsum(lengths) - lengths, int(rng.integers(1, 5))
    pitch = (
        rng.integers(40, 62) + rng.choice([0, 2, 3, 5, 7, 10], (len(starts), 1)) + np.array([0, 7, 12, 16])
    )
    same = np.ones(len(starts) * voices, int)
    onset, held = (np.repeat(each, voices) for each in (starts, lengths * rng.uniform(0.85, 1)))
    parts = [Notes(onset, held, pitch[:, :voices].ravel(), 80 * same, rng.choice(PADS) * same, same == 0)]
    if rng.random() < 0.6:
        gaps = rng.gamma(0.6, rng.uniform(1, 4), int(2 * seconds)) + 0.08
        same, program = np.ones(len(gaps), int), rng.integers(104)
        pitch = 70 + np.cumsum(rng.integers(-4, 5, len(gaps))) % 20
        parts.append(
            Notes(np.cumsum(gaps), gaps, pitch, rng.integers(50, 110) * same, program * same, same == 0)
        )
    notes = merged_notes(parts)
    return TrainingPiece(notes.select(np.argsort(notes.onset, kind="stable")), NO_GRID)


def applause(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """A few people or a crowd clapping, each at their own rate, or claps at wholly random times."""
    samples, evenness = np.zeros(round(seconds * SR)), rng.choice([1, 1, 60])
    people = np.exp(rng.uniform(np.log(4), np.log(120)))
    for _ in range(3):  # each has a clap of another colour
        impulses = np.zeros(len(samples))
        for _ in range(round(people / 3)):
            gaps = rng.gamma(evenness, 1 / evenness / rng.uniform(2.5, 6), int(7 * seconds))
            at = (SR * (np.cumsum(gaps) - gaps[0] * rng.random())).astype(int)
            at = at[at < len(samples)]
            impulses[at] += rng.lognormal(0, 0.5) * rng.lognormal(0, 0.4, len(at))
        time = np.arange(SR // 10) / SR
        burst = rng.normal(size=len(time)) * np.exp(-time / rng.uniform(0.002, 0.02))
        samples += fftconvolve(impulses, lfilter([1], [1, rng.uniform(-0.9, 0.9)], burst))[: len(samples)]
    swell = np.interp(np.arange(len(samples)), np.linspace(0, len(samples), 5), rng.normal(0, 0.5, 5))
    return TrainingPiece(analyse(samples * np.exp(swell)), NO_GRID)


GENERATORS = {"random_notes": random_notes, "free_time": free_time, "drone": drone, "applause": applause}
