"""One job's config: what Hydra composes, completed with the parameters that no config file lists."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from metrebench.cli.config.composition import GROUPS, UNLISTED, Configs, unsupported
from metrebench.cli.overrides import to_grammar
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.contract.registry import BrokenPlugin, DetectorSpec
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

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
    spec: DetectorSpec | None = None
    detector: str = ""

    def values(self) -> dict[str, Any]:
        """The config as plain, unresolved values, without the ``hydra`` node."""
        return _values(self.config)


@contextmanager
def resolving() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError("cannot resolve the config: a value is nested too deeply; flatten it") from None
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


def _described(detector: str) -> DetectorSpec:
    try:
        return resolve(detector)
    except BrokenPlugin as error:
        return DetectorSpec(detector.rpartition("/")[2].removesuffix(".py"), detector, problem=str(error))


def compose_job(configs: Configs, settings: Mapping[str, tuple[str, Any]]) -> ComposedJob:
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
        if name not in configs.specs:
            configs.specs[name] = _described(name)
        job.detector, job.spec = name, configs.specs[name]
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


def keep_own_parameters(job: ComposedJob, parameters: set[str]) -> None:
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
