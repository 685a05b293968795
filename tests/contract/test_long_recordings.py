"""A long recording is spooled to disk, and sounds the same as one that is held in memory."""

import os
import tempfile
import tracemalloc

import numpy as np
import pytest
import soundfile

from metrebench import Abstain, Music
from metrebench.contract.analyses import spectrum
from metrebench.contract.music import blocks, lead_in
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.io import audio


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(audio, "MOST_HELD_BYTES", 2**19)


def recording(folder, seconds=20, sr=44100):
    """Quiet noise with an offset, in opposite polarities, after 1.5 s of silence and before 2 s."""
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, seconds * sr)
    samples = np.pad(noise, (round(1.5 * sr), 2 * sr)) + 0.2
    soundfile.write(folder / "long.wav", np.outer(samples, [1, -1]), sr)
    return folder / "long.wav"


def music_of(path, **excerpt):
    return load_music(Track("", FileSource(path), None, **excerpt), Conditions())[0]


@pytest.mark.parametrize("excerpt", [{}, {"start": 1.0, "end": 17.0}])
@pytest.mark.parametrize("sr", [22050, 44100])
def test_spooled_and_held_recordings_agree(tmp_path, sr, excerpt):
    path = recording(tmp_path)
    spooled, held = music_of(path, **excerpt), Music(audio.read_audio(path, **excerpt))
    assert (lead_in(spooled), spooled.duration) == (lead_in(held), held.duration)
    assert lead_in(spooled) == pytest.approx(1.5 - excerpt.get("start", 0), abs=0.005)
    for _ in range(2):  # before and after another detector has asked for all of it
        np.testing.assert_allclose(np.concatenate(list(blocks(spooled, sr))), held.audio(sr), atol=2e-6)
        np.testing.assert_array_equal(spooled.audio(sr), held.audio(sr))


def test_memory_does_not_grow_with_length(tmp_path):
    path = recording(tmp_path, seconds=400, sr=16000)
    tracemalloc.start()
    music = music_of(path)
    seconds = sum(map(len, blocks(music, 11025))) / 11025
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (seconds, music.duration) == pytest.approx((400, 400), abs=0.01)
    assert peak < 8e6  # the samples alone are 26 MB


def test_the_spectrogram_of_a_long_recording_is_made_without_loading_its_audio(tmp_path):
    path = recording(tmp_path, seconds=100)
    whole = spectrum(Music(audio.read_audio(path)))  # first, so that loading numba is not counted below
    music = music_of(path)
    tracemalloc.start()
    magnitudes = music.shared(spectrum).magnitudes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12e6  # the samples alone are 18 MB
    np.testing.assert_allclose(magnitudes, whole.magnitudes, atol=1e-3)


def test_long_silence_abstains(tmp_path):
    soundfile.write(tmp_path / "silence.wav", np.zeros(8000 * 60), 8000)
    with pytest.raises(Abstain, match="silent"):
        next(blocks(music_of(tmp_path / "silence.wav"), 22050))


@pytest.mark.skipif(os.name != "posix", reason="uses a POSIX limit")
@pytest.mark.parametrize("room", [None, 1_000_001])
def test_without_room_on_disk_the_rest_stays_in_memory(tmp_path, monkeypatch, room):
    import resource

    path, before = recording(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    if room is None:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    resource.setrlimit(resource.RLIMIT_FSIZE, (room or before[0], before[1]))
    try:
        music = music_of(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    expected = Music(audio.read_audio(path)).audio(44100)
    np.testing.assert_allclose(np.concatenate(list(blocks(music, 44100))), expected, atol=2e-6)
    np.testing.assert_array_equal(music.audio(44100), expected)
