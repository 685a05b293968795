"""A piece's melody and chords, with a new band behind them in one of the common styles.

Amateur sequences hold little swing, reggae, funk or plain strumming, in which the loud events often avoid
the first beat.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.synthesis.general_midi import CRASH, HATS, KICKS, RIDES, SNARES
from metrebench.training.augment.timing import swung
from metrebench.training.pieces import TrainingPiece, merged_notes, retimed

COMPING = (0, 0, 4, 16, 18, 21, 24, 25, 25, 26, 27, 28, 29, 30, 61, 105)  # General MIDI programs
LEADS = (52, 53, 54, 53, 85, 22, 26, 40, 56, 65, 66, 71, 73, 110)
REACH = 1.45  # the greatest factor by which a tempo is moved to suit a style
_TRIADS = np.array([(root + np.array([0, third, 7])) % 12 for third in (4, 3) for root in range(12)])


class BackingStyle(NamedTuple):
    """A range of tempi in bpm, and for each part a choice of patterns, separated by spaces.

    A pattern has four marks to a simple beat or three to a compound one, and
    repeats to fill the bar. ``x`` is loud and ``o`` soft; ``?`` is settled once for the piece,
    and ``*`` anew each time. ``swing`` is the chance that quavers are played long and short.
    """

    slowest: float
    fastest: float
    kick: str
    snare: str
    cymbal: str
    bass: str
    chords: str
    swing: float = 0.0


EVEN = {
    "swing": BackingStyle(
        90,
        280,
        "o.*.......*...*. .",
        "..*...*. .",
        "x...x.x. x...x.*.",
        "x... x... x.....*.",
        "x.....x...*...*. *.*...*. o...x...",
        1,
    ),
    "shuffle": BackingStyle(
        55,
        165,
        "x.....?.x.....?. x...",
        "....x... ..o.x.o.",
        "x.o. x...",
        "x.o. x... x.....o.",
        "x.o. ..x. ....x... x.o.x...",
        1,
    ),
    "slow reggae": BackingStyle(
        60,
        105,
        "....x... x... x.......",
        "....x..*",
        "o.x. oooo ..x.",
        "x?x?..?.?.x?.... ..xxx.?.?.?.x...",
        "..x. ..xo",
        0.1,
    ),
    "fast reggae": BackingStyle(
        115,
        180,
        "........x....... x.......",
        "........x.....*.",
        "o.o.x.o.",
        "x.?.x.?...?.?...",
        "....x... ....x.o.",
        0.5,
    ),
    "two-beat": BackingStyle(
        85, 220, "x.......", "....x... o.o.x.o.", "x.o. .", "x.......", "....x... o...x.o.", 0.3
    ),
    "polka": BackingStyle(80, 140, "x...", "..x. ooxo", ". ..x.", "x...", "..x. o.xo"),
    "funk": BackingStyle(
        75,
        120,
        "x.??..??.?x?..?? x..?..x...x..?..",
        "....x..*.*..x..*",
        "x.o. xooo x.o*",
        "x..?..??..?.?.??",
        "x..?..?...?..?.. ?.x?.?.?",
        0,
    ),
    "disco": BackingStyle(
        105, 135, "x...", "....x...", "o.x. ooxo", "x.x. x.xo x..?..x.?.?.x.?.", "?.x?.?x? x..x..x...?.?..."
    ),
    "house": BackingStyle(
        118,
        150,
        "x...",
        "....x... .",
        "..x.",
        "..x. ..x. ..xo .xxx",
        "x..?..x..?..?... ..x. x...............",
    ),
    "bossa": BackingStyle(
        110,
        190,
        "x.....o.",
        "x.....x.....x... ....x.....x.....",
        "o.o.",
        "x.....o.",
        "x...x.....x...?. ..x...x.....x...",
    ),
    "salsa": BackingStyle(
        150,
        230,
        "......x.....x... .",
        "x.....x.....x.......x...x....... ....x.......o.o.",
        "x...x.o.x...x.o. x.o.",
        "......x.....x... x.....x.....x...",
        "x...x.x...x...x...x...x...x...x. x.o...x...x...x.",
    ),
    "ballad": BackingStyle(
        52,
        100,
        "x.....?.x.?.....",
        "....x...",
        "x.o. x... xooo",
        "x.....o. x...............",
        "x... x...o.ooo.o?o.oo x.o. x...............",
    ),
    "strum": BackingStyle(
        90,
        175,
        "x.....?.x.?.....",
        "....x...",
        "x.o.",
        "x.....o. x.o. x.......",
        "x...x.o...o.x.o. x.o. o...x.o.",
        0.15,
    ),
    "metal": BackingStyle(
        100,
        210,
        "xxxx x.xx x.?...?.x.x...?.",
        "....x... ....x... ..x.",
        "x... x.o.",
        "x.x. x.xx",
        "x.o.o.x.o.o.x.o. x.oo xooo",
    ),
}
TRIPLE = {
    "waltz": BackingStyle(
        70,
        210,
        "x...........",
        "....o...o... ........x...",
        "x... x.o.",
        "x........... x.........?.",
        "....x...x... o...x.o.x.?. x.o.o.o.o.o.",
        0.25,
    ),
    "jazz waltz": BackingStyle(
        100,
        220,
        "o.....*.....",
        "..*.....*...",
        "x...x.x.x...",
        "x... x.......*...",
        "..x.....x... x.....x.....",
        1,
    ),
}
COMPOUND = {
    "slow": BackingStyle(38, 85, "x....?", "...x..", "xoo xoo x..", "x....o x.?x.?", "xoo x..... o..x.. xoo"),
    "jig": BackingStyle(85, 145, "x.. x.....", "...x.. ..o", "xoo x.o .", "x.. x.....", "x.o ..x xoo"),
}


def _chords(notes: Notes, grid: Array) -> Array:
    """(beats, 3) pitch classes: the triad that best fits each bar, or each half of a bar of four."""
    overlap = np.minimum(notes.onset + notes.duration, grid["end"][:, None]) - np.maximum(
        notes.onset, grid["time"][:, None]
    )
    chroma = overlap.clip(0) @ (np.eye(12)[notes.pitch % 12] * (1 + (notes.pitch < 52))[:, None])
    fits = chroma[:, _TRIADS] @ np.array([1.2, 1, 1])

    def summed(starts: Array) -> Array:
        part = np.cumsum(starts)
        return np.eye(part[-1] + 1)[part] @ (np.eye(part[-1] + 1)[part].T @ fits)

    lines = grid["position"] == 0
    halves = lines | ((grid["position"] == 2) & (grid["length"] == 4))
    return _TRIADS[(summed(halves) + 0.5 * summed(lines)).argmax(axis=1)]


def _strokes(patterns: str, grid: Array, parts: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The beat, time and velocity of each stroke of one of the patterns."""
    marks = np.array([rng.choice(["o", "."]) if m == "?" else m for m in rng.choice(patterns.split())])
    beat, step = np.divmod(np.arange(parts * len(grid)), parts)
    played = marks[(grid["position"][beat] * parts + step) % len(marks)]
    keep = rng.random(len(played)) < np.select([played == ".", played == "*"], [0, 0.25], 0.96)
    times = grid["time"][beat] + (grid["end"] - grid["time"])[beat] * step / parts
    velocity = np.where(played == "x", 1, rng.uniform(0.7, 0.92)) * rng.uniform(75, 110)
    return beat[keep], times[keep], velocity[keep]


