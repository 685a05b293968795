"""The two functions for notebooks and scripts: `detect` one piece, and `evaluate` detectors on datasets."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from metrebench import locations
from metrebench.answers.hearing import estimate_of
from metrebench.answers.hints import Bpm, Signatures, read_hints
from metrebench.contract import registry
from metrebench.datasets.listening import Conditions
from metrebench.errors import InputError
from metrebench.metre import Estimate

if TYPE_CHECKING:
    from metrebench.runs.run import Run

Detector = str | Callable[..., Any]
PathLike = str | os.PathLike[str]


def detect(
    music: PathLike | ArrayLike,
    sr: int | None = None,
    *,
    detector: Detector = registry.DEFAULT,
    params: Mapping[str, Any] | None = None,
    bpm: Bpm = None,
    signature: Signatures = None,
    downbeat: float | None = None,
) -> Estimate:
    """The metre and bar lines of the whole of an audio file, a score, or an array of samples at ``sr`` Hz.

    An array may be mono, (samples, channels) or (channels, samples). ``detector`` is a name or a callable.
    The search keeps to any hints: ``bpm`` is a tempo or a (lowest, highest) pair, ``signature`` is one such
    as ``"7/8"`` or a list to choose from, and ``downbeat`` is a time in seconds at which a bar begins.
    Raises `Abstain` if the detector cannot tell, and `InputError` if the music cannot be read.
    """
    spec = registry.find(detector).configured(params or {})
    return estimate_of(music, sr, spec, read_hints(bpm, signature, downbeat))


def evaluate(
    detector: Detector | Sequence[Detector] | Mapping[str, Detector],
    dataset: PathLike | Sequence[PathLike] = "complex",
    *,
    params: Mapping[str, Any] | None = None,
    beats: Literal["tracked", "annotated"] = "tracked",
    scoring: Literal["family", "exact", "duple_triple"] = "family",
    limit: int | None = None,
    n_jobs: int = -1,
    cache: bool | PathLike = True,
    timeout: float | None = 600,
    progress: bool = True,
) -> Run:
    """Run detectors on datasets, and return a `Run` whose tables are DataFrames.

    ``detector`` is a name or a callable, a list of them, or a dict of them by label; ``params`` go to each.
    ``dataset`` is a name or the path of a manifest, or a list of them. ``cache`` may be a folder.
    Named detectors are cached, but a callable is not: nothing tells us when a notebook redefines it.
    """
    from metrebench.benchmark.plan import Part, thinned
    from metrebench.benchmark.runner import Settings, run
    from metrebench.contract.loading import resolve
    from metrebench.workers.isolation import Limits

    if isinstance(detector, Mapping):
        specs = {label: resolve(each, params) for label, each in detector.items()}
    else:
        found = [resolve(each, params) for each in _listed(detector)]
        specs = {spec.name: spec for spec in found}
        if len(specs) < len(found):
            raise InputError("two detectors have the same name; pass a dict, which gives each a label")
    parts = [
        Part(label, thinned(loaded, limit), specs, Conditions(beats), options)
        for label, loaded, options in _datasets(_listed(dataset))
    ]
    if not specs or not parts:
        raise InputError("give at least one detector and one dataset")
    folder = (
        (locations.cache_dir() if cache else None) if isinstance(cache, bool) else Path(cache).expanduser()
    )
    settings = Settings(n_jobs, folder, Limits(timeout), progress=progress)
    return run(parts, settings, scoring=scoring, config={"beats": beats, "scoring": scoring, "limit": limit})


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]


def _datasets(wanted: Sequence[PathLike]) -> list[tuple[str, Any, dict[str, Any]]]:
    from metrebench.datasets import registry as datasets

    found = {}
    for each in (os.fspath(item) for item in wanted):
        is_path = bool(Path(each).suffix) or len(Path(each).parts) > 1
        name, options = ("manifest", {"path": each}) if is_path else (datasets.canonical(each), {})
        label = f"manifest[path={each}]" if is_path and len(wanted) > 1 else name
        found[label] = (label, datasets.load(name, options), options)
    return list(found.values())
