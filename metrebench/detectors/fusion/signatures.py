"""The kinds of bar that `fusion` can answer, and the signatures that a musician would write for them."""

from __future__ import annotations

import numpy as np

from metrebench.detectors.fusion.bar_features import LENGTHS
from metrebench.detectors.fusion.network import CLASSES, FIRST_STATE
from metrebench.errors import InputError
from metrebench.metre import family, signature_class

Signature = tuple[int, int]

LONGEST_COMPOUND = 5  # dotted beats: 15/8
UNKNOWN_METRE, NO_METRE = CLASSES.index("other"), CLASSES.index("none")


def written(length: int, ternary: bool, quavers: bool = False) -> Signature:
    """The signature of ``length`` counted beats, which may divide in three or be written as quavers."""
    if ternary and length <= LONGEST_COMPOUND:
        return 3 * length, 8
    return length, 8 if quavers and length not in (2, 4, 6, 12) else 4


def class_index(signature: Signature) -> int:
    """Where a signature's class stands in `CLASSES`. 6/4, which has none, goes with triple time."""
    name = signature_class(*signature) or "triple"
    return CLASSES.index(name) if name in CLASSES else UNKNOWN_METRE


# A kind is a number of counted beats, and whether they divide in three.
KINDS = [(int(n), False) for n in LENGTHS] + [(n, True) for n in range(2, LONGEST_COMPOUND + 1)]
KIND_LENGTH, KIND_TERNARY = (np.array(column) for column in zip(*KINDS, strict=True))
UNPROMPTED = np.flatnonzero(~np.isin(KIND_LENGTH, (8, 12)))  # else these are counted as 4/4 and 12/8
KIND_CLASS = np.array([class_index(written(*kind)) for kind in KINDS])

# A place is a kind of bar and a position in it. Each has a state of the network, which ignores subdivision.
PLACE_KIND = np.repeat(np.arange(len(KINDS)), KIND_LENGTH)
PLACE_POSITION = np.concatenate([np.arange(length) for length in KIND_LENGTH])
PLACE_STATE = FIRST_STATE[KIND_LENGTH[PLACE_KIND] - LENGTHS[0]] + PLACE_POSITION
FIRST_PLACE = np.cumsum(KIND_LENGTH) - KIND_LENGTH

USUAL = ((4, 4), (3, 4), (6, 8), (5, 4), (7, 8), (9, 8), (11, 8), (13, 8), (15, 8))  # for each of `CLASSES`
FAMILIES = np.array([family(upper) for upper, _ in USUAL])


def kinds_of(signature: Signature) -> list[int]:
    """The indices in `KINDS` that a signature may stand for: 9/8 is three dotted beats, or nine quavers."""
    upper, lower = signature
    dotted = [(upper // 3, True)] if upper % 3 == 0 and upper > 3 else []
    plain = [] if dotted and upper % 2 == 0 and lower >= 8 else [(upper, False)]
    found = [KINDS.index(kind) for kind in plain + dotted if kind in KINDS]
    if not found:
        raise InputError(f"fusion cannot count {upper}/{lower}; give a signature of 2 to {LENGTHS[-1]} beats")
    return found
