import numpy as np
import pytest
from signals import SR

from metrebench.contract.music import Music
from metrebench.detectors.groove import folded, gated_onsets, groove
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Audio


def loop(levels, step, seconds=24):
    """Bursts of noise every ``step`` seconds, at the given levels over and over."""
    samples = np.zeros(seconds * SR, np.float32)
    burst = np.random.default_rng(0).normal(size=3000) * np.exp(-np.arange(3000) / 500)
    for i, start in enumerate(np.arange(0, seconds - 0.2, step)):
        samples[round(start * SR) :][:3000] += levels[i % len(levels)] * burst
    return Music(Audio(samples, SR))


def backbeat(beats, subdivision, bpm):
    levels = np.full((beats, subdivision), 0.25)
    levels[:, 0] = [1, *([0.7, 0.5] * 6)[: beats - 1]]
    return loop(levels.ravel(), 60 / bpm / subdivision)


@pytest.mark.parametrize("bpm", [75, 123.7])
@pytest.mark.parametrize("subdivision", [2, 3])
@pytest.mark.parametrize("beats", [3, 4, 5, 7])
def test_bar_subdivision_tempo_and_metronome(beats, subdivision, bpm):
    estimate = groove(backbeat(beats, subdivision, bpm))
    assert (estimate.beats_per_bar, estimate.subdivision) == (beats, subdivision)
    assert estimate.signature == (f"{beats}/4" if subdivision == 2 else f"{3 * beats}/8")
    assert estimate.tempo == pytest.approx(bpm, abs=0.05)
    bar_lines = np.arange(len(estimate.downbeats)) * beats * 60 / bpm
    assert bar_lines[-1] > 18
    np.testing.assert_allclose(estimate.downbeats, bar_lines, atol=0.03)


def test_groove_1_repeats_after_two_bars_at_120():
    bar = [1, 0.3, 0.7, 0.3, 0.9, 0.3, 0.7, 0.3]
    estimate = groove(loop([*bar, *bar[:5], 0.9, 0.7, 0.9], 0.25))
    assert (estimate.signature, round(estimate.tempo)) == ("4/4", 120)
    assert estimate.evidence()[1].marks == pytest.approx((0.5, 8), abs=0.01)


def test_twelve_equal_steps_are_told_apart_by_the_other_peaks_and_not_by_a_whole_tempo():
    three, four = groove(backbeat(3, 4, 90)), groove(backbeat(4, 3, 120))
    assert (three.signature, round(three.tempo)) == ("3/4", 90)
    assert (four.signature, round(four.tempo)) == ("12/8", 120)


def test_tempi_are_folded_into_one_octave():
    assert [folded(rate) for rate in (60, 75, 149, 150, 480)] == [120, 75, 149, 75, 120]


def test_the_gate_drops_what_is_quiet():
    samples = loop([1, 0.1], 0.5).audio(11025)
    strokes = [np.count_nonzero(np.diff(gated_onsets(samples, gate) > 0)) // 2 for gate in (0.02, 0.3)]
    assert strokes == pytest.approx([48, 24], abs=1)


def test_a_bar_of_eleven_is_an_abstention():
    with pytest.raises(Abstain, match="divides into 22"):
        groove(backbeat(11, 2, 140))


@pytest.mark.parametrize("options", [{"gate": 1}, {"gate": -0.1}, {"small_peak": 2}])
def test_bad_parameters_are_refused_before_the_music_is_touched(options):
    with pytest.raises(InputError, match=next(iter(options))):
        groove(None, **options)
