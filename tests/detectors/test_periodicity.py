import numpy as np
import pytest
from signals import SR, tune

from metrebench.analysis import bands
from metrebench.analysis.periodicity_transform import norm, project, small_to_large
from metrebench.contract import band_matrix
from metrebench.contract.music import Music
from metrebench.detectors.periodicity import periodicity, shortest_bar
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Audio

X = np.array([1, 1, 0, 1, 1, 4, 0, 2.0])
SIGNAL = np.random.default_rng(0).normal(size=720)
PAIRS = [(2, 2), (3, 4), (4, 3), (12, 5)]


def test_example_4_2_1():
    assert project(X, 2).tolist() == [0.5, 2] * 4
    assert (X - project(X, 2)).tolist() == [0.5, -1, -0.5, -1, 0.5, 2, -0.5, 0]
    assert project(X, 4).tolist() == [1, 2.5, 0, 1.5] * 2
    assert (X - project(X, 4)).tolist() == [0, -1.5, 0, -0.5, 0, 1.5, 0, 0.5]
    assert not project(X - project(X, 4), 2).any()


@pytest.mark.parametrize("p", [3, 7, 100])
def test_theorem_1_the_projection_is_the_nearest_periodic_signal(p):
    nearest = project(SIGNAL, p)
    basis = np.arange(720)[:, None] % p == np.arange(p)
    np.testing.assert_allclose(nearest, basis @ np.linalg.lstsq(basis, SIGNAL, rcond=None)[0], atol=1e-12)


@pytest.mark.parametrize(("p", "n"), PAIRS)
def test_theorem_2(p, n):
    r_p, r_np = SIGNAL - project(SIGNAL, p), SIGNAL - project(SIGNAL, n * p)
    np.testing.assert_allclose(r_np, r_p - project(r_p, n * p), atol=1e-12)


@pytest.mark.parametrize(("p", "n"), PAIRS)
def test_theorem_3_and_corollary_1(p, n):
    small, large = project(SIGNAL, p), project(SIGNAL, n * p)
    np.testing.assert_allclose(project(small, n * p), small, atol=1e-12)
    np.testing.assert_allclose(project(large, p), small, atol=1e-12)
    np.testing.assert_allclose(project(SIGNAL - large, p), 0, atol=1e-12)


def test_small_to_large_is_the_papers_loop_over_projections():
    residual, expected = SIGNAL[:701], np.zeros(61)
    for p in range(2, 61):
        if (share := (norm(project(residual, p)) / norm(SIGNAL[:701])) ** 2) > 0.03:
            residual, expected[p] = residual - project(residual, p), share
    assert 3 < np.count_nonzero(expected) < 50
    np.testing.assert_allclose(small_to_large(SIGNAL[:701], 60, 0.03), expected, atol=1e-12)


def test_small_to_large_separates_periods_and_does_not_report_their_multiples():
    three, five = np.tile([2.0, -1, -1], 100), np.tile([4.0, -1, -1, -1, -1], 60)
    shares = small_to_large(three + five, 40, 0.05)
    assert np.flatnonzero(shares).tolist() == [3, 5]
    assert shares[[3, 5]] == pytest.approx(np.square([norm(three), norm(five)]) / 6)


def test_long_periods_absorb_noise_unless_chance_is_taken_off():
    noise = np.random.default_rng(1).normal(size=(40, 720))
    raw, corrected = (small_to_large(noise, 168, 0.05, beyond_chance=fair) for fair in (False, True))
    assert raw.sum(axis=1).mean() > 0.5
    assert corrected.sum(axis=1).mean() < 0.15


def test_a_tone_lands_in_its_band_and_bands_are_about_half_an_octave():
    for band in (5, 12, 20):
        hertz = np.sqrt(bands.EDGES[band] * bands.EDGES[band + 1])
        matrix = bands.audio_matrix(np.sin(2 * np.pi * hertz * np.arange(SR) / SR))
        assert (len(matrix), matrix[:, 20].argmax()) == (21, band)
    assert np.median(np.diff(np.log2(bands.EDGES))) == pytest.approx(0.5, abs=0.1)


def test_resampling_gives_twelve_samples_to_each_uneven_beat():
    seconds = np.arange(200)[None] / bands.FRAME_RATE
    middles = (np.arange(12) + 0.5) / 12
    found = bands.per_beat(seconds, np.array([1, 1.5, 3.5]))
    np.testing.assert_allclose(found[0], np.r_[1 + 0.5 * middles, 1.5 + 2 * middles], atol=0.003)


def test_resynthesis_follows_the_energy_of_each_band_and_keeps_the_metre():
    original = bands.audio_matrix(tune(5))
    sound = bands.resynthesise(original)
    copy = bands.audio_matrix(sound)
    loud = np.flatnonzero(norm(original) > 0.3 * norm(original).max())
    assert len(loud) >= 4
    np.testing.assert_allclose(norm(copy[loud]), norm(original[loud]), rtol=0.2)
    assert min(np.corrcoef(original[band], copy[band])[0, 1] for band in loud) > 0.85
    assert periodicity(Music(Audio(sound, SR))).beats_per_bar == 5


@pytest.mark.parametrize("count", [3, 4, 5, 7, 9, 11])
def test_metres(count):
    assert periodicity(Music(Audio(tune(count), SR))).beats_per_bar == count


def test_a_lost_beat_in_a_long_piece_costs_only_its_own_stretch():
    beats = np.delete(np.arange(0, 119, 0.25), 240)
    music = Music(Audio(tune(7, 240, seconds=120), SR), beats=beats)
    assert len(band_matrix.stretches(music, "beats")) == 3
    assert periodicity(music).beats_per_bar == 7


def test_the_rule_prefers_a_bar_to_its_multiples_and_never_defaults():
    assert shortest_bar({2: 0.1, 3: 0.0, 4: 0.45, 8: 0.5, 12: 0.52}, 0.8) == 4
    assert shortest_bar({2: 0.2, 3: 0.05, 4: 0.2, 6: 0.5, 12: 0.5}, 0.8) == 6
    with pytest.raises(Abstain, match="no period"):
        shortest_bar({2: 0.0, 3: 0.0, 4: 0.0}, 0.8)


def test_too_few_beats_are_an_abstention():
    with pytest.raises(Abstain, match="too short"):
        periodicity(Music(Audio(tune(3, 90, seconds=6), SR)))


@pytest.mark.parametrize("options", [{"threshold": 1}, {"threshold": -0.1}, {"enough": 0}, {"grid": "bars"}])
def test_bad_parameters_are_refused_before_the_music_is_touched(options):
    with pytest.raises(InputError, match=next(iter(options))):
        periodicity(None, **options)


def test_the_decomposition_is_pictured_by_band_and_beat():
    *images, _ = periodicity(Music(Audio(tune(5), SR))).evidence()
    assert all(image.values.shape == (21, len(image.x)) for image in images)
    beats, shares = images[-1].x, images[-1].values.sum(axis=0)
    assert shares[beats == 5] > 1 > shares[60 % np.round(12 * beats) > 0].max()
