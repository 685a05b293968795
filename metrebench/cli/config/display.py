"""``--cfg`` and ``--info``, which print the config or how it was composed, and run nothing."""

import argparse
from typing import Any

from omegaconf import OmegaConf

from metrebench.cli.config import hydra_settings
from metrebench.cli.config.job_config import ComposedJob, resolving
from metrebench.cli.config.jobs import checked
from metrebench.cli.config.request import CommandRequest
from metrebench.cli.overrides import to_grammar
from metrebench.errors import InputError

_ABSENT = object()


def show_config(request: CommandRequest, args: argparse.Namespace) -> None:
    """One YAML document for each job. Bare ``--cfg`` checks and resolves it, as a run would."""
    with resolving():
        print("---\n".join([_document(request, job, args) for job in request.jobs]), end="")


def _document(request: CommandRequest, job: ComposedJob, args: argparse.Namespace) -> str:
    configs = request.configs
    if not args.cfg:
        config = OmegaConf.create(checked(configs, job, multirun=request.multirun).config)
    else:
        config = hydra_settings.activated(job)
    package = None if args.package == "_global_" else args.package
    resolve = args.resolve and bool(args.cfg)
    shown = [key for key in config if args.cfg == "all" or (key == "hydra") == (args.cfg == "hydra")]
    if package is None:
        return OmegaConf.to_yaml({key: _plain(config, str(key), resolve) for key in shown})
    if package.partition(".")[0] not in shown or (value := _plain(config, package, resolve)) is _ABSENT:
        raise InputError(f"package '{package}' is not in the config; see --cfg {args.cfg or 'job'}")
    if isinstance(value, dict | list):
        return f"# @package {package}\n{OmegaConf.to_yaml(value)}"
    return f"{'null' if value is None else value}\n"


def _plain(config: Any, path: str, resolve: bool) -> Any:
    if resolve:
        value = OmegaConf.select(
            config, path, default="???" if OmegaConf.is_missing(config, path) else _ABSENT
        )
        if OmegaConf.is_config(value):
            OmegaConf.resolve(value)
            return OmegaConf.to_container(value, enum_to_str=True)
        return value
    value = OmegaConf.to_container(config, enum_to_str=True)
    for key in path.split("."):
        value = value.get(key, _ABSENT) if isinstance(value, dict) else _ABSENT
    return value


def show_info(request: CommandRequest, what: str) -> None:
    """Hydra's own account of the first job's search path, defaults and config."""
    configs, job = request.configs, request.jobs[0]
    overrides = [*configs.always, *job.overrides]
    if job.spec and job.detector != job.spec.name:
        overrides.append(f"++detector.name={to_grammar(job.spec.name)}")
    with configs.explaining():
        configs.hydra.show_info(what or "all", overrides)
