"""The beat similarity matrix (BSM): bars are the distance at which beats resemble each other most.

M. Gainza, "Automatic musical meter detection", 2009. docs/detectors/bsm.md lists where we depart from
the text.
"""

from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np

from metrebench.analysis import time_warping
from metrebench.analysis.onsets import FRAME_RATE
from metrebench.contract.analyses import spectrum
from metrebench.contract.music import Music
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Panel, score_panel

CANDIDATES = (2, 3, 4, 5, 6, 7, 8, 9, 11)
PLOTTED_BEATS = 128
FEW_BEATS = 256  # up to which it is quicker to compare all the pairs in one call
LONGEST_WHOLE = 1025  # beats in the longest piece that gets a single matrix: 8½ minutes at 120 bpm
STRETCH_BEATS = 256  # in each of the matrices of a longer one

Compare = Callable[[Array, Array], Array]  # the warping cost of each pair of beats


def beat_bounds(times: Array, n_frames: int) -> Array:
    """The frame at which each beat starts, and then the frame at which the last whole beat ends."""
    bounds = np.unique(np.round(np.append(times, 2 * times[-1] - times[-2]) * FRAME_RATE).astype(int))
    return bounds[bounds <= n_frames]


def stretches(bounds: Array, longest_whole: int) -> list[Array]:
    """The `beat_bounds` of each equal stretch that gets a matrix of its own.

    The paper has one matrix for the piece, whose cost grows with the square of its length. A longer
    recording than any song is therefore cut up, and the diagonal means of its stretches are averaged.
    """
    if (n_beats := len(bounds) - 1) <= longest_whole:
        return [bounds]
    count = -(-n_beats // STRETCH_BEATS)
    length = n_beats // count
    return [bounds[index * length : (index + 1) * length + 1] for index in range(count)]


def similarity_matrix(compare: Compare, n_beats: int) -> Array:
    """Section 2.4: the cost of every pair of beats. Only plots need it whole."""
    matrix = np.full((n_beats, n_beats), np.nan)
    xs, ys = np.triu_indices(n_beats, 1)
    matrix[xs, ys] = matrix[ys, xs] = compare(xs, ys)
    return matrix


def diagonal_means(compare: Compare, n_beats: int, max_pairs: int) -> Array:
    """Eq. 6, first line, for diagonals 1 to ``n_beats - 1``, holding one long diagonal at a time.

    A diagonal longer than ``max_pairs`` is sampled. The sample follows the golden ratio, because an even
    stride would land on one beat of every bar.
    """
    if n_beats <= min(FEW_BEATS, max_pairs + 1):
        xs, ys = np.triu_indices(n_beats, 1)
        return np.bincount(ys - xs, compare(xs, ys))[1:] / np.arange(n_beats - 1, 0, -1)
    spread = np.sort(np.arange(min(max_pairs, n_beats)) * (np.sqrt(5) - 1) / 2 % 1)
    means = np.empty(n_beats - 1)
    for lag in range(1, n_beats):
        length = n_beats - lag
        xs = np.arange(length) if length <= max_pairs else (spread * length).astype(int)
        means[lag - 1] = compare(xs, xs + lag).mean()
    return means


def diagonal_function(means: Array, peak_weight: float) -> Array:
    """Eq. 6, second line, with the peaks weighted. Entry ``i`` is diagonal ``i + 1``."""
    d = np.abs(means).max() - means
    peaks = np.flatnonzero((d[1:-1] > d[:-2]) & (d[1:-1] > d[2:])) + 1
    d[peaks] *= peak_weight
    return d


def comb(d: Array, weighting: str) -> dict[int, float]:
    """Eq. 7: sum ``d`` over the first ``lt`` multiples of each candidate."""
    lt = (len(d) + 1) // max(CANDIDATES)
    p = np.arange(1, lt + 1)
    weights = 1 - (p - 1) / lt
    if weighting == "printed":
        weights = 1 / weights
    d = np.append(d, 0.0)  # with exactly 11·lt beats, the last tooth for 11 falls one past the matrix
    return {c: float(d[p * c - 1] @ weights) for c in CANDIDATES}


class BeatSimilarity:
    """The method, for whichever distance between frames a subclass names.

    Args:
        band: Frames that are further apart than this share of a beat are not compared in the warping.
        peak_weight: The factor by which peaks of the diagonal function are raised.
        weighting: ``near`` gives near bars more weight, as the text says. ``printed`` is Eq. 7 as printed.
        max_pairs: The most pairs of beats from which one diagonal's mean is taken.
    """

    distance: ClassVar[Callable[[Array], time_warping.Distance]]

    def __init__(
        self,
        *,
        band: float = 0.08,
        peak_weight: float = 1.5,
        weighting: Literal["near", "printed"] = "near",
        max_pairs: int = 1024,
    ) -> None:
        if not 0 <= band <= 1:
            raise InputError(f"band is a fraction of a beat, from 0 to 1, and cannot be {band}")
        if max_pairs < 1 or peak_weight <= 0:
            raise InputError("max_pairs and peak_weight must be above zero")
        self.band, self.peak_weight, self.weighting, self.max_pairs = band, peak_weight, weighting, max_pairs

    def __call__(self, music: Music) -> Estimate:
        magnitudes = music.shared(spectrum).magnitudes
        bounds = beat_bounds(music.beats, len(magnitudes))
        n_beats = len(bounds) - 1
        if n_beats < max(CANDIDATES):
            raise Abstain(f"too short: {n_beats} beats, and {max(CANDIDATES)} are needed")
        band = round(self.band * 60 / music.tempo * FRAME_RATE)
        parts = stretches(bounds, max(LONGEST_WHOLE, self.max_pairs + 1))
        n_beats = len(parts[0]) - 1

        def comparer(part: Array) -> Compare:
            first, stop = (part[0], part[-1]) if len(parts) > 1 else (0, None)
            distance, starts = type(self).distance(magnitudes[first:stop]), part - first
            return lambda xs, ys: time_warping.warp_costs(distance, starts, xs, ys, band)

        means = np.mean([diagonal_means(comparer(part), n_beats, self.max_pairs) for part in parts], axis=0)
        d = diagonal_function(means, self.peak_weight)
        scores = comb(d, self.weighting)
        best = max(scores, key=scores.__getitem__)

        def evidence() -> list[Panel]:
            n = min(n_beats, PLOTTED_BEATS)
            beats, matrix = np.arange(1, n + 1), similarity_matrix(comparer(parts[0]), n)
            bars = range(best, n, best)
            return [
                Panel("image", "Beat similarity matrix", matrix, beats, "Beat", "Beat", beats, "Distance"),
                Panel("curve", "Diagonal function", d[: n - 1], beats[:-1], "Lag (beats)", "d", marks=bars),
                score_panel(scores, best, "Comb output"),
            ]

        return Estimate(best, tempo=music.tempo, beats=music.beats, evidence=evidence)


class BsmEdm(BeatSimilarity):
    """Beat similarity matrix with the Euclidean distance (Gainza)."""

    distance = time_warping.euclidean


class BsmCosine(BeatSimilarity):
    """Beat similarity matrix with the cosine distance (Gainza)."""

    distance = time_warping.cosine


class BsmKl(BeatSimilarity):
    """Beat similarity matrix with the Kullback-Leibler divergence (Gainza)."""

    distance = time_warping.kullback_leibler
