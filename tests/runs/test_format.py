"""Format 2 on disk, and the migration of a run that release 0.1.0 wrote."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from stored_runs import grid, timed_run

from metrebench.errors import InputError
from metrebench.report.audit import stale_tables
from metrebench.report.render.markdown import markdown
from metrebench.runs.integrity import open_run
from metrebench.runs.merge import merge
from metrebench.runs.run import load_run

OLD = Path(__file__).resolve().parents[1] / "stored" / "format_1_groups"


def value(run, measure, detector="mine"):
    found = run.measures[(run.measures.measure == measure) & (run.measures.detector == detector)]
    return (found.n.item(), round(found.value.item(), 3)) if len(found) else None


@pytest.fixture
def saved(tmp_path):
    timed_run({"a": grid(4), "b": grid(3)}, {"mine": [grid(4), grid(3, late=0.5)]}).save(tmp_path)
    return tmp_path


def test_times_survive_saving_and_keep_out_of_the_other_tables(saved):
    run = open_run(saved)
    assert run.predictions.downbeats[1].startswith("0.500 2.000 3.500")
    assert run.tracks.reference_downbeats[1].startswith("0.000 1.500 3.000")
    assert list(run.predictions.downbeat_f) == [1, 0]
    assert "3.500" not in (saved / "predictions.csv").read_text() + (saved / "tracks.csv").read_text()
    assert not list(stale_tables(run, saved))


def test_a_measure_that_does_not_follow_from_the_times_is_found(saved):
    times = saved / "beats.csv"
    times.write_text(times.read_text().replace(" 7.000 ", " 7.200 ", 1))
    assert "'beat_f' is wrong for mine on a" in "".join(stale_tables(load_run(saved), saved))


@pytest.mark.parametrize("damage", ["7.000 six", "7.000 6.000", "nan"])
def test_damaged_times_are_refused(saved, damage):
    times = saved / "beats.csv"
    times.write_text(times.read_text().replace("7.000", damage, 1))
    with pytest.raises(InputError, match=r"cannot read .*beats\.csv"):
        load_run(saved)


def test_format_1_keeps_every_cell_and_every_score(tmp_path):
    load_run(OLD).rescored("family").save(tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["format_version"] == 2
    for name in ("predictions", "tracks", "summary", "recall", "confusion"):
        before, after = (pd.read_csv(each / f"{name}.csv", dtype=str) for each in (OLD, tmp_path))
        before = before.rename(columns={"reference_tempo": "reference_tempo_column"})
        pd.testing.assert_frame_equal(after[before.columns], before)
    assert not list(stale_tables(open_run(tmp_path), tmp_path))


def test_a_run_saved_before_the_new_measures_gains_them_and_still_passes_its_audit(tmp_path):
    folder = Path(shutil.copytree(OLD.with_name("format_2"), tmp_path / "run"))
    run = load_run(folder)
    assert list(run.predictions.signature_correct.dropna()) == list(run.marks.signature.dropna() == 1) != []
    run.save(folder, force=True)
    for name in ("measures.csv", "comparisons.csv"):
        lines = (folder / name).read_text().splitlines(keepends=True)
        added = re.compile(r"_balanced_\dclass,|,(signature_(duple|triple|compound|odd)|family_(4|3|other)),")
        (folder / name).write_text("".join(line for line in lines if not added.search(line)))
    assert "measures.csv" in "".join(stale_tables(run, folder))
    (folder / "by_style.csv").unlink()
    (folder / "run.json").write_text(json.dumps({**run.meta, "config": {}, "tables_version": 2}))
    assert not list(stale_tables(open_run(folder), folder))


def test_format_1_answers_the_questions_that_its_record_can():
    run = load_run(OLD)
    assert value(run, "signature") == (5, 0.8)  # 6/4 has no class, and 12/8 is not 4/4
    assert value(run, "tempo_accuracy") == (4, 0.5)  # the tapped tempo of 6/8 and 6/4 was not kept
    assert value(run, "beat_f") is None and value(run, "downbeat_f") is None
    assert "signature scoring" in markdown(run.rescored("signature"))


def test_a_format_1_baseline_still_passes_its_audit_and_an_edited_one_does_not(tmp_path):
    assert not list(stale_tables(open_run(OLD), OLD))
    folder = Path(shutil.copytree(OLD, tmp_path / "run"))
    (folder / "summary.csv").write_text((OLD / "summary.csv").read_text().replace("mine,6,", "mine,7,"))
    assert next(stale_tables(open_run(folder), folder)).startswith("summary.csv, line 2")


def test_merged_with_format_1_a_detector_without_times_gets_no_beat_score():
    old = load_run(OLD)
    metres = dict(zip(old.tracks.id[:6], old.tracks.metre[:6], strict=True))
    new = timed_run(dict.fromkeys(metres, grid(4)), {"new": [grid(4)] * 6}, metres=metres)
    merged = merge({"old": old, "new": new})
    assert list(merged.summary.detector) == ["mine", "other", "new"]
    assert value(merged, "beat_f", "new") == (6, 1) and value(merged, "downbeat_f") is None


def test_runs_with_other_reference_beats_are_scored_against_the_same_ones(caplog):
    first = timed_run({"a": grid(4)}, {"x": [grid(4)]})
    second = timed_run({"a": grid(4, late=0.25)}, {"y": [grid(4, late=0.25)]})
    assert list(merge({"first": first, "second": second}).summary.beat_f) == [1, 0]
    assert "reference beats differ" in caplog.text
