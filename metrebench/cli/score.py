"""``metrebench score``: evaluate predictions that were made elsewhere."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

from metrebench.cli.dataset_options import add_selection_options, dataset_param, selected_dataset, user_path
from metrebench.cli.parsing import Parser, listed
from metrebench.errors import InputError, unknown

_DESCRIPTION = """Score predictions that were made elsewhere: a table (CSV or .xlsx, with the columns id,
estimate or signature, and tempo), a folder of beat files, or one of each. The result is an ordinary run,
beside the majority baseline. A missing prediction counts as wrong."""
_EPILOG = (
    "The main job's spelling works too: dataset=gtzan, dataset.path=FILE, output_dir=DIR, scoring=exact."
)

_KEYS = (
    "dataset",
    "output_dir",
    "scoring",
    "name",
    "trained_on",
    "by",
    "split",
    "metre_column",
    "tempo_column",
)
_SWITCHES = ("force", "cross_validated")
_IGNORED_KEYS = ("cache", "cache_dir", "n_jobs", "progress")  # a script's usual settings for the main job


def _parser() -> Parser:
    parser = Parser(prog="metrebench score", description=_DESCRIPTION, epilog=_EPILOG)
    many: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument(
        "words", nargs="+", metavar="PREDICTIONS", help="the table, the folder, or one of each"
    )
    parser.add_argument("--dataset", metavar="NAME_OR_MANIFEST", help="the music that was predicted")
    add_selection_options(parser)
    parser.add_argument("--name", help="the detector's name in the tables (default: that of the file)")
    parser.add_argument(
        "--trained-on", **many, metavar="DATASET[:SPLIT]", help="mark scores on this training data"
    )
    parser.add_argument(
        "--cross-validated", action="store_true", help="each track was predicted by a model not trained on it"
    )
    parser.add_argument("--metre-column", metavar="COLUMN", help="the table's column of predicted metres")
    parser.add_argument("--tempo-column", metavar="COLUMN", help="the table's column of predicted tempi")
    parser.add_argument(
        "--scoring", default="family", help="family (the default), signature, exact or duple_triple"
    )
    parser.add_argument("--by", **many, metavar="COLUMN", help="break results down by a manifest column")
    parser.add_argument("-o", "--output-dir", metavar="DIR", help="default: outputs/DATE_TIME")
    parser.add_argument("--force", action="store_true", help="replace files there that are yours, or edited")
    return parser


def main(argv: list[str]) -> int:
    """Score the predictions, print their tables and save the run."""
    args = _parser().parse_intermixed_args(argv)
    paths, params = _read_words(args)

    from metrebench.benchmark.external.evaluation import score
    from metrebench.benchmark.training_overlap import training_manifests
    from metrebench.cli import benchmark
    from metrebench.datasets import registry as datasets
    from metrebench.datasets.corpora.file_names import files_under
    from metrebench.datasets.selection import limited
    from metrebench.io.annotations import ANNOTATION_SUFFIXES
    from metrebench.runs.folder import breakdown_file, check_run_folder

    name, params = selected_dataset(args, params)

    def as_stored(entry: str) -> str:
        if args.dataset and (entry == args.dataset or entry.startswith(f"{args.dataset}:")):
            return name + entry.removeprefix(args.dataset)
        return datasets.ALIASES.get(entry.lower(), entry)

    trained_on = [as_stored(entry) for entry in listed(args.trained_on)]
    whole, by = datasets.load(name, params), listed(args.by)
    folder = user_path(args.output_dir) if args.output_dir else benchmark.new_output_folder()
    if any(path.resolve() in (folder.resolve(), (folder / "predictions.csv").resolve()) for path in paths):
        raise InputError(
            f"the run would be written over the predictions in {folder}; choose another folder with -o"
        )
    inputs = [*whole.files, *paths, *training_manifests(trained_on)]
    inputs += [file for path in paths for file in files_under(path, ANNOTATION_SUFFIXES)]
    check_run_folder(
        folder,
        map(breakdown_file, by),
        force=args.force,
        inputs=inputs,
        force_option="--force",
        output_option="-o",
    )
    run = score(
        paths,
        limited(whole, args.limit),
        params={**datasets.defaults(name), **params},
        name=args.name,
        trained_on=trained_on,
        scoring=args.scoring,
        cross_validated=args.cross_validated,
        metre_column=args.metre_column,
        tempo_column=args.tempo_column,
    )
    benchmark.save(run, folder, by, force=args.force, inputs=inputs)
    return 0


def _read_words(args: argparse.Namespace) -> tuple[list[Path], dict[str, Any]]:
    """The predictions' paths and the dataset's parameters. Other ``KEY=VALUE`` words are put in ``args``."""
    paths, params = [], dict[str, Any]()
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
            params |= dataset_param(word)
        elif key in _SWITCHES:
            if text.lower() not in ("true", "false"):
                raise InputError(f"{key} must be true or false, not '{text}'")
            setattr(args, key, text.lower() == "true")
        elif key in ("trained_on", "by"):
            getattr(args, key).append(text.removeprefix("[").removesuffix("]"))
        elif key in _KEYS:
            setattr(args, key, text)
        elif key not in _IGNORED_KEYS:
            raise unknown("key", key, [*_KEYS, *_SWITCHES, "dataset.path"])
    found = [user_path(text) for text in paths]
    if not found or len({path.is_dir() for path in found}) < len(found):
        raise InputError(f"give one table, one folder of beat files or one of each, not {len(paths)} alike")
    return found, params
