"""What is said and written for an estimate that is known."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import stubs
from signals import SR

import metrebench
from metrebench.contract import registry
from metrebench.datasets.manifest import load_manifest
from metrebench.detection.batch import answer
from metrebench.detection.formatting import headline, paragraph, table
from metrebench.detection.hints import read_hints
from metrebench.detection.outputs import kinds, manifest
from metrebench.detection.request import DetectOptions, FileRequest
from metrebench.detection.result import FileResult
from metrebench.errors import InputError
from metrebench.io.annotations import read_beats
from metrebench.metre import Estimate, Hints, Section
from metrebench.postprocess import bar_lines

WALTZ = "X:1\nM:3/4\nL:1/4\nQ:1/4=120\nK:C\n" + "C2 E|G2 c|B2 A|G2 E|" * 10


def four_four(music):
    beats = np.arange(0, music.duration, 0.5)
    return Estimate(4, 120, "4/4", beats=beats, downbeats=beats[::4])


def run(path, detector=stubs.Suite, files=None, **options):
    request = FileRequest(path, DetectOptions(**options), files or {})
    return replace(
        FileResult.from_json(answer(request, registry.find(detector))), path=path.name, detector="stub"
    )


@pytest.mark.parametrize(
    ("estimate", "said"),
    [
        (Estimate(2, 70, "6/8", 3, 0, signature_confidence=1.0), "6/8, 70 bpm, 99% sure"),
        (
            Estimate(4, 92, "4/4", 3, 1, signature_confidence=0.6, runner_up_signature="12/8"),
            "4/4, triplet feel, 92 bpm, pickup of 1 beat, 60% sure (else 12/8)",
        ),
        (
            Estimate(4, 127.63, "4/4", signature_confidence=0.9, downbeat_confidence=0.7, steady=True),
            "4/4, 127.63 bpm steady, 90% sure, bar lines 70% sure",
        ),
        (Estimate(3, 90, "3/4", pickup=0), "3 beats per bar, 3/4, 90 bpm, no pickup"),
        (
            Estimate(5, subdivision=2, confidence=0.8, runner_up=4),
            "5 beats per bar, straight, 80% sure (else 4)",
        ),
    ],
)
def test_sentences(estimate, said):
    assert headline(FileResult(estimate)) == said


def test_the_timeline_is_the_estimates_own_in_the_time_of_the_file(song):
    row = run(song, timeline=True)
    assert paragraph(row, timeline=True).splitlines() == [
        "song.wav: 7/8 (2+2+3), 168 bpm, 97% sure (else 4/4); 2/4, 3/4 in places",
        "   0:02 to  0:07  7/8 (2+2+3), 168 bpm, 97% sure",
        "   0:07 to  0:08  2/4, 120 bpm, 97% sure",
        "   0:08 to  0:13  7/8 (2+2+3), 168 bpm, 97% sure",
        "   0:13 to  0:19  cannot tell: no steady metre here",
        "   0:19 to  0:26  3/4, 120 bpm, 97% sure",
    ]
    assert row.estimate.downbeats[:5].tolist() == [2, 4.5, 7, 8, 10.5]
    assert paragraph(row, timeline=False).count("\n") == 0
    assert [table([row], timeline=each).count("\n") for each in (False, True)] == [2, 6]
    assert run(song, start=1.5).to_json()["downbeats"] == row.to_json()["downbeats"]
    estimate = metrebench.detect(song, detector=stubs.Suite)
    assert estimate.downbeats == pytest.approx(row.estimate.downbeats, abs=0.001)
    assert [each.start for each in estimate.sections] == pytest.approx([2, 7, 8, 19], abs=0.001)


def test_an_answer_about_a_small_part_says_which(song):
    late = Estimate(3, 120, "3/4", signature_confidence=0.9, sections=(Section(14, 23, 3, 120, "3/4"),))
    assert headline(run(song, lambda music: late)) == "3/4, 120 bpm, 90% sure; from 0:16 to 0:26"


def test_doubtful_sections_are_marked_and_the_tempo_is_one_that_is_played(song):
    sure = {"signature_confidence": 0.99, "downbeat_confidence": 0.9}
    sections = (
        Section(0, 11, 4, 124, "4/4", **sure),
        Section(11, 14, 5, 124, "5/4", signature_confidence=0.18),
        Section(14, 23, 4, 130, "4/4", **sure),
    )
    row = run(song, lambda music: Estimate(4, 127, "4/4", sections=sections, **sure), timeline=True)
    first, *timeline = paragraph(row, timeline=True).splitlines()
    assert first == (
        "song.wav: 4/4, 124 bpm, 99% sure, bar lines 90% sure; 5/4, 130 bpm in places; "
        "doubtful from 0:13 to 0:16"
    )
    assert [line.endswith("; doubtful") for line in timeline] == [False, True, False]
    unsure = Estimate(4, 120, "4/4", signature_confidence=0.97, downbeat_confidence=0.3)
    assert headline(FileResult(unsure)).endswith("bar lines 30% sure; doubtful")


def test_a_score_is_heard_whole_and_its_written_signature_is_shown(tmp_path):
    (tmp_path / "waltz.abc").write_text(WALTZ)

    def to_the_end(music):
        return Estimate(4, beats=np.arange(0, music.duration, 0.5))

    row = run(tmp_path / "waltz.abc", to_the_end)
    assert headline(row) == "4 beats per bar; written 3/4"
    assert (
        row.estimate.beats[-1]
        == metrebench.detect(tmp_path / "waltz.abc", detector=to_the_end).beats[-1]
        > 59
    )


def test_the_click_is_on_the_estimates_own_grid(song, tmp_path):
    row = run(song, files={"click": tmp_path / "click.wav"})
    mix, music = soundfile.read(row.to_json()["click"])[0], soundfile.read(song)[0]
    music = music[: len(mix)]
    clicks = np.abs(mix - music * (mix @ music) / (music @ music))
    loud = np.flatnonzero(clicks > 0.15)
    starts = loud[np.diff(loud, prepend=-SR) > SR // 10]
    assert starts / SR == pytest.approx(row.estimate.beats, abs=0.002)
    assert [s / SR for s in starts if clicks[s : s + 50].max() > 0.35] == pytest.approx(
        row.estimate.downbeats, abs=0.002
    )


def test_the_click_keeps_the_rate_and_the_channels_and_can_be_alone_after_a_count_in(song_samples, tmp_path):
    left = np.repeat(song_samples[: 8 * SR], 2)
    soundfile.write(tmp_path / "wide.flac", np.stack([left, 0 * left], axis=1), 2 * SR)
    files = {"click": tmp_path / "mix.wav", "click_only": tmp_path / "alone.wav"}
    row = run(tmp_path / "wide.flac", files=files, count_in=1, end=7)
    (mix, sr), (alone, alone_sr) = map(soundfile.read, files.values())
    assert (sr, alone_sr, mix.shape[1], alone.shape) == (2 * SR, 2 * SR, 2, (len(mix),))
    assert row.count_in_delay == pytest.approx(0.5, abs=0.002)  # a bar lasts 2.5 s, and 2 s are silent
    assert len(mix) / sr == pytest.approx(7.5, abs=0.01)
    np.testing.assert_allclose(alone, 2 * mix[:, 1], atol=0.001)
    assert np.flatnonzero(np.abs(mix[:, 0] - mix[:, 1]) > 0.01)[0] / sr == pytest.approx(2.5, abs=0.003)
    loud = np.flatnonzero(np.abs(alone) > 0.2)
    starts = loud[np.diff(loud, prepend=-sr) > sr // 10]
    assert starts / sr == pytest.approx(np.arange(21) * 60 / 168, abs=0.003)
    assert [n for n, at in enumerate(starts) if alone[at : at + 50].max() > 0.7] == [0, 7, 14]


def test_bar_lines_that_fusion_placed_are_declared_in_every_output(song, tmp_path, monkeypatch):
    monkeypatch.setattr(bar_lines, "_default_downbeats", lambda music: np.arange(0.5, 24, 2))
    files = {kind: tmp_path / f"song{kinds.SUFFIXES[kind]}" for kind in ("html", *kinds.ANNOTATIONS)}
    row = run(song, lambda music: Estimate(4, 120, beats=np.arange(0, 4, 0.5)), files, end=6)
    assert all(b"bar lines placed by fusion" in path.read_bytes() for path in files.values())
    assert "stub gives no bar lines" in paragraph(row, timeline=False)
    for kind in ("beats", "audacity", "jams"):
        assert read_beats(files[kind]).positions.tolist() == [4, 1, 2, 3] * 2
    run(song, files=files, end=6)
    assert not any(b"fusion" in path.read_bytes().split(b'class="sound"')[0] for path in files.values())


JIG = "X:1\nM:6/8\nL:1/8\nQ:3/8=100\nK:C\nG|" + "CEG cGE|DFA dAF|" * 4


def test_exports_follow_the_written_bars_unless_they_are_overruled(tmp_path):
    (jig := tmp_path / "jig.abc").write_text(JIG)
    files = {"beats": tmp_path / "jig.beats", "jams": tmp_path / "jig.jams"}
    row = run(jig, four_four, files)
    assert "follow the written bars" in paragraph(row, timeline=False)
    np.testing.assert_allclose(read_beats(files["beats"]).downbeats, 0.2 + 1.2 * np.arange(8), atol=0.001)
    assert "6/8, 100 bpm" in files["jams"].read_text() and "model-labelled" not in files["jams"].read_text()
    run(jig, four_four, files, ignore_notation=True)
    assert read_beats(files["beats"]).downbeats[:2].tolist() == [0, 2]


def test_repeats_are_played_out_when_asked_for(tmp_path):
    (score := tmp_path / "round.krn").write_text(
        "**kern\n*M3/4\n*MM120\n*>[A,A]\n*>A\n=1!|:\n4c\n4e\n4g\n=2\n4d\n4f\n4a\n=:|!\n*-\n"
    )
    for repeats, bars in ((False, 2), (True, 4)):
        run(score, four_four, {"beats": tmp_path / "round.beats"}, repeats=repeats)
        assert read_beats(tmp_path / "round.beats").downbeats.tolist() == [1.5 * n for n in range(bars)]


@pytest.mark.parametrize(
    ("given", "hints"),
    [
        ({"bpm": 174}, Hints((174, 174))),
        ({"bpm": "87,5 BPM"}, Hints((87.5, 87.5))),
        ({"bpm": "180 – 160"}, Hints((160, 180))),
        ({"bpm": np.array([160, 180])}, Hints((160, 180))),
        ({"signature": "7/8"}, Hints(signatures=((7, 8),))),
        ({"signature": ["3/4, 6/8", "C", "3/4"]}, Hints(signatures=((3, 4), (6, 8), (4, 4)))),
        ({"downbeat": "1:02.5"}, Hints(downbeats=(62.5,))),
        ({"downbeat": 0}, Hints(downbeats=(0,))),
        ({"downbeat": ["1:40.5", 12]}, Hints(downbeat=12, downbeats=(12, 100.5))),
        ({"signature": "3+3+3/8"}, Hints(signatures=((9, 8),), grouping=(3, 3, 3))),
    ],
)
def test_hints_are_read_as_they_are_typed(given, hints):
    assert read_hints(**given) == hints


@pytest.mark.parametrize(
    ("given", "said"),
    [
        *(({"bpm": bpm}, "not a tempo") for bpm in ("fast", 0, -120, "1-2-3", float("nan"), 5000, "", [])),
        *(({"signature": each}, "such as 7/8") for each in ("7", "7/9", "0/4", "", "2+2+3", (7, 8))),
        ({"signature": "2+2+3/8,4/4"}, "the only one"),
        ({"grid": "fix"}, "fixed"),
        *(({"downbeat": each}, "not a time") for each in (-1, "soon", float("inf"))),
        ({"downbeat": [3, 40]}, "outside the music"),
        ({"bpm": 120, "detector": "majority"}, "fusion can"),
    ],
)
def test_a_bad_hint_is_named(song, given, said):
    with pytest.raises(InputError, match=said):
        metrebench.detect(song, **{"detector": stubs.Suite, **given})


def test_hints_reach_the_search_in_its_own_time_and_are_part_of_the_cache_key(detect, song):
    def told(*hints):
        done = detect(song, "--json", *hints)
        assert done.warnings == [f"{song}: {json.loads(done.out)['disagreement']}"]
        return eval(json.loads(done.out)["disagreement"])

    hints = told("--bpm=160-180", "--signature=7/8", "--signature=5/4", "--downbeat=4.5", "--downbeat=0:10")
    assert (hints.bpm, hints.signatures) == ((160, 180), ((7, 8), (5, 4)))
    assert (hints.downbeat, *hints.downbeats) == pytest.approx((2.5, 2.5, 8), abs=0.001)
    assert told("--b", "90") == Hints((90, 90))


@pytest.mark.parametrize(
    ("estimate", "metre"),
    [
        (Estimate(7, 168, "7/8", grouping=(2, 2, 3)), (7, (7, 8), (2, 2, 3))),
        (Estimate(3, 70, "9/8", 3), (3, (9, 8), (3, 3, 3))),
        (Estimate(2, 70, "6/8", 3), (2, (6, 8), None)),
        (Estimate(2, 50, "6/4", 3), (2, (6, 4), (3, 3))),
        (Estimate(5), (5, None, None)),
    ],
)
def test_a_manifest_reads_back_as_the_answer(estimate, metre, song, tmp_path):
    manifest.save([FileResult(estimate, path=str(song))], tmp_path, (0, None), False)
    found = load_manifest(tmp_path).tracks[0].metre
    assert (found.beats_per_bar, found.signature, found.grouping) == metre


def test_a_file_is_read_from_standard_input(detect, song, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(song.read_bytes())))
    assert detect("-", "--export", "beats").out.startswith("-: 7/8 (2+2+3), 168 bpm")
    assert (tmp_path / "stdin.beats").read_text().startswith("2.000\t1\n2.357\t2\n")
    done = detect("-")
    assert (done.status, done.err.startswith("error: standard input is empty")) == (2, True)
