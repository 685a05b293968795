"""A run's folder: which files it has, and which of them a new run may replace.

`metrebench.files` replaces only files that it has a record of writing. Earlier releases kept no such record,
so this module recognises their files by their content.
"""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from metrebench.files import WritePolicy, check_outputs, unguard_cell, write_outputs
from metrebench.runs.columns import PREDICTION_COLUMNS

RECORD_FILES = ("predictions.csv", "tracks.csv", "beats.csv", "run.json")

_SUMMARY = (
    "detector n accuracy balanced_accuracy ci_low ci_high balanced_ci_low balanced_ci_high majority "
    "abstained errors seconds music seen beat_f downbeat_f tempo_accuracy "
    "n_min10 balanced_min10 balanced_min10_ci_low balanced_min10_ci_high"
)
# The columns that follow ``dataset`` in each table that is computed from the record.
TABLE_COLUMNS = {
    "summary": _SUMMARY,
    "recall": "detector metre n recall ci_low ci_high",
    "confusion": "detector reference estimate n",
    "significance": "first second n only_first only_second p p_holm",
    "tracker": "n f_measure right halved doubled other",
    "measures": "detector measure n value ci_low ci_high answered seen",
    "comparisons": "measure first second n difference p p_holm",
}
_RECORD_COLUMNS = {
    "predictions": " ".join(list(PREDICTION_COLUMNS)[1:]),
    "beats": "detector id beats downbeats",
}
_RELEASED_FIGURES = ("figure.png", "bands.png", "leaderboard.png", "pooled.png", "gtzan.png", "steady.png")
_SAVING_SECONDS = 60  # files that were written, copied or checked out together are this close in age

Paths = Collection[str | Path]


def breakdown_file(column: str) -> str:
    """The name of the file that breaks a run down by ``column``, such as ``by_genre.csv``."""
    return f"by_{re.sub(r'[^a-zA-Z0-9-]', '_', column)}.csv"


def check_run_folder(
    folder: str | Path,
    extra_names: Iterable[str] = (),
    *,
    force: bool = False,
    inputs: Paths = (),
    force_option: str = "force=true",
    output_option: str = "output_dir=",
) -> None:
    """Raise InputError now, before the work, if `Run.save` could not write in ``folder``.

    Args:
        folder: where the run will be saved. Nothing is created.
        extra_names: the other files that will be saved with it, such as breakdowns or a README.md.
        force: whether to replace files that metrebench did not write, or that have been edited since.
        inputs: the files that the command reads, which are never replaced.
        force_option: how the user asks for ``force``, for the error message.
        output_option: how the user chooses another folder, for the error message.

    Example:
        >>> check_run_folder("outputs/mine", [breakdown_file("genre")], inputs=["labels.csv"])
    """
    names = [*RECORD_FILES, *(f"{name}.csv" for name in TABLE_COLUMNS), *extra_names]
    policy = WritePolicy(inputs, force, is_of_earlier_run, force_option, output_option)
    check_outputs(Path(folder), names, policy)


def write_run_folder(folder: Path, files: Mapping[str, str | bytes], *, force: bool, inputs: Paths) -> None:
    """Write a run's files, and delete the unedited breakdowns that an earlier run left there."""
    policy = WritePolicy(inputs, force, is_of_earlier_run, "force=true", "output_dir=")
    write_outputs(folder, files, policy, remove=[path.name for path in folder.glob("by_*.csv")])


def is_of_earlier_run(path: Path) -> bool:
    """Whether a file that has no record belongs to the run beside it, and shows no sign of editing."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error):
        meta = json.loads((path.parent / "run.json").read_bytes())
        if not {"format_version", "scoring", "datasets", "detectors"} <= meta.keys():
            return False
        saved_with = [path.parent / "run.json", path.parent / "predictions.csv"]
        return not is_newer(path, saved_with) and _has_content_of_run(path, meta)
    return False


def is_newer(path: Path, others: Iterable[Path]) -> bool:
    """Whether ``path`` was changed well after all of ``others``, with which it was once saved."""
    times = [other.stat().st_mtime for other in others if other.exists()]
    return bool(times) and path.stat().st_mtime > max(times) + _SAVING_SECONDS


def _has_content_of_run(path: Path, meta: Mapping[str, Any]) -> bool:
    experiment = meta.get("config", {}).get("experiment")
    if path.name == "README.md":
        return f"python -m metrebench experiment={experiment}" in path.read_text("utf-8")
    if path.suffix != ".csv":
        return path.name == "run.json" or (bool(experiment) and path.name in _RELEASED_FIGURES)
    header, datasets = read_outline(path)
    if not datasets <= meta["datasets"].keys():
        return False
    if path.name == "tracks.csv":
        return header[:5] == ["id", "group", "music", "metre", "stratum"]
    if path.name.startswith("by_"):
        return has_columns(header[1:], _SUMMARY)
    return has_columns(header, {**TABLE_COLUMNS, **_RECORD_COLUMNS}[path.stem])


def read_outline(path: Path) -> tuple[list[str], set[str]]:
    """The headings after ``dataset`` in one of our tables, and the datasets that its rows name.

    Raises ValueError if the file does not have that shape.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        # The csv module refuses very long cells, and the times of a long recording make one.
        header, *rows = csv.reader(re.sub(r"(?: [\d.]+){100,}", "", line) for line in file)
    if header[:1] != ["dataset"] or any(len(row) != len(header) for row in rows):
        raise ValueError(f"{path} is not a table of results")
    return header[1:], {unguard_cell(row[0]) for row in rows}


def has_columns(header: list[str], columns: str) -> bool:
    """Whether ``header`` is these columns, or at least their first half: releases only add at the end."""
    known = columns.split()
    return 2 * len(header) >= len(known) and header == known[: len(header)]
