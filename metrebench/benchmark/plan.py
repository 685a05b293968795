"""What a run consists of: datasets, the conditions they are heard in, and the detectors for each."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metrebench.contract import registry
from metrebench.contract.music import Music
from metrebench.contract.registry import BrokenPlugin, Spec
from metrebench.datasets.listening import Conditions
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Audio
from metrebench.workers.isolation import Limits, Stopped, Workers

log = logging.getLogger("metrebench")

_IMPORT_LIMITS = Limits(timeout=120, memory_gb=None)


@dataclass(frozen=True)
class Part:
    """One dataset under one set of conditions. ``detectors`` maps labels in the tables to detectors."""

    label: str
    dataset: Dataset
    detectors: Mapping[str, Spec]
    conditions: Conditions = field(default_factory=Conditions)
    params: Mapping[str, Any] = field(default_factory=dict)


def resolve(detector: str | Callable[..., Any], params: Mapping[str, Any] | None = None) -> Spec:
    """Find and configure a detector. A plugin is imported in a worker, where it can do no harm."""
    if not isinstance(detector, str):
        return _configured(detector, params or {})
    if detector in registry.BUILT_IN:
        spec = _configured(detector, params or {})
        if params:  # ours check their parameters before they listen, so silence shows up a bad value
            with suppress(Abstain):
                spec.build()(Music(Audio(np.zeros(0, np.float32), 22050)))
        return spec
    try:
        with Workers() as workers:
            return workers.call(_configured, detector, params or {}, limits=_IMPORT_LIMITS)
    except Stopped as error:
        raise BrokenPlugin(f"cannot load detector {detector}: {error}") from None


def _configured(detector: str | Callable[..., Any], params: Mapping[str, Any]) -> Spec:
    return registry.find(detector).configured(params)


def thinned(dataset: Dataset, limit: int | None) -> Dataset:
    """At most ``limit`` labelled tracks: a fixed choice that keeps each metre's share."""
    if limit is None:
        return dataset
    if limit < 1:
        raise InputError(f"limit must be 1 or more, not {limit}")
    ranked = sorted((track.metre.count, i) for i, track in enumerate(dataset.tracks) if track.metre)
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
