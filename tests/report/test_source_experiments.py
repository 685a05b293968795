"""The write-ups of the four experiments that repeat a source's own test, from their committed runs."""

from dataclasses import replace
from pathlib import Path

import pytest

from metrebench.report.experiments import agosti_orru, flannick, gainza_coyle2007, jansson2011
from metrebench.runs.run import load_run

RESULTS = Path(__file__).resolve().parents[2] / "results"
MODULES = [agosti_orru, flannick, gainza_coyle2007, jansson2011]


def folder(module):
    return RESULTS / module.__name__.rpartition(".")[2]


def without(run, *names):
    datasets = {label: about for label, about in run.meta["datasets"].items() if about["name"] not in names}
    predictions = run.predictions[run.predictions.dataset.isin(list(datasets))]
    return replace(run, predictions=predictions, meta={**run.meta, "datasets": datasets})


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES, ids=lambda module: folder(module).name)
def test_the_committed_page_follows_from_the_committed_predictions(module):
    files = module.write_up(load_run(folder(module)))
    assert files["README.md"] == (folder(module) / "README.md").read_text(encoding="utf-8")
    assert files["figure.png"].startswith(b"\x89PNG")


def test_a_verdict_changes_with_the_predictions():
    run = load_run(folder(agosti_orru))
    broken = replace(run, predictions=run.predictions.assign(estimate=11)).rescored("family")
    assert "**does not hold**" in agosti_orru.write_up(broken)["README.md"]


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        (agosti_orru, ("grooves", "drums")),
        (flannick, ("steady", "drifting")),
        (gainza_coyle2007, ("pickups", "folk")),
    ],
)
def test_absent_datasets_are_named(module, absent):
    page = module.write_up(without(load_run(folder(module)), *absent))["README.md"]
    assert "Not in this run: `{}`, `{}`.".format(*absent) in page


def test_with_nothing_to_report_there_is_no_page():
    with pytest.raises(LookupError, match="ioi on essen"):
        jansson2011.write_up(load_run(folder(agosti_orru)))
