"""Decide which columns of someone else's table hold the predicted metre and the predicted tempo.

Such a table often has the ground truth beside the predictions, and reading the wrong one would give a perfect
score. So a column whose name says "predicted" wins, one whose name says "true" is never read, and a choice
between two that are equally plausible is left to the user.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from metrebench.datasets.manifest.columns import BLANKS
from metrebench.errors import InputError, unknown
from metrebench.io.numbers import parse_bpm
from metrebench.io.table import Row, column_name
from metrebench.metre import Metre, parse_metre

log = logging.getLogger("metrebench")

_PREDICTED = "predicted|predictions?|preds?|estimated|estimates?|est|detected|inferred|output|guess|hyp|hat"
_TRUE = "true|truth|groundtruth|ground|gt|references?|ref|target|actual|annotated|annotation|expected|gold"
_SUBJECTS = {
    "count": "beats_?per_?(?:bar|measure)|numerator",
    "metre": "metre|meter|(?:time_?)?signature|time_?sig",
    "tempo": "tempo|bpm",
}
# Words of columns that are about an answer without being one, such as `signature_confidence`.
_ABOUT = (
    "confidence|conf|probability|prob|score|runner|tracker|correct|error|accuracy|acc[12]?|changes?|written|"
    "ratio|denominator|std|ok"
)


@dataclass(frozen=True)
class AnswerColumns:
    """The columns to read. ``signature`` spells out a ``metre`` that is a bare count, as in 2 and 6/8."""

    metre: str | None = None
    signature: str | None = None
    tempo: str | None = None

    def __str__(self) -> str:
        return ", ".join(f"the {what} from column '{name}'" for what, name in vars(self).items() if name)


def choose_columns(
    path: Path, rows: Sequence[Row], *, metre: str | None = None, tempo: str | None = None
) -> AnswerColumns:
    """The table's columns of predictions. ``metre`` and ``tempo`` are the user's own choice, if any.

    Raises InputError if there is none, or if two columns could be the same prediction and differ.
    """
    names = list(rows[0].cells)
    signature = None
    if metre:
        metre = _named(path, metre, names)
    else:
        metre, signature = _metre_columns(path, rows)
    if tempo:
        tempo = _named(path, tempo, names)
    else:
        tempo = _only(path, rows, _candidates(rows, ("tempo",), parse_bpm), "tempo")
        has_truth = any(_subject(name) == "metre" for name in names if name not in (metre, signature))
        if tempo and metre and has_truth and _says(_PREDICTED, metre) and not _says(_PREDICTED, tempo):
            log.warning(
                f"{path}: '{tempo}' is scored as the predicted tempo; rename it if it is the true one"
            )
    if not metre and not tempo:
        raise InputError(
            f"{path} has no column of predictions (it has: {', '.join(names)[:200]}); "
            "call one 'estimate' or 'tempo', or name it with --metre-column"
        )
    return AnswerColumns(metre, signature, tempo)


def fits(count: Metre, written: Metre) -> bool:
    """Whether a bar of ``count`` beats can be written as ``written``."""
    return written.count in (count.count, 3 * count.count)


def _metre_columns(path: Path, rows: Sequence[Row]) -> tuple[str | None, str | None]:
    """The column of the predicted metre, and any other that gives the signature of that same prediction."""
    found = _candidates(rows, ("count", "metre"), parse_metre)
    counts = [name for name in found if name == "estimate" or _subject(name) == "count"]
    others = [name for name in found if name not in counts]
    if len(counts) == 1:
        is_ours = "status" in rows[0].cells  # a run's predictions.csv, or the output of `detect --csv`
        usual = [name for name in ("signature", "time_signature") if name in rows[0].cells]
        beside = others or (usual[:1] if counts == ["estimate"] else [])
        if len(beside) == 1 and (
            (is_ours and beside == ["signature"]) or _always_fit(rows, counts[0], beside[0])
        ):
            return counts[0], beside[0]
    return _only(path, rows, found, "metre"), None


def _candidates(rows: Sequence[Row], subjects: Sequence[str], parse: Callable[[str], object]) -> list[str]:
    """The columns about these subjects whose names say "predicted", or else those that do not say "true"."""

    def is_plausible(name: str) -> bool:
        if _subject(name) not in subjects or _says(f"{_TRUE}|{_ABOUT}", name):
            return False
        is_plain = re.fullmatch(f"(?:(?:{_PREDICTED}|{'|'.join(_SUBJECTS.values())})_?)+", column_name(name))
        return bool(is_plain) or any(_can(parse, row[name]) for row in rows)

    found = [name for name in rows[0].cells if is_plausible(name)]
    return [name for name in found if _says(_PREDICTED, name)] or [
        name for name in found if not _says("label|class", name)
    ]


def _only(path: Path, rows: Sequence[Row], found: Sequence[str], what: str) -> str | None:
    filled = [name for name in found if any(row[name].lower() not in BLANKS for row in rows)] or found[:1]
    if len({tuple(row[name] for row in rows) for name in filled}) > 1:
        listed = " and ".join(f"'{name}'" for name in filled)
        raise InputError(
            f"{path}: the columns {listed} could each be the predicted {what}; choose with --{what}-column"
        )
    return filled[0] if filled else None


def _named(path: Path, given: str, names: Sequence[str]) -> str:
    for name in names:
        if column_name(name) == column_name(given):
            return name
    raise unknown(f"column of {path}:", given, names)


def _subject(name: str) -> str | None:
    """``count``, ``metre`` or ``tempo``. A name such as ``prediction`` or ``y_pred`` is about the metre."""
    for subject, words in _SUBJECTS.items():
        if _says(words, name):
            return subject
    is_bare = re.fullmatch(f"(?:y_?|model_)?(?:{_PREDICTED})(?:_(?:label|class|value))?", column_name(name))
    return "metre" if is_bare else None


def _says(words: str, name: str) -> bool:
    """Whether a column's name has one of the words, apart or run together as in ``PredictedMetre``."""
    known = "|".join([_PREDICTED, _TRUE, *_SUBJECTS.values(), "y"])
    return bool(re.search(f"(?:^|_)(?:{known})?(?:{words})(?:{known})?(?:_|$)", column_name(name)))


def _always_fit(rows: Sequence[Row], count: str, signature: str) -> bool:
    both = [row for row in rows if _can(parse_metre, row[count]) and _can(parse_metre, row[signature])]
    return all(fits(parse_metre(row[count]), parse_metre(row[signature])) for row in both)


def _can(parse: Callable[[str], object], text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return True
