"""The leaderboard's pools, and the README's figures against the committed results."""

import re
from pathlib import Path

import pytest
from stored_runs import make_run

from metrebench.contract.registry import Spec
from metrebench.datasets.corpora import known
from metrebench.report import readme
from metrebench.report.experiments import all as leaderboard
from metrebench.report.overview import overview
from metrebench.runs.run import load_run

ROOT = Path(__file__).resolve().parents[2]


def songs(n, metre=4):
    return {f"song{i}": metre for i in range(n)}


def test_a_pool_is_of_one_kind_of_music_and_weighs_each_track_once():
    run = make_run(
        {
            "large": (songs(30), {"net": [4] * 30, "peer": [4] * 30}),
            "small": (songs(2), {"net": [3] * 2}),
            "taped": (songs(4), {"net": [3] * 4, "peer": [4] * 4}),
            "made": (songs(4), {"net": [4] * 4}),
        },
        music={"large": "rendered", "small": "rendered", "made": "synthetic"},
    )
    board = leaderboard.boards(run)[0]
    assert board.pools == ["recorded", "rendered"]
    assert board.row("rendered", "net", "family")["value"] == 30 / 32
    assert [board.row("recorded", each, "family")["value"] for each in ("net", "peer")] == [0, 1]
    assert board.row("rendered", "peer", "family") is None  # it was spared the hard tracks


def test_a_dataset_that_few_detectors_were_given_does_not_blank_the_others_means():
    answers = {"a": [4, 4], "b": [4, 3], "c": [3, 3]}
    run = make_run({"x": (songs(2), answers), "y": (songs(2), answers), "z": (songs(2), {"a": [3, 3]})})
    table = overview(run, "accuracy")
    assert [row[-1].text for row in table.rows] == ["100.0", "50.0", "0.0"] and "omits" in table.caption


def test_no_score_is_bold_below_one_on_training_music():
    answers = {"learned": [4] * 4, "honest": [4, 4, 4, 3]}
    for trained_on, bold in (((), ["**100.0**"]), (("songs",), [])):
        specs = {"learned": Spec("learned", "", trained_on=trained_on)}
        board = leaderboard.boards(make_run({"songs": (songs(4), answers)}, specs=specs))[0]
        assert re.findall(r"\*\*.*\*\*", board.table(["family"], brief=True)) == bold


def test_a_rare_class_is_no_part_of_a_balanced_mean():
    metres = songs(20) | {f"waltz{i}": 3 for i in range(10)} | {"odd": 5}
    board = leaderboard.boards(make_run({"mixed": (metres, {"net": [4] * 30 + [5]})}))[0]
    assert board.row("recorded", "net", "family_balanced")["value"] == 0.5
    assert board.row("recorded", "net", "family")["n"] == 31


@pytest.mark.parametrize(
    ("answers", "verdict", "winner"),
    [
        ([3] * 10 + [4] * 10, "beats it on signature", "only `fusion` significantly beats"),
        ([3] * 2 + [4] * 18, "ties it on signature", "no detector, not even `fusion`,"),
        ([5] * 20, "loses to it on signature", "no detector, not even `fusion`,"),
    ],
)
def test_the_readme_s_verdicts_follow_the_predictions(answers, verdict, winner):
    metres = songs(10, 3) | {f"march{i}": 4 for i in range(10)}
    run = make_run({"gtzan": (metres, {"majority": [4] * 20, "fusion": answers, "madmom": [4] * 20})})
    assert readme.against_peer(leaderboard.boards(run)[0]) == verdict
    assert readme.against_four(run).startswith(winner)


@pytest.mark.slow
def test_the_readme_s_figures_are_those_of_the_committed_results():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    blanked = re.sub(r"(<!-- \w+ -->).*?(<!-- /)", r"\1\2", text, flags=re.DOTALL)
    assert readme.refreshed(blanked, ROOT / "results") == text, "run scripts/update_readme.py"
    findings = blanked.partition("## Findings")[2].partition("\n## ")[0]
    assert findings and not re.search(r"\d%|\d\.\d|\d points", findings), "put the figure between markers"


def test_the_committed_leaderboard_is_of_test_music_that_can_be_fetched():
    run = load_run(ROOT / "results" / "all")
    tracks = run.tracks[run.tracks.music != "synthetic"]
    corpora = [known()[name] for name in tracks.dataset.replace({"whole_pieces": "arrangements"}).unique()]
    assert corpora and all(corpus.fetchable and not corpus.training_only for corpus in corpora)
    assert "train" not in set(tracks.split)
    assert run.predictions.status.isin(["ok", "abstained"]).all()
