import json
import re
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import soundfile

from metrebench.benchmark.regression import stored_parameters
from metrebench.cli import benchmark, regress
from metrebench.contract import registry
from metrebench.errors import InputError
from metrebench.report import audit
from metrebench.runs.run import load_run

METRES = [3, 3, 4, 4, 5, 7]
# A clip lasts as many seconds as its metre has beats. The fault is outside the detector's own file,
# so a cache would not notice it.
DETECTOR = """
import os
def length(music, *, extra=0):
    count = round(music.duration) + extra
    if os.environ.get("FAULT") == "crash" and count == 7:
        raise ValueError("broken on purpose")
    return 9 if os.environ.get("FAULT") in ("all", str(count)) else count
"""
PLUGIN = ["--detector", "length.py"]
BOTH = ["--detector", "majority,length.py"]
RUN = Path("results/base")


def clip(path, seconds, pitch=440):
    soundfile.write(path, np.sin(np.arange(8000 * seconds) * pitch / 1273) / 2, 8000)


def job(*words):
    sweep = ["-m", "dataset=manifest", "dataset.path=music.csv", "n_jobs=1", f"output_dir={RUN}"]
    assert benchmark.main([*sweep, *words]) == 0


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("project")):
        for i, metre in enumerate(METRES):
            clip(f"{i}.wav", metre, 300 + i)
        rows = [f"t{i},{i}.wav,{metre},{'ab'[i % 2]}\n" for i, metre in enumerate(METRES)]
        Path("music.csv").write_text("".join(["id,path,metre,genre\n", *rows]))
        Path("length.py").write_text(DETECTOR)
        job("detector=majority,length.py", "by=[genre]")
    return folder


@pytest.fixture
def check(original, tmp_path, monkeypatch, capsys):
    """Run the verb in a copy of the project, for its status and its output."""
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "project"))

    def run(*options):
        capsys.readouterr()
        return regress.main(["-j", "1", *options]), capsys.readouterr().out

    return run


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new, 1), "utf-8")


def edit_meta(change):
    meta = json.loads((RUN / "run.json").read_text("utf-8"))
    change(meta)
    (RUN / "run.json").write_text(json.dumps(meta))


def files():
    return {file.name: file.read_bytes() for file in RUN.iterdir()}


@pytest.mark.slow
def test_an_unchanged_baseline_is_not_rewritten(check):
    before = files()
    status, out = check(*BOTH, "--update")
    assert status == 0 and "0 of 12 predictions changed (tolerance 2%)" in out and files() == before


@pytest.mark.slow
def test_a_broken_detector_fails_past_the_tolerance(check, monkeypatch):
    monkeypatch.setenv("FAULT", "3")
    status, out = check(*BOTH, "--tolerance", "30%")  # the sound detector does not dilute the share
    assert status == 1 and "FAILED   manifest, length: 2 of 6 changed" in out
    assert re.findall(r"t\d: .*", out) == ["t0: 3 -> 9, reference 3", "t1: 3 -> 9, reference 3"]
    status, out = check(*PLUGIN, "--tolerance", "0.34")
    assert status == 0 and "t0: 3 -> 9" in out


def test_a_broken_built_in_detector_fails(check, monkeypatch):
    monkeypatch.setitem(registry.BUILT_IN, "majority", f"{Path('length.py').resolve()}:length")
    status, out = check("--predictions-only")
    assert status == 1 and "manifest, majority: 4 of 6 changed" in out and "tables" not in out


@pytest.mark.slow
def test_a_new_error_is_never_tolerated(check, monkeypatch):
    monkeypatch.setenv("FAULT", "crash")
    status, out = check(*PLUGIN, "--tolerance", "1")
    assert status == 1 and "t5: 7 -> error (ValueError: broken on purpose)" in out


@pytest.mark.slow
def test_updating_a_part_keeps_every_other_row(check, monkeypatch):
    monkeypatch.setenv("FAULT", "all")
    before = files()
    assert check(*PLUGIN, "--limit", "2", "--update")[0] == 0
    old, new = (each["predictions.csv"].splitlines() for each in (before, files()))
    changed = [b.split(b",")[1:6] for a, b in zip(old, new, strict=True) if a != b]
    assert changed == [[b"length", b"t1", b"3", b"9", b"False"], [b"length", b"t4", b"5", b"9", b"False"]]
    assert files()["by_genre.csv"] != before["by_genre.csv"] and files()["tracks.csv"] == before["tracks.csv"]
    assert check("--tables-only")[0] == 0


@pytest.mark.slow
def test_a_changed_dataset_fails_and_is_updated_only_whole(check):
    edit("music.csv", "t0,0.wav,3", "t0,0.wav,6/8")
    edit("music.csv", "t2,", "fresh,")
    clip("4.wav", 5)
    before = files()
    status, out = check("--tolerance", "1")
    assert status == 1
    assert "t0: label 3 -> 6/8" in check("--limit", "1")[1]
    for line in ("t0: label 3 -> 6/8", "t2: no longer in", "fresh: new in", "t4: the music changed"):
        assert line in out
    with pytest.raises(InputError, match="all its rows must be recomputed together"):
        check(*PLUGIN, "--update")
    assert files() == before
    assert check(*BOTH, "--update")[0] == 0 and check(*BOTH)[0] == 0
    assert list(load_run(RUN).predictions.reference[:3]) == [6, 3, 4]


