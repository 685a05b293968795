"""A manifest of the answers for a folder, which a researcher can correct and then use as a corpus."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from metrebench.contract.outcome import Outcome
from metrebench.detection.formatting import csv_text, for_spreadsheets
from metrebench.io.exports.labels import MODEL_LABELLED
from metrebench.io.scores.notation import PREVAILING_SHARE

NAME = "manifest.csv"
_ANNOTATIONS = ("beats", "jams", "audacity")  # the exports that a manifest can name, best first


def manifest(rows: Sequence[Outcome], folder: Path, maker: str, start: float, end: float | None) -> str:
    """The text of a manifest in ``folder``. A file without an answer gets a row to fill in, and a note."""

    def relative(path: str) -> str:
        whole = Path(path).parent.resolve() / Path(path).name
        try:
            return Path(os.path.relpath(whole, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return str(whole)

    lines = []
    for row in rows:
        files = row.get("kept", {}) | row.get("files", {})
        annotation = next((relative(files[kind]) for kind in _ANNOTATIONS if kind in files), None)
        corrected = any(kind in row.get("kept", ()) for kind in _ANNOTATIONS)
        metre = None if corrected else _metre(row)
        note = "the annotation was already there" if corrected else row["message"]
        lines.append(
            {
                "path": relative(row["path"]),
                "metre": metre,
                "annotation": annotation,
                **({"start": start, "end": end} if start or end else {}),
                "bpm": None if annotation else row["tempo"],
                "labels": MODEL_LABELLED,
                "labelled_by": maker,
                "confidence": row["signature_confidence"] or row["confidence"],
                "note": note or (None if metre else "the metre changes"),
            }
        )
    return for_spreadsheets(csv_text([lines[0].keys(), *(line.values() for line in lines)]))


def _metre(row: Outcome) -> str | None:
    """As a manifest writes it, or None if no metre prevails."""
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
