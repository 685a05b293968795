import pickle
from dataclasses import replace

import numpy as np
import pytest

import metrebench
from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.plan import Part
from metrebench.contract.interface import as_estimate
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import registry
from metrebench.datasets.corpora import known
from metrebench.datasets.examples import listed_fields
from metrebench.datasets.selection import limited
from metrebench.datasets.sources import MemorySource
from metrebench.datasets.track import Dataset, Track
from metrebench.metre import Metre, parse_metre

JIG = "X:1\nM:6/8\nL:1/8\nQ:3/8=60\nK:C\n" + "CDE GFE|" * 30 + "\n"
CHANGING = "X:1\nM:3/4\nL:1/4\nQ:1/4=120\nK:C\nCDE|CDE|CDE|\nM:2/4\nCD|CD|CD|\n"


@pytest.fixture
def manifest(tmp_path):
    (tmp_path / "jig.abc").write_text(JIG)
    (tmp_path / "changing.abc").write_text(CHANGING)
    rows = "jig.abc,,train,me\nlost.wav,4,train,\nchanging.abc,,test,\n"
    (tmp_path / "manifest.csv").write_text(f"path,metre,split,group\n{rows}")
    return tmp_path / "manifest.csv"


def test_a_split_gives_audio_with_tapped_beats(manifest, caplog):
    (jig,) = metrebench.examples(manifest, "train", sr=8000)
    assert "skipping lost.wav" in caplog.text
    assert (jig.id, jig.group, jig.kind, jig.sr) == ("jig.abc", "me", "rendered", 8000)
    assert (jig.signature, jig.beats_per_bar, jig.tempo) == ("6/8", 2, pytest.approx(60, abs=0.01))
    assert len(jig.audio) / jig.sr == pytest.approx(40, abs=0.1)
    assert jig.beats[:40] == pytest.approx(np.arange(40), abs=0.001)
    assert jig.positions[:4].tolist() == [1, 2, 1, 2]
    whole = next(metrebench.examples(str(manifest), "train", sr=8000, whole=True))
    assert len(whole.downbeats) == 30


def test_a_changing_metre_has_a_signature_for_each_beat_and_none_for_the_whole(manifest):
    (piece,) = metrebench.examples(manifest, "test")
    assert (piece.signature, piece.beats_per_bar, piece.tempo) == (None, None, pytest.approx(120))
    assert piece.signatures.tolist() == [[3, 4]] * 9 + [[2, 4]] * 6
    assert piece.downbeats == pytest.approx([0, 1.5, 3, 4.5, 5.5, 6.5])


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"split": "tests"}, "did you mean 'test'"), ({"sr": 0}, "Hz"), ({"sound_font": "no.sf2"}, "no.sf2")],
)
def test_mistakes_are_reported_by_the_call_and_not_by_the_loop(manifest, options, cause):
    with pytest.raises(metrebench.InputError, match=cause):
        metrebench.examples(manifest, **options)


def test_the_offset_leads_back_to_the_file_s_clock_and_limit_keeps_a_job_s_tracks(tmp_path):
    (tmp_path / "jig.abc").write_text(JIG)
    (tmp_path / "m.csv").write_text("id,path,start,end,fold\na,jig.abc,0,12,0\nb,jig.abc,2.1,12,1\n")
    (example,) = metrebench.examples(tmp_path / "m.csv", fold=1, sr=8000)
    assert example.offset == pytest.approx(7 / 3, abs=1e-3)  # the first quaver after 2.1 s
    assert (example.id, example.fold, example.beats[0] + example.offset) == (
        "b",
        1,
        pytest.approx(3, abs=1e-3),
    )
    np.testing.assert_array_equal(example.music.audio(8000), example.audio)
    assert pickle.loads(pickle.dumps(example)).offset == example.offset
    assert len(list(metrebench.examples(tmp_path / "m.csv", limit=1, sr=8000))) == 1


def wrong_marks(dataset):
    """The tracks on which a detector that returns the example's label misses a measure of metre."""
    tracks = [track for track in dataset.tracks if track.metre]
    recorder = Recorder(
        [Part("all", replace(dataset, tracks=tracks), {"oracle": DetectorSpec("oracle", "")})]
    )
    fields = [listed_fields(track) for track in tracks]
    for track, own in zip(tracks, fields, strict=True):
        recorder.add_track("all", track, "")
        recorder.add_prediction("all", "oracle", track, Prediction.of(as_estimate(np.str_(own["label"]))))
    run = recorder.finish("exact", {})
    assert [own["family"] for own in fields] == list(run.marks.family_class)
    assert [own["signature_class"] or "" for own in fields] == list(run.tracks.signature_class)
    is_wrong = (run.marks[["family", "signature", "grouping"]] == 0).any(axis=1) | ~run.predictions.correct
    return list(run.marks.id[is_wrong])


def test_the_label_is_right_for_every_way_of_writing_a_metre(manifest):
    texts = "2 6 9 2+2+3 3+3+3 2/2 2+2/4 3/8 6/8 3+3/8 6/4 2+2+2/4 3+3/4 9/8 3+3+3/8 3+3+2/8 12/16 18/8"
    metres = [
        *map(parse_metre, texts.split()),
        Metre(2, subdivision=3),
        Metre(3, subdivision=3),
        Metre(5, 3, None, (2, 3)),
    ]
    assert not wrong_marks(
        Dataset("mine", [Track(str(i), MemorySource(None), m) for i, m in enumerate(metres)])
    )
    (jig,) = metrebench.examples(manifest, "train", sr=8000)
    assert (jig.label, jig.family, jig.signature_class) == ("6/8", 3, "compound")


@pytest.mark.slow
@pytest.mark.parametrize("name", [*registry.BUILT_IN, *known()])
def test_the_label_is_right_on_every_dataset(corpora, name):
    if name in ("changing", "essen") or not registry.is_available(name):
        pytest.skip("it has no single metres, is sampled by folk, or is not on this machine")
    assert not wrong_marks(limited(registry.load(name), 60))
