"""The scoring schemes, which decide whether a reference and an answer name the same metre.

A scheme sorts metres into classes, and an answer is right if it is in its reference's class. Under
``family``, counts that differ by a factor of two share a class. Under ``signature``, the classes are duple,
triple, compound and the odd counts. docs/scoring.md gives the rules in full.
"""

from __future__ import annotations

import functools
from typing import Any

import pandas as pd

from metrebench.errors import unknown
from metrebench.metre import SCHEMES, TimeSignature, fold, signature_class

_WORDS = ("duple", "triple", "compound")
_QUAVER = 8


def check(scheme: str) -> None:
    """Raise InputError unless ``scheme`` is the name of a scoring scheme."""
    if scheme not in SCHEMES:
        raise unknown("scoring scheme", scheme, SCHEMES)


def baseline(scheme: str) -> int | str | None:
    """The class of the majority baseline's answer, which is always 4."""
    return "duple" if scheme == "signature" else fold(4, scheme)


def rank(label: object) -> tuple[int, int, str]:
    """A key that sorts classes: the named ones, the numbers, and then ``none`` and ``other``."""
    text = str(label)
    if text in _WORDS:
        return 0, _WORDS.index(text), ""
    return (1, int(text), "") if text.isdecimal() else (2, 0, text)


def _class_of_count(count: int, subdivision: int | None = None) -> str:
    """The class of a count that has no signature. Beats in three are read as dotted crotchets."""
    return str(signature_class(count * (3 if subdivision == 3 else 1), _QUAVER))


def reference_class(count: int, signature: str | None, subdivision: int | None = None) -> str | None:
    """A reference's signature class. 6/4 has none, since it may be either triple or compound."""
    written = TimeSignature.find(signature)
    return written.signature_class if written else _class_of_count(count, subdivision)


@functools.lru_cache(maxsize=1024)
def answer_class(count: int, signature: str | None, subdivision: int | None = None) -> str:
    """An answer's signature class. Every answer has one: 6/4 gets that of the count 6."""
    if written := TimeSignature.find(signature):
        return written.signature_class or _class_of_count(written.numerator)
    return _class_of_count(count, subdivision)


def written_count(count: int, signature: str | None, subdivision: int | None = None) -> int | None:
    """The upper number of an answer in compound time, whether it counts dotted beats or their thirds."""
    upper = written.numerator if (written := TimeSignature.find(signature)) else 0
    dotted = upper == 3 * count or (upper == count and count % 3 == 0 and subdivision == 3)
    return upper if dotted and upper > 3 else None


def judged(rows: pd.DataFrame, scheme: str) -> pd.DataFrame:
    """The reference's class (``truth``), the ``answer``'s class and whether they agree (``correct``).

    ``rows`` are predictions with their tracks' columns beside them.
    ``truth`` and ``correct`` are missing where the scheme has no class for the reference.
    """
    check(scheme)
    if scheme == "signature":
        truth = rows.signature_class.mask(rows.signature_class == "").astype("string")
        said = zip(_plain(rows.estimate), rows.signature.tolist(), _plain(rows.subdivision), strict=True)
        answer = pd.Series([each[0] and answer_class(*each) for each in said], rows.index, "string")
    else:
        truth, answer = _classes(rows.reference, scheme), _classes(_compared_count(rows), scheme)
    correct = ((truth == answer).fillna(False) & (rows.status == "ok")).astype("boolean")
    return pd.DataFrame({"truth": truth, "answer": answer, "correct": correct.mask(truth.isna())})


def _compared_count(rows: pd.DataFrame) -> pd.Series:
    """Each answer's count in the reference's unit: 6/8 is 6 against a signature, and 2 against beats."""
    written, reference = rows.written_count, rows.reference.fillna(0)
    in_thirds = rows.metre.str.contains("/") | ((reference % 3 == 0) & (reference > 3))
    # An answer that counts six quavers also agrees with an annotation of three, which is half its bar.
    in_thirds |= ((reference == 3) & (rows.estimate == written) & (written % 2 == 0)).fillna(False)
    return written.where(in_thirds, written // 3).fillna(rows.estimate)


def _classes(counts: pd.Series, scheme: str) -> pd.Series:
    classes = {count: fold(int(count), scheme) for count in counts.dropna().unique()}
    return counts.astype(object).map(classes).astype("Int64")


def _plain(column: pd.Series) -> list[Any]:
    return list(column.astype(object).where(column.notna(), None))
