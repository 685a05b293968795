"""What a run consists of: datasets, the conditions they are heard in, and the detectors for each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from metrebench.benchmark.scored_times import is_grid
from metrebench.contract.registry import Spec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError


@dataclass(frozen=True)
class Part:
    """One dataset under one set of conditions. ``detectors`` maps labels in the tables to detectors."""

    label: str
    dataset: Dataset
    detectors: Mapping[str, Spec]
    conditions: Conditions = field(default_factory=Conditions)
    params: Mapping[str, Any] = field(default_factory=dict)


def is_scored(track: Track) -> bool:
    """Whether the track has a reference for any question. One whose metre changes still has its beats."""
    return track.metre is not None or is_grid(track.beats)


def thinned(dataset: Dataset, limit: int | None) -> Dataset:
    """At most ``limit`` labelled tracks: a fixed choice that keeps each metre's share."""
    if limit is None:
        return dataset
    if limit < 1:
        raise InputError(f"limit must be 1 or more, not {limit}")
    ranked = sorted(
        (track.metre.count if track.metre else 0, i)
        for i, track in enumerate(dataset.tracks)
        if is_scored(track)
    )
    count = min(limit, len(ranked))
    picks = sorted(ranked[(2 * step + 1) * len(ranked) // (2 * count)][1] for step in range(count))
    return replace(dataset, tracks=[dataset.tracks[i] for i in picks])


def prepared(track: Track, conditions: Conditions) -> Track:
    """The track, left out with a reason if it cannot be scored under these conditions."""
    if track.metre is None:
        return replace(track, left_out=track.left_out or "no metre is known")
    if conditions.beats == "annotated" and track.beats is None:
        return replace(track, metre=None, left_out="no annotated beats")
    return track
