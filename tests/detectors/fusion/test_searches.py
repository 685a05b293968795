"""The two Viterbi searches, against slow and plain ways to the same result."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from metrebench.detectors.fusion import beat_candidates
from metrebench.detectors.fusion.signatures import FIRST_PLACE, KINDS, PLACE_KIND
from metrebench.detectors.fusion.viterbi import Offer, best_path

THREE, FOUR = (FIRST_PLACE[KINDS.index((length, False))] for length in (3, 4))


@pytest.mark.parametrize(("frames", "shortest", "count"), [(50, 3, 4), (61, 7, 9), (4, 6, 2), (20, 5, 1)])
def test_beats_scored_in_blocks_score_as_they_do_one_by_one(frames, shortest, count):
    rng = np.random.default_rng(0)
    rewards, pulls, changes = rng.normal(size=frames), rng.random(count), rng.random((count, count))
    expected = np.zeros((frames, count))
    for frame, k in itertools.product(range(frames), range(count)):
        before = frame - shortest - k
        top = (expected[before] - changes[k]).max() if before >= 0 else 0
        expected[frame, k] = top + rewards[frame] - pulls[k]
    np.testing.assert_allclose(beat_candidates._best_scores(rewards, shortest, pulls, changes), expected)


def searched(places, *, periods=None, rest=-5.0, metre_change=3.0, tempo_change=1.0):
    """The path through beats that each favour one of ``places`` by 2, or by None favour a rest."""
    periods = np.ones(len(places)) if periods is None else np.array(periods, float)
    ends, scores = np.cumsum(periods), np.full((len(places), len(PLACE_KIND)), -2, np.float32)
    for row, place in zip(scores, places, strict=True):
        row[slice(None) if place is None else place] = -50 if place is None else 0
    index = np.arange(len(places))
    offer = Offer(
        ends - periods, ends, np.log(periods), 0 * index, rest * index, rest * (index + 1), 14.0 * (index > 0)
    )
    return best_path(offer, scores, metre_change, tempo_change).tolist()


def bars(first, length, count):
    return [first + n % length for n in range(length * count)]


def test_the_metre_changes_at_a_bar_line_only_when_that_is_worth_its_cost():
    places = bars(FOUR, 4, 3) + bars(THREE, 3, 2)
    assert [place for _, place, _ in searched(places)] == places
    assert [place for _, place, _ in searched(places, metre_change=13)] == bars(FOUR, 4, 5)[:18]


def test_one_stray_opinion_does_not_break_a_bar():
    places = bars(FOUR, 4, 4)
    assert [place for _, place, _ in searched([*places[:6], THREE, *places[7:]])] == places


def test_the_tempo_changes_only_at_a_bar_line():
    places = bars(FOUR, 4, 4)
    assert [place for _, place, _ in searched(places, periods=[1] * 8 + [0.5] * 8)] == places
    _, place, rested = searched(places, periods=[1] * 9 + [0.5] * 7)[9]
    assert rested or place in FIRST_PLACE


def test_the_path_rests_and_is_taken_up_again():
    path = searched([*bars(FOUR, 4, 2), None, None, *bars(THREE, 3, 3)[1:]])
    assert [beat for beat, _, _ in path] == [*range(8), *range(10, 18)]
    assert [(beat, place) for beat, place, rested in path if rested] == [(0, FOUR), (10, THREE + 1)]


@pytest.mark.parametrize("places", [[], [None] * 5])
def test_nothing_worth_counting_gives_no_path(places):
    assert searched(places) == []


def test_fusion_loads_nothing_that_takes_as_long_as_a_song_does():
    script = """import sys, numpy, metrebench
clicks = numpy.tile(numpy.r_[1, numpy.zeros(10999), 0.3, numpy.zeros(10999), 0.3, numpy.zeros(10999)], 9)
print(metrebench.detect(clicks, sr=22050).signature, *sys.modules)"""
    signature, *loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert signature == "3/4"
    assert not {"numba", "scipy", "pandas"} & set(loaded)
