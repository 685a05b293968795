"""The main job, from its command line to the saved run."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import soundfile
from signals import SR, tune, write_corpus

import metrebench
from metrebench.cli.main import main

COUNTING = """
from pathlib import Path

def counting(music, *, answer=3):
    with Path(__file__).with_name("calls").open("a") as log:
        log.write("x")
    return answer
"""


def table(folder, name="predictions"):
    return pd.read_csv(folder / f"{name}.csv", dtype={"id": str}, keep_default_na=False)


@pytest.fixture
def job(tmp_path, monkeypatch, capsys):
    """Run the main job in this process and in the test's own folder, for its status and output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(list(map(str, words)))
        return subprocess.CompletedProcess(words, status, *capsys.readouterr())

    return run


@pytest.fixture
def own(tmp_path):
    return (
        "dataset=manifest",
        f"dataset.path={write_corpus(tmp_path / 'music')}",
        "output_dir=out",
        "n_jobs=1",
    )


def test_main_job_writes_the_promised_files(job, tmp_path):
    done = job("detector=bsm_edm", "dataset=db3", "limit=4", "output_dir=out", "n_jobs=1")
    assert done.returncode == 0, done.stderr
    for words in (
        "complex: synthetic music",
        "majority %",
        "Recall % by metre",
        "Confusion of bsm_edm",
        "F-measure",
    ):
        assert words in done.stdout
    predictions, summary = table(tmp_path / "out"), table(tmp_path / "out", "summary")
    assert (
        " ".join(predictions.columns[:9])
        == "dataset detector id reference estimate correct status message seconds"
    )
    assert " ".join(summary.columns[:7]) == "dataset detector n accuracy balanced_accuracy ci_low ci_high"
    assert sorted(predictions.reference) == [5, 7, 9, 11]
    assert summary.accuracy[0] == (predictions.estimate == predictions.reference).mean()
    meta = json.loads((tmp_path / "out/run.json").read_text())
    assert (meta["format_version"], meta["config"]["detector"]["band"]) == (2, 0.08)
    assert len(meta["datasets"]["complex"]["checksum"]) == 64
    assert "numpy" in meta["versions"]


@pytest.mark.slow
def test_multirun_labels_what_varies(job, tmp_path, own):
    done = job(
        "-m",
        "detector=acf,bsm_edm",
        "detector.weighting=near,printed",
        "degrade=none,noise",
        "by=genre",
        *own,
    )
    assert done.returncode == 0, done.stderr
    summary = table(tmp_path / "out", "summary")
    assert list(summary.detector) == ["acf", "bsm_edm", "bsm_edm[weighting=printed]"] * 2
    assert [name.partition(" ")[0] for name in summary.dataset.unique()] == [
        "manifest",
        "manifest[degrade=noise",
    ]
    assert set(table(tmp_path / "out", "by_genre").genre) == {"odd", "plain"}


@pytest.mark.slow
def test_a_sweep_over_scoring_gets_a_folder_for_each(job, tmp_path, own):
    (tmp_path / "six.py").write_text("def six(music): return 6")
    assert job("-m", "detector=six.py", "scoring=family,exact,duple_triple", *own).returncode == 0
    scores = [
        table(tmp_path / "out" / name, "summary") for name in ("", "scoring=exact", "scoring=duple_triple")
    ]
    assert [(each.n[0], each.accuracy[0]) for each in scores] == [(4, 0.25), (4, 0), (2, 0.5)]


@pytest.mark.slow
def test_cache_follows_content_parameters_and_code_but_not_names_or_labels(job, tmp_path, own):
    plugin, manifest = tmp_path / "counting.py", tmp_path / "music/manifest.csv"
    plugin.write_text(COUNTING)

    def new_calls(*extra):
        (tmp_path / "calls").write_text("")
        assert job("detector=counting.py", "cache_dir=cache", *own, *extra).returncode == 0
        return len((tmp_path / "calls").read_text())

    assert (new_calls(), new_calls(), new_calls("cache=false")) == (4, 0, 4)
    assert new_calls("detector.answer=5") == 4
    assert set(table(tmp_path / "out").estimate) == {5}
    (tmp_path / "music/0.wav").rename(tmp_path / "music/moved.wav")
    manifest.write_text(manifest.read_text().replace("0.wav,3", "moved.wav,4"))
    assert new_calls() == 0
    assert not table(tmp_path / "out").correct.any()
    soundfile.write(tmp_path / "music/1.wav", tune(9, seconds=5), SR)
    assert new_calls() == 1
    plugin.write_text(COUNTING.replace("return answer", "return answer + 1"))
    assert new_calls() == 4


