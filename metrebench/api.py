"""The two functions for notebooks and scripts: `detect` one piece, and `evaluate` detectors on datasets."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from metrebench.contract import registry
from metrebench.datasets.detector_input import Conditions
from metrebench.detection.hints import Bpm, Downbeats, Signatures, read_hints
from metrebench.detection.inputs import from_array, from_file
from metrebench.detection.pipeline import Analysis
from metrebench.detection.request import DetectOptions
from metrebench.errors import Abstain
from metrebench.metre import Estimate
from metrebench.postprocess import check_grid
from metrebench.workers.threads import using_all_cores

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
    downbeat: Downbeats = None,
    grid: Literal["auto", "fixed", "free"] = "auto",
    repeats: bool = False,
) -> Estimate:
    """Find the signature, tempo and bar lines of a whole recording or score.

    Args:
        music: the path of an audio file or a score, or an array of samples. An array may be mono,
            (samples, channels) or (channels, samples).
        sr: an array's sample rate in Hz.
        detector: a name from ``metrebench list``, a plugin, or a function of one `Music`.
        params: the detector's parameters, such as ``{"model": "my_model"}``.
        bpm: a hint of the tempo: a number, or a (lowest, highest) pair.
        signature: a hint such as ``"7/8"`` or ``"2+2+3/8"``, or a list of signatures to choose from.
        downbeat: a time in seconds at which a bar begins, or a list of such times.
        grid: ``"auto"`` gives music that was made to a click one exact tempo, ``"fixed"`` does so for any
            music, and ``"free"`` leaves the beats where the detector found them.
        repeats: play out a score's repeats and da capo.

    Returns:
        The estimate, with its times in seconds from the start of the file or array.

    Raises:
        Abstain: the detector cannot tell.
        InputError: the music, a hint or a name cannot be used.

    Example::

        estimate = metrebench.detect("song.mp3", bpm=(160, 180))
        print(estimate.signature, estimate.tempo, estimate.downbeats)
    """
    spec = registry.find(detector).configured(params or {})
    options = DetectOptions(hints=read_hints(bpm, signature, downbeat), grid=check_grid(grid))
    with using_all_cores():
        if isinstance(music, str | os.PathLike):
            piece = from_file(Path(music).expanduser(), repeats=repeats)
        else:
            piece = from_array(music, sr)
        found = Analysis(piece, spec, options)
    if found.estimate is None:
        raise Abstain(found.message)
    if found.estimate.disagreement:
        logging.getLogger("metrebench").warning(found.estimate.disagreement)
    return found.estimate


def evaluate(
    detector: Detector | Sequence[Detector] | Mapping[str, Detector],
    dataset: PathLike | Sequence[PathLike] = "complex",
    *,
    params: Mapping[str, Any] | None = None,
    beats: Literal["tracked", "annotated"] = "tracked",
    tracker: str = "gainza",
    grid: Literal["auto", "fixed", "free"] = "free",
    scoring: Literal["family", "signature", "exact", "duple_triple"] = "family",
    split: str | None = None,
    fold: int | None = None,
    limit: int | None = None,
    train_on: PathLike | Sequence[PathLike] | None = None,
    cross_validate: int | None = None,
    n_jobs: int = -1,
    cache: bool | PathLike = True,
    timeout: float | None = 600,
    progress: bool = True,
) -> Run:
    """Run detectors on labelled datasets, and score them.

    Args:
        detector: a name or a function of one `Music`, a list of them, or a dict of them by label.
        dataset: a name from ``metrebench list`` or the path of a manifest, or a list of them.
        params: parameters for each detector.
        beats: whether detectors are given tracked beats or the dataset's annotated ones.
        tracker: the beat tracker that detectors share: ``gainza``, ``librosa`` or ``madmom``.
        grid: as for `detect`. The default scores the beats as the detector gave them.
        scoring: the scheme that decides whether a count of beats is right.
        split: keep only this part of each dataset, such as ``"test"`` or ``"validation"``.
        fold: keep only this cross-validation fold.
        limit: the most tracks to take from each dataset.
        train_on: music to fit the detectors on, such as ``"makam:train"`` or a manifest, or a list of such.
            This and ``cross_validate`` apply to the classes that have a method ``fit``.
        cross_validate: fit one model for each of this many folds, and score each on the fold it has not seen.
        n_jobs: worker processes, or -1 for one for each core.
        cache: whether to reuse earlier answers, or a folder to keep them in. A function's answers are never
            cached, since nothing tells us when a notebook redefines it.
        timeout: seconds for one detector on one track.
        progress: show a progress bar.

    Returns:
        A `Run`, whose tables are DataFrames.

    Example::

        run = metrebench.evaluate(["bsm_edm", "acf"], "triple", limit=10)
        print(run.summary)
    """
    from metrebench.benchmark import arguments
    from metrebench.benchmark.runner import Settings, run
    from metrebench.workers.isolation import Limits

    conditions = Conditions(beats, tracker=tracker)
    specs = arguments.specs(detector, params, grid, train_on, cross_validate)
    parts = arguments.parts(specs, dataset, split, limit, conditions, fold=fold)
    settings = Settings(n_jobs, arguments.cache_folder(cache), Limits(timeout), progress=progress)
    return run(parts, settings, scoring=scoring, config={"beats": beats, "scoring": scoring, "limit": limit})
