"""Hints with the shipped model, on plain music."""

import numpy as np
import pytest
from drum_machine import ROCK, SEVEN_EIGHT, WALTZ, play
from signals import SR

import metrebench

FOUR, LINES = play([ROCK] * 9, 0.25, chords=True)


@pytest.mark.parametrize(("bpm", "tempo"), [(120, 120), (60, 60), ((220, 250), 240)])
def test_a_tempo_chooses_the_beat_that_is_counted(bpm, tempo):
    estimate = metrebench.detect(FOUR, SR, bpm=bpm)
    assert estimate.disagreement is None
    assert [estimate.tempo, 60 / np.median(np.diff(estimate.beats))] == pytest.approx([tempo] * 2, rel=0.03)


def test_a_tempo_that_is_not_in_the_music_is_kept_to_and_doubted(caplog):
    estimate = metrebench.detect(FOUR, SR, bpm=97)
    assert 60 / np.diff(estimate.beats).mean() == pytest.approx(97, rel=0.08)
    assert caplog.messages == [estimate.disagreement] == ["it sounds like 120 bpm, not 97"]


def test_a_wrong_signature_moves_the_bar_lines_and_is_doubted():
    estimate = metrebench.detect(FOUR, SR, signature="5/4", bpm=120)
    assert (estimate.signature, estimate.disagreement) == ("5/4", "it sounds like 4/4, not 5/4")
    np.testing.assert_allclose(np.diff(estimate.downbeats), 2.5, atol=0.05)


def test_the_music_chooses_among_signatures():
    estimate = metrebench.detect(
        play([WALTZ] * 12, 0.25, chords=True)[0], SR, signature=["7/8", "3/4", "4/4"]
    )
    assert (estimate.signature, estimate.disagreement) == ("3/4", None)


def test_a_sequencers_tempo_for_quavers_is_pointed_out():
    estimate = metrebench.detect(play([SEVEN_EIGHT] * 14, 0.24, chords=True)[0], SR, signature="7/8", bpm=125)
    assert estimate.disagreement == "it sounds like 250 bpm, counting quavers, not 125"


@pytest.mark.parametrize(("late", "moved"), [(0.04, 0), (0.16, 0), (0.5, 0.5), (0.25, 0.25)])
def test_a_downbeat_places_every_bar_line(late, moved):
    estimate = metrebench.detect(np.pad(FOUR, (SR, 0)), SR, downbeat=7 + late)
    np.testing.assert_allclose(estimate.downbeats[:9], 1 + LINES + moved, atol=0.03)
    assert ("earlier than given" in str(estimate.disagreement)) == (late > 0.1)
