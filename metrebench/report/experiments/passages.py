"""Tables, verdicts and a chart that several write-ups share."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.detection.plots import ACCENT, INK, MUTED
from metrebench.report.number_formats import (
    dataset_notes,
    markdown_table,
    markdown_text,
    p_value,
    percent,
    score_table,
    with_interval,
)
from metrebench.runs.run import Run
from metrebench.scoring import measures
from metrebench.scoring.statistics import Proportion, paired, wilson

SIGNIFICANT = 0.05


def cell(
    run: Run, dataset: str, detector: str, beats: str | None = None, *, timing: str = "natural", **params: Any
) -> pd.DataFrame:
    """The scored rows of a detector with these parameters on a dataset. Empty if the run has none."""
    datasets = [
        label
        for label, about in run.meta["datasets"].items()
        if about["name"] == dataset
        and beats in (None, about["conditions"]["beats"])
        and about["params"].get("timing", "natural") == timing
    ]
    detectors = [
        label
        for label, about in run.meta["detectors"].items()
        if about["name"] == detector and params.items() <= about["params"].items()
    ]
    return run.scored[run.scored.dataset.isin(datasets[:1]) & run.scored.detector.isin(detectors[:1])]


def rate(right: pd.Series) -> Proportion:
    """The share that is true, with its Wilson interval. A missing value is false."""
    return wilson(int(right.fillna(False).sum()), len(right))


def share(right: pd.Series) -> str:
    """`rate` as a table's cell, which is empty if there are no rows."""
    return with_interval(*rate(right)) if len(right) else ""


def tempo_is_right(rows: pd.DataFrame, *, any_octave: bool = False) -> pd.Series:
    """Whether the tempo is within 4% of the reference, or of it times a power of two."""
    return measures.tempo_is_right(rows.tempo, rows.bpm, any_octave=any_octave)


def compared(first: pd.Series, second: pd.Series, other: str, groups: pd.Series) -> str:
    """How ``first`` stands against ``other``, by a paired test of their marks for the same tracks."""
    ours, theirs = first.to_numpy(float), second.to_numpy(float)
    (p,) = paired((ours - theirs)[:, None], groups.to_numpy(str))
    verdict = "better than" if ours.sum() > theirs.sum() else "worse than"
    if p >= SIGNIFICANT:
        verdict = "not significantly different from"
    return f"**{verdict}** {other} ({percent(ours.mean())}% against {percent(theirs.mean())}%, p {_p(p)})"


def _p(p: float) -> str:
    return text.replace("<", "< ") if (text := p_value(p)).startswith("<") else f"= {text}"


def against_majority(rows: pd.DataFrame) -> str:
    """Such as ``**better than** always answering 4 (83.0% against 60.2%, p < 0.001)``."""
    return compared(rows.correct, rows.truth == rows.baseline, "always answering 4", rows.group)


def heading(name: str, title: str, correction: str = "uncorrected") -> str:
    """The title, and the command that writes the page."""
    return (
        f"# {title}\n"
        "\n"
        f"Written by `python -m metrebench experiment={name}`. Figures are percentages, with 95% intervals "
        "in brackets. An abstention counts as wrong, and p-values are from exact paired tests over groups, "
        f"{correction}."
    )


def scores(run: Run) -> str:
    """Every dataset and detector of the run, with the kind of music and each dataset's notes."""
    notes: dict[str, None] = {}
    for label, about in run.meta["datasets"].items():
        if about["conditions"]["beats"] == "tracked" or label == about["name"]:
            text = " ".join(map(markdown_text, dataset_notes(run, label)))
            notes |= {f"- `{about['name']}`: {text}": None} if text else {}
    table = markdown_table(score_table(run.summary, ("dataset", "music", "detector")))
    return "\n\n".join([f"Scoring is `{run.scoring}`.", table, "\n".join(notes)]).strip()


def absent(run: Run, *datasets: str) -> str:
    """A sentence naming those of the experiment's datasets that the run lacks, if any."""
    present = {about["name"] for about in run.meta["datasets"].values()}
    missing = [f"`{name}`" for name in datasets if name not in present]
    return f"Not in this run: {', '.join(missing)}." if missing else ""


def page(*blocks: str) -> str:
    """Paragraphs as one Markdown file. Empty ones are dropped."""
    return "\n\n".join(block for block in blocks if block) + "\n"


def bar_chart(
    title: str, series: Mapping[str, Mapping[str, Proportion]], published: float | None = None
) -> bytes:
    """A PNG of shares with their intervals: a colour for each series, and a place for each of its keys."""
    places = list(dict.fromkeys(key for values in series.values() for key in values))
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes, width = figure.subplots(), 0.8 / len(series)
    colours = (INK, MUTED, "#edae49", "#00798c")
    for i, ((name, values), colour) in enumerate(zip(series.items(), colours, strict=False)):
        x = np.array([places.index(key) for key in values]) + (i - (len(series) - 1) / 2) * width
        value, low, high = 100 * np.array(list(values.values())).reshape(-1, 3).T
        errors = np.maximum([value - low, high - value], 0)
        axes.bar(x, value, width, yerr=errors, color=colour, label=name, error_kw={"linewidth": 0.8})
    if published is not None:
        axes.axhline(100 * published, color=ACCENT, linestyle=":", label="published")
    axes.set_xticks(range(len(places)), places)
    axes.set(title=title, ylabel="Right (%)", ylim=(0, 102))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(series) + 1, frameon=False, fontsize="small")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()
