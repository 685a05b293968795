"""Gainza's (2009) three tables on recordings, which is what he used, and on rendered scores."""

from __future__ import annotations

from typing import Any

from metrebench.report.experiments import gainza_claims
from metrebench.report.experiments.gainza_claims import StandIn
from metrebench.runs.run import Run

RECORDINGS, SCORES = ("gtzan", "produced", "acoustic"), ("band", "symbtr")
RECORDED = [StandIn("Db1", ("gtzan",)), StandIn("Db2", RECORDINGS), StandIn("Db3", RECORDINGS)]
RENDERED = [StandIn(each.database, SCORES) for each in RECORDED]


def values(run: Run) -> dict[str, Any]:
    recorded, rendered = (gainza_claims.claims(run, each) for each in (RECORDED, RENDERED))
    if not (recorded or rendered):
        raise LookupError("every method on duple, triple and odd metres, either recorded or rendered")
    return {
        "datasets": [*RECORDINGS, *SCORES],
        "recorded": recorded,
        "rendered": rendered,
        "tracker_table": gainza_claims.tracker_table(run),
    }
