"""The measures, and each prediction's mark from 0 to 1 on them.

A run answers four questions about each track: its family, its signature, its beats and bar lines, and its
tempo. `marks` grades every prediction on all four, and `scoring.tables` averages the marks.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from metrebench.metre import Array, grouping_text
from metrebench.scoring import continuity, schemes

WINDOW = 0.07  # seconds either side of a reference beat
SKIPPED = 5.0  # seconds at the start of the music, which the literature leaves out
TEMPO_TOLERANCE = 0.04
ACC2_RATIOS = (1, 2, 3, 1 / 2, 1 / 3)
MIN_CLASS_SIZE = 10  # tracks, for the measures whose names end in min10
MISTAKEN_F = 0.8  # beats or bar lines with a lower F-measure are listed as a mistake
_PAIRS_AT_ONCE = 1000  # bounds the memory that the continuity measures take


class Measure(NamedTuple):
    """How one figure follows from `marks`.

    Attributes:
        title: its heading in tables.
        column: the column of `marks` that it is computed from. Tracks count where that is not NaN.
        classes: for a balanced mean, the column whose values all get the same weight.
        is_share: whether it is a share of tracks that are right, which is printed in per cent.
        min_class_size: classes with fewer tracks are left out.
        statistic: only a ``mean`` has a mark for each track, and therefore a paired test.
        only: the one value of ``classes`` whose tracks count, for the score of a single class.
    """

    title: str
    column: str
    classes: str | None = None
    is_share: bool = True
    min_class_size: int = 1
    statistic: Literal["mean", "macro_f1", "calibration_error"] = "mean"
    only: str | None = None

    @property
    def lower_is_better(self) -> bool:
        return self.statistic == "calibration_error"


MEASURES = {
    "family": Measure("family", "family"),
    "family_balanced": Measure("family, balanced over all classes", "family", "family_class"),
    "signature": Measure("signature", "signature"),
    "signature_balanced": Measure("signature, balanced over all classes", "signature", "signature_class"),
    "grouping": Measure("grouping", "grouping"),
    "beat_f": Measure("beat F", "beat_f", is_share=False),
    "downbeat_f": Measure("downbeat F", "downbeat_f", is_share=False),
    "tempo_accuracy": Measure("tempo", "tempo_accuracy"),
    "tempo_any_octave": Measure("tempo, any octave", "tempo_any_octave"),
    "family_balanced_min10": Measure(
        "family, balanced over large classes", "family", "family_class", min_class_size=MIN_CLASS_SIZE
    ),
    "signature_balanced_min10": Measure(
        "signature, balanced over large classes",
        "signature",
        "signature_class",
        min_class_size=MIN_CLASS_SIZE,
    ),
    "signature_macro_f1": Measure("signature macro F1", "signature", is_share=False, statistic="macro_f1"),
    "signature_calibration_error": Measure(
        "calibration error", "signature_confidence", is_share=False, statistic="calibration_error"
    ),
    "beat_cmlt": Measure("beat CMLt", "beat_cmlt", is_share=False),
    "beat_amlt": Measure("beat AMLt", "beat_amlt", is_share=False),
    "beat_information_gain": Measure("beat information gain", "beat_information_gain", is_share=False),
    "downbeat_cmlt": Measure("downbeat CMLt", "downbeat_cmlt", is_share=False),
    "downbeat_amlt": Measure("downbeat AMLt", "downbeat_amlt", is_share=False),
    "tempo_acc2": Measure("tempo Acc2", "tempo_acc2"),
    "signature_balanced_4class": Measure("signature, balanced", "signature", "signature_4class"),
    "family_balanced_3class": Measure("family, balanced", "family", "family_3class"),
    **{
        f"signature_{name}": Measure(name, "signature", "signature_4class", only=name)
        for name in ("duple", "triple", "compound", "odd")
    },
    "family_4": Measure("in 4", "family", "family_3class", only="4"),
    "family_3": Measure("in 3", "family", "family_3class", only="3"),
    "family_other": Measure("others", "family", "family_3class", only="other"),
    "accuracy": Measure("accuracy", "correct"),
}
# What ``measures.csv`` holds. Accuracy depends on the run's scoring scheme, and is in ``summary.csv``.
SAVED = tuple(name for name in MEASURES if name != "accuracy")
# What the terminal, reports, the leaderboard and the README lead with.
HEADLINE = ("signature_balanced_4class", "family_balanced_3class", "beat_f", "downbeat_f", "tempo_accuracy")
# For each balanced measure of the headline, the scores of the classes whose mean it is.
CLASS_SCORES = {
    name: tuple(each for each, its in MEASURES.items() if its.only and its.classes == MEASURES[name].classes)
    for name in HEADLINE[:2]
}
# What ``comparisons.csv`` holds. The score of a single class is tested only on request.
COMPARED = tuple(name for name in SAVED if not MEASURES[name].only)


def with_class_scores(names: Iterable[str]) -> list[str]:
    """The measures ``names``, each followed by its `CLASS_SCORES` if it has any."""
    return list(dict.fromkeys(each for name in names for each in (name, *CLASS_SCORES.get(name, ()))))


def to_text(times: Array | None) -> str:
    """Times in seconds as a run stores them: to the millisecond, as in ``"0.500 1.000"``."""
    return "" if times is None else ("%.3f " * len(times) % tuple(np.asarray(times).tolist()))[:-1]


@functools.lru_cache(maxsize=1 << 15)  # a run's times are read for each measure
def to_times(text: str) -> Array:
    """The inverse of `to_text`. Raises ValueError unless the text holds numbers in rising order."""
    times = np.array(text.split(), float)
    times.flags.writeable = False
    if not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
        raise ValueError("its times are not seconds in rising order")
    return times


def f_measure(reference: Array, found: Array, skipped: float = SKIPPED) -> float:
    """mir_eval's F-measure of the ``found`` times against the ``reference`` times, in seconds and rising.

    The first ``skipped`` seconds are left out, and the result is NaN if no reference time is left.

        >>> f_measure(np.arange(20.0), np.arange(20.0) + 0.05)
        1.0
    """
    reference, found = reference[reference >= skipped], found[found >= skipped]
    if not len(reference) or not len(found):
        return 0.0 if len(reference) else np.nan
    origin = min(reference[0], found[0])  # it decides how a time at the very edge of the window is rounded
    reference, found = reference - origin, found - origin
    windows = np.searchsorted(reference, found - WINDOW), np.searchsorted(reference, found + WINDOW, "right")
    hits = unused = 0
    # Both lists rise, so giving each found time the first unused reference time matches as many as can be.
    for first, after in zip(*(each.tolist() for each in windows), strict=True):
        if first > unused:
            unused = first
        if unused < after:
            hits, unused = hits + 1, unused + 1
    precision, recall = hits / len(found), hits / len(reference)
    return round(2 * precision * recall / (precision + recall), 4) if hits else 0.0


def f_measures(references: pd.Series, found: pd.Series) -> list[float]:
    """`f_measure` of two columns of stored times, row by row. Equal rows are measured once."""
    pairs = list(zip(references.tolist(), found.tolist(), strict=True))
    measured = {(a, b): f_measure(to_times(a), to_times(b)) for a, b in set(pairs)}
    return [measured[pair] for pair in pairs]


def continuity_measures(references: pd.Series, found: pd.Series, *, with_gain: bool) -> pd.DataFrame:
    """``cmlt``, ``amlt`` and perhaps ``information_gain`` of two columns of stored times, row by row.

    The first 5 s are left out. As in mir_eval, a row with fewer than two times on either side scores 0.
    """

    @functools.cache
    def parse(text: str) -> Array:
        times = to_times(text)
        return times[times >= SKIPPED]

    names = ["cmlt", "amlt", *["information_gain"] * with_gain]
    pairs = list(zip(references.tolist(), found.tolist(), strict=True))
    usable = [(a, b) for a, b in dict.fromkeys(pairs) if a and b and min(len(parse(a)), len(parse(b))) > 1]
    measured: dict[tuple[str, str], tuple[float, ...]] = {}
    for start in range(0, len(usable), _PAIRS_AT_ONCE):
        batch = usable[start : start + _PAIRS_AT_ONCE]
        sides = [list(map(parse, side)) for side in zip(*batch, strict=True)]
        scores = [
            *continuity.continuity(*sides),
            *([continuity.information_gain(*sides)] if with_gain else []),
        ]
        measured.update(zip(batch, zip(*scores, strict=True), strict=True))
    zeros = (0.0,) * len(names)
    return pd.DataFrame([measured.get(pair, zeros) for pair in pairs], references.index, names, float)


def tempo_is_right(tempo: pd.Series, reference: pd.Series, *, any_octave: bool = False) -> pd.Series:
    """Whether each tempo is within 4% of its reference (Acc1). Both are in beats per minute.

    With ``any_octave``, the reference may also be multiplied by any power of two.
    """
    ratio = (tempo / reference).where(tempo > 0)
    if any_octave:
        ratio = ratio / 2 ** np.round(np.log2(ratio))
    return (ratio - 1).abs().round(9) <= TEMPO_TOLERANCE


def marks(rows: pd.DataFrame, scheme: str, *, with_continuity: bool = True) -> pd.DataFrame:
    """Each prediction's mark from 0 to 1 on each question, or NaN where its track has no reference for it.

    ``rows`` are predictions with their tracks' columns beside them. For each mark, ``gave_MARK`` says
    whether the detector answered, and for a metre, ``majority_MARK`` is the mark of always answering 4.
    ``correct`` judges the count under ``scheme``. The other columns are the facts by which tracks are pooled
    and weighted. CMLt, AMLt and information gain take most of the time, and need ``with_continuity``.
    """
    judged = {name: schemes.judged(rows, name) for name in {"family", "signature", scheme}}
    family, signature = judged["family"], judged["signature"]
    metres = {"family": "family", "signature": "signature", "correct": scheme}
    answered = (rows.status == "ok") & rows.estimate.notna()
    confidence = rows.signature_confidence.where(answered & signature.correct.notna())
    found = {
        **{mark: (judged[name].correct, answered) for mark, name in metres.items()},
        "signature_confidence": (confidence, confidence.notna()),
        **_grouping_marks(rows),
        **_beat_marks(rows, with_continuity),
        **_tempo_marks(rows),
    }
    return rows[["dataset", "detector", "id", "group", "music", "seen", "reference_tempo"]].assign(
        truth=judged[scheme].truth,
        family_class=family.truth,
        signature_class=signature.truth,
        family_3class=_coarse(family.truth, ("4", "3"), "other"),
        signature_4class=_coarse(signature.truth, ("duple", "triple", "compound"), "odd"),
        signature_answer=signature.answer.where(answered),
        skipped_metre=rows.estimate.isna()
        & ((rows.beats != "") | (rows.downbeats != "") | rows.tempo.notna()),
        bare=(rows.metre != "") & ~rows.metre.str.contains("/"),
        beats_per_bar=_tapped_beats_per_bar(rows),
        **{f"majority_{mark}": judged[name].truth == schemes.baseline(name) for mark, name in metres.items()},
        **{name: mark.astype("Float64").astype(float) for name, (mark, _) in found.items()},
        **{f"gave_{name}": gave.astype(bool) for name, (_, gave) in found.items()},
    )


def _coarse(classes: pd.Series, kept: tuple[str, ...], rest: str) -> pd.Series:
    text = classes.astype("string")
    return text.where(text.isin(kept) | text.isna(), rest)


_Marks = dict[str, tuple[pd.Series, pd.Series]]  # by name: the mark, and whether there was an answer


def _grouping_marks(rows: pd.DataFrame) -> _Marks:
    # An answer in compound time groups its quavers in threes, however it groups its dotted beats.
    threes = rows.written_count.astype(object).map(
        lambda n: "" if pd.isna(n) else grouping_text([3] * (n // 3))
    )
    grouping = rows.grouping.where(rows.written_count.isna(), threes)
    right = (grouping == rows.reference_grouping).where(rows.reference_grouping != "")
    return {"grouping": (right, grouping != "")}


def has_stored_times(rows: pd.DataFrame) -> pd.Series:
    """Whether each row's F-measures follow from its times, unlike the downbeat F of a run in format 1."""
    return rows.beat_f.notna() | ((rows.reference_beats == "") & (rows.reference_downbeats != ""))


