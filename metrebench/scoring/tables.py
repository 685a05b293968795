"""Tables computed from scored predictions (`Run.scored`) or marks (`Run.marks`). Shares are fractions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from metrebench.metre import Array
from metrebench.scoring import schemes, statistics
from metrebench.scoring.measures import MEASURES, Measure

_SUMMARY = (
    "n accuracy balanced_accuracy ci_low ci_high balanced_ci_low balanced_ci_high majority abstained errors "
    "seconds music seen"
)


def _cells(scored: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
    return iter(scored.groupby(list(by), sort=False))


def summary(rows: pd.DataFrame, by: Sequence[str] = ("dataset", "detector")) -> pd.DataFrame:
    """``majority`` is the accuracy of always answering 4, ``seconds`` the median CPU time of a track,
    ``errors`` includes time-outs, and ``seen`` counts tracks from the detector's own training data.

    Music that has no single metre gets a row with an ``n`` of 0.
    """
    table = []
    scores: tuple[float, ...]
    for key, whole in _cells(rows, by):
        cell = whole[whole.correct.notna()]
        if len(cell):
            plain, balanced = statistics.accuracies(
                cell.correct.to_numpy(bool), cell.truth.to_numpy(str), cell.group.to_numpy(str)
            )
            majority = float((cell.truth == cell.baseline).mean())
            scores = (len(cell), plain.value, balanced.value, *plain[1:], *balanced[1:], majority)
        elif whole.reference.isna().all():
            cell, scores = whole, (0, *[np.nan] * 7)
        else:
            continue
        table.append(
            (
                *key,
                *scores,
                int((cell.status == "abstained").sum()),
                int(cell.status.isin(["error", "timeout"]).sum()),
                cell.seconds.median() if cell.seconds.notna().any() else np.nan,
                " and ".join(sorted(set(cell.music))),
                int(cell.seen.sum()),
            )
        )
    return pd.DataFrame(table, columns=[*by, *_SUMMARY.split()])


def measures(
    marks: pd.DataFrame, by: Sequence[str] = ("dataset", "detector"), names: Sequence[str] = tuple(MEASURES)
) -> pd.DataFrame:
    """Each measure with its interval, over the ``n`` tracks that have a reference for it.

    ``answered`` counts those to which the detector gave an answer; the others score 0.
    """
    table = []
    for key, cell in _cells(marks, by):
        groups, seen = cell.group.to_numpy(str), cell.seen.to_numpy(bool, na_value=False)
        for name in names:
            measure = MEASURES[name]
            values = cell[measure.column].to_numpy()
            if (own := ~np.isnan(values)).any():
                mean = statistics.accuracies if measure.is_share else statistics.means
                plain, balanced = mean(values[own], _classes(cell, measure)[own], groups[own])
                answered = cell[f"gave_{measure.column}"].to_numpy()[own].sum()
                score = balanced if measure.classes else plain
                table.append((*key, name, own.sum(), *score, answered, seen[own].sum()))
    columns = [*by, "measure", "n", "value", "ci_low", "ci_high", "answered", "seen"]
    return pd.DataFrame(table, columns=columns)


def _classes(cell: pd.DataFrame, measure: Measure) -> Array:
    return cell[measure.classes].astype("string").to_numpy(str) if measure.classes else np.zeros(len(cell))


def comparisons(
    marks: pd.DataFrame, names: Sequence[str] = tuple(MEASURES), against: str | None = None
) -> pd.DataFrame:
    """On each measure, ``first`` less ``second`` for every two detectors that answer it, and p.

    With ``against``, that detector is the second of every pair. Holm's correction runs over the pairs of
    one dataset and measure.
    """
    table = []
    for (dataset,), cell in _cells(marks, ("dataset",)):
        for name in names:
            measure = MEASURES[name]
            own = cell[cell[measure.column].notna()]
            answering = list(own.detector[own[f"gave_{measure.column}"]].unique())
            pairs = list(combinations(answering, 2))
            if against:
                pairs = [(each, against) for each in answering if against in answering and each != against]
            if not pairs:
                continue
            gains, tracks = _gains(own, measure.column, pairs)
            shared = ~np.isnan(gains)
            weights = shared / _class_sizes(shared, _classes(tracks, measure))
            gains = np.nan_to_num(gains) * (weights if measure.classes else 1)
            differences = gains.sum(axis=0) / np.maximum(
                (weights if measure.classes else shared).sum(axis=0), 1
            )
            p = statistics.paired(gains, tracks.group.to_numpy(str))
            found = zip(pairs, shared.sum(axis=0), differences.round(9), p, statistics.holm(p), strict=True)
            table += [(dataset, name, *pair, *figures) for pair, *figures in found]
    return pd.DataFrame(
        table, columns=["dataset", "measure", "first", "second", "n", "difference", "p", "p_holm"]
    )


def _gains(cell: pd.DataFrame, column: str, pairs: Sequence[tuple[str, str]]) -> tuple[Array, pd.DataFrame]:
    """First less second, by track and pair (NaN unless both had the track), and a row for each track."""
    wide = cell.pivot(index="id", columns="detector", values=column).astype(float)
    first, second = (wide[list(side)].to_numpy() for side in zip(*pairs, strict=True))
    return first - second, cell.drop_duplicates("id").set_index("id").loc[wide.index]


def _class_sizes(shared: Array, classes: Array) -> Array:
    """For each track and pair, how many of the pair's tracks are of that track's class."""
    label = np.unique(classes, return_inverse=True)[1]
    sizes = np.zeros((label.max() + 1, shared.shape[1]))
    np.add.at(sizes, label, shared)
    return np.maximum(sizes, 1)[label]


def recall(scored: pd.DataFrame) -> pd.DataFrame:
    """Recall of each class, with its Wilson interval."""
    rows = [
        (*key, metre, len(part), *statistics.wilson(int(part.correct.sum()), len(part)))
        for key, cell in _cells(scored, ("dataset", "detector"))
        for metre, part in sorted(cell.groupby("truth"), key=lambda item: schemes.rank(item[0]))
    ]
    return pd.DataFrame(rows, columns=["dataset", "detector", "metre", "n", "recall", "ci_low", "ci_high"])


def confusion(scored: pd.DataFrame) -> pd.DataFrame:
    """Counts by reference and estimated class. ``none`` is no answer, and ``other`` has no class."""
    answers = scored.answer.astype("string").fillna("other").where(scored.status == "ok", "none")
    rows = [
        (*key, *pair, len(part))
        for key, cell in _cells(scored.assign(answer=answers), ("dataset", "detector"))
        for pair, part in sorted(cell.groupby(["truth", "answer"]), key=lambda item: schemes.rank(item[0][0]))
    ]
    return pd.DataFrame(rows, columns=["dataset", "detector", "reference", "estimate", "n"])


def significance(scored: pd.DataFrame) -> pd.DataFrame:
    """For each pair of detectors, on the tracks that both were given: who alone is right, and p."""
    rows = []
    for (dataset,), cell in _cells(scored, ("dataset",)):
        if pairs := list(combinations(cell.detector.unique(), 2)):
            gains, tracks = _gains(cell, "correct", pairs)
            counts = [marked.sum(axis=0) for marked in (~np.isnan(gains), gains > 0, gains < 0)]
            p = statistics.paired(np.nan_to_num(gains), tracks.group.to_numpy(str))
            found = zip(pairs, *counts, p, statistics.holm(p), strict=True)
            rows += [(dataset, *pair, *figures) for pair, *figures in found]
    return pd.DataFrame(
        rows, columns=["dataset", "first", "second", "n", "only_first", "only_second", "p", "p_holm"]
    )


def tracker(scored: pd.DataFrame) -> pd.DataFrame:
    """The tracker's mean F-measure, and the shares of tracks whose tempo it gets right, halves or doubles."""
    kinds = ("right", "halved", "doubled", "other")
    tracks = scored[scored.tracker_f.notna()].drop_duplicates(["dataset", "id"])
    rows = [
        (*key, len(cell), cell.tracker_f.mean(), *((cell.tracker_tempo == kind).mean() for kind in kinds))
        for key, cell in _cells(tracks, ("dataset",))
    ]
    return pd.DataFrame(rows, columns=["dataset", "n", "f_measure", *kinds])
