"""Gainza's (2009) three tables, on the synthetic stand-ins for his databases."""

from __future__ import annotations

from typing import Any

from metrebench.report.experiments import gainza_claims
from metrebench.report.experiments.gainza_claims import METHODS, StandIn
from metrebench.report.experiments.selection import share_text, table
from metrebench.runs.run import Run

SYNTHETIC = {"Db1": ("common",), "Db2": ("triple",), "Db3": ("complex",)}


def values(run: Run) -> dict[str, Any]:
    if not (synthetic := gainza_claims.claims(run, SYNTHETIC)):
        raise LookupError("every method on common, triple and complex")
    timings = {
        "drifting, as above": StandIn("Db3", ("complex",)),
        "steady": StandIn("Db3", ("complex",), "steady"),
    }
    return {
        "synthetic": synthetic,
        "steady": gainza_claims.result(run, timings["steady"]),
        "timing_table": table(
            {"tempo": tempo} | {f"{method} %": share_text(stand_in.rows(run, method)) for method in METHODS}
            for tempo, stand_in in timings.items()
        ),
        "tracker_table": gainza_claims.tracker_table(run),
    }
