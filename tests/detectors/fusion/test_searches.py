"""The two Viterbi searches, against slow and plain ways to the same result."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from metrebench.detectors.fusion import beat_candidates
from metrebench.detectors.fusion.bar_types import BAR_TYPES, FIRST_STATE, STATE_TYPE
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.viterbi import Nodes, best_path

THREE, FOUR = (FIRST_STATE[BAR_TYPES.index((length, False))] for length in (3, 4))


@pytest.mark.parametrize(("frames", "shortest", "count"), [(50, 3, 4), (61, 7, 9), (4, 6, 2), (20, 5, 1)])
def test_beats_scored_in_blocks_score_as_they_do_one_by_one(frames, shortest, count):
    rng = np.random.default_rng(0)
    rewards, pulls, changes = rng.normal(size=frames), rng.random(count), rng.random((count, count))
    expected = np.zeros((frames, count))
    for frame, k in itertools.product(range(frames), range(count)):
        before = frame - shortest - k
        top = (expected[before] - changes[k]).max() if before >= 0 else 0
        expected[frame, k] = top + rewards[frame] - pulls[k]
    scores, _ = beat_candidates._best_scores(rewards, shortest + np.arange(count), pulls, changes)
    np.testing.assert_allclose(scores, expected)


def test_the_fermata_tracker_waits_through_a_held_beat_that_the_steady_one_fills():
    beats = np.cumsum([10, *[25] * 8, 68, *[25] * 8, 44, *[25] * 6])
    curve = 0.9 * np.exp(-0.5 * (np.arange(beats[-1] + 9) - beats[:, None]) ** 2).max(axis=0)
    np.testing.assert_allclose(
        beat_candidates.track_beats(curve, 25, DEFAULT_CONFIG.fermata_tracker), beats, atol=0.1
    )
    assert len(beat_candidates.track_beats(curve, 25, DEFAULT_CONFIG.steady_tracker)) > len(beats)


def searched(states, *, periods=None, no_metre=-5.0, metre_change=3.0, tempo_change=1.0):
    """The path through beats that each favour one of ``states`` by 2, or no metre for a None."""
    periods = np.ones(len(states)) if periods is None else np.array(periods, float)
    ends, scores = np.cumsum(periods), np.full((len(states), len(STATE_TYPE)), -2, np.float32)
    for row, state in zip(scores, states, strict=True):
        row[slice(None) if state is None else state] = -50 if state is None else 0
    index = np.arange(len(states))
    nodes = Nodes(
        ends - periods, ends, np.log(periods), 0 * index, no_metre * index, no_metre * (index + 1), index == 0
    )
    return best_path(
        nodes, scores, DecoderConfig(metre_change=metre_change, tempo_change=tempo_change)
    ).tolist()


def bars(first, length, count):
    return [first + n % length for n in range(length * count)]


def test_the_metre_changes_at_a_bar_line_only_when_that_is_worth_its_cost():
    states = bars(FOUR, 4, 3) + bars(THREE, 3, 2)
    assert [state for _, state, _ in searched(states)] == states
    assert [state for _, state, _ in searched(states, metre_change=13)] == bars(FOUR, 4, 5)[:18]


def test_one_stray_emission_does_not_break_a_bar():
    states = bars(FOUR, 4, 4)
    assert [state for _, state, _ in searched([*states[:6], THREE, *states[7:]])] == states


def test_the_tempo_changes_only_at_a_bar_line():
    states = bars(FOUR, 4, 4)
    assert [state for _, state, _ in searched(states, periods=[1] * 8 + [0.5] * 8)] == states
    _, state, restarts = searched(states, periods=[1] * 9 + [0.5] * 7)[9]
    assert restarts or state in FIRST_STATE


def test_the_path_leaves_the_beats_and_restarts():
    path = searched([*bars(FOUR, 4, 2), None, None, *bars(THREE, 3, 3)[1:]])
    assert [beat for beat, _, _ in path] == [*range(8), *range(10, 18)]
    assert [(beat, state) for beat, state, restarts in path if restarts] == [(0, FOUR), (10, THREE + 1)]


@pytest.mark.parametrize("states", [[], [None] * 5])
def test_nothing_worth_counting_gives_no_path(states):
    assert searched(states) == []


def test_fusion_imports_no_slow_library_and_no_training_framework():
    script = """import sys, numpy, metrebench
clicks = numpy.tile(numpy.r_[1, numpy.zeros(10999), 0.3, numpy.zeros(10999), 0.3, numpy.zeros(10999)], 9)
print(metrebench.detect(clicks, sr=22050).signature, *sys.modules)"""
    signature, *loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert signature == "3/4"
    assert not {"numba", "scipy", "pandas", "torch", "onnx"} & set(loaded)
