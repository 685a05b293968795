"""Expand what was typed into one config for each job, with every parameter in it."""

from __future__ import annotations

import functools
import itertools
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.types import Glob
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from metrebench.cli.config.composition import GROUPS, UNLISTED, ComposedConfig, Configs, unknown_option
from metrebench.cli.overrides import Setting, Sweep
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.contract.registry import BrokenPlugin, Spec
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

log = logging.getLogger("metrebench")


@dataclass
class Draft:
    """One job's config, not yet resolved or checked.

    Attributes:
        choices: the overrides that chose its config groups, and ``options`` what each group ended up with.
        typed: the prefix and value of each of its other overrides.
        labels: by group, the name of the user's own option, if one was chosen.
        defaults: by group, the parameters that the chosen detector, dataset or tracker has.
        untouched: the flat config before ``typed`` was applied.
    """

    config: DictConfig
    choices: list[str]
    options: dict[str, Any]
    typed: dict[str, tuple[str, Any]]
    labels: dict[str, str]
    defaults: dict[str, dict[str, Any]]
    untouched: dict[str, Any]
    spec: Spec | None = None
    detector: str = ""


def expand(configs: Configs, sweep: Sweep, *, skip_missing: bool = False) -> list[Draft]:
    """A draft for every combination. ``skip_missing`` leaves out what is not on this machine."""
    sweep = {key: sweep[key] for key in GROUPS if key in sweep} | sweep
    sweep = {key: _expanded(configs, key, sweep, skip_missing) for key in sweep}
    with resolving():
        drafts = [
            _draft(configs, {key: (sweep[key].prefix, v) for key, v in zip(sweep, values, strict=True)})
            for values in itertools.product(*(setting.values for setting in sweep.values()))
        ]
        if len({draft.detector for draft in drafts}) == 1 and drafts[0].spec and drafts[0].spec.problem:
            raise InputError(drafts[0].spec.problem)
        owned = {f"{g}.{name}" for draft in drafts for g, names in draft.defaults.items() for name in names}
        for draft in drafts:
            _apply(configs, draft, owned)
    return drafts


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
def usual_settings() -> dict[str, Any]:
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
            chosen += [name for name in matches if _is_here(key, name)]
        elif value == "all" and key in ("detector", "dataset", "tracker"):
            everything = datasets.leaderboard() if key == "dataset" else configs.known[key]
            chosen += [name for name in everything if _is_here(key, name)]
        else:
            name = _canonical(configs, key, value)
            chosen += [name] if not skip_missing or _is_here(key, name) else []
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


def _is_here(group: str, name: str) -> bool:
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


def _draft(configs: Configs, values: Mapping[str, tuple[str, Any]]) -> Draft:
    """Compose the groups, and add the parameters that their files leave out."""
    chosen = {
        key: each for key, each in values.items() if configs.is_group(key) and not isinstance(each[1], dict)
    }
    prefix, named = chosen.get("detector", ("~", None))
    unlisted = (
        prefix != "~" and named not in configs.options("detector") and not configs.file("detector", named)
    )
    if unlisted:
        chosen["detector"] = (prefix, UNLISTED)
    choices = [configs.choosing(key, option, prefix) for key, (prefix, option) in chosen.items()]
    composed = configs.compose(choices)
    config, typed = composed.config, {key: each for key, each in values.items() if key not in chosen}
    draft = Draft(config, choices, dict(composed.choices), typed, {}, {}, {})
    if unlisted:
        config.detector.name = draft.options["detector"] = named
    for group in GROUPS:
        if group in config:
            _complete(draft, group, composed, configs.known[group])
    draft.untouched = flat(OmegaConf.to_container(config))  # type: ignore[arg-type]
    return draft


