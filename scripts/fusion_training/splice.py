"""Change the metre of annotated audio by cutting or repeating beats.

Every joint between two beats gets the same slightly misplaced crossfade, whether or not anything was cut
there, and a metre can be spliced into itself. So the seams say nothing about the label.
"""

from __future__ import annotations

import numpy as np

from metrebench.io.values import Beats
from metrebench.metre import Array

_FADE_SECONDS = 0.012
_LEAD_SECONDS = 0.025  # cut just before a beat, so that its attack stays whole
_JITTER_SECONDS = 0.004


def whole_bars(beats: Beats, duration: float) -> list[Array]:
    """The beat times, with the next downbeat, of each bar of the commonest length inside the audio."""
    assert beats.positions is not None
    starts = np.flatnonzero((beats.positions == 1) & (beats.times >= 0) & (beats.times < duration - 0.05))
    if len(starts) < 5:
        return []
    count = np.bincount(np.diff(starts)).argmax()
    return [beats.times[start : start + count + 1] for start in starts[:-1][np.diff(starts) == count]]


def _pattern(have: int, want: int, rng: np.random.Generator) -> list[int]:
    """Which of ``have`` units make a bar of ``want``. Negative indices borrow from the bar before."""
    units = list(range(have))
    run = abs(want - have) or 1
    at = have - run if rng.random() < 0.65 else int(rng.integers(min(1, have - run), have - run + 1))
    if want < have:
        return units[:at] + units[at + run :]
    if want > have:
        extra = [unit - have * int(rng.random() < 0.5) for unit in units[at : at + run]]
        return units[:at] + extra + units[at:]
    return [*units[:at], at - have, *units[at + 1 :]]


def splice(
    samples: Array, sr: int, bars: list[Array], count: int, rng: np.random.Generator
) -> tuple[Array, Beats] | None:
    """Audio with ``count`` beats to the bar and its beats, or None if these bars cannot make that."""
    per_bar = len(bars[0]) - 1
    beat = float(np.median([np.diff(bar).mean() for bar in bars]))
    # Halving the beat turns 4/4 into 7/8; joining two bars turns it into 7/4.
    ways = [
        (split, joined)
        for split in ((1, 2) if count > 4 and beat > 0.34 else (1,))
        for joined in (1, 2, 3)
        if abs(per_bar * split * joined - count) <= max(count // 4 + (count == 5), 1)
        and count * beat / split < 7.5
    ]
    if not ways:
        return None
    split, joined = ways[rng.integers(len(ways))]
    steps = np.arange(per_bar * split + 1) / split
    edges = [np.interp(steps, np.arange(per_bar + 1), bar) for bar in bars]
    units = np.concatenate([np.column_stack([bar[:-1], bar[1:]]) for bar in edges])
    have = per_bar * split * joined
    pattern = np.array(_pattern(have, count, rng))
    firsts = np.arange(0, len(units) - have + 1, have)
    if len(firsts) < 4:
        return None
    picks = firsts[:, None] + pattern
    spans = units[np.where(picks < 0, picks + have, picks).ravel()]
    times = np.concatenate([[0], np.cumsum(spans[:, 1] - spans[:, 0])])
    fade = round(_FADE_SECONDS * sr)
    ramp = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
    source, output = np.pad(samples, sr), np.zeros(round(times[-1] * sr) + 2 * fade, np.float32)
    for (start, _), here, following in zip(spans, times[:-1], times[1:], strict=True):
        first = sr + round((start - _LEAD_SECONDS + rng.uniform(-1, 1) * _JITTER_SECONDS) * sr)
        piece = source[first : first + round(following * sr) - round(here * sr) + fade].copy()
        piece[:fade] *= ramp
        piece[-fade:] *= ramp[::-1]
        output[round(here * sr) :][: len(piece)] += piece
    return output, Beats(times[:-1] + _LEAD_SECONDS, np.arange(len(spans)) % count + 1)
