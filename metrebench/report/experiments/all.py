"""The leaderboard: every detector on the pooled real music, and on each dataset."""

from __future__ import annotations

import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.answers.picture import ACCENT, INK
from metrebench.report import cells
from metrebench.report.experiments import passages
from metrebench.report.markdown import overview_table
from metrebench.runs.run import Run
from metrebench.scoring import statistics, tables

POOLED = ("gtzan", "produced", "symbtr", "band")
METRES = (3, 4, 5, 7, 9)


def write_up(run: Run) -> dict[str, str | bytes]:
    pool = run.scored[run.scored.dataset.isin(POOLED) & run.scored.truth.isin(METRES)]
    pool = pool.assign(id=pool.dataset + "/" + pool.id, dataset="pooled")
    files: dict[str, str | bytes] = {}
    blocks = [passages.heading("all", "Leaderboard").replace(", uncorrected", " with Holm's correction")]
    if len(pool):
        summary = tables.summary(pool).sort_values("balanced_accuracy", ascending=False, kind="stable")
        recall = (
            tables.recall(pool)
            .pivot(index="detector", columns="metre", values="recall")
            .loc[summary.detector]
        )
        files["pooled.png"] = _chart(summary, recall)
        blocks += ["## Real music, pooled", _about(run, pool), "![Balanced accuracy and recall](pooled.png)"]
        blocks.append(_pooled_table(pool, summary, recall))
    blocks += ["## Accuracy by dataset", overview_table(run, "accuracy")]
    blocks += ["## Balanced accuracy by dataset", overview_table(run, "balanced_accuracy")]
    notes = {
        name: " ".join(map(cells.markdown_text, cells.dataset_notes(run, name)))
        for name in run.meta["datasets"]
    }
    blocks += ["## Notes", "\n".join(f"- `{name}`: {note}" for name, note in notes.items() if note)]
    blocks.append(
        "[significance.csv](significance.csv) has the test of every pair of detectors on every dataset. "
        "`python -m metrebench report results/all` turns this run into a page with all of its tables."
    )
    return {**files, "README.md": passages.page(*blocks)}


def _about(run: Run, pool: pd.DataFrame) -> str:
    tracks = pool.drop_duplicates("id")
    kinds = " and ".join(f"{n} {kind}" for kind, n in tracks.music.value_counts().sort_index().items())
    odd = tracks[tracks.truth > 4]
    folded = [f"`{label}`" for label, about in run.meta["detectors"].items() if about.get("cross_validated")]
    return (
        f"The tracks in 3, 4, 5, 7 or 9 of {', '.join(f'`{name}`' for name in POOLED)}: {kinds}. "
        f"Only {(odd.music == 'recorded').sum()} of the {len(odd)} in 5, 7 or 9 are recordings. "
        + (
            f"Every answer of {', '.join(folded)} is from networks that never saw the track's group. "
            if folded
            else ""
        )
        + "Seconds are the median CPU time of a track. "
        + "The last column tests each detector against the first. "
        + passages.absent(run, *POOLED)
    ).strip()


def _pooled_table(pool: pd.DataFrame, summary: pd.DataFrame, recall: pd.DataFrame) -> str:
    table = cells.score_table(summary).drop(columns=["majority %", "abstained", "errors"])
    for metre in recall:
        table[f"recall {metre}"] = recall[metre].map(cells.percent).to_numpy()
    table["seconds"] = summary.seconds.map("{:.2f}".format).to_numpy()
    right = pool.pivot(index="id", columns="detector", values="correct").astype(float)
    gains = [right[summary.detector.iloc[0]] - right[other] for other in summary.detector[1:]]
    p = statistics.holm(np.array([statistics.mcnemar(int((g > 0).sum()), int((g < 0).sum())) for g in gains]))
    table["p"] = ["", *map(cells.p_value, p)]
    return cells.markdown_table(table) + (f"\n\n{cells.SEEN_NOTE}" if summary.seen.any() else "")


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
    bars.set_yticks(rows, [cells.marked(*each) for each in zip(summary.detector, summary.seen, strict=True)])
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
