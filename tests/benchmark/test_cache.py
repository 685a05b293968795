"""The cache must never give one piece's answer, or one model's, for another."""

import shutil
from pathlib import Path

import pytest
import soundfile
from signals import SR, tune

import metrebench

PLUGINS = """
import os, shutil, metrebench

def seconds(music):
    if os.path.exists("swap"):  # the file of the next track is replaced while this one is analysed
        shutil.copy("a.wav", "b.wav")
    return round(music.duration)

@metrebench.detector(files=["{model}"])
def loaded(music, *, model="model.txt"):
    return int(open(model).read())
"""


@pytest.fixture
def answers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plugins.py").write_text(PLUGINS)
    for name, seconds in (("a", 3), ("b", 5)):
        soundfile.write(f"{name}.wav", tune(4, seconds=8)[: seconds * SR] + 0.1, SR)
    Path("m.csv").write_text("path,metre\na.wav,3\nb.wav,5\n")

    def run(name, **params):
        found = metrebench.evaluate(
            f"plugins.py:{name}", "m.csv", params=params, n_jobs=1, cache="c", progress=False
        )
        return [row.estimate if row.status == "ok" else row.message for row in found.predictions.itertuples()]

    return run


def test_a_file_that_is_replaced_during_a_run_is_an_error_and_is_not_cached(answers):
    shutil.copy("b.wav", "original.wav")
    Path("swap").touch()
    assert "b.wav changed during the run" in answers("seconds")[1]
    Path("swap").unlink()
    shutil.copy("original.wav", "b.wav")
    assert answers("seconds") == [3, 5]


def test_a_retrained_model_is_run_again_and_cached_answers_are_counted(answers, capsys):
    Path("model.txt").write_text("3")
    assert answers("loaded") == [3, 3] and "cache" not in capsys.readouterr().err
    assert answers("loaded") == [3, 3] and "2 of 2 answers came from the cache" in capsys.readouterr().err
    Path("model.txt").write_text("7")
    assert answers("loaded") == [7, 7]
