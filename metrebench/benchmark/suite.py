"""A frozen suite: the tracks, labels and settings behind the leaderboard, under a name that a paper can cite.

A suite is the file ``suites/NAME.json``. Its published rows are those of the run in ``results/all``.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from metrebench.contract.dependencies import checksum
from metrebench.datasets import registry
from metrebench.datasets.track import RENDERED_SECONDS, Dataset
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled, data_dir
from metrebench.runs.columns import KEY, PREDICTION_COLUMNS, TIMES, typed
from metrebench.runs.run import Run, conditions, load_run, remeasured
from metrebench.workers.cache import digest

LEADERBOARD = "v1"  # the suite that results/all holds
NO_PREDICTION = "no prediction was given"


@dataclass(frozen=True)
class Suite:
    """The content of a suite's file.

    Attributes:
        fingerprint: the SHA-256 of that content, however it is laid out.
        datasets: the parameters of each dataset, by its name.
        tracks: the columns that `track_table` gives.
        measures: those by which detectors are ranked.
        rendering: how scores become audio, as `rendering` gives it.
        download_mb: the size of each corpus that it needs.
    """

    name: str
    fingerprint: str
    datasets: Mapping[str, Mapping[str, Any]]
    tracks: pd.DataFrame
    measures: Sequence[str]
    rendering: Mapping[str, Any]
    download_mb: Mapping[str, float]

    def missing_music(self, datasets: Sequence[str]) -> str:
        """How to get those of these datasets that are not on this machine, or else nothing."""
        missing = (name for name in datasets if not registry.is_available(name))
        if not (corpora := list(dict.fromkeys(registry.MADE_FROM.get(name, name) for name in missing))):
            return ""
        size = sum(self.download_mb[name] for name in corpora)
        return (
            f"suite {self.name} needs music that is not in {data_dir()}; run "
            f"`python -m metrebench data fetch {' '.join(corpora)}` ({size:.3g} MB)"
        )

    def selected(self, dataset: Dataset) -> Dataset:
        """Only the suite's tracks, in case a corpus on this machine has others too."""
        ids = set(self.tracks.id[self.tracks.dataset == dataset.name])
        if all(track.id in ids for track in dataset.outlines):
            return dataset  # its scores are still unread, which saves time under `limit`
        if not (tracks := [track for track in dataset.tracks if track.id in ids]):
            raise InputError(
                f"{dataset.name} has no track of suite {self.name}; leave out the dataset's keys"
            )
        return replace(dataset, tracks=tracks)

    def differences(self, run: Run, *, references: bool = True) -> list[str]:
        """How a run differs from the suite, in clauses. Its datasets that the suite lacks are ignored."""
        both = self.tracks.merge(track_table(run), on=["dataset", "id"], suffixes=("", "_run"))
        found, count = [], len(both.drop_duplicates(["dataset", "id"]))
        if count < len(self.tracks):
            absent = ", ".join(name for name in self.datasets if name not in set(both.dataset))
            found.append(
                f"it has {count} of the {len(self.tracks)} tracks{absent and ', and none of ' + absent}"
            )
        is_same = both.checksum == both.checksum_run
        # The reference times are cut to what was heard, so they differ a little in another copy of the audio.
        relabelled = (both.metre != both.metre_run) | (is_same & (both.references != both.references_run))
        for text, chosen in (
            ("are not made from the published files", ~is_same & (both.checksum_run != "")),
            ("were scored without their files, which could not be checked", both.checksum_run == ""),
            ("have other labels", relabelled & references),
        ):
            if len(own := both[chosen].drop_duplicates(["dataset", "id"])):
                found.append(f"{len(own)} tracks of {', '.join(own.dataset.unique())} {text}")
        if settings := dict.fromkeys(self._settings(run)):
            found.append(f"it has {', '.join(settings)}")
        return found

    def _settings(self, run: Run) -> Iterator[str]:
        for about in run.meta["datasets"].values():
            for key, value in conditions(about).items() if about["name"] in self.datasets else ():
                yield "another sound font" if key == "sound_font" else f"{key}={value}"
        yield from (
            f"another {key} for rendering" for key, now in rendering().items() if now != self.rendering[key]
        )

    def stamped(self, run: Run, differences: Sequence[str]) -> Run:
        """The run with the suite in its run.json, and any differences as a caveat for all of its tables."""
        caveat = f"This run differs from suite {self.name}: {'; '.join(differences)}."
        added = {"caveat": caveat} if differences else {}
        datasets = {label: {**about, **added} for label, about in run.meta["datasets"].items()}
        suite = {
            "name": self.name,
            "fingerprint": self.fingerprint,
            "datasets": list(self.datasets),
            "differences": list(differences),
        }
        return replace(run, meta={**run.meta, "datasets": datasets, "suite": suite})

    def published(self) -> Run:
        """The leaderboard's rows for the suite's datasets, with their references."""
        run = load_run(bundled("results/all"))
        rows, tracks = (f[f.dataset.isin(list(self.datasets))] for f in (run.predictions, run.tracks))
        datasets = {name: run.meta["datasets"][name] for name in self.datasets}
        return Run(
            rows.reset_index(drop=True), tracks.reset_index(drop=True), {**run.meta, "datasets": datasets}
        )

    def published_beside(self, run: Run) -> Run:
        """The published rows for a run's own tracks, to serve as its baseline."""
        published = self.published()
        rows = pd.concat(
            published.predictions[published.predictions.dataset == about["name"]].assign(dataset=label)
            for label, about in run.meta["datasets"].items()
        )
        detectors = {
            label: {**about, "published": True}
            for label, about in published.meta["detectors"].items()
            if label in set(rows.detector)
        }
        return scored_against(run, rows, detectors)


