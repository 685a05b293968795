"""How figures are written in every table, so that the terminal, Markdown, LaTeX and HTML agree."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from metrebench.runs.run import Run, conditions
from metrebench.scoring.measures import MEASURES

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


def measured(row: Mapping[Any, Any]) -> str:
    """A row of `Run.measures` with its interval, such as ``0.771 (.73–.81)``. A dash is no answer at all."""
    if not row["answered"]:
        return NO_ANSWER
    if MEASURES[row["measure"]].is_share:
        return with_interval(row["value"], row["ci_low"], row["ci_high"])
    low, high = (f"{row[end]:.2f}".removeprefix("0") for end in ("ci_low", "ci_high"))
    return f"{row['value']:.3f} ({low}–{high})"


def measure_heading(measure: str) -> str:
    """A measure's heading in tables, such as ``signature, balanced %``."""
    return MEASURES[measure].title + " %" * MEASURES[measure].is_share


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


def score_table(summary: pd.DataFrame, keys: Sequence[str] = ("detector",)) -> pd.DataFrame:
    """Rows of `Run.summary` as people read them: n, accuracies with intervals, and the baseline.

    ``balanced %`` is over the classes with at least ten tracks, and empty if there is no such class.
    """
    rows = [
        {
            **{key: marked(row[key], row["seen"]) if key == "detector" else row[key] for key in keys},
            "n": row["n"],
            "accuracy %": with_interval(row["accuracy"], row["ci_low"], row["ci_high"]),
            "balanced %": with_interval(
                row["balanced_min10"], row["balanced_min10_ci_low"], row["balanced_min10_ci_high"]
            ),
            "majority %": percent(row["majority"]),
            "abstained": row["abstained"],
            "errors": row["errors"],
        }
        for row in summary[summary.n > 0].to_dict("records")
    ]
    return pd.DataFrame(rows)


def mixes_splits(run: Run, datasets: Sequence[str]) -> bool:
    """Whether these datasets, taken together, hold both training and test music."""
    splits = run.tracks.split[run.tracks.dataset.isin(datasets)] if "split" in run.tracks else ()
    return {"train", "test"} <= set(splits)


def split_warning(run: Run, dataset: str) -> str:
    """A warning if the dataset's tracks in this run mix training and test music, and else nothing."""
    if warning := run.meta["datasets"].get(dataset, {}).get("warning"):
        return f"Warning: {str(warning).rstrip('.')}."
    if mixes_splits(run, [dataset]):  # earlier releases recorded no warning
        return "Warning: these tracks mix training and test music; choose one with dataset.split=."
    return ""


def tracker_notes(run: Run, dataset: str) -> list[str]:
    """A sentence on the shared beat tracker's score, if the dataset has annotated beats and it was used."""
    notes = []
    for row in run.tracker[run.tracker.dataset == dataset].to_dict("records"):
        tempi = ", ".join(f"{row[kind]:.0%} {kind}" for kind in ("right", "halved", "doubled", "other"))
        notes.append(
            f"Beat tracker on {row['n']} annotated tracks: F-measure {row['f_measure']:.2f}; tempo {tempi}."
        )
    return notes


def dataset_notes(run: Run, dataset: str) -> list[str]:
    """What a reader must know beside a dataset's figures: its conditions, caveats and left-out tracks."""
    about = run.meta["datasets"].get(dataset, {})
    unusual = conditions(about)
    notes = list(filter(None, [split_warning(run, dataset), about.get("note")]))
    if unusual.get("beats") == "annotated":
        notes.append("Detectors were given the annotated beat times.")
    if "tracker" in unusual:
        notes.append(f"The shared beat tracker was {unusual['tracker']}.")
    if "amount" in unusual:
        notes.append(f"The audio was degraded: {unusual['degrade']}, amount {unusual['amount']:g}.")
    tracks, rows = (frame[frame.dataset == dataset] for frame in (run.tracks, run.predictions))
    unlabelled = tracks[tracks.left_out != ""]
    for lead, part in (
        ("Left out", unlabelled[~unlabelled.id.isin(rows.id)]),
        ("Scored only for beats and tempo", unlabelled[unlabelled.id.isin(rows.id)]),
    ):
        if len(part):
            kinds = part.left_out.str.split(":").str[0].value_counts()
            listed = "; ".join(f"{n} {reason}" for reason, n in kinds.head(4).items())
            notes.append(f"{lead}, {len(part)} in all: {listed}{'; and others' if len(kinds) > 4 else ''}.")
    if unclassed := rows.id[rows.correct.isna() & rows.reference.notna()].nunique():
        notes.append(f"Not scored, because {run.scoring} has no class for their metre: {unclassed}.")
    labels = tracks[tracks.metre != ""]
    if bare := int((~labels.metre.str.contains("/") & (labels.music != "synthetic")).sum()):
        which = "The references are" if bare == len(labels) else f"Of the references, {bare} are"
        notes.append(f"{which} bare counts, in which a 2 or a 4 may hide compound time.")
    return notes
