"""Figures for a paper: the comparison, a sweep's curves, confusion matrices and a reliability plot."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from metrebench.detection.outputs.plots import INK, MUTED
from metrebench.report import number_formats
from metrebench.scoring import tables
from metrebench.scoring.measures import MEASURES

WIDTH = 7.0  # inches, the text width of a paper in two columns
_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # labels are users' text
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3 fonts
    "svg.hashsalt": "metrebench",
}
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # so that equal results give equal files
_LONGEST_LABEL = 36
_MOST_PANELS_ACROSS = 5
_MOST_TICKS = 6
_NARROWEST_PANEL, _ROW, _ABOVE, _BELOW = 1.2, 0.15, 0.25, 0.42  # inches, in the comparison
_CELL = 0.2  # inches, in a confusion matrix
_LETTER = 0.32  # cells


@contextmanager
def _drawing(
    width: float,
    height: float,
    file: io.BytesIO,
    file_format: str,
    layout: Literal["constrained"] | None = "constrained",
) -> Iterator[Figure]:
    """A figure of this size in inches, which is saved to ``file`` on leaving."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width, height), layout=layout)
        yield figure
        figure.savefig(file, format=file_format, dpi=150, metadata=_NO_DATE.get(file_format))


def _short(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def comparison(
    parts: Mapping[str, pd.DataFrame], names: Sequence[str], file_format: str = "pdf", is_narrow: bool = False
) -> bytes:
    """Each detector's scores with 95% intervals: a row of panels for each part, a column for each measure.

    Args:
        parts: by title, the rows of `Run.measures` of one dataset or pool, with the detectors in order.
        names: the measures to draw.
        file_format: any that Matplotlib writes.
        is_narrow: whether to put the panels one below another, for a phone.
    """
    across = 1 if is_narrow else _MOST_PANELS_ACROSS
    chunks = [names[start : start + across] for start in range(0, len(names), across)]
    lines = [
        (title, own, chunk)
        for title, own in parts.items()
        for chunk in chunks
        if own.measure.isin(chunk).any()
    ]
    # The panels are placed by hand, in inches, since Matplotlib's layout takes longer than the drawing.
    left = 0.15 + max(_inches(_short(label)) for own in parts.values() for label in own.detector.unique())
    step = max(_NARROWEST_PANEL, (min(WIDTH, 1.2 + 1.8 * len(chunks[0])) - left) / len(chunks[0]))
    heights = [_ROW * (own.detector.nunique() + 0.2) for _, own, _ in lines]
    width, top = left + step * len(chunks[0]), sum(heights) + (_ABOVE + _BELOW) * len(lines)
    with _drawing(width, top, file := io.BytesIO(), file_format, layout=None) as figure:
        size = np.tile(figure.get_size_inches(), 2)
        for (title, own, chunk), height in zip(lines, heights, strict=True):
            detectors, top = list(own.detector.unique()), top - _ABOVE - height - _BELOW
            figure.text(
                0.05 / width, (top + _BELOW + height + 0.08) / size[1], _short(title), fontweight="bold"
            )
            for i, name in enumerate(chunk):
                if i and name not in own.measure.to_numpy():
                    continue
                axes = figure.add_axes(tuple((left + i * step, top + _BELOW, step - 0.28, height) / size))
                _draw_scores(axes, own[own.measure == name], detectors, name)
                axes.set_yticks(range(len(detectors) * (not i)), map(_short, detectors * (not i)))
    return file.getvalue()


def _inches(label: str) -> float:
    with warnings.catch_warnings(action="ignore"):  # the font may lack a letter
        font = FontProperties(size=_STYLE["font.size"])
        return text_to_path.get_text_width_height_descent(label, font, ismath=False)[0] / 72


def _draw_scores(axes: Axes, scores: pd.DataFrame, detectors: Sequence[str], name: str) -> None:
    scale, scores = 100 if MEASURES[name].is_share else 1, scores[scores.answered > 0]
    y = scores.detector.map(detectors.index).to_numpy(float)
    axes.hlines(y, scale * scores.ci_low, scale * scores.ci_high, color=INK, linewidth=1, clip_on=False)
    faces = np.where(scores.seen > 0, "white", INK)
    axes.scatter(scale * scores.value, y, 13, faces, edgecolors=INK, linewidths=0.9, zorder=3, clip_on=False)
    axes.set(xlim=(0, scale), xticks=np.linspace(0, scale, 3), ylim=(len(detectors) - 0.4, -0.6))
    axes.set_xlabel(number_formats.measure_heading(name))
    axes.hlines(range(len(detectors)), 0, scale, color="0.9", linewidth=0.5, zorder=0)
    axes.vlines(np.linspace(0, scale, 5), -0.6, len(detectors) - 0.4, color="0.9", linewidth=0.5, zorder=0)
    axes.tick_params(axis="y", length=0)


def curves(
    points: pd.DataFrame,
    names: Sequence[str],
    axis: str,
    file_format: str = "pdf",
    is_narrow: bool = False,
    *,
    with_best: bool,
) -> bytes:
    """A panel for each measure in ``names``, with its scores against a swept value.

    ``points`` are `Sweep.points`, and ``axis`` says what was swept. The rest is as for `comparison`.
    """
    across, file = 1 if is_narrow else min(len(names), 3), io.BytesIO()
    down, colours = math.ceil(len(names) / across), _colours(points.line)
    swept = points.x.dropna().unique()
    is_numeric = not isinstance(swept[0], str)
    with _drawing(
        max(2.3 * across, 3), 1.8 * down + 0.2 * math.ceil(len(colours) / across), file, file_format
    ) as figure:
        for i, name in enumerate(names, 1):
            axes, scale = figure.add_subplot(down, across, i), 100 if MEASURES[name].is_share else 1
            for line, own in points[points.measure == name].groupby("line", sort=False):
                for clean in own.value[own.x.isna()]:
                    axes.axhline(scale * clean, color=colours[line], linestyle="--", linewidth=0.8)
                own = own[own.x.notna()]
                x, y = np.array(own.x.tolist()), scale * own.value.to_numpy()
                style: dict[str, Any] = {"color": colours[line], "clip_on": False, "in_layout": False}
                axes.vlines(x, scale * own.ci_low, scale * own.ci_high, linewidth=0.8, alpha=0.5, **style)
                axes.plot(x, y, "o-" if is_numeric else "o", markersize=3, linewidth=1, **style)
                if with_best and len(y) and np.ptp(y):
                    best = np.isclose(y, y.min() if MEASURES[name].lower_is_better else y.max())
                    axes.plot(x[best], y[best], "o", markersize=8, fillstyle="none", **style)
            if is_numeric and 0 < 100 * min(swept) <= max(swept):
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter("{x:g}")
            elif is_numeric and len(swept) <= _MOST_TICKS:
                axes.set_xticks(list(swept), [f"{each:.4g}".replace("-", "−") for each in swept])
            axes.set(ylim=(0, scale), xlabel=axis, ylabel=number_formats.measure_heading(name))
            axes.margins(x=0.08)
            axes.grid(axis="y", color="0.9", linewidth=0.5)
        _legend(figure, colours, across)
    return file.getvalue()


def _colours(names: pd.Series) -> dict[Any, Any]:
    distinct = names.unique()
    palette = matplotlib.colormaps["tab10" if len(distinct) <= 10 else "tab20"]
    return {name: palette(i % palette.N) for i, name in enumerate(distinct)}


def _legend(figure: Figure, colours: Mapping[str, Any], across: int) -> None:
    keys = [Line2D([], [], marker="o", markersize=4, linestyle="", color=each) for each in colours.values()]
    figure.legend(keys, list(map(_short, colours)), loc="outside lower center", ncols=across, frameon=False)


def confusion(matrices: Mapping[str, pd.DataFrame], title: str, file_format: str = "pdf") -> bytes:
    """Confusion matrices of one shape, by detector. Each cell is shaded by its share of its row."""
    first = next(iter(matrices.values()))
    # One pair of axes holds every matrix, in units of cells. Separate axes would take ten times as long.
    left, below = (0.9 + _LETTER * max(map(len, names)) for names in (first.index, first.columns))
    width = left + max(first.shape[1], _LETTER * max(len(_short(name)) for name in matrices)) + 0.6
    height = 1.4 + len(first) + below
    across = max(1, min(len(matrices), int(WIDTH / _CELL / width)))
    size = max(across * width, _LETTER * 1.2 * len(title)), 1.2 + math.ceil(len(matrices) / across) * height
    with _drawing(size[0] * _CELL, size[1] * _CELL, file := io.BytesIO(), file_format, layout=None) as figure:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(size[1], 0))
        axes.set_axis_off()
        axes.text(size[0] / 2, 0.6, title, fontweight="bold", ha="center", va="center")
        for i, (detector, counts) in enumerate(matrices.items()):
            x, y = (size[0] - across * width) / 2 + i % across * width, 1.2 + i // across * height
            _draw_matrix(axes, counts, x + left, y + 1.2)
            axes.text(x + left, y + 0.7, _short(detector), va="center")
            label: dict[str, Any] = {"color": "0.4", "ha": "center", "va": "center", "fontsize": "small"}
            axes.text(x + 0.45, y + 1.2 + len(first) / 2, "true", rotation=90, **label)
            axes.text(x + left + first.shape[1] / 2, y + height - 0.55, "answer", **label)
    return file.getvalue()


