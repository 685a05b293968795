"""Changes to how a score is played: its instruments, parts, loudness and articulation.

Instruments are General MIDI programs. The numbers inside the functions are the chances and ranges of random
choices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.training import tone_banks
from metrebench.training.pieces import TrainingPiece, bar_starts, merged_notes

# fmt: off
ENSEMBLES = (  # each from its highest instrument to its lowest
    (0,), (0,), (6,), (24,),  # piano, harpsichord and guitar
    (48,), (49,), (48, 49, 44), (40, 41, 42),  # string orchestras, and a string trio
    (73, 40, 48), (73, 71, 60, 70), (52, 19),  # flute and strings, a wind quartet, and choir and organ
)
SOLOISTS = (
    0, 15, 21, 22, 24, 25, 40, 41, 46,  # keyboards, free reeds and strings
    52, 53, 54, 56, 65, 68, 71, 73, 74, 75, 77, 80,  # voices, winds and a square wave
    104, 105, 107, 109, 110,  # sitar, banjo, koto, bagpipe and fiddle
)
# fmt: on
SOLO_STRINGS, STRING_SECTIONS = (40, 41, 42, 43), (48, 48, 49)
LARGEST_SPREAD = 0.022  # seconds: the standard deviation of the onsets of one chord


def with_riff(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
    """Add a figure whose length has nothing to do with the bar's."""
    notes, grid, parts = piece.notes, piece.grid, rng.choice([1, 2, 2, 4])
    onset = np.interp(np.arange(parts * len(grid)) / parts, np.arange(len(grid)), grid["time"])
    figure = rng.choice(
        notes.pitch[~notes.drum] if not notes.drum.all() else [60, 63, 67], rng.choice([3, 5, 5, 7])
    )
    same = np.ones(len(onset), int)
    duration = same * np.median(np.diff(onset))
    pitch = np.resize(figure % 12 + rng.choice([48, 60, 72]), len(onset))
    riff = Notes(onset, duration, pitch, same * rng.integers(70, 127), same * rng.integers(104), same == 0)
    return replace(piece, sound=merged_notes([notes, riff]))


def with_break(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
    """The band stops for a bar or two, and comes back in time."""
    notes, starts = piece.notes, piece.grid["time"][bar_starts(piece.grid)]
    if len(starts) < 8:
        return piece
    at = rng.integers(2, len(starts) - 3)
    rests = (notes.onset > starts[at] + 0.05) & (notes.onset < starts[at + rng.integers(1, 3)] - 0.05)
    return replace(piece, sound=notes.select(~rests))


def for_soloist(notes: Notes, rng: np.random.Generator) -> Notes:
    """Every note given to one melody instrument."""
    return _scored_for(notes, np.array([rng.choice(SOLOISTS)]), rng)


def for_ensemble(notes: Notes, rng: np.random.Generator) -> Notes:
    """The notes divided by register among the instruments of a classical ensemble."""
    return _scored_for(notes, np.array(ENSEMBLES[rng.integers(len(ENSEMBLES))]), rng)


def _scored_for(notes: Notes, programs: Array, rng: np.random.Generator) -> Notes:
    part = np.clip((84 - notes.pitch.astype(int)) * len(programs) // 44, 0, len(programs) - 1)
    return replace(notes, program=programs[part], duration=notes.duration * rng.uniform(0.8, 1.1))


def with_expression(piece: TrainingPiece, rng: np.random.Generator) -> Notes:
    """A score as players phrase it: with swells, uneven chords, and the pedal or staccato."""
    notes, grid = piece.notes, piece.grid
    turns = np.arange(0, notes.end + 8, rng.uniform(1.5, 6))
    loudness = np.interp(notes.onset, turns, rng.normal(0, rng.uniform(0.03, 0.22), len(turns)))
    beat = np.searchsorted(grid["time"], notes.onset + 0.02).clip(1) - 1
    on_beat = np.abs(notes.onset - grid["time"][beat]) < 0.02
    accent = rng.uniform(0, 0.07) * on_beat * (1 + (grid["position"][beat] == 0))
    melody = rng.uniform(-0.05, 0.15) * (notes.pitch - 60.0) / 24
    duration, program = notes.duration, notes.program
    if (articulation := rng.random()) < 0.3:  # a piano's pedal holds each note to the end of its beat
        duration = np.where(program < 8, np.maximum(duration, grid["end"][beat] - notes.onset), duration)
    elif articulation < 0.5:
        duration = np.where(duration < 0.5, duration * rng.uniform(0.4, 0.8), duration)
    if rng.random() < 0.4:
        program = np.where(np.isin(program, SOLO_STRINGS), rng.choice(STRING_SECTIONS), program)
    return replace(
        notes,
        onset=(notes.onset + rng.normal(0, rng.uniform(0.003, LARGEST_SPREAD), len(notes))).clip(0),
        duration=duration,
        velocity=notes.velocity * np.exp(loudness + accent + melody),
        program=program,
    )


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
    """The notes transposed, except for the drums."""
    return replace(notes, pitch=notes.pitch + semitones * ~notes.drum.astype(bool))


def produced(
    notes: Notes, seconds: float, banks: Sequence[Array], rng: np.random.Generator, *, bowed: bool = False
) -> Array:
    """Samples, with the drums from the first of two tone banks and the rest from the second.

    Either may be overdriven. With ``bowed``, strings, winds and voices get a slow attack and vibrato instead.
    """
    sound = np.zeros(round(seconds * tone_banks.SR), np.float32)
    for drums, bank in zip((True, False), banks, strict=True):
        if not len(part := notes.select(notes.drum == drums)):
            continue
        playing = tone_banks.Playing(int(rng.integers(len(tone_banks.KITS))), rng.uniform(0.04, 0.25))
        if bowed:
            playing = playing._replace(attack=0.16 * rng.random() ** 2, vibrato=rng.uniform(0, 0.6))
        bus = tone_banks.mix(part, seconds, bank, playing) / tone_banks.level(bank)
        if not bowed and rng.random() < 0.15 and (level := bus.std()) > 0:
            bus = np.tanh(bus * np.float32(rng.uniform(0.5, 3) / level))
            bus *= level / bus.std()
        sound += bus
    return sound
