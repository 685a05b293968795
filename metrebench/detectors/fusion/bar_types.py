"""The bars that `fusion` can answer with, and the state spaces of its bar network and of its decoder.

The *counted beat* is the one that people tap: the crotchet in 4/4, the dotted crotchet in 6/8 and the quaver
in 7/8. A *bar type* is a number of counted beats, together with whether they divide in three. The bar network
scores every position in a bar of every length, and the decoder has a state for every position in every bar
type. The arrays here translate between the two, and to written signatures and their classes.
"""

from __future__ import annotations

import numpy as np

from metrebench.errors import InputError
from metrebench.metre import family, signature_class

Signature = tuple[int, int]

BAR_LENGTHS = np.arange(2, 16)  # beats
LONGEST_COMPOUND = 5  # dotted beats, which is 15/8

# The classes of `metre.signature_class`, then a metre that is none of them, and no metre at all.
CLASSES = ("duple", "triple", "compound", "5", "7", "9", "11", "13", "15", "other", "none")
OTHER_CLASS, NO_METRE_CLASS = CLASSES.index("other"), CLASSES.index("none")
CLASS_SIGNATURES = ((4, 4), (3, 4), (6, 8), (5, 4), (7, 8), (9, 8), (11, 8), (13, 8), (15, 8))
CLASS_FAMILIES = np.array([family(upper) for upper, _ in CLASS_SIGNATURES])

# The bar network's output: a column for each bar length (as an index into BAR_LENGTHS) and position from 0,
# and a last one for beats that fit no bar.
OUTPUT_LENGTH = np.repeat(np.arange(len(BAR_LENGTHS)), BAR_LENGTHS)
OUTPUT_POSITION = np.concatenate([np.arange(length) for length in BAR_LENGTHS])
FIRST_OUTPUT = np.cumsum(BAR_LENGTHS) - BAR_LENGTHS
NO_BAR_OUTPUT = len(OUTPUT_LENGTH)


def written_signature(length: int, ternary: bool, quavers: bool = False) -> Signature:
    """The signature of ``length`` counted beats, which may divide in three or be written as quavers.

    >>> written_signature(2, ternary=True), written_signature(7, ternary=False, quavers=True)
    ((6, 8), (7, 8))
    """
    if ternary and length <= LONGEST_COMPOUND:
        return 3 * length, 8
    return length, 8 if quavers and length not in (2, 4, 6, 12) else 4


def class_index(signature: Signature) -> int:
    """The index in `CLASSES` of a signature's class. 6/4, which has no class, goes with triple time."""
    name = signature_class(*signature) or "triple"
    return CLASSES.index(name) if name in CLASSES else OTHER_CLASS


BAR_TYPES = [(int(n), False) for n in BAR_LENGTHS] + [(n, True) for n in range(2, LONGEST_COMPOUND + 1)]
TYPE_LENGTH, TYPE_TERNARY = (np.array(column) for column in zip(*BAR_TYPES, strict=True))
TYPE_CLASS = np.array([class_index(written_signature(*each)) for each in BAR_TYPES])
# Bars of 8 and 12 beats are answered as 4/4 and 12/8, unless a hint asks for them.
DEFAULT_TYPES = np.flatnonzero(~np.isin(TYPE_LENGTH, (8, 12)))

# The decoder's states: the bar type and position of each, and its column in the bar network's output.
STATE_TYPE = np.repeat(np.arange(len(BAR_TYPES)), TYPE_LENGTH)
STATE_POSITION = np.concatenate([np.arange(length) for length in TYPE_LENGTH])
STATE_OUTPUT = FIRST_OUTPUT[TYPE_LENGTH[STATE_TYPE] - BAR_LENGTHS[0]] + STATE_POSITION
FIRST_STATE = np.cumsum(TYPE_LENGTH) - TYPE_LENGTH


def states_of(bar_type: int) -> slice:
    """The decoder's states that belong to one bar type, from its first beat to its last."""
    return slice(FIRST_STATE[bar_type], FIRST_STATE[bar_type] + TYPE_LENGTH[bar_type])


def bar_types_of(signature: Signature, grouping: tuple[int, ...] | None = None) -> list[int]:
    """The indices in `BAR_TYPES` that a signature may stand for. Raises InputError if there are none.

    9/8 is either three dotted beats or nine quavers, unless its ``grouping`` settles which.

    >>> [BAR_TYPES[each] for each in bar_types_of((9, 8))]
    [(9, False), (3, True)]
    """
    upper, lower = signature
    dotted = [(upper // 3, True)] if upper % 3 == 0 and upper > 3 else []
    plain = [] if dotted and upper % 2 == 0 and lower >= 8 else [(upper, False)]
    if grouping:
        dotted, plain = (dotted, []) if dotted and set(grouping) == {3} else ([], [(upper, False)])
    found = [BAR_TYPES.index(each) for each in plain + dotted if each in BAR_TYPES]
    if not found:
        raise InputError(
            f"fusion cannot count {upper}/{lower}; give a signature of 2 to {BAR_LENGTHS[-1]} beats"
        )
    return found
