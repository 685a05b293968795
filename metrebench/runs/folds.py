"""Join the runs of a cross-validation, one for each fold, into one run over the whole dataset.

`merge` does this first, so the joined run can then be compared with any other run on that dataset.
"""

from __future__ import annotations

import json
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from metrebench.errors import InputError
from metrebench.runs.columns import PREDICTION_COLUMNS, TRACK_COLUMNS, typed
from metrebench.runs.run import Run, conditions

log = logging.getLogger("metrebench")


@dataclass(frozen=True, eq=False)
class _FoldResult:
    """One detector's predictions on one fold, in one run."""

    run_name: str
    run: Run
    dataset: str
    detector: str

    @property
    def about_dataset(self) -> Mapping[str, Any]:
        return self.run.meta["datasets"][self.dataset]

    @property
    def about_detector(self) -> Mapping[str, Any]:
        return self.run.meta["detectors"][self.detector]

    @property
    def fold(self) -> str:
        return str(self.about_dataset["params"]["fold"])

    @property
    def rows(self) -> pd.DataFrame:
        rows = self.run.predictions
        return rows[(rows.dataset == self.dataset) & (rows.detector == self.detector)]

    @property
    def whole_dataset(self) -> str:
        """Text that is equal for all the folds of one dataset under one set of conditions."""
        about = self.about_dataset
        params = {key: value for key, value in about["params"].items() if key != "fold"}
        return json.dumps([about["name"], params, conditions(about)], sort_keys=True)


def join_folds(runs: Mapping[str, Run], cross_validated: Collection[str] = ()) -> dict[str, Run]:
    """The runs, by name, with each detector's results on the folds of a dataset joined into one run.

    A joined detector is marked as cross-validated if none of its tracks is marked as training music and
    it was another model in every fold, going by its parameters and version. It is also marked if every
    fold's run says so, or if it is named in ``cross_validated``. All of that is only its author's word,
    unless every fold's model lists its training files, in which case the mark counts as checked.
    """
    joined: list[tuple[str, Run]] = []
    left, asserted = dict(runs), set()
    for label, results in _series(runs):
        is_asserted = not {label, results[0].about_detector["name"]}.isdisjoint(cross_validated)
        asserted |= {label, results[0].about_detector["name"]}
        joined.append(
            (results[0].run_name.rpartition("/")[0] or "folds", _joined(label, results, is_asserted))
        )
        for result in results:
            run = left[result.run_name]
            left[result.run_name] = replace(run, predictions=run.predictions.drop(result.rows.index))
    if absent := [name for name in cross_validated if name not in asserted]:
        raise InputError(
            f"--cross-validated {absent[0]}: no such detector was run on two or more folds of a dataset"
        )
    if not joined:
        return left
    found = {name: _trimmed(run) for name, run in left.items() if len(run.predictions)}
    named: dict[str, Run] = {}
    for name, run in joined:
        if name in named and _can_share(named[name], run):
            named[name] = _with_detector(named[name], run)
        else:
            named[_unused(name, [*named, *found])] = run
    return named | found


def _series(runs: Mapping[str, Run]) -> Iterator[tuple[str, list[_FoldResult]]]:
    """Each detector's label and its results on two or more folds of one dataset."""
    results = [
        _FoldResult(name, run, dataset, detector)
        for name, run in runs.items()
        for dataset, detector in run.predictions[["dataset", "detector"]].drop_duplicates().to_numpy()
        if run.meta["datasets"][dataset]["params"].get("fold") is not None
    ]
    uses = Counter((each.whole_dataset, each.detector) for each in results)
    namesakes = defaultdict(list)
    for each in results:
        # In a sweep, a model that differs from fold to fold also has another label in each.
        is_recurring = uses[each.whole_dataset, each.detector] > 1
        namesakes[each.whole_dataset, each.detector if is_recurring else each.about_detector["name"]].append(
            each
        )
    for (_, label), own in namesakes.items():
        # Two studies of one detector, such as a/fold0 and b/fold0, are told apart by their folders.
        studies, has_repeats = defaultdict(list), len({each.fold for each in own}) < len(own)
        for each in own:
            studies[each.run_name.rpartition("/")[0] if has_repeats else ""].append(each)
        for study in studies.values():
            if pd.concat([each.rows.id for each in study]).duplicated().any():
                log.warning(f"{label} has two answers for some tracks, so its folds are not joined")
            elif len(study) > 1:
                yield label, sorted(study, key=lambda each: (len(each.fold), each.fold))


