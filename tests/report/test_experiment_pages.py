"""The experiments' pages, and the runs that are stored under results/."""

import functools
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from metrebench.cli import regress
from metrebench.report import experiments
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
    assert "claim **holds**" in experiments.page(run).text
    assert "claim **does not hold**" in experiments.page(answering(run, 11, lambda rows: rows.id != "")).text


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
    assert verdict(run) == "Holds."
    assert verdict(answering(run, 4, lambda rows: rows.detector == "bsm_kl")) == "Does not hold."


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
