"""Gainza's tables on recordings and on rendered human-written scores."""

from metrebench.report.experiments import gainza_claims, passages
from metrebench.runs.run import Run

CORPORA = ("gtzan", "produced", "band", "symbtr")
COMMON = (2, 3, 4, 6, 8, 12)

STAND_INS: dict[str, gainza_claims.StandIn] = {
    "Db1": ("the duple and triple recordings of `gtzan`", ("gtzan",), lambda truth: truth.isin(COMMON)),
    "Db2": ("every triple track, recorded or rendered", CORPORA, lambda truth: truth.isin((3, 6, 12))),
    "Db3": ("every track in 5, 7, 9 or 11, nearly all rendered", CORPORA, lambda truth: ~truth.isin(COMMON)),
}


def write_up(run: Run) -> dict[str, str | bytes]:
    text = passages.page(
        passages.heading(
            "gainza2009_real", "Gainza (2009) on recordings and rendered scores", gainza_claims.CORRECTION
        ),
        passages.absent(run, *CORPORA),
        *gainza_claims.sections(run, STAND_INS),
        "## Corpus by corpus",
        passages.scores(run),
    )
    return {"README.md": text}
