"""The fixed grid, odd bars and the user's hints, on estimates with a tracker's usual mistakes."""

import io
from dataclasses import replace
from itertools import groupby

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stubs import played

from metrebench.detection.formatting import headline
from metrebench.detection.hints import read_hints
from metrebench.detection.result import FileResult
from metrebench.io.annotations import read_beats
from metrebench.io.exports.labels import beat_file
from metrebench.io.exports.provenance import Provenance
from metrebench.io.exports.tempo_map import tempo_map
from metrebench.io.values import Beats
from metrebench.metre import BeatGrid, Estimate, Hints, Section
from metrebench.postprocess import postprocess
from metrebench.postprocess.beat_file import from_beat_file
from metrebench.postprocess.from_annotation import from_beats


def four(bpm, bars):
    return ("4/4", 4, bpm, 4 * bars, 0)


def tracked(*parts, jitter=0.003, start=0.1, drift=0.0):
    """An estimate whose beats miss the parts' own by up to ``jitter`` seconds."""
    beats, downbeats, sections = played(*parts, start=start, drift=drift)
    noisy = beats + np.random.default_rng(1).uniform(-jitter, jitter, len(beats))
    usual = sections[0]
    lines = noisy[np.isin(beats, downbeats)]
    return Estimate(
        usual.beats_per_bar, usual.tempo, usual.signature, beats=noisy, downbeats=lines, sections=sections
    )


def summary(estimate):
    return [(each.signature, each.tempo, each.steady) for each in estimate.sections]


def midi_events(estimate, whole_bars=False):
    """The signatures and the tempi of the estimate's tempo map."""
    content = tempo_map(BeatGrid.from_estimate(estimate), Provenance(), whole_bars=whole_bars)
    events = mido.MidiFile(file=io.BytesIO(content)).tracks[0]
    signatures = [f"{e.numerator}/{e.denominator}" for e in events if e.type == "time_signature"]
    return signatures, [round(mido.tempo2bpm(e.tempo), 2) for e in events if e.type == "set_tempo"]


BEAT = 60 / 125.5
BREAKS = {
    "silence": [64 * BEAT],
    "a tracker that drifts": [
        four(100, 2),
        four(140, 3),
        ("5/4", 5, 110, 10, 0),
        four(90, 3),
        64 * BEAT - 60 * (8 / 100 + 12 / 140 + 10 / 110 + 12 / 90),
    ],
    "a tracker that coasts": [four(110, 9), 64 * BEAT - 60 * 36 / 110],
    "half time": [four(62.75, 8)],
    "the off-beat": [BEAT / 2, ("4/4", 4, 125.5, 63, 0), BEAT / 2],
}


@pytest.mark.parametrize("middle", BREAKS.values(), ids=BREAKS)
def test_one_exact_tempo_holds_for_six_minutes_through_a_break(middle):
    fixed = postprocess(tracked(four(125.5, 80), *middle, four(125.5, 92), jitter=0.012), Hints())
    assert (fixed.tempo, fixed.steady, summary(fixed)) == (125.5, True, [("4/4", 125.5, True)])
    np.testing.assert_allclose(fixed.beats, 0.1 + BEAT * np.arange(752), atol=0.002)
    np.testing.assert_array_equal(fixed.downbeats, fixed.beats[::4])
    signatures, tempi = midi_events(fixed)
    assert (signatures[1:], tempi[1:]) == (["4/4"], [125.5])


@pytest.mark.parametrize("bpm", [127.63, 93, 174.5])
def test_the_tempo_has_the_decimals_that_it_needs(bpm):
    assert postprocess(tracked(four(bpm, 32)), Hints()).tempo == bpm


def test_a_mix_gets_a_steady_section_for_each_tempo():
    mix = tracked(four(124, 32), four(125, 32), four(130, 40))
    fixed = postprocess(replace(mix, tempo=127, sections=(Section(0.1, 200, 4, 127, "4/4"),)), Hints())
    assert summary(fixed) == [("4/4", tempo, True) for tempo in (124, 125, 130)]
    assert (fixed.tempo, fixed.steady) == (130, False)
    np.testing.assert_allclose(fixed.beats, mix.beats, atol=0.008)


def test_a_real_change_of_tempo_survives_though_the_old_grid_resumes():
    fixed = postprocess(tracked(four(120, 16), four(90, 9), four(120, 16)), Hints())
    assert summary(fixed) == [("4/4", tempo, True) for tempo in (120, 90, 120)]


def test_changes_of_metre_survive_on_a_fixed_grid():
    song = tracked(four(120, 12), ("2/4", 2, 120, 2, 0), four(120, 8), ("7/8", 7, 240, 21, 0), four(120, 8))
    fixed = postprocess(song, Hints())
    assert (fixed.steady, summary(fixed)) == (True, [(s.signature, s.tempo, True) for s in song.sections])
    np.testing.assert_allclose(fixed.downbeats, song.downbeats, atol=0.004)


