"""Loops of one or two bars, which are too short to analyse as they are.

A loop is made to be repeated, so it is repeated here until it is long enough. That makes any sound periodic.
The answer therefore stands only if the onsets lie on the grid that the loop's length implies, and since the
repetition proves nothing about the bar, its confidences are low.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion.confidence import CONFIDENCES, with_limits
from metrebench.detectors.fusion.features import frame_features, onsets
from metrebench.detectors.fusion.onset_fit import EARLY, alignment
from metrebench.detectors.fusion.spectrograms import SR, Spectrograms, analyse
from metrebench.metre import Array, Estimate, Section, shared_fields

SHORTEST_LOOP, LONGEST_LOOP = 1.0, 4.0  # seconds, with any silence at the ends
REPEATED_SECONDS = 16
SUBDIVISIONS = np.array([1, 2, 3, 4])  # of a beat, on one of which the onsets must lie
LEAST_ALIGNMENT = 0.8  # of the onsets with that grid
FEWEST_ONSETS = 3
HIGHEST_CONFIDENCE = 0.4


def loop_estimate(
    samples: Array, seconds: float, estimate_of: Callable[[Spectrograms], Estimate]
) -> Estimate | None:
    """The answer for a loop of ``seconds``, or None if it is not a clean one.

    Args:
        samples: the loop from its first sound, at `SR`. They may stop short of a silent end.
        estimate_of: the detector. It may raise `Abstain`.
    """
    if not SHORTEST_LOOP <= seconds <= LONGEST_LOOP:
        return None
    once = np.pad(samples, (0, max(0, round(seconds * SR) - len(samples))))
    repeated = analyse(np.tile(once, int(np.ceil(REPEATED_SECONDS / seconds))))
    found = estimate_of(repeated)
    assert found.tempo and found.beats is not None and found.downbeats is not None
    count = round(found.tempo * seconds / 60)
    if count < 2 or not _is_on_grid(repeated, seconds, count):
        return None

    def in_the_second_pass(times: Array) -> Array:
        times = times - seconds
        return times[(times > -seconds / count / 4) & (times < seconds * (1 - 1 / count / 4))].clip(0)

    beats, downbeats = in_the_second_pass(found.beats), in_the_second_pass(found.downbeats)
    found = with_limits(found, dict.fromkeys(CONFIDENCES, HIGHEST_CONFIDENCE))
    found = replace(found, tempo=60 * count / seconds, beats=beats, downbeats=downbeats, evidence=None)
    return replace(found, sections=(Section(0.0, seconds, **shared_fields(found)),)) if len(beats) else None


def _is_on_grid(repeated: Spectrograms, seconds: float, count: int) -> bool:
    """Whether the onsets of one pass keep to a subdivision of its ``count`` beats."""
    struck = onsets(frame_features(repeated).flux.mean(axis=1))
    struck = struck[(struck[:, 0] > seconds - EARLY) & (struck[:, 0] <= 2 * seconds - EARLY)]
    fits = alignment(struck, 0, seconds, SUBDIVISIONS * count)
    return len(struck) >= FEWEST_ONSETS and fits.max() > LEAST_ALIGNMENT
