"""The two functions for notebooks and scripts: `detect` one piece, and `evaluate` detectors on datasets."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from metrebench.contract import registry
from metrebench.datasets.detector_input import Conditions
from metrebench.detection.hints import Bpm, Signatures, read_hints
from metrebench.detection.inputs import estimate_of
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
    tracker: str = "gainza",
    scoring: Literal["family", "signature", "exact", "duple_triple"] = "family",
    split: Literal["train", "test"] | None = None,
    limit: int | None = None,
    n_jobs: int = -1,
    cache: bool | PathLike = True,
    timeout: float | None = 600,
    progress: bool = True,
) -> Run:
    """Run detectors on datasets, and return a `Run` whose tables are DataFrames.

    ``detector`` is a name or a callable, a list of them, or a dict of them by label; ``params`` go to each.
    ``dataset`` is a name or the path of a manifest, or a list of them, and ``split`` keeps one side of each.
    ``cache`` may be a folder. Named detectors are cached, but a callable is not: nothing tells us when a
    notebook redefines it.
    """
    from metrebench.benchmark import arguments
    from metrebench.benchmark.runner import Settings, run
    from metrebench.workers.isolation import Limits

    parts = arguments.parts(detector, params, dataset, split, limit, Conditions(beats, tracker=tracker))
    settings = Settings(n_jobs, arguments.cache_folder(cache), Limits(timeout), progress=progress)
    return run(parts, settings, scoring=scoring, config={"beats": beats, "scoring": scoring, "limit": limit})
