"""Open a run in format 1, which stored no beat times and scored only the count of beats in a bar."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from metrebench.runs.columns import PREDICTION_COLUMNS, TRACK_COLUMNS, read_csv, typed
from metrebench.scoring import schemes

# Format 2 only adds columns, after these.
_PREDICTIONS = dict(list(PREDICTION_COLUMNS.items())[: list(PREDICTION_COLUMNS).index("downbeat_f") + 1])
_TRACKS = dict(list(TRACK_COLUMNS.items())[: list(TRACK_COLUMNS).index("checksum") + 1])


def read(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The predictions and tracks in today's columns. Every stored value is kept, and so is every score.

    The signature and tempo questions are answered from what was stored. The beat measures stay empty.
    """
    predictions = read_csv(folder / "predictions.csv", _PREDICTIONS, required=7)
    tracks = read_csv(folder / "tracks.csv", _TRACKS, required=4)
    tracks = tracks.rename(columns={name: f"{name}_column" for name in TRACK_COLUMNS if name not in _TRACKS})
    feels = tracks.get("subdivision", [""] * len(tracks))  # the synthetic grooves' own column
    classes = [_class(metre, feel) for metre, feel in zip(tracks.metre, feels, strict=True)]
    # In compound time, ``bpm`` counted quavers for a score and dotted beats for an annotation.
    tempo = tracks.bpm.where(tracks.stratum != "compound")
    tracks = tracks.assign(signature_class=classes, reference_tempo=tempo)
    return typed(predictions, PREDICTION_COLUMNS), typed(tracks, TRACK_COLUMNS)


def _class(metre: str, feel: str) -> str | None:
    count = metre.partition("/")[0]
    if not count.isdecimal() or not int(count):
        return None
    return schemes.reference_class(int(count), metre, 3 if feel == "triplet" else None)
