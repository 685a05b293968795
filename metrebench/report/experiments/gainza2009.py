"""Gainza's (2009) three tables, on the synthetic stand-ins for his databases."""

from __future__ import annotations

from typing import Any

from metrebench.report.experiments import gainza_claims
from metrebench.report.experiments.gainza_claims import METHODS, PUBLISHED, StandIn
from metrebench.report.experiments.selection import share_text, table
from metrebench.runs.run import Run

DATABASES = {"common": "Db1", "triple": "Db2", "complex": "Db3"}
SYNTHETIC = [StandIn(database, (name,)) for name, database in DATABASES.items()]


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


def paper_note(run: Run) -> list[str]:
    """Lines for the end of a job, which relate its synthetic datasets to the paper's tables."""
    used = {about["name"] for about in run.meta["detectors"].values() if not about.get("external")}
    lines = []
    for name in dict.fromkeys(about["name"] for about in run.meta["datasets"].values()):
        if database := DATABASES.get(name):
            figures = [
                f"{each:.1f}% for {method}" for method, each in PUBLISHED[database].items() if method in used
            ]
            reported = f", where the paper reports {', '.join(figures)}" if figures else ""
            lines.append(f"{name} is synthetic, and stands in for {database} of Gainza (2009){reported}.")
    experiments = (
        "For all three tables, run experiment=gainza2009, or gainza2009_spliced for spliced recordings."
    )
    return [*lines, experiments] if lines else []
