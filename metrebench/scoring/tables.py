"""Means, intervals and paired tests, as tables. Shares are fractions.

The functions take either ``marks`` (`Run.marks`, or a part or pool of it), which hold all four questions, or
``scored`` predictions (`Run.scored`), which hold the count under the run's own scoring scheme.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from metrebench.metre import Array
from metrebench.scoring import schemes, statistics
from metrebench.scoring.measures import CLASS_SCORES, COMPARED, MEASURES, MIN_CLASS_SIZE, Measure
from metrebench.scoring.statistics import Proportion

SIGNIFICANCE_LEVEL = 0.05
_SUMMARY = (
    "n accuracy balanced_accuracy ci_low ci_high balanced_ci_low balanced_ci_high majority abstained errors "
    "seconds music seen"
)
MIN10_COLUMNS = ("n_min10", "balanced_min10", "balanced_min10_ci_low", "balanced_min10_ci_high")
_UNDEFINED = Proportion(np.nan, np.nan, np.nan)


def _cells(scored: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
    return iter(scored.groupby(list(by), sort=False))


def _in_large_classes(classes: Array, size: int) -> Array:
    """Whether each track's class has at least ``size`` tracks."""
    _, label, sizes = np.unique(classes, return_inverse=True, return_counts=True)
    return sizes[label] >= size


def share(right: pd.Series, groups: pd.Series) -> Proportion:
    """The share of tracks that are ``right``, with the interval that every table gives to those tracks.

    A missing value counts as wrong.

        >>> share(run.scored.correct, run.scored.group)
        Proportion(value=0.78, low=0.689, high=0.86)
    """
    correct = right.astype("boolean").to_numpy(bool, na_value=False)
    return statistics.accuracies(correct, np.zeros(len(correct)), groups.to_numpy(str))[0]


def paired_test(first: pd.Series, second: pd.Series, groups: pd.Series) -> tuple[float, float]:
    """The mean of ``first`` less that of ``second``, and its p-value. They mark the same tracks, in order."""
    gains = first.to_numpy(float) - second.to_numpy(float)
    return float(gains.mean()), float(statistics.paired(gains[:, None], groups.to_numpy(str))[0])


def summary(rows: pd.DataFrame, by: Sequence[str] = ("dataset", "detector")) -> pd.DataFrame:
    """Accuracy and balanced accuracy under the run's scheme, for each value of the columns ``by``.

    ``balanced_accuracy`` is over all classes, and ``balanced_min10`` over those with ten tracks or more.
    ``majority`` is the accuracy of always answering 4, ``seconds`` the median CPU time of a track,
    ``errors`` includes time-outs, and ``seen`` counts tracks from the detector's own training data.
    Music that has no single metre gets a row with an ``n`` of 0.
    """
    table = []
    scores: tuple[float, ...]
    for key, whole in _cells(rows, by):
        cell, min10 = whole[whole.correct.notna()], (0, *_UNDEFINED)
        if len(cell):
            tracks = cell.correct.to_numpy(bool), cell.truth.to_numpy(str), cell.group.to_numpy(str)
            plain, balanced = statistics.accuracies(*tracks)
            majority = float((cell.truth == cell.baseline).mean())
            scores = (len(cell), plain.value, balanced.value, *plain[1:], *balanced[1:], majority)
            if (kept := _in_large_classes(tracks[1], MIN_CLASS_SIZE)).any():
                min10 = (int(kept.sum()), *statistics.accuracies(*(each[kept] for each in tracks))[1])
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
                *min10,
            )
        )
    return pd.DataFrame(table, columns=[*by, *_SUMMARY.split(), *MIN10_COLUMNS])


def counted(marks: pd.DataFrame, name: str) -> pd.DataFrame:
    """The marks that the measure ``name`` counts: those with a reference, in a class that is large enough."""
    return _counted(marks, MEASURES[name])


