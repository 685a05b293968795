"""Expand a sweep into jobs, and have Hydra compose the config of each.

Hydra's own sweeper starts a separate run for each job. Here all jobs share one run, so that each track is
decoded once, and a parameter applies only to those detectors or datasets of the sweep that have it.
"""

from __future__ import annotations

import functools
import itertools
import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from hydra.core.override_parser.types import Glob
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from metrebench.cli.config.composition import GROUPS, UNLISTED, Configs, unknown_option, unsupported
from metrebench.cli.overrides import Setting, Sweep, to_grammar
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.contract.registry import BrokenPlugin, Spec
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

log = logging.getLogger("metrebench")

# Hydra's settings that may be typed. No log file, .hydra folder or folder for each job is written, so those
# on the second line are accepted and change nothing.
_HYDRA_KEYS = re.compile(
    r"hydra\.(run\.dir|sweep\.dir|mode|searchpath|sweeper\.params|job\.name|job\.config"
    r"|job_logging|hydra_logging|output_subdir|sweep\.subdir|help|hydra_help)(\.|$)"
)


@dataclass
class ComposedJob:
    """One job's config, not yet resolved or checked.

    Attributes:
        choices: the overrides that chose its config groups.
        overrides: all that Hydra was given, including ``choices``.
        typed: the prefix and value of each key that was set, added or deleted.
        labels: by group, the name of the user's own option, if one was chosen.
        defaults: by group, the parameters that the chosen detector, dataset or tracker has.
        from_files: the flat config that the user's files give, before ``typed`` is applied.
        detector: the detector's name, file or module, which ``spec`` describes.
    """

    config: DictConfig
    choices: list[str]
    overrides: list[str]
    typed: dict[str, tuple[str, Any]]
    labels: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)
    from_files: dict[str, Any] = field(default_factory=dict)
    spec: Spec | None = None
    detector: str = ""

    def values(self) -> dict[str, Any]:
        """The config as plain, unresolved values, without the ``hydra`` node."""
        return _values(self.config)


def expand(
    configs: Configs, sweep: Sweep, *, skip_missing: bool = False, sample: bool = False
) -> list[ComposedJob]:
    """A job for every combination of values.

    ``skip_missing`` leaves out the corpora and peers that are not on this machine. ``sample`` gives only
    enough jobs for each value to occur once.
    """
    sweep = {key: sweep[key] for key in GROUPS if key in sweep} | sweep
    sweep = {key: _expanded(configs, key, sweep, skip_missing) for key in sweep}
    lists = [setting.values for setting in sweep.values()]
    combinations: Any = itertools.product(*lists)
    if sample and lists and all(lists):
        combinations = ([each[i % len(each)] for each in lists] for i in range(max(map(len, lists))))
    with resolving():
        jobs = [
            _composed(configs, {key: (sweep[key].prefix, v) for key, v in zip(sweep, values, strict=True)})
            for values in combinations
        ]
        if len({job.detector for job in jobs}) == 1 and jobs[0].spec and jobs[0].spec.problem:
            raise InputError(jobs[0].spec.problem)
        parameters = {f"{g}.{name}" for job in jobs for g, names in job.defaults.items() for name in names}
        for job in jobs:
            _keep_own_parameters(job, parameters)
    return jobs


@contextmanager
def resolving() -> Iterator[None]:
    try:
        yield
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        remedy = (
            "give it a value" if "Missing mandatory" in cause else "check it, or write \\${ for a literal ${"
        )
        raise InputError(f"cannot resolve the config: {cause}; {remedy}") from None


def flat(config: Mapping[str, Any]) -> dict[str, Any]:
    """The top-level keys, and each group's as ``group.key``."""
    groups = [group for group in GROUPS if isinstance(config.get(group), dict)]
    top = {key: value for key, value in config.items() if key not in (*groups, "hydra")}
    return top | {f"{group}.{key}": value for group in groups for key, value in config[group].items()}


@functools.cache
def default_settings() -> dict[str, Any]:
    """The keys of configs/config.yaml that are not config groups."""
    config: Any = OmegaConf.to_container(OmegaConf.load(bundled("configs") / "config.yaml"))
    return {key: value for key, value in config.items() if key != "defaults"}


