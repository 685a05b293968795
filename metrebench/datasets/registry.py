"""Datasets by name. A loader's keyword arguments are the dataset's parameters."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import os
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from metrebench import parameters
from metrebench.datasets import corpora, folds
from metrebench.datasets.track import Dataset
from metrebench.errors import InputError, unknown

ALIASES = {"db1": "common", "db2": "triple", "db3": "complex"}

# name: (module, loader, description)
BUILT_IN = {
    "common": ("generated", "common", "synthetic: 314 duple and 6 triple pieces, standing in for Db1"),
    "triple": ("generated", "triple", "synthetic: 100 triple pieces, standing in for Db2"),
    "complex": (
        "generated",
        "complex_metres",
        "synthetic: 100 pieces in 5, 7, 9 and 11, standing in for Db3",
    ),
    "compound": ("generated", "compound", "synthetic: 60 pieces in 6/8, 9/8 and 12/8"),
    "long_bars": ("generated", "long_bars", "synthetic: 40 pieces in 13 and 15"),
    "changing": ("generated", "changing", "synthetic: 40 pieces whose metre changes"),
    "pickups": ("generated", "pickups", "synthetic: pieces with and without a known pickup"),
    "steady": ("generated", "steady", "synthetic: pieces at a metronomic tempo"),
    "drifting": ("generated", "drifting", "synthetic: the same pieces with a drifting tempo"),
    "quantised_grooves": (
        "generated",
        "quantised_grooves",
        "synthetic: exact drum grooves, straight and triplet",
    ),
    "spliced": (
        "spliced",
        "spliced",
        "spliced: recordings in 4/4, cut into 3/4, 5/4, 7/4, 7/8, 9/8 and 11/8",
    ),
    "folk": ("essen", "folk", "rendered: Essen folk tunes, balanced over their metres"),
    "essen": ("essen", "essen", "rendered: every usable Essen folk tune"),
    "whole_pieces": (
        "whole_pieces",
        "whole_pieces",
        "rendered: whole test pieces of arrangements, half of them with changes of metre",
    ),
}
MADE_FROM = {"whole_pieces": "arrangements", "spliced": "gtzan"}  # the corpus that each needs by default


def names() -> list[str]:
    """Every dataset name, whether or not its music is on this machine."""
    return list(dict.fromkeys([*BUILT_IN, *corpora.corpus_names(), "manifest"]))


def leaderboard() -> list[str]:
    """What ``dataset=all`` means. ``folk`` samples ``essen``, and the other built-in sets each serve one
    experiment. Corpora that are only for training are left out.
    """
    training = {name for name, corpus in corpora.known().items() if corpus.training_only}
    named = (name for name in corpora.corpus_names() if name not in training)
    return list(dict.fromkeys([*ALIASES.values(), "folk", *named, "spliced"]))


def canonical(name: str) -> str:
    """The dataset that a name or an alias stands for."""
    found = ALIASES.get(name.lower(), name)
    if found not in BUILT_IN and found not in names():
        raise unknown("dataset", name, [*names(), *ALIASES])
    return found


def is_available(name: str) -> bool:
    """Whether the dataset can be loaded here without any parameter."""
    if name in MADE_FROM:
        return corpora.is_available(MADE_FROM[name])
    if name in BUILT_IN:
        return BUILT_IN[name][0] != "essen" or importlib.util.find_spec("music21") is not None
    return name != "manifest" and corpora.is_available(name)


def defaults(name: str) -> dict[str, Any]:
    """The dataset's parameters, with their defaults."""
    return parameters.defaults(_with_folds(_loader(canonical(name))), f"dataset {name}")


def load(name: str, params: Mapping[str, Any] | None = None) -> Dataset:
    """A dataset's tracks. ``params`` are its own, or those of `folds.select_folds`, which all datasets take.

    Example:
        >>> load("piano", {"split": "train", "exclude_fold": 0}).tracks
    """
    return _with_folds(_loader(canonical(name)))(**check(name, params or {}))


def named(given: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The name and parameters of a dataset that is given by its name or by the path of a manifest.

    A known name wins over a file or folder of that name.
    """
    text = os.fspath(given)
    if isinstance(given, str):
        is_name = text in names() or text.lower() in ALIASES
        if is_name or not (os.path.exists(os.path.expanduser(text)) or re.search(r"[./\\]", text)):  # noqa: PTH110, PTH111
            return canonical(text), {}
    return "manifest", {"path": text}


def from_record(about: Mapping[str, Any], ids: Collection[str] | None = None) -> Dataset:
    """The dataset that a run describes under ``datasets`` in run.json, loaded on this machine.

    With ``ids``, the other tracks may be left out, which saves reading their files.
    """
    params = dict(about["params"])
    if os.path.isfile(about.get("manifest", "")):  # noqa: PTH113 (its own path may be relative)
        params["source" if about["name"] == "spliced" else "path"] = about["manifest"]
    if ids is not None and about["name"] == "manifest" and params.get("path"):
        from metrebench.datasets.manifest.tracks import load_tracks

        return load_tracks(params["path"], ids)
    return load(about["name"], params)


def check(name: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters as the loader takes them. Raises InputError for an unknown or unfit one."""
    return parameters.check(_with_folds(_loader(canonical(name))), params, f"dataset {name}")


def _manifest(*, path: str | None = None, split: str | None = None) -> Dataset:
    from metrebench.datasets.manifest import load_manifest

    if not path:
        raise InputError("dataset=manifest needs the manifest's path: add dataset.path=FILE.csv")
    return load_manifest(path, split)


def _corpus(name: str) -> Callable[..., Dataset]:
    def loader(*, split: str | None = None) -> Dataset:
        from metrebench.datasets.corpora.published import load_corpus

        return load_corpus(name, split)

    return loader


def _with_folds(loader: Callable[..., Dataset]) -> Callable[..., Dataset]:
    """The loader, with the keyword arguments of `folds.select_folds` added to its own."""

    def load_folds(**params: Any) -> Dataset:
        options = {key: params.pop(key, None) for key in folds.PARAMETERS}
        return folds.select_folds(loader(**params), **options)

    own, added = (inspect.signature(each, eval_str=True).parameters for each in (loader, folds.select_folds))
    arguments = [*own.values(), *(added[key] for key in folds.PARAMETERS)]
    load_folds.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    return load_folds


def _loader(name: str) -> Callable[..., Dataset]:
    if name in BUILT_IN:
        module, loader, _ = BUILT_IN[name]
        return getattr(importlib.import_module(f"metrebench.datasets.builtin.{module}"), loader)
    return _manifest if name == "manifest" else _corpus(name)
