"""Write a new suite, from the datasets of a run that was made on the published files.

Usage: python scripts/freeze_suite.py NAME RUN DATASET...
"""

import json
import sys

from metrebench.benchmark.suite import rendering, track_table
from metrebench.datasets import corpora, registry
from metrebench.datasets.manifest import locate, read_manifest
from metrebench.locations import bundled
from metrebench.runs.run import load_run
from metrebench.scoring.measures import HEADLINE


def download_mb(corpus: str) -> float:
    """The size of the files that ``data fetch`` gets."""
    manifest = corpora.require(corpus)
    rows = [row for row in read_manifest(manifest) if row["url"]]
    files = {locate(manifest.parent, row[key]) for row in rows for key in ("path", "annotation") if row[key]}
    return round(sum(file.stat().st_size for file in files) / 1e6, 1)


def main(name: str, folder: str, *datasets: str) -> None:
    run = load_run(folder)
    tracks, about = track_table(run), run.meta["datasets"]
    facts = {
        "datasets": {
            each: {k: v for k, v in about[each]["params"].items() if v is not None} for each in datasets
        },
        "measures": list(HEADLINE),
        "rendering": rendering(),
        "download_mb": {each: download_mb(each) for each in datasets if each not in registry.MADE_FROM},
        "columns": list(tracks),
    }
    lines = [f' "{key}": {json.dumps(value)},' for key, value in facts.items()]
    rows = ",\n".join(
        f"  {json.dumps(row)}" for row in tracks[tracks.dataset.isin(datasets)].to_numpy().tolist()
    )
    with (bundled("suites") / f"{name}.json").open("x", encoding="ascii", newline="\n") as file:
        file.write("\n".join(["{", *lines, ' "tracks": [', rows, " ]", "}\n"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
