"""Agosti and Orrù's method on exact drum grooves, which they claim, and on human drummers."""

from __future__ import annotations

from typing import Any

import pandas as pd

from metrebench.report.experiments import verdicts
from metrebench.report.experiments.charts import bar_chart
from metrebench.report.experiments.selection import (
    against_four,
    always_four,
    select,
    share,
    share_text,
    table,
)
from metrebench.runs.run import Run
from metrebench.scoring.measures import tempo_is_right
from metrebench.scoring.paper_measures import subdivision_is_right

EXACT = "quantised_grooves"
WORKS = 0.9  # the accuracy that we take the claim to mean
DATASETS = {
    EXACT: "synthetic drum loops, exactly on the grid",
    "grooves": "human drummers' MIDI, rendered",
    "drums": "recordings of human drummers",
}


def values(run: Run) -> dict[str, Any]:
    found, exact = _selections(run), None
    if (rows := found.get(EXACT)) is not None:
        kinds = rows.groupby(["reference", "subdivision_track"])
        exact = {
            "accuracy": share(rows),
            "verdict": verdicts.at_least(share(rows), WORKS),
            "with_subdivision": share(rows, rows.correct & subdivision_is_right(rows)),
            "table": table({"beats": n, "feel": feel, **_scores(part)} for (n, feel), part in kinds),
        }
    return {
        "datasets": list(DATASETS),
        "overview": table(
            {"dataset": name, "music": DATASETS[name], **_scores(found[name])} for name in found
        ),
        "against_four": {name: against_four(own) for name, own in found.items()},
        "exact": exact,
        "works": WORKS,
    }


def figures(run: Run) -> dict[str, bytes]:
    found = {f"{name}\n({rows.music.iloc[0]})": rows for name, rows in _selections(run).items()}
    series = {
        "beats per bar": {name: share(rows) for name, rows in found.items()},
        "always answering 4": {name: share(rows, always_four(rows)) for name, rows in found.items()},
        "tempo": {name: share(rows, _tempo(rows)) for name, rows in found.items() if len(_tempo(rows))},
    }
    return {"figure.png": bar_chart("groove, on quantised and on human drumming", series)}


def _selections(run: Run) -> dict[str, pd.DataFrame]:
    if found := {name: rows for name in DATASETS if len(rows := select(run, name, "groove"))}:
        return found
    raise LookupError("groove on quantised_grooves, grooves or drums")


def _tempo(rows: pd.DataFrame) -> pd.Series:
    return tempo_is_right(rows.tempo, rows.bpm, any_octave=True)[rows.bpm.notna()]


def _scores(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "tracks": len(rows),
        "beats per bar %": share_text(rows),
        "subdivision %": share_text(rows, subdivision_is_right(rows)),
        "tempo %": share_text(rows, _tempo(rows)),
    }
