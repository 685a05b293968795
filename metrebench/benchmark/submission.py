"""A submission: one detector's predictions on a suite, as a folder from which the leaderboard takes its row.

Nothing in a submission is executed, and its scores are computed again from its predictions whenever it is
read. docs/running.md describes the two files.
"""

from __future__ import annotations

import json
import logging
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from metrebench.benchmark.suite import Suite, scored_against
from metrebench.benchmark.training_overlap import Provenance, TrainingData
from metrebench.contract.interface import LONGEST_BAR
from metrebench.contract.registry import BUILT_IN
from metrebench.errors import InputError, unknown
from metrebench.runs.columns import PREDICTION_COLUMNS, TIMES, read_csv, to_csv
from metrebench.runs.folds import join_folds
from metrebench.runs.run import Run, conditions
from metrebench.scoring import schemes, tables
from metrebench.scoring.measures import to_times

log = logging.getLogger("metrebench")

FORMAT_VERSION = 1
FILES = ("submission.json", "predictions.csv")

_COLUMNS = "dataset id status estimate signature subdivision grouping tempo pickup confidence runner_up "
_COLUMNS += "signature_confidence seconds seen beats downbeats"
_TYPES = {name: PREDICTION_COLUMNS[name] for name in _COLUMNS.split()}
_FIELDS = {"name": str, "suite": dict, "command": str, "detector": dict, "differences": list, "scores": dict}
_NAME = re.compile(r"[A-Za-z0-9][\w.+-]{0,39}", re.ASCII)
_SCORE_NOISE = 1e-3


def contents(
    runs: Mapping[str, Run], suite: Suite, *, detector: str | None, name: str | None, command: str | None
) -> tuple[str, dict[str, str]]:
    """The name and the files of a submission, from runs that may each hold some of the suite's datasets."""
    run = _gathered(list(join_folds(runs).values()), suite, detector)
    ((label, about),) = run.meta["detectors"].items()
    name = name or re.sub(r"[^\w.+-]+", "-", label, flags=re.ASCII).strip("-_")
    if not _NAME.fullmatch(name):
        raise InputError(
            f"'{name}' cannot name a submission; give --name up to 40 letters, digits and hyphens"
        )
    facts = ("name", "params", "overridden", "version", "trained_on", "cross_validated", "grid")
    described = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "suite": {"name": suite.name, "fingerprint": suite.fingerprint},
        "command": command or _command(run, suite, label),
        "detector": {key: about[key] for key in facts if key in about},
        "differences": suite.differences(run, references=False),
        "versions": run.meta.get("versions", {}),
    }
    rows = run.predictions[list(_TYPES)]
    described["scores"] = _scores(_scored(described, rows, suite.published()), suite)
    if described["differences"]:
        log.warning(
            f"the run differs from suite {suite.name}: {'; '.join(described['differences'])}. A missing "
            "track counts as wrong, and a missing dataset leaves no score for its kind of music"
        )
    if not described["command"]:
        log.warning(
            "say how to run the system with --command; the leaderboard takes no submission without it"
        )
    return name, dict(zip(FILES, (json.dumps(described, indent=1) + "\n", to_csv(rows)), strict=True))


