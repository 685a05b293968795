"""Write results/all again, from the rows of metrebench's own detectors and from submissions/.

Usage: python scripts/build_leaderboard.py [DETECTOR...]

Every submission is scored afresh from its predictions, which needs no music. A detector that is named is run
again first, under each of its grids, which needs the published files of the whole suite.
"""

import sys
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import pandas as pd

from metrebench.benchmark.submission import with_submissions
from metrebench.benchmark.suite import LEADERBOARD, load_suite, scored_against
from metrebench.cli import benchmark
from metrebench.errors import InputError
from metrebench.report.experiments import write_up
from metrebench.runs.columns import KEY
from metrebench.runs.run import Run, load_run

ROOT = Path(__file__).resolve().parent.parent


def recomputed(stored: Run, detector: str) -> Run:
    """The leaderboard with new rows for one of our detectors, on the datasets on which it has rows."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(StringIO()):
        benchmark.main(["experiment=all", f"detector={detector}", f"output_dir={folder}"])
        fresh = load_run(folder)
    due = set(stored.predictions.dataset[stored.predictions.detector == detector]) or set(
        fresh.meta["datasets"]
    )
    rows = fresh.predictions[fresh.predictions.dataset.isin(due)]
    if differences := fresh.meta["suite"]["differences"]:
        raise InputError(f"the music here is not the suite's: {'; '.join(differences)}")
    if len(failed := rows[rows.status.isin(["error", "timeout"])]):
        raise InputError(f"{detector} failed on {len(failed)} tracks: {failed.message.iloc[0]}")
    rows = pd.concat([stored.predictions, rows]).drop_duplicates(KEY, keep="last")
    made = {key: fresh.meta[key] for key in ("versions", "commit") if key in fresh.meta}
    made["versions"] = stored.meta["versions"] | made["versions"]
    references = replace(stored, meta={**stored.meta, **made})
    return scored_against(references, rows, stored.meta["detectors"] | fresh.meta["detectors"])


def main(detectors: Sequence[str]) -> int:
    folder, suite = ROOT / "results" / "all", load_suite(LEADERBOARD)
    run = load_run(folder)
    try:
        for detector in detectors:
            run = recomputed(run, detector)
        run = with_submissions(run, suite, ROOT / "submissions" / suite.name)
        run.save(folder, write_up(run))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"saved in {folder}; now run scripts/update_readme.py", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
