"""Where the bars begin, and how their beats are grouped."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from metrebench.analysis.bars import bar_positions
from metrebench.analysis.descriptors import ACCENTS, describe
from metrebench.analysis.onsets import FRAME_RATE, HOP_LENGTH, SR
from metrebench.contract.music import Music
from metrebench.detectors.fusion import model, network
from metrebench.detectors.fusion.evidence import Accents
from metrebench.metre import Array, Estimate

# These three were chosen on synthetic pieces outside the default datasets.
GROUPING_MARGIN = 0.3  # in standard deviations of the beats' accents
DOWNBEAT_MARGIN = 0.5  # in log-odds: a bar that starts on the wrong group turns 2+2+3 into 3+2+2
HARMONY_WEIGHT = 0.4  # the network hears two beats each way, and so confuses groups with bars

_GROUP_ACCENTS = [ACCENTS.index(name) for name in ("flux", "bass_flux", "long_note", "new_pitches")]
_CHUNK = 4096 * HOP_LENGTH  # 48 s
_OVERLAP = 128  # frames


def downbeat_strengths(networks: Sequence[network.Weights], accents: Array, period: float) -> Array:
    """The log-odds that each beat is a downbeat, from its row of `Accents.of_beats`."""
    contexts = network.beat_contexts(accents[None], np.array([period]))[0]
    logits = np.mean([network.downbeat_logits(weights, contexts) for weights in networks], axis=0)
    return logits + HARMONY_WEIGHT * accents[:, ACCENTS.index("slow_harmonic_change")]


@functools.cache
def _groupings(count: int) -> list[tuple[int, ...]]:
    """Every way to make ``count`` from twos and threes."""
    if count < 2:
        return [()] if count == 0 else []
    return [(first, *rest) for first in (2, 3) for rest in _groupings(count - first)]


def grouping(accents: Array, strengths: Array, positions: Array, count: int) -> tuple[int, ...] | None:
    """The twos and threes whose first beats are the most accented, if one way clearly beats the rest."""
    if count < 5 or count % 2 == 0:
        return None
    weight = accents[:, _GROUP_ACCENTS].mean(axis=1) + strengths / (strengths.std() + 1e-6)
    beats = np.maximum(np.bincount(positions, minlength=count), 1)
    bar_start = np.bincount(positions, strengths, count) / beats
    if bar_start[0] - bar_start[1:].max() < DOWNBEAT_MARGIN:
        return None
    profile = np.bincount(positions, weight / (weight.std() + 1e-6), count) / beats
    fits = {}
    for groups in _groupings(count):
        starts = np.isin(np.arange(1, count), np.cumsum(groups))
        fits[groups] = profile[1:][starts].mean() - profile[1:][~starts].mean()
    second, best = sorted(fits, key=fits.__getitem__)[-2:]
    return best if fits[best] - max(fits[second], 0) > GROUPING_MARGIN else None


def _accents(music: Music) -> Accents:
    """The accent curves of the whole piece, described a stretch at a time."""
    samples, margin, parts = music.audio(SR), _OVERLAP * HOP_LENGTH, []
    for start in range(0, len(samples), _CHUNK):
        first = max(min(start - margin, len(samples) - _CHUNK) // HOP_LENGTH * HOP_LENGTH, 0)
        curves = describe(samples[first : start + _CHUNK + margin]).accents
        parts.append(curves[(start - first) // HOP_LENGTH :][: _CHUNK // HOP_LENGTH])
    return Accents(np.concatenate(parts))


def metronome(music: Music, start: float, end: float, estimate: Estimate) -> tuple[Array, Array]:
    """Beats and downbeats between two times, for any detector's estimate of that stretch.

    A detector's own are used where it gives them. Otherwise beats are tracked at its tempo, and counted
    in its bars from wherever the downbeat network hears the bars begin.
    """
    if estimate.beats is not None and estimate.downbeats is not None:
        return estimate.beats + start, estimate.downbeats + start
    accents = music.shared(_accents)
    period = 60 / min(max(estimate.tempo or music.tempo, 20), 600)
    if estimate.beats is not None and len(estimate.beats) > 1:
        frames = np.clip(
            np.round((estimate.beats + start) * FRAME_RATE).astype(int), 0, len(accents.onsets) - 1
        )
    else:
        frames = accents.track(period * FRAME_RATE)
    inside = (frames >= start * FRAME_RATE) & (frames < end * FRAME_RATE)
    strengths = downbeat_strengths(model.load().networks(), accents.of_beats(frames), period)[inside]
    beats = frames[inside] / FRAME_RATE
    if estimate.downbeats is not None:
        return beats, estimate.downbeats + start
    return beats, beats[bar_positions(strengths, estimate.beats_per_bar) == 0] if len(beats) else beats