def _gathered(runs: Sequence[Run], suite: Suite, detector: str | None) -> Run:
    """One detector's rows for the suite's tracks, under the datasets' own names."""
    own = {k for run in runs for k, about in run.meta["detectors"].items() if not about.get("published")}
    choices = sorted(own - {"majority"} or own)  # `score` adds the majority baseline to every run
    if detector is None and len(choices) != 1:
        raise InputError(
            f"a submission is of one detector; choose it with --detector from: {', '.join(choices)}"
        )
    if (label := detector or choices[0]) not in own:
        raise unknown("detector", label, own)
    runs = [run for run in runs if label in run.meta["detectors"]]
    if any(run.meta["detectors"][label] != runs[0].meta["detectors"][label] for run in runs):
        raise InputError(
            f"{label} has other settings or training data in some of these runs; run it alike in all"
        )
    rows, tracks, datasets = [], [], {}
    for run in runs:
        for dataset, about in run.meta["datasets"].items():
            name, wanted = about["name"], suite.tracks.id[suite.tracks.dataset == about["name"]]
            chosen = run.predictions.query("dataset == @dataset and detector == @label")
            if (chosen := chosen[chosen.id.isin(wanted)]).empty:
                continue
            if unfair := conditions(about).keys() - {"tracker", "tracker_params"}:
                raise InputError(
                    f"{dataset} was run with {min(unfair)}=, so it cannot be compared; leave that out"
                )
            if name in datasets:
                raise InputError(f"{label} was run on {name} twice; give only one of those runs")
            datasets[name] = about
            rows.append(chosen.assign(dataset=name))
            tracks.append(run.tracks[run.tracks.dataset == dataset].assign(dataset=name))
    if not rows:
        raise InputError(f"{label} was run on no track of suite {suite.name}; run it with suite={suite.name}")
    meta = {**runs[0].meta, "datasets": datasets, "detectors": {label: runs[0].meta["detectors"][label]}}
    return Run(pd.concat(rows, ignore_index=True), pd.concat(tracks, ignore_index=True), meta)


def _command(run: Run, suite: Suite, label: str) -> str:
    """The job that made these predictions, or nothing if they were made elsewhere."""
    about = run.meta["detectors"][label]
    if about.get("external"):
        return ""
    tracker = next(iter(run.meta["datasets"].values()))["conditions"]
    keys = {
        "suite": suite.name,
        "detector": run.meta.get("plugins", {}).get(label, about["name"]),
        **{f"detector.{key}": about["params"][key] for key in about.get("overridden", ())},
        **{key: about[key] for key in ("grid", "train_on", "cross_validate") if key in about},
        **({"tracker": tracker["tracker"]} if tracker.get("tracker", "gainza") != "gainza" else {}),
        **{f"tracker.{key}": value for key, value in tracker.get("tracker_params", {}).items()},
    }
    words = (f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in keys.items())
    return f"python -m metrebench {shlex.join(words)}"


def with_submissions(leaderboard: Run, suite: Suite, folder: Path) -> Run:
    """The leaderboard with the submissions in ``folder`` in place of those that it had."""
    rows, earlier = leaderboard.predictions, leaderboard.meta.get("submissions", [])
    frames = [rows[~(rows.detector.isin(earlier) & rows.dataset.isin(list(suite.datasets)))]]
    entered: dict[str, Any] = {}
    for each in sorted(path for path in folder.iterdir() if path.is_dir()):
        run = read_submission(each, suite, leaderboard)
        (name,) = run.meta["detectors"]
        if name != each.name or name in leaderboard.meta["detectors"].keys() - earlier:
            raise InputError(
                f"cannot enter {each}: its name {name} must be its folder's, and not one of our detectors'"
            )
        frames.append(run.predictions)
        entered |= run.meta["detectors"]
    rows = pd.concat(frames)
    ours = {
        k: about
        for k, about in leaderboard.meta["detectors"].items()
        if k not in entered and k in set(rows.detector)
    }
    caveat = " ".join(
        f"The run behind {name} differs from the suite: {'; '.join(about['differences'])}."
        for name, about in entered.items()
        if about.get("differences")
    )
    datasets = {
        label: {key: value for key, value in {**about, "caveat": caveat}.items() if value or key != "caveat"}
        for label, about in leaderboard.meta["datasets"].items()
    }
    meta = {**leaderboard.meta, "datasets": datasets, "submissions": list(entered)}
    references = replace(leaderboard, meta=meta)
    return scored_against(references, rows, ours | entered)


