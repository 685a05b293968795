"""The main job: ``python -m metrebench [-m] KEY=VALUE...``.

`cli.config` turns the command line into jobs, each of one detector on one dataset. This module gathers them
into runs, checks that each run can be saved, and then runs, prints and saves it.
"""

from __future__ import annotations

import logging
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from metrebench import locations
from metrebench.benchmark.fitting import require_trainable
from metrebench.benchmark.plan import Part, limited, with_grid
from metrebench.benchmark.regression.extend import check_extendable, extended
from metrebench.benchmark.regression.overwrite_check import require_complete_rerun
from metrebench.benchmark.runner import Settings, run
from metrebench.benchmark.suite import Suite, load_suite
from metrebench.benchmark.training_overlap import training_manifests
from metrebench.cli import experiments
from metrebench.cli.config import display, flags, request
from metrebench.cli.config.jobs import Job, JobOptions, checked
from metrebench.datasets import registry as datasets
from metrebench.datasets.sources import caching_scores
from metrebench.datasets.track import Dataset
from metrebench.errors import unknown
from metrebench.report import experiments as pages
from metrebench.report.render.terminal import pooled_tables, render
from metrebench.runs.columns import TRACK_COLUMNS
from metrebench.runs.folder import RECORD_FILES, breakdown_file, check_run_folder
from metrebench.runs.integrity import open_run
from metrebench.runs.run import Run
from metrebench.workers.isolation import Limits

log = logging.getLogger("metrebench")

_DATASET_KEYS = ("dataset.", "tracker", "degrade", "beats", "sound_font", "limit")
_DETECTOR_KEYS = ("detector.", "train_on", "cross_validate")


class _RunPlan(NamedTuple):
    """One run, checked and ready to start."""

    folder: Path
    parts: list[Part]
    settings: Settings
    options: JobOptions
    config: dict[str, Any]
    by: list[str]
    baseline: Run | None
    inputs: list[str | Path]
    suite: Suite | None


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
    experiment = asked.experiment and replace(asked.experiment, typed=tuple(args.words))
    jobs = [checked(asked.configs, job, multirun=asked.multirun) for job in asked.jobs]
    if any(job.options.train_on or job.options.cross_validate for job in jobs):
        require_trainable([job.spec for job in jobs])
    is_rebuild = experiment and not any(job.options.baseline for job in jobs)
    default = Path("results", experiment.name) if experiment and is_rebuild else new_output_folder()
    loaded: dict[str, Dataset] = {}
    with caching_scores(_cache_folder(jobs[0])):
        plans = [
            _plan(batch, folder, experiment, loaded) for folder, batch in _batches(jobs, default).items()
        ]
    runs = [_execute(plan) for plan in plans]
    return int(all(each.predictions.status.isin(["error", "timeout"]).all() for each in runs))


def new_output_folder() -> Path:
    """A folder under outputs/, named for the time. The process id separates runs that start together."""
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
    """The jobs of each run, by its folder. Each value of a key such as ``scoring`` needs a run of its own."""
    batches = defaultdict(list)
    labels = _labels(
        jobs,
        lambda _: "",
        lambda key: not key.startswith(("output_dir", "grid", *_DETECTOR_KEYS, *_DATASET_KEYS)),
    )
    for job, label in zip(jobs, labels, strict=True):
        folder = Path(job.options.output_dir).expanduser() if job.options.output_dir else default
        batches[folder / label[1:-1].replace("/", "_")].append(job)
    return batches


def _parts(jobs: Sequence[Job], loaded: dict[str, Dataset], suite: Suite | None) -> list[Part]:
    """Each dataset with its detectors. ``loaded`` keeps the datasets, so that none is read twice."""

    def detector_name(job: Job) -> str:  # two files may each hold a function of the same name
        others = (other.spec for other in jobs if "detector" not in other.labels)
        clash = any(spec.name == job.spec.name and spec.target != job.spec.target for spec in others)
        return job.labels.get("detector") or (str(job.spec.target) if clash else job.spec.name)

    detector_labels = _labels(jobs, detector_name, lambda key: key.startswith(_DETECTOR_KEYS))
    detector_labels = [with_grid(label, job.spec) for label, job in zip(detector_labels, jobs, strict=True)]
    dataset_labels = _labels(
        jobs, lambda job: job.labels.get("dataset", job.dataset), lambda key: key.startswith(_DATASET_KEYS)
    )
    parts: dict[str, Part] = {}
    for job, detector, label in zip(jobs, detector_labels, dataset_labels, strict=True):
        if (which := repr(job.config["dataset"])) not in loaded:
            loaded[which] = datasets.load(job.dataset, job.dataset_params)
        if label not in parts:
            dataset = suite.selected(loaded[which]) if suite else loaded[which]
            dataset = limited(dataset, job.options.limit)
            parts[label] = Part(label, dataset, {}, job.conditions, job.dataset_params)
        parts[label] = replace(parts[label], detectors={**parts[label].detectors, detector: job.spec})
    return list(parts.values())


