"""Means, intervals and paired tests, as tables. Shares are fractions.

`measures` and `comparisons` take ``marks``: `Run.marks`, or a part or pool of it. The other tables take
``scored`` predictions (`Run.scored`). They are the same figures for one more mark, ``correct``, which judges
the count under the run's own scoring scheme.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from metrebench.metre import Array
from metrebench.scoring import schemes, statistics
from metrebench.scoring.measures import CLASS_SCORES, COMPARED, MEASURES, MIN_CLASS_SIZE, SAVED, Measure
from metrebench.scoring.statistics import Proportion

SIGNIFICANCE_LEVEL = 0.05
_SUMMARY = (
    "n accuracy balanced_accuracy ci_low ci_high balanced_ci_low balanced_ci_high majority abstained errors "
    "seconds music seen"
)
MIN10_COLUMNS = ("n_min10", "balanced_min10", "balanced_min10_ci_low", "balanced_min10_ci_high")
_UNDER_SCHEME = {
    "accuracy": MEASURES["accuracy"],
    "balanced": Measure("balanced accuracy", "correct", "truth"),
    "min10": Measure("balanced accuracy", "correct", "truth", min_class_size=MIN_CLASS_SIZE),
}

_SIGNED = ("difference", "ci_low", "ci_high")
_OPPOSITES = [("first", "second"), ("only_first", "only_second"), ("ci_low", "ci_high"), ("difference",) * 2]

_Key = tuple[Any, ...]


class Difference(NamedTuple):
    """One mean less another, the ends of its 95% interval, and the p-value of the paired test."""

    value: float
    low: float
    high: float
    p: float


class _Score(NamedTuple):
    n: int = 0
    value: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    answered: int = 0
    seen: int = 0


def _cells(rows: pd.DataFrame, by: Sequence[str]) -> list[tuple[_Key, Array]]:
    """Each value of the columns ``by`` with the positions of its rows, in the order in which they occur."""
    found = sorted(rows.groupby(list(by), sort=False).indices.items(), key=lambda item: item[1][0])
    return [(key if isinstance(key, tuple) else (key,), np.asarray(own)) for key, own in found]


def _numbers(column: pd.Series) -> Array:
    return column.to_numpy(float, na_value=np.nan)


def _text(column: pd.Series) -> Array:
    return column.astype("string").to_numpy(object, na_value="").astype(str)


def _codes(column: pd.Series) -> Array:
    """Numbers that sort as the column's text does, and far faster."""
    return pd.factorize(column.astype("string").fillna(""), sort=True)[0]


def _classes(marks: pd.DataFrame, measure: Measure) -> Array:
    return _codes(marks[measure.classes]) if measure.classes else np.zeros(len(marks), int)


def _is_counted(marks: pd.DataFrame, measure: Measure, by: Sequence[str] = ("dataset",)) -> Array:
    """Whether each row has a reference for the measure, and is in a class that the measure counts."""
    found = marks[measure.column].notna()
    if measure.only:
        found &= marks[measure.classes].isin([measure.only])
    if measure.min_class_size > 1:
        classes = [*(marks[name] for name in by), marks[measure.classes]]
        found &= marks.id.where(found).groupby(classes).transform("nunique") >= measure.min_class_size
    return found.to_numpy(bool)


def share(right: pd.Series, groups: pd.Series) -> Proportion:
    """The share of tracks that are ``right``, with the interval that every table gives to those tracks.

    A missing value counts as wrong.

        >>> share(run.scored.correct, run.scored.group)
        Proportion(value=0.78, low=0.689, high=0.86)
    """
    correct = right.astype("boolean").to_numpy(bool, na_value=False)
    return statistics.accuracy(correct, np.zeros(len(correct)), groups.to_numpy(str))


def difference(first: pd.Series, second: pd.Series, groups: pd.Series) -> Difference:
    """The mean of ``first`` less that of ``second``. They mark the same tracks, in the same order."""
    gains, own = first.to_numpy(float) - second.to_numpy(float), groups.to_numpy(str)
    (p,) = statistics.paired(gains[:, None], own)
    return Difference(*statistics.mean_difference(gains, np.zeros(len(gains)), own), float(p))


def counted(marks: pd.DataFrame, name: str) -> pd.DataFrame:
    """The marks that the measure ``name`` counts."""
    return marks[_is_counted(marks, MEASURES[name])]


def counted_classes(marks: pd.DataFrame, name: str) -> list[str]:
    """The classes over which a measure is balanced in one dataset or pool, such as ``["3", "4"]``."""
    return sorted(map(str, counted(marks, name)[MEASURES[name].classes].unique()), key=schemes.rank)


