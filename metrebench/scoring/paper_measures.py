"""The measures that only one source paper uses, for the pages under results/ that repeat its test.

Each function but the last takes rows of `Run.scored` and says whether each answer is right.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd


def folded_numerator(counts: pd.Series) -> pd.Series:
    """Beats per bar as Gainza and Coyle (2007) report them: 2 and 8 become 4."""
    return counts.replace({2: 4, 8: 4})


def numerator_is_right(rows: pd.DataFrame) -> pd.Series:
    """Whether the estimate is the reference's `folded_numerator`."""
    return (folded_numerator(rows.reference) == rows.estimate).fillna(False)


def whole_signature_is_right(rows: pd.DataFrame) -> pd.Series:
    """Whether both numbers are right, for the tracks that have a written signature. 2/2 and 8/8 are 4/4."""
    written = rows[rows.metre.str.contains("/")]
    return written.signature == written.metre.replace({"2/2": "4/4", "8/8": "4/4"})


def anacrusis_is_right(rows: pd.DataFrame) -> pd.Series:
    """Whether the first bar line is less than half a reference beat from the true one."""
    return (rows.pickup * rows.bpm / rows.tempo - rows.pickup_track).abs() < 0.5


def bar_length_is_right(rows: pd.DataFrame) -> pd.Series:
    """Whether the estimated bar lasts as long as the written one, as 3/4 does for 6/8 (Jansson 2011)."""

    def semibreves(signatures: pd.Series) -> pd.Series:
        parts = signatures.str.extract(r"(\d+)/(\d+)").astype(float)
        return parts[0] / parts[1]

    return semibreves(rows.signature) == semibreves(rows.metre)


def subdivision_is_right(rows: pd.DataFrame) -> pd.Series:
    """Whether straight is told from triplet, for the tracks labelled as either (Agosti and Orrù)."""
    feel = rows.get("subdivision_track", pd.Series("", rows.index)).map({"straight": 2, "triplet": 3})
    return (rows.subdivision == feel).fillna(False)[feel.notna()]


def largest_shortfalls(accuracies: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """How far, at most, each method falls below the best one in any of several tables.

    This is our reading of "most consistent" in Gainza (2009).

        >>> largest_shortfalls([{"a": 0.75, "b": 0.5}, {"a": 0.5, "b": 1.0}])
        {'a': 0.5, 'b': 0.25}
    """
    return {name: max(max(table.values()) - table[name] for table in accuracies) for name in accuracies[0]}