def _complete(draft: Draft, group: str, composed: ComposedConfig, known: Sequence[str]) -> None:
    node, option = draft.config[group], composed.choices.get(group)
    if not isinstance(node, DictConfig):
        raise InputError(
            f"{group} is a config group; choose it under defaults, as `- override {group}: {node}`"
        )
    name = node.pop("_target_", None) or node.get("name")
    if name is None:
        raise InputError(
            f"{group}/{option}.yaml does not say which {group} it is; "
            f"start it with `defaults: [{known[0]}]`, or give it a `name:`"
        )
    name = datasets.ALIASES.get(str(name).lower(), str(name)) if group == "dataset" else str(name)
    if option and option not in (*known, *datasets.ALIASES, UNLISTED):
        draft.labels[group] = str(option)
    inherited = [each for each in known if f"{group}/{each}" in composed.files]
    if name not in known and inherited and not (group == "detector" and set(name) & set(".:")):
        draft.labels[group], name = name, inherited[0]  # the user's own name for one of ours
    if group == "detector":
        draft.detector, draft.spec = name, _described(name)
        name, defaults = draft.spec.name, dict(draft.spec.params)
    elif group == "degrade":
        defaults = {"amount": None}
    else:
        defaults = (datasets if group == "dataset" else trackers).defaults(name)
    draft.defaults[group] = json.loads(json.dumps(defaults))  # tuples become lists, as in the config
    node.name = name
    for key, value in draft.defaults[group].items():
        if key not in node.keys():  # noqa: SIM118 (`in` would take ??? for absent)
            node[key] = value


def _apply(configs: Configs, draft: Draft, owned: set[str]) -> None:
    """Set, add and delete keys. A parameter that only other jobs of the sweep have is left to them."""
    config = draft.config
    for key, (prefix, value) in list(draft.typed.items()):
        group, _, name = key.partition(".")
        others = key in owned and name not in draft.defaults.get(group, ())
        if others or (group == "detector" and draft.spec and draft.spec.problem):
            del draft.typed[key]
        elif group in GROUPS and name == "name":
            raise InputError(f"{key} cannot be set; write {group}=NAME")
        elif prefix == "~":
            _delete(config, key, value)
        elif prefix or group == "hydra" or key in usual_settings() or _holds(config, key):
            OmegaConf.update(config, key, value, merge=group not in GROUPS or not name, force_add=True)
        else:
            raise _unknown_key(configs, draft, key, owned)
    for group, own in draft.defaults.items():
        for name in [name for name in config[group] if f"{group}.{name}" in owned and name not in own]:
            del config[group][name]


def _parent(config: DictConfig, key: str) -> tuple[Any, Any]:
    path, _, name = key.rpartition(".")
    parent = OmegaConf.select(config, path) if path else config
    return (parent, int(name)) if OmegaConf.is_list(parent) and name.isdigit() else (parent, name)


def _holds(config: DictConfig, key: str) -> bool:
    parent, name = _parent(config, key)
    if OmegaConf.is_list(parent):
        return name in range(len(parent))
    return OmegaConf.is_dict(parent) and name in list(parent)


def _delete(config: DictConfig, key: str, value: Any) -> None:
    if not _holds(config, key):
        raise InputError(f"cannot delete {key}, which is not in the config; see --cfg job")
    parent, name = _parent(config, key)
    if value is not None and parent[name] != value:
        raise InputError(f"cannot delete {key}={value}, for its value is {parent[name]}")
    del parent[name]


def _unknown_key(configs: Configs, draft: Draft, key: str, owned: set[str]) -> InputError:
    group = key.partition(".")[0]
    if group not in draft.defaults:
        keys = {*configs.groups(), *(each for each in draft.untouched if not each.endswith(".name"))}
        return InputError(f"{unknown('key', key, keys)}; or add a key of your own with +{key}=")
    if valid := [each for each in owned if each.startswith(f"{group}.")]:
        return unknown("key", key, valid)
    return InputError(f"unknown key '{key}': {group} {draft.config[group].name} has no parameters")
