"""Jansson's (2011) test of binary against ternary metre, on the Essen folk tunes."""

from __future__ import annotations

from typing import Any

import pandas as pd

from metrebench.report.experiments.charts import bar_chart
from metrebench.report.experiments.selection import against_four, select, share, share_text, table
from metrebench.runs.run import Run
from metrebench.scoring.paper_measures import bar_length_is_right
from metrebench.scoring.statistics import wilson

PUBLISHED_RIGHT, PUBLISHED_N = 4148, 5120
SHOWN_SIGNATURES = 10


def values(run: Run) -> dict[str, Any]:
    rows = _rows(run)
    return {
        "published": {
            "n": PUBLISHED_N,
            "right": PUBLISHED_RIGHT,
            "share": wilson(PUBLISHED_RIGHT, PUBLISHED_N),
        },
        "ours": {"n": len(rows), "right": rows.correct.sum(), "share": share(rows)},
        "against_four": against_four(rows),
        "bar_length": share(rows, bar_length_is_right(rows)),
        "by_signature": table(
            {
                "signature": metre,
                "tunes": len(part),
                "binary or ternary %": share_text(part),
                "bar length %": share_text(part, bar_length_is_right(part)),
                "commonest answer": part.signature.mode().iloc[0],
            }
            for metre, part in _by_signature(rows).items()
        ),
    }


def figures(run: Run) -> dict[str, bytes]:
    parts = _by_signature(_rows(run))
    series = {
        "binary or ternary": {metre: share(part) for metre, part in parts.items()},
        "bar length": {metre: share(part, bar_length_is_right(part)) for metre, part in parts.items()},
    }
    return {"figure.png": bar_chart("ioi on the Essen folk tunes", series, PUBLISHED_RIGHT / PUBLISHED_N)}


def _rows(run: Run) -> pd.DataFrame:
    rows = select(run if run.scoring == "duple_triple" else run.rescored("duple_triple"), "essen", "ioi")
    if rows.empty:
        raise LookupError("ioi on essen")
    return rows


def _by_signature(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {metre: rows[rows.metre == metre] for metre in rows.metre.value_counts().index[:SHOWN_SIGNATURES]}