def majority(marks: pd.DataFrame, name: str) -> float:
    """What always answering 4 scores in one dataset or pool, on a measure of the metre.

    It is NaN for any other measure, and if the measure counts no track.
    """
    measure = MEASURES[name]
    if f"majority_{measure.column}" not in marks or measure.statistic != "mean":
        return np.nan
    tracks = counted(marks, name).drop_duplicates("id")
    right = pd.Series(_numbers(tracks[f"majority_{measure.column}"]))
    return float(right.groupby(_classes(tracks, measure)).mean().mean())


def _balanced_over(name: str, column: str | None) -> Measure:
    measure = MEASURES[name]
    if column and (measure.classes or measure.statistic != "mean"):
        raise ValueError(f"{name} is not a plain mean over tracks, so it cannot be balanced over {column}")
    return measure._replace(classes=column) if column else measure


def measures(
    marks: pd.DataFrame,
    by: Sequence[str] = ("dataset", "detector"),
    names: Sequence[str] = SAVED,
    *,
    balance_over: str | None = None,
) -> pd.DataFrame:
    """Each measure with its interval, over the ``n`` tracks that it counts. There is no row if ``n`` is 0.

    ``answered`` is the number of those tracks on which the detector gave an answer; the others score 0.

    Args:
        marks: `Run.marks`, or a part or pool of it.
        by: the columns whose values get a row each.
        names: keys of `MEASURES`.
        balance_over: a column of ``marks`` whose values all get the same weight, however many tracks
            they have. For GTZAN with its genres weighted equally:

        >>> marks = run.marks.assign(genre=track_column(run, "genre"))
        >>> measures(marks[marks.dataset == "gtzan"], names=["beat_f"], balance_over="genre")
    """
    scores = _scores(marks, by, {name: _balanced_over(name, balance_over) for name in names})
    rows = [(*key, name, *score) for key, own in scores.items() for name, score in own.items()]
    return pd.DataFrame(rows, columns=[*by, "measure", *_Score._fields])


def _scores(
    marks: pd.DataFrame, by: Sequence[str], wanted: Mapping[str, Measure]
) -> dict[_Key, dict[str, _Score]]:
    """For each value of the columns ``by``, the score on each measure that counts any of its tracks."""
    cells, groups, seen = _cells(marks, by), _codes(marks.group), marks.seen.to_numpy(bool, na_value=False)
    found: dict[_Key, dict[str, _Score]] = {key: {} for key, _ in cells}
    for name, measure in wanted.items():
        statistic, first, second = _statistic(marks, name, measure)
        is_counted, gave = _is_counted(marks, measure, by), marks[f"gave_{measure.column}"].to_numpy()
        for key, rows in cells:
            if len(own := rows[is_counted[rows]]):
                score = statistic(first[own], second[own], groups[own])
                found[key][name] = _Score(len(own), *score, gave[own].sum(), seen[own].sum())
    return found


def _statistic(
    marks: pd.DataFrame, name: str, measure: Measure
) -> tuple[Callable[[Array, Array, Array], Proportion], Array, Array]:
    """The function that gives a measure, and the two columns that it takes before the groups."""
    values = _numbers(marks[measure.column])
    if measure.statistic == "macro_f1":
        return statistics.macro_f1, _text(marks.signature_class), _text(marks.signature_answer)
    if measure.statistic == "calibration_error":
        return statistics.calibration_error, _numbers(marks.signature), values
    if not measure.is_share:
        return statistics.mean, values, _classes(marks, measure)
    accuracy = statistics.accuracy_with_rare_classes if name in CLASS_SCORES else statistics.accuracy
    return accuracy, values, _classes(marks, measure)


def summary(rows: pd.DataFrame, by: Sequence[str] = ("dataset", "detector")) -> pd.DataFrame:
    """Accuracy and balanced accuracy under the run's scheme, for each value of the columns ``by``.

    docs/runs.md describes the columns. Music that has no single metre gets a row with an ``n`` of 0.
    """
    scores, table = _scores(rows.assign(gave_correct=True), by, _UNDER_SCHEME), []
    is_judged, has_metre = rows.correct.notna().to_numpy(), rows.reference.notna().to_numpy()
    is_usual, seen = (
        each.to_numpy(bool, na_value=False) for each in (rows.truth == rows.baseline, rows.seen)
    )
    status, music, seconds = _text(rows.status), _text(rows.music), _numbers(rows.seconds)
    for key, whole in _cells(rows, by):
        if not len(own := whole[is_judged[whole]] if has_metre[whole].any() else whole):
            continue
        plain, balanced, min10 = (scores[key].get(name, _Score()) for name in _UNDER_SCHEME)
        timed = seconds[own][~np.isnan(seconds[own])]
        facts = (
            is_usual[own].mean() if plain.n else np.nan,
            (status[own] == "abstained").sum(),
            np.isin(status[own], ["error", "timeout"]).sum(),
            np.median(timed) if len(timed) else np.nan,
            " and ".join(np.unique(music[own])),
            seen[own].sum(),
        )
        table.append((*key, *plain[:2], balanced.value, *plain[2:4], *balanced[2:4], *facts, *min10[:4]))
    return pd.DataFrame(table, columns=[*by, *_SUMMARY.split(), *MIN10_COLUMNS])


