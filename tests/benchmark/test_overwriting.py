from dataclasses import replace

import pytest
from stored_runs import Unheard, make_run

from metrebench.benchmark.plan import Part
from metrebench.benchmark.regression.overwrite_check import require_complete_rerun
from metrebench.cli.main import main
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError
from metrebench.metre import Metre

TRACKS = [Track(key, Unheard("recorded"), Metre(4)) for key in "ab"]
WHOLE = Part("songs", Dataset("songs", TRACKS), {name: DetectorSpec(name, "") for name in "xy"})


@pytest.fixture
def stored(tmp_path):
    make_run({"songs": ({"a": 4, "b": 4}, {"x": [4, 4], "y": [4, 4]})}).save(tmp_path)
    return tmp_path


def test_only_a_run_that_holds_less_is_refused(stored):
    require_complete_rerun(stored, [WHOLE, replace(WHOLE, label="more")])
    require_complete_rerun(stored / "empty", [])
    unfetched = [TRACKS[0], replace(TRACKS[1], source=FileSource(stored / "b.wav"))]
    for parts, message in (
        ([], "lacks songs, .*data fetch"),
        ([replace(WHOLE, detectors={"x": DetectorSpec("x", "")})], "lacks y, .*; add output_dir"),
        ([replace(WHOLE, dataset=Dataset("songs", TRACKS[:1]))], "lacks 1 tracks of songs"),
        ([replace(WHOLE, dataset=Dataset("songs", unfetched))], "lacks 1 tracks of songs, .*data fetch"),
        ([replace(WHOLE, conditions=Conditions("tracked", "noise"))], "stored conditions"),
    ):
        with pytest.raises(InputError, match=message):
            require_complete_rerun(stored, parts)


def test_without_the_corpora_the_leaderboard_is_left_as_it_is(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "results" / "all"
    make_run({"gtzan": ({"a": 4}, {"majority": [4]})}).save(folder)
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    assert main(["experiment=all", "detector=majority", "limit=1"]) == 2
    error = capsys.readouterr().err.splitlines()[-1]
    assert "data fetch" in error and "baseline=" in error
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
