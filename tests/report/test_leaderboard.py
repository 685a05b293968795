"""The leaderboard's page, and the README's figures against the stored results."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from stored_runs import grid, make_run, timed_run

from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.corpora import known
from metrebench.report import experiments, readme
from metrebench.report.experiments import leaderboard
from metrebench.runs.run import load_run

ROOT = Path(__file__).resolve().parents[2]


def songs(n, metre=4):
    return {f"in{metre}-{i}": metre for i in range(n)}


def page(run):
    return experiments.page(replace(run, meta={**run.meta, "config": {"experiment": "all"}})).text


def test_the_page_leads_with_recordings_and_keeps_the_kinds_of_music_apart():
    run = make_run(
        {
            "scores": (songs(12), {"net": [4] * 12}),
            "taped": (songs(10) | songs(10, 3) | songs(1, 5), {"net": [4] * 20 + [5]}),
            "made": (songs(10), {"net": [3] * 10}),
            "cut": (songs(4) | songs(4, 7), {"net": [4] * 6 + [7] * 2}),
        },
        music={"scores": "rendered", "made": "synthetic", "cut": "spliced"},
        columns={"in5-0": {"label": "model-labelled"}},
    )
    title, recorded, spliced, rendered, *_ = page(run).split("\n## ")
    assert title.startswith("# Leaderboard") and recorded.startswith("Recordings\n\n|")
    assert re.search(r"\| net +\| +66\.7 ", recorded)  # the one track in 5 is a class of its own
    assert (
        re.search(r"\| net +\| +100\.0 \| +0\.0 \| +100\.0 \|", recorded)
        and "no tracks (signature: compound" in recorded
    )
    assert "In `taped`, 1 of the 21 labels are model-labelled" in recorded
    assert re.search(r"\| net +\| +75\.0 ", spliced) and "flatters it" in spliced
    assert re.search(r"\| net +\| +100\.0 ", rendered)


@pytest.mark.parametrize(("trained_on", "bold"), [((), {"100.0"}), (("songs",), set())])
def test_no_score_is_bold_below_one_on_training_music(trained_on, bold):
    answers = {"learned": [4] * 10, "honest": [4] * 9 + [3]}
    run = make_run(
        {"songs": (songs(10), answers)}, specs={"learned": DetectorSpec("learned", "", trained_on=trained_on)}
    )
    assert set(re.findall(r"\*\*(.*?)\*\*", leaderboard.pool(run, "recorded")["classes"])) == bold


def test_the_comparison_inside_the_limits_drops_what_a_peer_cannot_answer():
    references = {"waltz": grid(3), "march": grid(4), "odd": grid(7), "fast": grid(4, gap=0.25)}
    run = timed_run(references, {"madmom": [grid(3), grid(4), grid(4), grid(4)]})
    assert leaderboard.within_peer_limits(run) is None
    run.meta["detectors"]["madmom"]["params"] = {"bars": [3, 4], "min_bpm": 55, "max_bpm": 215}
    inside = leaderboard.within_peer_limits(run)["pools"]["recorded"]
    assert (inside["n"], inside["scores"]["madmom", "downbeat_f"]) == (2, 1)
    assert "`madmom` is held to 55–215 bpm and bars of 3 or 4 beats" in page(run)


def test_each_genre_of_gtzan_weighs_the_same():
    run = timed_run(dict.fromkeys("abcd", grid(4)), {"net": [None, None, None, grid(4)]})
    run.meta["datasets"]["songs"]["name"] = "gtzan"
    run = replace(run, tracks=run.tracks.assign(genre=["classical"] * 3 + ["rock"], source="any"))
    found = leaderboard.by_genre(run)
    assert (found["by_clip"]["net", "beat_f"], found["weighted"]["net", "beat_f"]) == (0.25, 0.5)


@pytest.mark.parametrize(
    ("answers", "verdict"),
    [([3] * 10 + [4] * 10, "better"), ([3] * 2 + [4] * 18, "undecided"), ([5] * 20, "worse")],
)
def test_the_readme_s_verdicts_follow_the_predictions(answers, verdict):
    metres = songs(10, 3) | songs(10)
    run = make_run({"gtzan": (metres, {"majority": [4] * 20, "fusion": answers, "madmom": [4] * 20})})
    assert "signature_balanced_4class" in readme.against_peer(run)[verdict]


@pytest.mark.slow
def test_the_readme_and_the_results_index_follow_from_the_stored_runs():
    runs = {name: load_run(ROOT / "results" / name) for name in readme.RUNS}
    text, index = ((folder / "README.md").read_text("utf-8") for folder in (ROOT, ROOT / "results"))
    blanked = re.sub(r"(<!-- \w+ -->).*?(<!-- /)", r"\1\2", text, flags=re.DOTALL)
    samples = runpy.run_path(str(ROOT / "scripts" / "update_readme.py"))["samples"]()
    assert readme.refreshed(blanked, runs, **samples) == (text, []), "run scripts/update_readme.py"
    assert readme.results_index(runs) == (index, []), "run scripts/update_readme.py"
    findings = blanked.partition("## Findings")[2].partition("\n## ")[0]
    assert findings and not re.search(r"\d%|\d\.\d|\d points", findings), "put the figure in the template"


def test_the_stored_leaderboard_is_of_test_music_that_can_be_fetched():
    tracks, predictions = (
        pd.read_csv(ROOT / "results/all" / name, dtype=str, keep_default_na=False)
        for name in ("tracks.csv", "predictions.csv")
    )
    tracks = tracks[tracks.music != "synthetic"]
    names = set(tracks.dataset.replace({"whole_pieces": "arrangements", "spliced": "gtzan"}))
    assert {"gtzan", "acoustic", "classical"} <= names and set(tracks.split) <= {"test", ""}
    for name in names:
        listed = pd.read_csv(ROOT / "datasets" / f"{name}.csv", dtype=str, keep_default_na=False)
        assert not known()[name].training_only
        assert all(listed.url[listed.id.isin(tracks.id[tracks.dataset == name])])
    assert predictions.status.isin(["ok", "abstained"]).all()
