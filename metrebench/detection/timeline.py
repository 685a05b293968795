"""The timeline of ``detect --timeline``: a detector's own sections, or its answers in a sliding window."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from metrebench.analysis.bars import best_path
from metrebench.contract.interface import ask
from metrebench.contract.music import Music
from metrebench.errors import Abstain
from metrebench.io.values import Audio
from metrebench.metre import Array, Estimate, family, shared_fields
from metrebench.metre.tempo import NO_METRE_SECONDS, end_tempi

SR = 22050
WINDOW_SECONDS = 16.0
HOP_SECONDS = 4.0
CHANGE_PENALTY = 1.3  # in confident windows: a section must outvote its neighbours by twice this
TEMPO_CHANGE = 0.08  # smaller differences are drift
_UNSURE = 0.6  # the weight of a window without a confidence of its own, and of an abstention


class Segment(NamedTuple):
    """One entry of a timeline, in seconds. If ``estimate`` is None, ``message`` says why."""

    start: float
    end: float
    estimate: Estimate | None
    message: str = ""
    start_tempo: float | None = None
    end_tempo: float | None = None

    @classmethod
    def of(cls, start: float, end: float, estimate: Estimate | None, message: str = "") -> Segment:
        """The entry for a whole answer, whose beats show whether it speeds up or slows down."""
        tempi = end_tempi(estimate.beats, estimate.tempo) if estimate else ()
        return cls(start, end, estimate, message, *tempi)

    def shifted(self, seconds: float) -> Segment:
        return self._replace(start=self.start + seconds, end=self.end + seconds)


def own_segments(estimate: Estimate, start: float, end: float) -> list[Segment]:
    """The estimate's sections, and any long gaps around them in music from ``start`` to ``end``."""
    segments: list[Segment] = []
    now = start
    for section in [*(estimate.sections or ()), None]:
        until = end if section is None else section.start
        if until - now >= NO_METRE_SECONDS:
            segments.append(Segment(now, until, None, "no steady metre here"))
        elif segments:
            segments[-1] = segments[-1]._replace(end=until)
        if section is not None:
            own, now = Estimate(**shared_fields(section)), section.end
            segments.append(Segment(until, now, own, "", section.start_tempo, section.end_tempo))
    return segments


def windowed(music: Music, detect: Callable[[Music], Any]) -> list[Segment]:
    """A timeline, in seconds from the first sound, for a detector that gives one answer for all its input.

    The detector is run on overlapping windows. The music is cut wherever their answers change and stay
    changed, and the detector is then run on each whole section.
    """
    try:
        music.screen()
    except Abstain:
        return []
    samples = music.audio(SR)

    def detect_between(start: float, end: float) -> Segment:
        excerpt = Music(Audio(samples[round(start * SR) : round(end * SR)], SR))
        return Segment.of(start, end, *ask(detect, excerpt))

    starts = np.arange(0, max(music.duration - WINDOW_SECONDS, 0) + 1e-9, HOP_SECONDS)
    states = _smoothed([detect_between(start, start + WINDOW_SECONDS).estimate for start in starts])
    cuts = starts[1:][np.diff(states) != 0] + (WINDOW_SECONDS - HOP_SECONDS) / 2
    sections: list[Segment] = []
    for start, end in pairwise([0.0, *cuts.tolist(), music.duration]):
        section = detect_between(start, end)
        while (
            sections
            and _difference(*(_features([each.estimate]) for each in (sections[-1], section))).item() < 1
        ):
            section = detect_between(sections.pop().start, end)
        sections.append(section)
    return sections


def _features(estimates: list[Estimate | None]) -> Array:
    """Rows of (family, octaves of tempo). An abstention has family 0, and an unknown tempo is NaN."""
    return np.array(
        [(family(e.beats_per_bar), np.log2(e.tempo or np.nan)) if e else (0, np.nan) for e in estimates]
    )


def _difference(first: Array, second: Array) -> Array:
    """0 for the same metre and tempo, rising to 1 for a change. Half or double tempo is the same."""
    octaves = np.nan_to_num(first[:, None, 1] - second[:, 1])
    tempo = np.abs(octaves - np.round(octaves)) / np.log2(1 + TEMPO_CHANGE)
    return np.where(first[:, None, 0] == second[:, 0], np.minimum(tempo**2, 1), 1)


def _smoothed(estimates: list[Estimate | None]) -> Array:
    features = _features(estimates)
    weights = np.array([e.confidence if e and e.confidence is not None else _UNSURE for e in estimates])
    states = np.unique(np.nan_to_num(np.round(features * 50) / 50, nan=-1), axis=0)
    states[states < 0] = np.nan
    return best_path(-weights[:, None] * _difference(features, states), CHANGE_PENALTY)
