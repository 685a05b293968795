"""The experiments' pages, and the runs that are stored under results/."""

import functools
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from metrebench.cli import regress
from metrebench.report import experiments
from metrebench.report.experiments import verdicts
from metrebench.report.experiments.selection import PairedResult
from metrebench.report.experiments.verdicts import Verdict
from metrebench.runs.run import load_run

RESULTS = Path(__file__).resolve().parents[2] / "results"


@functools.cache
def stored(name):
    return load_run(RESULTS / name)


def without(run, *names):
    datasets = {label: about for label, about in run.meta["datasets"].items() if about["name"] not in names}
    predictions = run.predictions[run.predictions.dataset.isin(list(datasets))]
    return replace(run, predictions=predictions, meta={**run.meta, "datasets": datasets})


def answering(run, estimate, where):
    """The run with this estimate in place of the answers that ``where`` selects."""
    rows = run.predictions
    changed = rows.assign(estimate=rows.estimate.mask(where(rows), estimate))
    return replace(run, predictions=changed).rescored(run.scoring)


@pytest.mark.slow
@pytest.mark.parametrize("name", experiments.FIGURES)
def test_the_stored_tables_page_and_findings_follow_from_the_stored_predictions(name, caplog, capsys):
    assert regress.main(["--tables-only", str(RESULTS / name)]) == 0, capsys.readouterr().out
    assert "the page of" not in caplog.text, f"correct report/experiments/templates/{name}.md.j2"


@pytest.mark.parametrize("page", sorted(RESULTS.glob("**/README.md")), ids=lambda page: page.parent.name)
def test_a_page_has_working_links_and_real_headings(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for line in re.findall(r"(?m)^\|(.*)\|\n\|[-:| ]+\|$", text) if page.parent.name != "fusion" else ():
        headings = [cell.strip() for cell in line.split("|")]
        assert all(headings) and len(set(headings)) == len(headings), line
    assert not re.search(r"(?m)^\| (music|n) +\|.*\n(?!\|:?-)", text)
    assert "`acoustic`" not in text or "model-labelled" in text


def test_the_figures_have_the_names_that_are_checked_before_a_run():
    files = experiments.write_up(stored("agosti_orru"))
    assert list(files) == experiments.file_names("agosti_orru", ["grooves"])
    assert files["figure.png"].startswith(b"\x89PNG")


def test_a_verdict_changes_with_the_predictions():
    run = stored("agosti_orru")
    assert "is **too few tracks to tell**" in experiments.page(run).text  # 95%, but perhaps under 90%
    right = replace(run, predictions=run.predictions[run.predictions.correct.fillna(False)])
    assert "is **supported**" in experiments.page(right).text
    assert "is **contradicted**" in experiments.page(answering(run, 11, lambda rows: rows.id != "")).text


def test_a_finding_that_no_longer_follows_is_left_out_and_reported(caplog):
    run, finding = without(stored("flannick"), "gtzan"), "We find no evidence that it does."
    assert finding in experiments.page(run).text
    worse = answering(run, 11, lambda rows: rows.detector == "band_dft")
    assert finding not in experiments.write_up(worse, figures=False)["README.md"]
    assert f"does not follow from this run: {finding}" in caplog.text


def test_gainza_s_second_claim_needs_all_three_measures():
    def verdict(run):
        return re.search(r"with all three measures\.\* \*\*(.*?)\*\*", experiments.page(run).text)[1]

    run = stored("gainza2009")
    assert verdict(run) == "Supported"
    assert verdict(answering(run, 4, lambda rows: rows.detector == "bsm_kl")) == "Contradicted"


@pytest.mark.parametrize(
    ("name", "absent"),
    [
        ("agosti_orru", ("grooves", "drums")),
        ("flannick", ("steady", "drifting")),
        ("gainza_coyle2007", ("pickups", "folk")),
        ("gainza2009_real", ("gtzan", "produced")),
    ],
)
def test_absent_datasets_are_named(name, absent):
    page = experiments.page(without(stored(name), *absent)).text
    assert "Not in this run: `{}`, `{}`.".format(*absent) in page


def test_with_nothing_to_report_there_is_no_page(caplog):
    run = stored("agosti_orru")
    assert (
        experiments.write_up(replace(run, meta={**run.meta, "config": {"experiment": "jansson2011"}})) == {}
    )
    assert "needs ioi on essen" in caplog.text


def test_a_tracker_s_gain_is_its_difference_from_the_default_on_the_same_tracks():
    page = (RESULTS / "trackers/README.md").read_text("utf-8")
    accuracy = 100 * pd.read_csv(RESULTS / "trackers/summary.csv").set_index(["dataset", "detector"]).accuracy
    for name in ("gtzan", "complex"):
        section = page.partition(f"## {name}")[2]
        for detector, default in accuracy[name].items():
            cells = re.search(rf"\| {detector} +\|(.*)\|", section)[1].split("|")
            gains = [
                accuracy[f"{name}[tracker={other}]", detector] - default for other in ("librosa", "madmom")
            ]
            shown = [float(cell.strip().rstrip("\\*")) for cell in cells]
            assert shown == pytest.approx([default, *gains], abs=0.051)


@pytest.mark.parametrize(
    ("low", "high", "p", "tie", "win"),
    [
        (-0.04, 0.06, 0.7, Verdict.SUPPORTED, Verdict.CONTRADICTED),
        (-0.10, 0.67, 0.25, Verdict.UNDECIDED, Verdict.UNDECIDED),  # a gap of 33 points on a few tracks
        (0.04, 0.20, 0.01, Verdict.UNDECIDED, Verdict.SUPPORTED),
        (0.15, 0.40, 0.001, Verdict.CONTRADICTED, Verdict.SUPPORTED),
        (-0.40, -0.15, 0.001, Verdict.CONTRADICTED, Verdict.CONTRADICTED),
    ],
)
def test_a_verdict_goes_by_the_interval_and_the_margin(low, high, p, tie, win):
    tests = [PairedResult(0.5, 0.5, (low + high) / 2, low, high, p)]
    assert (verdicts.tie(tests), verdicts.win(tests)) == (tie, win)


def test_a_few_tracks_that_all_agree_are_no_tie():
    run = stored("gainza2009_spliced")
    few = run.predictions[run.predictions.id.str.contains("blues_00003|blues_00006")]
    page = experiments.page(answering(replace(run, predictions=few), 4, lambda rows: rows.id != "")).text
    assert "tie on Db1 and Db2.* **Too few tracks to tell**" in page


def test_a_page_states_the_command_that_wrote_it(cli, tmp_path):
    done = cli("experiment=agosti_orru", "limit=2", "n_jobs=1", f"output_dir={tmp_path / 'run'}")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "run" / "README.md").read_text("utf-8")
    assert "Written by `python -m metrebench experiment=agosti_orru limit=2`." in page


def test_a_job_on_a_stand_in_gives_the_paper_s_figure(cli):
    printed = cli("-m", "detector=bsm_edm,majority", "dataset=complex,triple", "dataset.size=1").stdout
    assert "complex is synthetic, and stands in for Db3" in printed and "70.6% for bsm_edm." in printed
    assert "Db2 of Gainza (2009), where the paper reports 76.9% for bsm_edm." in printed
    assert "experiment=gainza2009" in printed
