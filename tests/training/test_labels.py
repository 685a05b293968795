"""The labels that training derives, on grids and notes with known answers."""

import numpy as np
import pytest

from metrebench.detectors.fusion.bar_features import LENGTHS
from metrebench.detectors.fusion.network import CLASSES, NO_BAR, STATE_LENGTH, STATE_POSITION
from metrebench.errors import InputError
from metrebench.io.values import Notes
from metrebench.training import corpus, playing, soundtracks
from metrebench.training.accompanying import LEADS, accompanied
from metrebench.training.pieces import UNKNOWN, TrainingPiece, grid_of
from metrebench.training.splicing import spliced
from metrebench.training.targets import beat_targets, frame_targets


def steady(count, bars=40, **facts):
    beats = np.arange(count * bars)
    return grid_of(0.5 * beats, beats % count, count, **facts)


def marked(count):
    """A note on every half beat. The first of a bar is pitch 72, and all others are 60."""
    halves, same = np.arange(80 * count), np.ones(80 * count, int)
    pitch = np.where(halves % (2 * count), 60, 72)
    return TrainingPiece(
        Notes(0.25 * halves, 0.2 * same, pitch, 90 * same, 0 * same, same == 0), steady(count)
    )


def places(targets, beats):
    return [(LENGTHS[STATE_LENGTH[s]], STATE_POSITION[s]) for s in targets.state[beats]]


def test_frames_peak_on_beats_and_downbeats():
    bumps, _ = frame_targets(steady(3), 160)
    assert np.flatnonzero(bumps[:, 0] == 1).tolist() == list(range(0, 160, 25))
    assert np.flatnonzero(bumps[:, 1] == 1).tolist() == [0, 75, 150]


def test_only_the_true_pulse_is_counted_but_others_get_their_own_bar_length():
    grid = steady(3)
    true, quavers, off = (
        beat_targets(grid, t) for t in (grid["time"], grid["time"] / 2, grid["time"] + 0.25)
    )
    assert true.counted.all() and not quavers.counted.any() and not off.counted.any()
    assert places(true, slice(4)) == [(3, 0), (3, 1), (3, 2), (3, 0)]
    assert places(quavers, slice(5, 7)) == [(6, 5), (6, 0)]
    assert set(off.state) <= {NO_BAR, UNKNOWN}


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
    piece = playing.paced(marked(3), np.random.default_rng(0), 0.07, True)
    np.testing.assert_allclose(piece.sound.onset[::2], piece.grid["time"], atol=1e-9)
    assert np.ptp(np.diff(piece.grid["time"])) > 0.05


def test_validation_holds_back_whole_groups():
    held = [
        {corpus.held_back(TrainingPiece(None, None, group=str(group), name=name)) for name in "abc"}
        for group in range(1000)
    ]
    assert held.count({True}) + held.count({False}) == 1000
    assert held.count({True}) == pytest.approx(1000 * corpus.HELD_BACK, rel=0.25)


def test_only_training_splits_are_read(monkeypatch):
    asked = []

    def load(name, options):
        asked.append(f"{name}:{options['split']}")
        return type("Empty", (), {"tracks": ()})

    monkeypatch.setattr(corpus.registry, "load", load)
    for name in corpus.SPLITS:
        list(corpus.READERS[name]())
    assert asked == ["arrangements:train", "makam:train", "piano:train", "excerpts:train"]


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_a_new_band_plays_the_chord_of_each_bar(seed, count):
    bars, same = np.repeat(np.arange(40), 3), np.ones(120, int)
    triads = np.tile([48, 52, 55, 54, 58, 61], 20)  # C major, then F sharp major
    notes = Notes(0.5 * count * bars, 0.5 * count * same, triads, 90 * same, 0 * same, same == 0)
    played = accompanied(TrainingPiece(notes, steady(count)), np.random.default_rng(seed)).sound
    band = played.select(~played.drum & ~np.isin(played.program, LEADS))
    assert len(band) >= 40
    assert np.array_equal(np.isin(band.pitch % 12, [0, 4, 7]), (band.onset + 1e-6) // (0.5 * count) % 2 == 0)


def test_bars_without_notes_are_not_spliced():
    piece = marked(4)
    resting = TrainingPiece(piece.sound.select(piece.sound.onset > 79), piece.grid)
    assert spliced(resting, np.random.default_rng(0), 10, changing=False) is None


def test_a_soundtrack_keeps_the_longest_run_on_which_two_hearings_agree():
    grid, other = steady(4), steady(4)
    other["position"][:20] = (other["position"][:20] + 2) % 4
    other["time"][100] += 0.2
    np.testing.assert_array_equal(soundtracks.agreed(grid, other), grid[20:99])


@pytest.mark.parametrize("other", [steady(3), steady(4, ternary=1), steady(4)[::2]])
def test_a_soundtrack_that_is_heard_in_two_ways_gives_no_labels(other):
    assert len(soundtracks.agreed(steady(4), other)) == 0


def test_a_soundtrack_is_cut_where_its_bars_pause():
    grid = steady(4)
    grid["time"][40:] += 7
    grid["end"][39:] += 7
    np.testing.assert_array_equal(soundtracks.agreed(grid, grid), grid[40:-1])


def test_missing_soundtracks_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(soundtracks, "SHARE", tmp_path)
    for name, folder in soundtracks.PACKAGES.items():
        if name != "naev-data":
            (tmp_path / folder).mkdir(parents=True)
    with pytest.raises(InputError, match=r"--no-install-recommends naev-data$"):
        soundtracks.files()
