"""Find and configure a detector for a job.

A plugin is imported in a worker process, so that one that crashes or hangs on import cannot stop the job.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from metrebench.contract import registry
from metrebench.contract.music import Music
from metrebench.contract.registry import BrokenPlugin, DetectorSpec
from metrebench.errors import Abstain
from metrebench.io.values import Audio
from metrebench.workers.isolation import Limits, Workers, WorkerStopped

_IMPORT_LIMITS = Limits(timeout=120, memory_gb=None)


def resolve(detector: str | Callable[..., Any], params: Mapping[str, Any] | None = None) -> DetectorSpec:
    """Find a detector by name, file or callable, and set its parameters. Raises InputError if that fails.

    Example:
        >>> resolve("madmom", {"max_bpm": 300}).params["max_bpm"]
        300.0
    """
    if not isinstance(detector, str):
        return _configured(detector, params or {})
    if detector in registry.BUILT_IN:
        spec = _configured(detector, params or {})
        if params:  # built-in detectors check their parameters first, so running on silence finds a bad value
            with suppress(Abstain):
                spec.build()(Music(Audio(np.zeros(0, np.float32), 22050)))
        return spec
    try:
        with Workers() as workers:
            return workers.call(_configured, detector, params or {}, limits=_IMPORT_LIMITS)
    except WorkerStopped as error:
        raise BrokenPlugin(f"cannot load detector {detector}: {error}") from None


def training_music(spec: DetectorSpec) -> list[dict[str, str]]:
    """The detector's own list of its training music, if it keeps one. A plugin is asked in a worker."""
    if not spec.has_model_facts or spec.problem:
        return []
    if not isinstance(spec.target, str) or spec.target in registry.BUILT_IN.values():
        return registry.listed_training_music(spec)
    try:
        with Workers() as workers:
            return workers.call(registry.listed_training_music, spec, limits=_IMPORT_LIMITS)
    except WorkerStopped as error:
        raise BrokenPlugin(f"cannot list the training music of detector {spec.name}: {error}") from None


def _configured(detector: str | Callable[..., Any], params: Mapping[str, Any]) -> DetectorSpec:
    return registry.find(detector).configured(params)
