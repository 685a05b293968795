"""The list of mistakes: every prediction that is wrong on any of the four questions, on every dataset."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from metrebench.datasets import corpora, registry
from metrebench.errors import InputError
from metrebench.report.number_formats import Record
from metrebench.runs.run import Run, with_tracks
from metrebench.scoring import measures

COLUMNS = (
    "dataset detector id metre estimate status message seen signature "
    "wrong path tempo reference_tempo beat_f downbeat_f"
)
SEPARATOR = "; "


def answers(run: Run) -> pd.DataFrame:
    """Every prediction with its track's columns. ``wrong`` lists its mistakes: ``signature; tempo``."""
    rows = with_tracks(run)
    wrong = measures.mistakes(measures.marks(rows, run.scoring, with_continuity=False))
    count = wrong.pop("correct")
    if run.scoring not in wrong:
        wrong.insert(0, f"{run.scoring} count", count)
    names = wrong.columns.to_numpy()
    return rows.assign(wrong=[SEPARATOR.join(names[flags]) for flags in wrong.to_numpy()])


def mistakes(run: Run) -> pd.DataFrame:
    """The rows of `answers` that have a mistake, with the path of each track's file. It is mistakes.csv."""
    rows = answers(run).query("wrong != ''")
    paths = {key: path for dataset in rows.dataset.unique() for key, path in _paths(run, dataset)}
    rows = rows.assign(path=[paths.get(key, "") for key in zip(rows.dataset, rows.id, strict=True)])
    return rows[COLUMNS.split()].sort_values(["dataset", "id"], kind="stable")


def _paths(run: Run, dataset: str) -> Iterator[tuple[tuple[str, str], str]]:
    """Where each track's file is on this machine, or would be once fetched. Generated music has none."""
    about, tracks = run.meta["datasets"][dataset], run.tracks[run.tracks.dataset == dataset]
    files = {track: file for track, file in zip(tracks.id, tracks.file, strict=True) if file}
    manifest = about.get("manifest") or about["params"].get("path")
    if files and (manifest or about["name"] in corpora.corpus_names()):
        place = Path(manifest or corpora.manifest_path(about["name"]))
        files = {track: (place if place.is_dir() else place.parent) / file for track, file in files.items()}
    elif (tracks.music != "synthetic").any():  # runs of earlier releases did not record their files
        with suppress(InputError):
            files = {track.id: track.path for track in registry.from_record(about).tracks if track.path}
    for track, file in files.items():
        yield (dataset, track), short_path(Path(file))


def short_path(path: Path) -> str:
    """The path from the current folder or the home folder, since a shared report should not name its user."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (it removes "..", without following links)
    for folder, name in ((Path.cwd(), ""), (Path(os.path.expanduser("~")), "~")):  # noqa: PTH111
        if whole.is_relative_to(folder) and folder != folder.parent:
            return str(name / whole.relative_to(folder))
    return str(whole)


def reference_text(row: Record) -> str:
    """A track's reference in words, such as ``7/8, 168 bpm``. ``row`` is one of `answers`."""
    return _with_tempo(
        row["metre"] or "no single metre" * (row["reference_downbeats"] != ""), row["reference_tempo"]
    )


def answer_text(row: Record) -> str:
    """A detector's answer in words, such as ``4/4, 84 bpm``, or why there is none."""
    if row["status"] != "ok":
        return ": ".join(filter(None, (row["status"], row["message"])))
    return _with_tempo(answered_metre(row), row["tempo"])


def answered_metre(row: Record) -> str:
    """The signature that a detector gave, or else its count, or else nothing."""
    return row["signature"] or ("" if pd.isna(row["estimate"]) else str(row["estimate"]))


def metre_text(metre: str) -> str:
    """Such as ``7/8``, ``in 7`` for a bare count, or ``no metre``."""
    return f"in {metre}" if metre.isdecimal() else metre or "no metre"


def _with_tempo(metre: str, tempo: float) -> str:
    return metre_text(metre) + ("" if pd.isna(tempo) else f", {tempo:.0f} bpm")
