"""Add new detectors' rows to a copy of a stored run, for the job's ``baseline=`` key.

Unlike `runs.merge`, which keeps differently encoded copies of a corpus in separate tables, this keeps one
table and notes the difference.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from metrebench.benchmark.plan import Part, is_scored, prepared
from metrebench.benchmark.regression.stored_parameters import as_stored
from metrebench.errors import InputError
from metrebench.runs.columns import KEY, PREDICTION_COLUMNS, TRACK_COLUMNS, typed
from metrebench.runs.run import Run, conditions, configured, remeasured

log = logging.getLogger("metrebench")


def check_extendable(baseline: Run, parts: Sequence[Part]) -> None:
    """Raise InputError unless each dataset that the baseline also has is on the same tracks and labels."""
    for part in parts:
        if (about := baseline.meta["datasets"].get(part.label)) is None:
            continue
        stored = baseline.tracks[baseline.tracks.dataset == part.label]
        stored = stored[stored.id.isin(baseline.predictions.id[baseline.predictions.dataset == part.label])]
        old = set(zip(stored.id, stored.metre, strict=True))
        tracks = (prepared(track, part.conditions) for track in part.dataset.tracks)
        new = {(track.id, str(track.metre or "")) for track in tracks if is_scored(track)}
        if conditions(about) != conditions({"conditions": asdict(part.conditions)}):
            difference = "its beats, tracker, degradation or sound font differ"
        elif old != new:
            difference = (
                f"{len(old & new)} of its {len(old)} tracks and labels are among this job's {len(new)}"
            )
        else:
            continue
        raise InputError(
            f"the baseline's {part.label} is not this job's: {difference}; leave out limit= and other keys "
            "that change the music, or leave out baseline= and compare the runs with `metrebench report`"
        )
    if lacking := [label for label in baseline.meta["datasets"] if label not in {p.label for p in parts}]:
        log.warning(
            f"this job does not run {', '.join(lacking)}, so it gets no score on a pool that has them"
        )


def extended(baseline: Run, run: Run) -> Run:
    """The baseline with the rows of ``run`` added, after `check_extendable` has passed.

    A detector that the baseline has with the same settings and version replaces its rows. One that only
    shares the name is added beside it, under a label that tells them apart.
    """
    stored = baseline.meta["detectors"]
    labels = {label: _label(label, about, stored) for label, about in run.meta["detectors"].items()}
    new = run.predictions.assign(detector=run.predictions.detector.map(labels))
    rows = pd.concat([baseline.predictions, new], ignore_index=True)
    rows = rows[KEY].drop_duplicates().merge(rows.drop_duplicates(KEY, keep="last"), on=KEY)
    datasets = {**baseline.meta["datasets"]}
    added = [label for label in run.meta["datasets"] if label not in datasets]
    for label, n in _differing_files(baseline, run).items():
        note = f"{n} of the files given to {', '.join(labels.values())} are other copies than the baseline's."
        log.warning(f"{label}: {note}")
        datasets[label] = {**datasets[label], "note": f"{datasets[label].get('note', '')} {note}".strip()}
    datasets |= {label: run.meta["datasets"][label] for label in added}
    order = {label: i for i, label in enumerate(datasets)}
    rows = rows.sort_values("dataset", key=lambda column: column.map(order), kind="stable", ignore_index=True)
    tracks = pd.concat([baseline.tracks, run.tracks[run.tracks.dataset.isin(added)]], ignore_index=True)
    limits = list(dict.fromkeys([*configured(baseline, "limit"), *configured(run, "limit")]))
    meta = {
        **run.meta,
        "config": {**run.meta["config"], "limit": limits[0] if len(limits) == 1 else limits},
        "datasets": datasets,
        "detectors": {**stored, **{labels[label]: about for label, about in run.meta["detectors"].items()}},
    }
    joined = Run(typed(rows, PREDICTION_COLUMNS), typed(tracks, TRACK_COLUMNS), meta)
    return remeasured(joined).rescored(run.scoring)


def _label(label: str, about: Mapping[str, Any], stored: Mapping[str, Any]) -> str:
    def is_free(name: str) -> bool:
        facts = ("name", "params", "version", "grid", "train_on", "cross_validate")
        return name not in stored or all(stored[name].get(f) == as_stored(about.get(f)) for f in facts)

    changed = ",".join(f"{key}={about['params'][key]}" for key in about["overridden"])
    if changed and not is_free(label):
        label = f"{about['name']}[{changed}]"
    while not is_free(label):
        label += " (new)"
    return label


def _differing_files(baseline: Run, run: Run) -> dict[str, int]:
    """By dataset, the number of tracks whose file has another checksum than in the baseline."""
    both = baseline.tracks.merge(run.tracks, on=["dataset", "id"], suffixes=("", "_now"))
    differ = (both.checksum != both.checksum_now) & (both.checksum != "") & (both.checksum_now != "")
    return both.dataset[differ].value_counts(sort=False).to_dict()
