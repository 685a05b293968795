"""Check every key of a composed config, and make a job of it."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from typing import Any

from metrebench import parameters
from metrebench.benchmark.fitting import with_training
from metrebench.cli.config import hydra_settings
from metrebench.cli.config.composition import GROUPS, Configs
from metrebench.cli.config.job_config import ComposedJob, default_settings, flat, resolving
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions
from metrebench.errors import InputError
from metrebench.postprocess import check_grid

_IF_DELETED = {"tracker": {"name": trackers.DEFAULT}, "degrade": {"name": "none", "amount": None}}


@dataclass(frozen=True)
class JobOptions:
    """The types of the keys in configs/config.yaml, which holds their defaults."""

    suite: str | None = None
    beats: str = ""
    grid: str = ""
    scoring: str = ""
    train_on: Any = None
    cross_validate: int | None = None
    sound_font: str | None = None
    limit: int | None = None
    by: Any = None
    output_dir: str | None = None
    force: bool = False
    baseline: str | None = None
    cache_dir: str | None = None
    cache: bool = False
    n_jobs: int = 0
    timeout: float | None = None
    memory_gb: float | None = None
    backend: str = ""
    scheduler: str | None = None
    progress: bool = False


@dataclass(frozen=True)
class Job:
    """One detector on one dataset.

    ``changed`` holds the values that were not left at their defaults, and ``labels`` the names of the
    user's own options, by group.
    """

    config: dict[str, Any]
    changed: dict[str, Any]
    labels: dict[str, str]
    spec: DetectorSpec
    conditions: Conditions
    options: JobOptions

    @property
    def dataset(self) -> str:
        return str(self.config["dataset"]["name"])

    @property
    def dataset_params(self) -> dict[str, Any]:
        return _params(self.config, "dataset")


def checked(configs: Configs, composed: ComposedJob, *, multirun: bool) -> Job:
    """The job. A key that was deleted, or that the primary config lacks, takes its default."""
    hydra_settings.refuse_unsupported(composed)
    with resolving():
        config = hydra_settings.resolved(configs, composed, multirun=multirun)
    if not composed.spec or "dataset" not in config:
        group = "dataset" if composed.spec else "detector"
        raise InputError(f"the job has no {group}; choose one from `metrebench list` with {group}=NAME")
    _warn_of_typos(configs, composed)
    config |= {key: value for key, value in (_IF_DELETED | default_settings()).items() if key not in config}
    for group, own in composed.defaults.items():
        config[group] |= {key: value for key, value in own.items() if key not in config[group]}
    datasets.check(config["dataset"]["name"], _params(config, "dataset"))
    params = {
        key: value
        for key, value in _params(config, "detector").items()
        if (key, value) not in composed.defaults["detector"].items()
    }
    spec = (
        _configured(configs, composed.detector, params)
        if params and not composed.spec.problem
        else composed.spec
    )
    plain = {field.name: config[field.name] for field in fields(JobOptions)}
    options = JobOptions(**parameters.check(JobOptions, plain, "the job"))
    train_on = options.train_on if isinstance(options.train_on, list) else [options.train_on]
    spec = with_training(spec, [str(each) for each in train_on if each is not None], options.cross_validate)
    spec = replace(spec, grid=check_grid(options.grid))
    conditions = _conditions(config, options)
    return Job(config, _changed(composed, config, conditions), composed.labels, spec, conditions, options)


def _params(config: dict[str, Any], group: str) -> dict[str, Any]:
    return {key: value for key, value in config[group].items() if key != "name"}


def _conditions(config: dict[str, Any], options: JobOptions) -> Conditions:
    def degradation(amount: float | None = None) -> None: ...

    amount = parameters.check(degradation, _params(config, "degrade"), "degrade")["amount"]
    tracker = config["tracker"]["name"]
    if advice := trackers.missing_package(tracker):
        raise InputError(f"tracker {tracker} {advice}")
    degrade, params = config["degrade"]["name"], _params(config, "tracker")
    return Conditions(options.beats, degrade, amount, options.sound_font, tracker, params)


def _changed(composed: ComposedJob, config: dict[str, Any], conditions: Conditions) -> dict[str, Any]:
    """What differs from the defaults or, having been typed, from the user's own files."""
    defaults, now = flat(default_settings() | composed.defaults), flat(config)
    keys = [key for key in dict.fromkeys([*composed.typed, *now]) if key in defaults]
    changed = {
        key: now[key]
        for key in keys
        if now[key] != defaults[key]
        or (key in composed.typed and now[key] != composed.from_files.get(key, now[key]))
    }
    if (tracker := composed.labels.get("tracker", conditions.tracker)) != trackers.DEFAULT:
        changed = {"tracker": tracker} | changed
    if composed.spec and not composed.spec.has_fit:
        changed = {key: value for key, value in changed.items() if key not in ("train_on", "cross_validate")}
    if conditions.amount is not None:
        changed.pop("degrade.amount", None)
        changed["degrade"] = f"{conditions.degrade} {conditions.amount:g}"
    return changed


def _warn_of_typos(configs: Configs, composed: ComposedJob) -> None:
    """A key of the user's own is useful only in an interpolation, so an unused one may be mistyped."""
    ours, text = [*GROUPS, *default_settings()], str(composed.values())
    for key in composed.values():
        if key == "experiment" and "sweeps" in str(composed.config[key]):
            raise InputError(
                "an experiment with `sweeps:` cannot be in a defaults list; type experiment=NAME"
            )
        if key not in ours and f"${{{key}" not in text and (near := get_close_matches(key, ours, 1, 0.75)):
            configs.warn_once(f"nothing uses the key '{key}' (did you mean '{near[0]}'?)")


def _configured(configs: Configs, detector: str, params: dict[str, Any]) -> DetectorSpec:
    if (key := f"{detector} {params!r}") not in configs.specs:
        configs.specs[key] = resolve(detector, params)
    return configs.specs[key]
