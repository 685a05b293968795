"""The labels that training derives, on grids and notes with known answers."""

import numpy as np
import pytest

from metrebench.detectors.fusion.bar_types import (
    BAR_LENGTHS,
    CLASSES,
    NO_BAR_OUTPUT,
    OUTPUT_LENGTH,
    OUTPUT_POSITION,
)
from metrebench.errors import InputError
from metrebench.io.values import Beats, Notes
from metrebench.metre import Metre
from metrebench.training.augment import backing_band, timing
from metrebench.training.augment.backing_band import accompanied
from metrebench.training.augment.splice import spliced
from metrebench.training.pieces import UNKNOWN, TrainingPiece, annotated_grid, make_grid, prevailing_class
from metrebench.training.sources import model_labelled
from metrebench.training.targets import beat_targets, frame_targets


def steady(count, bars=40, **facts):
    beats = np.arange(count * bars)
    return make_grid(0.5 * beats, beats % count, count, **facts)


def marked(count):
    """A note on every half beat. The first of a bar is pitch 72, and all others are 60."""
    halves, same = np.arange(80 * count), np.ones(80 * count, int)
    pitch = np.where(halves % (2 * count), 60, 72)
    return TrainingPiece(
        Notes(0.25 * halves, 0.2 * same, pitch, 90 * same, 0 * same, same == 0), steady(count)
    )


def bar_positions(targets, beats):
    return [(BAR_LENGTHS[OUTPUT_LENGTH[s]], OUTPUT_POSITION[s]) for s in targets.state[beats]]


def test_frames_peak_on_beats_and_downbeats():
    bumps, _ = frame_targets(steady(3), 160)
    assert np.flatnonzero(bumps[:, 0] == 1).tolist() == list(range(0, 160, 25))
    assert np.flatnonzero(bumps[:, 1] == 1).tolist() == [0, 75, 150]


def test_only_the_true_metrical_level_is_counted_but_others_get_their_own_bar_length():
    grid = steady(3)
    true, quavers, off = (
        beat_targets(grid, t) for t in (grid["time"], grid["time"] / 2, grid["time"] + 0.25)
    )
    assert true.counted.all() and not quavers.counted.any() and not off.counted.any()
    assert bar_positions(true, slice(4)) == [(3, 0), (3, 1), (3, 2), (3, 0)]
    assert bar_positions(quavers, slice(5, 7)) == [(6, 5), (6, 0)]
    assert set(off.state) <= {NO_BAR_OUTPUT, UNKNOWN}


@pytest.mark.parametrize(
    ("count", "ternary", "allowed"),
    [(2, 1, ["compound"]), (3, 1, ["9"]), (4, UNKNOWN, ["duple", "compound"]), (17, 0, ["other"])],
)
def test_the_classes_allowed_are_those_that_the_grid_leaves_open(count, ternary, allowed):
    grid = steady(count, ternary=ternary)
    assert np.array(CLASSES)[beat_targets(grid, grid["time"]).classes[5]].tolist() == allowed


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_spliced_music_has_a_note_on_each_beat_and_a_bar_opening_on_each_line(seed, changing):
    piece = spliced(marked(4), np.random.default_rng(seed), 30, changing=changing)
    notes, grid = piece.sound, piece.grid
    nearest = np.abs(notes.onset - grid["time"][:, None]).argmin(axis=1)
    np.testing.assert_allclose(notes.onset[nearest], grid["time"], atol=1e-6)
    assert set(notes.pitch[nearest[grid["position"] == 0]]) == {72}
    assert set(grid["length"]) != {4}


def test_rubato_moves_the_notes_and_the_grid_together():
    piece = timing.stretched_beats(
        marked(3), timing.random_rubato(steady(3), np.random.default_rng(0), 0.07, True)
    )
    np.testing.assert_allclose(piece.sound.onset[::2], piece.grid["time"], atol=1e-9)
    assert np.ptp(np.diff(piece.grid["time"])) > 0.05


def test_borrowed_timing_lengthens_the_same_beat_of_the_bar_as_the_performer_did():
    beats = np.arange(300)
    lingering = make_grid(np.cumsum(np.where(beats % 3 == 2, 0.7, 0.5)), beats % 3, 3)  # on the second beat
    factors = timing.borrowed_timing(steady(3)[2:], [steady(4), lingering], np.random.default_rng(0))
    np.testing.assert_array_equal(factors > 0.01, steady(3)[2:]["position"] == 1)


def test_a_fermata_holds_one_beat_in_which_no_note_begins():
    piece = timing.with_fermatas(marked(4), np.random.default_rng(0))
    held = piece.grid[piece.grid["end"] - piece.grid["time"] > 0.69]
    onsets = piece.notes.onset[:, None]
    assert len(held) > 3 and not np.any((onsets > held["time"] + 1e-6) & (onsets < held["end"] - 1e-6))
    assert np.abs(onsets - piece.grid["time"]).min(axis=0).max() < 1e-6


@pytest.mark.parametrize(
    ("metre", "expected"), [(Metre(2, 3, (6, 8)), "compound"), (Metre(2, None, (2, 4)), "duple")]
)
def test_a_signature_beside_an_annotation_says_how_its_beats_divide(metre, expected):
    beats = Beats(0.6 * np.arange(20), np.arange(20) % 2 + 1)
    assert prevailing_class(annotated_grid(beats, metre)) == expected


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_a_new_band_plays_the_chord_of_each_bar(seed, count, monkeypatch):
    monkeypatch.setattr(backing_band, "LEADS", (52,))  # an instrument that the band does not also play
    bars, same = np.repeat(np.arange(40), 3), np.ones(120, int)
    triads = np.tile([48, 52, 55, 54, 58, 61], 20)  # C major, then F sharp major
    notes = Notes(0.5 * count * bars, 0.5 * count * same, triads, 90 * same, 0 * same, same == 0)
    piece = accompanied(TrainingPiece(notes, steady(count)), np.random.default_rng(seed))
    played, bar_seconds = piece.notes, piece.grid["time"][count]
    band = played.select(~played.drum & (played.program != 52))
    assert len(band) >= 40
    assert np.array_equal(np.isin(band.pitch % 12, [0, 4, 7]), (band.onset + 1e-6) // bar_seconds % 2 == 0)


def test_bars_without_notes_are_not_spliced():
    piece = marked(4)
    resting = TrainingPiece(piece.sound.select(piece.sound.onset > 79), piece.grid)
    assert spliced(resting, np.random.default_rng(0), 10, changing=False) is None


def test_unlabelled_audio_keeps_the_longest_run_on_which_two_speeds_agree():
    grid, other = steady(4), steady(4)
    other["position"][:20] = (other["position"][:20] + 2) % 4
    other["time"][100] += 0.2
    np.testing.assert_array_equal(model_labelled.agreed(grid, other), grid[20:99])


@pytest.mark.parametrize("other", [steady(3), steady(4, ternary=1), steady(4)[::2]])
def test_unlabelled_audio_with_two_answers_gives_no_labels(other):
    assert len(model_labelled.agreed(steady(4), other)) == 0


def test_unlabelled_audio_is_cut_where_its_bars_pause():
    grid = steady(4)
    grid["time"][40:] += 7
    grid["end"][39:] += 7
    np.testing.assert_array_equal(model_labelled.agreed(grid, grid), grid[40:-1])


def test_missing_folders_of_unlabelled_audio_are_named(tmp_path):
    with pytest.raises(InputError, match=r"no folder \S*absent;"):
        model_labelled.audio_files([str(tmp_path), str(tmp_path / "absent")])
