"""Check decoded bars against the exact times of the onsets, which the networks see only roughly.

The beat tracker may bend its intervals, so it can lay 11 beats over chords that fall 3+3+3+3+4 in
semiquavers, or 4 beats over 9 quavers. Here each bar is divided evenly instead, and the *alignment* of the
onsets with each division is measured. It is the mean resultant length of their phases: 1 if all of them lie
on the division, and nearly 0 if they have nothing to do with it. Only exact playing changes anything.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from metrebench.detectors.fusion.bar_types import BAR_TYPES, TYPE_LENGTH
from metrebench.detectors.fusion.config import DecoderConfig
from metrebench.detectors.fusion.decoder import BeatPath
from metrebench.detectors.fusion.path_to_estimate import section_slices
from metrebench.metre import Array, family

FOUR = BAR_TYPES.index((4, False))
SEMIQUAVERS = 16  # in a bar of 4/4
SUBDIVISIONS = np.array([1, 2, 3, 4, 5, 6, 8])  # of a beat, swing included
OTHER_DIVISIONS = np.arange(5, 24)  # of a bar
FEWEST_BARS = 3
EARLY = 0.04  # seconds before a bar line at which an onset belongs to it


def alignment(onsets: Array, start: float, end: float, divisions: Array) -> Array:
    """For each number of equal parts of the time from ``start`` to ``end``, how well the onsets keep to them.

    ``onsets`` has a row of time and strength for each, as `features.onsets` gives.
    """
    phases = np.exp(2j * np.pi * np.outer(divisions, (onsets[:, 0] - start) / (end - start)))
    return np.abs(phases @ onsets[:, 1]) / (onsets[:, 1].sum() + 1e-9)


def _bars(path: BeatPath, onsets: Array) -> Iterator[tuple[int, float, float, Array]]:
    """The length in beats, the start, the end and the onsets of each whole bar."""
    for first, following in pairwise(np.flatnonzero(path.positions == 0)):
        if following - first == (length := int(TYPE_LENGTH[path.bar_types[first]])):
            start, end = path.times[first], path.times[following]
            yield (
                length,
                start,
                end,
                onsets[slice(*np.searchsorted(onsets[:, 0], [start - EARLY, end - EARLY]))],
            )


def on_its_semiquavers(path: BeatPath, onsets: Array, config: DecoderConfig) -> BeatPath:
    """The path, with four even beats to the bar wherever exact syncopation has misled the tracker."""
    return BeatPath.joined(
        [_refitted(path.select(beats), onsets, config) for beats in section_slices(path, config)]
    )


def _refitted(section: BeatPath, onsets: Array, config: DecoderConfig) -> BeatPath:
    """An odd metre gives way if the onsets keep better to 16 semiquavers than to its own beats.

    In 4/4, the beats move only if they are uneven although every bar keeps to its semiquavers.
    """
    bar_type = section.bar_types[0]
    length = int(TYPE_LENGTH[bar_type])
    if (
        not (bar_type == FOUR or family(length) > 4)
        or len(bars := list(_bars(section, onsets))) < FEWEST_BARS
    ):
        return section
    divisions = np.array([SEMIQUAVERS, length, 2 * length])
    fits = np.array([alignment(inside, start, end, divisions) for _, start, end, inside in bars])
    if bar_type == FOUR:
        beats = section.times[np.argmax(section.positions == 0) :][: 4 * len(bars)]
        bend = np.abs(beats - np.ravel([np.linspace(start, end, 5)[:4] for _, start, end, _ in bars])).max()
        is_misled = fits[:, 0].min() > config.exact_alignment and bend > config.bent_beat_seconds
    else:
        in_four, *own = fits.mean(axis=0)
        is_misled = in_four > max(config.exact_alignment, max(own) + config.better_alignment)
    is_unbroken = len(bars) == np.sum(section.positions == 0) - 1
    return _in_four(section) if is_misled and is_unbroken else section


def _in_four(section: BeatPath) -> BeatPath:
    """Four even beats in each bar. The incomplete bars at the ends are as long as their neighbours."""
    lines = section.times[section.positions == 0]
    lines = np.array([2 * lines[0] - lines[1], *lines, 2 * lines[-1] - lines[-2]])
    times = np.interp(np.arange(4 * len(lines) - 3) / 4, np.arange(len(lines)), lines)
    kept = np.flatnonzero(
        (times[:-1] > section.times[0] - EARLY) & (times[:-1] < section.ends[-1] - 2 * EARLY)
    )
    nearest = np.searchsorted(section.times, times[kept] - EARLY).clip(max=len(section.times) - 1)
    return section.select(nearest)._replace(
        times=times[kept].clip(0),
        ends=np.append(times[kept[1:]], section.ends[-1]),
        bar_types=np.full(len(kept), FOUR),
        positions=kept % 4,
        restarts=(kept == kept[0]) & section.restarts[0],
    )


def share_that_fits(path: BeatPath, onsets: Array, config: DecoderConfig) -> float:
    """One less the share of the bars whose onsets keep exactly to a division that their beats cannot give."""
    misfits = []
    for length, start, end, inside in _bars(path, onsets):
        own = alignment(inside, start, end, length * SUBDIVISIONS).max()
        other = alignment(inside, start, end, OTHER_DIVISIONS).max()
        misfits.append(
            len(inside) >= config.fewest_onsets
            and other > max(config.exact_alignment, own + config.plainly_better_alignment)
        )
    return 1 - float(np.mean(misfits)) if len(misfits) >= FEWEST_BARS else 1.0
