"""``metrebench score``: evaluate predictions that were made elsewhere."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

from metrebench.cli.parsing import Parser, listed
from metrebench.errors import InputError, unknown

_DESCRIPTION = """Score a CSV (columns id, estimate or signature, tempo), a folder of beat files, or both.
The result is an ordinary run, beside the majority baseline. A missing prediction counts as wrong."""
_EPILOG = (
    "The main job's spelling works too: dataset=gtzan, dataset.path=FILE, output_dir=DIR, scoring=exact."
)

_KEYS = ("dataset", "output_dir", "scoring", "name", "trained_on", "by", "split")
_IDLE_KEYS = (
    "cache",
    "cache_dir",
    "n_jobs",
    "progress",
)  # a script's usual settings, with nothing to do here


def _parser() -> Parser:
    parser = Parser(prog="metrebench score", description=_DESCRIPTION, epilog=_EPILOG)
    many: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument(
        "words", nargs="+", metavar="PREDICTIONS", help="the CSV file, the folder, or one of each"
    )
    parser.add_argument("--dataset", metavar="NAME_OR_MANIFEST", help="the music that was predicted")
    parser.add_argument("--split", help="only this split of it, such as test")
    parser.add_argument("--name", help="the detector's name in the tables (default: that of the file)")
    parser.add_argument(
        "--trained-on", **many, metavar="DATASET[:SPLIT]", help="mark scores on this training data"
    )
    parser.add_argument(
        "--scoring", default="family", help="family (the default), signature, exact or duple_triple"
    )
    parser.add_argument("--by", **many, metavar="COLUMN", help="break results down by a manifest column")
    parser.add_argument("-o", "--output-dir", metavar="DIR", help="default: outputs/DATE_TIME")
    return parser


def main(argv: list[str]) -> int:
    """Score the predictions, print their tables and save the run."""
    args = _parser().parse_intermixed_args(argv)
    paths, params = _read_words(args)

    from metrebench.benchmark.external.evaluation import score
    from metrebench.cli import benchmark
    from metrebench.datasets import registry as datasets

    name, params = _dataset(args.dataset, {**params, "split": args.split} if args.split else params)

    def as_stored(entry: str) -> str:
        if args.dataset and (entry == args.dataset or entry.startswith(f"{args.dataset}:")):
            return name + entry.removeprefix(args.dataset)
        return datasets.ALIASES.get(entry.lower(), entry)

    run = score(
        paths,
        datasets.load(name, params),
        params={**datasets.defaults(name), **params},
        name=args.name,
        trained_on=[as_stored(entry) for entry in listed(args.trained_on)],
        scoring=args.scoring,
    )
    folder = _path(args.output_dir) if args.output_dir else benchmark.new_output_folder()
    for path in paths:
        if path.resolve() in [(folder / file).resolve() for file in ("", "predictions.csv", "beats.csv")]:
            raise InputError(f"the run would be written over {path}; choose another folder with -o")
    benchmark.save(run, folder, listed(args.by))
    return 0


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 (it leaves an unknown ~user alone)


def _read_words(args: argparse.Namespace) -> tuple[list[Path], dict[str, Any]]:
    """The predictions' paths and the dataset's parameters. Other ``KEY=VALUE`` words are put in ``args``."""
    from metrebench.cli import overrides

    paths, params = [], {}
    for word in args.words:
        setting = re.fullmatch(r"\+*([\w.]+)=(.*)", word, re.DOTALL)
        if not setting or os.path.exists(word):  # noqa: PTH110
            paths.append(word)
            continue
        key, text = {"detector": "name"}.get(setting[1], setting[1]), setting[2]
        if not text:
            raise InputError(f"{word} has no value; give one, with no space after the equals sign")
        if key == "predictions":
            paths.append(text)
        elif key.startswith("dataset."):
            values = overrides.parse([word], multirun=key != "dataset.path")[key].values
            if len(values) > 1:
                raise InputError(f"{word} has several values; score one dataset at a time")
            params[key.removeprefix("dataset.")] = values[0]
        elif key in ("trained_on", "by"):
            getattr(args, key).append(text.removeprefix("[").removesuffix("]"))
        elif key in _KEYS:
            setattr(args, key, text)
        elif key not in _IDLE_KEYS:
            raise unknown("key", key, [*_KEYS, "dataset.path"])
    found = [_path(text) for text in paths]
    if not found or len({path.is_dir() for path in found}) < len(found):
        raise InputError(
            f"give one CSV file, one folder of beat files or one of each, not {len(paths)} alike"
        )
    return found, params


def _dataset(given: str | None, params: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """A dataset's name and parameters. A known name wins over a file or folder of that name."""
    from metrebench.datasets import registry as datasets

    if given is None and "path" not in params:
        raise InputError("say which music was predicted: add --dataset NAME, or --dataset MANIFEST.csv")
    given = given or "manifest"
    known = given in datasets.names() or given.lower() in datasets.ALIASES
    if not known and (os.path.exists(_path(given)) or re.search(r"[./\\]", given)):  # noqa: PTH110
        return "manifest", {**params, "path": given}
    return datasets.canonical(given), params
