"""The columns of a run's record, and how its tables are written and read. docs/runs.md has the format."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from metrebench.errors import InputError
from metrebench.files import guard_cell, unguard_cell

KEY = ["dataset", "detector", "id"]

PREDICTION_COLUMNS = {
    **dict.fromkeys(KEY, "text"),
    **dict.fromkeys(("reference", "estimate"), "Int64"),
    "correct": "boolean",
    **dict.fromkeys(("status", "message"), "text"),
    "seconds": "float",
    "seen": "boolean",
    "tempo": "float",
    "signature": "text",
    "subdivision": "Int64",
    "pickup": "float",
    "grouping": "text",
    "confidence": "float",
    "runner_up": "Int64",
    "tracker_f": "float",
    "tracker_tempo": "text",
    "downbeat_f": "float",
    "beat_f": "float",
    "written_count": "Int64",
    "signature_confidence": "float",
    "signature_correct": "boolean",
    **dict.fromkeys(("beats", "downbeats"), "text"),
}
TRACK_COLUMNS = {
    **dict.fromkeys(("dataset", "id", "group", "music", "metre", "stratum", "left_out"), "text"),
    **dict.fromkeys(("bpm", "pickup"), "float"),
    "checksum": "text",
    **dict.fromkeys(("signature_class", "reference_grouping"), "text"),
    "reference_tempo": "float",
    **dict.fromkeys(("reference_beats", "reference_downbeats", "file"), "text"),
}
# A prediction's columns of times, and its track's. They are long, so on disk they have a file of their own.
TIMES = {"beats": "reference_beats", "downbeats": "reference_downbeats"}


def typed(frame: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """``frame`` with ``columns`` first and in their types, adding any that it lacks. Others are text."""
    frame = frame.reindex(columns=[*columns, *(name for name in frame if name not in columns)])
    for name in frame:
        kind, values = columns.get(str(name), "text"), frame[name].astype(object)
        if kind == "text":
            frame[name] = values.where(values.notna(), "").astype(str)
        elif kind == "boolean":
            frame[name] = values.map(
                lambda value: {"true": True, "false": False}.get(str(value).lower())
            ).astype(kind)
        else:
            frame[name] = pd.to_numeric(values.mask(values == "")).astype(kind)
    return frame


def to_csv(frame: pd.DataFrame) -> str:
    """The frame as CSV text, in which a spreadsheet will take no cell for a formula."""
    safe = frame.copy()
    for name, kind in frame.dtypes.items():
        if kind.kind not in "fib":
            cells = [guard_cell(cell) if isinstance(cell, str) else cell for cell in frame[name].tolist()]
            safe[name] = pd.Series(cells, frame.index, object)
    return safe.rename(columns=guard_cell).to_csv(index=False, float_format="%.6g", lineterminator="\n")


def read_csv(path: Path, columns: Mapping[str, str], required: int) -> pd.DataFrame:
    """One of a run's files, as `typed` gives it. The first ``required`` of ``columns`` must be there."""
    try:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        if missing := [name for name in list(columns)[:required] if name not in frame]:
            raise ValueError(f"it has no column '{missing[0]}'")
        return typed(frame.map(unguard_cell, na_action="ignore").rename(columns=unguard_cell), columns)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot read {path}: {error}; run the job again to rewrite it") from None
