"""Notice times that are not what they should be: in another unit than seconds, or all early or late."""

from __future__ import annotations

import statistics
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.values import Beats
from metrebench.metre import Array

NEAR_SECONDS = 0.07  # within which two times are the same beat, as in scoring
SHORTEST_BEAT, LONGEST_BEAT = 0.05, 8.0  # seconds; slow Hindustani music comes close to the second
BEATS_TO_A_BAR = 4  # assumed of a file that has only bar lines
ALIGNED = 0.9  # the share of beats that must agree for two lists to be the same beats


def check_seconds(path: Path, beats: Beats, duration: float | None = None) -> None:
    """Raise InputError, naming the likely unit, if the times cannot be seconds in music of that length."""
    times = np.unique(beats.times)
    if len(times) < 3:
        return
    gap = statistics.median(np.diff(times).tolist())
    beat = gap / BEATS_TO_A_BAR if beats.bar_lines_only else gap
    overruns = duration is not None and times[-1] > 2 * duration
    if beat < SHORTEST_BEAT:
        unit = (
            "minutes" if duration is None or 60 * times[-1] < 2 * duration else "those of frames, not beats"
        )
    elif beat > LONGEST_BEAT and (overruns or beat > 10 * LONGEST_BEAT or not (times % 1).any()):
        unit = "frames" if beat < 150 else "milliseconds" if beat < 2500 else "samples"
    else:
        return
    raise InputError(
        f"{path}: the times do not look like seconds, since they are {gap:.6g} apart; "
        f"they may be {unit}, so write each beat's time in seconds"
    )


def constant_offset(times: Array, reference: Array) -> float | None:
    """The seconds by which ``times`` are late, if they miss ``reference`` only because of that.

    >>> constant_offset(np.arange(8) / 2 + 0.125, np.arange(8) / 2)
    0.125
    """
    if min(len(times), len(reference)) < 4 or _agreement(times, reference) > 0.5:
        return None
    # On a steady beat, the nearest beats give the offset only up to whole beats, so the first are tried too.
    offsets = [
        float(np.median(_errors(times - guess, reference))) + guess for guess in (0, times[0] - reference[0])
    ]
    best = max(offsets, key=lambda offset: _agreement(times - offset, reference))
    return best if abs(best) > NEAR_SECONDS and _agreement(times - best, reference) >= ALIGNED else None


def nearest(times: Array, reference: Array) -> Array:
    """For each time, the index of the nearest one in ``reference``, which is sorted."""
    return np.searchsorted((reference[1:] + reference[:-1]) / 2, times)


def _errors(times: Array, reference: Array) -> Array:
    return times - reference[nearest(times, reference)]


def _agreement(times: Array, reference: Array) -> float:
    pairs = (times, reference), (reference, times)
    return min(np.count_nonzero(np.abs(_errors(*pair)) <= NEAR_SECONDS) / len(pair[0]) for pair in pairs)