def test_a_bad_file_costs_one_row(job, tmp_path, own):
    (tmp_path / "music/1.wav").write_bytes(b"not audio at all" * 99)
    (tmp_path / "music/2.wav").unlink()
    done = job("detector=bsm_edm", *own)
    rows = table(tmp_path / "out")
    assert (done.returncode, list(rows.status)) == (0, ["ok", "error", "error", "ok"])
    assert "cannot decode" in rows.message[1]
    assert "2.wav" in rows.message[2]
    assert table(tmp_path / "out", "summary").accuracy[0] == 0.5


def test_awkward_paths_need_no_extra_quoting(job, tmp_path):
    name = "Bob's [live], mix=1 & #2 (Ünï 音楽 музыка)"
    manifest = write_corpus(tmp_path / name, counts=[7])
    words = ["dataset=manifest", f"dataset.path={manifest}", f"output_dir={name}/o", f"cache_dir={name}/c"]
    assert job(*words, "--cfg").stdout == job("-m", *words, "--cfg").stdout
    done = job(*words, "detector=majority", "n_jobs=1")
    assert done.returncode == 0, done.stderr
    assert list(table(tmp_path / name / "o").reference) == [7]
    assert any((tmp_path / name / "c").rglob("*.json"))


@pytest.mark.parametrize(
    ("args", "said"),
    [
        ("detector=bsm_edn", "did you mean 'bsm_edm'"),
        ("dataset=compex", "triple"),
        ("datset=triple", "did you mean 'dataset'"),
        ("detector.bands=3", "detector.peak_weight"),
        ("detector=majority detector.x=1", "has no parameters"),
        ("detector.band=wide", "band must be a number"),
        ("detector.band=7", "from 0 to 1"),
        ("detector=acf detector.tolerance=-1", "tolerance"),
        ("detector.weighting=far", "near, printed"),
        ("detector=acf,bsm_edm", "add -m"),
        ("detector=nowhere.py", "does not exist"),
        ("dataset=manifest", "dataset.path="),
        ("dataset=manifest dataset.path=none.csv", "none.csv"),
        ("dataset=gtzan", "metrebench data"),
        ("beats=tapped", "annotated, tracked"),
        ("scoring=fair limit=1", "duple_triple"),
        ("n_jobs=0", "n_jobs"),
        ("n_jobs=two", "whole number"),
        ("timeout=0", "above zero"),
        ("baseline=nowhere", "not a run"),
        ("force=perhaps", "force"),
        ("limit=0", "1 or more"),
        ("by=colour", "unknown column"),
        ("backend=spark", "dask, local"),
        ("degrade=fire", "reverb"),
        ("degrade.amount=3", "degrade=noise"),
        ("degrade=noise degrade.amount=loud", "must be a number"),
        ("sound_font=none.sf2 limit=1", "sound font"),
        ("experiment=gainza", "gainza2009"),
        ("detekt", "did you mean 'detect'"),
        ("detector= acf", "no value"),
        ("output_dir=${nothing}", "cannot resolve"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(args, said, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(args.split()) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert said in error


@pytest.mark.parametrize("args", [["--help"], ["list"], ["detect", "--help"], ["report", "--help"]])
def test_help_and_list_load_nothing_heavy(args):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "metrebench", *args], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "metrebench.cli.main" in loaded
    assert not loaded & {"librosa", "numba", "matplotlib"}


@pytest.mark.slow
def test_a_users_own_experiment_file(job, tmp_path, caplog):
    write_corpus(tmp_path / "my music", counts=[4, 5])
    sweep = "detector=majority,acf dataset=manifest,gtzan 'dataset.path=my music/manifest.csv'"
    (tmp_path / "mine.yaml").write_text(f"sweeps:\n  - {sweep}\n")
    done = job("experiment=mine.yaml", "n_jobs=1")
    assert done.returncode == 0 and "leaving out gtzan" in caplog.text
    assert list(metrebench.load_run(tmp_path / "results/mine").summary.accuracy) == [0.5, 1]
