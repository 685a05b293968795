"""``data export``: the audio that detectors hear, and the way back to the original dataset."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import SR, tune

import metrebench
from metrebench.cli.main import main
from metrebench.datasets.export_names import file_stems
from metrebench.datasets.manifest import load_manifest

LEAD_IN = 1.3


@pytest.fixture
def exported(tmp_path, monkeypatch):
    """A recording that starts late, an excerpt of it, and a score."""
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", np.r_[np.zeros(round(LEAD_IN * SR)), tune(3, 120, seconds=20)], SR)
    Path("a.beats").write_text("".join(f"{LEAD_IN + n / 2:.3f} {n % 3 + 1}\n" for n in range(39)))
    Path("b.abc").write_text("X:1\nM:9/8\nL:1/8\nQ:3/8=90\nK:C\n" + "CDE GFE DEF|" * 6 + "\n")
    rows = ["late,a.wav,,a.beats,,train", "live/cut,a.wav,,a.beats,6.2,train", "b.abc,b.abc,3+3+3/8,,,test"]
    Path("m.csv").write_text("\n".join(["id,path,metre,annotation,start,split", *rows]))
    assert main(["data", "export", "m.csv", "--sr", "8000", "-o", "out"]) == 0
    return load_manifest("out").tracks


def test_the_files_hold_the_audio_and_labels_of_the_examples(exported):
    for track, example in zip(exported, metrebench.examples("m.csv", sr=8000), strict=True):
        samples, _ = soundfile.read(track.path, dtype="float32")
        silence = len(samples) - len(example.audio)
        np.testing.assert_array_equal(samples[silence:], example.audio)
        assert float(track.columns["offset"]) + silence / 8000 == pytest.approx(example.offset, abs=1e-3)
        assert (track.kind, track.metre.beats_per_bar) == (example.kind, example.beats_per_bar)
    assert exported[2].metre.compound


@pytest.mark.parametrize("dataset", ["m.csv", "out/manifest.csv"])
def test_perfect_predictions_on_the_export_are_perfect_on_either_dataset(exported, dataset):
    assert main(["score", "out/beats", "out/manifest.csv", "--dataset", dataset, "-o", "run"]) == 0
    rows = metrebench.load_run("run").predictions.query("detector != 'majority'")
    assert (list(rows.beat_f), list(rows.downbeat_f), list(rows.correct)) == ([1] * 3, [1] * 3, [True] * 3)


def test_synthetic_music_whose_metre_changes_keeps_its_kind_and_its_beats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    selection = ["dataset.size=2", "--limit", "1"]
    assert main(["data", "export", "changing", "--sr", "8000", "-o", "out", *selection]) == 0
    (track,) = load_manifest("out").tracks
    assert (track.kind, track.metre) == ("synthetic", None)
    assert (
        main(["score", "out/beats", "out/manifest.csv", "--dataset", "changing", *selection, "-o", "run"])
        == 0
    )
    assert list(metrebench.load_run("run").predictions.downbeat_f)[1:] == [1]


def test_an_export_replaces_only_its_own_unedited_files(exported, capsys):
    again = ["data", "export", "m.csv", "--sr", "8000", "-o", "out"]
    assert main(again) == 0
    assert main([*again, "--split", "test"]) == 2
    Path("out/beats/late.beats").write_text("0.5 1\n")
    assert main(again) == 2 and "late.beats, which has been edited" in capsys.readouterr().err
    assert main(["data", "export", "out", "-o", "out", "--force"]) == 2
    assert Path("out/beats/late.beats").read_text() == "0.5 1\n"
    assert main([*again, "--force"]) == 0


def test_a_second_export_leaves_none_of_the_first_but_keeps_the_users_files(exported, caplog):
    again = ["data", "export", "m.csv", "--sr", "8000", "-o", "out"]
    Path("out/audio/mine.wav").write_text("mine")
    assert main([*again, "--format", "flac"]) == 0
    assert {file.suffix for file in Path("out/audio").glob("[bl]*")} == {".flac"}
    Path("out/beats/late.beats").write_text("0.5 1\n")
    assert main([*again, "--split", "test", "--force"]) == 0
    (track,) = load_manifest("out").tracks
    assert {file.name for file in Path("out").glob("*/[!.]*")} == {
        *(track.path.name, track.annotation.name, "mine.wav", "late.beats")
    }
    assert "mine.wav, are not of this export" in caplog.text


def test_names_that_windows_reserves_are_not_used():
    stems = file_stems(["CON", "nul.take1", "Com1", "console"])
    assert stems["console"] == "console" and all(stems[name].startswith("track-") for name in list(stems)[:3])
