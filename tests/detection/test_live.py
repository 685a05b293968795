"""Live input, with a tracker whose estimates are scripted."""

import io
import json
import os
import signal
import subprocess
import sys
import types
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from drum_machine import ROCK, WALTZ, play
from signals import SR
from stubs import played
from threadpoolctl import threadpool_info, threadpool_limits

from metrebench import Abstain, Estimate, InputError, Listener
from metrebench.cli.main import main
from metrebench.detection.live import listener as live
from metrebench.detection.live.smoothing import RunningMode
from metrebench.io.audio import streams

FOUR, THREE, HALF = ("4/4", 4, 120, 999, 0), ("3/4", 3, 120, 999, 0), ("4/4", 4, 60, 999, 0)


def noise(seconds, sr=SR):
    return np.random.default_rng(0).uniform(-0.5, 0.5, round(seconds * sr)).astype(np.float32)


@pytest.fixture
def script(monkeypatch):
    """Set the estimate for each second of a piece, the last for ever. Gives the followers that are made."""
    followers = []

    def set_script(*parts, until=np.inf, sure=0.97, **fields):
        class Follower:
            def __init__(self, hints, model):
                self.hints, self.model, self.samples, self.asked = hints, model, [], 0
                followers.append(self)

            def feed(self, samples):
                self.samples.append(samples)

            def estimate(self):
                self.asked += 1
                if (part := parts[min(self.asked, len(parts)) - 1]) is None:
                    raise Abstain("no pulse")
                beats, downbeats, sections = played(part, start=0.25)
                beats, downbeats = (t[t < min(self.asked, until)] for t in (beats, downbeats))
                sections = [replace(each, signature_confidence=sure) for each in sections]
                return Estimate(part[1], beats=beats, downbeats=downbeats, sections=sections, **fields)

        monkeypatch.setattr(live, "new_follower", Follower)
        return followers

    return set_script


def test_it_predicts_the_next_bar_line(script):
    script(None, None, FOUR)
    readings = Listener(SR).feed(noise(9.9))
    assert [reading.time for reading in readings] == list(range(1, 10))
    assert str(readings[0]) == "0:01  listening"
    assert [reading.next_downbeat for reading in readings[5:]] == [6.25, 8.25, 8.25, 10.25]
    assert str(readings[-1]) == "0:09  4/4, 120 bpm, 97% sure, next bar at 0:10.25"


def test_it_says_why_it_has_no_answer(script):
    script(None)
    assert str(Listener(SR).feed(noise(5))[-1]) == "0:05  cannot tell: no pulse"


def test_a_passing_estimate_is_not_shown_but_a_lasting_one_is(script):
    script(*[FOUR] * 8, THREE, FOUR, HALF, FOUR, None, *[FOUR] * 3, THREE)
    readings = Listener(SR).feed(noise(24))
    assert {(reading.signature, reading.tempo) for reading in readings[3:17]} == {("4/4", 120)}
    assert [readings[8].confidence, readings[8].next_downbeat, readings[10].confidence] == [0.03, 10.25, 0.97]
    assert {reading.signature for reading in readings[20:]} == {"3/4"}


def test_a_grouping_changes_only_when_another_is_commoner():
    usual = RunningMode("223")
    assert "".join(usual.after(each)[0] for each in ["322", "223"] * 5 + ["322"] * 3) == "2" * 11 + "33"