def _beat_marks(rows: pd.DataFrame, with_continuity: bool) -> _Marks:
    f_scores = {"beat": rows.beat_f, "downbeat": rows.downbeat_f.where(has_stored_times(rows))}
    found = {}
    for kind, f_score in f_scores.items():
        times = rows[f"{kind}s"]
        own = f_score.to_frame("f")
        if with_continuity:
            own = own.join(continuity_measures(rows[f"reference_{kind}s"], times, with_gain=kind == "beat"))
        for name, mark in own.items():
            found[f"{kind}_{name}"] = (mark.where(f_score.notna()), times != "")
    return found


def _tempo_marks(rows: pd.DataFrame) -> _Marks:
    tempo, reference = rows.tempo, rows.reference_tempo
    multiples = pd.concat([tempo_is_right(tempo, reference * ratio) for ratio in ACC2_RATIOS], axis=1)
    right = {
        "tempo_accuracy": tempo_is_right(tempo, reference),
        "tempo_any_octave": tempo_is_right(tempo, reference, any_octave=True),
        "tempo_acc2": multiples.any(axis=1),
    }
    return {name: (mark.where(reference.notna()), tempo.notna()) for name, mark in right.items()}


def _tapped_beats_per_bar(rows: pd.DataFrame) -> pd.Series:
    """The reference's bar in the beats that people tap, so 6/8 has two. NaN if there is no single metre."""
    count = rows.reference.astype("Float64").astype(float)
    return count.mask((rows.stratum == "compound") & (count % 3 == 0), count / 3)


