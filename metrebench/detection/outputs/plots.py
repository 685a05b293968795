"""The picture of ``detect --plot``: a detector's evidence, above the file's timeline."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metrebench.detection.formatting import is_doubtful, tempo_phrase
from metrebench.detection.timeline import Segment
from metrebench.metre import Array, Panel

INK, ACCENT, MUTED = "#27496d", "#d1495b", "#a9b8c6"
_MOST_TICKS = 14
_ROOM_FOR_METRE, _ROOM_FOR_TEMPO = 0.012, 0.08  # shares of the timeline's width


def draw(title: str, panels: Sequence[Panel], sections: Sequence[Segment] = ()) -> bytes:
    """A PNG of the panels, three to a row, above a strip of the sections if there are any."""
    columns = 2 if len(panels) == 4 else min(max(len(panels), 1), 3)
    heights = [3.6] * -(-len(panels) // columns) + [1.3] * bool(sections)
    figure = Figure(figsize=(max(4.3 * columns, 8), sum(heights) + 0.4), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for i, panel in enumerate(panels):
        _panel(figure.add_subplot(grid[divmod(i, columns)]), panel)
    if sections:
        _timeline(figure.add_subplot(grid[-1, :]), sections)
    figure.suptitle(title.encode("utf-8", "replace").decode().replace("$", r"\$"), wrap=True)
    picture = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # a file name may use a script that the font lacks
        figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()


def _are_counts(positions: Array) -> bool:
    return len(positions) <= _MOST_TICKS and bool(np.all(positions == np.round(positions)))


def _panel(axes: Axes, panel: Panel) -> None:
    x = np.asarray(panel.x)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    if _are_counts(x):
        axes.set_xticks(x)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 4, 5, 10], integer=bool(np.ptp(x) > 4)))
    if panel.kind == "bars":
        colours = [ACCENT if position in panel.marks else MUTED for position in x]
        axes.bar(x, panel.values, 0.8 * np.diff(np.sort(x)).min(initial=1), color=colours)
    elif panel.kind == "curve":
        lines = np.atleast_2d(panel.values)
        if len(lines) > 1:
            axes.set_prop_cycle(color=colormaps["viridis"](np.linspace(0, 0.95, len(lines))))
        axes.plot(x, lines.T, linewidth=1.1, **({"color": INK} if len(lines) == 1 else {}))  # type: ignore[arg-type]
        axes.margins(x=0)
    else:
        _image(axes, panel)
    if panel.kind != "bars":
        for mark in panel.marks:
            axes.axvline(mark, color=ACCENT, linewidth=0.9, alpha=0.7, linestyle=":")
    axes.tick_params(labelsize=8.5)
    axes.spines[["top", "right"]].set_visible(False)


def _cells(axis: Axis, positions: Array) -> Array:
    """Where to draw an image's rows or columns. Uneven ones, such as octave bands, get equal room."""
    if len(positions) > 2 and not np.allclose(np.diff(positions), positions[1] - positions[0], rtol=0.01):
        labels = [f"{value:.0f}" if value >= 10 else f"{value:.2g}" for value in positions]
        step = -(-len(positions) // 12)
        axis.set_ticks(np.arange(len(positions))[::step], labels[::step])
        return np.arange(len(positions))
    return positions


def _image(axes: Axes, panel: Panel) -> None:
    y = np.arange(len(panel.values)) if panel.y is None else np.asarray(panel.y)
    columns, rows = _cells(axes.xaxis, np.asarray(panel.x)), _cells(axes.yaxis, y)
    low, high = np.nanpercentile(panel.values, [1, 99.5])
    mesh = axes.pcolormesh(
        columns, rows, panel.values, shading="nearest", vmin=low, vmax=high, cmap="viridis"
    )
    axes.figure.colorbar(mesh, ax=axes, label=panel.value_label)


def _timeline(axes: Axes, sections: Sequence[Segment]) -> None:
    for i, segment in enumerate(sections):
        start, end, estimate = segment[:3]
        axes.axvspan(start, end, color=(INK, ACCENT)[i % 2] if estimate else MUTED, alpha=0.25, linewidth=0)
        label = estimate.signature or f"in {estimate.beats_per_bar}" if estimate else "?"
        label += " ?" * bool(estimate and is_doubtful(estimate))
        share = (end - start) / sections[-1].end
        if estimate and estimate.tempo and share > _ROOM_FOR_TEMPO:
            label += f"\n{tempo_phrase(segment, brief=True)}"
        if share > _ROOM_FOR_METRE:
            turn = 0 if share > _ROOM_FOR_TEMPO else 90
            axes.text(
                (start + end) / 2, 0.5, label, ha="center", va="center", rotation=turn, parse_math=False
            )
    axes.set(title="Timeline", xlabel="Time (s)", yticks=[], xlim=(0, sections[-1].end))
