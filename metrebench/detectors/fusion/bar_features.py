"""Beat-synchronous features of one candidate beat sequence: the input of the bar network.

They say what happens within each beat, and how similar beats are that lie whole bars apart. The similarities
are summed with a comb filter for each bar length, as in Gainza's beat similarity matrix. A trained model
depends on every constant here. Those named ``*_SCALE`` only bring a feature's values to roughly unit size.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from metrebench.detectors.fusion.bar_types import BAR_LENGTHS
from metrebench.detectors.fusion.features import FrameFeatures, running_sums, shifted, unit_rows
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array

# The number of equal parts of a beat over which each curve is averaged. The parts of an onset curve begin
# early, so that an onset on the beat falls inside the first of them.
ACCENT_SLOTS = 12  # so that halves, thirds and quarters of a beat each have their own
NOTE_SLOTS, FLUX_SLOTS, RHYTHM_SLOTS = 2, 4, 6
NOTE_ONSET_LEAD = 1 / 6  # of a beat
REGISTER_STARTS = [0, 1, 5]  # the first flux group of the bass, the middle and the treble
N_ACCENTS = 7  # three activations, three registers, and note onsets
SILENT_CHROMA = 0.3  # a chroma or note vector that is much shorter than this counts as silence

N_SIMILARITIES = 9
NEAR_LAGS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])  # beats
COMB_TEETH = np.arange(1, 5)  # bars
MAX_LAG = int(BAR_LENGTHS[-1] * COMB_TEETH[-1])  # beats
REPEAT_BEATS = (-1, 0, 1, 2)  # the beats around one that must all be similar to count as a repeat
# A beat's difference from the mean beat is ignored if it is small against the typical difference or level.
SMALL_DIFFERENCE, SMALL_LEVEL = 0.4, 0.05
FEWEST_PAIRS = 0.25  # of the beats: the mean similarity at a lag with fewer pairs is shrunk towards zero
SIMILARITY_SPREAD_FLOOR = 0.03

TEMPO_CENTRES = np.log2([35, 50, 70, 100, 140, 200, 280, 400])  # bpm, of the bumps that encode the tempo
TEMPO_WIDTH = 0.5  # octaves: the standard deviation of each bump
TYPICAL_BEATS = 40  # in a window
HARMONY_BEATS = (-2, -1, 0, 1)  # the beats around one whose chroma it sees
POOLING_RADIUS, POOLING_LAG = 1.5, 0.25  # steps: the triangle that gathers the embeddings on a beat

CONTEXT_BARS, CONTEXT_DECAY = 12, 0.75  # how many bars away a beat looks, and the factor for each bar
N_CONTEXTS = 6
CONTEXT_SIZE_STEP = 80  # beats: weights are built for multiples of this, so that they can be reused

REGISTER_SCALE = np.array([4, 1.5, 2], np.float32)
ACTIVATION_SCALE, NOTE_ONSET_SCALE, FLUX_SCALE, INTERVAL_SCALE, FEATURE_SCALE = 2, 1 / 3, 5, 8, 2

N_LOCAL = N_ACCENTS * ACCENT_SLOTS + N_SIMILARITIES * len(NEAR_LAGS) + len(TEMPO_CENTRES) + 3
N_COMB = N_PROFILE = (len(COMB_TEETH) + 1) * N_SIMILARITIES
N_HARMONY = (2 * len(HARMONY_BEATS) + 1) * 12
_TRANSPOSITIONS = (np.arange(12)[:, None, None] + np.arange(12)) % 12 + np.arange(0, N_HARMONY, 12)[:, None]


class BarFeatures(NamedTuple):
    """The bar network's input for one candidate beat sequence.

    Attributes:
        pooling: (beats, 2, steps) weights that gather the frame network's embeddings on and within a beat.
        local: (beats, `N_LOCAL`) how the beat is divided, how similar its neighbours are, and the tempo.
        harmony: (beats, 12, `N_HARMONY`) the chroma of nearby beats and of the window, in all transpositions.
        combs: (lengths, beats, `N_COMB`) the similarity of the beat to those that lie whole bars away.
        profile: (lengths, `N_PROFILE`) the same over all the beats, as standard scores among all lags.
    """

    pooling: Array
    local: Array
    harmony: Array
    combs: Array
    profile: Array


class BarFeatureExtractor:
    """Holds the running sums of one window's curves, so that they can be averaged over any beats cheaply."""

    def __init__(self, features: FrameFeatures, activations: Array) -> None:
        note_onsets = NOTE_ONSET_SCALE * np.repeat(features.note_onsets.sum(axis=1, keepdims=True), 2, axis=0)
        registers = REGISTER_SCALE * np.add.reduceat(features.flux, REGISTER_STARTS, axis=1)
        flux = FLUX_SCALE * features.flux.mean(axis=1, keepdims=True)
        self._steps = len(features.tonal)
        self._accents = running_sums(np.hstack([ACTIVATION_SCALE * activations, registers, note_onsets]))
        self._rhythm = running_sums(np.hstack([flux, note_onsets]))
        self._flux, self._chroma, self._notes, self._note_onsets, self._timbre = map(
            running_sums,
            (features.flux, features.chroma, features.notes, features.note_onsets, features.timbre),
        )

    def at_beats(self, beats: Array) -> BarFeatures:
        """The features of a sequence of at least three ``beats``, which are given in frames."""
        intervals = np.diff(beats, append=2 * beats[-1] - beats[-2]).clip(1)
        steps, spans = beats / 2, intervals / 2
        chroma = _slot_means(self._chroma, steps + 0.5, spans, 1)
        bass, treble = unit_rows(chroma[:, :12], SILENT_CHROMA), unit_rows(chroma[:, 12:], SILENT_CHROMA)
        descriptions = (
            unit_rows(_slot_means(self._notes, steps + 0.5, spans, NOTE_SLOTS), SILENT_CHROMA),
            _slot_means(self._flux, beats - intervals / FLUX_SLOTS / 2, intervals, FLUX_SLOTS),
            treble,
            bass,
            _slot_means(self._note_onsets, steps - NOTE_ONSET_LEAD * spans, spans, NOTE_SLOTS),
            _slot_means(self._rhythm, beats - intervals / RHYTHM_SLOTS / 2, intervals, RHYTHM_SLOTS),
            _slot_means(self._timbre, steps, spans, 1),
        )
        by_lag = [_similarity_by_lag(each) for each in descriptions]
        similarities = np.stack([*by_lag, _repeats(by_lag[0]), _repeats(by_lag[1])], axis=2)
        return BarFeatures(
            self._pooling(steps, spans),
            self._local(beats, intervals, similarities),
            _harmony(bass, treble),
            _combs(similarities),
            _profile(similarities),
        )

    def _local(self, beats: Array, intervals: Array, similarities: Array) -> Array:
        octaves_away = np.log2(60 * FRAME_RATE / np.median(intervals)) - TEMPO_CENTRES
        stretch = np.log(intervals / np.median(intervals))
        columns = [
            _slot_means(self._accents, beats + 0.5 - intervals / ACCENT_SLOTS / 2, intervals, ACCENT_SLOTS),
            FEATURE_SCALE * similarities[:, MAX_LAG + NEAR_LAGS].reshape(len(beats), -1),
            np.tile(FEATURE_SCALE * np.exp(-0.5 * (octaves_away / TEMPO_WIDTH) ** 2), (len(beats), 1)),
            INTERVAL_SCALE * stretch,
            INTERVAL_SCALE * np.abs(stretch - shifted(stretch, -1)),
            np.full(len(beats), np.log(len(beats) / TYPICAL_BEATS)),
        ]
        return np.column_stack(columns).astype(np.float32)

    def _pooling(self, steps: Array, spans: Array) -> Array:
        after = np.arange(self._steps, dtype=np.float32) - steps.astype(np.float32)[:, None]
        spans = spans.astype(np.float32)[:, None]
        weights = np.empty((len(steps), 2, self._steps), np.float32)
        weights[:, 0] = np.maximum(POOLING_RADIUS - np.abs(after + POOLING_LAG), 0) / 2
        weights[:, 1] = ((after > 0) & (after <= spans)) / spans
        return weights


