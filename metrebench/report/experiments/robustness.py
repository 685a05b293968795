"""Each detector's accuracy against the amount of each degradation."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from metrebench.report import number_formats
from metrebench.report.experiments.charts import png
from metrebench.runs.run import Run
from metrebench.synthesis.degrade import DEGRADATIONS


def values(run: Run) -> dict[str, Any]:
    sections = {}
    for name, (title, steps) in _by_dataset(run).items():
        table = pd.concat(steps, axis=1).T.reset_index(names=["degradation", "amount"])
        table = pd.concat([table[:1].assign(degradation="none", amount=""), table[table.amount != "clean"]])
        shown = table.map(lambda value: value if isinstance(value, str) else f"{100 * value:.0f}")
        sections[name] = {"title": title, "table": number_formats.markdown_table(shown)}
    used = {about["conditions"]["degrade"] for about in run.meta["datasets"].values()}
    return {
        "sections": sections,
        "units": {kind: each.unit for kind, each in DEGRADATIONS.items() if kind in used},
    }


def figures(run: Run) -> dict[str, bytes]:
    return {f"{name}.png": _chart(*each) for name, each in _by_dataset(run).items()}


def _by_dataset(run: Run) -> dict[str, tuple[str, dict[str, pd.DataFrame]]]:
    """Each dataset's title and its `_steps`."""
    about = pd.DataFrame(
        {"dataset": label, "name": each["name"], **each["conditions"]}
        for label, each in run.meta["datasets"].items()
    )
    return {
        str(name): (f"{name}: {scores.n.max()} {scores.music.iloc[0]} tracks", _steps(scores))
        for name, scores in run.summary.merge(about).groupby("name", sort=False)
    }


def _steps(scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each degradation, accuracy by detector (rows) and by amount, from clean to severe (columns)."""
    scores = scores.assign(
        detector=[number_formats.marked(*each) for each in zip(scores.detector, scores.seen, strict=True)]
    )
    clean = scores[scores.degrade == "none"].set_index("detector").accuracy
    if clean.empty or len(clean) == len(scores):
        raise LookupError("both clean and degraded audio")
    steps = {}
    for kind, part in scores[scores.degrade != "none"].groupby("degrade", sort=False):
        mild, *_, severe = DEGRADATIONS[str(kind)].levels
        table = part.pivot(index="detector", columns="amount", values="accuracy")
        table = table.sort_index(axis=1, ascending=mild < severe).rename(columns="{:g}".format)
        steps[str(kind)] = pd.concat([clean.rename("clean"), table], axis=1)
    return steps


def _chart(title: str, steps: dict[str, pd.DataFrame]) -> bytes:
    rows = -(-len(steps) // 3)
    figure = Figure(figsize=(11, 0.9 + 2.9 * rows), layout="constrained")
    for i, (kind, table) in enumerate(steps.items()):
        axes = figure.add_subplot(rows, min(len(steps), 3), i + 1)
        for n, (detector, accuracy) in enumerate(table.iterrows()):
            colour = "grey" if detector == "majority" else colormaps["tab10"]((n - 1) % 10)
            style = ":" if detector == "majority" else "o-" if n <= 10 else "o--"
            axes.plot(
                table.columns,
                100 * accuracy,
                style,
                color=colour,
                markersize=3,
                label=None if i else detector,
            )
        axes.set(title=kind, xlabel=DEGRADATIONS[kind].unit, ylabel="Accuracy (%)", ylim=(-2, 102))
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(title)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return png(figure, dpi=80)
