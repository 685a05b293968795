"""The family alone, on the pooled tracks of four corpora."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.detection.outputs.plots import ACCENT, INK
from metrebench.report import number_formats
from metrebench.report.experiments.charts import png
from metrebench.runs.run import Run
from metrebench.scoring import pools, tables

POOLED = ("gtzan", "produced", "symbtr", "band")
METRES = (3, 4, 5, 7, 9)


def values(run: Run) -> dict[str, Any]:
    pool = _pool(run)
    summary, recall = _scores(pool)
    best = summary.detector.iloc[0]
    p = tables.planned(tables.significance(pool), best).set_index("first").p_holm
    table = pd.DataFrame(
        {
            "detector": number_formats.marked(row.detector, row.seen),
            "n": row.n,
            "accuracy %": number_formats.with_interval(row.accuracy, row.ci_low, row.ci_high),
            "balanced %": number_formats.with_interval(
                row.balanced_accuracy, row.balanced_ci_low, row.balanced_ci_high
            ),
        }
        for row in summary.itertuples()
    )
    for metre in recall:
        table[f"recall of {metre} %"] = recall[metre].map(number_formats.percent).to_numpy()
    table[f"p against {best}"] = [number_formats.p_value(p[d]) if d in p else "" for d in summary.detector]
    tracks = pool.drop_duplicates("id")
    return {
        "datasets": list(POOLED),
        "table": number_formats.markdown_table(table),
        "tracks": tracks.music.value_counts().sort_index().to_dict(),
        "odd_tracks": tracks.music[tracks.truth > 4].value_counts().to_dict(),
        "any_seen": summary.seen.any(),
    }


def figures(run: Run) -> dict[str, bytes]:
    return {"pooled.png": _chart(*_scores(_pool(run)))}


def _pool(run: Run) -> pd.DataFrame:
    rows = (run if run.scoring == "family" else run.rescored("family")).scored
    chosen = rows.dataset.isin(POOLED) & rows.truth.isin(METRES)
    if not chosen.any():
        raise LookupError(f"one of {', '.join(POOLED)}")
    return pools.pooled(rows, pd.Series("pooled", rows.index).where(chosen))


def _scores(pool: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary with the best detector first, and the recall of each family in the same order."""
    summary = tables.summary(pool).sort_values(["balanced_min10", "accuracy"], ascending=False, kind="stable")
    recall = tables.recall(pool).pivot(index="detector", columns="metre", values="recall")
    return summary, recall.loc[summary.detector]


def _chart(summary: pd.DataFrame, recall: pd.DataFrame) -> bytes:
    figure = Figure(figsize=(9, 1.3 + 0.27 * len(summary)), layout="constrained")
    bars, grid = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    value, low, high = (
        100 * summary[["balanced_min10", "balanced_min10_ci_low", "balanced_min10_ci_high"]].to_numpy().T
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
    return png(figure)
