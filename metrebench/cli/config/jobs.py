"""Check every key of a composed config, and make a job of it."""

from __future__ import annotations

import functools
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from omegaconf import OmegaConf

from metrebench import parameters
from metrebench.cli.config import hydra_node
from metrebench.cli.config.composition import GROUPS, Configs
from metrebench.cli.config.sweeps import Draft, flat, resolving, usual_settings, warn_once
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.contract.registry import Spec
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions
from metrebench.errors import InputError

_IF_DELETED = {"tracker": {"name": trackers.DEFAULT}, "degrade": {"name": "none", "amount": None}}


@dataclass(frozen=True)
class Options:
    """The types of the keys in configs/config.yaml, which holds their defaults."""

    beats: str = ""
    scoring: str = ""
    sound_font: str | None = None
    limit: int | None = None
    by: Any = None
    output_dir: str | None = None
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
    spec: Spec
    conditions: Conditions
    options: Options

    @property
    def dataset(self) -> str:
        return str(self.config["dataset"]["name"])

    @property
    def dataset_params(self) -> dict[str, Any]:
        return _params(self.config, "dataset")


def checked(configs: Configs, draft: Draft, *, multirun: bool) -> Job:
    """The job. A key that was deleted, or that the primary config lacks, takes its default."""
    hydra_node.refuse_unsupported(draft)
    with resolving():
        config = hydra_node.resolved(configs, draft, multirun=multirun)
    if not draft.spec or "dataset" not in config:
        group = "dataset" if draft.spec else "detector"
        raise InputError(f"the job has no {group}; choose one from `metrebench list` with {group}=NAME")
    _warn_of_typos(draft)
    config |= {key: value for key, value in (_IF_DELETED | usual_settings()).items() if key not in config}
    for group, own in draft.defaults.items():
        config[group] |= {key: value for key, value in own.items() if key not in config[group]}
    datasets.check(config["dataset"]["name"], _params(config, "dataset"))
    params = {
        key: value
        for key, value in _params(config, "detector").items()
        if (key, value) not in draft.defaults["detector"].items()
    }
    spec = _configured(draft.detector, _Frozen(params)) if params and not draft.spec.problem else draft.spec
    plain = {field.name: config[field.name] for field in fields(Options)}
    options = Options(**parameters.check(Options, plain, "the job"))
    conditions = _conditions(config, options)
    return Job(config, _changed(draft, config, conditions), draft.labels, spec, conditions, options)


def _params(config: dict[str, Any], group: str) -> dict[str, Any]:
    return {key: value for key, value in config[group].items() if key != "name"}


def _conditions(config: dict[str, Any], options: Options) -> Conditions:
    def degradation(amount: float | None = None) -> None: ...

    amount = parameters.check(degradation, _params(config, "degrade"), "degrade")["amount"]
    tracker = config["tracker"]["name"]
    if advice := trackers.missing_package(tracker):
        raise InputError(f"tracker {tracker} {advice}")
    degrade, params = config["degrade"]["name"], _params(config, "tracker")
    return Conditions(options.beats, degrade, amount, options.sound_font, tracker, params)


def _changed(draft: Draft, config: dict[str, Any], conditions: Conditions) -> dict[str, Any]:
    """What differs from the defaults or, having been typed, from the user's own files."""
    usual, now = flat(usual_settings() | draft.defaults), flat(config)
    keys = [key for key in dict.fromkeys([*draft.typed, *now]) if key in usual]
    changed = {
        key: now[key]
        for key in keys
        if now[key] != usual[key] or (key in draft.typed and now[key] != draft.untouched.get(key, now[key]))
    }
    if (tracker := draft.labels.get("tracker", conditions.tracker)) != trackers.DEFAULT:
        changed = {"tracker": tracker} | changed
    if conditions.amount is not None:
        changed.pop("degrade.amount", None)
        changed["degrade"] = f"{conditions.degrade} {conditions.amount:g}"
    return changed


def _warn_of_typos(draft: Draft) -> None:
    """A key of the user's own is there to be interpolated. One that never is may be a slip."""
    ours, text = [*GROUPS, *usual_settings()], str(OmegaConf.to_container(draft.config))
    for key in map(str, draft.config):
        if key == "experiment" and "sweeps" in str(draft.config[key]):
            raise InputError(
                "an experiment with `sweeps:` cannot be in a defaults list; type experiment=NAME"
            )
        if key not in ours and f"${{{key}" not in text and (near := get_close_matches(key, ours, 1, 0.75)):
            warn_once(f"nothing uses the key '{key}' (did you mean '{near[0]}'?)")


class _Frozen(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


@functools.cache
def _configured(detector: str, params: _Frozen) -> Spec:
    return resolve(detector, dict(params))
