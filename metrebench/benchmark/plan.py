"""The plan of a run: its datasets, the conditions under which each is played, and the detectors for each."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from metrebench.contract.registry import Spec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.selection import is_scored as is_scored
from metrebench.datasets.selection import thinned as thinned
from metrebench.datasets.track import Dataset, Track

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class Part:
    """One dataset under one set of conditions. ``detectors`` maps labels in the tables to detectors."""

    label: str
    dataset: Dataset
    detectors: Mapping[str, Spec]
    conditions: Conditions = field(default_factory=Conditions)
    params: Mapping[str, Any] = field(default_factory=dict)


def mixed_splits(part: Part) -> str:
    """A warning if the part's tracks are test music mixed with music of other splits, or else nothing."""
    counts = Counter(track.split for track in part.dataset.tracks if track.split and is_scored(track))
    if "test" not in counts or len(counts) == 1:
        return ""
    kind = "training" if "train" in counts else "validation"
    tally = ", ".join(f"{count} {split}" for split, count in counts.most_common())
    return f"{part.label} mixes {kind} and test music ({tally}); for a test result, set dataset.split=test"


def warn_of_mixed_splits(parts: Sequence[Part]) -> None:
    """Warn of each part that mixes splits, or else of a run with training music in some of its parts."""
    warnings = [warning for part in parts if (warning := mixed_splits(part))]
    splits = {part.label: {track.split for track in part.dataset.tracks} for part in parts}
    training = [label for label, own in splits.items() if "train" in own]
    if training and not warnings and any("test" in own for own in splits.values()):
        warnings = [f"this run mixes training and test music: {', '.join(training)} is for training"]
    for warning in warnings:
        log.warning("%s", warning)


def prepared(track: Track, conditions: Conditions) -> Track:
    """The track, left out with a reason if it cannot be scored under these conditions."""
    if track.metre is None:
        return replace(track, left_out=track.left_out or "no metre is known")
    if conditions.beats == "annotated" and track.beats is None:
        return replace(track, metre=None, left_out="no annotated beats")
    return track
