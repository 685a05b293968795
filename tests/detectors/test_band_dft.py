import numpy as np
import pytest
from signals import SR, tune

from metrebench.analysis.periodicity_transform import dft
from metrebench.contract.music import Music
from metrebench.detectors.band_dft import band_dft, band_spectra, bar_scores
from metrebench.errors import InputError
from metrebench.io.values import Audio


def test_example_3_1_1():
    a, b, c, d = 5, 3, -2, 11
    first = (a - b * 1j - c + d * 1j) / 4  # printed as F[3]
    np.testing.assert_allclose(dft(np.array([a, b, c, d])), [(a + b + c + d) / 4, first, (a - b + c - d) / 4])
    assert abs(first) == pytest.approx(np.hypot(a - c, b - d) / 4)
    assert dft(np.array([a, b, a, b]))[1] == 0


def test_rates_are_in_cycles_a_beat():
    beats = np.arange(50 * 12) / 12
    spectra, rates = band_spectra(np.sin(2 * np.pi * np.array([[[1 / 7], [2]]]) * beats))
    assert rates[spectra.argmax(axis=1)] == pytest.approx([1 / 7, 2], abs=0.004)


def test_noise_favours_no_bar_length():
    rates, rng = np.linspace(0, 6, 6 * 132 + 1), np.random.default_rng(0)
    scores = [
        list(bar_scores(rng.normal(size=len(rates)), rates, [2, 4, 11], 2).values()) for _ in range(500)
    ]
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.12)


@pytest.mark.parametrize("grid", ["beats", "metronome"])
@pytest.mark.parametrize("count", [3, 4, 5, 7, 9, 11])
def test_metres(count, grid):
    assert band_dft(Music(Audio(tune(count), SR)), grid=grid).beats_per_bar == count


def test_resampling_between_beats_undoes_a_drifting_tempo():
    bars = [tune(5, bpm, seconds=4)[: round(5 * 60 / bpm * SR)] for bpm in np.linspace(105, 150, 14)]
    music = Music(Audio(np.concatenate(bars), SR))
    between, fixed = (band_dft(music, grid=grid) for grid in ("beats", "metronome"))
    assert between.beats_per_bar == 5
    assert between.evidence()[-1].values.max() > 3 * fixed.evidence()[-1].values.max()


@pytest.mark.parametrize("options", [{"highest": 0}, {"highest": 7}, {"grid": "bars"}])
def test_bad_parameters_are_refused_before_the_music_is_touched(options):
    with pytest.raises(InputError, match=next(iter(options))):
        band_dft(None, **options)
