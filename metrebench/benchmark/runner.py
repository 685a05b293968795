"""Run detectors over datasets. The unit of work is a track, with every detector that is not yet cached."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metrebench import postprocess
from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.fitting import Trainer
from metrebench.benchmark.plan import Part, is_scored, prepared, warn_of_mixed_splits
from metrebench.benchmark.predict import predictions
from metrebench.contract.answer_cache import AnswerCache
from metrebench.contract.dependencies import file_state
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions, track_key
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.runs.run import Run
from metrebench.scoring import schemes
from metrebench.workers import backends
from metrebench.workers.isolation import Limits, Workers, WorkerStopped
from metrebench.workers.progress import progress

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class Settings:
    """How the work is done. None of this changes a prediction. A ``cache_dir`` of None means no cache."""

    n_jobs: int = -1
    cache_dir: Path | None = None
    limits: Limits = field(default_factory=Limits)
    backend: str = "local"
    scheduler: str | None = None
    progress: bool = True
    reports_cache: bool = True  # whether to print how many answers came from the cache

    def __post_init__(self) -> None:
        backends.check(self.backend, self.n_jobs, self.scheduler)


@dataclass(frozen=True)
class _Task:
    part: str
    key: str
    checksum: str
    track: Track
    conditions: Conditions
    detectors: Mapping[str, DetectorSpec]
    limits: Limits


def run(
    parts: Sequence[Part],
    settings: Settings,
    *,
    scoring: str = "family",
    config: Mapping[str, Any] | None = None,
) -> Run:
    """Predict every labelled track of every part, and say on standard error how many answers were cached.

    Args:
        parts: The datasets, each with its conditions and detectors.
        settings: How the work is spread and cached.
        scoring: The scheme that decides when two metres agree.
        config: The job's configuration, which is only recorded in the run.

    Example:
        >>> part = Part("complex", registry.load("complex"), {"acf": resolve("acf")})
        >>> run([part], Settings(n_jobs=1)).summary
    """
    schemes.check(scoring)  # an unknown scheme should fail before the work, not after it
    warn_of_mixed_splits(parts)
    _warn_of_missing_files(parts)
    cache, is_fitted = AnswerCache(settings.cache_dir), any(map(_is_to_be_fitted, parts))
    with tempfile.TemporaryDirectory(prefix="metrebench-") if is_fitted else nullcontext() as scratch:
        if scratch:
            trainer = Trainer(settings.cache_dir, Path(scratch), settings.limits, shown=settings.progress)
            parts = [trainer.fitted(part) for part in parts]
        result = _predict(parts, cache, settings).finish(scoring, config or {})
    _warn_of_unfitted(parts, result)
    if cache.hits and settings.reports_cache:
        print(
            f"{cache.hits} of {len(result.predictions)} answers came from the cache; "
            "cache=false recomputes them",
            file=sys.stderr,
        )
    return result


def _predict(parts: Sequence[Part], cache: AnswerCache, settings: Settings) -> Recorder:
    recorder = Recorder(parts)
    fonts = {font: file_state(font) for part in parts if (font := _sound_font(part.conditions))}
    tasks = {(task.part, task.track.id): task for task in _pending(parts, cache, recorder, settings)}
    if tasks:
        with closing(
            backends.spread(_work, tasks.values(), settings.n_jobs, settings.backend, settings.scheduler)
        ) as finished:
            for which, found in progress(finished, "Detecting", len(tasks), shown=settings.progress):
                task = tasks[which]
                for (label, spec), prediction in zip(task.detectors.items(), found, strict=True):
                    cache.put(
                        _key(task.key, spec),
                        replace(spec, files={**spec.files, **fonts}),
                        prediction.to_json(),
                    )
                    recorder.add_prediction(task.part, label, task.track, prediction)
    return recorder


def _key(music_key: str, spec: DetectorSpec) -> str:
    return music_key if spec.grid == "free" else f"{music_key} {spec.grid} {postprocess.VERSION}"


def _is_to_be_fitted(part: Part) -> bool:
    return any(spec.train_on or spec.cross_validate for spec in part.detectors.values())


def _warn_of_unfitted(parts: Sequence[Part], result: Run) -> None:
    unfitted = {
        label for p in parts for label, s in p.detectors.items() if s.has_fit and label not in p.models
    }
    for label in sorted(unfitted & set(result.predictions.detector[result.predictions.status == "error"])):
        log.warning(f"{label} has errors, and was not fitted; add train_on=DATASET or cross_validate=5")


def _sound_font(conditions: Conditions) -> str:
    return os.path.expanduser(conditions.sound_font or "")  # noqa: PTH111


def _warn_of_missing_files(parts: Sequence[Part]) -> None:
    missing = {
        (spec.name, file) for part in parts for spec in part.detectors.values() for file in spec.missing_files
    }
    for name, file in sorted(missing):
        log.warning(
            "detector %s lists %s among its files, but there is none; its answers are not cached", name, file
        )


def _pending(
    parts: Sequence[Part], cache: AnswerCache, recorder: Recorder, settings: Settings
) -> Iterator[_Task]:
    """Record what is already known, and yield a task for each track with work left."""
    tracks = [(part, prepared(track, part.conditions)) for part in parts for track in part.dataset.tracks]
    for part in parts:
        _require_labels(part, [track for owner, track in tracks if owner is part])
    for part, track in progress(tracks, "Reading", len(tracks), shown=settings.progress, delay=3):
        checksum, unreadable = "", ""
        try:
            checksum = track.source.checksum() if is_scored(track) else ""
        except InputError as error:
            unreadable = str(error)
        recorder.add_track(part.label, track, checksum)
        if not is_scored(track):
            continue
        key, wanted = track_key(track, checksum, part.conditions), {}
        for label in part.detectors:
            spec = part.answering(label, track)
            if problem := unreadable or spec.problem:
                recorder.add_prediction(part.label, label, track, Prediction("error", problem))
            elif cached := cache.get(_key(key, spec), spec):
                recorder.add_prediction(part.label, label, track, Prediction(**cached))
            else:
                wanted[label] = spec
        if wanted:
            yield _Task(part.label, key, checksum, track, part.conditions, wanted, settings.limits)


def _require_labels(part: Part, tracks: Sequence[Track]) -> None:
    if not any(map(is_scored, tracks)):
        reason = f"{tracks[0].id} is left out ({tracks[0].left_out})" if tracks else "it has no tracks"
        remedy = "; use beats=tracked" if "no annotated beats" in reason else ""
        raise InputError(f"dataset {part.label} has nothing to score: {reason}{remedy}")


def _work(workers: Workers, task: _Task) -> tuple[tuple[str, str], list[Prediction]]:
    """Each detector's prediction. After a hang or a crash, a new worker takes up the remaining detectors."""
    track = task.track
    unlabelled = Track("", track.source, None, start=track.start, end=track.end, beats=track.beats)
    specs = list(task.detectors.values())
    found: list[Prediction] = []
    while len(found) < len(specs):
        try:
            for prediction in workers.stream(
                predictions,
                unlabelled,
                task.conditions,
                specs[len(found) :],
                task.checksum,
                limits=task.limits,
            ):
                found.append(prediction)
        except WorkerStopped as stop:
            found.append(Prediction(stop.status, str(stop)))
    return (task.part, task.track.id), found[: len(specs)]