def _draw_matrix(axes: Axes, counts: pd.DataFrame, left: float, top: float) -> None:
    shares = counts.div(counts.sum(axis=1), axis=0).to_numpy()
    x, y = [left + i for i in range(counts.shape[1] + 1)], [top + i for i in range(len(counts) + 1)]
    axes.pcolormesh(x, y, shares, cmap="Blues", vmin=0, vmax=1, edgecolors="0.88", linewidth=0.3)
    for (row, column), n in np.ndenumerate(counts.to_numpy()):
        if n:
            colour = "white" if shares[row, column] > 0.55 else "black"
            axes.text(
                x[column] + 0.5, y[row] + 0.55, str(n), color=colour, ha="center", va="center", fontsize=6.5
            )
    for name, edge in zip(counts.index, y, strict=False):
        axes.text(left - 0.15, edge + 0.55, name, ha="right", va="center")
    for name, edge in zip(counts.columns, x, strict=False):
        axes.text(edge + 0.5, y[-1] + 0.15, name, ha="center", va="top", rotation=90 * (len(name) > 2))


def reliability(marks: pd.DataFrame, file_format: str = "png", is_narrow: bool = False) -> bytes:
    """How often the signature class is right against the detector's confidence, for each dataset or pool.

    A well calibrated detector lies on the diagonal. Each point is a tenth of the range of confidence, with
    its 95% interval, and its area grows with its number of tracks. At least one mark must have a confidence.

        >>> Path("reliability.png").write_bytes(reliability(run.pooled_marks))
    """
    parts = dict(iter(tables.reliability(marks).groupby("dataset", sort=False)))
    colours = _colours(pd.concat(parts).detector)
    across, file = 1 if is_narrow else min(len(parts), 3), io.BytesIO()
    height = 2.4 * math.ceil(len(parts) / across) + 0.2 * math.ceil(len(colours) / across)
    with _drawing(max(2.3 * across, 2.8), height, file, file_format) as figure:
        for i, (dataset, points) in enumerate(parts.items(), 1):
            axes = figure.add_subplot(math.ceil(len(parts) / across), across, i)
            axes.plot([0, 1], [0, 1], color=MUTED, linestyle="--", linewidth=0.8)
            for detector, own in points.groupby("detector", sort=False):
                style: dict[str, Any] = {"color": colours[detector], "clip_on": False, "in_layout": False}
                axes.vlines(own.confidence, own.ci_low, own.ci_high, linewidth=0.7, alpha=0.6, **style)
                axes.scatter(own.confidence, own.accuracy, 6 + 90 * own.n / own.n.sum(), zorder=3, **style)
            axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="confidence in the signature", ylabel="share right")
            n = points.groupby("detector").n.sum().max()
            axes.set_title(f"{_short(dataset)}\nn = {n}", fontweight="bold", pad=8)
        _legend(figure, colours, across)
    return file.getvalue()
