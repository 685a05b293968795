"""Rewrite the README's leaderboard figures from results/all."""

from pathlib import Path

from metrebench.report.readme import refreshed
from metrebench.runs.run import load_run

ROOT = Path(__file__).resolve().parent.parent

if __name__ == "__main__":
    readme = ROOT / "README.md"
    readme.write_text(refreshed(readme.read_text("utf-8"), load_run(ROOT / "results" / "all")), "utf-8")
