"""From a run to its mistakes, and from a mistake to the music."""

import base64
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

from metrebench import Estimate, evaluate
from metrebench.cli import inspect, report
from metrebench.errors import InputError

SR, SILENCE = 8000, 2.0
BEATS = SILENCE + 0.5 * np.arange(16)


def waltzer(music):
    beats = 0.5 * np.arange(16)  # a detector counts from the first sound
    return Estimate(3, tempo=120, signature="3/4", beats=beats, downbeats=beats[::3])


def write_song(path, seed):
    noise = np.random.default_rng(seed).normal(0, 0.1, 8 * SR)
    soundfile.write(path, np.concatenate([np.zeros(int(SILENCE * SR)), noise]), SR)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A run on a waltz and a march, both of which begin with silence."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "audio").mkdir()
    for name, bar in (("waltz", 3), ("march", 4)):
        write_song(folder / "audio" / f"{name}.wav", bar)
        (folder / f"{name}.beats").write_text("".join(f"{t} {i % bar + 1}\n" for i, t in enumerate(BEATS)))
    rows = "w1,audio/waltz.wav,waltz.beats\nm1,audio/march.wav,march.beats\n"
    (folder / "songs.csv").write_text(f"id,path,annotation\n{rows}")
    evaluate(waltzer, folder / "songs.csv", n_jobs=1, cache=False, progress=False).save(folder / "run")
    return folder


def rows_of(page):
    """The bar lines of each row of a player's page, by the row's name, and when its music is first heard."""
    piece = json.loads(re.search(r'type="application/json"[^>]*>(.*?)</script>', page.read_text("utf-8"))[1])
    return {
        row["name"]: [time for time, place in zip(row["times"], row["positions"], strict=True) if place == 1]
        for row in piece["rows"]
    }, piece["start"] + np.flatnonzero(list(base64.b64decode(piece["peaks"])))[0] / piece["peakRate"]


@pytest.mark.parametrize("name", ["m1", "March.wav", "audio/march.wav"])
def test_a_track_is_played_with_the_reference_s_and_the_detector_s_bar_lines(study, tmp_path, capsys, name):
    inspect.main([str(study / "run"), name, "-o", str(tmp_path / "march.html")])
    rows, start = rows_of(tmp_path / "march.html")
    assert rows["reference"] == pytest.approx(BEATS[::4]) and rows["waltzer"] == pytest.approx(
        BEATS[::3], abs=0.02
    )
    assert start == pytest.approx(SILENCE, abs=0.04)
    printed = capsys.readouterr().out
    assert "3/4, 120 bpm" in printed and "wrong: family, signature, bar lines" in printed
    assert str(study / "audio" / "march.wav") in printed


def test_the_report_s_mistakes_have_paths_and_lead_to_the_player(study, monkeypatch):
    monkeypatch.chdir(study)
    report.main(["run", "--measure", "beat_f", "--players", "all"])
    (mistake,) = pd.read_csv("report/mistakes.csv").itertuples()
    assert (mistake.id, Path(mistake.path)) == ("m1", Path("audio/march.wav"))
    assert mistake.wrong == "family; signature; bar lines"
    page = Path("report/report.html").read_text("utf-8")
    (track,) = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert list(rows_of(Path("report", track["player"]))[0]) == ["reference", "waltzer"]
    assert inspect.main(shlex.split(track["command"])[2:]) == 0 and str(study) not in page


def test_a_mistyped_track_and_a_user_s_page_are_refused(study, tmp_path):
    with pytest.raises(InputError, match=r"no predictions for a track 'm11'.*did you mean 'm1'"):
        inspect.main([str(study / "run"), "m11"])
    (tmp_path / "mine.html").write_text("mine")
    with pytest.raises(InputError, match="will not replace"):
        inspect.main([str(study / "run"), "m1", "-o", str(tmp_path / "mine.html")])


def test_music_that_has_changed_or_gone_is_reported(study, tmp_path, caplog):
    song, arguments = study / "audio" / "waltz.wav", [str(study / "run"), "w1", "-o", str(tmp_path)]
    try:
        write_song(song, 0)
        inspect.main(arguments)
        assert "not the same file as in the run" in caplog.text
        song.unlink()
        with pytest.raises(InputError, match=r"waltz\.wav"):
            inspect.main(arguments)
    finally:
        write_song(song, 3)


def test_a_row_without_bar_lines_shows_its_own_answer_and_says_what_it_lacks(study, tmp_path, capsys):
    def eleven(music):
        return Estimate(11, tempo=120, beats=0.5 * np.arange(16))

    (study / "stated.csv").write_text("id,path,metre\nm1,audio/march.wav,4\n")
    evaluate(eleven, study / "stated.csv", n_jobs=1, cache=False, progress=False).save(tmp_path / "run")
    inspect.main([str(tmp_path / "run"), "m1", "-o", str(tmp_path / "m1.html")])
    assert re.findall(r'"metre": ?"(.*?)"', (tmp_path / "m1.html").read_text("utf-8")) == ["in 11"]
    printed = capsys.readouterr().out
    assert "in 4; no reference beats or bar lines" in printed and "in 11, 120 bpm; no bar lines" in printed
