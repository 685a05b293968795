"""Train the recipe configs/training/fusion.yaml into WORK_DIR/model, and print the model's card.

With --install, the new model then replaces the packaged one, unless it is significantly worse than the
starting model on some validation music. The recipe needs what docs/training.md lists, and 6 GB in WORK_DIR.
Run it again with the same folder to resume.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

from metrebench.detectors.fusion.model_folder import CARD, PACKAGED
from metrebench.errors import InputError
from metrebench.files import write_files
from metrebench.training import comparison
from metrebench.training.config import load_config
from metrebench.training.workflow import MODEL_FILES, train_model

STEPS_FROM_SCRATCH = 20_000

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, metavar="WORK_DIR")
    parser.add_argument("--from", dest="start", metavar="MODEL", help="otherwise from random weights")
    parser.add_argument("--steps", type=int, nargs="+", help="several numbers are added together")
    parser.add_argument("--processes", type=int, default=min(4, os.cpu_count() or 1))
    parser.add_argument("--install", action="store_true", help="replace the packaged model")
    args = parser.parse_args()
    config, folder = load_config("fusion"), args.work / "model"
    steps = sum(args.steps) if args.steps else config.steps if args.start else STEPS_FROM_SCRATCH
    try:
        scores = train_model(
            replace(config, steps=steps),
            folder,
            start=args.start,
            workers=args.processes - 1,
            cache=args.work,
        )
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    print((folder / CARD).read_text("utf-8"))
    if args.install and len(comparison.losses(scores)):
        sys.exit(f"Not installed. {comparison.verdict(scores)}")
    if args.install:
        write_files(PACKAGED, {name: (folder / name).read_bytes() for name in MODEL_FILES})
    else:
        print(
            f"The model is in {folder}. The packaged one is unchanged; --install replaces it.",
            file=sys.stderr,
        )
