"""What is said and written for an estimate that is known."""

import json

import numpy as np
import pytest
import soundfile
import stubs
from signals import SR

import metrebench
from metrebench.contract import registry
from metrebench.datasets.manifest import load_manifest
from metrebench.detection import outputs
from metrebench.detection.formatting import headline, paragraph, row_of, sentence, table
from metrebench.detection.hints import read_hints
from metrebench.detection.one_file import FileRequest, answer
from metrebench.errors import InputError
from metrebench.metre import Estimate, Hints, Section

SUITE = f"{stubs.__file__}:Suite"
WALTZ = "X:1\nM:3/4\nL:1/4\nQ:1/4=120\nK:C\n" + "C2 E|G2 c|B2 A|G2 E|" * 10


def run(path, detector=stubs.Suite, **options):
    return {"path": path.name, **answer(FileRequest(path, **options), registry.find(detector))}


@pytest.mark.parametrize(
    ("estimate", "said"),
    [
        (Estimate(2, 70, "6/8", 3, 0, signature_confidence=1.0), "6/8, 70 bpm, 99% sure"),
        (
            Estimate(4, 92, "4/4", 3, 1, signature_confidence=0.6, runner_up_signature="12/8"),
            "4/4, triplet feel, 92 bpm, pickup of 1 beat, 60% sure (else 12/8)",
        ),
        (Estimate(3, 90, "3/4", pickup=0), "3 beats per bar, 3/4, 90 bpm, no pickup"),
        (
            Estimate(5, subdivision=2, confidence=0.8, runner_up=4),
            "5 beats per bar, straight, 80% sure (else 4)",
        ),
    ],
)
def test_sentences(estimate, said):
    assert sentence(row_of(estimate)) == said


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
    assert row["downbeats"][:5] == [2, 4.5, 7, 8, 10.5]
    assert paragraph(row, timeline=False).count("\n") == 0
    assert [table([row], timeline=each).count("\n") for each in (False, True)] == [2, 6]
    assert run(song, start=1.5)["downbeats"] == row["downbeats"]
    estimate = metrebench.detect(song, detector=stubs.Suite)
    assert estimate.downbeats == pytest.approx(row["downbeats"], abs=0.001)
    assert [each.start for each in estimate.sections] == pytest.approx([2, 7, 8, 19], abs=0.001)


def test_an_answer_about_a_small_part_says_which(song):
    late = Estimate(3, 120, "3/4", signature_confidence=0.9, sections=(Section(14, 23, 3, 120, "3/4"),))
    assert headline(run(song, lambda music: late)) == "3/4, 120 bpm, 90% sure; from 0:16 to 0:26"


def test_a_score_is_heard_whole_and_its_written_signature_is_shown(tmp_path):
    (tmp_path / "waltz.abc").write_text(WALTZ)

    def to_the_end(music):
        return Estimate(4, beats=np.arange(0, music.duration, 0.5))

    row = run(tmp_path / "waltz.abc", to_the_end)
    assert headline(row) == "4 beats per bar; written 3/4"
    assert row["beats"][-1] == metrebench.detect(tmp_path / "waltz.abc", detector=to_the_end).beats[-1] > 59


