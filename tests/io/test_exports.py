"""Each export, read back by libraries that did not write it."""

import io
from dataclasses import replace
from functools import partial
from itertools import pairwise

import mido
import mir_eval
import numpy as np
import pretty_midi
import pytest
import symusic
from hypothesis import given, settings
from hypothesis import strategies as st
from stubs import played

from metrebench.detection.outputs.kinds import is_output
from metrebench.errors import InputError
from metrebench.io.annotations import read_beats
from metrebench.io.exports import labels
from metrebench.io.exports.barred_notes import barred_notes
from metrebench.io.exports.provenance import Provenance
from metrebench.io.exports.tempo_map import tempo_map
from metrebench.metre import BeatGrid, Section

WITHIN = 0.005
FOUR = ("4/4", 4, 120, 32, 0)
OURS = Provenance()


def grid_of(*parts, **options):
    beats, downbeats, sections = played(*parts, **options)
    return BeatGrid.from_sections(beats, downbeats, sections)


GRIDS = {
    "at zero": grid_of(FOUR),
    "a moment late": grid_of(FOUR, start=0.026),
    "demisemiquavers": grid_of(("5/32", 5, 400, 30, 0), start=0.05),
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
    grid = BeatGrid.from_sections(np.array([0, 0.5, 0.99, 1.5]), np.array([1.0, 2.0]), [Section(0, 3, 2)])
    assert (grid.times.tolist(), grid.positions.tolist()) == ([0, 0.5, 1, 1.5, 2], [2, 3, 1, 2, 1])


@every_grid
@pytest.mark.parametrize("write", [labels.beat_file, labels.audacity, partial(labels.jams, duration=600)])
def test_our_own_reader_opens_every_annotation(grid, write, tmp_path):
    (tmp_path / "song").write_text(write(grid, OURS))
    beats = read_beats(tmp_path / "song")
    np.testing.assert_allclose(beats.times, grid.times, atol=WITHIN)
    np.testing.assert_array_equal(beats.positions, grid.positions)


@every_grid
def test_mir_eval_opens_beats_and_audacity_labels(grid):
    times, positions = mir_eval.io.load_labeled_events(io.StringIO(labels.beat_file(grid, OURS)))
    np.testing.assert_allclose(times, grid.times, atol=WITHIN)
    assert positions == list(map(str, grid.positions))
    starts, ends, names = mir_eval.io.load_delimited(
        io.StringIO(labels.audacity(grid, OURS)), [float, float, str], "\t"
    )
    np.testing.assert_allclose([starts, ends], [grid.times] * 2, atol=WITHIN)
    assert names[np.flatnonzero(grid.positions == 1)[1] + 1] == "2.2"


def test_madmom_opens_beats(tmp_path):
    madmom, grid = pytest.importorskip("madmom.io"), GRIDS["pickup"]
    (tmp_path / "song.beats").write_text(labels.beat_file(grid, OURS))
    downbeats = madmom.load_beats(str(tmp_path / "song.beats"), downbeats=True)
    np.testing.assert_allclose(downbeats, grid.times[grid.positions == 1], atol=WITHIN)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_validates_and_says_who_labelled():
    import jams

    grid = GRIDS["changes"]
    beats, tempi, sections = jams.load(
        io.StringIO(labels.jams(grid, OURS, 600)), validate=True, strict=True
    ).annotations
    np.testing.assert_allclose([event.time for event in beats.data], grid.times, atol=WITHIN)
    assert [event.value for event in beats.data] == grid.positions.tolist()
    assert [event.value for event in tempi.data] == [120, 120, 240, 60]
    assert sections.data[2].value == "7/8 (2+2+3), 240 bpm"
    assert beats.annotation_metadata.data_source == "model-labelled"


def as_a_daw_sees(content):
    """The seconds of the bar lines and of the clicks, the accents, and the signatures."""
    score = symusic.Score.from_midi(content)
    track = score.tracks[0]
    changes = [*score.time_signatures, symusic.TimeSignature(score.end() + 1, 4, 4)]
    lines = symusic.Track()
    for change, following in pairwise(changes):
        bar = 4 * score.ticks_per_quarter * change.numerator // change.denominator
        assert following is changes[-1] or (following.time - change.time) % bar == 0
        for tick in range(change.time, following.time, bar):
            lines.notes.append(symusic.Note(tick, 1, 60, 60))
    accents = np.array([note.velocity for note in track.notes]) > 100
    score.tracks = [track.copy(), lines]
    clicks, lines = (np.array([note.time for note in each.notes]) for each in score.to("second").tracks)
    return lines, clicks, accents, [f"{each.numerator}/{each.denominator}" for each in changes[:-1]]


def assert_bars_fall_on_the_music(grid):
    lines, clicks, accents, signatures = as_a_daw_sees(tempo_map(grid, OURS))
    assert {each.split("/")[1] for each in signatures} <= {"1", "2", "4", "8", "16"}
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
    midi = pretty_midi.PrettyMIDI(io.BytesIO(tempo_map(grid, OURS)))
    downbeats = grid.times[grid.positions == 1]
    assert np.abs(downbeats[:, None] - midi.get_downbeats()).min(axis=1).max() < WITHIN
    lead_in, *later = tempi = midi.get_tempo_changes()[1]
    assert tempi.min() > 40 and lead_in <= 999 and max(later, default=0) < 300


def test_midi_is_written_as_a_musician_would():
    assert as_a_daw_sees(tempo_map(GRIDS["changes"], OURS))[3] == ["2/4", "4/4", "2/4", "7/8", "12/8"]
    assert as_a_daw_sees(tempo_map(GRIDS["at zero"], OURS))[3] == ["4/4"]
    for name, crotchets in (("at zero", 120), ("long opening", 105)):
        tempi = pretty_midi.PrettyMIDI(io.BytesIO(tempo_map(GRIDS[name], OURS))).get_tempo_changes()[1]
        assert tempi == pytest.approx(crotchets, rel=0.01)
    assert len(symusic.Score.from_midi(tempo_map(GRIDS["at zero"], OURS)).tempos) == 1


def test_beats_that_waver_by_a_millisecond_or_two_get_one_tempo():
    steady = GRIDS["at zero"]
    wavering = steady.times + np.random.default_rng(0).uniform(0, 0.003, len(steady.times))
    grid = BeatGrid(wavering, steady.positions, steady.sections)
    assert_bars_fall_on_the_music(grid)
    assert [round(tempo.qpm, 1) for tempo in symusic.Score.from_midi(tempo_map(grid, OURS)).tempos] == [120]


def test_a_first_beat_too_early_for_any_bar_is_put_at_zero_and_the_rest_stay_exact():
    grid = grid_of(FOUR, start=0.012)
    _, clicks, _, signatures = as_a_daw_sees(tempo_map(grid, OURS))
    assert (clicks[0], signatures) == (0, ["4/4"])
    np.testing.assert_allclose(clicks[1:], grid.times[1:], atol=WITHIN)


def test_a_short_lead_in_and_a_pickup_share_one_bar():
    assert as_a_daw_sees(tempo_map(GRIDS["pickup"], OURS))[3] == ["5/16", "3/4"]


@pytest.mark.parametrize("whole_bars", [False, True])
@pytest.mark.parametrize(
    ("signature", "count", "bpm", "held"), [("4/4", 4, 60, 3.9), ("7/8", 7, 120, 2.7), ("3/8", 3, 25, 0)]
)
def test_a_held_beat_keeps_the_tempo_above_20_and_every_beat_in_its_place(
    signature, count, bpm, held, whole_bars
):
    grid = grid_of((signature, count, bpm, 5 * count, 0))
    times = grid.times + max(held - 60 / bpm, 0) * (np.arange(5 * count) > count + 1)
    grid = BeatGrid(times, grid.positions, (replace(grid.sections[0], end=times[-1] + 60 / bpm),))
    content = tempo_map(grid, OURS, whole_bars=whole_bars)
    lines, clicks, _, signatures = as_a_daw_sees(content)
    assert min(tempo.qpm for tempo in symusic.Score.from_midi(content).tempos) >= 20
    np.testing.assert_allclose(clicks, times, atol=WITHIN)
    if whole_bars:
        assert (
            signatures == [signature] and np.abs(grid.downbeats[:, None] - lines).min(axis=1).max() < WITHIN
        )
    else:
        np.testing.assert_allclose(lines, grid.downbeats, atol=WITHIN)


def test_two_beats_too_close_for_999_bpm_cost_no_later_beat_its_place():
    grid = grid_of(("4/4", 4, 120, 16, 0))
    grid.times[6] = grid.times[5] + 0.031
    content = tempo_map(grid, OURS)
    assert max(tempo.qpm for tempo in symusic.Score.from_midi(content).tempos) <= 999
    np.testing.assert_allclose(np.delete(as_a_daw_sees(content)[1] - grid.times, 6), 0, atol=WITHIN)


@pytest.mark.parametrize("one_track", [False, True])
def test_barred_notes_keep_the_key_title_and_copyright_in_track_0(one_track, tmp_path):
    take = performance(480, [400_000])
    take.tracks[0][:0] = [
        mido.MetaMessage("copyright", text="Nobody " * 99),
        mido.MetaMessage("track_name", name="Prelude"),
        mido.MetaMessage("key_signature", key="Em"),
    ]
    if one_track:
        take = mido.MidiFile(type=0, tracks=[mido.merge_tracks(take.tracks)])
    take.save(tmp_path / "take.mid")
    (export := tmp_path / "take.barred.mid").write_bytes(
        barred_notes(tmp_path / "take.mid", GRIDS["drift"], OURS)
    )
    first, notes = mido.MidiFile(export).tracks
    assert (first.name, first[0].type, all(each.is_meta for each in first)) == ("Prelude", "copyright", True)
    assert sum(each.type == "note_on" for each in notes) == 60 and is_output(export)
    assert [key.key_number for key in pretty_midi.PrettyMIDI(str(export)).key_signature_changes] == [16]


def performance(division, tempi):
    """Notes, a pedal, a bend, a lyric and a system-exclusive message, in two tracks, under a default 4/4."""
    conductor = [mido.MetaMessage("time_signature"), mido.MetaMessage("lyrics", text="la", time=700)]
    conductor += [mido.MetaMessage("set_tempo", tempo=tempo, time=900) for tempo in tempi]
    played = [mido.Message("sysex", data=[1, 2]), mido.Message("program_change", program=4)]
    for n in range(60):
        played += [
            mido.Message("note_on", note=40 + n, velocity=30 + n, time=131),
            mido.Message("control_change", control=64, value=127 * (n % 2), time=7),
            mido.Message("pitchwheel", pitch=n, time=50),
            mido.Message("note_off", note=40 + n, time=99),
        ]
    return mido.MidiFile(ticks_per_beat=division, tracks=[mido.MidiTrack(conductor), mido.MidiTrack(played)])


def timed_events(file):
    times = np.cumsum([message.time for message in file])
    ours = ("set_tempo", "time_signature", "marker", "track_name", "end_of_track")
    events = [(m.copy(time=0), time) for m, time in zip(file, times, strict=True) if m.type not in ours]
    return [message for message, _ in events], [time for _, time in events]


@pytest.mark.parametrize("name", ["drift", "changes", "pickup"])
def test_barred_notes_keep_every_event_at_its_second_under_the_new_bars(name, tmp_path):
    (take := performance(480, [400_000, 730_000])).save(tmp_path / "take.mid")
    content = barred_notes(tmp_path / "take.mid", GRIDS[name], OURS)
    (messages, times), (old_messages, old_times) = map(
        timed_events, (mido.MidiFile(file=io.BytesIO(content)), take)
    )
    assert messages == old_messages
    np.testing.assert_allclose(times, old_times, atol=0.001)
    lines, wanted = as_a_daw_sees(content)[0], GRIDS[name]
    downbeats = wanted.times[(wanted.positions == 1) & (wanted.times < old_times[-1])]
    assert np.abs(downbeats[:, None] - lines).min(axis=1).max() < WITHIN


def test_barred_notes_read_smpte_time_and_name_damage(tmp_path):
    performance(-(25 << 8) + 40, [400_000]).save(take := tmp_path / "take.mid")  # a tick is a millisecond
    notes = pretty_midi.PrettyMIDI(io.BytesIO(barred_notes(take, GRIDS["drift"], OURS))).instruments[0].notes
    np.testing.assert_allclose([note.start for note in notes], 0.131 + 0.287 * np.arange(60), atol=0.001)
    take.write_bytes(take.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        barred_notes(take, GRIDS["drift"], OURS)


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
@given(st.lists(parts(), min_size=1, max_size=4), st.sampled_from([0, 0.003, 0.016, 0.05, 0.3, 7.7]))
def test_midi_holds_any_run_of_sections(sections, start):
    assert_bars_fall_on_the_music(grid_of(*[each for pair in sections for each in pair][1:], start=start))