def _recorded_config(jobs: Sequence[Job], experiment: experiments.Experiment | None) -> dict[str, Any]:
    """The resolved config. A key whose value differs between the jobs lists all of its values."""
    config: dict[str, Any] = {"experiment": experiment and experiment.name}
    if experiment:
        config["overrides"] = experiment.overrides
    for key in dict.fromkeys(key for job in jobs for key in job.config if key != "experiment"):
        values = list({repr(job.config[key]): job.config[key] for job in jobs if key in job.config}.values())
        config[key] = values[0] if len(values) == 1 else values
    return config


def _cache_folder(job: Job) -> Path | None:
    if not job.options.cache:
        return None
    return Path(job.options.cache_dir).expanduser() if job.options.cache_dir else locations.cache_dir()


def _plan(
    jobs: Sequence[Job], folder: Path, experiment: experiments.Experiment | None, loaded: dict[str, Dataset]
) -> _RunPlan:
    """Load the run's datasets, and raise InputError for anything that would stop it from being saved."""
    options = jobs[0].options
    settings = Settings(
        options.n_jobs,
        _cache_folder(jobs[0]),
        Limits(options.timeout, options.memory_gb),
        options.backend,
        options.scheduler,
        options.progress,
    )
    baseline_folder = Path(options.baseline).expanduser() if options.baseline else None
    baseline = open_run(baseline_folder) if baseline_folder else None
    suite = load_suite(options.suite) if options.suite else None
    parts = _parts(jobs, loaded, None if experiment else suite)
    by = [str(column) for column in (options.by if isinstance(options.by, list) else [options.by]) if column]
    columns = {name for part in parts for track in part.dataset.tracks for name in track.columns}
    columns |= set(TRACK_COLUMNS) - {"dataset", "id", "left_out", "checksum", "file"}
    columns |= {"fold" for job in jobs if job.spec.cross_validate}
    if mistyped := [column for column in by if column not in columns]:
        raise unknown("column", mistyped[0], columns)
    for problem in {job.spec.problem for job in jobs} - {""}:
        log.warning(problem)
    names = [part.dataset.name for part in parts]
    inputs = _inputs(jobs, parts)
    if baseline and baseline_folder:
        check_extendable(baseline, parts)
        names += [about["name"] for about in baseline.meta["datasets"].values()]
        home = baseline_folder.parent if baseline_folder.is_file() else baseline_folder
        inputs += [home / name for name in RECORD_FILES]
    elif experiment and not options.output_dir and not options.force:
        require_complete_rerun(folder, parts)
    extra = [*map(breakdown_file, by), *pages.file_names(experiment and experiment.name, names)]
    check_run_folder(folder, extra, force=options.force, inputs=inputs)
    config = _recorded_config(jobs, experiment)
    return _RunPlan(folder, parts, settings, options, config, by, baseline, inputs, suite)


def _inputs(jobs: Sequence[Job], parts: Sequence[Part]) -> list[str | Path]:
    """The files that these jobs read: manifests, annotations, music, sound fonts, plugins and models."""
    files: set[str | Path] = {file for part in parts for file in part.dataset.files}
    for job in jobs:
        files |= set(training_manifests(job.spec.train_on))
        named = [job.options.sound_font, *job.spec.params.values()]
        files |= {*job.spec.files, *(os.path.expanduser(each) for each in named if isinstance(each, str))}  # noqa: PTH111
    return list(files)


def _execute(plan: _RunPlan) -> Run:
    """Run, print and save. The result has this job's own rows, without the baseline's."""
    result = run(plan.parts, plan.settings, scoring=plan.options.scoring, config=plan.config)
    suite, baseline = plan.suite, plan.baseline
    if suite and not baseline and not plan.config["experiment"]:
        baseline = suite.published_beside(result)
    whole = extended(baseline, result) if baseline else result
    if suite:
        whole = suite.stamped(whole, suite.differences(result))
    save(whole, plan.folder, plan.by, force=plan.options.force, inputs=plan.inputs)
    failed = result.predictions[result.predictions.status.isin(["error", "timeout"])]
    for detector, rows in failed.groupby("detector") if suite else ():  # its tables have no line for these
        log.warning(
            f"{detector} failed on {len(rows)} tracks, such as {rows.id.iloc[0]}: {rows.message.iloc[0]}"
        )
    return result


def save(
    result: Run,
    folder: Path,
    by: Sequence[str] = (),
    *,
    force: bool = False,
    inputs: Collection[str | Path] = (),
) -> None:
    """Write a run with its tables and any experiment's page, and print them even if that fails.

    ``by`` names columns of the tracks to break the results down by. ``force`` and ``inputs`` are as for
    `Run.save`.
    """
    page = pages.write_up(result)
    try:
        result.save(folder, result.breakdown_files(by) | page, force=force, inputs=inputs)
    finally:
        if "README.md" in page:
            print(page["README.md"])
        elif "suite" in result.meta:
            print(pooled_tables(result))
        else:
            print(render(result, by), *pages.paper_note(result), sep="\n")
    print(f"saved in {folder}", file=sys.stderr)
