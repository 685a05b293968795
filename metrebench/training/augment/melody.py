"""Music reduced to one melody: played loosely on a sustained instrument, or repeated as a cycle.

Such music has no accompaniment to mark the bar, so its metre shows only in rhythm and repetition. The numbers
inside the functions are the chances and ranges of random choices.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrebench.io.values import Notes
from metrebench.training.pieces import UNKNOWN, TrainingPiece, bar_starts, make_grid, merged_notes

SUSTAINED_SOLOISTS = (20, 21, 22, 40, 40, 41, 52, 53, 53, 54, 68, 71, 73, 75, 77, 110, 111)  # General MIDI
CYCLE_BEATS = (7, 7, 8, 9, 10, 10, 11, 13, 14, 15, 16, 16)  # cycles of 8 and 16 are bars of 4
SAME_ONSET = 0.04  # seconds
SHORTEST_NOTE, SHORTEST_BEAT, LONGEST_BEAT = 0.1, 0.22, 1.1  # seconds, in a cycle
LARGEST_STEP = 0.2  # the log ratio of the tempo of one cycle to that of the last
LARGEST_RANGE = 0.7  # the same over a whole excerpt


def top_line(notes: Notes) -> Notes:
    """The notes that begin while no higher one sounds, each held at most until the next."""
    pitched = notes.select(~notes.drum.astype(bool))
    pitched = pitched.select(np.lexsort((-pitched.pitch.astype(int), np.round(pitched.onset / SAME_ONSET))))
    kept, pitch, until, began = [], 0, -np.inf, -np.inf
    for n, (onset, duration, own) in enumerate(
        zip(pitched.onset, pitched.duration, pitched.pitch, strict=True)
    ):
        if onset > began + SAME_ONSET and (own >= pitch or onset > until - SAME_ONSET):
            kept.append(n)
            pitch, until, began = own, onset + duration, onset
    line = pitched.select(np.array(kept, int))
    return replace(line, duration=np.minimum(line.duration, np.diff(line.onset, append=np.inf)))


def played_loosely(notes: Notes, rng: np.random.Generator) -> Notes:
    """The notes on one sustained instrument or voice, legato, and each a little early or late."""
    gaps = np.diff(notes.onset, append=notes.end)
    looseness = np.minimum(rng.uniform(0.005, 0.035), 0.15 * gaps.clip(0.05))
    return replace(
        notes,
        onset=(notes.onset + looseness * rng.normal(size=len(notes))).clip(0),
        duration=np.maximum(notes.duration, np.minimum(gaps, 1.3 * notes.duration)),
        velocity=notes.velocity * np.exp(rng.normal(0, rng.uniform(0.02, 0.15), len(notes))),
        program=np.full(len(notes), rng.choice(SUSTAINED_SOLOISTS)),
    )


def as_cycle(piece: TrainingPiece, rng: np.random.Generator, seconds: float) -> TrainingPiece | None:
    """7 to 16 beats of a score's melody, repeated. None if it has no simple beats with enough notes."""
    grid, starts = piece.grid, bar_starts(piece.grid)
    if not len(starts := starts[(starts < len(grid) - max(CYCLE_BEATS)) & (grid["ternary"][starts] == 0)]):
        return None
    first = int(rng.choice(starts))
    length = int(grid["length"][first])
    # A cycle is made of whole bars where it can be, so that no bar line within it is a false one.
    fitting = [count for count in CYCLE_BEATS if count % length == 0 and (count % 3 or length > 3)]
    count = int(rng.choice(fitting if length > 4 and fitting else CYCLE_BEATS))
    edges = grid["time"][first : first + count + 1]
    notes = piece.notes
    notes = top_line(
        notes.select((notes.onset > edges[0] - SAME_ONSET) & (notes.onset < edges[-1] - SAME_ONSET))
    )
    if len(notes) < count / 2:
        return None
    onset, end = (
        np.interp(times, edges, np.arange(count + 1)) for times in (notes.onset, notes.onset + notes.duration)
    )
    return repeated(replace(notes, onset=onset, duration=end - onset), count, rng, seconds)


def repeated(cycle: Notes, count: int, rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """A cycle of ``count`` beats, which is timed in beats, played for ``seconds`` with steps in its tempo."""
    shortest = max(
        SHORTEST_BEAT, SHORTEST_NOTE / np.quantile(np.diff(cycle.onset, append=count), 0.2).clip(0.2)
    )
    longest = max(shortest, min(LONGEST_BEAT, 0.4 * max(seconds, 20) / count))
    period = np.exp(rng.uniform(np.log(shortest), np.log(longest)))
    cycles = int(1.5 * seconds / (count * period)) + 2
    step = min(rng.uniform(0, LARGEST_STEP), LARGEST_RANGE / cycles) * rng.choice([0, 0, 1, 1, 1, -1])
    periods = np.repeat(period * np.exp(-step * (np.arange(cycles) - cycles / 3)), count)
    times = np.concatenate([[0], np.cumsum(periods)])
    notes = merged_notes([replace(cycle, onset=cycle.onset + n * count) for n in range(cycles)])
    onset, end = (
        np.interp(beats, np.arange(len(times)), times)
        for beats in (notes.onset, notes.onset + notes.duration)
    )
    length = 4 if count % 4 == 0 else count
    grid = make_grid(times[:-1], np.arange(len(periods)) % length, length, quaver=UNKNOWN)
    return TrainingPiece(replace(notes, onset=onset, duration=end - onset), grid)
