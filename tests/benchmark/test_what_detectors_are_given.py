"""Each key that changes what a detector hears must reach it, through the whole of a real run."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import SR, tune

import metrebench
from metrebench.cli.main import main
from metrebench.contract import tracker as trackers
from metrebench.contract.tracker import Tracker
from metrebench.datasets.detector_input import Conditions
from metrebench.io.values import Audio
from metrebench.locations import bundled

PLUGINS = """
import metrebench

def echo(music):
    return metrebench.Estimate(3 if music.beats_are_annotated else 4, tempo=music.tempo)

class Folded:
    trained_on = ("manifest",)

    def __init__(self, *, fold: int | None = None):
        self.fold = fold

    def __call__(self, music):
        return self.fold or 9

    @staticmethod
    def held_out():
        return {"suite": {"fold": 2}, "c": {"fold": 5}}

@metrebench.detector(trained_on="manifest:train")
def trained(music):
    return 4
"""
PLAYED_BPM, ANNOTATED_BPM = 132, 88


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Four copies of one recording, annotated at a tempo that no tracker would find."""
    monkeypatch.chdir(tmp_path)
    Path("plugins.py").write_text(PLUGINS)
    soundfile.write("a.wav", tune(4, PLAYED_BPM, seconds=12), SR)
    Path("a.beats").write_text("".join(f"{i * 60 / ANNOTATED_BPM:.4f}\t{i % 4 + 1}\n" for i in range(17)))
    rows = ["a,suite,train", "b,suite,train", "c,,test", "d,,test"]
    Path("m.csv").write_text(
        "path,annotation,id,group,split\n" + "".join(f"a.wav,a.beats,{row}\n" for row in rows)
    )

    def run(line):
        own = "-m dataset=manifest dataset.path=m.csv n_jobs=1 output_dir=out cache_dir=cache"
        assert main([*own.split(), *line.replace("plugins.py", str(tmp_path / "plugins.py")).split()]) == 0
        return metrebench.load_run("out")

    return run


def test_annotated_beats_reach_plugins_and_classic_detectors_past_the_cache(job):
    for beats, count, bpm in (("tracked", 4, PLAYED_BPM), ("annotated", 3, ANNOTATED_BPM)):
        rows = job(f"detector=plugins.py:echo,acf,bsm_edm limit=1 beats={beats}").predictions
        assert rows.estimate[0] == count
        assert list(rows.tempo) == pytest.approx([bpm] * 3, rel=0.01)


def test_a_cross_validated_detector_is_given_the_parameters_that_hold_each_track_out(job):
    for _ in ("computed", "cached"):  # the tracks are the same music, so only the fold tells them apart
        rows = job("detector=plugins.py:Folded").predictions
        assert list(rows.estimate) == [2, 2, 5, 9]
        assert list(rows.seen) == [False, False, False, True]


def test_a_score_on_declared_training_music_is_marked(job, capsys):
    assert list(job("detector=plugins.py:trained").predictions.seen) == [True, True, False, False]
    assert "†" in capsys.readouterr().out
    assert not job("detector=plugins.py:trained dataset.split=test").predictions.seen.any()
    assert "†" not in capsys.readouterr().out


@pytest.mark.slow
def test_the_trackers_parameters_reach_it_past_the_cache_and_are_recorded(job):
    strict = job("detector=bsm_edm limit=1")
    loose = job("detector=bsm_edm limit=1 tracker.tightness=0.01")
    assert strict.predictions.beats[0] != loose.predictions.beats[0]
    conditions = loose.meta["datasets"]["manifest"]["conditions"]
    assert (conditions["tracker"], conditions["tracker_params"]) == ("gainza", {"tightness": 0.01})
    assert Conditions(tracker="librosa").fingerprint != Conditions().fingerprint


@pytest.mark.slow
@pytest.mark.parametrize(("name", "halving"), [("librosa", "start_bpm=60"), ("madmom", "max_bpm=80")])
def test_another_tracker_sets_the_beat_of_every_detector_that_shares_it(job, name, halving):
    if advice := trackers.missing_package(name):
        pytest.skip(advice)
    run = job(f"detector=plugins.py:echo,acf,bsm_edm limit=1 tracker=gainza,{name} tracker.{halving}")
    assert list(run.predictions.tempo) == pytest.approx([PLAYED_BPM] * 3 + [PLAYED_BPM / 2] * 3, rel=0.02)
    assert run.predictions.dataset.iloc[-1] == f"manifest[tracker={name},{halving}]"
    beats = metrebench.Music(Audio(tune(4, 120, seconds=10), SR), tracker=Tracker(name)).beats
    assert len(beats) > 15
    np.testing.assert_allclose(beats, np.round(beats * 2) / 2, atol=0.05)


@pytest.mark.slow
def test_the_main_job_gives_the_published_predictions(tmp_path):
    """On its first 20 pieces. CI runs the whole job from the wheel."""
    assert (
        main(["detector=bsm_edm", "dataset=complex", "dataset.size=20", "n_jobs=1", f"output_dir={tmp_path}"])
        == 0
    )
    stored = metrebench.load_run(bundled("configs").parent / "results/gainza2009").predictions
    stored = stored[(stored.dataset == "complex") & (stored.detector == "bsm_edm")][:20]
    fresh = metrebench.load_run(tmp_path).predictions
    assert list(fresh.id) == list(stored.id)
    differing = (fresh.estimate.to_numpy() != stored.estimate.to_numpy()).sum()
    assert differing <= 1  # other processors round differently