def test_a_hinted_answer_is_shown_however_unsure_and_a_lasting_doubt_is_told_once(
    script, tmp_path, capsys, caplog
):
    script(THREE, sure=0.02, disagreement="it sounds like 4/4")
    (tmp_path / "stream").write_bytes(wav(noise(14)))
    assert main(["listen", str(tmp_path / "stream"), "--json", "--signature", "3/4"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert {(line["signature"], line["confidence"]) for line in lines[6:]} == {("3/4", 0.02)}
    assert [lines[6]["disagreement"], lines[-1]["disagreement"]] == [None, "it sounds like 4/4"]
    assert caplog.messages == ["it sounds like 4/4"]


def test_it_lets_go_when_the_beats_stop(script):
    script(FOUR, until=8)
    readings = Listener(SR).feed(noise(14))
    assert (readings[9].signature, readings[-1].signature, readings[-1].next_downbeat) == ("4/4", None, None)


def test_after_silence_a_new_piece_starts_on_the_streams_clock(script):
    followers = script(FOUR)
    stream = np.concatenate([np.zeros(2 * SR), noise(6), np.zeros(5 * SR), noise(6) / 1e4])
    readings = Listener(SR, downbeat=2.25, signature="4/4").feed(stream)
    assert [reading.time for reading in readings if reading.message == "silence"] == [1, 2, 12, 13]
    assert [follower.hints.downbeat for follower in followers] == [0.25, -10.75]
    assert readings[-1].next_downbeat == 19.25


def test_the_tracker_gets_the_same_samples_however_the_stream_is_cut(script):
    followers = script(FOUR)
    stereo = (np.stack([noise(3.5, 48000)] * 2, axis=1) * 32767).astype(np.int16)
    for cuts in ([], [0, 1, 1, 47999, 48001, 150000]):
        listener = Listener(48000)
        assert sum(len(listener.feed(block)) for block in np.split(stereo, cuts)) == 3
    whole, cut = (np.concatenate(follower.samples) for follower in followers)
    np.testing.assert_array_equal(whole, cut)
    assert 2.9 < len(whole) / SR <= 3 and 0.1 < whole.std() < 0.3


@pytest.mark.parametrize(
    ("block", "said"),
    [(b"\0\0", "frombuffer"), (np.zeros((2, 500)), "by channels"), (np.zeros((9, 2)), "new")],
)
def test_a_bad_block_is_named(block, said):
    (listener := Listener(SR)).feed(np.zeros(5))
    with pytest.raises(InputError, match=said):
        listener.feed(block)


class Trickle(io.BytesIO):
    def read1(self, size):
        return self.read(7)


def wav(samples, subtype="PCM_16", form="WAV"):
    soundfile.write(file := io.BytesIO(), samples, SR, subtype, format=form)
    return file.getvalue()


@pytest.mark.parametrize("form", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_any_wav_stream_is_read_past_its_stated_length(form, subtype):
    frames = noise(0.02)[:440].reshape(-1, 2)
    content = bytearray(wav(frames, subtype, form))
    content[(size := content.index(b"data") + 4) : size + 4] = bytes(4)
    stream = streams.from_pipe(Trickle(content))
    assert stream.sr == SR
    np.testing.assert_allclose(np.concatenate(list(stream.blocks)), frames, atol=0.01)


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (b"", "", "empty"),
        (b"ID3" + bytes(99), "", "--rate"),
        (wav(noise(0.1))[:30], "", "cut short"),
        (wav(noise(0.1), "ULAW"), "", "compressed"),
        (bytes(99), "--rate 44", "sample rate"),
        (bytes(99), "--rate 8000 --channels 0", "channels"),
        (bytes(99), "--bpm fast", "not a tempo"),
        (wav(noise(1)), "--signature 17/8", "cannot count"),
        (bytes(99), "--device 1", "leave one out"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_stream_gets_one_line(content, options, said, tmp_path, capsys):
    (tmp_path / "stream").write_bytes(content)
    assert main(["listen", str(tmp_path / "stream"), *options.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), said in err) == ("", 1, True)


def test_a_model_folder_reaches_the_tracker(script, tmp_path, capsys):
    followers = script(FOUR)
    (stream := tmp_path / "stream").write_bytes(wav(noise(1)))
    assert main(["listen", str(stream), "-p", f"model={tmp_path}"]) == 0
    Listener(SR, model=tmp_path).feed(noise(1))
    assert [follower.model for follower in followers] == [str(tmp_path)] * 4
    assert main(["listen", str(stream), "-p", "modle=x"]) == 2
    assert "did you mean 'model'" in capsys.readouterr().err


def test_a_terminal_gets_one_updating_line(script, tmp_path, capsys, monkeypatch):
    script(FOUR)
    (tmp_path / "stream").write_bytes(noise(5).tobytes())
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["listen", str(tmp_path / "stream"), "--rate", str(SR), "--format", "f32le"]) == 0
    out = capsys.readouterr().out
    assert (out.count("\r"), out.count("\n")) == (5, 1)
    assert out.split("\r")[-1].startswith("0:05  4/4, 120 bpm")


def test_hints_are_obeyed_even_if_the_tracker_ignores_them(script):
    script(FOUR)
    reading = Listener(SR, signature="3/4").feed(noise(9))[-1]
    assert (reading.signature, reading.tempo) == ("3/4", 120)
    assert Listener(SR, downbeat=0.75).feed(noise(9))[-1].next_downbeat == 10.75
    reading = Listener(SR).feed(noise(9))[-1]
    assert (reading.next_downbeat, reading.confidence, reading.signature_confidence) == (10.25, 0.97, 0.97)


def sounddevice_with(devices, seconds):
    """A stand-in for the library, whose device gives some sound and is then unplugged."""

    class InputStream:
        def __init__(self, *settings, callback):
            self.callback = callback

        def start(self):
            for block in np.split(noise(seconds)[:, None], seconds * 10):
                self.callback(block, len(block), None, types.SimpleNamespace(input_overflow=False))

        def close(self, ignore_errors):
            module.closed = True

    def query_devices(device=None, kind=None):
        if device not in (None, 0):
            raise ValueError(f"no device matches {device}")
        return devices[0] if kind else devices

    module = types.SimpleNamespace(
        InputStream=InputStream, query_devices=query_devices, PortAudioError=OSError
    )
    return module


def test_no_microphone_a_wrong_one_and_an_unplugged_one_each_end_in_one_line(script, monkeypatch, capsys):
    script(FOUR)
    monkeypatch.setattr(streams, "STALL_SECONDS", 0.01)
    monkeypatch.setattr(sys, "stdin", None)
    usb = {"index": 0, "name": "USB", "max_input_channels": 1, "default_samplerate": SR}
    for module, options, lines, said in [
        (None, [], 0, "pip install sounddevice"),
        (sounddevice_with([], 0), [], 0, "no microphone"),
        (sounddevice_with([usb], 0), ["--device", "phone"], 0, "0: USB"),
        (sounddevice_with([usb], 3), ["--device", "0"], 3, "plug it in"),
    ]:
        monkeypatch.setitem(sys.modules, "sounddevice", module)
        assert main(["listen", *options]) == 2
        out, err = capsys.readouterr()
        assert (out.count("\n"), err.count("\n"), said in err) == (lines, 1, True)
    assert module.closed


@pytest.mark.slow
def test_fusion_follows_a_change_of_metre_within_ten_seconds():
    samples, lines = play([*[ROCK] * 8, *[WALTZ] * 9], 0.25, chords=True)
    readings = Listener(SR).feed(samples)
    shown = [reading.signature for reading in readings[9:]]
    assert shown == sorted(shown, reverse=True) and (shown[0], readings[25].signature) == ("4/4", "3/4")
    assert readings[25].next_downbeat == pytest.approx(lines[15], abs=0.04)


@pytest.mark.slow
def test_a_hinted_downbeat_outlasts_fusions_memory_but_not_its_piece():
    samples, _ = play([ROCK] * 16, 0.25, chords=True)
    stream = np.concatenate([samples, np.zeros(5 * SR), samples[: 10 * SR]])
    readings = Listener(SR, downbeat=0.5).feed(stream)
    assert [readings[n - 1].next_downbeat for n in (11, 31, 46)] == pytest.approx([12.5, 32.5, 47], abs=0.04)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_fusion_follows_a_pipe_as_it_fills_and_stops_at_ctrl_c():
    samples, _ = play([WALTZ] * 10, 0.25, chords=True)
    code = (  # a job in the background starts with Ctrl-C ignored
        "import signal, runpy; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "runpy.run_module('metrebench', run_name='__main__')"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code, "listen", "-", "--json"], **pipes) as process:
        process.stdin.write(wav(samples[: 14 * SR], "FLOAT"))
        process.stdin.flush()
        lines = [json.loads(process.stdout.readline()) for _ in range(14)]
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, b"")
    assert (lines[-1]["signature"], round(lines[-1]["tempo"])) == ("3/4", 120)
    assert lines[-1]["next_downbeat"] == pytest.approx(15, abs=0.05)
    early = Listener(SR).feed(samples[: 8 * SR])  # what comes later changes nothing
    assert [vars(reading) for reading in early] == lines[:8]


def test_listening_takes_one_thread_and_gives_the_others_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during = []
    monkeypatch.setattr(Listener, "_read", lambda self, second: during.append(threads()))
    with threadpool_limits(2):
        if threads() != {2}:
            pytest.skip("no linear algebra library here lets its threads be set")
        Listener(SR).feed(noise(2))
        assert (during, threads()) == ([{1}, {1}], {2})
