import http.server
import os
import subprocess
import sys
import threading
import tracemalloc

import av
import numpy as np
import pytest
import soundfile

from metrebench.errors import InputError
from metrebench.io import audio
from metrebench.io.audio import audio_duration, read_audio, resample

BURSTS = [0.5, 1.0, 2.0, 3.5]


def bursts(sr, seconds=4.0):
    t = np.arange(round(sr * seconds)) / sr
    gate = sum((t >= at) & (t < at + 0.2) for at in BURSTS)
    return (0.5 * gate * np.sin(2 * np.pi * 440 * t)).astype("float32")


def onsets(sound):
    loud = np.flatnonzero(np.abs(sound.samples) > 0.1) / sound.sr
    return loud[np.diff(loud, prepend=-1) > 0.15].tolist()


def encode(path, container, codec, sr=44100, *, video=None, options=None):
    with av.open(str(path), "w", format=container, options=options or {}) as output:
        output.metadata["title"] = "Çağrı"
        picture = output.add_stream(video, rate=1, width=32, height=32) if video else None
        stream = output.add_stream(codec, rate=sr, layout="mono")
        stream.bit_rate = 64000
        if picture:
            picture.pix_fmt = "rgb24" if video == "png" else "yuv420p"
            blank = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), "uint8"), format="rgb24")
            output.mux(picture.encode(blank) + picture.encode(None))
        frame = av.AudioFrame.from_ndarray(bursts(sr)[None], format="flt", layout="mono")
        frame.sample_rate, frame.pts = sr, 0
        output.mux(stream.encode(frame) + stream.encode(None))
    return path


@pytest.mark.parametrize(
    ("container", "codec", "sr", "video"),
    [
        ("ipod", "aac", 44100, None),
        ("ipod", "alac", 44100, None),
        ("adts", "aac", 48000, None),
        ("mp3", "libmp3lame", 44100, None),
        ("mp3", "libmp3lame", 44100, "png"),
        ("asf", "wmav2", 44100, None),
        ("aiff", "pcm_s16be", 44100, None),
        ("caf", "alac", 44100, None),
        ("webm", "libopus", 48000, None),
        ("ogg", "libopus", 48000, None),
        ("flac", "flac", 96000, None),
        ("wv", "wavpack", 44100, None),
        ("wav", "pcm_mulaw", 8000, None),
        ("3gp", "aac", 16000, None),
        ("mp4", "aac", 48000, "mpeg4"),
        ("matroska", "ac3", 48000, "mpeg4"),
        ("avi", "libmp3lame", 44100, "mpeg4"),
    ],
)
def test_every_format_reads_alike_under_a_wrong_extension(tmp_path, capfd, container, codec, sr, video):
    if codec not in av.codecs_available:
        pytest.skip(f"this FFmpeg cannot write {codec}")
    path = encode(tmp_path / "it's [a], şarkı: 1.wav", container, codec, sr, video=video)
    capfd.readouterr()
    sound = read_audio(path)
    assert (sound.sr, sound.samples.dtype, sound.samples.ndim) == (min(sr, 44100), np.float32, 1)
    assert onsets(sound) == pytest.approx(BURSTS, abs=0.06)
    assert onsets(read_audio(path, 0.8, 2.5)) == pytest.approx([0.2, 1.2], abs=0.06)
    assert read_audio(path, 0.8, 2.5).duration == pytest.approx(1.7, abs=0.001)
    assert audio_duration(path) == pytest.approx(4, abs=0.15)
    assert capfd.readouterr().err == ""


def test_a_phones_amr_is_decoded(tmp_path):
    frame = b"\x3c" + bytes(range(31))  # 20 ms at 12.2 kbit/s; PyAV has no encoder for it
    (tmp_path / "a.amr").write_bytes(b"#!AMR\n" + frame * 100)
    sound = read_audio(tmp_path / "a.amr")
    assert (sound.sr, sound.duration, sound.samples.any()) == (8000, 2, True)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24", "DOUBLE"])
@pytest.mark.parametrize("gains", [(1,), (1, -1), (0, 1), (1, 1, -1, -1, 1, -1)])
def test_channels_never_cancel(tmp_path, subtype, gains):
    soundfile.write(tmp_path / "a.wav", np.outer(bursts(8000), gains), 8000, subtype)
    expected = bursts(8000) * np.abs(gains).mean()
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav").samples, expected, atol=0.01)


