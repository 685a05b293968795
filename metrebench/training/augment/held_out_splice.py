"""Recordings in 4/4, cut into other metres by patterns that are kept for validation.

Training shortens or lengthens the end of a group. These patterns drop or repeat quavers in the middle of the
bar instead, so a model that has only learned the sound of training's joins gains nothing from it here.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrebench.synthesis.splice import joined_times
from metrebench.training.augment.splice import cut_spectrograms
from metrebench.training.pieces import TrainingPiece, bar_starts, make_grid

FEWEST_BARS = 8

# The quavers of a source bar that make a new one, and how many of them each new beat holds.
PATTERNS = (
    ((0, 1, 4, 5, 6, 7), 2),  # 3/4
    ((0, 1, 3, 4, 5, 7), 3),  # 6/8
    ((0, 1, 2, 3, 2, 3, 4, 5, 6, 7), 2),  # 5/4
    ((0, 1, 2, 4, 5, 6, 7), 1),  # 7/8
    ((0, 1, 2, 3, 4, 4, 5, 6, 7), 1),  # 9/8
    ((0, 1, 2, 3, 3, 4, 5, 4, 5, 6, 7), 1),  # 11/8
)


def held_out_splice(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece | None:
    """The recording's bars of four, cut by one of `PATTERNS`. None if it has too few such bars."""
    starts = bar_starts(piece.grid)
    if len(starts := starts[piece.grid["length"][starts] == 4]) < FEWEST_BARS:
        return None
    pattern, per_beat = PATTERNS[rng.integers(len(PATTERNS))]
    beat, half = np.divmod((2 * starts[:, None] + pattern).ravel(), 2)
    lengths = (piece.grid["end"] - piece.grid["time"])[beat] / 2
    begins = piece.grid["time"][beat] + half * lengths
    edges = joined_times(stretches := np.column_stack([begins, begins + lengths]))
    beats, count = edges[:-1:per_beat], len(pattern) // per_beat
    grid = make_grid(beats, np.arange(len(beats)) % count, count, ternary=per_beat == 3, quaver=per_beat == 1)
    return replace(piece, sound=cut_spectrograms(piece.spectrograms, stretches), grid=grid)
