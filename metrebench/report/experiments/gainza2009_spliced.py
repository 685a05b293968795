"""Gainza's (2009) three tables on recordings of bands, spliced into the metres of his databases."""

from __future__ import annotations

from typing import Any

from metrebench.report.experiments import gainza_claims
from metrebench.report.experiments.gainza_claims import METHODS, StandIn
from metrebench.report.experiments.selection import share_text, table
from metrebench.runs.run import Run

# Every recording is in every metre, so Db1 is the control alone and not a mixture that is half triple.
STAND_INS = [
    StandIn("Db1", ("spliced",), counts=(4,)),
    StandIn("Db2", ("spliced",)),
    StandIn("Db3", ("spliced",)),
]


def values(run: Run) -> dict[str, Any]:
    if not (spliced := gainza_claims.claims(run, STAND_INS)):
        raise LookupError("every method on spliced music in 4/4, 3/4 and an odd metre")
    odd = {method: STAND_INS[-1].rows(run, method) for method in METHODS}
    return {
        "spliced": spliced,
        "metre_table": table(
            {"metre": metre} | {f"{name} %": share_text(own[own.metre == metre]) for name, own in odd.items()}
            for metre in odd["acf"].metre.unique()
        ),
        "tracker_table": gainza_claims.tracker_table(run),
    }
