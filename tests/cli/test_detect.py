"""`metrebench detect` with real detectors and worker processes. tests/detection has the rest, on stubs."""

import csv
import io
import json

import numpy as np
import pytest
import soundfile
from drum_machine import play
from PIL import Image
from signals import SR, tune

from metrebench.cli.main import main
from metrebench.contract import registry
from metrebench.contract.music import Music
from metrebench.detection.outputs.plots import draw
from metrebench.detection.timeline import Segment, windowed
from metrebench.io.values import Audio
from metrebench.metre import Estimate, family

AWKWARD = "=Bob's [live], $5 & Ünï 音楽.wav"


@pytest.fixture
def library(tmp_path):
    for name, samples in {
        AWKWARD: tune(7),
        "a/01.flac": tune(3),
        "b/01.OGG": tune(5),
        "b/quiet.wav": np.zeros(SR * 6),
    }.items():
        (tmp_path / "music" / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / "music" / name, samples, SR)
    for name in ("b/broken.mp3", "b/._01.flac", "cover.jpg"):
        (tmp_path / "music" / name).write_bytes(b"no sound here" * 50)
    return tmp_path / "music"


def rows(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_folder_gives_one_json_line_for_each_file_in_order(cli, library):
    done = cli("detect", "music", "--json")
    found = [
        (row["path"].replace("\\", "/"), row["status"], row["beats_per_bar"] and family(row["beats_per_bar"]))
        for row in rows(done)
    ]
    assert found == [
        (f"music/{AWKWARD}", "ok", 7),
        ("music/a/01.flac", "ok", 3),
        ("music/b/01.OGG", "ok", 5),
        ("music/b/broken.mp3", "error", None),
        ("music/b/quiet.wav", "abstained", None),
    ]
    assert (done.returncode, rows(done)[4]["message"]) == (1, "the audio is silent")
    again = cli("detect", "music", "--json")
    assert (rows(again), "4 of 5 answers came from the cache" in again.stderr) == (rows(done), True)


def test_csv_prints_or_saves_and_never_overwrites_music(library, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before = (library / AWKWARD).read_bytes()
    (tmp_path / AWKWARD).write_bytes(before)
    assert main(["detect", "-d", "majority", "--csv", AWKWARD]) == 0
    printed = capsys.readouterr().out
    assert main(["detect", "-d", "majority", AWKWARD, "--csv", "table.csv"]) == 0
    assert (tmp_path / "table.csv").read_text(encoding="utf-8-sig") == printed
    (row,) = csv.DictReader(io.StringIO(printed))
    assert (row["path"], row["beats_per_bar"]) == (f"'{AWKWARD}", "4")
    assert (tmp_path / AWKWARD).read_bytes() == before


def test_a_plot_takes_any_title_without_a_warning(recwarn):
    title = f"{AWKWARD} $\\x$ \udce9 " * 9
    assert draw(title, (), [Segment(0, 5, Estimate(4, 120))]).startswith(b"\x89PNG") and not recwarn


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["acf", "bsm_kl", "asm", "periodicity", "band_dft", "ioi", "groove", "fusion"]
)
def test_every_method_draws_labelled_evidence(name):
    from metrebench.synthesis.grooves import compose_groove
    from metrebench.synthesis.render import render

    panels = registry.find(name).build()(Music(render(compose_groove(1, 4, 2).notes, 20))).evidence()
    assert all(panel.title and panel.x_label and panel.y_label for panel in panels)
    assert np.asarray(Image.open(io.BytesIO(draw(name, panels))).convert("L")).std() > 10


@pytest.mark.slow
@pytest.mark.parametrize(("name", "seconds"), [("fusion", 70), ("bsm_cosine", 20)])
def test_the_click_track_accents_the_downbeats(cli, tmp_path, name, seconds):
    samples, _ = play(["kh h sh h sh"] * (seconds // 2), 0.5, chords=True)
    soundfile.write(tmp_path / "five.wav", np.pad(samples[SR : seconds * SR], (2 * SR, 0)), SR)
    assert cli("detect", "five.wav", "--click", "-d", name).returncode == 0
    mix, sr = soundfile.read(tmp_path / "five.click.wav")
    beats = np.arange(2, seconds, 0.5)
    tone = np.exp(2j * np.pi * 2000 * np.arange(sr // 8) / sr)
    high = np.array([abs(mix[round((t - 0.05) * sr) :][: len(tone)] @ tone) for t in beats])
    np.testing.assert_array_equal(high > high.max() / 2, np.arange(2, len(beats) + 2) % 5 == 0)


@pytest.mark.slow
def test_timeline_finds_changes_of_metre_and_of_tempo(cli, tmp_path):
    parts = [tune(4, 120, 32), tune(7, 120, 35), tune(7, 160, 32)]
    soundfile.write(tmp_path / "suite.wav", np.concatenate([np.zeros(3 * SR), *parts]), SR)
    (row,) = rows(cli("detect", "suite.wav", "--timeline", "--json", "--plot", "--click"))
    assert [family(section["beats_per_bar"]) for section in row["sections"]] == [4, 7, 7]
    assert [section["start"] for section in row["sections"]] == pytest.approx([3, 35, 70], abs=6)
    assert all((tmp_path / row[kind]).is_file() for kind in ("plot", "click"))


def test_timeline_invents_nothing_in_steady_music():
    (section,) = windowed(Music(Audio(tune(5, seconds=60), SR)), registry.find("bsm_edm").build())
    assert section.estimate.beats_per_bar == 5


@pytest.mark.slow
def test_a_score_is_read_and_an_excerpt_can_be_chosen(cli, tmp_path):
    (tmp_path / "waltz.abc").write_text("X:1\nM:3/4\nL:1/4\nQ:1/4=150\nK:C\n" + "C2 E|G2 c|B2 A|G2 E|" * 6)
    assert family(rows(cli("detect", "waltz.abc", "--json", "--detector", "ioi"))[0]["beats_per_bar"]) == 3
    soundfile.write(tmp_path / "two.wav", np.concatenate([tune(4, seconds=40), tune(7, seconds=20)]), SR)
    assert (
        "7 beats per bar"
        in cli("detect", "two.wav", "--start", "40", "-d", "bsm_edm", "-p", "band=0.1").stdout
    )


def test_released_abbreviations_still_work(tmp_path, capsys):
    soundfile.write(tmp_path / "a.wav", tune(3, seconds=2), SR)
    assert main(["detect", str(tmp_path / "a.wav"), "--d", "majority", "--s", "0.5", "--e", "1"]) == 0
    assert "4 beats per bar" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("args", "said"),
    [
        ("nothing.mp3", "nothing.mp3"),
        (".", "no audio files"),
        ("x --detector bms", "bsm_edm"),
        ("x --start 9 --end 3", "--start"),
        ("x -p min_confidence=2", "probability"),
        ("x --export midi,jam", "jams"),
        ("x y --downbeat 3", "one file"),
        ("x y -d acf --bpm 90", "fusion can"),
        ("x --jsn", "--help"),
        ("x --start soon", "1:30.5"),
        ("x y --beats b", "one file"),
        ("x --beats b --bpm 90", "leave out --bpm"),
        ("x --count-in 2", "--export click"),
        ("x --export click --count-in -1", "number of bars"),
        ("x" * 300, "long"),
    ],
)
def test_a_mistake_gets_one_line(args, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    status, (out, err) = main(["detect", *args.split()]), capsys.readouterr()
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert said in err
