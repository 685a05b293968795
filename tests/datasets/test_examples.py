import pickle

import numpy as np
import pytest

import metrebench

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
