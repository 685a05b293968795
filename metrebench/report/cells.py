"""How figures are written in every table, so that the terminal, Markdown, LaTeX and HTML agree."""

import re
from collections.abc import Sequence

import pandas as pd

from metrebench.runs.run import Run

SEEN_MARK = "†"
SEEN_NOTE = f"{SEEN_MARK} scored on the detector's own training data"


def percent(fraction: float) -> str:
    return "" if pd.isna(fraction) else f"{100 * fraction:.1f}"


def with_interval(fraction: float, low: float, high: float) -> str:
    """Such as ``76.3 (68–84)``."""
    return f"{percent(fraction)} ({100 * low:.0f}–{100 * high:.0f})"


def p_value(p: float) -> str:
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


def score_table(summary: pd.DataFrame, keys: Sequence[str] = ("detector",)) -> pd.DataFrame:
    """Rows of `Run.summary` as people read them: n, both accuracies with intervals, and the baseline."""
    rows = [
        {
            **{key: marked(row[key], row["seen"]) if key == "detector" else row[key] for key in keys},
            "n": row["n"],
            "accuracy %": with_interval(row["accuracy"], row["ci_low"], row["ci_high"]),
            "balanced %": with_interval(
                row["balanced_accuracy"], row["balanced_ci_low"], row["balanced_ci_high"]
            ),
            "majority %": percent(row["majority"]),
            "abstained": row["abstained"],
            "errors": row["errors"],
        }
        for row in summary.to_dict("records")
    ]
    return pd.DataFrame(rows)


def dataset_notes(run: Run, dataset: str) -> list[str]:
    """What a reader must know beside a dataset's figures: its conditions, caveats and left-out tracks."""
    about = run.meta["datasets"].get(dataset, {})
    conditions = about.get("conditions", {})
    notes = [about["note"]] if about.get("note") else []
    if conditions.get("beats") == "annotated":
        notes.append("Detectors were given the annotated beat times.")
    if conditions.get("amount") is not None:
        notes.append(f"The audio was degraded: {conditions['degrade']}, amount {conditions['amount']:g}.")
    reasons = run.tracks.left_out[(run.tracks.dataset == dataset) & (run.tracks.left_out != "")]
    if len(reasons):
        kinds = reasons.str.split(":").str[0].value_counts()
        listed = "; ".join(f"{n} {reason}" for reason, n in kinds.head(4).items())
        notes.append(f"Left out, {len(reasons)} in all: {listed}{'; and others' if len(kinds) > 4 else ''}.")
    rows = run.predictions[run.predictions.dataset == dataset]
    if unclassed := rows.id[rows.correct.isna()].nunique():
        notes.append(f"Not scored, because {run.scoring} has no class for their metre: {unclassed}.")
    return notes
