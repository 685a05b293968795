"""The steps around the networks, each on input with a known answer."""

import numpy as np
import pytest
from drum_machine import ROCK, WALTZ, play
from signals import SR

from metrebench.contract.music import Music
from metrebench.detectors.fusion import Fusion, beat_candidates, inference, model_folder, spectrograms
from metrebench.detectors.fusion.bar_types import BAR_TYPES, bar_types_of
from metrebench.detectors.fusion.config import DEFAULT_CONFIG
from metrebench.detectors.fusion.live import Follower
from metrebench.detectors.fusion.path_to_estimate import grouping
from metrebench.errors import InputError
from metrebench.io.values import Audio


def test_spectrograms_do_not_depend_on_the_blocks_and_a_click_falls_on_its_frame():
    samples = np.zeros(3 * SR, np.float32)
    samples[SR] = 1
    whole, analyser = spectrograms.analyse(samples), spectrograms.StreamingAnalyser()
    parts = [*map(analyser.feed, np.split(samples, [1, 500, 30_000])), analyser.finish()]
    np.testing.assert_allclose(np.concatenate([part.bands for part in parts]), whole.bands, atol=1e-9)
    assert (whole.bands.sum(axis=1).argmax(), whole.pitches.sum(axis=1).argmax()) == (50, 25)


def test_windows_overlap_cover_everything_and_stay_short():
    found = [
        (start, part.steps / 25) for start, part in inference.windows([spectrograms.silence(7 * 25)] * 20)
    ]
    assert [start for start, _ in found] == [0, 22, 44, 66, 88, 110]
    assert [round(seconds) for _, seconds in found] == [30] * 6


def test_the_tracker_follows_a_drifting_beat_over_missing_and_stray_peaks():
    beats = np.cumsum(np.linspace(28, 21, 40))
    peaks = np.append(np.delete(beats, [10, 11, 25]), beats[5] + 12)
    curve = 0.9 * np.exp(-0.5 * (np.arange(beats[-1] + 9) - peaks[:, None]) ** 2).max(axis=0)
    found = beat_candidates.track_beats(curve, 25.0, DEFAULT_CONFIG.steady_tracker)[-40:]
    np.testing.assert_allclose(found, beats, atol=1.5)
    assert np.median(np.abs(found - beats)) < 0.1


def test_a_sequenced_beat_gets_one_exact_tempo_and_a_drifting_one_is_left_alone():
    steady, jitter = np.arange(60) * 0.375, np.random.default_rng(0).uniform(-0.008, 0.008, 60)
    np.testing.assert_allclose(np.diff(beat_candidates.regularised(steady + jitter)), 0.375, atol=1e-4)
    np.testing.assert_array_equal(beat_candidates.regularised(steady**1.01), steady**1.01)


@pytest.mark.parametrize(
    ("starts", "expected"), [([0, 2, 4], (2, 2, 3)), ([0, 3, 5], (3, 2, 2)), ([0], None)]
)
def test_grouping_follows_the_openings_or_is_withheld(starts, expected):
    positions = np.arange(70) % 7
    assert grouping(7, positions, np.where(np.isin(positions, starts), 3.0, -3.0)) == expected


def test_later_windows_stop_at_a_certain_candidate_but_not_at_a_doubtful_one():
    plain, noise = play([ROCK] * 22, 0.25, chords=True)[0], np.random.default_rng(0).normal(size=44 * SR)
    certain, doubtful = (
        inference.infer(model_folder.load(), [spectrograms.analyse(x)]) for x in (plain, noise)
    )
    assert [round(60 / each.period) for each in certain[1].candidates] == [120]
    assert len(certain[0].candidates) > 1 < len(doubtful[1].candidates)


def test_a_signature_stands_for_the_bars_that_it_can_mean():
    meant = {each: [BAR_TYPES[kind] for kind in bar_types_of(each)] for each in [(6, 8), (9, 8), (2, 2)]}
    assert meant == {(6, 8): [(2, True)], (9, 8): [(9, False), (3, True)], (2, 2): [(2, False)]}
    assert [
        BAR_TYPES[each] for groups in [(3, 3, 3), (2, 2, 2, 3)] for each in bar_types_of((9, 8), groups)
    ] == [(3, True), (9, False)]
    with pytest.raises(InputError, match="cannot count 17/16"):
        bar_types_of((17, 16))


def test_annotated_beats_are_kept():
    samples, lines = play([WALTZ] * 12, 0.25, chords=True)
    estimate = Fusion()(Music(Audio(samples, SR), beats=np.arange(36) * 0.5 + 0.013))
    np.testing.assert_allclose(estimate.downbeats, lines + 0.013, atol=0.002)


def test_a_stream_is_followed_alike_in_any_blocks_and_forgets_its_past():
    samples, lines = play([*[ROCK] * 8, *[WALTZ] * 18], 0.25, chords=True)
    answers = []
    for size in (999, 100_000):
        follower = Follower()
        for start in range(0, len(samples), size):
            follower.feed(samples[start : start + size])
        answers.append(follower.estimate())
    np.testing.assert_array_equal(answers[0].beats, answers[1].beats)
    assert [section.signature for section in answers[0].sections] == ["3/4"]
    assert answers[0].downbeats[-1] == pytest.approx(lines[-1], abs=0.03)
