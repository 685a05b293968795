"""How figures are written in every table, so that the terminal, Markdown, LaTeX and HTML agree."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from metrebench.scoring.measures import MEASURES

Record = Mapping[Any, Any]  # one row of a table

NO_ANSWER = "–"
SEEN_MARK = "†"
SEEN_NOTE = f"{SEEN_MARK} scored on the detector's own training data"


def percent(fraction: float) -> str:
    """A fraction in per cent, such as ``76.3``. It is empty for NaN."""
    return "" if pd.isna(fraction) else f"{100 * fraction:.1f}"


def with_interval(fraction: float, low: float, high: float) -> str:
    """A share and its interval in per cent, such as ``76.3 (68–84)``. It is empty for NaN."""
    return "" if pd.isna(fraction) else f"{percent(fraction)} ({100 * low:.0f}–{100 * high:.0f})"


def figure(measure: str, value: float) -> str:
    """A measure's value: in per cent for a share, and else to three decimals, as the literature does."""
    return percent(value) if MEASURES[measure].is_share or pd.isna(value) else f"{value:.3f}"


def measured(row: Record) -> str:
    """A row of `Run.measures` with its interval, such as ``0.771 (.73–.81)``."""
    if MEASURES[row["measure"]].is_share:
        return with_interval(row["value"], row["ci_low"], row["ci_high"])
    low, high = (f"{row[end]:.2f}".removeprefix("0") for end in ("ci_low", "ci_high"))
    return f"{row['value']:.3f} ({low}–{high})"


def measure_heading(measure: str) -> str:
    """A measure's heading in tables, such as ``signature, balanced %``."""
    return MEASURES[measure].title + " %" * (MEASURES[measure].is_share and not MEASURES[measure].only)


def p_value(p: float) -> str:
    """A p-value to three decimals, or ``<0.001``."""
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def marked(detector: str, seen: int) -> str:
    """A detector's name, marked if any track behind its score is from its training data."""
    return f"{detector} {SEEN_MARK}" if seen else detector


def markdown_text(text: object) -> str:
    """Users' text, made safe inside a Markdown table or paragraph."""
    escaped = re.sub(r"([\\`*|<>&$~]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[]))", r"\\\1", str(text))
    return " ".join(escaped.split())


def markdown_table(frame: pd.DataFrame) -> str:
    """A pipe table. Every cell is written as text."""
    cells = frame.astype(object).where(frame.notna(), "").map(markdown_text).rename(columns=markdown_text)
    return cells.to_markdown(index=False, disable_numparse=True)
