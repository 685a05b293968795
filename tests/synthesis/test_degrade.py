import numpy as np
import pytest
from scipy.signal import correlate, find_peaks, welch

from metrebench.errors import InputError
from metrebench.io.values import Audio
from metrebench.synthesis.degrade import DEGRADATIONS, degrade

SR = 22050


def hiss(seconds=2.0, sr=SR):
    return Audio(0.1 * np.random.default_rng(1).standard_normal(round(seconds * sr), dtype=np.float32), sr)


def decibels(ratio):
    return 10 * np.log10(ratio)


def gain(before, after, low, high):
    (hertz, old), (_, new) = (welch(audio.samples, audio.sr, nperseg=2048) for audio in (before, after))
    band = (hertz >= low) & (hertz <= high)
    return decibels(new[band].sum() / old[band].sum())


@pytest.mark.parametrize("kind", DEGRADATIONS)
def test_every_kind_is_repeatable_and_takes_any_audio(kind):
    spec = DEGRADATIONS[kind]
    for amount in (*spec.levels, spec.default):
        spec.check(amount)
    for audio in (hiss(1), hiss(1, 8000), hiss(0.001, 96000), hiss(0), Audio(np.zeros(SR, np.float32), SR)):
        original = audio.samples.copy()
        first, second = (degrade(audio, kind, spec.levels[2], 7)[0] for _ in range(2))
        assert first.sr == audio.sr and first.samples.dtype == np.float32
        assert first.duration == pytest.approx(audio.duration, rel=0.15)
        assert np.isfinite(first.samples).all() and np.array_equal(first.samples, second.samples)
        assert np.array_equal(audio.samples, original)


@pytest.mark.parametrize("snr", [20, 0])
def test_noise_has_the_stated_ratio(snr):
    clean = hiss()
    added = degrade(clean, "noise", snr, 0)[0].samples - clean.samples
    assert decibels(clean.samples.var() / added.var()) == pytest.approx(snr, abs=0.2)


@pytest.mark.parametrize("rt60", [0.5, 2])
def test_reverb_falls_60_db_in_the_stated_time(rt60):
    impulse = np.zeros(3 * SR, np.float32)
    impulse[100] = 1
    response = degrade(Audio(impulse, SR), "reverb", rt60, 0)[0].samples.astype(float)
    assert np.abs(response).argmax() == 100
    remaining = np.cumsum(response[:100:-1] ** 2)[::-1]
    early, late = (np.argmax(remaining < remaining[0] * 10 ** (-fall / 10)) for fall in (5, 35))
    assert 2 * (late - early) / SR == pytest.approx(rt60, rel=0.07)


@pytest.mark.parametrize("sr", [SR, 44100, 48000])
def test_mp3_loses_more_at_lower_rates_and_adds_no_delay(sr):
    clean, errors = hiss(1, sr), []
    for kbps in (128, 32, 8):
        coded = degrade(clean, "mp3", kbps, 0)[0].samples
        assert len(coded) == len(clean.samples)
        assert correlate(coded, clean.samples).argmax() == len(coded) - 1
        errors.append((coded - clean.samples).var())
    assert 0 < errors[0] < errors[1] < errors[2]


def test_telephone_keeps_only_its_band():
    clean = hiss()
    heard = degrade(clean, "telephone", 2000, 0)[0]
    assert abs(gain(clean, heard, 400, 1700)) < 0.5
    assert gain(clean, heard, 20, 150) < -30 and gain(clean, heard, 3500, 11000) < -40


def test_drift_moves_sounds_where_it_says_and_keeps_their_pitch():
    seconds, beats = np.arange(25 * SR) / SR, np.arange(0.5, 24.6, 0.5)
    pips = np.sin(2 * np.pi * 1000 * seconds) * np.exp(-(((seconds + 0.25) % 0.5 - 0.25) ** 2) / 2e-4)
    drifted, retime = degrade(Audio(pips.astype(np.float32), SR), "drift", 10, 3)
    heard = find_peaks(np.abs(drifted.samples), height=0.5, distance=SR // 4)[0] / SR
    assert np.abs(retime(beats)[:, None] - heard).min(axis=1).max() < 0.015
    tempo = 0.5 / np.diff(retime(beats))
    assert (tempo.min(), tempo.max()) == pytest.approx((0.9, 1.1), abs=0.005)
    hertz, power = welch(drifted.samples, SR, nperseg=4096)
    assert power[np.abs(hertz - 1000) < 40].sum() > 0.95 * power.sum()


def test_no_drift_leaves_the_sound_alone():
    clean = hiss()
    assert np.allclose(degrade(clean, "drift", 0, 0)[0].samples, clean.samples, atol=1e-6)


def test_an_excerpt_is_the_middle_and_times_follow_it():
    clean = hiss(10)
    short, retime = degrade(clean, "excerpt", 4, 0)
    assert np.array_equal(short.samples, clean.samples[3 * SR : 7 * SR])
    assert list(retime(np.array([3.0, 5.0]))) == [0, 2]


@pytest.mark.parametrize(
    ("kind", "amount", "remedy"),
    [
        ("mp3", 50, "48, 56"),
        ("telephone", 200, "400 to"),
        ("reverb", 0, "0.05 to"),
        ("drift", 100, "0 to 50"),
        ("excerpt", -1, "1 to"),
        ("noise", float("nan"), "-40 to"),
        ("nois", 10, "did you mean 'noise'"),
    ],
)
def test_unusable_amounts_are_refused(kind, amount, remedy):
    with pytest.raises(InputError, match=remedy):
        degrade(hiss(), kind, amount, 0)
