"""Gainza's tables on the synthetic stand-ins for its three databases."""

import pandas as pd

from metrebench.report.experiments import gainza_claims, passages
from metrebench.runs.run import Run

STAND_INS: dict[str, gainza_claims.StandIn] = {
    "Db1": ("`common`, synthetic", ("common",), pd.Series.notna),
    "Db2": ("`triple`, synthetic", ("triple",), pd.Series.notna),
    "Db3": ("`complex`, synthetic", ("complex",), pd.Series.notna),
}


def write_up(run: Run) -> dict[str, str | bytes]:
    heading = passages.heading("gainza2009", "Gainza (2009) on synthetic music")
    return {"README.md": passages.page(heading, *gainza_claims.sections(run, STAND_INS))}
