"""The grid behind clicks and exports: the detector's own, or one tracked at its tempo and in its metre."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from metrebench.contract import registry
from metrebench.contract.interface import ask
from metrebench.contract.music import Music
from metrebench.detection.inputs import InputMusic
from metrebench.detection.timeline import Stretch
from metrebench.errors import Abstain
from metrebench.io.exports.grid import BeatGrid, counted
from metrebench.metre import Array, Estimate, Section

_NEAR_SECONDS = 0.07
_VOTE = 3.0  # for a beat on one of the default detector's bar lines, in standard deviations of onset strength


def grid_of(piece: InputMusic, stretches: Sequence[Stretch], maker: str) -> BeatGrid | None:
    """The beats of all the stretches in the file's time, or None if there are none."""
    beats, downbeats, sections = [], [], []
    for start, end, estimate, _ in stretches:
        if estimate is None:
            continue
        try:
            found = metronome(piece.music, start, end, estimate)
        except Abstain:  # a detector that does not listen may answer for silence
            continue
        beats.append(found[0] + piece.origin)
        downbeats.append(found[1] + piece.origin)
        for own in estimate.sections or [None]:
            facts = {field.name: getattr(own or estimate, field.name) for field in fields(Section)[2:]}
            span = (start + own.start, start + own.end) if own else (start, end)
            sections.append(Section(max(span[0] + piece.origin, 0), span[1] + piece.origin, **facts))
    if not sum(map(len, beats)):
        return None
    times, positions = counted(np.concatenate(beats), np.concatenate(downbeats), sections)
    end = max(piece.origin + piece.music.duration, times[-1], sections[-1].end)
    return BeatGrid(times, positions, tuple(sections), float(end), maker)


def metronome(music: Music, start: float, end: float, estimate: Estimate) -> tuple[Array, Array]:
    """Beats and downbeats between two times, for any detector's estimate of that stretch.

    A detector's own are used where it gives them. Otherwise beats are tracked at its tempo, and counted in
    its bars from where the onsets are strong and the default detector hears a bar begin.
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
