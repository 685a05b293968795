from typing import NamedTuple

import numpy as np
import pytest
import soundfile
import stubs
from signals import SR, tune

from metrebench.cli.main import main
from metrebench.workers.isolation import Workers


@pytest.fixture(scope="session")
def song_samples():
    """Two seconds of silence, then 24 of sound."""
    return np.pad(tune(7, 168, 24), (2 * SR, 0))


@pytest.fixture
def song(tmp_path, song_samples):
    soundfile.write(tmp_path / "song.wav", song_samples, SR)
    return tmp_path / "song.wav"


class Finished(NamedTuple):
    status: int
    out: str
    err: str
    warnings: list


@pytest.fixture
def detect(tmp_path, monkeypatch, capsys, caplog):
    """Run `metrebench detect` with a stub detector, in this process and in the test's own folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("METREBENCH_CACHE", str(tmp_path / ".cache"))
    monkeypatch.setattr(Workers, "call", lambda self, function, *args, limits: function(*args))

    def run(*args):
        caplog.clear()
        status = main(["detect", "-d", f"{stubs.__file__}:Suite", "-j", "1", *map(str, args)])
        return Finished(status, *capsys.readouterr(), caplog.messages)

    return run
