"""How a report names detectors and music, and sets a score from the summary."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from metrebench.report import number_formats
from metrebench.report.layout import Cell
from metrebench.runs.run import Run

MEASURES = {"balanced_accuracy": "Balanced accuracy", "accuracy": "Accuracy"}
CROSS_MARK = "‡"
CROSS_NOTE = f"{CROSS_MARK} cross-validated: no track was answered by a model trained on its group"

Record = Mapping[Any, Any]


def name(run: Run, detector: str, seen: int = 0) -> str:
    """A detector's label, marked if its score is on its training data or cross-validated."""
    label = number_formats.marked(detector, seen)
    return f"{label} {CROSS_MARK}" if run.meta["detectors"][detector].get("cross_validated") else label


def legend(run: Run, summary: pd.DataFrame) -> str:
    crossed = any(run.meta["detectors"][label].get("cross_validated") for label in summary.detector)
    notes = [number_formats.SEEN_NOTE] * bool(summary.seen.any()) + [CROSS_NOTE] * crossed
    return " ".join(note.replace(" ", "\N{NO-BREAK SPACE}", 1) + "." for note in notes)


def rivals(summary: pd.DataFrame) -> list[str]:
    """The detectors, without ``majority`` if the baseline's own row says the same."""
    repeats = (summary.detector == "majority") & ((summary.accuracy == summary.majority) | (summary.n == 0))
    return list(summary.detector[~repeats].unique())


def kinds_of(music: pd.Series) -> str:
    return " and ".join(sorted(set(music)))


def share(fraction: float) -> Cell:
    return Cell(number_formats.percent(fraction), fraction)


def interval(row: Record, measure: str) -> tuple[float, float]:
    prefix = "balanced_" if measure == "balanced_accuracy" else ""
    return row[f"{prefix}ci_low"], row[f"{prefix}ci_high"]


def score(row: Record, measure: str) -> Cell:
    hint = f"{number_formats.with_interval(row[measure], *interval(row, measure))}, n = {row['n']}"
    text = number_formats.marked(number_formats.percent(row[measure]), row.get("seen", 0))
    return Cell(text, row[measure], shade=row[measure], hint=hint)
