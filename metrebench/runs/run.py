"""A run: per-track predictions, the tracks they are about, and how they were made. docs/runs.md has the
format.
"""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from metrebench.errors import InputError, unknown
from metrebench.files import guard_cell, unguard_cell, write_files
from metrebench.metre import fold
from metrebench.scoring import tables

FORMAT_VERSION = 1

PREDICTION_COLUMNS = {
    **dict.fromkeys(("dataset", "detector", "id"), "text"),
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
}
TRACK_COLUMNS = {
    **dict.fromkeys(("dataset", "id", "group", "music", "metre", "stratum", "left_out"), "text"),
    **dict.fromkeys(("bpm", "pickup"), "float"),
    "checksum": "text",
}


@dataclass(frozen=True, eq=False)
class Run:
    """The record of a run. Every table is computed from ``predictions`` and ``tracks``.

    Attributes:
        predictions: one row for each dataset, detector and labelled track.
        tracks: one row for each track, left-out ones included, with its manifest's other columns.
        meta: the content of ``run.json``.
    """

    predictions: pd.DataFrame
    tracks: pd.DataFrame
    meta: Mapping[str, Any]

    @property
    def scoring(self) -> str:
        """The scheme under which ``correct`` was decided."""
        return str(self.meta["scoring"])

    def rescored(self, scoring: str) -> Run:
        """The same predictions under another scheme. ``correct`` is missing where it has no class."""
        fold(4, scoring)
        truth, answer = (
            tables.classes(self.predictions[name], scoring) for name in ("reference", "estimate")
        )
        correct = ((truth == answer).fillna(False) & (self.predictions.status == "ok")).astype("boolean")
        predictions = self.predictions.assign(correct=correct.mask(truth.isna()))
        return replace(self, predictions=predictions, meta={**self.meta, "scoring": scoring})

    @functools.cached_property
    def scored(self) -> pd.DataFrame:
        """The predictions that count, with their classes (``truth``, ``answer``) and their track's columns.

        A track's column whose name is taken gets the suffix ``_track``, as ``pickup_track`` does.
        """
        rows = self.predictions[self.predictions.correct.notna()]
        rows = rows.assign(
            correct=rows.correct.astype(bool),
            truth=tables.classes(rows.reference, self.scoring),
            answer=tables.classes(rows.estimate, self.scoring),
            baseline=fold(4, self.scoring),
        )
        return rows.merge(self.tracks, on=["dataset", "id"], how="left", suffixes=("", "_track"))

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """Accuracy and balanced accuracy with 95% intervals, for each dataset and detector."""
        return tables.summary(self.scored)

    @functools.cached_property
    def recall(self) -> pd.DataFrame:
        """The share found of each metre."""
        return tables.recall(self.scored)

    @functools.cached_property
    def confusion(self) -> pd.DataFrame:
        """How often each metre was taken for each other."""
        return tables.confusion(self.scored)

    @functools.cached_property
    def significance(self) -> pd.DataFrame:
        """Exact McNemar tests between every two detectors, Holm-corrected within each dataset."""
        return tables.significance(self.scored)

    @functools.cached_property
    def tracker(self) -> pd.DataFrame:
        """The beat tracker's F-measure and tempo errors, where beats are annotated."""
        return tables.tracker(self.scored)

    def breakdown(self, column: str) -> pd.DataFrame:
        """The summary for each value of a track's column, such as ``metre``, ``source`` or ``genre``."""
        columns = [name for name in self.tracks if name not in ("dataset", "id", "left_out", "checksum")]
        if column not in columns:
            raise unknown("column", column, map(str, columns))
        values = self.scored[f"{column}_track" if f"{column}_track" in self.scored else column]
        table = tables.summary(
            self.scored.assign(value=values.fillna("")), by=("dataset", "value", "detector")
        )
        return table.rename(columns={"value": column if column not in table else f"{column}_track"})

    def table_files(self) -> dict[str, str]:
        """The tables that follow from the predictions, as CSV text by file name."""
        names = ("summary", "recall", "confusion", "significance", "tracker")
        return {f"{name}.csv": to_csv(getattr(self, name)) for name in names}

    def breakdown_files(self, columns: Iterable[str]) -> dict[str, str]:
        """Each column's breakdown, as CSV text by file name."""
        return {
            f"by_{re.sub(r'[^a-zA-Z0-9-]', '_', name)}.csv": to_csv(self.breakdown(name)) for name in columns
        }

    def save(self, folder: str | Path, extra: Mapping[str, str | bytes] | None = None) -> None:
        """Write the run, its tables and any ``extra`` files into ``folder``."""
        record = {"predictions.csv": to_csv(self.predictions), "tracks.csv": to_csv(self.tracks)}
        meta = json.dumps(self.meta, indent=1, ensure_ascii=False) + "\n"
        write_files(Path(folder), {**record, **self.table_files(), **(extra or {}), "run.json": meta})


def load_run(folder: str | Path) -> Run:
    """Open a saved run. Nothing in it is executed."""
    folder = Path(folder).expanduser()
    folder = folder.parent if folder.is_file() else folder
    if not (folder / "run.json").is_file():
        raise InputError(f"{folder} is not a run: it has no run.json; give the output_dir of a finished run")
    try:
        meta = json.loads((folder / "run.json").read_bytes())
        version, _ = (
            meta["format_version"],
            (meta["scoring"], meta["datasets"].keys(), meta["detectors"].keys()),
        )
        newer = version > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / 'run.json'} is damaged ({error!r}); run the job again") from None
    if newer:
        raise InputError(f"{folder} has format {version}, from a later metrebench; upgrade to open it")
    predictions = _read(folder / "predictions.csv", PREDICTION_COLUMNS, required=7)
    return Run(predictions, _read(folder / "tracks.csv", TRACK_COLUMNS, required=4), meta)


def typed(frame: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """``frame`` with these columns first, in their types. Other columns are text, and ids are never
    numbers.
    """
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
    """CSV text in which no cell can be taken for a formula."""
    safe = frame.astype(object).map(lambda cell: guard_cell(cell) if isinstance(cell, str) else cell)
    safe = safe.astype({name: kind for name, kind in frame.dtypes.items() if kind.kind in "fib"})
    return safe.rename(columns=guard_cell).to_csv(index=False, float_format="%.6g", lineterminator="\n")


def _read(path: Path, columns: Mapping[str, str], required: int) -> pd.DataFrame:
    try:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        if missing := [name for name in list(columns)[:required] if name not in frame]:
            raise ValueError(f"it has no column '{missing[0]}'")
        return typed(frame.map(unguard_cell, na_action="ignore").rename(columns=unguard_cell), columns)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot read {path}: {error}; run the job again to rewrite it") from None
