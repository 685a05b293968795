"""Recompute a stored run's predictions and compare them with what it holds.

A stored run only ever chooses among datasets and detectors that are installed under a name. It cannot
make a file be imported: a plugin runs only if the caller names it.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from metrebench import parameters
from metrebench.benchmark import runner
from metrebench.benchmark.fitting import with_training
from metrebench.benchmark.plan import Part, is_scored, limited, prepared
from metrebench.benchmark.regression import stored_parameters
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.track import Dataset
from metrebench.errors import InputError
from metrebench.runs.columns import KEY
from metrebench.runs.integrity import configured
from metrebench.runs.run import Run

_FAILED = ("error", "timeout")
_TEMPO_NOISE = 0.02  # a share of the tempo
_PICKUP_NOISE = 0.01  # beats
_F_MEASURE_NOISE = 0.05


@dataclass(frozen=True)
class RegressionScope:
    """The part to recompute. No datasets or no detectors means all of them, by label or by name.

    ``plugins`` are the detectors that the user named by file or module, by their stored name or label.
    """

    datasets: Sequence[str] = ()
    detectors: Sequence[str] = ()
    plugins: Mapping[str, DetectorSpec] = field(default_factory=dict)
    limit: int | None = None


@dataclass(frozen=True)
class ChangeCount:
    """One detector on one dataset. ``changes`` has a line for each track, and ``failures`` are new errors."""

    dataset: str
    detector: str
    compared: int
    changes: Sequence[str]
    failures: int

    def within(self, tolerance: float) -> bool:
        return not self.failures and len(self.changes) / self.compared <= tolerance


@dataclass
class Comparison:
    """What recomputing one stored run showed.

    Attributes:
        changed_datasets: by dataset, the tracks that were added, removed, relabelled or re-encoded.
        changed_defaults: by detector, the defaults that the stored run relied on and that have changed.
        complete: the datasets of which every track and detector was recomputed.
        broken: what is installed, but can no longer be run as the stored run describes it.
        skipped: what is not on this machine.
        remarks: what a reader should know, though it is no failure.
    """

    stored: Run
    fresh: Run | None = None
    change_counts: list[ChangeCount] = field(default_factory=list)
    changed_datasets: dict[str, list[str]] = field(default_factory=dict)
    changed_defaults: dict[str, list[str]] = field(default_factory=dict)
    broken: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    complete: set[str] = field(default_factory=set)

    @property
    def differs(self) -> bool:
        return bool(self.changed_datasets or self.changed_defaults) or any(
            count.changes for count in self.change_counts
        )


class _Absent(Exception):
    """Something that a stored run needs is not on this machine."""


def compare(stored: Run, scope: RegressionScope, settings: runner.Settings) -> Comparison:
    """Recompute the chosen part of a stored run."""
    found = Comparison(stored)
    labels = _chosen(stored.meta["datasets"], scope.datasets)
    used = set(stored.predictions.detector[stored.predictions.dataset.isin(labels)])
    specs = {}
    for label in _chosen(stored.meta["detectors"], scope.detectors):
        if label in used and (spec := _attempt(found, f"detector {label}", _spec, label, scope)):
            specs[label] = spec
    parts = [
        part for label in labels if (part := _attempt(found, f"dataset {label}", _part, label, specs, scope))
    ]
    if parts:
        found.fresh = runner.run(parts, settings, scoring=stored.scoring)
        _compare_music(found, found.fresh)
        found.change_counts = list(_change_counts(stored, found.fresh))
    return found


def _chosen(described: Mapping[str, Any], wanted: Sequence[str]) -> list[str]:
    return [label for label, about in described.items() if not wanted or {label, about["name"]} & set(wanted)]


def _attempt(found: Comparison, what: str, make: Any, *args: Any) -> Any:
    try:
        return make(found, *args)
    except _Absent as reason:
        found.skipped.append(f"{what} {reason}")
    except InputError as error:
        found.broken.append(f"{what} cannot be recomputed: {error}")
    return None


def _spec(found: Comparison, label: str, scope: RegressionScope) -> DetectorSpec:
    about = found.stored.meta["detectors"][label]
    name = about["name"]
    if about.get("external"):
        raise _Absent("holds predictions that were made elsewhere")
    if about.get("published"):
        raise _Absent("holds rows that were copied from the leaderboard")
    plugin = scope.plugins.get(label) or scope.plugins.get(name)
    if not plugin and name not in detectors.names():
        raise _Absent("is not installed; if you trust its code, name it with --detector FILE.py")
    if not plugin and (advice := detectors.missing_package(name)):
        raise _Absent(advice)
    spec = plugin or resolve(name)
    defaults = stored_parameters.plain_defaults(spec)
    chosen = stored_parameters.chosen(about, defaults)
    for key, value in about["params"].items():
        if key not in defaults or value == defaults[key]:
            continue
        if key not in chosen:
            found.changed_defaults.setdefault(label, []).append(f"{key}: {value} -> {defaults[key]}")
        elif f"{key}=" not in label:
            found.remarks.append(
                f"{label} is recomputed with its stored {key}={value}; the default is {defaults[key]}"
            )
    spec = resolve(spec.target if plugin else name, chosen) if chosen else spec
    spec = with_training(spec, about.get("train_on", ()), about.get("cross_validate"))
    return replace(spec, grid=about.get("grid", "free"))


def _part(
    found: Comparison, label: str, specs: Mapping[str, DetectorSpec], scope: RegressionScope
) -> Part | None:
    stored, about = found.stored, found.stored.meta["datasets"][label]
    own = list(stored.predictions.detector[stored.predictions.dataset == label].unique())
    chosen = {detector: specs[detector] for detector in own if detector in specs}
    if not chosen:
        return None
    conditions = Conditions(**parameters.check(Conditions, about["conditions"], "its conditions"))
    _require_here(about["name"], about["params"], conditions)
    before = stored.tracks[stored.tracks.dataset == label]
    dataset = limited(datasets.load(about["name"], about["params"]), _stored_limit(stored, len(before)))
    dataset = replace(dataset, tracks=[prepared(track, conditions) for track in dataset.tracks])
    if "suite" in stored.meta and dataset.copies and dataset.copies not in about.get("note", ""):
        raise _Absent("is re-encoded on this machine, and a suite's rows are for the published files")
    if changes := list(_relabelled(before, dataset)):
        found.changed_datasets[label] = changes
    labelled = sum(map(is_scored, dataset.tracks))
    if not labelled:
        raise InputError("none of its tracks has a metre any more")
    whole = dataset
    if scope.limit is not None and scope.limit < labelled:
        dataset = limited(dataset, scope.limit)
    elif len(chosen) == len(own):
        found.complete.add(label)
    return Part(label, dataset, chosen, conditions, about["params"], whole=whole)


def _require_here(name: str, params: Mapping[str, Any], conditions: Conditions) -> None:
    if params.get("source"):  # a dataset that is made from another needs only that one
        name, params = datasets.named(params["source"])
    if advice := trackers.missing_package(conditions.tracker):
        raise _Absent(f"uses a tracker that {advice}")
    files = [conditions.sound_font, params.get("path") if name == "manifest" else None]
    for file in filter(None, files):
        if not os.path.exists(os.path.expanduser(str(file))):  # noqa: PTH110, PTH111
            raise _Absent(f"needs {file}, which is not found from this folder")
    if name != "manifest" and not (name in datasets.names() and datasets.is_available(name)):
        raise _Absent("is not on this machine; see `metrebench data list`")


def _stored_limit(stored: Run, size: int) -> int | None:
    """The job's own ``limit`` for a dataset of ``size`` stored tracks. A sweep may have had several."""
    limits = configured(stored, "limit")
    fitting = [limit for limit in limits if isinstance(limit, int) and limit >= size]
    return min(fitting, default=None) if size in limits or None not in limits else None


