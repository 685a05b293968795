"""The README's figures, written from the stored results between markers such as ``<!-- gtzan -->``."""

from __future__ import annotations

import re
from pathlib import Path

from metrebench.report import number_formats
from metrebench.report.experiments import all as leaderboard
from metrebench.report.experiments import gainza2009, gainza2009_real, gainza_claims, passages
from metrebench.runs.run import Run, load_run
from metrebench.scoring import tables

DETECTORS = ("fusion", "madmom", "beatnet", "periodicity", "bsm_edm", "majority")
PEER = "madmom"
_BLOCK = re.compile(r"(<!-- (\w+) -->)(.*?)(<!-- /\2 -->)", re.DOTALL)


def refreshed(text: str, results: Path) -> str:
    """The README's ``text``, with its marked passages as the runs in ``results`` give them."""
    run = load_run(results / "all")
    board = leaderboard.boards(run)[0]
    table = board.table(leaderboard.HEADLINE, DETECTORS, brief=True)
    written = {
        "leaderboard": "\n\n{}\n\n".format(re.sub(r"-{4,}", "---", re.sub(r" {2,}", " ", table))),
        "odd": _odd_recordings(board),
        "peer": against_peer(board),
        "gtzan": against_four(run),
        "synthetic": _synthetic_gap(load_run(results / "gainza2009")),
        "real": _real_gap(load_run(results / "gainza2009_real")),
    }
    if missing := written.keys() - {match[2] for match in _BLOCK.finditer(text)}:
        raise LookupError(f"the README has no marker <!-- {min(missing)} -->")
    return _BLOCK.sub(lambda match: match[1] + written.get(match[2], match[3]) + match[4], text)


def _odd_recordings(board: leaderboard.Board) -> str:
    tracks = board.marks[board.marks.dataset == "recorded"].drop_duplicates("id")
    return f"{(tracks.family_class > 4).sum()} of the {len(tracks)} recordings"


def against_peer(board: leaderboard.Board) -> str:
    """Where `fusion` beats, ties and loses to `PEER` on recordings. A tie is no significant difference."""
    rows = board.marks[
        (board.marks.dataset == "recorded") & board.marks.detector.isin([leaderboard.OURS, PEER])
    ]
    names = {
        "signature": "signature",
        "beat_f": "beats",
        "downbeat_f": "bar lines",
        "tempo_accuracy": "tempo",
    }
    verdicts: dict[str, list[str]] = {"beats it on": [], "ties it on": [], "loses to it on": []}
    for row in tables.comparisons(rows, list(names), against=PEER).to_dict("records"):
        side = "beats it on" if row["difference"] > 0 else "loses to it on"
        verdicts[side if row["p"] < passages.SIGNIFICANT else "ties it on"].append(names[row["measure"]])
    return "; it ".join(f"{verdict} {_listed(found)}" for verdict, found in verdicts.items() if found)


def against_four(run: Run) -> str:
    """Who finds GTZAN's families significantly more often than the baseline does."""
    rows = run.marks[run.marks.dataset == "gtzan"]
    accuracy = rows.groupby("detector").family.mean()
    tests = tables.comparisons(rows, ["family"], against="majority")
    winners = [
        f"`{name}`" for name in tests["first"][(tests.difference > 0) & (tests.p < passages.SIGNIFICANT)]
    ]
    who = f"only {_listed(winners)}" if winners else "no detector, not even `fusion`,"
    return (
        f"{who} significantly {'beat' if len(winners) > 1 else 'beats'} always answering 4 "
        f"(`fusion` {number_formats.percent(accuracy['fusion'])}%, against "
        f"{number_formats.percent(accuracy['majority'])}%)"
    )


def _synthetic_gap(run: Run) -> str:
    drifting, steady = (_span(gainza_claims.against_acf(own)) for own in gainza2009.played(run).values())
    return f"{drifting} points, but by {steady} when they are played steadily"


def _real_gap(run: Run) -> str:
    gains = gainza_claims.against_acf(gainza_claims.by_method(run, gainza2009_real.STAND_INS["Db3"]))
    clear = sum(p < passages.SIGNIFICANT for _, p in gains.values())
    return f"{_span(gains)} points, significantly for {clear} of its {len(gains)} measures"


def _span(gains: dict[str, tuple[float, float]]) -> str:
    points = [gain for gain, _ in gains.values()]
    return f"{min(points):.0f} to {max(points):.0f}"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
