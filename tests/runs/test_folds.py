"""One run for each fold becomes one table, marked as cross-validated only if it is."""

import pytest
from stored_runs import make_run

from metrebench.contract.registry import DetectorSpec
from metrebench.report.render.markdown import markdown
from metrebench.runs.merge import merge

FOLDS = [{"a": 4, "b": 3}, {"c": 4, "d": 3}, {"e": 4, "f": 5}]


def fold_run(fold, model=None, trained_on=()):
    spec = DetectorSpec("net", "", {"model": model or f"model{fold}"}, trained_on=trained_on)
    run = make_run({"songs": (FOLDS[fold], {"net": [4, 3], "acf": [4, 4]})}, specs={"net": spec})
    run.meta["datasets"]["songs"] |= {"params": {"fold": fold}, "folds": [0, 1, 2]}
    return run


def table(run):
    crossed = {label: about["cross_validated"] for label, about in run.meta["detectors"].items()}
    return {
        (r.dataset, r.detector): (r.n, round(r.accuracy, 2), crossed[r.detector])
        for r in run.summary.itertuples()
    }


def test_the_folds_are_joined_and_compared_with_a_run_on_the_whole_dataset(caplog):
    whole = make_run({"songs": (FOLDS[0] | FOLDS[1] | FOLDS[2], {"peer": [3] * 6})})
    merged = merge({**{f"fold{k}": fold_run(k) for k in range(3)}, "all": whole})
    assert table(merged) == {
        ("songs", "net"): (6, 0.83, True),
        ("songs", "acf"): (6, 0.5, False),
        ("songs", "peer"): (6, 0.33, False),
    }
    text = markdown(merged)
    assert len(merged.significance) == 3 and not caplog.text
    assert "net ‡" in text and "acf ‡" not in text and "model=model0, model1, model2" in text


@pytest.mark.parametrize(
    ("options", "asserted", "is_marked"),
    [
        ({"model": "same"}, [], False),
        ({"model": "same"}, ["net"], True),
        ({"trained_on": ("songs",)}, ["net"], False),
    ],
)
def test_the_mark_needs_another_model_for_each_fold_and_no_training_music(options, asserted, is_marked):
    merged = merge({f"fold{k}": fold_run(k, **options) for k in range(3)}, cross_validated=asserted)
    assert table(merged)["songs", "net"] == (6, 0.83, is_marked)


def test_a_missing_fold_is_named(caplog):
    merged = merge({f"fold{k}": fold_run(k) for k in (0, 2)})
    assert "no run on these folds of songs: 1" in caplog.text and "folds are missing: 1" in markdown(merged)


def test_two_studies_of_one_detector_are_kept_apart():
    merged = merge({f"{study}/fold{k}": fold_run(k, f"{study}{k}") for study in "ab" for k in range(3)})
    assert set(table(merged)) == {("songs", "net (a)"), ("songs", "net (b)"), ("songs", "acf")}


def test_a_sweep_over_folds_in_one_run_is_joined():
    parts = {f"songs[fold={k}]": (FOLDS[k], {f"net[model=m{k}]": [4, 3]}) for k in range(3)}
    run = make_run(
        parts, specs={f"net[model=m{k}]": DetectorSpec("net", "", {"model": f"m{k}"}) for k in range(3)}
    )
    for k, about in enumerate(run.meta["datasets"].values()):
        about |= {"name": "songs", "params": {"fold": k}}
    assert table(merge({"sweep": run})) == {("songs", "net"): (6, 0.83, True)}


@pytest.mark.parametrize("listing", [[], [0, 1], [0, 1, 2]])
def test_the_mark_is_checked_only_if_every_model_lists_its_training_files(listing):
    runs = {f"fold{k}": fold_run(k) for k in range(3)}
    for k in listing:
        runs[f"fold{k}"].meta["detectors"]["net"]["lists_training_files"] = True
    about = merge(runs).meta["detectors"]["net"]
    assert about["cross_validated"] and about["cross_validation_checked"] == (len(listing) == 3)
