"""Beats and bar lines for a detector that gives none of its own, so that its answer can be heard or exported.

Its beats are tracked at its tempo, and counted in its metre from where `fusion` and the onsets put the bar
lines. Such bar lines are not the detector's own work, and every output says so.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from metrebench.contract import registry
from metrebench.contract.interface import ask
from metrebench.contract.music import Music
from metrebench.errors import Abstain
from metrebench.metre import Array, Estimate, Section, shared_fields

CAVEAT = f"bar lines placed by {registry.DEFAULT}"
_NEAR_SECONDS = 0.07
_VOTE = 3.0  # for a beat on one of fusion's bar lines, in standard deviations of onset strength


def with_bar_lines(music: Music, parts: Iterable[tuple[float, float, Estimate]]) -> Estimate | None:
    """One estimate with the beats, downbeats and sections of all the parts. None if it has no beats.

    Each part is a start and an end in ``music``, and the estimate for that excerpt, timed from its start.
    """
    beats, downbeats, sections, longest = [], [], [], None
    for start, end, estimate in sorted(parts, key=lambda part: part[1] - part[0]):
        try:
            found = metronome(music, start, end, estimate)
        except Abstain:  # a detector that ignores the audio may answer for silence
            continue
        beats.append(found[0])
        downbeats.append(found[1])
        own = estimate.sections or [Section(0.0, end - start, **shared_fields(estimate))]
        sections += [replace(each, start=start + each.start, end=start + each.end) for each in own]
        longest = estimate
    if longest is None or not sum(map(len, beats)):
        return None
    return replace(
        longest,
        beats=np.sort(np.concatenate(beats)),
        downbeats=np.sort(np.concatenate(downbeats)),
        sections=tuple(sorted(sections, key=lambda each: each.start)),
    )


def metronome(music: Music, start: float, end: float, estimate: Estimate) -> tuple[Array, Array]:
    """Beats and downbeats between two times, for any detector's estimate of that excerpt.

    A detector's own are used where it gives them. Otherwise beats are tracked at its tempo, and counted in
    its bars from where the onsets are strong and `fusion` has a bar line.
    """
    if estimate.beats is not None and estimate.downbeats is not None:
        return estimate.beats + start, estimate.downbeats + start
    from metrebench.analysis import trackers
    from metrebench.analysis.bars import bar_positions
    from metrebench.analysis.onsets import FRAME_RATE
    from metrebench.contract.analyses import onset_peaks

    onsets = music.shared(onset_peaks)
    if estimate.beats is not None and len(estimate.beats) > 1:
        beats = estimate.beats + start
    else:
        period = 60 / min(max(estimate.tempo or music.tempo, 20), 600)
        beats = trackers.gainza(onsets, period * FRAME_RATE)
    beats = beats[(beats >= start) & (beats < end)]
    if estimate.downbeats is not None:
        return beats, estimate.downbeats + start
    if not len(beats):
        return beats, beats
    around = np.round(beats * FRAME_RATE).astype(int)[:, None] + np.arange(-2, 3)
    strengths = onsets.take(around, mode="clip").max(axis=1)
    lines = np.append(music.shared(_default_downbeats), np.inf)
    votes = lines[np.searchsorted(lines, beats - _NEAR_SECONDS)] < beats + _NEAR_SECONDS
    strengths = strengths / (strengths.std() + 0.1 * strengths.mean() + 1e-12) + _VOTE * votes
    return beats, beats[bar_positions(strengths, estimate.beats_per_bar) == 0]


def _default_downbeats(music: Music) -> Array:
    estimate, _ = ask(registry.find(registry.DEFAULT).build(), music)
    return np.zeros(0) if estimate is None or estimate.downbeats is None else estimate.downbeats.copy()