@pytest.mark.slow
def test_the_job_s_own_limit_and_parameters_are_kept(check):
    shutil.rmtree(RUN)
    job("detector=length.py", "detector.extra=1", "limit=3")
    status, out = check(*PLUGIN)
    assert status == 0 and "0 of 3 predictions" in out and "stored extra=1; the default is 0" in out
    edit("length.py", "extra=0", "bonus=0")
    status, out = check(*PLUGIN)
    assert status == 1 and "detector length cannot be recomputed" in out


@pytest.mark.slow
def test_a_changed_default_fails_even_if_no_answer_changes(check):
    edit("length.py", "extra=0", "extra=1")
    edit("length.py", "+ extra", "+ extra - 1")
    status, out = check(*PLUGIN, "--tolerance", "1")
    assert status == 1 and "0 of 6 predictions" in out
    assert re.search(r"FAILED +length: a default changed\s+extra: 0 -> 1", out)
    with pytest.raises(InputError, match="a default of length changed"):
        check(*PLUGIN, "--limit", "2", "--update")
    assert check(*PLUGIN, "--update")[0] == 0 and check(*PLUGIN)[0] == 0
    assert load_run(RUN).meta["detectors"]["length"]["params"] == {"extra": 1}


def test_a_run_of_the_first_release_tells_chosen_parameters_from_defaults():
    about = {"name": "bsm_edm", "params": {"band": 0.16, "peak_weight": 1.5}}
    assert stored_parameters.chosen(about, today={"band": 0.08, "peak_weight": 1.0}) == {"band": 0.16}


@pytest.mark.slow
def test_an_update_renews_the_facts_of_a_detector_whose_answers_are_the_same(check):
    Path("length.py").write_text(f"{DETECTOR}length.version = 2\n")
    assert check(*PLUGIN, "--update")[0] == 0
    assert [about["version"] for about in load_run(RUN).meta["detectors"].values()] == ["1", "2"]


@pytest.mark.parametrize("name", ["trap.py", "trap:f", "trap.f"])
def test_a_baseline_cannot_have_code_run(check, name):
    Path("trap.py").write_text("open('sprung', 'w')\ndef f(music): return 4\n")
    edit_meta(lambda meta: meta["detectors"]["length"].update(name=name, target=name))
    edit_meta(lambda meta: meta["config"].update(experiment="trap", detector={"name": name}))
    status, out = check("--detector", "length")
    assert status == 1 and "skipped  detector length is not installed" in out
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda meta: meta["datasets"]["manifest"].update(name="gtzan", params={}), "is not on this machine"),
        (lambda meta: meta["datasets"]["manifest"].update(params={"path": "gone.csv"}), "needs gone.csv"),
        (lambda meta: meta["detectors"]["majority"].update(external=True), "made elsewhere"),
        (lambda meta: meta["detectors"]["majority"].update(name="madmom"), "needs a package"),
    ],
)
def test_what_is_absent_is_skipped_and_comparing_nothing_fails(check, monkeypatch, change, reason):
    monkeypatch.setattr(registry, "missing_package", lambda name: "needs a package" * (name == "madmom"))
    edit_meta(change)
    status, out = check()
    assert status == 1 and re.search(f"skipped .*{reason}", out) and "no prediction could be compared" in out
    assert check("--tables-only")[0] == 0


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("summary.csv", "0.333333", "0.334"),
        ("confusion.csv", "majority,3,4,2", "majority,3,4,3"),
        ("by_genre.csv", "manifest,a,", "manifest,c,"),
        ("predictions.csv", "t0,3,4,False", "t0,3,4,True"),
    ],
)
def test_a_table_that_does_not_follow_fails_until_it_is_updated(check, name, old, new):
    before = files()
    edit(RUN / name, old, new)
    status, out = check("--tables-only")
    assert status == 1 and name in out
    edited = files()
    with pytest.raises(InputError, match=f"{name}, which has been edited.*--force"):
        check("--update")
    assert files() == edited
    assert check("--tables-only", "--update", "--force")[0] == 0 and files() == before


def test_float_noise_and_line_ends_pass_but_a_missing_table_fails(check):
    edit(RUN / "summary.csv", "0.333333", "0.333334")
    (RUN / "recall.csv").write_bytes(files()["recall.csv"].replace(b"\n", b"\r\n"))
    assert check("--tables-only")[0] == 0
    (RUN / "by_genre.csv").unlink()
    assert "by_genre.csv: the file is missing" in check("--tables-only")[1]


def test_a_write_up_is_checked_and_its_images_are_not(check, monkeypatch):
    monkeypatch.setattr(
        audit, "write_up", lambda _, **options: {"README.md": "It holds: 76.3%\n", "a.png": b"new"}
    )
    for text, expected in [("It holds: 76.4%", 0), ("It holds: 79.3%", 1), ("It fails: 76.3%", 1)]:
        (RUN / "README.md").write_text(text)
        assert check("--tables-only")[0] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--detector", "majorty"], "did you mean 'majority'"),
        (["--dataset", "db3"], "'complex'; choose from: manifest"),
        (["--tolerance", "5"], "not a share"),
        (["--limit", "0"], "1 or more"),
        (["--tables-only", "--limit", "3"], "recomputes nothing"),
        (["--force"], "goes with --update"),
        (["--predictions-only", "--update"], "cannot go with"),
        (["elsewhere"], "does not exist"),
    ],
)
def test_mistakes_are_named(check, options, message):
    with pytest.raises(InputError, match=message):
        check(*options)
