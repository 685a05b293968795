"""Write the README's generated blocks and results/README.md again, from the runs under results/.

Usage: python scripts/update_readme.py
The status is 1 if a template states a finding that no longer follows from the results.
"""

import sys
from pathlib import Path

from metrebench.report import readme
from metrebench.runs.run import load_run

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    runs = {name: load_run(ROOT / "results" / name) for name in readme.RUNS}
    pages = {
        ROOT / "README.md": readme.refreshed((ROOT / "README.md").read_text("utf-8"), runs),
        ROOT / "results" / "README.md": readme.results_index(runs),
    }
    for path, page in pages.items():
        path.write_text(page.text, "utf-8", newline="\n")
        for sentence in page.outdated:
            print(f"{path.relative_to(ROOT)}: left out, as it no longer holds: {sentence}", file=sys.stderr)
    return int(any(page.outdated for page in pages.values()))


if __name__ == "__main__":
    sys.exit(main())
