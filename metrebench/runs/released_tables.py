"""The tables as earlier releases saved them, for auditing their runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from metrebench.runs.columns import to_csv
from metrebench.runs.folder import breakdown_file
from metrebench.runs.run import BREAKDOWN_INTERVALS, SUMMARY_MEASURES, Run
from metrebench.scoring import tables
from metrebench.scoring.measures import MEASURES

_MEASURES = (
    *("family", "family_balanced", "signature", "signature_balanced", "grouping"),
    *("beat_f", "downbeat_f", "tempo_accuracy", "tempo_any_octave"),
)
_MEASURES_2 = list(MEASURES)[: list(MEASURES).index("tempo_acc2") + 1]  # in tables_version 2
_ROUNDING = 1e-5


def files(run: Run, folder: Path, saved: Mapping[str, Any], by: Sequence[str]) -> dict[str, str]:
    """The CSV text due in ``folder``, whose ``run.json`` holds ``saved``, with breakdowns by ``by``."""
    added = [f"{name}_{end}" for name, end in BREAKDOWN_INTERVALS]
    breakdowns = {breakdown_file(name): run.breakdown(name).drop(columns=added) for name in by}
    if "tables_version" in saved:
        fewer = {f"{name}.csv": getattr(run, name) for name in ("measures", "comparisons")}
        fewer = {name: rows[rows.measure.isin(_MEASURES_2)] for name, rows in fewer.items()}
        return run.table_files() | {name: to_csv(table) for name, table in (fewer | breakdowns).items()}
    format_version = saved["format_version"]
    later = [*tables.MIN10_COLUMNS, *(SUMMARY_MEASURES if format_version == 1 else ())]
    summaries = {"summary.csv": run.summary, **breakdowns}
    frames = {}
    for name, summary in summaries.items():
        as_plain = (summary.balanced_ci_low == summary.ci_low) & (summary.balanced_ci_high == summary.ci_high)
        frames[name] = _as_saved(summary.drop(columns=later), folder / name, as_plain, "balanced_")
    frames |= {f"{name}.csv": getattr(run, name) for name in ("recall", "confusion", "tracker")}
    if format_version == 1:  # its paired tests ignored groups
        frames["significance.csv"] = replace(run, tracks=run.tracks.assign(group=run.tracks.id)).significance
    else:
        measures = tables.measures(run.marks, names=_MEASURES)
        interval = measures[["ci_low", "ci_high"]]
        as_plain = measures.measure.isin(["family_balanced", "signature_balanced"]) & (
            interval == interval.shift()
        ).all(axis=1)
        frames["significance.csv"] = run.significance
        frames["measures.csv"] = _as_saved(measures, folder / "measures.csv", as_plain, "")
        frames["comparisons.csv"] = tables.comparisons(run.marks, _MEASURES)
    return {name: to_csv(frame) for name, frame in frames.items()}


def _as_saved(table: pd.DataFrame, saved: Path, rows: pd.Series, prefix: str) -> pd.DataFrame:
    """``table`` with the saved file's interval in those ``rows`` where it is narrower than today's.

    Balanced accuracy over a single class is plain accuracy, and now has the same interval. Releases gave it
    the bootstrap's alone, without widening it to Wilson's.
    """
    low, high = ends = [f"{prefix}ci_low", f"{prefix}ci_high"]
    try:
        found = pd.read_csv(saved, usecols=ends, dtype=float).reindex(table.index)
    except (OSError, ValueError):  # the audit reports a missing or damaged file
        return table
    value = table["balanced_accuracy" if prefix else "value"]
    rows = rows & found[low].between(table[low] - _ROUNDING, value + _ROUNDING)
    rows &= found[high].between(value - _ROUNDING, table[high] + _ROUNDING)
    return table.assign(**{end: table[end].mask(rows, found[end]) for end in ends})
