"""Gainza's tables on the synthetic stand-ins for its three databases."""

import pandas as pd

from metrebench.report import number_formats
from metrebench.report.experiments import gainza_claims, passages
from metrebench.runs.run import Run

STAND_INS: dict[str, gainza_claims.StandIn] = {
    "Db1": ("`common`, synthetic", ("common",), pd.Series.notna),
    "Db2": ("`triple`, synthetic", ("triple",), pd.Series.notna),
    "Db3": ("`complex`, synthetic", ("complex",), pd.Series.notna),
}

Played = dict[str, dict[str, pd.DataFrame]]  # by timing, then by method


def write_up(run: Run) -> dict[str, str | bytes]:
    heading = passages.heading("gainza2009", "Gainza (2009) on synthetic music", gainza_claims.CORRECTION)
    both, cause, table = played(run), "", ""
    if all(len(rows) for own in both.values() for rows in own.values()):
        cause, table = _cause(both), _timing_table(both)
    *tables, tracker = gainza_claims.sections(run, STAND_INS, cause)
    return {"README.md": passages.page(heading, *tables, table, tracker)}


def played(run: Run) -> Played:
    """Each method's rows on `complex`, at a drifting tempo and then at a steady one."""
    return {
        timing: {d: passages.cell(run, "complex", d, "tracked", timing=timing) for d in gainza_claims.METHODS}
        for timing in ("natural", "steady")
    }


def _cause(both: Played) -> str:
    (drifting, _), (steady, p) = (gainza_claims.against_acf(own)["bsm_edm"] for own in both.values())
    share = "Most" if steady < drifting / 2 else "Less than half"
    return (
        f"{share} of this gap is tempo drift, which blurs an autocorrelation: with the same pieces played "
        f"steadily, `bsm_edm` gains {steady:+.1f} (p {number_formats.p_value(p)})."
    )


def _timing_table(both: Played) -> str:
    names = {"natural": "drifting, as above", "steady": "steady"}
    table = pd.DataFrame(
        {"tempo": names[timing], "n": len(own["acf"])}
        | {f"{method} %": passages.share(rows.correct) for method, rows in own.items()}
        for timing, own in both.items()
    )
    return f"## Db3, played steadily\n\n{number_formats.markdown_table(table)}"