def _part(times: Array, pitch: Array | int, velocity: Array, program: int = -1, held: float = 1) -> Notes:
    """``held`` is the share of the time until the next note. A program of -1 is the drum kit."""
    same, gaps = np.ones(len(times), int), np.diff(times, append=times[-1:] + 0.4)
    return Notes(times, held * gaps, same * pitch, velocity, same * max(program, 0), same * program < 0)


def _melody(notes: Notes, rng: np.random.Generator) -> Notes:
    """The top line of a high part, played as loosely as a singer would."""
    programs = np.unique(notes.program)
    heights = [notes.pitch[notes.program == each].mean() + rng.normal(0, 5) for each in programs]
    line = notes.select(notes.program == programs[np.argmax(heights)])
    line = line.select(np.lexsort((-line.pitch.astype(int), line.onset.round(1))))
    line = line.select(np.diff(line.onset.round(1), prepend=-1) > 0)
    onset = line.onset + rng.normal(0, rng.uniform(0, 0.035), len(line))
    velocity, program = np.full(len(line), rng.uniform(70, 120)), np.full(len(line), rng.choice(LEADS))
    return replace(line, onset=onset.clip(0), velocity=velocity, program=program)


def accompanied(piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
    """The piece with a new band, or as it was if no style suits its metre and tempo."""
    notes, grid = piece.notes, piece.grid
    notes = notes.select(~notes.drum.astype(bool))
    if len(grid) < 8 or len(notes) < 8 or grid["length"].max() > 4 or np.ptp(grid["ternary"]):
        return piece
    ternary, bpm = grid["ternary"][0] == 1, 60 / np.median(grid["end"] - grid["time"])
    styles = COMPOUND if ternary else TRIPLE if np.median(grid["length"]) == 3 else EVEN
    if not (
        suited := [
            style for style in styles.values() if style.slowest / REACH <= bpm <= style.fastest * REACH
        ]
    ):
        return piece
    style, parts = suited[rng.integers(len(suited))], 3 if ternary else 4
    wanted = np.clip(rng.uniform(style.slowest, style.fastest), bpm / REACH, bpm * REACH)
    piece = retimed(
        replace(piece, sound=notes), lambda times: grid["time"][0] + (times - grid["time"][0]) * bpm / wanted
    )
    notes, grid = piece.notes, piece.grid
    chords = _chords(notes, grid)
    layers = [_melody(notes, rng)] if rng.random() < 0.9 else []
    if rng.random() < 0.75:
        cymbals = RIDES if rng.random() < 0.15 + 0.6 * style.swing else HATS
        for patterns, kit in ((style.kick, KICKS), (style.snare, SNARES), (style.cymbal, cymbals)):
            _, times, velocity = _strokes(patterns, grid, parts, rng)
            layers.append(_part(times, rng.choice(kit), velocity))
        lines = grid["time"][(grid["position"] == 0) & (rng.random(len(grid)) < 0.15 * rng.random())]
        layers.append(_part(lines, CRASH, np.full(len(lines), 85.0)))
    if rng.random() < 0.85:
        beat, times, velocity = _strokes(style.bass, grid, parts, rng)
        opening = np.diff(np.cumsum(grid["position"] == 0)[beat], prepend=-1) | np.diff(
            chords[beat, 0], prepend=0
        )
        wanders = (rng.random(len(beat)) < rng.random() + style.swing) & (opening == 0)
        pitch = (
            28
            + (chords[beat, wanders * rng.choice([1, 2, 2], len(beat))] - 28) % 12
            + 12 * (rng.random() < 0.3)
        )
        layers.append(_part(times, pitch, velocity, int(rng.integers(32, 39)), rng.uniform(0.5, 1)))
    beat, times, velocity = _strokes(style.chords, grid, parts, rng)
    lowest, program, held = rng.integers(48, 64), rng.choice(COMPING), rng.choice([0.2, 0.5, 1])
    for voice in range(3):
        pitch = lowest + (chords[beat, voice] - lowest) % 12
        layers.append(_part(times + 0.006 * voice, pitch, 0.85 * velocity, program, held))
    piece = replace(piece, sound=merged_notes(layers))
    return swung(piece, rng.uniform(0.58, 0.7)) if rng.random() < style.swing else piece