def read_submission(folder: Path, suite: Suite, references: Run) -> Run:
    """A submission as a run, scored against ``references``. Raises InputError if it cannot be entered."""
    try:
        described = json.loads((folder / FILES[0]).read_text("utf-8-sig"))
        if (version := described["format_version"]) > FORMAT_VERSION:
            raise ValueError(f"it has format {version}, from a later metrebench")
        _check(described, suite)
        rows = read_csv(folder / FILES[1], _TYPES, required=4)[list(_TYPES)]
        _check_rows(rows, suite)
        run = _scored(described, rows, references)
        for key, value in _scores(run, suite).items():
            if not math.isclose(
                stated := described["scores"].get(key, math.nan), value, abs_tol=_SCORE_NOISE
            ):
                raise ValueError(f"it states {stated} for {key}, but its predictions give {value}")
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        cause = (
            f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("; run the job")[0]
        )
        raise InputError(f"cannot enter {folder}: {cause}; write it again with `metrebench submit`") from None
    return run


def _check(described: Mapping[str, Any], suite: Suite) -> None:
    about = described["detector"]
    for owner, fields in ((described, _FIELDS), (about, {"name": str, "params": dict, "trained_on": list})):
        if wrong := [key for key, kind in fields.items() if not isinstance(owner[key], kind)]:
            raise ValueError(f"its {wrong[0]} is not a {fields[wrong[0]].__name__}")
    if not all(isinstance(each, str) for each in (*about["trained_on"], *described["differences"])):
        raise ValueError("its trained_on and differences must be lists of text")
    if not _NAME.fullmatch(described["name"]):
        raise ValueError("its name is not up to 40 letters, digits and hyphens")
    if described["suite"]["fingerprint"] != suite.fingerprint:
        raise ValueError(f"it is not for suite {suite.name}")
    if not described["command"].strip():
        raise ValueError("its command does not say how to run the system")


def _check_rows(rows: pd.DataFrame, suite: Suite) -> None:
    keys = ["dataset", "id"]
    faults = {
        "is not in the suite": rows[keys].merge(suite.tracks, how="left").checksum.isna(),
        "is there twice": rows.duplicated(keys),
        "has an unknown status": ~rows.status.isin(["ok", "abstained", "error", "timeout"]),
        "has an estimate that is not a count": ~rows.estimate.fillna(1).between(1, LONGEST_BAR),
    }
    if rows.empty:
        raise ValueError("it has no predictions")
    for fault, chosen in faults.items():
        if chosen.any():
            raise ValueError(f"the track {rows.id[chosen].iloc[0]} {fault}")
    for name in TIMES:
        rows[name].map(to_times)


def _scored(described: Mapping[str, Any], rows: pd.DataFrame, references: Run) -> Run:
    """The rows as a run. A track has † if the submission says so, or if its declared training data has it."""
    name, about = described["name"], dict(described["detector"])
    if name != about["name"] or name not in BUILT_IN:  # only a peer that we wrap can be run again
        about["external"] = True
    training = TrainingData(about["trained_on"])
    tracks = rows[["dataset", "id"]].merge(references.tracks, how="left").astype(str)
    declared = [
        training.includes(Provenance.of_row(row["dataset"], {}, row)) for row in tracks.to_dict("records")
    ]
    answers = rows[["estimate", "signature", "subdivision"]].astype(object).where(rows.notna(), None)
    rows = rows.assign(
        detector=name,
        message="",
        seen=rows.seen.fillna(False).to_numpy(bool) | pd.Series(declared).to_numpy(bool),
        written_count=[count and schemes.written_count(count, *rest) for count, *rest in answers.to_numpy()],
    )
    if described["differences"]:
        about["differences"] = described["differences"]
    return scored_against(references, rows, {name: about})


def _scores(run: Run, suite: Suite) -> dict[str, float]:
    """The suite's measures on each dataset, by keys such as ``gtzan beat_f``."""
    found = tables.measures(run.marks, names=suite.measures)
    return {f"{row.dataset} {row.measure}": round(row.value, 4) for row in found.itertuples() if row.answered}