def _expanded(configs: Configs, key: str, sweep: Sweep, skip_missing: bool) -> Setting:
    """``all`` and ``glob()`` stand for the options that are on this machine."""
    prefix, values = sweep[key]
    if prefix == "~" or not configs.is_group(key):
        if any(isinstance(value, Glob) for value in values):
            raise InputError(f"glob() chooses among the options of a config group, and {key} is not one")
        return sweep[key]
    chosen = []
    for value in values:
        if isinstance(value, Glob):
            unwanted = [*datasets.ALIASES, *([] if "dataset.path" in sweep else ["manifest"])]
            options = [name for name in configs.options(key) if key != "dataset" or name not in unwanted]
            if not (matches := value.filter(options)):
                raise InputError(f"glob() matches no {key}; choose from: {', '.join(options)}")
            chosen += [name for name in matches if _is_available(key, name)]
        elif value == "all" and key in ("detector", "dataset", "tracker"):
            everything = datasets.leaderboard() if key == "dataset" else configs.known[key]
            chosen += [name for name in everything if _is_available(key, name)]
        else:
            name = _canonical(configs, key, value)
            chosen += [name] if not skip_missing or _is_available(key, name) else []
    return Setting(prefix, list({repr(name): name for name in chosen}.values()))


def _canonical(configs: Configs, group: str, value: Any) -> Any:
    if group not in GROUPS:
        return value
    name = "none" if group == "degrade" and not value else "null" if value is None else str(value)
    if group == "dataset" and not configs.file(group, name):
        name = datasets.ALIASES.get(name.lower(), name)
    is_path = group == "detector" and any(mark in name for mark in ".:")
    if not is_path and name not in configs.options(group) and not configs.file(group, name):
        raise unknown_option(group, name, configs.options(group))
    return name


def _is_available(group: str, name: str) -> bool:
    why = ""
    if group in ("detector", "tracker"):
        why = (detectors if group == "detector" else trackers).missing_package(name)
    elif group == "dataset" and name != "manifest" and name in datasets.names():
        why = "" if datasets.is_available(name) else "is not on this machine; see `metrebench list`"
    if why:
        warn_once(f"leaving out {name}, which {why}")
    return not why


@functools.cache
def warn_once(message: str) -> None:
    log.warning(message)


@functools.cache
def _described(detector: str) -> Spec:
    try:
        return resolve(detector)
    except BrokenPlugin as error:
        return Spec(detector.rpartition("/")[2].removesuffix(".py"), detector, problem=str(error))


def _composed(configs: Configs, settings: Mapping[str, tuple[str, Any]]) -> ComposedJob:
    """Compose one job, and add the parameters that its files leave out."""
    chosen = {
        key: each for key, each in settings.items() if configs.is_group(key) and not isinstance(each[1], dict)
    }
    typed = {key: each for key, each in settings.items() if key not in chosen}
    prefix, named = chosen.get("detector", ("~", None))
    unlisted = (
        prefix != "~" and named not in configs.options("detector") and not configs.file("detector", named)
    )
    if unlisted:
        chosen["detector"] = (prefix, UNLISTED)
    choices = [configs.choice(key, option, prefix) for key, (prefix, option) in chosen.items()]
    overrides = [*choices, *(_override(key, *each) for key, each in typed.items() if each[0] != "~")]
    try:
        job = ComposedJob(configs.compose(overrides), choices, overrides, typed)
    except InputError as error:
        if (key := re.search(r"Could not override '(.*?)'", str(error))) and key[1] in typed:
            raise _unknown_key(configs, choices, key[1]) from None
        raise
    if configs.has_user_files and typed:
        job.from_files = flat(_values(configs.compose(choices)))
    if unlisted:
        job.config.detector.name = named
    for group in GROUPS:
        if group in job.config:
            _add_defaults(configs, job, group)
    if unlisted:
        job.config.hydra.runtime.choices.detector = named
    return job


def _override(key: str, prefix: str, value: Any) -> str:
    """The override that sets a key. A parameter needs no plus sign even if no file lists it."""
    group, _, name = key.partition(".")
    if group in GROUPS and name == "name":
        raise InputError(f"{key} cannot be set; write {group}=NAME")
    if group == "hydra" and name and not _HYDRA_KEYS.match(key) and value not in (False, None):
        raise unsupported(key)
    may_be_new = prefix or group in (*GROUPS, "hydra") or key in default_settings()
    return f"{'++' if may_be_new else ''}{key}={to_grammar(value)}"


