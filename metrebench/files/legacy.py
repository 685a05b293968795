"""Recognise the unedited outputs of releases that kept no record of what they wrote.

Each function here can be a `WritePolicy`'s ``is_legacy_output``. The columns and passages below are those
that were released, and do not follow later changes to the files.
"""

from __future__ import annotations

import csv
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from metrebench import locations
from metrebench.files.cells import read_cells, unguard_cell
from metrebench.files.record import checksum_of_file

_SUMMARY = (
    "detector n accuracy balanced_accuracy ci_low ci_high balanced_ci_low balanced_ci_high majority "
    "abstained errors seconds music seen beat_f downbeat_f tempo_accuracy "
    "n_min10 balanced_min10 balanced_min10_ci_low balanced_min10_ci_high"
)
# The columns that follow ``dataset`` in each table that is computed from the record.
RUN_TABLES = {
    "summary": _SUMMARY,
    "recall": "detector metre n recall ci_low ci_high",
    "confusion": "detector reference estimate n",
    "significance": "first second n only_first only_second p p_holm",
    "tracker": "n f_measure right halved doubled other",
    "measures": "detector measure n value ci_low ci_high answered seen",
    "comparisons": "measure first second n difference p p_holm",
}
_RECORD_COLUMNS = {
    "predictions": "detector id reference estimate correct status message seconds seen tempo signature "
    "subdivision pickup grouping confidence runner_up tracker_f tracker_tempo downbeat_f beat_f "
    "written_count signature_confidence beats downbeats",
    "beats": "detector id beats downbeats",
}
REPORT_TABLES = {
    "leaderboard.csv": _SUMMARY,
    "paired_tests.csv": RUN_TABLES["significance"],
    "measures.csv": RUN_TABLES["measures"],
    "comparisons.csv": RUN_TABLES["comparisons"],
    "mistakes.csv": "detector id metre estimate status message seen signature wrong path tempo "
    "reference_tempo beat_f downbeat_f",
}
# How each document of an earlier release begins, a passage that it holds, and how it ends.
REPORT_DOCUMENTS: dict[str, tuple[str, str, str | tuple[str, ...]]] = {
    "report.html": ("<!doctype html>", '<p class="kicker">metrebench</p>', "</html>"),
    "report.md": ("# ", "the majority baseline always answers 4", ("As they were run.", "on its group.")),
    "report.tex": (
        r"\documentclass[a4paper]{article}",
        "the majority baseline always answers 4",
        r"\end{document}",
    ),
}
_DETECT_COLUMNS = (
    "path status beats_per_bar tempo signature subdivision pickup grouping confidence runner_up message "
    "detector"
)
_DETECT_TABLES = (
    _DETECT_COLUMNS,
    f"{_DETECT_COLUMNS} signature_confidence runner_up_signature written disagreement",
)
_RELEASED_FIGURES = ("figure.png", "bands.png", "leaderboard.png", "pooled.png", "gtzan.png", "steady.png")
_SAVING_SECONDS = 60  # files that were written, copied or checked out together are this close in age


def is_earlier_export(path: Path) -> bool:
    """Whether an earlier ``detect`` wrote this very file, and so left its checksum in the cache folder."""
    checksum = checksum_of_file(path)
    return bool(checksum) and os.path.exists(locations.cache_dir() / "written" / checksum[:2] / checksum)  # noqa: PTH110


def is_earlier_detect_table(path: Path) -> bool:
    """Whether a file has the shape of an earlier ``detect --csv``. Its cells may have been edited."""
    header, *rows = read_cells(path) or [[]]
    columns = " ".join(name for name in header if name not in ("start", "end"))
    return columns in _DETECT_TABLES and all(len(row) == len(header) for row in rows)


def is_of_earlier_run(path: Path) -> bool:
    """Whether a file that has no record belongs to the run beside it, and shows no sign of editing."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error):
        meta = json.loads((path.parent / "run.json").read_bytes())
        if not {"format_version", "scoring", "datasets", "detectors"} <= meta.keys():
            return False
        saved_with = [path.parent / "run.json", path.parent / "predictions.csv"]
        return not _is_newer(path, saved_with) and _has_content_of_run(path, meta)
    return False


def _is_newer(path: Path, others: Iterable[Path]) -> bool:
    """Whether ``path`` was changed well after all of ``others``, with which it was once saved."""
    times = [other.stat().st_mtime for other in others if other.exists()]
    return bool(times) and path.stat().st_mtime > max(times) + _SAVING_SECONDS


def _has_content_of_run(path: Path, meta: Mapping[str, Any]) -> bool:
    experiment = meta.get("config", {}).get("experiment")
    if path.name == "README.md":
        return f"python -m metrebench experiment={experiment}" in path.read_text("utf-8")
    if path.suffix != ".csv":
        return path.name == "run.json" or (bool(experiment) and path.name in _RELEASED_FIGURES)
    header, datasets = _read_outline(path)
    if not datasets <= meta["datasets"].keys():
        return False
    if path.name == "tracks.csv":
        return header[:5] == ["id", "group", "music", "metre", "stratum"]
    if path.name.startswith("by_"):
        return _has_columns(header[1:], _SUMMARY)
    return _has_columns(header, {**RUN_TABLES, **_RECORD_COLUMNS}[path.stem])


def _read_outline(path: Path) -> tuple[list[str], set[str]]:
    """The headings after ``dataset`` in one of our tables, and the datasets that its rows name.

    Raises ValueError if the file does not have that shape.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        # The csv module refuses very long cells, and the times of a long recording make one.
        header, *rows = csv.reader(re.sub(r"(?: [\d.]+){100,}", "", line) for line in file)
    if header[:1] != ["dataset"] or any(len(row) != len(header) for row in rows):
        raise ValueError(f"{path} is not a table of results")
    return header[1:], {unguard_cell(row[0]) for row in rows}


def _has_columns(header: list[str], columns: str) -> bool:
    """Whether ``header`` is these columns, or at least their first half: releases only add at the end."""
    known = columns.split()
    return 2 * len(header) >= len(known) and header == known[: len(header)]


def is_of_earlier_report(path: Path) -> bool:
    """Whether a file that has no record is from an earlier release's report, and shows no sign of editing."""
    with suppress(OSError, ValueError, KeyError, csv.Error):
        if _is_newer(path, [path.with_name(name) for name in REPORT_TABLES if name != path.name]):
            return False
        if path.name in REPORT_DOCUMENTS:
            text, (start, passage, end) = path.read_text("utf-8").strip(), REPORT_DOCUMENTS[path.name]
            return text.startswith(start) and passage in text and text.endswith(end)
        has_document = any(is_of_earlier_report(path.with_name(name)) for name in REPORT_DOCUMENTS)
        return has_document and _has_columns(_read_outline(path)[0], REPORT_TABLES[path.name])
    return False
