"""Rewrite the README's figures from results/."""

from pathlib import Path

from metrebench.report.readme import refreshed

ROOT = Path(__file__).resolve().parent.parent

if __name__ == "__main__":
    readme = ROOT / "README.md"
    readme.write_text(refreshed(readme.read_text("utf-8"), ROOT / "results"), "utf-8")
