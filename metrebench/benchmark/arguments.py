"""Turn the arguments of `metrebench.evaluate`, which may be names, lists or dicts, into a run's plan."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from metrebench import locations
from metrebench.benchmark.fitting import require_trainable, with_training
from metrebench.benchmark.plan import Part, limited, with_grid
from metrebench.contract.loading import resolve
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions
from metrebench.errors import InputError
from metrebench.postprocess import check_grid


def specs(
    detector: Any, params: Mapping[str, Any] | None, grid: str, train_on: Any, cross_validate: int | None
) -> dict[str, DetectorSpec]:
    """Each detector, by its label."""
    found = _resolved(detector, params)
    entries = [] if train_on is None else [os.fspath(each) for each in _listed(train_on)]
    if found and (entries or cross_validate is not None):
        require_trainable(list(found.values()))
    found = {label: replace(spec, grid=check_grid(grid)) for label, spec in found.items()}
    return {with_grid(label, s): with_training(s, entries, cross_validate) for label, s in found.items()}


def parts(
    specs: Mapping[str, DetectorSpec],
    dataset: Any,
    split: str | None,
    limit: int | None,
    conditions: Conditions,
    *,
    fold: int | None = None,
) -> list[Part]:
    """One part for each dataset, with all the detectors."""
    wanted, found = _listed(dataset), {}
    for each in map(os.fspath, wanted):
        is_path = bool(Path(each).suffix) or len(Path(each).parts) > 1
        options: dict[str, Any]
        name, options = ("manifest", {"path": each}) if is_path else (datasets.canonical(each), {})
        options |= {"split": split} if split else {}
        options |= {} if fold is None else {"fold": fold}
        label = f"manifest[path={each}]" if is_path and len(wanted) > 1 else name
        found[label] = Part(label, limited(datasets.load(name, options), limit), specs, conditions, options)
    if not specs or not found:
        raise InputError("give at least one detector and one dataset")
    return list(found.values())


def cache_folder(cache: bool | str | os.PathLike[str]) -> Path | None:
    """The folder that ``cache`` stands for: the usual one for True, and none for False."""
    if isinstance(cache, bool):
        return locations.cache_dir() if cache else None
    return Path(cache).expanduser()


def _resolved(detector: Any, params: Mapping[str, Any] | None) -> dict[str, DetectorSpec]:
    if isinstance(detector, Mapping):
        return {label: resolve(each, params) for label, each in detector.items()}
    found = [resolve(each, params) for each in _listed(detector)]
    specs = {spec.name: spec for spec in found}
    if len(specs) < len(found):
        raise InputError("two detectors have the same name; pass a dict, which gives each a label")
    return specs


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]
