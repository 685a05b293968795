"""``metrebench train``: train or fine-tune a model for `fusion`. docs/training.md is the manual."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from metrebench.cli.parsing import Parser
from metrebench.errors import InputError
from metrebench.files import WritePolicy
from metrebench.training.config import (
    DEFAULT_CONFIG,
    TrainingConfig,
    TrainingSource,
    check,
    config_path,
    load_config,
)

EXAMPLES = """\
examples:
  metrebench train mine.csv --from default -o my_model
  metrebench train mine.csv classical:train --from default --steps 200 -o my_model
  metrebench train --config fusion --from default -o retrained
  metrebench detect song.mp3 -p model=my_model

If it is stopped, the same command resumes it."""


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_intermixed_args(argv)
    config = _config(args)
    if missing := [name for name in ("torch", "onnx") if importlib.util.find_spec(name) is None]:
        raise InputError(
            f"training needs {' and '.join(missing)}; in the clone, run: pip install '.[train]'"
            " (PyTorch has no build for Intel Macs or for Windows on ARM)"
        )
    from metrebench.training import comparison, workflow

    try:
        scores = workflow.train_model(
            config,
            args.output_dir,
            start=args.start,
            policy=WritePolicy(inputs=[config_path(args.config)], force=args.force),
            workers=args.workers,
            say=lambda line: print(line, file=sys.stderr, flush=True),
        )
    except KeyboardInterrupt:
        if any(args.output_dir.glob(workflow.CHECKPOINT.format("*"))):
            raise
        print("\ninterrupted before the first checkpoint, so no training has been kept", file=sys.stderr)
        return 130
    if len(scores):
        print("Validation scores" + (", before and after (* if significant):" if args.start else ":"))
        print(comparison.as_text(scores).to_markdown(index=False, tablefmt="simple", disable_numparse=True))
        if args.start:
            print(comparison.verdict(scores))
    if not scores.has_own_music.any():
        print("None of your music was held out, so nothing above tests it. Add more, or give --validation.")
    print(f"Saved in {args.output_dir}. Use it with `detect -p model=DIR`, or `detector.model=DIR` in a job.")
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="metrebench train",
        description="Train a model for the detector fusion, or fine-tune one on your own music.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "music", nargs="*", metavar="MUSIC", help="a manifest or a corpus, with :SPLIT after it for one split"
    )
    add(
        "-o",
        "--output-dir",
        type=lambda text: Path(text).expanduser(),
        required=True,
        metavar="DIR",
        help="the model's folder",
    )
    add(
        "--from",
        dest="start",
        metavar="MODEL",
        help="start from this folder, or from `default`; otherwise from random weights",
    )
    add(
        "--config",
        default=DEFAULT_CONFIG,
        metavar="NAME",
        help="fine_tune (the default), fusion, or your own FILE.yaml",
    )
    add(
        "--validation",
        action="append",
        default=[],
        metavar="MUSIC",
        help="validate on this, and hold none of MUSIC out",
    )
    add("--steps", type=_count, metavar="N", help="the number of batches to learn from")
    add("--batch-size", type=_count, metavar="N", help="excerpts in a batch")
    add("--learning-rate", type=_rate, metavar="RATE", help="the highest learning rate")
    add("--seed", type=_count, metavar="N", help="for the first weights and the excerpts")
    add("--hold-out-fold", type=_count, metavar="K", help="leave out this cross-validation fold, from 0")
    add("--folds", type=_count, metavar="N", help="the number of folds, for music that has no fold column")
    add("--workers", type=_count, metavar="N", help="further processes that prepare batches")
    add("--force", action="store_true", help="replace another model, or files that you have edited")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of at least 0")
    return int(text)


def _rate(text: str) -> float:
    try:
        if 0 < float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a learning rate, such as 0.0005")


def _config(args: argparse.Namespace) -> TrainingConfig:
    """The chosen config, with a source for each dataset that was named and the options laid over it."""
    if not args.music and args.config == DEFAULT_CONFIG:
        raise InputError(
            "name the music to train on, such as mine.csv or classical:train, or give a --config"
        )
    config = load_config(args.config)
    own = {"hold_out": 0.0} if args.validation else {}
    named = [TrainingSource(text, data=[text], **own) for text in dict.fromkeys(args.music)]  # type: ignore[arg-type]
    named += [
        TrainingSource(f"{text} (validation)", share=0, validation=[text])
        for text in dict.fromkeys(args.validation)
    ]
    keys = ("steps", "batch_size", "learning_rate", "seed", "hold_out_fold", "folds")
    options = {key: value for key in keys if (value := getattr(args, key)) is not None}
    if (
        args.start is None and args.config == DEFAULT_CONFIG
    ):  # fine-tuning's low rate would hardly move random weights
        options.setdefault("learning_rate", load_config("fusion").learning_rate)
    config = replace(config, sources=[*named, *config.sources], **options)
    check(config, "the options")
    return config
