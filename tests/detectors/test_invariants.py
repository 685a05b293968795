"""Properties that every detector that analyses audio must have, whatever its method."""

import functools

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from signals import SR, tune

import metrebench
from metrebench.contract import registry
from metrebench.contract.music import Music, Stopwatch, cpu_seconds
from metrebench.io.values import Audio
from metrebench.metre import family
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

AUDIO_DETECTORS = [
    name for name in registry.BUILT_IN if name != "majority" and not registry.missing_package(name)
]
OURS = [name for name in AUDIO_DETECTORS if not name.startswith(("madmom", "metrogram"))]
SIMILARITY = ["bsm_edm", "bsm_cosine", "bsm_kl", "fusion"]

seeded = settings(max_examples=12, derandomize=True, deadline=None, database=None)
noise = np.random.default_rng(0).normal(size=12 * SR)


def metre(samples, name, sr=SR):
    return family(metrebench.detect(samples, sr, detector=name).beats_per_bar)


@functools.cache
def piece(count):
    return soxr.resample(render(compose(1, count, duration=25).notes, 25).samples, 44100, SR)


@functools.cache
def answer_for_original(name):
    return metrebench.detect(piece(7), SR, detector=name)


@pytest.mark.parametrize("name", AUDIO_DETECTORS)
@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.zeros(12 * SR), "silent"),
        (np.full(12 * SR, 0.3), "silent"),
        (np.zeros(0), "silent"),
        (noise, "steady noise"),
        (np.cumsum(noise), "steady noise"),
        (np.round(noise) / 32768, "steady noise"),
        (np.sin(np.arange(12 * SR) * 0.125), "steady tone"),
        (tune(4)[:40], "too short"),
    ],
    ids=["silence", "offset", "empty", "white", "brown", "dither", "tone", "2 ms"],
)
def test_no_music_is_an_abstention_with_its_reason(name, samples, reason):
    with pytest.raises(metrebench.Abstain, match=reason):
        metrebench.detect(samples, SR, detector=name)


@pytest.mark.parametrize("name", [name for name in AUDIO_DETECTORS if name != "fusion"])
def test_two_seconds_are_too_short_except_for_fusion_which_takes_loops(name):
    with pytest.raises(metrebench.Abstain, match="too short"):
        metrebench.detect(tune(4, seconds=2), SR, detector=name)


@pytest.mark.slow
@pytest.mark.parametrize("name", OURS)
@seeded
@given(
    decibels=st.floats(-90, 40),
    offset=st.floats(-0.3, 0.3),
    lead=st.integers(0, 5 * SR),
    sign=st.sampled_from([1, -1]),
)
def test_gain_offset_polarity_and_silence_leave_the_metre_alone(name, decibels, offset, lead, sign):
    copy = (np.pad(sign * piece(7), (lead, lead // 2)) + offset) * 10 ** (decibels / 20)
    assert metre(copy, name) == family(answer_for_original(name).beats_per_bar)


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMILARITY)
@settings(seeded, max_examples=30)
@given(
    count=st.sampled_from([3, 4, 5, 7]),
    sr=st.sampled_from([8000, 44100, 96000]),
    tempo=st.sampled_from([0.96, 1.04]),
)
def test_sample_rate_and_a_small_change_of_tempo_leave_the_metre_alone(name, count, sr, tempo):
    assert metre(tune(count, 132 * tempo, sr=sr), name, sr) == count


@pytest.mark.parametrize("name", SIMILARITY)
@pytest.mark.parametrize("count", [3, 7])
@pytest.mark.parametrize("damage", ["bass only", "telephone", "clipped", "8 bit"])
def test_damaged_audio_keeps_its_metre(name, count, damage):
    samples = {
        "bass only": lambda: signal.sosfilt(
            signal.butter(8, 250, fs=SR, output="sos"), tune(count, octave=0.3)
        ),
        "telephone": lambda: signal.sosfilt(
            signal.butter(6, [300, 3400], "band", fs=SR, output="sos"), tune(count)
        ),
        "clipped": lambda: np.clip(8 * tune(count), -1, 1),
        "8 bit": lambda: np.round(tune(count) * 127),
    }[damage]()
    assert metre(samples, name) == count


def test_a_shared_analysis_runs_once_is_read_only_and_is_charged_to_every_user():
    calls = []

    def slow(music):
        calls.append(began := cpu_seconds())
        while cpu_seconds() < began + 0.05:
            pass
        return np.zeros(3)

    music = Music(Audio(tune(4, seconds=5), SR))
    for _ in range(2):
        stopwatch = Stopwatch(music)
        result = music.shared(slow)
        assert stopwatch.seconds() >= 0.05
    assert len(calls) == 1
    for array in (result, music.audio()):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize(("length", "per_second"), [(0.004, 2), (0.03, 7.5), (0.06, 7.5)])
def test_dry_clicks_and_fast_strokes_are_not_taken_for_noise(length, per_second):
    gate = (np.arange(len(noise)) / SR) % (1 / per_second) < length
    assert len(Music(Audio((noise * gate).astype(np.float32), SR)).beats) > 10


@pytest.mark.parametrize(
    ("name", "codec", "sr"),
    [
        ("phone.m4a", "aac", 48000),
        ("rip.mp3", "libmp3lame", 44100),
        ("video.webm", "libopus", 48000),
        ("old.wma", "wmav2", 32000),
    ],
)
def test_lossy_copies_of_a_recording_get_its_answer(tmp_path, name, codec, sr):
    import av

    left = np.pad(soxr.resample(piece(7), SR, sr), (sr // 3, sr)) * 0.3
    frame = av.AudioFrame.from_ndarray(np.stack([left, -0.8 * left]), format="fltp", layout="stereo")
    frame.sample_rate = sr
    with av.open(str(tmp_path / name), "w") as file:
        stream = file.add_stream(codec, rate=sr, layout="stereo", bit_rate=96000)
        file.mux([*stream.encode(frame), *stream.encode(None)])
    for detector in ("bsm_edm", "fusion"):
        copy = metrebench.detect(tmp_path / name, detector=detector)
        original = answer_for_original(detector)
        assert copy.beats_per_bar == original.beats_per_bar
        assert copy.tempo == pytest.approx(original.tempo, rel=0.01)
