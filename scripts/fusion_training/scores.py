"""Score a model on the test clips of the pooled corpora."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from fusion_training.fit import Weights, predict
from fusion_training.table import Table
from metrebench.detectors.fusion.features import FAMILIES
from metrebench.detectors.fusion.network import softmax
from metrebench.metre import Array

BALANCED_OVER = (3, 4, 5, 7, 9)


def opinions(table: Table, rows: Array, weights: Weights, pulses: int | None = None) -> pd.DataFrame:
    """For each clip among ``rows``: what it is, each family's log-probability, and the logit of no metre."""
    logs, unmetred = predict(table, rows, weights, pulses)
    return table.clips.iloc[rows].assign(
        **dict(zip(map(str, FAMILIES), logs.T, strict=True)), unmetred=unmetred
    )


def logs_of(frame: pd.DataFrame) -> Array:
    return frame[list(map(str, FAMILIES))].to_numpy()


def by_track(frame: pd.DataFrame, prior: Array | float = 0.0) -> pd.DataFrame:
    """One row for each test track, its windows and networks averaged, with ``answer`` and ``correct``."""
    keys = ["corpus", "track", "fold", "family"]
    tracks = frame[frame.role == "test"].groupby(keys, as_index=False).mean(numeric_only=True)
    answers = np.array(FAMILIES)[(logs_of(tracks) + prior).argmax(axis=1)]
    return tracks.assign(answer=answers, correct=answers == tracks.family)


def figures(tracks: pd.DataFrame) -> dict[str, float]:
    """Percentages: balanced accuracy over the pool, accuracy on each corpus, and gtzan's triple recall."""
    recalls = tracks[tracks.family.isin(BALANCED_OVER)].groupby("family").correct.mean()
    triple = tracks[(tracks.corpus == "gtzan") & (tracks.family == 3)]
    shares = {
        "pooled balanced": recalls.mean(),
        **tracks.groupby("corpus").correct.mean(),
        "gtzan triple": triple.correct.mean(),
    }
    return {name: round(100 * float(share), 1) for name, share in shares.items()}


def calibration(tracks: pd.DataFrame) -> tuple[float, list[float]]:
    """The sharpness and the prior that make these unseen tracks' true families likeliest.

    Only 3 and 4 get a prior of their own: the odd metres have too few real tracks to be told apart.
    """
    logs, truth = logs_of(tracks), np.array(FAMILIES) == tracks.family.to_numpy()[:, None]

    def prior(values: Array) -> list[float]:
        return [*values[1:].tolist(), *[0.0] * (len(FAMILIES) - 2)]

    def surprise(values: Array) -> float:
        return -np.log(softmax(values[0] * logs + prior(values))[truth]).mean()

    best = minimize(surprise, [1.0, 0.0, 0.0], method="Nelder-Mead").x
    return float(best[0]), prior(best)
