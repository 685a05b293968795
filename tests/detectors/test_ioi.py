import numpy as np
import pytest

from metrebench.contract.music import Music
from metrebench.detectors.ioi import bar_peaks, commonest_gap, correlation, ioi, ioi_series, peaks, signature
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Notes
from metrebench.synthesis.render import render

PRINTED = np.array([int(digit) for digit in "11202020202011202020202011202011202011202020202"], float)
RHYTHMS = {3: [2, 0.5, 0.5], 4: [3, 0.5, 0.5], 5: [3.5, 0.5, 0.5, 0.5]}


def melody(lengths, *, written=True, beat=0.5):
    crotchets = np.cumsum([0, *lengths[:-1]], dtype=float)
    same = np.ones(len(lengths), int)
    grid = crotchets if written else None
    return Notes(crotchets * beat, np.array(lengths) * beat, 64 * same, 90 * same, 0 * same, same < 0, grid)


def unheard(notes):
    return Music(lambda _: pytest.fail("a score was rendered"), notes)


def test_the_printed_series_gives_three_crotchets():
    assert commonest_gap(peaks(correlation(PRINTED), 6)) * 0.5 == 3


def test_tune_e1145_gives_the_printed_series_and_three_crotchets():
    pytest.importorskip("music21")
    from metrebench.datasets.builtin.essen import essen

    notes = next(track for track in essen().tracks if track.id == "erk30-E1145").source.read()
    assert ioi_series(notes.crotchets, 1, steps=2).tolist() == PRINTED.tolist()
    estimate = ioi(unheard(notes))
    assert (estimate.beats_per_bar, estimate.signature) == (3, "3/4")


def test_the_correlation_is_the_one_that_r_computes():
    centred = PRINTED - PRINTED.mean()
    sums = np.correlate(centred, centred, "full")[len(centred) - 1 :]
    np.testing.assert_allclose(correlation(PRINTED), sums / sums[0], atol=1e-11)


def test_chords_count_once_and_onsets_go_to_the_nearest_step():
    assert ioi_series(np.array([0, 0, 0.02, 0.49, 1.26]), 0.5).tolist() == [2, 0, 3, 0, 0, 2]


def test_the_window_is_halved_until_there_are_two_peaks():
    assert bar_peaks(np.array([9, 0, 0, 0, 5, 0, 0, 0, 4, 0, 0, 0, 3.0]), 12).tolist() == [4, 8]
    assert bar_peaks(np.array([9, 0, 5, 0, 4, 0.0]), 12).tolist() == [2, 4]
    with pytest.raises(Abstain, match="does not repeat"):
        bar_peaks(np.arange(30.0), 12)


def test_the_smallest_gap_wins_a_tie():
    assert commonest_gap(np.array([0, 16, 28, 44, 56])) == 12


def test_bars_are_counted_in_their_longest_whole_note():
    found = [signature(steps) for steps in (4, 6, 8, 12, 13, 14, 18, 32)]
    assert found == [(2, 8), (3, 8), (2, 4), (3, 4), (13, 16), (7, 8), (9, 8), (8, 4)]


@pytest.mark.parametrize("count", RHYTHMS)
def test_scores_are_read_without_audio(count):
    estimate = ioi(unheard(melody(RHYTHMS[count] * 12)))
    assert (estimate.beats_per_bar, estimate.tempo) == (count, pytest.approx(120))
    assert estimate.evidence()[-1].marks == (4 * count,)


@pytest.mark.parametrize("count", RHYTHMS)
def test_performances_and_recordings_are_quantised_to_their_beats(count):
    notes, beats = melody(RHYTHMS[count] * 10, written=False, beat=0.47), np.arange(60) * 0.47
    sound = render(notes, 30)
    assert ioi(Music(lambda _: sound, notes, beats)).beats_per_bar == count
    assert ioi(Music(sound, beats=beats)).beats_per_bar == count


@pytest.mark.parametrize(
    ("lengths", "reason"),
    [([0.25] * 64, "evenly spaced"), ([8, 8], "too short"), ([1, 0.5, 0.5, 1], "too short")],
)
def test_scores_without_a_rhythm_are_abstentions(lengths, reason):
    with pytest.raises(Abstain, match=reason):
        ioi(unheard(melody(lengths)))


@pytest.mark.parametrize("options", [{"window": 2}, {"onset_threshold": -1}])
def test_bad_parameters_are_refused_before_the_music_is_touched(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ioi(None, **options)
