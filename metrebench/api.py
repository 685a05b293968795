"""The two functions for notebooks and scripts: `detect` one piece, and `evaluate` detectors on datasets."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from metrebench import locations
from metrebench.contract import registry
from metrebench.contract.answer import as_estimate
from metrebench.contract.music import Music, lead_in
from metrebench.datasets.listening import Conditions, listen
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.audio import downmix
from metrebench.io.values import Audio
from metrebench.metre import Estimate

if TYPE_CHECKING:
    from metrebench.runs.run import Run

Detector = str | Callable[..., Any]
PathLike = str | os.PathLike[str]

_MOST_CHANNELS = 32


def detect(
    music: PathLike | ArrayLike,
    sr: int | None = None,
    *,
    detector: Detector = registry.DEFAULT,
    params: Mapping[str, Any] | None = None,
) -> Estimate:
    """The metre of an audio file, a score, or an array of samples at ``sr`` Hz.

    An array may be mono, (samples, channels) or (channels, samples). ``detector`` is a name or a callable.
    Raises `Abstain` if the detector cannot tell, and `InputError` if the music cannot be read.
    """
    function = registry.find(detector).configured(params or {}).build()
    if isinstance(music, str | os.PathLike):
        heard, _ = listen(Track("", FileSource(Path(music).expanduser()), None), Conditions())
    else:
        heard = Music(_audio(music, sr))
    estimate = as_estimate(function(heard))
    times = {name: getattr(estimate, name) for name in ("beats", "downbeats")}
    return replace(estimate, **{name: t + lead_in(heard) for name, t in times.items() if t is not None})


def _audio(array: Any, sr: int | None) -> Audio:
    if sr is None or sr < 1000:
        raise InputError("an array needs its sample rate in Hz, as in detect(samples, sr=44100)")
    samples = np.atleast_1d(np.asarray(array, dtype=np.float32))
    if samples.ndim > 2 or (samples.ndim == 2 and min(samples.shape) > _MOST_CHANNELS):
        raise InputError(
            f"an array of shape {samples.shape} is not audio; give samples, or samples by channels"
        )
    frames = np.atleast_2d(samples)
    return Audio(downmix(frames if len(frames) > _MOST_CHANNELS else frames.T), round(sr))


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
