"""Give a bar that is longer or shorter than its neighbours a signature of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from metrebench.metre import Section
from metrebench.metre.bars import Bar, even_bar, metre_of, odd_metre, passages

EVEN_BEATS = 0.06  # the share by which beats may differ from their mean, and be at one tempo
_NEIGHBOURS = 2  # bars on each side of a bar with an extra half beat, which must all keep one tempo
_HALF_BEAT_SLACK = 0.08  # in beats


def with_odd_bars_named(bars: Sequence[Bar]) -> list[Bar]:
    """The same beats and downbeats, with each bar in a signature that has its number of beats.

    A passage may open with a pickup and end early. If few bars have the detector's own count, its beats are
    not the ones that it counts, and nothing is changed.
    """
    if 2 * sum(len(bar.times) == bar.section.beats_per_bar for bar in bars[1:-1]) < len(bars) - 2:
        return list(bars)
    named = []
    for passage in passages(bars):
        lines = [n for n, bar in enumerate(passage) if not (n and bar.is_pickup)]
        for first, stop in pairwise([*lines, len(passage)]):
            parts, bar = passage[first:stop], passage[first]
            times, count = np.concatenate([part.times for part in parts]), bar.section.beats_per_bar
            fits = len(times) == count or (len(times) < count and stop == len(passage))
            if bar.is_pickup or (fits and len({metre_of(part.section) for part in parts}) == 1):
                named += parts
            else:
                named.append(Bar(times, parts[-1].end, _metre_of_parts(parts)))
    return named


def _metre_of_parts(parts: Sequence[Bar]) -> Section:
    """The metre of the beats between two bar lines, of which the last may be the next section's pickup."""
    usual, lower = parts[0].section, max(part.section.time_signature.denominator for part in parts)
    lengths = [
        min(part.section.beat_lengths) * lower // part.section.time_signature.denominator
        for part in parts
        for _ in part.times
    ]
    if len(set(lengths)) > 1:
        return replace(
            odd_metre(usual, len(lengths)), signature=f"{sum(lengths)}/{lower}", grouping=tuple(lengths)
        )
    return usual if len(lengths) == usual.beats_per_bar else odd_metre(usual, len(lengths))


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
