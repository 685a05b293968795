import numpy as np
import pytest
import soxr
from signals import SR, tune

from metrebench.analysis.bar_distance import bar_distances, reference_matrix, spectrogram
from metrebench.contract.music import Music
from metrebench.detectors.asm import asm, first_note, refined_tempo, time_signature
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Audio


def given(samples, bpm, sr=SR):
    """Music whose tempo is given, as the paper's is."""
    return Music(Audio(samples, sr), beats=np.arange(0, len(samples) / sr, 60 / bpm))


def literal_sm(frames, bar, offset):
    """Eq. 3 to 5 as printed."""
    frames = frames[offset:].astype(float)
    matrix = np.square(frames[:, None] - frames).sum(axis=2)
    scs, sis, r = [], [], len(frames) % bar
    for lag in range(bar, len(frames), bar):
        diagonal = np.diagonal(matrix, lag)
        for start in range(0, len(diagonal), bar):
            segment = diagonal[start : start + bar]
            (scs if len(segment) == bar else sis).append(np.sqrt(np.sum(segment**2) / len(segment)))
    return (bar * sum(scs) + r * sum(sis)) / (bar * len(scs) + r * len(sis))


@pytest.mark.parametrize(("bar", "offset"), [(128, 0), (128, 64), (150, 0), (171, 33), (200, 136), (260, 80)])
def test_the_kernel_equals_the_printed_equations(bar, offset):
    frames = np.random.default_rng(0).random((600, 9), np.float32)
    found = bar_distances(frames, 128, 320, anacrusis=True)[bar, offset]
    assert found == pytest.approx(literal_sm(frames, bar, offset), rel=1e-5)


def test_only_bars_that_fit_twice_and_anacruses_under_a_bar_less_a_beat_are_tried():
    frames = np.random.default_rng(0).random((600, 4), np.float32)
    bars, offsets = np.indices((321, 257))
    tried = (bars >= 128) & (offsets <= bars - 64) & (offsets + 2 * bars <= 600)
    assert np.array_equal(np.isfinite(bar_distances(frames, 128, 320, anacrusis=True)), tried)


def test_the_reference_matrix_is_the_squared_distance():
    np.testing.assert_allclose(reference_matrix(np.array([[0.0, 0], [3, 4]])), [[0, 25], [25, 0]])


def test_frames_keep_to_the_beat_when_the_hop_is_not_whole():
    clicks = np.zeros(60 * SR, np.float32)
    clicks[np.round(np.arange(1, 130) * 60 / 133 * SR).astype(int)] = 1
    level = spectrogram(clicks, SR, 133)[0].sum(axis=1)
    assert set(level[: 129 * 64].reshape(-1, 64).argmax(axis=1)) == {63}


@pytest.mark.parametrize(
    ("count", "signature"), [(3, "3/4"), (4, "4/4"), (5, "5/4"), (7, "7/8"), (9, "9/8"), (11, "11/8")]
)
def test_signatures(count, signature):
    bpm = 55 * count if count < 6 else 200
    estimate = asm(given(tune(count, bpm), bpm), longest_bar=1.5 * count * 60 / bpm)
    assert (estimate.beats_per_bar, estimate.signature) == (count, signature)
    assert estimate.tempo == pytest.approx(bpm, rel=0.005)


def test_the_signature_table_and_song_8():
    table = [(4, 4), (3, 4), (4, 4), (5, 4), (6, 8), (7, 8), (4, 4), (9, 8), (10, 8), (11, 8), (12, 8)]
    assert [time_signature(beats) for beats in range(2, 13)] == table
    assert time_signature(5.6) == (6, 8)
    assert refined_tempo(190, 5.7, 6) == pytest.approx(200)


def test_a_tempo_given_roughly_is_refined():
    estimate = asm(given(tune(5, 132), 126))
    assert (estimate.beats_per_bar, estimate.tempo) == (5, pytest.approx(132, abs=0.5))


@pytest.mark.parametrize("beats", [1, 2, 3])
def test_an_anacrusis_that_does_not_recur_sets_the_downbeats(beats):
    lead = tune(2, 120, octave=1.7)[: beats * SR // 2]
    music = given(np.concatenate([lead, tune(4, 120)]), 120)
    estimate = asm(music, excerpt=9.5)
    assert estimate.beats_per_bar == 4
    assert beats - 0.21 <= estimate.pickup <= beats  # any bar line in the 0.2 beat of silence fits as well
    assert estimate.downbeats[0] == pytest.approx(estimate.pickup / 2, abs=0.02)
    np.testing.assert_allclose(np.diff(estimate.downbeats), 2, atol=0.01)
    assert asm(music, anacrusis=False).pickup == 0


def test_a_slow_nine_needs_the_longer_bar_and_excerpt_as_song_3_does():
    music = given(tune(9, 55, seconds=60), 55)
    assert asm(music).beats_per_bar != 9
    assert asm(music, longest_bar=11, excerpt=60).signature == "9/8"


def test_the_first_note_comes_after_loud_hiss_when_the_high_band_exists():
    hiss = 0.05 * np.random.default_rng(0).normal(size=44100).astype(np.float32)
    samples = np.concatenate([hiss, tune(4, seconds=5, sr=44100)])
    assert first_note(Audio(samples, 44100), 132, 1000) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("sr", [22050, 44100])
def test_without_the_high_band_the_first_note_is_found_by_level(sr):
    hum = 0.002 * np.sin(np.arange(SR, dtype=np.float32) / 20)
    samples = soxr.resample(np.concatenate([hum, tune(4, seconds=5)]), SR, sr)
    assert first_note(Audio(samples, sr), 132, 1000) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("options", "reason"), [({"longest_bar": 0.5}, "raise"), ({"excerpt": 1}, "two bars")]
)
def test_it_abstains_when_no_bar_fits(options, reason):
    with pytest.raises(Abstain, match=reason):
        asm(given(tune(4), 132), **options)


@pytest.mark.parametrize(
    "options", [{"excerpt": 0}, {"excerpt": 1e4}, {"longest_bar": 0}, {"note_threshold": 0}]
)
def test_bad_parameters_are_refused_before_the_music_is_touched(options):
    with pytest.raises(InputError, match=next(iter(options))):
        asm(None, **options)


def test_the_evidence_has_its_lowest_point_at_the_bar():
    matrix, lengths, _ = asm(given(tune(5), 132)).evidence()
    assert matrix.values.shape == (len(matrix.y), len(matrix.x))
    assert lengths.x[lengths.values.argmin()] == lengths.marks[0] == 5