def reliability(marks: pd.DataFrame) -> pd.DataFrame:
    """The points of a reliability plot: how often the signature is right, by the detector's confidence in it.

    There is a row for each dataset, detector and tenth of the range of confidence that holds any answer.
    """
    stated = marks[marks.signature_confidence.notna()]
    stated = stated.assign(bin=statistics.confidence_bins(stated.signature_confidence.to_numpy()))
    rows = [
        (*key, len(part), part.signature_confidence.mean(), *share(part.signature == 1, part.group))
        for key, cell in stated.groupby(["dataset", "detector"], sort=False)
        for _, part in cell.groupby("bin")
    ]
    columns = ["dataset", "detector", "n", "confidence", "accuracy", "ci_low", "ci_high"]
    return pd.DataFrame(rows, columns=columns)


def comparisons(
    marks: pd.DataFrame,
    names: Sequence[str] = COMPARED,
    against: str | None = None,
    *,
    balance_over: str | None = None,
    intervals: bool = False,
) -> pd.DataFrame:
    """Paired tests: on each measure, ``first`` less ``second`` for every two detectors that answer it.

    ``p_holm`` is corrected over the pairs of one dataset and measure. With ``against``, only that
    detector's pairs are kept, as by `planned`. Macro F1 and calibration error have no mark for each track,
    so they are not tested. ``intervals`` adds each difference's ``ci_low`` and ``ci_high``, which Holm's
    correction does not widen. The other arguments are as for `measures`.
    """
    wanted = {
        name: _balanced_over(name, balance_over) for name in names if MEASURES[name].statistic == "mean"
    }
    rows = _tests(marks, wanted, against, intervals=intervals)
    columns = ["dataset", "measure", "first", "second", "n", "difference", "p", "p_holm"]
    tests = pd.DataFrame(rows, columns=[*columns, *["ci_low", "ci_high"] * intervals])
    return planned(tests, against) if against else tests


def significance(scored: pd.DataFrame) -> pd.DataFrame:
    """Exact paired tests of accuracy for every two detectors, on the tracks that both were given.

    ``only_first`` and ``only_second`` count the tracks that one of the two alone gets right.
    """
    rows = _tests(scored.assign(gave_correct=True), {"accuracy": MEASURES["accuracy"]})
    columns = ["dataset", "first", "second", "n", "only_first", "only_second", "p", "p_holm"]
    return pd.DataFrame(rows, columns=columns)


def _tests(
    marks: pd.DataFrame, wanted: Mapping[str, Measure], against: str | None = None, *, intervals: bool = False
) -> list[dict[str, Any]]:
    """A row for each dataset, measure and pair. Only the pairs of ``against``, if given, get intervals."""
    detector, names = pd.factorize(marks.detector)
    tracks, groups, cells = _codes(marks.id), _codes(marks.group), _cells(marks, ("dataset",))
    found: dict[Any, list[dict[str, Any]]] = {dataset: [] for (dataset,), _ in cells}
    for name, measure in wanted.items():
        values, classes = _numbers(marks[measure.column]), _classes(marks, measure)
        is_counted, gave = _is_counted(marks, measure), marks[f"gave_{measure.column}"].to_numpy()
        for (dataset,), rows in cells:
            own = rows[is_counted[rows]]
            if not (pairs := list(combinations(pd.unique(detector[own[gave[own]]]), 2))):
                continue
            _, once, track = np.unique(tracks[own], return_index=True, return_inverse=True)
            wide = np.full((len(once), len(names)), np.nan)
            wide[track, detector[own]] = values[own]
            gains = wide[:, [pair[0] for pair in pairs]] - wide[:, [pair[1] for pair in pairs]]
            facts = classes[own[once]], groups[own[once]]
            figures = _paired(gains, *facts, is_balanced=bool(measure.classes))
            for i, (first, second) in enumerate(names.to_numpy()[pairs]):
                row = {"dataset": dataset, "measure": name, "first": first, "second": second}
                if intervals and against in (None, first, second) and (both := ~np.isnan(gains[:, i])).any():
                    ends = statistics.mean_difference(gains[both, i], *(each[both] for each in facts))
                    row |= {"ci_low": ends.low, "ci_high": ends.high}
                found[dataset].append(row | {column: each[i] for column, each in figures.items()})
    return [row for rows in found.values() for row in rows]


