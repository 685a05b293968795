"""The CPU time of scoring and reporting, beside that of another copy of metrebench such as a release.

Usage: python scripts/benchmark_scoring.py OTHER_COPY [--tracks 5000] [--leaderboard] [--write]

The tracks are made up: 30 s of annotated beats each, and a system that gets most of them right. Only the
track that is inspected has audio. --leaderboard also adds a cached detector to each copy's results/all,
which needs the leaderboard's corpora.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from measuring import options, publish, table

HERE = Path(__file__).resolve().parent.parent
SECONDS, SR = 30, 8000
BOOTSTRAP = """import sys, time, numpy as np, pandas as pd
from metrebench.scoring.tables import share
share(pd.Series([True, False]), pd.Series(["a", "b"]))  # so that imports are not timed
n, rng, began = int(sys.argv[1]), np.random.default_rng(0), time.process_time()
for _ in range(20):
    share(pd.Series(rng.uniform(size=n) < 0.7), pd.Series(np.arange(n)))
print(time.process_time() - began)"""


def write_study(folder: Path, count: int) -> None:
    rng, rows = np.random.default_rng(0), []
    for name in ("reference", "answers"):
        (folder / name).mkdir()
    for track in range(count):
        bar, gap = rng.choice([4, 4, 4, 3, 6, 7]), rng.uniform(0.35, 0.7)
        said = (bar, gap) if rng.random() < 0.7 else (rng.choice([3, 4]), gap * rng.choice([0.5, 1, 1.3]))
        for name, (beats, step) in {"reference": (bar, gap), "answers": said}.items():
            times = np.arange(0.2, SECONDS, step)
            times += rng.normal(0, 0.012, len(times))
            lines = (f"{time:.3f}\t{i % beats + 1}\n" for i, time in enumerate(times))
            (folder / name / f"t{track}.beats").write_text("".join(lines))
        rows.append(f"t{track},t{track}.wav,reference/t{track}.beats\n")
    (folder / "songs.csv").write_text("id,path,annotation\n" + "".join(rows))
    soundfile.write(folder / "t0.wav", rng.normal(0, 0.1, SECONDS * SR), SR)


def cpu_seconds(copy: Path, folder: Path, *arguments: str) -> tuple[float, str]:
    """The CPU time of a Python command that uses this copy of metrebench, and what it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    env = {**os.environ, "PYTHONPATH": str(copy), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed:\n{done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def measure(copy: Path, folder: Path, tracks: int, baseline: Path | None) -> dict[str, float]:
    out = tempfile.mkdtemp(dir=folder)
    commands = {
        "score": ["answers", "--dataset", "songs.csv", "-o", f"{out}/run"],
        "report": [f"{out}/run", "-o", f"{out}/report"],
        "inspect": [f"{out}/run", "t0", "-o", out],
    }
    found = {
        f"`{name}`, {tracks:,} tracks": cpu_seconds(copy, folder, "-m", "metrebench", name, *arguments)[0]
        for name, arguments in commands.items()
    }
    for size in (tracks // 4, tracks):
        seconds = float(cpu_seconds(copy, folder, "-c", BOOTSTRAP, str(size))[1])
        found[f"20 bootstrap intervals, {size:,} tracks"] = seconds
    if baseline:
        (folder / "waltz.py").write_text("def waltz(music):\n    return 3\n")
        job = ["experiment=all", "detector=waltz.py", f"baseline={baseline}", f"output_dir={out}/all"]
        runs = [cpu_seconds(copy, folder, "-m", "metrebench", *job)[0] for _ in ("fills the cache", "timed")]
        found["Adding a cached detector to the leaderboard"] = runs[1]
    return found


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("other", type=Path, metavar="OTHER_COPY")
    parser.add_argument("--tracks", type=int, default=5000)
    parser.add_argument("--leaderboard", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder), args.tracks)
        theirs, ours = (
            measure(copy, Path(folder), args.tracks, copy / "results" / "all" if args.leaderboard else None)
            for copy in (args.other.resolve(), HERE)
        )
    rows = [
        [work, f"{theirs[work]:.1f}", f"{own:.1f}", f"{theirs[work] / own:.1f}"] for work, own in ours.items()
    ]
    publish("measurements.md", "scoring", table(("CPU seconds", "Other copy", "This copy", "Ratio"), rows))


if __name__ == "__main__":
    main()