def _unknown_key(configs: Configs, choices: list[str], key: str) -> InputError:
    keys = [each for each in flat(_values(configs.compose(choices))) if not each.endswith(".name")]
    return InputError(
        f"{unknown('key', key, {*configs.groups(), *keys})}; or add a key of your own with +{key}="
    )


def _values(config: DictConfig) -> dict[str, Any]:
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return OmegaConf.to_container(own)  # type: ignore[return-value]


def _add_defaults(configs: Configs, job: ComposedJob, group: str) -> None:
    """Find out which detector, dataset, tracker or degradation the node is, and fill in its parameters."""
    node, option, known = job.config[group], job.config.hydra.runtime.choices.get(group), configs.known[group]
    if not isinstance(node, DictConfig):
        raise InputError(
            f"{group} is a config group; choose it under defaults, as `- override {group}: {node}`"
        )
    name = node.pop("_target_", None) or node.get("name")
    if name is None and option is None:
        raise InputError(f"the job has no {group} to take these parameters; choose one with {group}=NAME")
    if name is None:
        raise InputError(
            f"{group}/{option}.yaml does not say which {group} it is; "
            f"start it with `defaults: [{known[0]}]`, or give it a `name:`"
        )
    name = datasets.ALIASES.get(str(name).lower(), str(name)) if group == "dataset" else str(name)
    if option and option not in (*known, *datasets.ALIASES, UNLISTED):
        job.labels[group] = str(option)
    if name not in known and not (group == "detector" and set(name) & set(".:")):
        files = configs.files(job.choices)
        if inherited := [each for each in known if f"{group}/{each}" in files]:
            job.labels[group], name = name, inherited[0]  # the user's own name for one of ours
    if group == "detector":
        job.detector, job.spec = name, _described(name)
        name, defaults = job.spec.name, dict(job.spec.params)
    elif group == "degrade":
        defaults = {"amount": None}
    else:
        defaults = (datasets if group == "dataset" else trackers).defaults(name)
    job.defaults[group] = json.loads(json.dumps(defaults))  # tuples become lists, as in the config
    node.name = name
    for key, value in job.defaults[group].items():
        if key not in node.keys():  # noqa: SIM118 (`in` would take ??? for absent)
            node[key] = value


def _keep_own_parameters(job: ComposedJob, parameters: set[str]) -> None:
    """Drop the parameters that only other jobs of the sweep have, and refuse those that no job has."""
    for key, (prefix, value) in list(job.typed.items()):
        group, _, name = key.partition(".")
        is_foreign = group in job.defaults and name and name.partition(".")[0] not in job.defaults[group]
        if (is_foreign and key in parameters) or (group == "detector" and job.spec and job.spec.problem):
            del job.typed[key]
            job.config[group].pop(name, None)
        elif prefix == "~":
            _delete(job.config, key, value)
        elif is_foreign and not prefix and key not in job.from_files:
            if valid := [each for each in parameters if each.startswith(f"{group}.")]:
                raise unknown("key", key, valid)
            raise InputError(f"unknown key '{key}': {group} {job.config[group].name} has no parameters")
    for group, own in job.defaults.items():
        for name in [each for each in job.config[group] if f"{group}.{each}" in parameters]:
            if name not in own:
                del job.config[group][name]


def _delete(config: DictConfig, key: str, value: Any) -> None:
    """``~key``. Hydra's own refuses a key whose value is null, as many of ours are."""
    path, _, last = key.rpartition(".")
    parent = OmegaConf.select(config, path) if path else config
    name = int(last) if OmegaConf.is_list(parent) and last.isdigit() else last
    if path in GROUPS and name == "name":
        raise InputError(f"{key} cannot be deleted; write {path}=NAME")
    keys = range(len(parent)) if OmegaConf.is_list(parent) else parent if OmegaConf.is_dict(parent) else ()
    if name not in list(keys):
        raise InputError(f"cannot delete {key}, which is not in the config; see --cfg job")
    if value is not None and parent[name] != value:
        raise InputError(f"cannot delete {key}={value}, because its value is {parent[name]}")
    del parent[name]
