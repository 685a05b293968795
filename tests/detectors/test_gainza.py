import numpy as np
import pytest
from signals import SR, tune

import metrebench
from metrebench.analysis import onsets, spectrum
from metrebench.contract.music import Music
from metrebench.detectors import acf, bsm
from metrebench.io.values import Audio
from metrebench.metre import family


@pytest.mark.parametrize("name", ["bsm_edm", "bsm_cosine", "bsm_kl"])
@pytest.mark.parametrize("count", [3, 4, 5, 7, 9, 11])
def test_a_repeated_bar_is_found(name, count):
    assert family(metrebench.detect(tune(count), SR, detector=name).beats_per_bar) == count


@pytest.mark.parametrize("count", [3, 4, 5, 7])
def test_acf_finds_an_accented_bar(count):
    assert family(metrebench.detect(tune(count), SR, detector="acf").beats_per_bar) == count


@pytest.mark.parametrize("bpm", [84, 100, 120, 151])
def test_tracker_finds_every_beat(bpm):
    music = Music(Audio(tune(4, bpm), SR))
    assert music.tempo == pytest.approx(bpm, rel=0.005)
    true = np.arange(0, 23.5, 60 / bpm)
    assert np.abs(true[:, None] - music.beats).min(axis=1).max() < 0.03


def test_annotated_beats_replace_the_tracker_and_follow_the_trimmed_silence():
    given = 2 + np.arange(0, 40, 60 / 66)
    music = Music(Audio(np.pad(tune(4, 132), (2 * SR, 0)), SR), beats=given)
    assert music.tempo == pytest.approx(66, rel=0.001)
    np.testing.assert_allclose(music.beats, given[given < 2 + music.duration] - 2, atol=0.002)


def test_spectrogram_matches_librosa_across_blocks():
    import librosa

    samples = np.random.default_rng(0).normal(size=150_001).astype(np.float32)
    expected = np.abs(librosa.stft(samples, n_fft=256, hop_length=128)).T
    np.testing.assert_allclose(onsets.spectrum(samples).magnitudes, expected[:, 1:117], atol=1e-3)
    assert len(list(spectrum.stft_blocks(samples, 256, 128))) > 1


def test_onset_function_is_the_complex_domain_distance():
    samples = np.random.default_rng(1).normal(size=80_000).astype(np.float32)
    frames = np.concatenate(list(spectrum.stft_blocks(samples, 256, 128)))[:, 1:117]
    phase = np.angle(frames)
    expected = np.abs(frames[2:] - np.abs(frames[1:-1]) * np.exp(1j * (2 * phase[1:-1] - phase[:-2]))).sum(
        axis=1
    )
    np.testing.assert_allclose(onsets.spectrum(samples).onsets[2:], expected, rtol=1e-4)


def test_diagonal_function_inverts_and_weights_peaks():
    np.testing.assert_allclose(bsm.diagonal_function(np.array([8.0, 2, 6, 4, 10]), 1.5), [2, 12, 4, 9, 0])


def test_comb_weights_near_bars_unless_the_printed_form_is_asked_for():
    d = np.arange(1.0, 24)  # 24 beats, so lt = 2 and d(i) = i
    assert bsm.comb(d, "near")[5] == 5 + 10 / 2
    assert bsm.comb(d, "printed")[5] == 5 + 10 * 2
    assert list(bsm.comb(d, "near")) == [2, 3, 4, 5, 6, 7, 8, 9, 11]


def test_diagonal_means_are_those_of_the_matrix_and_sampling_favours_no_beat_of_the_bar():
    def compare(xs, ys):
        return (xs % 4 == 0) * 4.0 + (ys - xs)

    matrix = bsm.similarity_matrix(compare, 30)
    np.testing.assert_allclose(
        bsm.diagonal_means(compare, 30, 1024), [np.diag(matrix, i).mean() for i in range(1, 30)]
    )
    sampled = bsm.diagonal_means(compare, 2100, 512)[:100]
    np.testing.assert_allclose(sampled, np.arange(1, 101) + 1, atol=0.4)  # an even stride would be out by 3


@pytest.mark.parametrize("n_beats", [1026, 5000, 30_000])
def test_the_pairs_of_beats_in_a_long_recording_grow_only_with_its_length(n_beats):
    parts = bsm.stretches(np.arange(n_beats + 1), bsm.LONGEST_WHOLE)
    (length,) = {len(part) - 1 for part in parts}
    assert len(parts) * length > 0.99 * n_beats
    assert len(parts) * length**2 / 2 <= 128 * n_beats


def test_a_recording_that_is_cut_into_stretches_keeps_its_answer(monkeypatch):
    monkeypatch.setattr(bsm, "LONGEST_WHOLE", 30)
    monkeypatch.setattr(bsm, "STRETCH_BEATS", 30)
    music = Music(Audio(tune(7), SR))
    assert len(music.beats) > 40
    assert bsm.BsmKl(max_pairs=29)(music).beats_per_bar == 7


def test_acf_looks_two_frames_either_side():
    function = np.zeros(200)
    function[[52, 73]] = 1, 2
    assert {c: v for c, v in acf.prominence(function, 10.0, 2).items() if v} == {5: 1}


@pytest.mark.parametrize("name", ["bsm_edm", "acf"])
def test_fewer_than_eleven_beats_is_an_abstention(name):
    with pytest.raises(metrebench.Abstain, match="too short"):
        metrebench.detect(tune(4, 100, seconds=5.5), SR, detector=name)


@pytest.mark.slow
def test_real_music_is_near_an_independent_implementation(corpora):
    """The figures are from a separate implementation of the paper; a gap of 8 points would mean a bug."""
    expected = {"acf": 0.82, "bsm_edm": 0.76, "bsm_cosine": 0.79, "bsm_kl": 0.71}
    summary = metrebench.evaluate(list(expected), "gtzan", n_jobs=1, progress=False).summary.set_index(
        "detector"
    )
    assert summary.errors.sum() == 0
    assert summary.accuracy.to_dict() == pytest.approx(expected, abs=0.08)
