"""The tempo of some beats, and the waits between beats that are breaks in the music."""

from __future__ import annotations

import numpy as np

from metrebench.metre.estimate import Array

SAME_BEAT_SECONDS = 0.03  # two times this close are one beat
BREAK_BEATS = 1.75  # a longer wait for the next beat is a break in the music, unless the beat is held
LONGEST_HELD_SECONDS = 4.0  # for which a beat may be held, as under a fermata
USUAL_TEMPO = 120.0  # assumed for a lone beat, which has no tempo of its own
TEMPO_TOLERANCE = 0.2  # the share of the median interval by which another may differ, and count


def typical_interval(intervals: Array) -> float:
    """The mean of the intervals that are near the median one, which a pause or a held beat cannot move."""
    median = np.sort(intervals)[len(intervals) // 2]
    return float(intervals[np.abs(intervals - median) <= TEMPO_TOLERANCE * median].mean())


def tempo_of(times: Array) -> float | None:
    """Beats a minute, from the `typical_interval` between beats given in seconds. None for a single beat."""
    return 60 / typical_interval(np.diff(times)) if len(times) > 1 else None
