"""Input to `periodicity` and `band_dft`: Flannick, Hall and Kelly's audio matrix, resampled to the beat."""

from typing import Literal, get_args

import numpy as np

from metrebench.analysis import bands
from metrebench.analysis.bands import SAMPLES_PER_BEAT
from metrebench.contract.music import Music
from metrebench.errors import Abstain, unknown
from metrebench.metre import Array, Panel

Grid = Literal["beats", "metronome"]

CANDIDATES = (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14)
LOW_AND_MIDDLE = slice(16)  # up to 2.5 kHz
CENTRES = np.sqrt(bands.EDGES[:-1] * bands.EDGES[1:])
BAND_LABEL = "Band (Hz)"
FEWEST_BEATS = 12
LONGEST_STRETCH = 192  # beats
PLOTTED_BEATS = 32
_EMPTY_BAND = 1e-3  # of the largest standard deviation of any band: 60 dB down


def check_grid(grid: str) -> None:
    """Raise InputError unless ``grid`` is ``beats`` or ``metronome``."""
    if grid not in get_args(Grid):
        raise unknown("grid", grid, get_args(Grid))


def audio_matrix(music: Music) -> Array:
    """Section 2: the energy in 21 bands, by frame."""
    return bands.audio_matrix(music.audio(bands.SR))


def beat_times(music: Music, grid: Grid) -> Array:
    """The beats as found, or the metronome that fits them best, which is what the paper assumes."""
    if grid == "beats":
        return music.beats
    numbers = np.arange(len(music.beats))
    times = np.polyval(np.polyfit(numbers, music.beats, 1), numbers)
    return times[(times >= 0) & (times <= music.duration)]


def stretches(music: Music, grid: Grid) -> Array:
    """Section 5.2: (stretches, bands, 12 samples a beat), each row less its mean.

    A long piece is cut into equal stretches, so that one lost beat does not put the rest out of phase.
    A band that holds only leakage from the others is set to zero.
    """
    beats = beat_times(music, grid)
    if (n_beats := len(beats) - 1) < FEWEST_BEATS:
        raise Abstain(f"too short: {n_beats} beats, and {FEWEST_BEATS} are needed")
    matrix = bands.per_beat(music.shared(audio_matrix), beats)
    count = -(-n_beats // LONGEST_STRETCH)
    rows = np.stack(np.split(matrix[:, : n_beats // count * count * SAMPLES_PER_BEAT], count, axis=1))
    spread = rows.std(axis=2, keepdims=True)
    return (rows - rows.mean(axis=2, keepdims=True)) * (spread > _EMPTY_BAND * spread.max())


def candidates(rows: Array) -> list[int]:
    """The numbers of beats per bar that fit into a stretch at least twice."""
    return [count for count in CANDIDATES if 2 * count * SAMPLES_PER_BEAT <= rows.shape[-1]]


def matrix_panel(music: Music, grid: Grid) -> Panel:
    """Figure 1, with each band scaled to its own peak."""
    matrix = bands.per_beat(music.shared(audio_matrix), beat_times(music, grid)[: PLOTTED_BEATS + 1])
    scaled = matrix / np.maximum(matrix.max(axis=1, keepdims=True), _EMPTY_BAND * matrix.max() + 1e-20)
    beats = np.arange(matrix.shape[1]) / SAMPLES_PER_BEAT
    return Panel("image", "Audio matrix", scaled, beats, "Beat", BAND_LABEL, CENTRES, "Relative energy")