def test_the_click_is_on_the_estimates_own_grid(song, tmp_path):
    row = run(song, files={"click": tmp_path / "click.wav"})
    mix, music = soundfile.read(row["click"])[0], soundfile.read(song)[0]
    music = music[: len(mix)]
    clicks = np.abs(mix - music * (mix @ music) / (music @ music))
    loud = np.flatnonzero(clicks > 0.15)
    starts = loud[np.diff(loud, prepend=-SR) > SR // 10]
    assert starts / SR == pytest.approx(row["beats"], abs=0.002)
    assert [s / SR for s in starts if clicks[s : s + 50].max() > 0.35] == pytest.approx(
        row["downbeats"], abs=0.002
    )


@pytest.mark.parametrize(
    ("given", "hints"),
    [
        ({"bpm": 174}, Hints((174, 174))),
        ({"bpm": "87,5 BPM"}, Hints((87.5, 87.5))),
        ({"bpm": "180 – 160"}, Hints((160, 180))),
        ({"bpm": np.array([160, 180])}, Hints((160, 180))),
        ({"signature": "7/8"}, Hints(signatures=((7, 8),))),
        ({"signature": ["3/4, 6/8", "C", "3/4"]}, Hints(signatures=((3, 4), (6, 8), (4, 4)))),
        ({"downbeat": "1:02.5"}, Hints(downbeat=62.5)),
        ({"downbeat": 0}, Hints(downbeat=0)),
    ],
)
def test_hints_are_read_as_they_are_typed(given, hints):
    assert read_hints(**given) == hints


@pytest.mark.parametrize(
    ("given", "said"),
    [
        *(({"bpm": bpm}, "not a tempo") for bpm in ("fast", 0, -120, "1-2-3", float("nan"), 5000, "", [])),
        *(({"signature": each}, "such as 7/8") for each in ("7", "7/9", "0/4", "", "2+2+3/8", (7, 8))),
        *(({"downbeat": each}, "not a time") for each in (-1, "soon", float("inf"))),
        ({"downbeat": 40}, "outside the music"),
        ({"bpm": 120, "detector": "majority"}, "fusion can"),
    ],
)
def test_a_bad_hint_is_named(song, given, said):
    with pytest.raises(InputError, match=said):
        metrebench.detect(song, **{"detector": stubs.Suite, **given})


@pytest.mark.slow
def test_hints_reach_the_search_in_its_own_time_and_are_part_of_the_cache_key(cli, song):
    def told(*hints):
        done = cli("detect", "song.wav", "-d", SUITE, "--json", *hints)
        row = json.loads(done.stdout)
        assert done.stderr == f"warning: song.wav: {row['disagreement']}\n"
        return eval(row["disagreement"])

    hints = told("--bpm", "160-180", "--signature", "7/8", "--signature", "5/4", "--downbeat", "4.5")
    assert hints == Hints((160, 180), ((7, 8), (5, 4)), pytest.approx(2.5, abs=0.001))
    assert told("--bpm", "90") == Hints((90, 90))


@pytest.mark.parametrize("kind", outputs.SUFFIXES)
def test_only_a_file_as_we_wrote_it_is_replaced(kind, song, tmp_path):
    path = tmp_path / f"song{outputs.SUFFIXES[kind]}"
    options = {"files": {kind: path}, "timeline": True}
    path.write_text("mine")
    assert (run(song, end=5, **options)["kept"], path.read_text()) == ({kind: str(path)}, "mine")
    assert run(song, end=5, force=True, **options)["files"] == {kind: str(path)}
    first = path.read_bytes()
    assert "kept" not in run(song, start=3, end=6, **options)
    assert path.read_bytes() != first


@pytest.mark.slow
def test_a_folder_becomes_a_corpus_and_corrections_survive(cli, song, tmp_path):
    (tmp_path / "music" / "b").mkdir(parents=True)
    for name in ("=a, 音.wav", "b/=a, 音.wav"):
        (tmp_path / "music" / name).write_bytes(song.read_bytes())
    command = ("detect", "music", "-d", SUITE, "-j", "1", "--export", "beats,midi", "-o", "music/out")
    assert cli(*command).returncode == 0
    tracks = load_manifest(tmp_path / "music/out").tracks
    assert [track.source.path.resolve().parent.name for track in tracks] == ["music", "b"]
    assert all(t.columns["labels"] == "model-labelled" and t.beats.downbeats[0] == 2 for t in tracks)

    (tmp_path / "music/out/=a, 音-2.beats").write_text(
        "".join(f"{2 + i / 2}\t{i % 5 + 1}\n" for i in range(40))
    )
    again = cli(*command)
    assert (again.returncode, again.stderr.count("warning: kept"), "--force" in again.stderr) == (1, 1, True)
    _, corrected = load_manifest(tmp_path / "music/out").tracks  # the tempo maps were not taken for music
    assert corrected.metre.count == 5


@pytest.mark.parametrize(
    ("estimate", "metre"),
    [
        (Estimate(7, 168, "7/8", grouping=(2, 2, 3)), (7, (7, 8), (2, 2, 3))),
        (Estimate(3, 70, "9/8", 3), (3, (9, 8), (3, 3, 3))),
        (Estimate(2, 70, "6/8", 3), (2, (6, 8), None)),
        (Estimate(5), (5, None, None)),
    ],
)
def test_a_manifest_reads_back_as_the_answer(estimate, metre, song, tmp_path):
    from metrebench.detection.manifest import manifest

    (tmp_path / "m.csv").write_text(
        manifest([row_of(estimate) | {"path": str(song)}], tmp_path, "us", 0, None)
    )
    found = load_manifest(tmp_path / "m.csv").tracks[0].metre
    assert (found.beats_per_bar, found.signature, found.grouping) == metre


def test_music_is_never_an_output(cli, song, tmp_path):
    (tmp_path / "song.click.wav").write_bytes(song.read_bytes())
    done = cli("detect", "song.wav", "song.click.wav", "--click", "--force", "-d", "majority")
    assert (done.returncode, "both music" in done.stderr) == (2, True)
    assert (tmp_path / "song.click.wav").read_bytes() == song.read_bytes()


@pytest.mark.slow
def test_a_file_is_read_from_standard_input(cli, song, tmp_path):
    with song.open("rb") as file:
        done = cli("detect", "-", "-d", SUITE, "--export", "beats", stdin=file)
    assert done.stdout.startswith("-: 7/8 (2+2+3), 168 bpm")
    assert (tmp_path / "stdin.beats").read_text().startswith("2.000\t1\n2.357\t2\n")
    done = cli("detect", "-", "-d", "majority", input="")
    assert (done.returncode, done.stderr.startswith("error: standard input is empty")) == (2, True)


def test_a_table_replaces_an_earlier_one_but_moves_anything_else_aside(tmp_path):
    path, ours = tmp_path / "list.csv", table([], timeline=False)
    for mine, name in (("path,metre\n", "list.csv.old"), ("a,b\n", "list.csv.old1")):
        path.write_text(mine)
        assert outputs.save_table(path, ours) == tmp_path / name
        assert ((tmp_path / name).read_text(), path.read_text()) == (mine, ours)
    assert [outputs.save_table(path, f"\ufeff{table([], timeline=True)}") for _ in range(2)] == [None, None]
