"""A window seen from one pulse: what happens in each beat, and how alike beats are a bar apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion.features import Frames, running_sums, shifted, unit
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array

LENGTHS = np.arange(2, 16)  # of a bar, in beats of the pulse
SLOTS = 12  # in a beat, so that halves, thirds and quarters each have their own
N_SIMILARITIES = 9
NEAR_LAGS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
TEETH = np.arange(1, 5)  # of a comb, in bars
TEMPO_MARKS = np.log2([35, 50, 70, 100, 140, 200, 280, 400])  # beats a minute
N_LOCAL = 7 * SLOTS + N_SIMILARITIES * len(NEAR_LAGS) + len(TEMPO_MARKS) + 3
N_COMB = N_PROFILE = 5 * N_SIMILARITIES
N_HARMONY = 9 * 12
_ROTATIONS = (np.arange(12)[:, None, None] + np.arange(12)) % 12 + 12 * np.arange(N_HARMONY // 12)[:, None]


class Beatwise(NamedTuple):
    """The second network's input.

    Attributes:
        pooling: (2 × beats, steps) weights that gather the first network's state on and within each beat.
        local: (beats, `N_LOCAL`) how the beat is divided, how like its neighbours it is, and how fast.
        harmony: (beats, 12, `N_HARMONY`) the chroma of nearby beats and of the window, in every key.
        combs: (lengths, beats, `N_COMB`) how like the beat those are that lie whole bars away.
        profile: (lengths, `N_PROFILE`) the same over all the beats, against other lags.
    """

    pooling: Array
    local: Array
    harmony: Array
    combs: Array
    profile: Array


def _slot_means(sums: Array, starts: Array, gaps: Array, slots: int) -> Array:
    """(beats, slots × columns) means over equal parts of each beat. Positions are in rows of ``sums``."""
    edges = np.clip(starts[:, None] + gaps[:, None] * np.arange(slots + 1) / slots, 0, len(sums) - 1.001)
    whole = edges.astype(int)
    below = sums[whole]
    at_edges = below + (sums[whole + 1] - below) * (edges - whole).astype(np.float32)[..., None]
    return (at_edges[:, 1:] - at_edges[:, :-1]).reshape(len(starts), -1) * (slots / gaps[:, None]).astype(
        np.float32
    )


def _by_lag(series: Array, reach: int) -> Array:
    """(beats, 2 × ``reach`` + 1) correlation of each beat with those before and after, 0 past the ends."""
    n = len(series)
    centred = series - series.mean(axis=0)
    centred = unit(
        centred,
        0.4 * float(np.sqrt(np.square(centred).sum() / n)) + 0.05 * float(np.abs(series).mean()) + 1e-3,
    )
    gram = np.zeros((n, n + 2 * reach + 1), np.float32)
    gram[:, reach : reach + n] = centred @ centred.T
    return np.lib.stride_tricks.as_strided(gram, (n, 2 * reach + 1), (sum(gram.strides), gram.strides[1]))


def _repeats(lags: Array) -> Array:
    """Close repeats four beats long, whatever the rest is like."""
    return np.square(np.maximum(shifted(lags, -1) + lags + shifted(lags, 1) + shifted(lags, 2), 0) / 4)


def _combs(lags: Array, reach: int) -> tuple[Array, Array]:
    """`Beatwise.combs` and `Beatwise.profile`, from (beats, lags, similarities)."""
    n, teeth = len(lags), LENGTHS[:, None] * TEETH
    ahead, behind = lags[:, reach + teeth], lags[:, reach - teeth]
    combs = np.concatenate([2 * ahead[:, :, :1], 2 * behind[:, :, :1], (ahead + behind)[:, :, 1:]], axis=2)
    pairs = np.maximum(n - np.arange(reach + 1), 0)[:, None]
    means = lags[:, reach:].sum(axis=0) / np.maximum(pairs, n / 4)
    known = means[1:n]
    scores = (means - known.mean(axis=0)) / (known.std(axis=0) + 0.03) * (pairs > 0)
    multiples = (np.arange(reach + 1) % LENGTHS[:, None] == 0) * np.sqrt(pairs[:, 0] / n)
    multiples[:, 0] = 0
    whole = multiples @ scores / np.sqrt(multiples.sum(axis=1, keepdims=True) + 1)
    profile = np.concatenate([scores[teeth].reshape(len(LENGTHS), -1), whole], axis=1, dtype=np.float32) / 2
    return np.ascontiguousarray(combs.reshape(n, len(LENGTHS), -1).swapaxes(0, 1)), profile


class BarFeatureExtractor:
    """A window's curves, ready to be followed at any pulse."""

    def __init__(self, frames: Frames, activations: Array) -> None:
        new_notes = np.repeat(frames.new_notes.sum(axis=1, keepdims=True), 2, axis=0) / 3
        spans = np.add.reduceat(frames.attacks, [0, 1, 5], axis=1) * np.array([4, 1.5, 2], np.float32)
        self._steps = len(frames.tonal)
        self._accents = running_sums(np.hstack([2 * activations, spans, new_notes]))
        self._rhythm = running_sums(np.hstack([frames.attacks.mean(axis=1, keepdims=True) * 5, new_notes]))
        self._attacks = running_sums(frames.attacks)
        self._chroma, self._notes, self._new_notes, self._timbre = map(
            running_sums, (frames.chroma, frames.notes, frames.new_notes, frames.timbre)
        )

    def follow(self, beats: Array) -> Beatwise:
        """``beats`` are frames, at least three of them."""
        gaps = np.diff(beats, append=2 * beats[-1] - beats[-2]).clip(1)
        steps, spans = beats / 2, gaps / 2
        chroma = _slot_means(self._chroma, steps + 0.5, spans, 1)
        bass, treble = unit(chroma[:, :12], 0.3), unit(chroma[:, 12:], 0.3)
        notes = unit(_slot_means(self._notes, steps + 0.5, spans, 2), 0.3)
        attacks = _slot_means(self._attacks, beats - gaps / 8, gaps, 4)
        series = (
            notes,
            attacks,
            treble,
            bass,
            _slot_means(self._new_notes, steps - spans / 6, spans, 2),
            _slot_means(self._rhythm, beats - gaps / 12, gaps, 6),
            _slot_means(self._timbre, steps, spans, 1),
        )
        reach = int(LENGTHS[-1] * TEETH[-1])
        similar = [_by_lag(each, reach) for each in series]
        lags = np.stack([*similar, _repeats(similar[0]), _repeats(similar[1])], axis=2)

        tempo = np.log2(60 * FRAME_RATE / np.median(gaps))
        ratios = np.log(gaps / np.median(gaps))
        local = [
            _slot_means(self._accents, beats + 0.5 - gaps / (2 * SLOTS), gaps, SLOTS),
            2 * lags[:, reach + NEAR_LAGS].reshape(len(beats), -1),
            np.tile(2 * np.exp(-2 * (tempo - TEMPO_MARKS) ** 2), (len(beats), 1)),
            8 * ratios,
            8 * np.abs(ratios - shifted(ratios, -1)),
            np.full(len(beats), np.log(len(beats) / 40)),
        ]
        both = np.hstack([bass, treble])
        key = np.tile(unit((bass + treble).mean(axis=0, keepdims=True)), (len(beats), 1))
        harmony = 2 * np.hstack([*(shifted(both, by) for by in (-2, -1, 0, 1)), key])
        return Beatwise(
            self._pooling(steps, spans),
            np.column_stack(local).astype(np.float32),
            harmony[:, _ROTATIONS.reshape(12, -1)],
            *_combs(lags, reach),
        )

    def _pooling(self, steps: Array, spans: Array) -> Array:
        after = np.arange(self._steps, dtype=np.float32) - steps.astype(np.float32)[:, None]
        spans = spans.astype(np.float32)[:, None]
        weights = np.empty((len(steps), 2, self._steps), np.float32)
        weights[:, 0] = np.maximum(1.5 - np.abs(after + 0.25), 0) / 2
        weights[:, 1] = ((after > 0) & (after <= spans)) / spans
        return weights.reshape(-1, self._steps)
