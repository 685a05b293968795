"""The family question alone, on the pooled tracks of four corpora."""

from __future__ import annotations

import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.detection.plots import ACCENT, INK
from metrebench.report import number_formats
from metrebench.report.experiments import passages
from metrebench.runs.run import Run
from metrebench.scoring import statistics, tables

POOLED = ("gtzan", "produced", "symbtr", "band")
METRES = (3, 4, 5, 7, 9)


def pooled(run: Run) -> pd.DataFrame:
    """The scored rows of the pool, under ``family``, as one dataset."""
    rows = run.rescored("family").scored
    rows = rows[rows.dataset.isin(POOLED) & rows.truth.isin(METRES)]
    return rows.assign(
        **{name: rows.dataset + "/" + rows[name] for name in ("id", "group")}, dataset="pooled"
    )


def write_up(run: Run) -> dict[str, str | bytes]:
    if (pool := pooled(run)).empty:
        raise LookupError(f"one of {', '.join(POOLED)}")
    summary = tables.summary(pool).sort_values("balanced_accuracy", ascending=False, kind="stable")
    recall = (
        tables.recall(pool).pivot(index="detector", columns="metre", values="recall").loc[summary.detector]
    )
    text = passages.page(
        passages.heading("families", "The family, on four corpora", "with Holm's correction"),
        _about(run, pool),
        "![Balanced accuracy and recall](pooled.png)",
        _pooled_table(pool, summary, recall),
        "## By dataset",
        passages.scores(run),
    )
    return {"README.md": text, "pooled.png": _chart(summary, recall)}


def _about(run: Run, pool: pd.DataFrame) -> str:
    tracks = pool.drop_duplicates("id")
    kinds = " and ".join(f"{n} {kind}" for kind, n in tracks.music.value_counts().sort_index().items())
    odd = tracks[tracks.truth > 4]
    return (
        f"The tracks in 3, 4, 5, 7 or 9 of {', '.join(f'`{name}`' for name in POOLED)}: {kinds}. "
        f"Only {(odd.music == 'recorded').sum()} of the {len(odd)} in 5, 7 or 9 are recordings. `produced` "
        "cannot be fetched, so this is no part of [the leaderboard](../all/README.md). The last column tests "
        f"each detector's accuracy against the first. {passages.absent(run, *POOLED)}"
    ).strip()


def _pooled_table(pool: pd.DataFrame, summary: pd.DataFrame, recall: pd.DataFrame) -> str:
    table = number_formats.score_table(summary).drop(columns=["majority %", "abstained", "errors"])
    for metre in recall:
        table[f"recall {metre}"] = recall[metre].map(number_formats.percent).to_numpy()
    tests = tables.significance(pool)
    raw = {frozenset((row.first, row.second)): row.p for row in tests.itertuples()}
    first, *others = summary.detector
    p = statistics.holm(np.array([raw[frozenset((first, other))] for other in others]))
    table["p"] = ["", *map(number_formats.p_value, p)]
    return number_formats.markdown_table(table) + (
        f"\n\n{number_formats.SEEN_NOTE}" if summary.seen.any() else ""
    )


def _chart(summary: pd.DataFrame, recall: pd.DataFrame) -> bytes:
    figure = Figure(figsize=(9, 1.3 + 0.27 * len(summary)), layout="constrained")
    bars, grid = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    value, low, high = (
        100 * summary[["balanced_accuracy", "balanced_ci_low", "balanced_ci_high"]].to_numpy().T
    )
    rows, colours = np.arange(len(summary)), [ACCENT] + [INK] * (len(summary) - 1)
    bars.barh(
        rows, value, 0.7, xerr=np.maximum([value - low, high - value], 0), color=colours, error_kw={"lw": 0.8}
    )
    bars.set_yticks(
        rows, [number_formats.marked(*each) for each in zip(summary.detector, summary.seen, strict=True)]
    )
    bars.set(xlabel="Balanced accuracy (%), with 95% intervals", xlim=(0, 100))
    bars.spines[["top", "right"]].set_visible(False)
    grid.imshow(recall, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(recall.to_numpy()):
        grid.text(
            column,
            row,
            f"{100 * share:.0f}",
            ha="center",
            va="center",
            color="white" if share > 0.6 else "black",
        )
    grid.set_xticks(range(recall.shape[1]), map(str, recall.columns))
    grid.set(xlabel="Recall (%) by beats per bar")
    figure.suptitle(
        f"{summary.n.max()} recordings and rendered scores; the odd metres are nearly all rendered"
    )
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()
