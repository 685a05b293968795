"""Train `fusion`, save its model in the package, and rewrite its card in results/fusion.

It needs the train extra, the corpora and system packages that docs/detectors/fusion.md names, and 6 GB in
WORK_DIR. Run it again with the same folder to resume, and empty the folder to start afresh.
"""

import argparse
import os
from pathlib import Path

from metrebench.training.retraining import STEPS, retrain

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, metavar="WORK_DIR")
    parser.add_argument(
        "--steps", type=int, nargs=2, default=STEPS, help="of each round (default: %(default)s)"
    )
    parser.add_argument("--processes", type=int, default=min(4, os.cpu_count() or 1))
    args = parser.parse_args()
    print(
        retrain(
            args.work, Path(__file__).resolve().parent.parent / "results/fusion", args.steps, args.processes
        )
    )