def wavering(seconds):
    """A band whose tempo wanders by a percent or two."""
    pace = 0.5 * (1 + np.cumsum(np.random.default_rng(3).normal(0, 0.002, 2 * seconds)))
    beats = np.cumsum(pace)
    return Estimate(4, 120, "4/4", beats=beats, downbeats=beats[::4])


@pytest.mark.parametrize("song", [wavering(240), tracked(four(90, 40), drift=-0.002), tracked(four(120, 5))])
def test_a_free_performance_or_a_short_clip_is_left_alone_unless_a_grid_is_demanded(song):
    auto, fixed = (postprocess(song, Hints(), grid) for grid in ("auto", "fixed"))
    assert auto.steady is False and auto.beats is song.beats
    assert fixed.steady and np.ptp(np.diff(fixed.beats)) < 1e-5
    assert ("not steady" in str(fixed.disagreement)) == (len(song.beats) > 20)


def test_a_free_grid_changes_nothing_and_a_final_ritardando_is_kept():
    song = tracked(four(120, 40), four(100, 1), four(80, 1))
    free = postprocess(song, Hints(), "free")
    assert free.beats is song.beats and summary(free) == summary(song)
    assert summary(postprocess(song, Hints())) == [
        ("4/4", 120, True),
        ("4/4", 100, False),
        ("4/4", 80, False),
    ]
    assert summary(postprocess(song, Hints(), "fixed")) == [("4/4", 120, True)]


@pytest.mark.parametrize("bars", [3, 12], ids=["too short to be steady", "steady"])
def test_a_hurried_five_becomes_a_bar_with_an_extra_half_beat(bars):
    fixed = postprocess(
        tracked(four(128, bars), ("5/4", 5, 128 * 5 / 4.5, 5, 0), four(128, bars), jitter=0, start=0), Hints()
    )
    assert fixed.sections[1].grouping == (2, 2, 2, 3)
    assert midi_events(fixed) == (["4/4", "9/8", "4/4"], [128])


def test_each_downbeat_anchors_the_bars_around_it():
    song = tracked(four(120, 30), start=0, jitter=0)
    fixed = postprocess(song, read_hints(downbeat=[10.52, 40.95]))
    assert fixed.downbeats.tolist() == [*np.arange(0.5, 41, 2), *np.arange(41, 60, 2)]
    assert [each.signature for each in fixed.sections] == ["4/4", "1/4", "4/4"]


METRES = [("4/4", 4), ("4/4", 4), ("5/4", 5), ("1/4", 1), ("6/4", 6), ("7/8", 7), ("6/8", 2), (None, 3)]
PART = st.tuples(
    st.sampled_from([0.0, 0.0, 0.3, 9.0]),
    st.sampled_from(METRES),
    st.sampled_from([61, 120, 123, 240]),
    st.sampled_from([1, 2, 4, 5, 7, 12, 41]),
    st.sampled_from([0, 0, 1]),
)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    st.lists(PART, min_size=1, max_size=5),
    st.sampled_from(["4/4", "6/8", "2+2+3/8"]),
    st.sampled_from(["auto", "fixed", "free"]),
    st.sampled_from([0.0, 0.03, 1.3]),
    st.lists(st.floats(0, 20), max_size=2),
)
def test_under_a_signature_a_tempo_map_has_no_other_after_its_lead_in(parts, signature, grid, start, anchors):
    sections = [each for gap, metre, *rest in parts for each in (gap, (*metre, *rest))][1:]
    hints = read_hints(signature=signature, downbeat=anchors)
    fixed = postprocess(tracked(*sections, start=start, jitter=0), hints, grid)
    wanted = "{}/{}".format(*hints.signatures[0])
    assert {each.signature for each in fixed.sections} == {fixed.signature} == {wanted}
    assert (np.diff(fixed.beats) > 0).all()
    assert set(midi_events(fixed, whole_bars=True)[0][1:]) <= {wanted}


def test_under_a_signature_bars_that_add_up_keep_their_beats():
    song = tracked(four(120, 2), ("5/4", 5, 120, 5, 0), ("3/4", 3, 120, 3, 0), four(120, 2))
    fixed = postprocess(song, read_hints(signature="4/4"))
    np.testing.assert_allclose(fixed.beats, song.beats, atol=1e-6)
    np.testing.assert_array_equal(fixed.downbeats, fixed.beats[::4])


def test_under_a_signature_a_bar_that_does_not_fit_bends_the_tempo_with_a_warning():
    song = tracked(four(120, 10), ("5/4", 5, 120, 5, 0), four(120, 10), start=0, jitter=0)
    fixed = postprocess(song, read_hints(signature="4/4"))
    assert midi_events(fixed, whole_bars=True) == (["4/4"], [120, 96, 120])
    assert (fixed.steady, fixed.sections[1].signature_confidence) == (False, None)
    assert "do not fit at 20.0 s" in fixed.disagreement