def test_samples_that_are_not_numbers_do_not_spread(tmp_path):
    samples = bursts(48000)
    samples[[10, 2000, 3000]] = np.nan, np.inf, -np.inf
    soundfile.write(tmp_path / "a.wav", samples, 48000, "FLOAT")
    expected = resample(bursts(48000), 48000, 44100)
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav").samples, expected, atol=1e-4)


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "ogg", "aiff"])
def test_a_truncated_file_gives_what_it_has(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    soundfile.write(path, bursts(22050) + np.random.default_rng(0).uniform(-0.02, 0.02, 88200), 22050)
    os.truncate(path, path.stat().st_size * 3 // 4)
    assert onsets(read_audio(path)) == pytest.approx(BURSTS[:3], abs=0.06)


@pytest.mark.parametrize("length", [0, 4000, 0x7FFFFFF0, 0xFFFFFFFF])
def test_a_streamed_wav_is_read_whatever_its_header_says(tmp_path, length):
    path = tmp_path / "a.wav"
    soundfile.write(path, bursts(8000), 8000)
    data = bytearray(path.read_bytes())
    data[4:8], data[40:44] = min(length + 36, 2**32 - 1).to_bytes(4, "little"), length.to_bytes(4, "little")
    path.write_bytes(data)
    assert onsets(read_audio(path)) == pytest.approx(BURSTS, abs=0.01)
    assert audio_duration(path) == pytest.approx(4)


@pytest.mark.parametrize(
    ("container", "codec", "rates"),
    [
        ("mp3", "libmp3lame", (44100, 22050)),
        ("adts", "aac", (32000, 48000)),
        ("ogg", "libopus", (48000, 48000)),
    ],
)
def test_joined_files_keep_time_though_the_rate_changes(tmp_path, container, codec, rates):
    parts = [encode(tmp_path / "part", container, codec, sr).read_bytes() for sr in rates]
    (tmp_path / "both").write_bytes(b"".join(parts))
    expected = BURSTS + [4 + at for at in BURSTS]
    assert onsets(read_audio(tmp_path / "both")) == pytest.approx(expected, abs=0.2)


def test_a_long_recording_is_held_once_and_at_half_rate(tmp_path, monkeypatch):
    monkeypatch.setattr(audio, "LONG_SECONDS", 60)
    soundfile.write(tmp_path / "a.wav", np.ones((44100 * 200, 2), "int16"), 44100)
    assert read_audio(tmp_path / "a.wav", 0, 30).sr == 44100
    tracemalloc.start()
    sound = read_audio(tmp_path / "a.wav")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (sound.sr, sound.duration) == (22050, 200)
    assert peak < 1.4 * sound.samples.nbytes


def test_limits_are_refused_but_an_excerpt_is_not(tmp_path, monkeypatch):
    path = tmp_path / "a.wav"
    soundfile.write(path, np.zeros(1000 * (audio.MAX_SECONDS + 1), "int16"), 1000, "PCM_U8")
    with pytest.raises(InputError, match="limit of 4 hours"):
        read_audio(path)
    assert read_audio(path, 9000, 9010).duration == 10
    with pytest.raises(InputError, match="ends at"):
        read_audio(path, 20000)
    monkeypatch.setattr(audio, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read_audio(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"<html>404</html>" * 99, "is a web page"), (None, "does not exist")],
)
def test_an_unreadable_file_names_the_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.mp3").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_audio(tmp_path / "a.mp3")


def test_playlists_and_addresses_are_not_followed(tmp_path, monkeypatch):
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.chdir(tmp_path)
    encode(tmp_path / "a.mp3", "mp3", "libmp3lame")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.mp3"
        (tmp_path / "a.m3u8").write_text(
            f"#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n{url}\n#EXT-X-ENDLIST\n"
        )
        (tmp_path / "b.mp3").write_text("ffconcat version 1.0\nfile a.mp3\n")
        for name in ("a.m3u8", "b.mp3", url):
            with pytest.raises(InputError):
                read_audio(name)
        server.shutdown()
    assert requests == []


def test_reading_a_wav_imports_nothing_heavy(tmp_path):
    soundfile.write(tmp_path / "a.wav", bursts(48000), 48000)
    code = (
        "import sys; from metrebench.datasets.sources import FileSource; FileSource('a.wav').read();"
        "print(*{'librosa', 'pandas', 'scipy', 'av', 'symusic', 'music21'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == ""


def test_a_tag_that_is_not_utf_8_is_no_obstacle(tmp_path):
    path = encode(tmp_path / "song.m4a", "mp4", "aac")
    tag = "Çağrı".encode()
    content = path.read_bytes()
    assert tag in content
    path.write_bytes(content.replace(tag, b"\xe7" * len(tag)))
    assert onsets(read_audio(path)) == pytest.approx(BURSTS, abs=0.03)
