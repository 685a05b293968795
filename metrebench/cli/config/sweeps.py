"""Expand a sweep into jobs, and have Hydra compose the config of each.

Hydra's own sweeper starts a separate run for each job. Here all jobs share one run, so that each track is
decoded once, and a parameter applies only to those detectors or datasets of the sweep that have it.
"""

from __future__ import annotations

import itertools
from typing import Any

from hydra.core.override_parser.types import Glob

from metrebench.cli.config.composition import GROUPS, Configs, unknown_option
from metrebench.cli.config.job_config import ComposedJob, compose_job, keep_own_parameters, resolving
from metrebench.cli.overrides import Setting, Sweep
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError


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
            compose_job(configs, {key: (sweep[key].prefix, v) for key, v in zip(sweep, values, strict=True)})
            for values in combinations
        ]
        if len({job.detector for job in jobs}) == 1 and jobs[0].spec and jobs[0].spec.problem:
            raise InputError(jobs[0].spec.problem)
        parameters = {f"{g}.{name}" for job in jobs for g, names in job.defaults.items() for name in names}
        for job in jobs:
            keep_own_parameters(job, parameters)
        clean = [job for job in jobs if "degrade" in job.config and job.config.degrade.name == "none"]
        for job in clean if len(clean) < len(jobs) else ():  # the amount is for the sweep's other jobs
            job.config.degrade.amount = None
    return jobs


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
            chosen += [name for name in matches if _is_available(configs, key, name)]
        elif value == "all" and key in ("detector", "dataset", "tracker"):
            everything = datasets.leaderboard() if key == "dataset" else configs.known[key]
            chosen += [name for name in everything if _is_available(configs, key, name)]
        else:
            name = _canonical(configs, key, value)
            chosen += [name] if not skip_missing or _is_available(configs, key, name) else []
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


def _is_available(configs: Configs, group: str, name: str) -> bool:
    why = ""
    if group in ("detector", "tracker"):
        why = (detectors if group == "detector" else trackers).missing_package(name)
    elif group == "dataset" and name != "manifest" and name in datasets.names():
        why = "" if datasets.is_available(name) else "is not on this machine; see `metrebench list`"
    if why:
        configs.warn_once(f"leaving out {name}, which {why}")
    return not why
