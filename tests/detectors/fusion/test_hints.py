"""Decoding under hints: a true one changes nothing, and a wrong one is obeyed but doubted."""

import functools

import numpy as np
import pytest
from drum_machine import ROCK, play

from metrebench.detectors.fusion import inference, model_folder, spectrograms
from metrebench.detectors.fusion.detector import estimate_from
from metrebench.metre import Hints

STEADY = (ROCK,) * 26
WITH_A_SHORT_BAR = (ROCK,) * 8 + ("kh h sh h",) + (ROCK,) * 8


@functools.cache
def outputs(bars, bpm, speeding):
    sound = spectrograms.analyse(play(bars, 0.25, chords=True, speeding=speeding)[0])
    return inference.infer(model_folder.load(), [sound], Hints(bpm, downbeat=0))


def guided(bars=STEADY, speeding=0.0, **hints):
    return estimate_from(
        outputs(bars, hints.get("bpm"), speeding), model_folder.load().calibration, Hints(**hints)
    )


def test_a_tempo_hint_moves_the_beats_and_only_an_unrelated_one_is_disputed():
    slow, wrong = guided(bpm=(55, 65)), guided(bpm=(97, 97))
    np.testing.assert_allclose(np.diff(slow.beats), 1, atol=0.03)
    assert slow.disagreement is None
    assert wrong.disagreement == "it sounds like 120 bpm, not 97"


def test_a_signature_hint_is_obeyed_throughout_and_chosen_from():
    forced, chosen = guided(signatures=((3, 4),)), guided(signatures=((7, 8), (4, 4)))
    assert {section.signature for section in forced.sections} == {"3/4"}
    assert np.ptp(np.diff(forced.downbeats)) < 0.1
    assert forced.disagreement == "it sounds like 4/4, not 3/4"
    assert (chosen.signature, chosen.disagreement) == ("4/4", None)


@pytest.mark.parametrize("late", [0, 0.5, 1.25])
def test_a_downbeat_hint_moves_every_bar_line(late):
    estimate = guided(downbeat=10 + late)
    np.testing.assert_allclose(estimate.downbeats[:25], np.arange(25) * 2 + late, atol=0.03)
    assert (estimate.disagreement is None) == (late == 0)


def test_a_true_tempo_and_signature_leave_an_accelerando_as_it_was():
    unaided = guided(speeding=0.35)
    hinted = guided(speeding=0.35, bpm=(unaided.tempo, unaided.tempo), signatures=((4, 4),))
    np.testing.assert_allclose(hinted.downbeats, play(STEADY, 0.25, speeding=0.35)[1], atol=0.04)
    assert (hinted.disagreement, hinted.signature_confidence) == (None, unaided.signature_confidence)


def test_a_signature_hint_keeps_the_bar_lines_around_an_odd_bar():
    estimate = guided(WITH_A_SHORT_BAR, signatures=((4, 4),))
    np.testing.assert_allclose(estimate.downbeats, play(WITH_A_SHORT_BAR, 0.25)[1], atol=0.03)
    assert [section.signature for section in estimate.sections] == ["4/4", "2/4", "4/4"]


@pytest.mark.parametrize("hints", [{"bpm": (200, 200)}, {"signatures": ((5, 8),)}])
def test_a_wrong_hint_gives_no_confident_answer(hints):
    estimate = guided(**hints)
    assert estimate.disagreement
    for answer in (estimate, *estimate.sections):
        assert max(answer.confidence, answer.signature_confidence, answer.downbeat_confidence) < 0.5


def test_each_hinted_downbeat_anchors_the_bars_around_it():
    downbeats = guided(downbeats=(4.0, 30.5)).downbeats
    np.testing.assert_allclose(downbeats[downbeats < 26.1], np.arange(0, 27, 2), atol=0.03)
    np.testing.assert_allclose(downbeats[downbeats > 30.1], np.arange(30.5, 52, 2), atol=0.03)


def test_a_hinted_grouping_is_the_answer():
    assert guided(signatures=((7, 8),), grouping=(2, 3, 2)).grouping == (2, 3, 2)
