"""The pages that draw on several stored runs: parts of the project's README, and ``results/README.md``.

Their prose is in ``experiments/templates``. ``scripts/update_readme.py`` writes them.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from metrebench.report.experiments import gainza2009, gainza2009_real, gainza2009_spliced, leaderboard
from metrebench.report.experiments.gainza_claims import PUBLISHED
from metrebench.report.experiments.templating import RenderedPage, render
from metrebench.report.measure_tables import columns
from metrebench.runs.run import Run
from metrebench.scoring import tables
from metrebench.scoring.measures import HEADLINE, with_class_scores

RUNS = (
    "all",
    "gainza2009",
    "gainza2009_real",
    "gainza2009_spliced",
)  # the folders under results/ that the pages need
DETECTORS = ("fusion", leaderboard.AS_IN_DETECT, "madmom", "beatnet", "band_dft", "bsm_edm", "majority")
PEER = "madmom"
_BLOCK = re.compile(r"(<!-- (\w+) -->)(.*?)(<!-- /\2 -->)", re.DOTALL)


def refreshed(text: str, runs: Mapping[str, Run], *, job: str, detect: str) -> RenderedPage:
    """The README's ``text``, with each block between markers such as ``<!-- findings -->`` written again.

    ``runs`` are the stored runs that `RUNS` names. ``job`` is what the main job prints, and ``detect`` a
    session at the console.
    """
    run = runs["all"]
    pools = {kind: leaderboard.pool(run, kind, DETECTORS) for kind in leaderboard.kinds_in(run)}
    shown = pools["recorded"]["detectors"]
    others = [
        column._replace(detail=kind)
        for kind, pool in pools.items()
        for column in columns(
            pool["measures"], leaderboard.TIMING if kind == "recorded" else HEADLINE[:1], brief=True
        )
    ]
    page = render(
        "readme",
        run=run,
        job=job,
        detect=detect,
        pools=pools,
        class_table=leaderboard.text(
            columns(pools["recorded"]["measures"], with_class_scores(leaderboard.METRE), brief=True), shown
        ),
        other_table=leaderboard.text(others, shown),
        gtzan=leaderboard.by_genre(run),
        limits=leaderboard.within_peer_limits(run),
        against_peer=against_peer(run),
        **_gainza(runs),
    )
    compact = re.sub(r"(?m)^\|.*", lambda line: re.sub(r"-{4,}", "---", " ".join(line[0].split())), page.text)
    written = {match[2]: match[3] for match in _BLOCK.finditer(compact)}
    if missing := written.keys() - {match[2] for match in _BLOCK.finditer(text)}:
        raise LookupError(f"the README has no marker <!-- {min(missing)} -->")
    return page._replace(text=_BLOCK.sub(lambda m: m[1] + written.get(m[2], m[3]) + m[4], text))


def results_index(runs: Mapping[str, Run]) -> RenderedPage:
    """``results/README.md``: Gainza's claims on the four kinds of music, and a list of the other pages."""
    return render("results", run=runs["gainza2009_real"], **_gainza(runs))


def _gainza(runs: Mapping[str, Run]) -> dict[str, Any]:
    return {
        "published": PUBLISHED,
        "spliced_run": runs["gainza2009_spliced"],
        **gainza2009.values(runs["gainza2009"]),
        **gainza2009_real.values(runs["gainza2009_real"]),
        **gainza2009_spliced.values(runs["gainza2009_spliced"]),
    }


def against_peer(run: Run) -> dict[str, list[str]]:
    """The headline measures on which `fusion` is ``better`` than `PEER` on recordings, or ``worse``.

    The rest are ``undecided``. The tests are the leaderboard's own, with its correction.
    """
    tests = leaderboard.against_others(run.pooled_marks[run.pooled_marks.dataset == "recorded"], HEADLINE)
    verdicts: dict[str, list[str]] = {"better": [], "undecided": [], "worse": []}
    for row in tests[tests["first"] == PEER].itertuples():
        side = "worse" if row.difference < 0 else "better"
        verdicts[side if row.p_holm < tables.SIGNIFICANCE_LEVEL else "undecided"].append(row.measure)
    return verdicts
