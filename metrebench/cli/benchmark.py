"""The main job: ``python -m metrebench [-m] KEY=VALUE...``."""

from __future__ import annotations

import logging
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from metrebench import locations
from metrebench.benchmark.plan import Part, thinned
from metrebench.benchmark.regression.overwrite_check import refuse_lesser
from metrebench.benchmark.runner import Settings, run
from metrebench.cli import experiments
from metrebench.cli.config import display, flags, request
from metrebench.cli.config.jobs import Job, checked
from metrebench.datasets import registry as datasets
from metrebench.datasets.track import Dataset
from metrebench.errors import InputError, unknown
from metrebench.files import require_writable
from metrebench.report import experiments as write_ups
from metrebench.report.terminal import render
from metrebench.runs.columns import TRACK_COLUMNS
from metrebench.runs.run import Run
from metrebench.workers.isolation import Limits

log = logging.getLogger("metrebench")

_DATASET_KEYS = ("dataset.", "tracker", "degrade", "beats", "sound_font", "limit")


def main(argv: list[str]) -> int:
    """Run the jobs and print their tables. The status is 1 if not one track could be processed."""
    args = flags.parse(argv)
    asked = request.read(args)
    if args.cfg is not None:
        display.show_config(asked, args)
        return 0
    if args.info is not None:
        display.show_info(asked, args.info)
        return 0
    experiment = asked.experiment
    jobs = [checked(asked.configs, job, multirun=asked.multirun) for job in asked.jobs]
    default = Path("results", experiment.name) if experiment else new_output_folder()
    runs = [_run(batch, folder, experiment) for folder, batch in _batches(jobs, default).items()]
    return int(all(each.predictions.status.isin(["error", "timeout"]).all() for each in runs))


def new_output_folder() -> Path:
    """A folder under outputs/, named for the time. The process id parts runs that start together."""
    return Path("outputs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{os.getpid()}")


def _labels(jobs: Sequence[Job], base: Callable[[Job], str], wanted: Callable[[str], bool]) -> list[str]:
    """Each job's name, followed by the changed values that tell it from other jobs of that name."""
    namesakes = defaultdict(list)
    for job in jobs:
        namesakes[base(job)].append(job.changed)
    labels = []
    for job in jobs:
        differing = [
            f"{key.rpartition('.')[2]}={value}"
            for key, value in job.changed.items()
            if wanted(key)
            and any(other.get(key) != value or key not in other for other in namesakes[base(job)])
        ]
        labels.append(f"{base(job)}[{','.join(differing)}]" if differing else base(job))
    return labels


def _batches(jobs: Sequence[Job], default: Path) -> dict[Path, list[Job]]:
    """Jobs that can share a run, by its folder. A sweep over ``scoring`` or ``n_jobs`` gets one for each
    value.
    """
    batches = defaultdict(list)
    labels = _labels(
        jobs, lambda _: "", lambda key: not key.startswith(("detector.", "output_dir", *_DATASET_KEYS))
    )
    for job, label in zip(jobs, labels, strict=True):
        folder = Path(job.options.output_dir).expanduser() if job.options.output_dir else default
        batches[folder / label[1:-1].replace("/", "_")].append(job)
    return batches


def _parts(jobs: Sequence[Job]) -> list[Part]:
    def detector_name(job: Job) -> str:  # two files may each hold a function of the same name
        rivals = (other.spec for other in jobs if "detector" not in other.labels)
        clash = any(spec.name == job.spec.name and spec.target != job.spec.target for spec in rivals)
        return job.labels.get("detector") or (str(job.spec.target) if clash else job.spec.name)

    detector_labels = _labels(jobs, detector_name, lambda key: key.startswith("detector."))
    dataset_labels = _labels(
        jobs, lambda job: job.labels.get("dataset", job.dataset), lambda key: key.startswith(_DATASET_KEYS)
    )
    loaded: dict[str, Dataset] = {}
    parts: dict[str, Part] = {}
    for job, detector, label in zip(jobs, detector_labels, dataset_labels, strict=True):
        if (which := repr(job.config["dataset"])) not in loaded:
            loaded[which] = datasets.load(job.dataset, job.dataset_params)
        if label not in parts:
            parts[label] = Part(
                label, thinned(loaded[which], job.options.limit), {}, job.conditions, job.dataset_params
            )
        parts[label] = replace(parts[label], detectors={**parts[label].detectors, detector: job.spec})
    return list(parts.values())


def _recorded_config(jobs: Sequence[Job], experiment: experiments.Experiment | None) -> dict[str, Any]:
    """The resolved config. A key whose value differs between the jobs lists all of its values."""
    config: dict[str, Any] = {"experiment": experiment and experiment.name}
    for key in dict.fromkeys(key for job in jobs for key in job.config if key != "experiment"):
        values = list({repr(job.config[key]): job.config[key] for job in jobs if key in job.config}.values())
        config[key] = values[0] if len(values) == 1 else values
    return config


def _run(jobs: Sequence[Job], folder: Path, experiment: experiments.Experiment | None) -> Run:
    options = jobs[0].options
    cache_dir = Path(options.cache_dir).expanduser() if options.cache_dir else locations.cache_dir()
    settings = Settings(
        options.n_jobs,
        cache_dir if options.cache else None,
        Limits(options.timeout, options.memory_gb),
        options.backend,
        options.scheduler,
        options.progress,
    )
    parts = _parts(jobs)
    by = [str(column) for column in (options.by if isinstance(options.by, list) else [options.by]) if column]
    columns = {name for part in parts for track in part.dataset.tracks for name in track.columns}
    columns |= set(TRACK_COLUMNS) - {"dataset", "id", "left_out", "checksum"}
    if mistyped := [column for column in by if column not in columns]:
        raise unknown("column", mistyped[0], columns)
    for problem in {job.spec.problem for job in jobs} - {""}:
        log.warning(problem)
    if experiment and not options.output_dir:
        refuse_lesser(folder, parts)
    require_writable(folder, "output_dir=")
    result = run(parts, settings, scoring=options.scoring, config=_recorded_config(jobs, experiment))
    save(result, folder, by)
    return result


def save(result: Run, folder: Path, by: Sequence[str] = ()) -> None:
    """Write a run with its tables, and print them even if they cannot be written."""
    text = render(result, by)
    try:
        extra = write_ups.write_up(result)
        text = str(extra.get("README.md", text))
        earlier = set(folder.glob("by_*.csv")) if (folder / "run.json").exists() else set()
        result.save(folder, (breakdowns := result.breakdown_files(by)) | extra)
        for stale in earlier - {folder / name for name in breakdowns}:
            stale.unlink()
    except OSError as error:
        raise InputError(
            f"cannot write to {folder} ({error.strerror}); make room or choose another output_dir, "
            "then repeat the command to reuse what is cached"
        ) from None
    finally:
        print(text)
    print(f"saved in {folder}", file=sys.stderr)
