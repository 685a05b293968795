"""Saving a run replaces an earlier run, and never a user's own file."""

import os
import shutil
import time
from pathlib import Path

import pytest
from stored_runs import make_run

from metrebench.errors import InputError
from metrebench.files.legacy import RUN_TABLES
from metrebench.report.audit import stale_tables
from metrebench.runs.folder import check_run_folder
from metrebench.runs.run import load_run

STORED = Path(__file__).resolve().parents[1] / "stored"
RELEASED = ["format_1", "format_1_groups", "format_2"]
THEIRS = "path,metre\nsong.wav,4\n"


@pytest.fixture(scope="module")
def run():
    return make_run({"songs": ({"a": 4, "b": 3}, {"x": [4, 4]})}, columns={"a": {"composer": "Bach"}})


def released(name, tmp_path):
    return Path(shutil.copytree(STORED / name, tmp_path / "run", copy_function=shutil.copyfile))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("beside", [None, "format_2"])
@pytest.mark.parametrize("name", ["tracks.csv", "summary.csv", "README.md", "by_composer.csv", "run.json"])
def test_a_user_s_file_is_replaced_only_by_force(run, tmp_path, name, beside):
    folder = released(beside, tmp_path) if beside else tmp_path
    (folder / name).write_text(THEIRS)
    before, extra = contents(folder), {"README.md": "# Results", **run.breakdown_files(["composer"])}
    for attempt in (lambda: check_run_folder(folder, extra), lambda: run.save(folder, extra)):
        with pytest.raises(InputError, match="will not replace"):
            attempt()
    assert contents(folder) == before
    run.save(folder, extra, force=True)
    assert (folder / name).read_text() != THEIRS


def test_an_input_is_not_replaced_even_by_force(run, tmp_path):
    (manifest := tmp_path / "tracks.csv").write_text(THEIRS)
    with pytest.raises(InputError, match="input is never replaced"):
        run.save(tmp_path, force=True, inputs=[manifest])
    assert manifest.read_text() == THEIRS


@pytest.mark.parametrize("name", [*RELEASED, None])
def test_an_earlier_run_is_replaced_and_only_its_own_breakdowns_go(run, tmp_path, name):
    folder = released(name, tmp_path) if name else tmp_path
    if not name:
        run.save(folder, run.breakdown_files(["metre"]))
    (folder / "by_composer.csv").write_text(THEIRS)
    check_run_folder(folder)
    run.save(folder)
    assert list(load_run(folder).predictions.id) == ["a", "b"]
    assert {path.name: path.read_text() for path in folder.glob("by_*")} == {"by_composer.csv": THEIRS}


@pytest.mark.parametrize("name", ["format_2", None])
def test_a_table_with_the_user_s_notes_is_kept(run, tmp_path, name):
    folder = released(name, tmp_path) if name else tmp_path
    if not name:
        run.save(folder)
    summary = folder / "summary.csv"
    summary.write_text(summary.read_text().replace("\n", ",notes\n"))
    with pytest.raises(InputError, match=r"summary\.csv"):
        run.save(folder)


def test_a_release_s_write_up_is_replaced_unless_it_was_changed_later(run, tmp_path):
    folder = released("format_2", tmp_path)
    meta, readme = folder / "run.json", folder / "README.md"
    meta.write_text(meta.read_text().replace('"experiment": null', '"experiment": "trackers"'))
    readme.write_text("# Beat trackers\n\nWritten by `python -m metrebench experiment=trackers`.\n")
    check_run_folder(folder, ["README.md"])
    os.utime(readme, (time.time() + 3600,) * 2)
    with pytest.raises(InputError, match=r"README\.md"):
        check_run_folder(folder, ["README.md"])


def test_the_columns_by_which_a_table_is_recognised_are_those_that_it_has(run):
    for name, columns in RUN_TABLES.items():
        assert list(getattr(run, name)) == ["dataset", *columns.split()]


def test_a_release_s_run_passes_its_audit_and_gains_the_new_measures_when_saved(tmp_path):
    folder = released("format_2", tmp_path)
    assert not list(stale_tables(load_run(folder), folder))
    load_run(folder).save(folder)
    assert "fusion,beat_cmlt,3,1," in (folder / "measures.csv").read_text()
    assert not list(stale_tables(load_run(folder), folder))


def test_a_release_s_run_with_an_edited_interval_fails_its_audit(tmp_path):
    measures = released("format_2", tmp_path) / "measures.csv"
    measures.write_text(measures.read_text().replace("family,3,1,0.438503", "family,3,1,0.5", 1))
    assert next(stale_tables(load_run(measures), measures.parent)).startswith("measures.csv, line 2")
