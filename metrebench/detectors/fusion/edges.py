"""Trim the beats that spill from clear music into a passage with no metre.

The networks look several seconds each way, so they carry a song's beat a little way into the speech, applause
or free time beside it. The music begins and ends with a beat that is both likely to be counted and struck.
Beside clear music, a short and doubtful run of beats in the middle of such a passage is dropped too.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from metrebench.detectors.fusion.config import DecoderConfig
from metrebench.detectors.fusion.decoder import BeatPath
from metrebench.detectors.fusion.features import are_struck
from metrebench.metre import Array


def trimmed(path: BeatPath, onsets: Array, end: float, config: DecoderConfig) -> BeatPath:
    """The path without its doubtful beats beside each passage that has no metre. ``end`` is in seconds."""
    gaps = np.append(path.times, end) - np.append(0, path.ends)
    is_passage = gaps > config.shortest_passage_seconds
    parts = []
    for first, stop in pairwise(np.union1d([0, len(path.times)], np.flatnonzero(is_passage))):
        part = path.select(slice(first, stop))
        is_counted = part.counted > config.counted_edge
        if is_counted.sum() >= config.clear_beats:
            is_struck = are_struck(part.times, onsets, config.same_time_seconds)
            head = _spilled(is_counted, is_struck, config) * is_passage[first]
            tail = _spilled(is_counted[::-1], is_struck[::-1], config) * is_passage[stop]
            part = part.select(slice(head, len(part.times) - tail))
            part = part._replace(restarts=part.restarts | (np.arange(len(part.times)) == 0))
        parts.append(part)
    if max(part.counted.mean() for part in parts) > config.clearly_counted:
        parts = [
            part
            for part in parts
            if part.counted.mean() > 0.5 or part.intervals.sum() > config.longest_stray_seconds
        ]
    return BeatPath.joined(parts)


def _spilled(is_counted: Array, is_struck: Array, config: DecoderConfig) -> int:
    """How many beats to drop. Music with soft attacks may have no clear onset, so few go for that reason."""
    first = int(is_counted.argmax())
    return first + int(is_struck[first : first + config.most_unstruck_beats + 1].argmax())
