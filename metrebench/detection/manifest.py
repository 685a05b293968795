"""The manifest that `detect` writes when it exports a folder, which can be corrected and used as a corpus."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

from metrebench.contract.outcome import Outcome
from metrebench.datasets.manifest.columns import path_cell
from metrebench.detection import outputs
from metrebench.detection.formatting import csv_text, for_spreadsheets
from metrebench.files import WritePolicy, is_unedited, unguard_cell, write_outputs
from metrebench.files.legacy import is_earlier_export
from metrebench.io.exports.provenance import MODEL_LABELLED
from metrebench.io.scores.notation import PREVAILING_SHARE

NAME = "manifest.csv"
SOURCE = "detect --export"  # what the folder's record says that it was made from
_ANNOTATIONS = ("beats", "jams", "audacity")  # the exports that a manifest can name, best first
_COLUMNS = (
    "path",
    "metre",
    "annotation",
    "start",
    "end",
    "bpm",
    "labels",
    "labelled_by",
    "confidence",
    "note",
)

Line = dict[str, Any]


def save(
    rows: Sequence[Outcome], folder: Path, maker: str, span: tuple[float, float | None], force: bool
) -> bool:
    """Write the manifest of some answers in ``folder``, and say whether that was allowed.

    The rows of an earlier manifest stay, if they are for other files that still exist. ``span`` is the part
    of each file that was analysed, in seconds.
    """
    path, lines = folder / NAME, [_line(row, folder, maker, *span) for row in rows]
    earlier = _read(path) if is_unedited(path) or is_earlier_export(path) else []
    new = {os.path.realpath(_located(folder, line["path"])) for line in lines}
    files = [os.path.realpath(_located(folder, line["path"])) for line in earlier]
    others = [
        line for line, file in zip(earlier, files, strict=True) if file not in new and Path(file).exists()
    ]
    policy = WritePolicy(force=force, is_legacy_output=is_earlier_export)
    return not write_outputs(
        folder, {NAME: _text(others + lines)}, policy, source=SOURCE, skip_protected=True
    )


def annotated_files(folder: Path) -> dict[str, Path]:
    """The music file that each annotation belongs to, by the annotation's stem, as a manifest there says."""
    owners = {}
    for line in _read(folder / NAME):
        annotation = _located(folder, line.get("annotation") or "")
        for suffix in (outputs.SUFFIXES[kind] for kind in _ANNOTATIONS):
            if annotation.parent == folder and annotation.name.endswith(suffix):
                owners[annotation.name.removesuffix(suffix)] = _located(folder, line["path"])
    return owners


def _read(path: Path) -> list[Line]:
    """The rows of a manifest, even one that a spreadsheet has saved again. Anything else has none."""
    with suppress(OSError, csv.Error):
        text = path.read_text("utf-8-sig", "surrogateescape") if path.is_file() else ""
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        lines = csv.DictReader(io.StringIO(text), delimiter=delimiter, restval="")
        return [
            {name: unguard_cell(line[name]) for name in _COLUMNS if name in line}
            for line in lines
            if line.get("path") and "\0" not in line["path"]
        ]
    return []


def _text(lines: Sequence[Line]) -> str:
    has_excerpts = any(line.get("start") or line.get("end") for line in lines)
    columns = [name for name in _COLUMNS if has_excerpts or name not in ("start", "end")]
    return for_spreadsheets(csv_text([columns, *(map(line.get, columns) for line in lines)]))


def _cell(path: str, folder: Path) -> str:
    """A file's path from ``folder``, spelt so that the manifest reader finds that very file."""
    whole = Path(path).parent.resolve() / Path(path).name
    try:
        return path_cell(Path(os.path.relpath(whole, folder.resolve())))
    except ValueError:  # on another drive
        return path_cell(whole)


def _located(folder: Path, cell: str) -> Path:
    """The inverse of `_cell`."""
    return folder / (os.fsdecode(unquote_to_bytes(cell[5:])) if cell.startswith("file:") else cell)


def _line(row: Outcome, folder: Path, maker: str, start: float, end: float | None) -> Line:
    """A file without an answer gets a row to fill in, and a note."""
    files = row.get("kept", {}) | row.get("files", {})
    corrected = [kind for kind in _ANNOTATIONS if kind in row.get("kept", ())]
    annotation = next(
        (_cell(files[kind], folder) for kind in (*corrected, *_ANNOTATIONS) if kind in files), None
    )
    bar_lines = row.get("bar_lines") if annotation and not corrected else None
    labels = bar_lines["labels"] if bar_lines else MODEL_LABELLED
    is_detected = not corrected and labels == MODEL_LABELLED
    metre = _metre(row) if is_detected else None
    if corrected:
        note = "the annotation was already there"
    else:
        note = (row["message"] or "the metre changes") if is_detected and not metre else ""
    if labels != MODEL_LABELLED and re.fullmatch(r"\d+/\d+", row["written"] or ""):
        metre = row["written"]
    return {
        "path": _cell(row["path"], folder),
        "metre": metre,
        "annotation": annotation,
        "start": start if start or end else None,
        "end": end,
        "bpm": None if annotation else row["tempo"],
        "labels": labels,
        "labelled_by": ", ".join(filter(None, [bar_lines["by"], bar_lines["caveat"]]))
        if bar_lines
        else maker,
        "confidence": (row["signature_confidence"] or row["confidence"]) if is_detected else None,
        "note": note,
    }


def _metre(row: Outcome) -> str | None:
    """The metre as a manifest writes it, or None if no one metre prevails."""
    if row["status"] != "ok":
        return None
    seconds: Counter[tuple[str, int]] = Counter()
    for section in row.get("sections", ()):
        if section["status"] == "ok":
            seconds[section["signature"], section["beats_per_bar"]] += section["end"] - section["start"]
    if seconds[row["signature"], row["beats_per_bar"]] < PREVAILING_SHARE * seconds.total():
        return None
    upper, slash, lower = (row["signature"] or str(row["beats_per_bar"])).partition("/")
    if row["grouping"] and str(sum(map(int, row["grouping"].split("+")))) == upper:
        upper = row["grouping"]
    elif upper in ("9", "15") and int(upper) == 3 * row["beats_per_bar"]:
        upper = "+".join("3" * row["beats_per_bar"])  # a bare nine is read as additive
    return f"{upper}{slash}{lower}"
