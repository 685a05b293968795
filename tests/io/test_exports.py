"""Each export, read back by libraries that did not write it."""

import io
from itertools import pairwise

import mir_eval
import numpy as np
import pretty_midi
import pytest
import symusic
from hypothesis import given, settings
from hypothesis import strategies as st
from stubs import played

from metrebench.io.beats import read_beats
from metrebench.io.exports import labels
from metrebench.io.exports.grid import BeatGrid, counted
from metrebench.io.exports.tempo_map import tempo_map
from metrebench.metre import Section

WITHIN = 0.005
FOUR = ("4/4", 4, 120, 32, 0)


def grid_of(*parts, **options):
    beats, downbeats, sections = played(*parts, **options)
    return BeatGrid(*counted(beats, downbeats, sections), sections, sections[-1].end)


GRIDS = {
    "at zero": grid_of(FOUR),
    "a moment late": grid_of(FOUR, start=0.02),
    "pickup": grid_of(("3/4", 3, 150, 31, 1), start=0.11),
    "long opening": grid_of(("6/8", 2, 70, 21, 1), start=41.3),
    "drift": grid_of(("4/4", 4, 90, 400, 0), start=0.6, drift=-0.0013),
    "changes": grid_of(FOUR, ("2/4", 2, 120, 2, 0), ("7/8", 7, 240, 28, 0), ("12/8", 4, 60, 9, 0), start=1),
    "break": grid_of(("5/4", 5, 172, 17, 0), 23.4, ("9/8", 9, 300, 30, 3), start=0.3),
}
every_grid = pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)


def test_positions_count_a_pickup_back_from_its_bar_line():
    assert GRIDS["pickup"].positions[:5].tolist() == [3, 1, 2, 3, 1]
    assert GRIDS["break"].positions[14:22].tolist() == [5, 1, 2, 7, 8, 9, 1, 2]
    times, positions = counted(np.array([0, 0.5, 0.99, 1.5]), np.array([1.0, 2.0]), [Section(0, 3, 2)])
    assert (times.tolist(), positions.tolist()) == ([0, 0.5, 1, 1.5, 2], [2, 3, 1, 2, 1])


@every_grid
@pytest.mark.parametrize("write", [labels.beat_file, labels.audacity, labels.jams])
def test_our_own_reader_opens_every_annotation(grid, write, tmp_path):
    (tmp_path / "song").write_text(write(grid))
    beats = read_beats(tmp_path / "song")
    np.testing.assert_allclose(beats.times, grid.times, atol=WITHIN)
    np.testing.assert_array_equal(beats.positions, grid.positions)


@every_grid
def test_mir_eval_opens_beats_and_audacity_labels(grid):
    times, positions = mir_eval.io.load_labeled_events(io.StringIO(labels.beat_file(grid)))
    np.testing.assert_allclose(times, grid.times, atol=WITHIN)
    assert positions == list(map(str, grid.positions))
    starts, ends, names = mir_eval.io.load_delimited(
        io.StringIO(labels.audacity(grid)), [float, float, str], "\t"
    )
    np.testing.assert_allclose([starts, ends], [grid.times] * 2, atol=WITHIN)
    assert names[np.flatnonzero(grid.positions == 1)[1] + 1] == "2.2"


def test_madmom_opens_beats(tmp_path):
    madmom, grid = pytest.importorskip("madmom.io"), GRIDS["pickup"]
    (tmp_path / "song.beats").write_text(labels.beat_file(grid))
    downbeats = madmom.load_beats(str(tmp_path / "song.beats"), downbeats=True)
    np.testing.assert_allclose(downbeats, grid.times[grid.positions == 1], atol=WITHIN)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_validates_and_says_who_labelled():
    import jams

    grid = GRIDS["changes"]
    beats, tempi, sections = jams.load(io.StringIO(labels.jams(grid)), validate=True, strict=True).annotations
    np.testing.assert_allclose([event.time for event in beats.data], grid.times, atol=WITHIN)
    assert [event.value for event in beats.data] == grid.positions.tolist()
    assert [event.value for event in tempi.data] == [120, 120, 240, 60]
    assert sections.data[2].value == "7/8 (2+2+3), 240 bpm"
    assert beats.annotation_metadata.data_source == "model-labelled"