def _joined(label: str, results: Sequence[_FoldResult], is_asserted: bool) -> Run:
    first = results[0]
    dataset = re.sub(r"\[\]", "", re.sub(r"(?<=\[)fold=\w+,?|,fold=\w+(?=[],])", "", first.dataset))
    rows = pd.concat([each.rows for each in results], ignore_index=True)
    tracks = pd.concat([each.run.tracks[each.run.tracks.dataset == each.dataset] for each in results])
    tracks = tracks.drop_duplicates("id").reset_index(drop=True)
    meta = {
        **first.run.meta,
        "config": {},
        "datasets": {dataset: _describe_dataset(dataset, label, results)},
        "detectors": {label: _describe_detector(label, results, is_asserted, is_seen=bool(rows.seen.any()))},
    }
    predictions = typed(rows.assign(dataset=dataset, detector=label), PREDICTION_COLUMNS)
    return Run(predictions, typed(tracks.assign(dataset=dataset), TRACK_COLUMNS), meta)


def _describe_dataset(dataset: str, detector: str, results: Sequence[_FoldResult]) -> dict[str, Any]:
    about, folds = results[0].about_dataset, [each.fold for each in results]
    notes = [about.get("note", ""), f"The results are joined from the folds {', '.join(folds)}."]
    if missing := [str(fold) for fold in about.get("folds", ()) if str(fold) not in folds]:
        notes.append(f"These folds are missing: {', '.join(missing)}.")
        log.warning(f"{detector} has no run on these folds of {dataset}: {', '.join(missing)}")
    params = {key: value for key, value in about["params"].items() if key != "fold"}
    warning = next(filter(None, (each.about_dataset.get("warning") for each in results)), "")
    return {**about, "params": params, "note": " ".join(notes).strip(), "warning": warning, "checksum": ""}


def _describe_detector(
    label: str, results: Sequence[_FoldResult], is_asserted: bool, *, is_seen: bool
) -> dict[str, Any]:
    described = [each.about_detector for each in results]
    models = {json.dumps([about["params"], about.get("version")], sort_keys=True) for about in described}
    is_crossed = (
        is_asserted or len(models) == len(described) or all(a.get("cross_validated") for a in described)
    )
    is_checked = all(about.get("lists_training_files") for about in described)
    if is_crossed and is_seen:
        log.warning(
            f"{label} is not marked as cross-validated, because it was trained on some of its test tracks"
        )

    def one_or_all(values: list[Any]) -> Any:
        return values[0] if all(value == values[0] for value in values) else ", ".join(map(str, values))

    return {
        **described[0],
        "params": {
            key: one_or_all([a["params"].get(key) for a in described]) for key in described[0]["params"]
        },
        "version": one_or_all([about.get("version", "") for about in described]),
        "trained_on": list(
            dict.fromkeys(name for about in described for name in about.get("trained_on", ()))
        ),
        "cross_validated": is_crossed and not is_seen,
        "cross_validation_checked": is_crossed and not is_seen and is_checked,
    }


def _trimmed(run: Run) -> Run:
    """The run without the descriptions of detectors and datasets that no longer have predictions."""
    kept = {
        f"{kind}s": {label: run.meta[f"{kind}s"][label] for label in run.predictions[kind].unique()}
        for kind in ("dataset", "detector")
    }
    tracks = run.tracks[run.tracks.dataset.isin(list(kept["datasets"]))]
    return Run(run.predictions.reset_index(drop=True), tracks.reset_index(drop=True), {**run.meta, **kept})


def _can_share(run: Run, other: Run) -> bool:
    """Whether two joined runs have other detectors on the very same tracks."""
    same_music = run.meta["datasets"] == other.meta["datasets"] and run.tracks.equals(other.tracks)
    return same_music and run.meta["detectors"].keys().isdisjoint(other.meta["detectors"])


def _with_detector(run: Run, other: Run) -> Run:
    predictions = pd.concat([run.predictions, other.predictions], ignore_index=True)
    return Run(
        predictions, run.tracks, {**run.meta, "detectors": run.meta["detectors"] | other.meta["detectors"]}
    )


def _unused(name: str, taken: Collection[str]) -> str:
    return next(each for each in (name, *(f"{name} {n + 2}" for n in range(len(taken)))) if each not in taken)