def _relabelled(before: pd.DataFrame, dataset: Dataset) -> Iterator[str]:
    """Labels and groups are cheap to compare, so this covers more than the recomputed part."""
    old = {row["id"]: (row["metre"], row["group"]) for row in before.to_dict("records")}
    new = {track.id: (str(track.metre or ""), track.names) for track in dataset.tracks}
    for key in old | new:
        if key not in new:
            yield f"{key}: no longer in the dataset"
        elif key not in old:
            yield f"{key}: new in the dataset"
        elif old[key][0] != new[key][0]:
            yield f"{key}: label {old[key][0] or 'none'} -> {new[key][0] or 'none'}"
        elif old[key][1] not in new[key][1]:  # a piece or an id stands for the wider group that it is in
            yield f"{key}: group {old[key][1]} -> {new[key][1][0]}"


def _compare_music(found: Comparison, fresh: Run) -> None:
    both = found.stored.tracks.merge(fresh.tracks, on=["dataset", "id"], suffixes=("", "_now"))
    changed = both[(both.checksum != both.checksum_now) & (both.checksum != "") & (both.checksum_now != "")]
    for row in changed.to_dict("records"):
        found.changed_datasets.setdefault(row["dataset"], []).append(f"{row['id']}: the music changed")


def _change_counts(stored: Run, fresh: Run) -> Iterator[ChangeCount]:
    both = stored.predictions.merge(fresh.predictions, on=KEY, suffixes=("", "_now"))
    for (dataset, detector), own in both.groupby(["dataset", "detector"], sort=False):
        changes = [f"{row['id']}: {change}" for row in own.to_dict("records") if (change := _change(row))]
        failures = int((own.status_now.isin(_FAILED) & ~own.status.isin(_FAILED)).sum())
        yield ChangeCount(str(dataset), str(detector), len(own), changes, failures)


def _change(row: Mapping[Any, Any]) -> str:
    """How a prediction changed, if it did. Besides the count, this covers what experiments' tables use."""
    old, new = (
        str(row[f"estimate{when}"]) if row[f"status{when}"] == "ok" else row[f"status{when}"]
        for when in ("", "_now")
    )
    if old != new:
        why = f" ({row['message_now']})" if row["message_now"] else ""
        return f"{old} -> {new}{why}, reference {row['reference_now']}"
    noise = {"tempo": _TEMPO_NOISE * row["tempo"], "pickup": _PICKUP_NOISE}
    # Format 1 kept no times, and measured downbeats in another way.
    noise |= {f"{kind}_f": _F_MEASURE_NOISE for kind in ("beat", "downbeat") if row[f"{kind}s"]}
    for column in ("seen", "signature", "subdivision", "grouping", *noise):
        a, b = (
            None if pd.isna(value) or value == "" else value for value in (row[column], row[f"{column}_now"])
        )
        if a != b and not (
            column in noise and a is not None and b is not None and abs(a - b) <= noise[column]
        ):
            return f"{column} {a} -> {b}"
    return ""