def as_a_daw_sees(content):
    """The seconds of the bar lines and of the clicks, the accents, and the signatures."""
    score = symusic.Score.from_midi(content)
    (track,) = score.tracks
    changes = [*score.time_signatures, symusic.TimeSignature(score.end() + 1, 4, 4)]
    lines = symusic.Track()
    for change, following in pairwise(changes):
        bar = 4 * score.ticks_per_quarter * change.numerator // change.denominator
        assert following is changes[-1] or (following.time - change.time) % bar == 0
        for tick in range(change.time, following.time, bar):
            lines.notes.append(symusic.Note(tick, 1, 60, 60))
    accents = np.array([note.velocity for note in track.notes]) > 100
    score.tracks.append(lines)
    clicks, lines = (np.array([note.time for note in each.notes]) for each in score.to("second").tracks)
    return lines, clicks, accents, [f"{each.numerator}/{each.denominator}" for each in changes[:-1]]


def assert_bars_fall_on_the_music(grid):
    lines, clicks, accents, _ = as_a_daw_sees(tempo_map(grid))
    np.testing.assert_allclose(clicks, grid.times, atol=WITHIN)
    np.testing.assert_array_equal(accents, grid.positions == 1)
    on_a_line = np.abs(grid.times[:, None] - lines).min(axis=1) < WITHIN
    in_a_pickup = np.zeros(len(clicks), bool)
    for owner in range(len(grid.sections)):
        own = grid.owners == owner
        in_a_pickup[own] = np.cumsum(grid.positions[own] == 1) == 0
    np.testing.assert_array_equal(on_a_line & ~in_a_pickup, grid.positions == 1)


@every_grid
def test_midi_bar_lines_fall_on_the_music(grid):
    assert_bars_fall_on_the_music(grid)
    midi = pretty_midi.PrettyMIDI(io.BytesIO(tempo_map(grid)))
    downbeats = grid.times[grid.positions == 1]
    assert np.abs(downbeats[:, None] - midi.get_downbeats()).min(axis=1).max() < WITHIN
    assert midi.get_tempo_changes()[1].min() > 40 and midi.get_tempo_changes()[1].max() < 300


def test_midi_is_written_as_a_musician_would():
    assert as_a_daw_sees(tempo_map(GRIDS["changes"]))[3] == ["2/4", "4/4", "2/4", "7/8", "12/8"]
    assert as_a_daw_sees(tempo_map(GRIDS["at zero"]))[3] == ["4/4"]
    for name, crotchets in (("at zero", 120), ("long opening", 105)):
        tempi = pretty_midi.PrettyMIDI(io.BytesIO(tempo_map(GRIDS[name]))).get_tempo_changes()[1]
        assert tempi == pytest.approx(crotchets, rel=0.01)
    assert len(symusic.Score.from_midi(tempo_map(GRIDS["at zero"])).tempos) == 1


def test_beats_that_waver_by_a_millisecond_or_two_get_one_tempo():
    steady = GRIDS["at zero"]
    wavering = steady.times + np.random.default_rng(0).uniform(0, 0.003, len(steady.times))
    grid = BeatGrid(wavering, steady.positions, steady.sections, steady.end)
    assert_bars_fall_on_the_music(grid)
    assert [round(tempo.qpm, 1) for tempo in symusic.Score.from_midi(tempo_map(grid)).tempos] == [120]


METRES = [("4/4", 4), ("3/4", 3), ("6/8", 2), ("7/8", 7), ("2/2", 2), ("15/16", 15), (None, 5), ("odd", 11)]


@st.composite
def parts(draw):
    signature, count = draw(st.sampled_from(METRES))
    pickup = draw(st.integers(0, count - 1))
    length = pickup + draw(st.integers(1, 3)) * count
    return draw(st.sampled_from([0.0, 0.2, 3.1, 40.0])), (
        signature,
        count,
        draw(st.floats(40, 400)),
        length,
        pickup,
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(parts(), min_size=1, max_size=4), st.sampled_from([0, 0.003, 0.006, 0.05, 0.3, 7.7]))
def test_midi_holds_any_run_of_sections(sections, start):
    assert_bars_fall_on_the_music(grid_of(*[each for pair in sections for each in pair][1:], start=start))
