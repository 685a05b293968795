"""The options with which ``score`` and ``data export`` choose a dataset, or a split or fold of it."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import Any

from metrebench.errors import InputError

_FOLD_OPTIONS = {
    "fold": "only this cross-validation fold",
    "exclude_fold": "every fold but this one",
    "folds": "how many folds to draw if the dataset lists none (default: 5)",
}


def user_path(text: str) -> Path:
    """A path as a user typed it, with ``~`` expanded."""
    return Path(os.path.expanduser(text))  # noqa: PTH111 (it leaves an unknown ~user alone)


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--split``, ``--fold``, ``--exclude-fold``, ``--folds`` and ``--limit``."""
    parser.add_argument("--split", help="only this split of the dataset, such as test")
    for name, text in _FOLD_OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, metavar="N", help=text)
    parser.add_argument(
        "--limit", type=int, metavar="N", help="only the tracks that a job with limit=N scores"
    )


def dataset_param(word: str) -> dict[str, Any]:
    """The parameter that a word such as ``dataset.size=20`` sets, read as the main job reads it."""
    from metrebench.cli import overrides

    key = word.lstrip("+").partition("=")[0]
    if not key.startswith("dataset.") or "=" not in word:
        raise InputError(f"'{word}' is not a parameter of the dataset; write one as dataset.size=20")
    values = overrides.parse([word], multirun=key != "dataset.path")[key].values
    if len(values) > 1:
        raise InputError(f"{word} has several values; give one dataset at a time")
    return {key.removeprefix("dataset."): values[0]}


def selected_dataset(args: argparse.Namespace, params: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name and parameters of the dataset that ``args.dataset``, the options and ``params`` choose."""
    from metrebench.datasets import registry

    if args.dataset is None and "path" not in params:
        raise InputError("say which music was predicted: add --dataset NAME, or --dataset MANIFEST.csv")
    name, own = registry.named(args.dataset or "manifest")
    options = {key: value for key in ("split", *_FOLD_OPTIONS) if (value := getattr(args, key)) is not None}
    return name, params | options | own
