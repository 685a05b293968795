"""Find saved runs, and check that a run's files agree with each other before it is reported or compared."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from metrebench.errors import InputError
from metrebench.metre import SCHEMES
from metrebench.runs.run import Run, configured, load_run

__all__ = ["configured", "find_runs", "open_run"]


def find_runs(paths: Iterable[str | Path]) -> list[Path]:
    """The folder of each run, once. A folder that is not itself a run stands for every run below it."""
    found: dict[Path, Path] = {}
    for given in paths:
        path = Path(os.path.expanduser(given))  # noqa: PTH111 (it leaves an unknown ~user alone)
        if not path.exists():
            raise InputError(f"{given} does not exist; give the output_dir of a finished run")
        own = (path.parent if path.is_file() else path) / "run.json"
        files = [own] if own.is_file() else sorted(path.rglob("run.json"))
        if not files:
            raise InputError(f"{given} holds no run (no run.json); give the output_dir of a finished run")
        for file in files:
            found.setdefault(file.parent.resolve(), file.parent)
    return list(found.values())


def open_run(folder: Path) -> Run:
    """`load_run`, refusing a run that was edited or cut short so that its files contradict each other."""
    run = load_run(folder)
    if fault := _fault_in_meta(run) or _fault_in_rows(run):
        raise InputError(f"the run in {folder} is damaged: {fault}; restore it, or run the job again")
    return run


def _fault_in_meta(run: Run) -> str:
    if run.scoring not in SCHEMES or not isinstance(run.meta.get("config", {}), dict):
        return "run.json has no valid scoring or config"
    shapes = {
        "dataset": {"name": str, "params": dict, "conditions": dict},
        "detector": {"name": str, "params": dict},
    }
    for kind, shape in shapes.items():
        described, used = run.meta[f"{kind}s"], set(run.predictions[kind])
        for label in sorted(used | set(described)):
            about = described.get(label)
            if not isinstance(about, dict) or not all(isinstance(about.get(k), t) for k, t in shape.items()):
                return f"run.json does not describe the {kind} {label}"
            if label not in used:
                return f"predictions.csv has no rows for the {kind} {label}"
    return ""


def _fault_in_rows(run: Run) -> str:
    rows, tracks = run.predictions, run.tracks
    if rows.empty:
        return "predictions.csv has no rows"
    if rows.duplicated(["dataset", "detector", "id"]).any() or tracks.duplicated(["dataset", "id"]).any():
        return "a row of predictions.csv or tracks.csv is there twice"
    for dataset, own in rows.groupby("dataset"):
        listed = tracks[tracks.dataset == dataset]
        due = {*listed.id[listed.metre != ""], *listed.id[listed.id.isin(own.id)]}
        for detector, ids in own.groupby("detector").id:
            if odd := set(ids) ^ due:
                return (
                    f"{min(odd)} of {dataset} is in only one of tracks.csv and the predictions of {detector}"
                )
    labelled = rows[["dataset", "id"]].merge(tracks, how="left").metre.fillna("") != ""
    if (labelled != rows.reference.notna()).any() or (rows.reference < 1).any() or (rows.estimate < 1).any():
        return "predictions.csv has a reference or an estimate that is not a count, or not its track's"
    return ""
