"""The README's figures that change with `fusion`, written from the leaderboard between their markers."""

from __future__ import annotations

import re

from metrebench.report import cells
from metrebench.report.experiments import all as leaderboard
from metrebench.report.experiments import passages
from metrebench.runs.run import Run
from metrebench.scoring import tables

DETECTORS = ("fusion", "madmom", "beatnet", "periodicity", "bsm_edm", "acf", "majority")
_BLOCK = re.compile(r"(<!-- (\w+) -->)(.*?)(<!-- /\2 -->)", re.DOTALL)


def refreshed(text: str, run: Run) -> str:
    """The README's ``text``, with its marked passages as ``run`` gives them."""
    table = leaderboard.boards(run)[0].table(leaderboard.HEADLINE, DETECTORS, brief=True)
    compact = re.sub(r"-{4,}", "---", re.sub(r" {2,}", " ", table))
    written = {"leaderboard": f"\n\n{compact}\n\n", "gtzan": _against_four(run)}
    if missing := written.keys() - {match[2] for match in _BLOCK.finditer(text)}:
        raise LookupError(f"the README has no marker <!-- {min(missing)} -->")
    return _BLOCK.sub(lambda match: match[1] + written.get(match[2], match[3]) + match[4], text)


def _against_four(run: Run) -> str:
    rows = run.marks[run.marks.dataset == "gtzan"]
    accuracy = rows.groupby("detector").family.mean()
    tests = tables.comparisons(rows, ["family"], against="majority")
    winners = [
        f"`{name}`" for name in tests["first"][(tests.difference > 0) & (tests.p < passages.SIGNIFICANT)]
    ]
    who = f"only {' and '.join(winners)}" if winners else "no detector, not even `fusion`,"
    return (
        f"{who} {'beat' if len(winners) > 1 else 'beats'} always answering 4 significantly "
        f"(`fusion` {cells.percent(accuracy['fusion'])}%, against {cells.percent(accuracy['majority'])}%)"
    )