def _counted(marks: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    marks = marks[marks[measure.column].notna()]
    if measure.only:
        return marks[marks[measure.classes] == measure.only]
    if measure.min_class_size == 1:
        return marks
    return marks[
        marks.groupby(["dataset", measure.classes]).id.transform("nunique") >= measure.min_class_size
    ]


def counted_classes(marks: pd.DataFrame, name: str) -> list[str]:
    """The classes over which a measure is balanced in one dataset or pool, such as ``["3", "4"]``."""
    return sorted(map(str, counted(marks, name)[MEASURES[name].classes].unique()), key=schemes.rank)


def majority(marks: pd.DataFrame, name: str) -> float:
    """What always answering 4 scores in one dataset or pool, on a measure of the family or the signature.

    It is NaN for any other measure, and if the measure counts no track.
    """
    measure = MEASURES[name]
    tracks = counted(marks, name).drop_duplicates("id")
    if measure.column not in ("family", "signature") or measure.statistic != "mean" or tracks.empty:
        return np.nan
    right = tracks[f"{measure.column}_class"] == schemes.baseline(measure.column)
    return float(right.groupby(_classes(tracks, measure)).mean().mean())


def _balanced_over(name: str, column: str | None) -> Measure:
    measure = MEASURES[name]
    if column and (measure.classes or measure.statistic != "mean"):
        raise ValueError(f"{name} is not a plain mean over tracks, so it cannot be balanced over {column}")
    return measure._replace(classes=column) if column else measure


def measures(
    marks: pd.DataFrame,
    by: Sequence[str] = ("dataset", "detector"),
    names: Sequence[str] = tuple(MEASURES),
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
    wanted = {name: _balanced_over(name, balance_over) for name in names}
    table = []
    for key, cell in _cells(marks, by):
        groups, seen = cell.group.to_numpy(str), cell.seen.to_numpy(bool, na_value=False)
        for name, measure in wanted.items():
            own, classes = ~np.isnan(cell[measure.column].to_numpy()), _classes(cell, measure)
            if measure.min_class_size > 1:
                own[own] = _in_large_classes(classes[own], measure.min_class_size)
            if measure.only:
                own &= classes == measure.only
            if own.any():
                score = _score(measure, cell, own, classes[own], groups[own])
                if name in CLASS_SCORES:
                    right = cell[measure.column].to_numpy()[own]
                    score = statistics.widened_for_rare_classes(score, right, classes[own])
                answered = cell[f"gave_{measure.column}"].to_numpy()[own].sum()
                table.append((*key, name, own.sum(), *score, answered, seen[own].sum()))
    columns = [*by, "measure", "n", "value", "ci_low", "ci_high", "answered", "seen"]
    return pd.DataFrame(table, columns=columns)


def _score(measure: Measure, cell: pd.DataFrame, own: Array, classes: Array, groups: Array) -> Proportion:
    """One measure of the rows of ``cell`` that ``own`` selects, given those rows' classes and groups."""
    values = cell[measure.column].to_numpy()[own]
    if measure.statistic == "macro_f1":
        truths, answers = (_text(cell[f"signature_{side}"])[own] for side in ("class", "answer"))
        return statistics.macro_f1(truths, answers, groups)
    if measure.statistic == "calibration_error":
        return statistics.calibration_error(cell.signature.to_numpy()[own], values, groups)
    plain, balanced = (statistics.accuracies if measure.is_share else statistics.means)(
        values, classes, groups
    )
    return balanced if measure.classes else plain


def _text(column: pd.Series) -> Array:
    return column.astype("string").to_numpy(object, na_value="").astype(str)


def _classes(cell: pd.DataFrame, measure: Measure) -> Array:
    return _text(cell[measure.classes]) if measure.classes else np.zeros(len(cell))


def reliability(marks: pd.DataFrame) -> pd.DataFrame:
    """The points of a reliability plot: how often the signature is right, by the detector's confidence in it.

    There is a row for each dataset, detector and tenth of the range of confidence that holds any answer.
    """
    stated = marks[marks.signature_confidence.notna()]
    stated = stated.assign(bin=statistics.confidence_bins(stated.signature_confidence.to_numpy()))
    rows = [
        (*key, len(part), part.signature_confidence.mean(), *share(part.signature == 1, part.group))
        for key, cell in _cells(stated, ("dataset", "detector"))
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
) -> pd.DataFrame:
    """Paired tests: on each measure, ``first`` less ``second`` for every two detectors that answer it.

    ``p_holm`` is corrected over the pairs of one dataset and measure. With ``against``, only that
    detector's pairs are kept, as by `planned`. Macro F1 and calibration error have no mark for each track,
    so they are not tested. The other arguments are as for `measures`.
    """
    wanted = {
        name: _balanced_over(name, balance_over) for name in names if MEASURES[name].statistic == "mean"
    }
    table = []
    for (dataset,), cell in _cells(marks, ("dataset",)):
        for name, measure in wanted.items():
            columns = ["dataset", "detector", "id", "group", measure.column, f"gave_{measure.column}"]
            own = _counted(cell[[*columns, *filter(None, [measure.classes])]], measure)
            if not (pairs := list(combinations(own.detector[own[f"gave_{measure.column}"]].unique(), 2))):
                continue
            gains, tracks = _gains(own, measure.column, pairs)
            shared = ~np.isnan(gains)
            weights = shared / _class_sizes(shared, _classes(tracks, measure)) if measure.classes else shared
            gains = np.nan_to_num(gains) * weights
            differences = gains.sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
            p = statistics.paired(gains, tracks.group.to_numpy(str))
            found = zip(pairs, shared.sum(axis=0), differences.round(9), p, statistics.holm(p), strict=True)
            table += [(dataset, name, *pair, *figures) for pair, *figures in found]
    tests = pd.DataFrame(
        table, columns=["dataset", "measure", "first", "second", "n", "difference", "p", "p_holm"]
    )
    return planned(tests, against) if against else tests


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
        tests = tests[(tests["first"] == against) | (tests["second"] == against)]
        swap = tests["first"] == against
        opposite = {"first": tests["second"], "second": tests["first"]}
        if "difference" in tests:
            opposite["difference"] = 0.0 - tests.difference
        else:
            opposite |= {"only_first": tests.only_second, "only_second": tests.only_first}
        tests = tests.assign(**{name: tests[name].mask(swap, values) for name, values in opposite.items()})
    if tests.empty:
        return tests
    family = tests.groupby([name for name in ("dataset", "measure") if name in tests])
    return tests.assign(p_holm=family.p.transform(lambda p: statistics.holm(p.to_numpy()))).reset_index(
        drop=True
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
    """Recall of each class. Its interval is Wilson's, which ignores groups; `share` does not."""
    rows = [
        (*key, metre, len(part), *statistics.wilson(int(part.correct.sum()), len(part)))
        for key, cell in _cells(scored, ("dataset", "detector"))
        for metre, part in sorted(cell.groupby("truth"), key=lambda item: schemes.rank(item[0]))
    ]
    return pd.DataFrame(rows, columns=["dataset", "detector", "metre", "n", "recall", "ci_low", "ci_high"])


def answer_classes(scored: pd.DataFrame) -> pd.Series:
    """Each answer's class as text. ``none`` is no answer, and ``other`` is an answer that has no class."""
    return scored.answer.astype("string").fillna("other").where(scored.status == "ok", "none")


def confusion(scored: pd.DataFrame) -> pd.DataFrame:
    """The confusion matrices, with a row for each pair of a reference class and an answer that occurs."""
    rows = [
        (*key, *pair, len(part))
        for key, cell in _cells(scored.assign(answer=answer_classes(scored)), ("dataset", "detector"))
        for pair, part in sorted(cell.groupby(["truth", "answer"]), key=lambda item: schemes.rank(item[0][0]))
    ]
    return pd.DataFrame(rows, columns=["dataset", "detector", "reference", "estimate", "n"])


def significance(scored: pd.DataFrame) -> pd.DataFrame:
    """Exact paired tests of accuracy for every two detectors, on the tracks that both were given.

    ``only_first`` and ``only_second`` count the tracks that one of the two alone gets right.
    """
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
