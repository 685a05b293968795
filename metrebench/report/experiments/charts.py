"""The drawing that several results pages share."""

from __future__ import annotations

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from metrebench.detection.outputs.plots import ACCENT, INK, MUTED
from metrebench.scoring.statistics import Proportion


def png(figure: Figure, dpi: int = 90) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()


def bar_chart(
    title: str, series: Mapping[str, Mapping[str, Proportion]], published: float | None = None
) -> bytes:
    """A PNG of shares with their intervals: each series has a colour, and each of its keys a bar."""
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
    axes.set(title=title, ylabel="Right answers (%), with 95% intervals", ylim=(0, 102))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(series) + 1, frameon=False, fontsize="small")
    return png(figure)