def context_weights(beats: int) -> Array:
    """The weights with which, for each bar length, the bar network sums other beats into each beat.

    The shape is (lengths, beats × `N_CONTEXTS`, beats). The six sums are over the same position in earlier
    bars and in later bars, over the bar that ends at this beat and the bar that begins at it, and of the
    previous and the next beat alone.
    """
    weights = _context_weights(-(-beats // CONTEXT_SIZE_STEP) * CONTEXT_SIZE_STEP)
    return np.ascontiguousarray(weights[:, :beats, :, :beats]).reshape(len(BAR_LENGTHS), -1, beats)


@functools.lru_cache(4)
def _context_weights(beats: int) -> Array:
    lag, length = np.arange(1 - beats, beats), BAR_LENGTHS[:, None]
    bars_away = np.abs(lag) / length
    comb = (lag % length == 0) * (bars_away <= CONTEXT_BARS) * CONTEXT_DECAY**bars_away / 2
    contexts = (
        comb * (lag < 0),
        comb * (lag > 0),
        ((lag < 0) & (lag >= -length)) / length,
        ((lag >= 0) & (lag < length)) / length,
        lag == -1,
        lag == 1,
    )
    kernels = np.stack(np.broadcast_arrays(*contexts), axis=1).astype(np.float32)
    return sliding_window_view(kernels, beats, axis=2)[:, :, ::-1].swapaxes(1, 2)


def _slot_means(sums: Array, starts: Array, lengths: Array, slots: int) -> Array:
    """(beats, slots × columns) means over equal parts of each beat. Positions are in rows of ``sums``."""
    edges = starts[:, None] + lengths[:, None] * np.arange(slots + 1) / slots
    edges = edges.clip(0, len(sums) - 1 - 1e-3)
    rows = edges.astype(int)
    below = sums[rows]
    at_edges = below + (sums[rows + 1] - below) * (edges - rows).astype(np.float32)[..., None]
    return np.diff(at_edges, axis=1).reshape(len(starts), -1) * (slots / lengths[:, None]).astype(np.float32)


def _similarity_by_lag(rows: Array) -> Array:
    """(beats, 2 × `MAX_LAG` + 1) correlations of each beat with those before and after. 0 past the ends."""
    n, centred = len(rows), rows - rows.mean(axis=0)
    difference, level = float(np.sqrt(np.square(centred).sum() / n)), float(np.abs(rows).mean())
    centred = unit_rows(centred, SMALL_DIFFERENCE * difference + SMALL_LEVEL * level + 1e-3)
    matrix = np.zeros((n, n + 2 * MAX_LAG + 1), np.float32)
    matrix[:, MAX_LAG : MAX_LAG + n] = centred @ centred.T
    return as_strided(matrix, (n, 2 * MAX_LAG + 1), (sum(matrix.strides), matrix.strides[1]))


def _repeats(similarities: Array) -> Array:
    """A similarity that is high only where several beats in a row are repeated closely."""
    total = sum(shifted(similarities, by) for by in REPEAT_BEATS)
    return np.square(np.maximum(total, 0) / len(REPEAT_BEATS))


def _harmony(bass: Array, treble: Array) -> Array:
    both = np.hstack([bass, treble])
    key = np.tile(unit_rows((bass + treble).mean(axis=0, keepdims=True)), (len(bass), 1))
    chroma = FEATURE_SCALE * np.hstack([*(shifted(both, by) for by in HARMONY_BEATS), key])
    return chroma[:, _TRANSPOSITIONS.reshape(12, -1)]


def _combs(similarities: Array) -> Array:
    """The next bar and the previous bar are kept apart, and bars further away are summed in pairs."""
    teeth = BAR_LENGTHS[:, None] * COMB_TEETH
    ahead, behind = similarities[:, MAX_LAG + teeth], similarities[:, MAX_LAG - teeth]
    combs = np.concatenate([2 * ahead[:, :, :1], 2 * behind[:, :, :1], (ahead + behind)[:, :, 1:]], axis=2)
    return np.ascontiguousarray(combs.reshape(len(similarities), len(BAR_LENGTHS), -1).swapaxes(0, 1))


def _profile(similarities: Array) -> Array:
    """For each bar length, the standard score at each tooth of its comb, and over all its multiples."""
    n, lags = len(similarities), np.arange(MAX_LAG + 1)
    pairs = np.maximum(n - lags, 0)[:, None]
    means = similarities[:, MAX_LAG:].sum(axis=0) / np.maximum(pairs, FEWEST_PAIRS * n)
    spread = means[1:n].std(axis=0) + SIMILARITY_SPREAD_FLOOR
    scores = (means - means[1:n].mean(axis=0)) / spread * (pairs > 0)
    multiples = ((lags % BAR_LENGTHS[:, None] == 0) & (lags > 0)) * np.sqrt(pairs[:, 0] / n)
    overall = multiples @ scores / np.sqrt(multiples.sum(axis=1, keepdims=True) + 1)
    at_teeth = scores[BAR_LENGTHS[:, None] * COMB_TEETH].reshape(len(BAR_LENGTHS), -1)
    return np.concatenate([at_teeth, overall], axis=1, dtype=np.float32) / FEATURE_SCALE