def _paired(gains: Array, classes: Array, groups: Array, *, is_balanced: bool) -> dict[str, Array]:
    """The figures of each pair, from its column of ``gains`` by track, which is NaN unless both had it."""
    weights = shared = ~np.isnan(gains)
    if is_balanced:
        sizes = np.zeros((classes.max() + 1, shared.shape[1]))
        np.add.at(sizes, classes, shared)
        weights = shared / np.maximum(sizes, 1)[classes]
    weighted = np.nan_to_num(gains) * weights
    p = statistics.paired(weighted, groups)
    return {
        "n": shared.sum(axis=0),
        "difference": (weighted.sum(axis=0) / np.maximum(weights.sum(axis=0), 1)).round(9),
        "only_first": (gains > 0).sum(axis=0),
        "only_second": (gains < 0).sum(axis=0),
        "p": p,
        "p_holm": statistics.holm(p),
    }


def planned(
    tests: pd.DataFrame, against: str | None = None, detectors: Collection[str] | None = None
) -> pd.DataFrame:
    """Only the planned rows of `comparisons` or `significance`, with Holm's correction over those alone.

    Args:
        tests: the tests of all pairs. Their uncorrected ``p`` stays as it is.
        against: keep only this detector's pairs, and make it the ``second`` of each.
        detectors: keep only the pairs of these.
    """
    if detectors is not None:
        tests = tests[tests["first"].isin(detectors) & tests["second"].isin(detectors)]
    if against:
        tests = facing(tests, against)
    if tests.empty:
        return tests
    family = tests.groupby([name for name in ("dataset", "measure") if name in tests])
    return tests.assign(p_holm=family.p.transform(lambda p: statistics.holm(p.to_numpy()))).reset_index(
        drop=True
    )


def facing(tests: pd.DataFrame, detector: str) -> pd.DataFrame:
    """The tests of one detector, with it as the ``second`` of each. Their p-values stay as they are."""
    tests = tests[(tests["first"] == detector) | (tests["second"] == detector)]
    is_first, swapped = tests["first"] == detector, {}
    for name, other in [*_OPPOSITES, *(pair[::-1] for pair in _OPPOSITES)]:
        if name in tests:
            swapped[name] = tests[name].mask(
                is_first, 0.0 - tests[other] if name in _SIGNED else tests[other]
            )
    return tests.assign(**swapped)


def recall(scored: pd.DataFrame) -> pd.DataFrame:
    """Recall of each class. Its interval is Wilson's, which ignores groups; `share` does not."""
    correct, cells = scored.correct.to_numpy(bool), _cells(scored, ("dataset", "detector", "truth"))
    order = list(dict.fromkeys(key[:2] for key, _ in cells))
    cells.sort(key=lambda cell: (order.index(cell[0][:2]), schemes.rank(cell[0][2])))
    rows = [(*key, len(own), *statistics.wilson(int(correct[own].sum()), len(own))) for key, own in cells]
    return pd.DataFrame(rows, columns=["dataset", "detector", "metre", "n", "recall", "ci_low", "ci_high"])


def answer_classes(scored: pd.DataFrame) -> pd.Series:
    """Each answer's class as text. ``none`` is no answer, and ``other`` is an answer that has no class."""
    return scored.answer.astype("string").fillna("other").where(scored.status == "ok", "none")


def confusion(scored: pd.DataFrame) -> pd.DataFrame:
    """The confusion matrices, with a row for each pair of a reference class and an answer that occurs."""
    keys = [scored.dataset, scored.detector, scored.truth.rename("reference")]
    counts = scored.groupby([*keys, answer_classes(scored).rename("estimate")]).size().reset_index(name="n")
    counts = counts.sort_values("reference", key=lambda classes: classes.map(schemes.rank), kind="stable")
    return scored[["dataset", "detector"]].drop_duplicates().merge(counts)


def tracker(scored: pd.DataFrame) -> pd.DataFrame:
    """The tracker's mean F-measure, and the shares of tracks whose tempo it gets right, halves or doubles."""
    kinds = ("right", "halved", "doubled", "other")
    tracks = scored[scored.tracker_f.notna()].drop_duplicates(["dataset", "id"])
    rows = [
        (*key, len(cell), cell.tracker_f.mean(), *((cell.tracker_tempo == kind).mean() for kind in kinds))
        for key, cell in tracks.groupby(["dataset"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["dataset", "n", "f_measure", *kinds])
