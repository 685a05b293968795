import numpy as np
import pytest
import soundfile
from signals import SR, tune


@pytest.fixture(scope="session")
def song_samples():
    """Two seconds of silence, then 24 of sound."""
    return np.pad(tune(7, 168, 24), (2 * SR, 0))


@pytest.fixture
def song(tmp_path, song_samples):
    soundfile.write(tmp_path / "song.wav", song_samples, SR)
    return tmp_path / "song.wav"
