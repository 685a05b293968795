"""The four questions (family, signature, beats and bar lines, tempo), and each track's mark on them."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from metrebench.metre import Array
from metrebench.scoring import schemes

WINDOW = 0.07  # seconds either side of a reference beat
SKIPPED = 5.0  # seconds at the start of the music, which the literature leaves out
TEMPO_TOLERANCE = 0.04


class Measure(NamedTuple):
    """The mean of a column of `marks`. ``classes`` names the column over whose values it is balanced."""

    title: str
    column: str
    classes: str | None = None
    is_share: bool = True  # of tracks that are right, and not a mean of F-measures


MEASURES = {
    "family": Measure("family", "family"),
    "family_balanced": Measure("family, balanced", "family", "family_class"),
    "signature": Measure("signature", "signature"),
    "signature_balanced": Measure("signature, balanced", "signature", "signature_class"),
    "grouping": Measure("grouping", "grouping"),
    "beat_f": Measure("beat F", "beat_f", is_share=False),
    "downbeat_f": Measure("downbeat F", "downbeat_f", is_share=False),
    "tempo_accuracy": Measure("tempo", "tempo_accuracy"),
    "tempo_any_octave": Measure("tempo, any octave", "tempo_any_octave"),
}


def to_text(times: Array | None) -> str:
    """Seconds as a run stores them: to the millisecond, with spaces between."""
    return "" if times is None else " ".join(f"{time:.3f}" for time in times)


def to_times(text: str) -> Array:
    """The inverse of `to_text`. Raises ValueError."""
    times = np.array(text.split(), float)
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise ValueError("its times are not seconds in rising order")
    return times


def f_measure(reference: Array, found: Array, skipped: float = SKIPPED) -> float:
    """mir_eval's F-measure after the first ``skipped`` seconds. NaN if no reference time is left."""
    reference, found = reference[reference >= skipped], found[found >= skipped]
    if not len(reference) or not len(found):
        return 0.0 if len(reference) else np.nan
    import mir_eval

    origin = min(reference[0], found[0])  # it refuses times past 30,000 s
    with warnings.catch_warnings(action="ignore"):
        return round(float(mir_eval.beat.f_measure(reference - origin, found - origin, WINDOW)), 4)


def f_measures(references: pd.Series, found: pd.Series) -> list[float]:
    """`f_measure` of stored times, row by row. Detectors that share a tracker are measured once."""
    pairs = list(zip(references, found, strict=True))
    measured = {(a, b): f_measure(to_times(a), to_times(b)) for a, b in set(pairs)}
    return [measured[pair] for pair in pairs]


def tempo_is_right(tempo: pd.Series, reference: pd.Series, *, any_octave: bool = False) -> pd.Series:
    """Whether the tempo is within 4% of the reference, or of it times a power of two."""
    ratio = (tempo / reference).where(tempo > 0)
    if any_octave:
        ratio = ratio / 2 ** np.round(np.log2(ratio))
    return (ratio - 1).abs().round(9) <= TEMPO_TOLERANCE


def marks(rows: pd.DataFrame) -> pd.DataFrame:
    """Each prediction's mark from 0 to 1 on each question, or NaN where its track has no reference for it.

    ``rows`` are predictions with their tracks' columns. ``gave_COLUMN`` says whether there was an answer.
    """
    family, signature = schemes.judged(rows, "family"), schemes.judged(rows, "signature")
    # An answer in compound time has said "in threes", however it groups its dotted beats.
    threes = rows.written_count.astype(object).map(lambda n: "" if pd.isna(n) else "+".join("3" * (n // 3)))
    grouping = rows.grouping.where(rows.written_count.isna(), threes)
    has_tempo, counted = rows.reference_tempo.notna(), rows.status == "ok"
    found = {
        "family": (family.correct, counted),
        "signature": (signature.correct, counted),
        "grouping": (
            (grouping == rows.reference_grouping).where(rows.reference_grouping != ""),
            grouping != "",
        ),
        "beat_f": (rows.beat_f, rows.beats != ""),
        # Without a beat F beside it, a downbeat F is format 1's, which counted the first 5 s.
        "downbeat_f": (rows.downbeat_f.where(rows.beat_f.notna()), rows.downbeats != ""),
    }
    for name, any_octave in (("tempo_accuracy", False), ("tempo_any_octave", True)):
        right = tempo_is_right(rows.tempo, rows.reference_tempo, any_octave=any_octave)
        found[name] = (right.where(has_tempo), rows.tempo.notna())
    return rows[["dataset", "detector", "id", "group", "music", "seen"]].assign(
        family_class=family.truth,
        signature_class=signature.truth,
        bare=(rows.metre != "") & ~rows.metre.str.contains("/"),
        **{name: mark.astype("Float64").astype(float) for name, (mark, _) in found.items()},
        **{f"gave_{name}": gave.astype(bool) for name, (_, gave) in found.items()},
    )


def scored_grouping(grouping: tuple[int, ...] | None) -> str:
    """A reference's grouping if it says more than the count does: uneven groups, or an odd bar in threes."""
    if not grouping or len(grouping) < 2 or (len(set(grouping)) == 1 and sum(grouping) % 2 == 0):
        return ""
    return "+".join(map(str, grouping))
