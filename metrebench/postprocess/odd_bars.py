"""Give a bar that is longer or shorter than its neighbours a signature of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from metrebench.metre.bars import Bar, even_bar, odd_metre

EVEN_BEATS = 0.06  # the share by which beats may differ from their mean, and be at one tempo
_NEIGHBOURS = 2  # bars on each side of a bar with an extra half beat, which must all keep one tempo
_HALF_BEAT_SLACK = 0.08  # in beats


def with_half_beats(bars: Sequence[Bar], *, move_beats: bool) -> list[Bar]:
    """The bars, with any that is half a beat longer or shorter than its neighbours written as such.

    A tracker spreads the half beat over the whole bar, and ``move_beats`` puts that right. Without it, a bar
    is rewritten only if its beats already are where they belong.
    """
    result = list(bars)
    for n in range(_NEIGHBOURS, len(bars) - _NEIGHBOURS):
        bar, usual = bars[n], bars[n - 1].section
        beats = bar.seconds * len(bars[n - 1].times) / bars[n - 1].seconds
        if bar.section.steady or bar.is_pickup or not 0.25 < abs(beats - usual.beats_per_bar) < 0.75:
            continue
        around = [*bars[n - _NEIGHBOURS : n], *bars[n + 1 : n + 1 + _NEIGHBOURS]]
        gaps = np.concatenate([np.diff(each.times, append=each.end) for each in around])
        halves = round(2 * (beats := bar.seconds / gaps.mean()))
        is_plain = np.abs(gaps / gaps.mean() - 1).max() < EVEN_BEATS and bar.end == bars[n + 1].start
        if not (is_plain and halves % 2 and halves > 3 and abs(beats - halves / 2) < _HALF_BEAT_SLACK):
            continue
        section = odd_metre(usual, Fraction(halves, 2))
        if move_beats:
            result[n] = even_bar(bar.start, bar.end, section)
            continue
        assert section.grouping
        notes = np.diff(bar.times, append=bar.end) / gaps.mean() * section.grouping[0]
        groups = tuple(round(each) for each in notes)
        if min(groups) and sum(groups) == sum(section.grouping) and np.abs(notes - groups).max() < 0.2:
            result[n] = replace(bar, section=replace(section, beats_per_bar=len(groups), grouping=groups))
    return result
