"""What the command line asks for: its config files, its experiment, and the config of each job."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from metrebench.benchmark.suite import load_suite
from metrebench.cli import experiments, overrides
from metrebench.cli.config.composition import Configs, unknown_option, unsupported
from metrebench.cli.config.job_config import ComposedJob
from metrebench.cli.config.sweeps import expand
from metrebench.cli.overrides import Setting, Sweep
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError, unknown


class CommandRequest(NamedTuple):
    configs: Configs
    jobs: list[ComposedJob]
    experiment: experiments.Experiment | None
    multirun: bool


def read(args: argparse.Namespace, *, sample: bool = False) -> CommandRequest:
    """Compose every job that ``args``, from `flags.parse`, ask for.

    ``sample`` composes only enough jobs to show which keys there are, which is all that completion needs.
    """
    own = overrides.parse([word for word in args.words if _key(word) == "hydra.searchpath"], multirun=False)
    searchpath = own["hydra.searchpath"].values[0] if "hydra.searchpath" in own else None
    configs = Configs(args.config_name, args.config_dir, args.config_path, searchpath)
    chosen = [word for word in args.words if _key(word) != "experiment" or _is_config_option(configs, word)]
    mode, swept = _sweeper(configs, chosen)
    multirun = args.multirun or mode == "MULTIRUN"
    words = [*swept, *args.words] if multirun else args.words
    typed = overrides.parse([word for word in words if _key(word) != "hydra.searchpath"], multirun=multirun)
    if launchers := [key for key in typed if key.startswith("hydra/") and not configs.is_group(key)]:
        raise unsupported(launchers[0])
    if experiment := _experiment(configs, typed):
        del typed["experiment"]
        own_sweeps = (overrides.parse(line, multirun=True) for line in experiment.sweeps)
        sweeps = [sweep | typed for sweep in own_sweeps if _applies(sweep, typed)]
        sweeps = sweeps[:1] if sample else sweeps
        jobs = [job for sweep in sweeps for job in expand(configs, sweep, skip_missing=True, sample=sample)]
    elif typed.get("suite", ("", [None]))[1] != [None] and not sample:
        jobs = [job for sweep in _suite_sweeps(configs, typed) for job in expand(configs, sweep)]
    else:
        jobs = expand(configs, typed, sample=sample)
    if not jobs:
        raise InputError("none of the datasets or detectors is on this machine; see `metrebench data list`")
    return CommandRequest(configs, jobs, experiment, multirun)


def _applies(sweep: Sweep, typed: Sweep) -> bool:
    """An experiment's extra row for one detector under a ``grid`` is not wanted for other detectors."""
    if not {"grid", "detector"} <= sweep.keys() or "detector" not in typed:
        return True
    return typed["detector"].values == sweep["detector"].values


def _suite_sweeps(configs: Configs, typed: Sweep) -> list[Sweep]:
    """A sweep for each of the suite's datasets that is on this machine, or for those that were typed."""
    name, *others = typed["suite"].values
    if others:
        raise InputError("a suite is a run of its own; name one at a time")
    suite = load_suite(str(name))
    wanted = typed["dataset"].values if "dataset" in typed else ["all"]
    wanted = list(suite.datasets) if wanted == ["all"] else list(map(str, wanted))
    if foreign := [each for each in wanted if each not in suite.datasets]:
        raise unknown(f"dataset of suite {suite.name}:", foreign[0], suite.datasets)
    here = list(filter(datasets.is_available, wanted))
    if remedy := suite.missing_music(wanted):
        if not here:
            raise InputError(remedy)
        configs.warn_once(remedy)
    return [
        {f"dataset.{key}": Setting("", [value]) for key, value in suite.datasets[each].items()}
        | typed
        | {"dataset": Setting("", [each])}
        for each in here
    ]


def _key(word: str) -> str:
    return word.lstrip("+~").partition("=")[0]


def _sweeper(configs: Configs, words: Sequence[str]) -> tuple[str, list[str]]:
    """``hydra.mode``, and ``hydra.sweeper.params`` as overrides. Only a user's file can set the latter."""
    typed = overrides.parse(words, multirun=True)
    mode, swept = None, []
    if configs.has_user_files:
        choices = [
            configs.choice(key, values[0], prefix)
            for key, (prefix, values) in typed.items()
            if len(values) == 1 and configs.is_group(key) and values[0] in configs.options(key)
        ]
        with configs.explaining():
            node: Any = OmegaConf.to_container(
                configs.hydra.compose_partly([*configs.always, *choices]).hydra, enum_to_str=True
            )
        mode = node["mode"]
        swept = [f"{key}={values}" for key, values in (node["sweeper"].get("params") or {}).items()]
    if "hydra.mode" in typed:
        mode = typed["hydra.mode"].values[0]
    if mode not in (None, "RUN", "MULTIRUN"):
        raise unknown_option("hydra.mode", mode, ["RUN", "MULTIRUN"])
    return mode or "RUN", swept


def _lists_sweeps(configs: Configs, name: str) -> bool:
    """Whether this is an experiment of our kind, and not a config to compose as in Hydra's guide."""
    if (file := configs.file("experiment", name)) is None:
        return True
    with configs.explaining():
        return "sweeps" in OmegaConf.load(file)


def _is_config_option(configs: Configs, word: str) -> bool:
    return not _lists_sweeps(configs, word.partition("=")[2])


def _experiment(configs: Configs, typed: Sweep) -> experiments.Experiment | None:
    prefix, names = typed.get("experiment", ("~", []))
    if prefix == "~":
        return None
    if names == [None]:
        del typed["experiment"]
        return None
    if not isinstance(names[0], str):  # a glob chooses among the user's own
        own = [name for name in configs.options("experiment") if not _lists_sweeps(configs, name)]
        names[:] = names[0].filter(own) if hasattr(names[0], "filter") else map(str, names)
    if not any(_lists_sweeps(configs, name) for name in names):
        return None
    for name in names:
        if not name.lower().endswith((".yaml", ".yml")) and not configs.file("experiment", name):
            raise unknown_option("experiment", name, configs.options("experiment"))
    if len(names) > 1:
        raise InputError("an experiment that lists `sweeps:` is a run of its own; name one at a time")
    return experiments.load(str(configs.file("experiment", names[0]) or names[0]))
