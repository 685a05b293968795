import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from signals import SR, tune, write_corpus

import metrebench

FORMAT_1 = Path(__file__).parent / "stored" / "format_1"


def test_the_public_names():
    assert all(getattr(metrebench, name) for name in metrebench.__all__)
    assert " ".join(metrebench.__all__) == (
        "Abstain Estimate Example InputError Listener Music Panel Reading Run Section "
        "detect detector evaluate examples load_run"
    )


def test_detect_takes_a_file_or_any_layout_of_array_and_times_beats_from_its_start(tmp_path):
    mono = np.pad(tune(5, bpm=120), (3 * SR, 0))
    soundfile.write(tmp_path / "five.flac", mono, SR)
    stereo = np.stack([mono, -mono])
    for music in (
        tmp_path / "five.flac",
        str(tmp_path / "five.flac"),
        mono,
        stereo,
        stereo.T,
        (mono * 3e4).astype("i2"),
    ):
        estimate = metrebench.detect(music, SR, detector="bsm_edm")
        assert (estimate.beats_per_bar, round(estimate.tempo)) == (5, 120)
        assert estimate.beats[0] == pytest.approx(3, abs=0.03)


def test_detect_fits_a_fixed_grid_unless_it_is_told_not_to():
    beats = np.arange(0, 23, 60 / 127.63) + np.random.default_rng(0).uniform(0, 0.002, 49)

    def tracker(music):
        return metrebench.Estimate(4, 128, beats=beats, downbeats=beats[::4])

    auto, free = (metrebench.detect(tune(4), SR, detector=tracker, grid=grid) for grid in ("auto", "free"))
    assert (auto.steady, auto.tempo, free.steady, free.tempo) == (True, 127.63, None, 128)


def test_detect_names_what_is_wrong():
    with pytest.raises(metrebench.InputError, match="sample rate"):
        metrebench.detect(tune(4))
    with pytest.raises(metrebench.InputError, match="not audio"):
        metrebench.detect(np.ones((128, 500)), SR)
    with pytest.raises(metrebench.InputError, match="peak_weight"):
        metrebench.detect(tune(4), SR, detector="bsm_edm", params={"peak": 2})


@pytest.mark.slow
def test_evaluate_takes_closures_and_gives_frames(tmp_path):
    answer = 6
    detectors = {"mine": lambda music: answer, "shy": lambda music: None, "bsm": "bsm_edm"}
    run = metrebench.evaluate(detectors, write_corpus(tmp_path), n_jobs=1, progress=False)
    assert list(run.summary.accuracy) == [0.25, 0, 1]
    assert list(run.summary.abstained) == [0, 4, 0]
    assert list(run.rescored("exact").summary.accuracy[:1]) == [0]
    assert run.significance.iloc[2][["first", "second", "only_second", "p"]].tolist() == [
        "shy",
        "bsm",
        4,
        0.125,
    ]
    assert run.confusion.query("detector == 'shy'").estimate.unique().tolist() == ["none"]
    assert run.breakdown("genre").query("detector == 'mine'").accuracy.tolist() == [0.5, 0]


@pytest.mark.slow
def test_a_detector_is_given_nothing_that_names_the_answer(tmp_path):
    def spy(music):
        public = sorted(name for name in dir(music) if not name.startswith("_"))
        raise metrebench.Abstain(" ".join([*public, "|", *vars(music.notes), "|", repr(vars(music))]))

    run = metrebench.evaluate(spy, "complex", beats="annotated", limit=1, progress=False)
    methods, columns, state = run.predictions.message[0].split(" | ")
    assert methods == "audio beats beats_are_annotated duration notes screen shared tempo tracker"
    assert columns == "onset duration pitch velocity program drum crotchets"
    assert not any(word in state for word in ("Metre", "Track(", "positions", run.predictions.id[0]))


def test_a_saved_run_keeps_ids_and_formulas_as_text(tmp_path):
    manifest = write_corpus(tmp_path, counts=[3, 4, 5, 7, 9], seconds=1)
    ids = ["00010", "=1+1", "NA", "@home", "1e3"]
    pd.read_csv(manifest).assign(id=ids).to_csv(manifest, index=False)
    run = metrebench.evaluate("majority", manifest, n_jobs=1, progress=False)
    run.save(tmp_path / "out")
    assert ",'=1+1," in (tmp_path / "out/predictions.csv").read_text()
    again = metrebench.load_run(tmp_path / "out")
    assert list(again.predictions.id) == ids
    pd.testing.assert_frame_equal(again.predictions, run.predictions)
    pd.testing.assert_frame_equal(again.tracks, run.tracks)


def test_a_stored_run_of_format_1_opens_whole():
    run = metrebench.load_run(FORMAT_1)
    stored = pd.read_csv(FORMAT_1 / "summary.csv")
    columns = ["dataset", "detector", "n", "accuracy", "balanced_accuracy"]
    assert run.summary[columns].round(4).to_dict() == stored[columns].round(4).to_dict()
    assert len(run.predictions) == 8


def test_a_later_or_damaged_run_is_refused_clearly(tmp_path):
    metrebench.load_run(FORMAT_1).save(tmp_path)
    meta = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "predictions.csv").write_text("id\n1\n")
    for content, said in ((meta, "no column"), (meta | {"format_version": 99}, "upgrade"), ([], "damaged")):
        (tmp_path / "run.json").write_text(json.dumps(content))
        with pytest.raises(metrebench.InputError, match=said):
            metrebench.load_run(tmp_path)


def test_evaluate_keeps_to_a_split(tmp_path):
    manifest = write_corpus(tmp_path, seconds=1)
    pd.read_csv(manifest, dtype=str).assign(split=["train", "test"] * 2).to_csv(manifest, index=False)
    run = metrebench.evaluate("majority", manifest, split="test", n_jobs=1, progress=False)
    assert list(run.predictions.id) == ["00001", "00003"]
