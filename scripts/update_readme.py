"""Write the README's generated blocks and results/README.md again, from the runs under results/.

Usage: python scripts/update_readme.py
The sample outputs are real: the main job and `detect` are run again.
The status is 1 if a template states a finding that no longer follows from the results.
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from metrebench.report import readme
from metrebench.runs.run import load_run

ROOT = Path(__file__).resolve().parent.parent


def printed(command: str, folder: str) -> str:
    """The standard output of a metrebench command."""
    words = [sys.executable, "-m", *shlex.split(command)]
    return subprocess.run(
        words, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout.strip()


def samples() -> dict[str, str]:
    """What the main job prints, and a session that makes a file and detects its metre."""
    with tempfile.TemporaryDirectory() as folder:
        job = printed("metrebench detector=bsm_edm dataset=complex", folder)
        printed(export := "metrebench data export complex --limit 1 -o demo", folder)
        (file,) = Path(folder).glob("demo/audio/*.wav")
        detect = f"metrebench detect {file.relative_to(folder).as_posix()}"
        return {"job": job, "detect": f"$ {export} > /dev/null\n$ {detect}\n{printed(detect, folder)}"}


def main() -> int:
    runs = {name: load_run(ROOT / "results" / name) for name in readme.RUNS}
    pages = {
        ROOT / "README.md": readme.refreshed((ROOT / "README.md").read_text("utf-8"), runs, **samples()),
        ROOT / "results" / "README.md": readme.results_index(runs),
    }
    for path, page in pages.items():
        path.write_text(page.text, "utf-8", newline="\n")
        for sentence in page.outdated:
            print(f"{path.relative_to(ROOT)}: left out, as it no longer holds: {sentence}", file=sys.stderr)
    return int(any(page.outdated for page in pages.values()))


if __name__ == "__main__":
    sys.exit(main())
