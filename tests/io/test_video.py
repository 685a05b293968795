from fractions import Fraction

import av
import numpy as np
import pytest

from metrebench.io.audio import audio_duration, read_audio

SR = 48000


def video(path, codec, picture, sound):
    """Two seconds of sound from second ``sound``, with a burst after half of one, under a black picture."""
    samples = np.zeros((1, 2 * SR), np.float32)
    samples[0, SR // 2 : SR // 2 + 2000] = 0.8 * np.sin(np.arange(2000) / 8)
    with av.open(str(path), "w") as out:
        film = out.add_stream("mpeg4", rate=10, width=32, height=32)
        track = out.add_stream(codec, rate=SR, layout="mono")
        for number in range(round(10 * picture), round(10 * sound) + 20):
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            frame.pts, frame.time_base = number, Fraction(1, 10)
            out.mux(film.encode(frame))
        frame = av.AudioFrame.from_ndarray(samples, format="flt", layout="mono")
        frame.sample_rate, frame.pts, frame.time_base = SR, round(sound * SR), Fraction(1, SR)
        out.mux([*track.encode(frame), *track.encode(), *film.encode()])
    return path


def burst(audio):
    return np.argmax(np.abs(audio.samples) > 0.3) / audio.sr


@pytest.mark.parametrize(
    ("name", "codec", "picture", "delay"),
    [
        ("a.mp4", "aac", 0, 1.5),
        ("a.mp4", "aac", 0, 0),
        ("a.mov", "pcm_s16le", 0, 0.3),
        ("a.mkv", "flac", 0, 1.5),
        ("a.mkv", "libopus", 0, 1.5),
        ("a.ts", "mp2", 10, 0.7),
    ],
)
def test_sound_is_timed_from_the_first_picture(tmp_path, name, codec, picture, delay):
    path = video(tmp_path / name, codec, picture, picture + delay)
    assert burst(read_audio(path)) == pytest.approx(delay + 0.5, abs=0.005)
    assert audio_duration(path) == pytest.approx(delay + 2, abs=0.06)
    for start in (0.2, delay + 0.25):
        assert burst(read_audio(path, start)) == pytest.approx(delay + 0.5 - start, abs=0.005)