def test_a_bar_of_unusual_length_is_a_section_of_its_own():
    song = tracked(four(120, 3), ("4/4", 5, 120, 5, 0), four(120, 2), ("4/4", 7, 120, 7, 0), four(120, 2))
    whole = replace(song.sections[0], end=song.sections[-1].end)
    named = postprocess(replace(song, sections=(whole,)), grid="free")
    assert (
        [each.signature for each in named.sections]
        == midi_events(named)[0][1:]
        == ["4/4", "5/4", "4/4", "7/4", "4/4"]
    )
    assert [each.signature_confidence for each in named.sections] == [0.97, None, 0.97, None, 0.97]
    np.testing.assert_allclose(named.downbeats, song.downbeats, atol=1e-6)


def test_a_pickup_in_mid_piece_belongs_to_the_bar_before_it():
    song = tracked(("4/4", 4, 120, 10, 0), ("7/8", 7, 240, 24, 3), start=0)
    named = postprocess(song, grid="free")
    assert [str(each.time_signature) for each in named.sections] == ["4/4", "2+2+1+1+1/8", "2+2+3/8"]
    assert midi_events(named)[0] == ["4/4", "7/8"]


def ramp(first, last, count=128):
    beats = np.cumsum([0.5, *(60 / np.linspace(first, last, count))])
    beats += np.random.default_rng(0).uniform(-0.005, 0.005, len(beats))
    return Estimate(4, 130, "4/4", beats=beats, downbeats=beats[::4])


@pytest.mark.parametrize(("first", "last", "verb"), [(80, 180, "speeds up"), (140, 110, "slows down")])
def test_a_ramp_gives_the_tempi_at_its_ends_with_or_without_sections(first, last, verb):
    bare = ramp(first, last)
    (section,) = postprocess(replace(bare, sections=(Section(0.5, 80, 4, 130, "4/4"),))).sections
    assert (section.start_tempo, section.end_tempo) == pytest.approx((first, last), rel=0.03)
    said = f"{verb} from {section.start_tempo:.0f} to {section.end_tempo:.0f} bpm"
    assert headline(FileResult(bare)) == f"4 beats per bar, 4/4, {said}"


@pytest.mark.parametrize(
    "song",
    [wavering(60), tracked(four(120, 16), four(90, 16)), tracked(four(120, 20), four(100, 1), four(80, 1))],
    ids=["drift", "a step", "a closing ritardando"],
)
def test_other_changes_of_tempo_are_not_ramps(song):
    (section,) = postprocess(replace(song, sections=(Section(0, 99, 4, 117, "4/4"),)), grid="free").sections
    assert section.start_tempo == section.end_tempo == 117


@pytest.mark.parametrize(
    "parts",
    [
        (four(120, 10), 40.0, four(100, 10)),
        (four(120, 10), 13.25, four(120, 10)),
        (four(120, 10), four(122, 1), 13.0, four(100, 10)),
        (four(121, 1), 30.0, four(120, 12)),
    ],
    ids=[
        "two tempi",
        "one tempo, by chance in step",
        "a last bar that strays",
        "a bar before a free opening",
    ],
)
def test_a_passage_with_no_metre_gets_no_bars_and_bends_no_tempo(parts):
    song = tracked(*parts)
    auto = postprocess(song)
    np.testing.assert_allclose(auto.beats, song.beats, atol=0.05)
    assert {each.tempo for each in auto.sections if each.steady} == {
        p[2] for p in parts if np.ndim(p) and p[3] > 4
    }


def test_given_beats_are_not_moved_and_their_odd_bars_are_named():
    lengths = [4, 4, 4, 4.5, 4, 4, 2, 4, 4]
    starts = 0.5 + 0.5 * np.cumsum([0, *lengths])
    rows = [
        (at + 0.5 * n, n + 1) for at, length in zip(starts, lengths, strict=False) for n in range(int(length))
    ]
    times, positions = map(np.array, zip((0, 4), *rows, (starts[-1], 1), strict=True))
    estimate = from_beats(Beats(times, positions), (0, 99))
    np.testing.assert_array_equal(estimate.beats, times)
    assert (estimate.signature, estimate.pickup) == ("4/4", 1)
    assert midi_events(estimate) == (["1/4", "4/4", "9/8", "4/4", "2/4", "4/4"], [120])


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(PART, min_size=1, max_size=4), st.sampled_from(["auto", "free"]))
def test_the_sections_the_beat_file_and_the_tempo_map_have_the_same_bars(tmp_path_factory, parts, grid):
    song = tracked(*[(*metre, bpm, beats + 4 * metre[1], up) for _, metre, bpm, beats, up in parts], jitter=0)
    answer = postprocess(song, grid=grid)
    found = BeatGrid.from_estimate(answer)
    bars = found.bars()
    assert all(bar.is_full for bar in bars[1:-1])
    written = [name for name, _ in groupby(bar.section.time_signature.fraction for bar in bars[1:])]
    assert midi_events(answer)[0][-len(written) :] == written
    path = tmp_path_factory.getbasetemp() / "again.beats"
    path.write_text(beat_file(found, Provenance(), with_signatures=True))
    again = from_beat_file(path, read_beats(path), (0, 9999), Hints(), None)
    assert beat_file(BeatGrid.from_estimate(again), Provenance(), with_signatures=True) == path.read_text()
