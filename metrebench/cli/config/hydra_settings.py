"""The ``hydra`` node of a job's config: the settings that apply here, and an error for those that do not."""

from __future__ import annotations

from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from metrebench.cli.config.composition import Configs, unsupported
from metrebench.cli.config.job_config import ComposedJob

_DEFAULT_CHOICES = {"hydra/launcher": "basic", "hydra/sweeper": "basic", "hydra/callbacks": None}
_UNSUPPORTED = ("job.chdir", "job.env_set", "job.env_copy", "callbacks", "verbose", "sweeper.max_batch_size")


def refuse_unsupported(job: ComposedJob) -> None:
    """Raise InputError if a config file asks Hydra for more than composing the config."""
    node = job.config.hydra
    for group, default in _DEFAULT_CHOICES.items():
        if node.runtime.choices.get(group, default) != default:
            raise unsupported(group)
    for key in _UNSUPPORTED:
        if OmegaConf.select(node, key):
            raise unsupported(f"hydra.{key}")


def resolved(configs: Configs, job: ComposedJob, *, multirun: bool) -> dict[str, Any]:
    """The job's config as plain values. A ``hydra.run.dir`` or ``hydra.sweep.dir`` is its ``output_dir``."""
    config, kind = activated(job), "sweep" if multirun else "run"
    if config.get("output_dir") is None and _is_set(configs, job, f"hydra.{kind}.dir"):
        config.output_dir = f"${{hydra.{kind}.dir}}"
    return {str(key): _resolved(config[key]) for key in config if key != "hydra"}


def _resolved(value: Any) -> Any:
    is_node = OmegaConf.is_config(value)
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if is_node else value


def _is_set(configs: Configs, job: ComposedJob, key: str) -> bool:
    """Whether the user gave this key, which otherwise has a default of Hydra's."""
    parent, _, name = key.rpartition(".")
    files = configs.files(job.choices).values() if configs.has_user_files else ()
    return key in job.typed or any(name in list(OmegaConf.select(file, parent) or ()) for file in files)


def activated(job: ComposedJob) -> DictConfig:
    """The job's config, made the one that ``${hydra:KEY}`` reads.

    Hydra records the overrides as it was given them, with our quotes and plus signs. They are put back as
    they were typed, because ``hydra.job.override_dirname`` is used to name folders.
    """
    node = job.config.hydra
    typed = [f"~{key}" if prefix == "~" else f"{prefix}{key}={v}" for key, (prefix, v) in job.typed.items()]
    words = [word.replace("${", "\\${") for word in (*job.choices, *typed)]
    words = [word for word in words if not word.lstrip("+~").startswith(("hydra.", "hydra/"))]
    rule = node.job.config.override_dirname
    named = sorted(word for word in words if word.lstrip("+~").partition("=")[0] not in rule.exclude_keys)
    node.overrides.task = words
    node.job.override_dirname = rule.item_sep.join(named).replace("=", rule.kv_sep)
    HydraConfig.instance().set_config(job.config)
    OmegaConf.set_readonly(node, None)
    return job.config
