"""Compose one Hydra config for each combination of overrides, and check every key in it."""

from __future__ import annotations

import copy
import functools
import logging
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from metrebench import parameters
from metrebench.cli.overrides import Sweep, combinations
from metrebench.contract import registry as detectors
from metrebench.contract.loading import resolve
from metrebench.contract.registry import BrokenPlugin, Spec
from metrebench.datasets import registry as datasets
from metrebench.datasets.listening import Conditions
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

GROUPS = ("detector", "dataset", "degrade")
DEFAULT_CHOICES = {"detector": "bsm_edm", "dataset": "complex", "degrade": "none"}

log = logging.getLogger("metrebench")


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
    """One detector on one dataset. ``changed`` holds the values that were not left at their defaults."""

    config: dict[str, Any]
    changed: dict[str, Any]
    spec: Spec
    conditions: Conditions
    options: Options

    @property
    def dataset(self) -> str:
        return str(self.config["dataset"]["name"])

    @property
    def dataset_params(self) -> dict[str, Any]:
        return {key: value for key, value in self.config["dataset"].items() if key != "name"}


def expand(sweep: Sweep, *, skip_missing: bool) -> list[Job]:
    """The jobs of a sweep. ``all`` stands for every detector or leaderboard dataset that is here."""
    sweep = {group: [choice] for group, choice in DEFAULT_CHOICES.items()} | sweep
    sweep["detector"] = _detectors([str(name) for name in sweep["detector"]], skip_missing)
    sweep["dataset"] = _datasets([str(name) for name in sweep["dataset"]], skip_missing)
    if len(sweep["detector"]) == 1 and (problem := _described(sweep["detector"][0]).problem):
        raise InputError(problem)
    return [_job(values, sweep) for values in combinations(sweep)]


def _detectors(names: list[str], skip_missing: bool) -> list[str]:
    chosen = []
    for name in names:
        for each in detectors.names() if name == "all" else [name]:
            if (advice := detectors.missing_package(each)) and (skip_missing or name == "all"):
                _warn_once(f"leaving out {each}, which {advice}")
            else:
                chosen.append(each)
    return list(dict.fromkeys(chosen))


def _datasets(names: list[str], skip_missing: bool) -> list[str]:
    chosen = []
    for name in names:
        for each in datasets.leaderboard() if name == "all" else [datasets.canonical(name)]:
            if (skip_missing or name == "all") and each != "manifest" and not datasets.is_available(each):
                _warn_once(f"leaving out {each}, which is not on this machine; see `metrebench list`")
            else:
                chosen.append(each)
    return list(dict.fromkeys(chosen))


@functools.cache
def _warn_once(message: str) -> None:
    log.warning(message)


@functools.cache
def _described(detector: str) -> Spec:
    try:
        return resolve(detector)
    except BrokenPlugin as error:
        return Spec(detector.rpartition("/")[2].removesuffix(".py"), detector, problem=str(error))


@functools.cache
def _base_config(degrade: str) -> DictConfig:
    folder = bundled("configs")
    if degrade not in (kinds := [path.stem for path in (folder / "degrade").glob("*.yaml")]):
        raise unknown("degradation", degrade, kinds)
    for group in ("detector", "dataset"):
        ConfigStore.instance().store(group=group, name="chosen", node={})
    with initialize_config_dir(str(folder), version_base=None):
        return compose("config", ["detector=chosen", "dataset=chosen", f"degrade={degrade}"])


def _job(values: Mapping[str, Any], sweep: Sweep) -> Job:
    spec = _described(values["detector"])
    config = copy.deepcopy(_base_config(str(values["degrade"] or "none")))
    OmegaConf.set_struct(config, False)
    config.detector = {**spec.params, "name": spec.name}
    config.dataset = {"name": values["dataset"], **datasets.defaults(values["dataset"])}
    before = _flat(OmegaConf.to_container(config))
    given = {
        key: value
        for key, value in values.items()
        if key not in GROUPS and _applies(key, before, sweep, spec)
    }
    try:
        for key, value in given.items():
            OmegaConf.update(config, key, value, merge=False)
        resolved: Any = OmegaConf.to_container(config, resolve=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot resolve the config: {cause}; write \\${{ for a literal ${{") from None
    after = _flat(resolved)
    changed = {key: after[key] for key in given if after[key] != before[key]}
    params = {key.partition(".")[2]: value for key, value in changed.items() if key.startswith("detector.")}
    if params:
        spec = _configured(values["detector"], _Frozen(params))
    plain = {field.name: resolved[field.name] for field in fields(Options)}
    options = Options(**parameters.check(Options, plain, "the job"))
    amount = parameters.check(Conditions, {"amount": resolved["degrade"]["amount"]}, "degrade")["amount"]
    conditions = Conditions(options.beats, resolved["degrade"]["name"], amount, options.sound_font)
    if conditions.amount is not None:
        changed.pop("degrade.amount", None)
        changed["degrade"] = f"{conditions.degrade} {conditions.amount:g}"
    return Job(resolved, changed, spec, conditions, options)


def _applies(key: str, config: Mapping[str, Any], sweep: Sweep, spec: Spec) -> bool:
    """Whether this job has the key. In a sweep it is enough that one of the detectors or datasets has it."""
    group, _, name = key.partition(".")
    if key in config and name != "name":
        return True
    if group == "detector":
        valid = {param for each in sweep["detector"] for param in _described(each).params}
    elif group == "dataset":
        valid = {param for each in sweep["dataset"] for param in datasets.defaults(each)}
    else:
        raise unknown(
            "key", key, [*GROUPS, "experiment", *(key for key in config if not key.endswith(".name"))]
        )
    if name in valid or (group == "detector" and spec.problem):
        return False
    if not valid:
        raise InputError(f"unknown key '{key}': {group} {config[f'{group}.name']} has no parameters")
    raise unknown("key", key, [f"{group}.{param}" for param in valid])


def _flat(config: Any) -> dict[str, Any]:
    flat = {key: value for key, value in config.items() if key not in GROUPS}
    return flat | {f"{group}.{key}": value for group in GROUPS for key, value in config[group].items()}


class _Frozen(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


@functools.cache
def _configured(detector: str, params: _Frozen) -> Spec:
    return resolve(detector, dict(params))