def load_suite(name: str) -> Suite:
    """A suite by its name, such as ``v1``."""
    files = {file.stem: file for file in bundled("suites").glob("*.json")}
    if name not in files:
        raise unknown("suite", name, files)
    content = json.loads(files[name].read_bytes())
    tracks = pd.DataFrame(content["tracks"], columns=content["columns"])
    facts = {key: content[key] for key in ("datasets", "measures", "rendering", "download_mb")}
    return Suite(name, digest(content), tracks=tracks, **facts)


def track_table(run: Run) -> pd.DataFrame:
    """A run's scored tracks as a suite lists them. ``references`` is a digest of all their other labels."""
    tracks = run.predictions[["dataset", "id"]].drop_duplicates().merge(run.tracks)
    labels = tracks[["group", "signature_class", "reference_grouping", *TIMES.values()]].assign(
        tempo=tracks.reference_tempo.map("{:.2f}".format)
    )
    return tracks[["dataset", "id", "metre", "checksum"]].assign(
        dataset=tracks.dataset.map({label: about["name"] for label, about in run.meta["datasets"].items()}),
        references=[digest(row)[:16] for row in labels.to_numpy().tolist()],
    )


def rendering() -> dict[str, Any]:
    """How this installation renders a score by default."""
    from metrebench.synthesis import render

    return {
        "sound_font": checksum(render.sound_font_path()),
        "sample_rate": render.SR,
        "seconds": RENDERED_SECONDS,
    }


def scored_against(references: Run, rows: pd.DataFrame, detectors: Mapping[str, Any]) -> Run:
    """A run of these detectors' predictions, scored afresh against the tracks of another run.

    Rows for other tracks are dropped. In a dataset for which a detector has rows, a missing one is an error.
    """
    due = references.predictions[["dataset", "id", "reference"]].drop_duplicates()
    pairs = pd.MultiIndex.from_product([due.dataset.unique(), list(detectors)], names=KEY[:2]).to_frame(False)
    due = pairs.merge(rows[KEY[:2]].drop_duplicates()).merge(due, on="dataset")
    rows = due.merge(rows.drop(columns="reference", errors="ignore"), on=KEY, how="left")
    rows = rows.fillna({"status": "error", "message": NO_PREDICTION, "seen": False})
    run = Run(
        typed(rows, PREDICTION_COLUMNS), references.tracks, {**references.meta, "detectors": dict(detectors)}
    )
    return remeasured(run, every_row=True).rescored(references.scoring)