def _ever(marks: pd.DataFrame, column: str) -> pd.Series:
    return marks.groupby(["dataset", "detector"])[column].transform("any")


def gives_no_metre(marks: pd.DataFrame) -> pd.Series:
    """Whether each row is from a system whose answers on that dataset are only times or a tempo."""
    return _ever(marks, "skipped_metre") & ~_ever(marks, "gave_family")


def mistakes(marks: pd.DataFrame) -> pd.DataFrame:
    """For each row of `marks`, whether it is wrong about each of the questions that name the columns.

    A detector that never answers a question on a dataset makes no mistake on it. An abstention is a mistake
    on the family and the signature, unless the detector `gives_no_metre`.
    """
    gives_metre = ~gives_no_metre(marks)
    wrong = {name: gives_metre & (marks[name] == 0) for name in ("family", "signature", "correct")}
    for question, column in (("beats", "beat_f"), ("bar lines", "downbeat_f"), ("tempo", "tempo_accuracy")):
        wrong[question] = _ever(marks, f"gave_{column}") & (marks[column] < MISTAKEN_F)
    return pd.DataFrame(wrong)


def scored_grouping(grouping: tuple[int, ...] | None) -> str:
    """A reference's grouping as text, such as ``2+2+3``, or empty if it says no more than the count does.

    It says more if its groups are uneven, or if it divides an odd bar into threes.
    """
    if not grouping or len(grouping) < 2 or (len(set(grouping)) == 1 and sum(grouping) % 2 == 0):
        return ""
    return grouping_text(grouping)
