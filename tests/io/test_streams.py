"""Live streams and WAV files whose bytes a careless reader would take for other samples."""

import io
import struct

import av
import numpy as np
import pytest

from metrebench.errors import InputError
from metrebench.io.audio import read_audio
from metrebench.io.audio.streams import Pcm, from_pipe

SR = 22050
TIME = np.arange(2 * SR) / SR
TONES = 0.4 * np.sin(2 * np.pi * TIME[:, None] * [220, 331]) + np.random.default_rng(0).normal(
    0, 0.01, (len(TIME), 2)
)


def samples(data, raw=None):
    return np.concatenate(list(from_pipe(io.BytesIO(data), raw).blocks))


def s16(frames):
    return (frames * 32767).astype("<i2").tobytes()


@pytest.mark.parametrize("place", ["low, with its sign", "low, under a zero", "high"])
def test_24_bits_in_four_bytes(tmp_path, place):
    words = (TONES[30:] * 2**23).astype("<i4")
    data = {"low, with its sign": words, "low, under a zero": words & 0xFFFFFF, "high": words << 8}[
        place
    ].tobytes()
    header = struct.pack("<4sI8sIHHIIHH", b"RIFF", len(data) + 36, b"WAVEfmt ", 16, 1, 2, SR, SR * 8, 8, 24)
    (tmp_path / "a.wav").write_bytes(wav := header + struct.pack("<4sI", b"data", len(data)) + data)
    np.testing.assert_allclose(samples(wav), TONES[30:], atol=1e-6)
    excerpt = read_audio(tmp_path / "a.wav", 1.0).samples
    np.testing.assert_allclose(excerpt, TONES[30 + SR :].mean(axis=1), atol=1e-6)


@pytest.mark.parametrize(
    ("container", "codec", "skipped", "name"),
    [
        ("mp3", "mp3", 0, "MP3"),
        ("mp3", "mp3", 1001, "MP3"),
        ("mp2", "mp2", 0, "MP3"),
        ("adts", "aac", 77, "AAC"),
        ("flac", "flac", 0, "FLAC"),
        ("matroska", "mp2", 0, "Matroska"),
        ("au", "pcm_s16be", 0, "AU"),
        ("mpegts", "mp2", 0, "transport"),
    ],
)
def test_encoded_audio_is_never_taken_for_raw_samples(container, codec, skipped, name):
    with av.open(data := io.BytesIO(), "w", format=container) as file:
        stream = file.add_stream(codec, rate=SR)
        frame = av.AudioFrame.from_ndarray(TONES.T.astype("f4").copy(), format="fltp", layout="stereo")
        frame.sample_rate = SR
        file.mux([*stream.encode(frame), *stream.encode(None)])
    for raw in (None, Pcm(44100)):
        with pytest.raises(InputError, match=f"{name}.*ffmpeg"):
            samples(data.getvalue()[skipped:], raw)


@pytest.mark.parametrize("level", [0, 1e-4, 1e-2, 1])
def test_raw_mono_is_read_whole_and_without_a_warning(caplog, level):
    read = samples(s16(TONES[:, 0] * level), Pcm(SR))
    np.testing.assert_allclose(read[:, 0], TONES[:, 0] * level, atol=1e-4)
    assert not caplog.text


@pytest.mark.parametrize("channels", [[0, 0], [0, 1]])
def test_stereo_that_is_read_as_mono_gets_advice(caplog, channels):
    data = bytes(8 * SR) + s16(TONES[:, channels])
    with pytest.raises(InputError, match="--rate 44100 --channels 2"):
        samples(data)
    samples(data, Pcm(SR, 2))
    assert not caplog.text
    samples(data, Pcm(SR))
    assert caplog.text.count("add --channels 2") == 1


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.m3u", "one.mp3\n", "an M3U playlist"),
        ("a.mp3", "\ufeff#EXTM3U\none.mp3\n", "an M3U playlist"),
        ("a.pls", "[playlist]\nFile1=one.mp3\n", "a PLS playlist"),
        ("a.cue", 'TITLE "A"\nFILE "a.wav" WAVE\n', "a cue sheet"),
        ("a.wav", "<!DOCTYPE html>", "a web page"),
    ],
)
def test_a_file_that_only_points_to_music_is_named_for_what_it_is(tmp_path, name, text, kind):
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"is {kind}"):
        read_audio(tmp_path / name)
