"""Hydra's own settings: those that mean something here, and one line for those that do not."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict

from metrebench.cli.config.composition import Configs, grammar, unsupported
from metrebench.cli.config.sweeps import Draft

_HONOURED = ("run.dir", "sweep.dir", "mode", "searchpath", "sweeper.params", "job.name", "job.config")
# No log file, .hydra folder or folder for each job is written, so these change nothing.
_WITHOUT_EFFECT = ("job_logging", "hydra_logging", "output_subdir", "sweep.subdir", "help", "hydra_help")
_USUAL_CHOICES = {"hydra/launcher": "basic", "hydra/sweeper": "basic", "hydra/callbacks": None}


def refuse_unsupported(draft: Draft) -> None:
    for group, usual in _USUAL_CHOICES.items():
        if draft.options.get(group, usual) != usual:
            raise unsupported(group)
    for key, value in _leaves("", _own(draft)):
        known = any(f"{key}.".startswith(f"{each}.") for each in (*_HONOURED, *_WITHOUT_EFFECT))
        if not known and value not in (False, None):
            raise unsupported(f"hydra.{key}")


def resolved(configs: Configs, draft: Draft, *, multirun: bool) -> dict[str, Any]:
    """The job's config as plain values. ``hydra.run.dir`` or ``hydra.sweep.dir`` is its ``output_dir``."""
    config = draft.config
    folder = _own(draft).get("sweep" if multirun else "run", {})
    if isinstance(folder, dict) and "dir" in folder and config.get("output_dir") is None:
        config.output_dir = folder["dir"]
    if "${hydra" in str(OmegaConf.to_container(config)):
        config = with_hydra(configs, draft)
    return {str(key): plain(config, key) for key in config if key != "hydra"}


def plain(config: DictConfig, key: Any) -> Any:
    value = config[key]
    return (
        OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        if OmegaConf.is_config(value)
        else value
    )


def with_hydra(configs: Configs, draft: Draft) -> DictConfig:
    """The config with the whole ``hydra`` node, which ``${hydra:KEY}`` then reads."""
    own = [
        f"{prefix}{key}={grammar(v)}" for key, (prefix, v) in draft.typed.items() if key.startswith("hydra.")
    ]
    node = configs.hydras_own([*draft.choices, *own])
    task = [word for word in draft.choices if not word.lstrip("+~").startswith("hydra/")]
    task += [
        f"~{key}" if prefix == "~" else f"{prefix}{key}={value}"
        for key, (prefix, value) in draft.typed.items()
        if not key.startswith("hydra.")
    ]
    rule = node.job.config.override_dirname
    named = (word for word in task if word.lstrip("+~").partition("=")[0] not in rule.exclude_keys)
    node.overrides.task = [word.replace("${", "\\${") for word in task]
    node.job.override_dirname = (
        rule.item_sep.join(sorted(named)).replace("=", rule.kv_sep).replace("${", "\\${")
    )
    with open_dict(node):
        node.runtime.choices.update(draft.options)
    config = OmegaConf.create({"hydra": None})
    config.merge_with(
        OmegaConf.masked_copy(draft.config, [str(key) for key in draft.config if key != "hydra"])
    )
    config.hydra = node
    HydraConfig.instance().set_config(config)
    OmegaConf.set_readonly(config.hydra, None)
    return config


def _own(draft: Draft) -> dict[str, Any]:
    own = OmegaConf.to_container(draft.config).get("hydra")  # type: ignore[union-attr]
    return own if isinstance(own, dict) else {}


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{path}.{key}" if path else str(key), item)
    else:
        yield path, value
