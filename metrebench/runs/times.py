"""beats.csv: the beat and downbeat times of every prediction, and of each track's reference."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from metrebench.errors import InputError
from metrebench.runs.columns import KEY, TIMES, read_csv
from metrebench.scoring.measures import to_times

_COLUMNS = dict.fromkeys([*KEY, *TIMES], "text")
_REFERENCE = ""  # the reference's rows have this in place of a detector's name


def split(predictions: pd.DataFrame, tracks: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The predictions and the tracks without their columns of times, and the table of beats.csv."""
    references = tracks[["dataset", "id"]].assign(
        detector=_REFERENCE, **{name: tracks[column] for name, column in TIMES.items()}
    )
    times = pd.concat([references, predictions[list(_COLUMNS)]])[list(_COLUMNS)]
    times = times[(times.beats != "") | (times.downbeats != "")]
    return predictions.drop(columns=list(TIMES)), tracks.drop(columns=list(TIMES.values())), times


def join(predictions: pd.DataFrame, tracks: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The inverse of `split`, with the times read from ``path``."""
    times = read_csv(path, _COLUMNS, required=len(_COLUMNS))
    try:
        if times.duplicated(KEY).any():
            raise ValueError("a row is there twice")
        for text in {*times.beats, *times.downbeats}:
            to_times(text)
    except ValueError as error:
        raise InputError(f"cannot read {path}: {error}; run the job again to rewrite it") from None

    def beside(keys: pd.DataFrame) -> pd.DataFrame:
        return keys.merge(times, on=KEY, how="left").fillna("")

    found, given = beside(predictions[KEY]), beside(tracks[["dataset", "id"]].assign(detector=_REFERENCE))
    return (
        predictions.assign(**{name: found[name] for name in TIMES}),
        tracks.assign(**{column: given[name] for name, column in TIMES.items()}),
    )
