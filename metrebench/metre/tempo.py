"""The tempo of some beats, and the waits between beats that are breaks in the music."""

from __future__ import annotations

import numpy as np

from metrebench.metre.estimate import Array

SAME_BEAT_SECONDS = 0.03  # two times this close are one beat
BREAK_BEATS = 1.75  # a longer wait for the next beat is a break in the music, unless the beat is held
LONGEST_HELD_SECONDS = 4.0  # for which a beat may be held, as under a fermata
NO_METRE_SECONDS = 3.0  # a break of this length between two bars is a passage with no metre
USUAL_TEMPO = 120.0  # assumed for a lone beat, which has no tempo of its own
TEMPO_TOLERANCE = 0.2  # the share of the median interval by which another may differ, and count

# A ramp is judged from the median interval in each quarter of the beats. Steps are log ratios.
_RAMP_STEP = 0.02  # which at least two of the three steps between quarters must exceed
_RAMP_SETBACK = 0.01  # by which no step may go the other way
_RAMP_CHANGE = 0.08  # from the first quarter to the last, and from one end to the other
_RAMP_CLARITY = 5  # that change, in median deviations from the trend, which are large in rubato
_RAMP_INTERVALS = 16


def typical_interval(intervals: Array) -> float:
    """The mean of the intervals that are near the median one, which a pause or a held beat cannot move."""
    median = np.sort(intervals)[len(intervals) // 2]
    return float(intervals[np.abs(intervals - median) <= TEMPO_TOLERANCE * median].mean())


def tempo_of(times: Array) -> float | None:
    """Beats a minute, from the `typical_interval` between beats given in seconds. None for a single beat."""
    return 60 / typical_interval(np.diff(times)) if len(times) > 1 else None


def end_tempi(times: Array | None, tempo: float | None) -> tuple[float | None, float | None]:
    """The tempi at the first and last beats if they speed up or slow down throughout, or ``tempo`` twice.

    Rubato, a closing ritardando and a sudden change are not such a ramp.
    """
    if times is None or len(times := np.unique(times)) <= _RAMP_INTERVALS:
        return tempo, tempo
    logs = np.log(np.diff(times))
    places = np.arange(len(logs)) + 0.5

    def medians(values: Array, parts: int) -> Array:
        return np.array([np.median(part) for part in np.array_split(values, parts)])

    steps = np.diff(medians(logs, 4))
    direction = np.sign(steps.sum())
    steps *= direction
    centres, trend = medians(places, 8), medians(logs, 8)
    deviation = np.median(np.abs(logs - np.interp(places, centres, trend)))
    is_gradual = np.median(steps) > _RAMP_STEP and steps.min() > -_RAMP_SETBACK
    first = np.polyval(np.polyfit(centres[:2], trend[:2], 1), 0)
    last = np.polyval(np.polyfit(centres[-2:], trend[-2:], 1), len(logs))
    change = min(steps.sum(), direction * (last - first))
    if not (is_gradual and change > max(_RAMP_CHANGE, _RAMP_CLARITY * deviation)):
        return tempo, tempo
    return float(60 / np.exp(first)), float(60 / np.exp(last))
