"""What a musician gets from the shipped model."""

import numpy as np
import pytest
from drum_machine import ROCK, SEVEN_EIGHT, SIX_EIGHT, WALTZ, clicks, play
from signals import SR, babble, tune

import metrebench
from metrebench.metre import family


def assert_bar_lines(estimate, lines, within=0.02):
    np.testing.assert_allclose(estimate.downbeats[estimate.downbeats < lines[-1] + 0.1], lines, atol=within)


@pytest.mark.parametrize(
    ("bar", "bars", "step", "chords", "signature", "tempo"),
    [
        (ROCK, 12, 0.25, False, "4/4", 120),
        (ROCK, 2, 0.25, True, "4/4", 120),
        ("kh h sh h h kh sh h", 16, 30 / 172, True, "4/4", 172),
        (WALTZ, 14, 0.25, True, "3/4", 120),
        (SIX_EIGHT, 14, 20 / 66, False, "6/8", 66),
        (SEVEN_EIGHT, 14, 0.24, True, "7/8", 250),
        (clicks(4), 10, 0.5, False, "4/4", 120),
        (clicks(6), 8, 0.5, False, "6/4", 120),
        (clicks(9), 6, 1.1, False, "9/", 60 / 1.1),
        (clicks(13), 8, 0.3, False, "13/", 200),
        (clicks(15), 7, 0.27, False, "15/", 60 / 0.27),
    ],
)
def test_signature_tempo_and_every_bar_line(bar, bars, step, chords, signature, tempo):
    samples, lines = play([bar] * bars, step, chords)
    estimate = metrebench.detect(samples, SR)
    assert estimate.signature.startswith(signature)  # clicks do not say how they would be written
    assert (estimate.pickup, len(estimate.sections)) == (0, 1)
    assert estimate.tempo == pytest.approx(tempo, rel=0.01)
    assert estimate.confidence >= estimate.signature_confidence > 0.5
    assert_bar_lines(estimate, lines)


def test_compound_time_counts_the_dotted_beat_and_uneven_bars_are_grouped():
    compound = metrebench.detect(play([SIX_EIGHT] * 12, 0.28, chords=True)[0], SR)
    assert (compound.beats_per_bar, compound.subdivision, compound.grouping) == (2, 3, None)
    assert metrebench.detect(play([SEVEN_EIGHT] * 14, 0.24, chords=True)[0], SR).grouping == (2, 2, 3)
    assert metrebench.detect(play([clicks(7)] * 9, 0.4)[0], SR).grouping is None


@pytest.mark.parametrize("count", [3, 4, 5, 7, 9, 11])
def test_a_plain_tune_gets_its_family(count):
    estimate = metrebench.detect(tune(count, 150, 30), SR)
    assert family(int(estimate.signature.split("/")[0])) == count != estimate.runner_up


def test_beats_are_neither_early_nor_late_and_a_pickup_is_counted():
    samples, lines = play(["c", *[clicks(4)] * 12], 60 / 113)
    estimate = metrebench.detect(np.pad(samples, (2 * SR, 0)), SR)
    assert estimate.pickup == 1
    assert abs(np.mean(estimate.downbeats - 2 - lines[1:])) < 0.008


@pytest.mark.parametrize("count", [3, 4, 5])
def test_a_broken_chord_entered_in_mid_bar_has_its_bar_line_on_the_accent(count):
    estimate = metrebench.detect(tune(count, 120, 20)[SR:], SR)
    np.testing.assert_allclose(estimate.downbeats[:6], 0.5 * count * np.arange(1, 7) - 1, atol=0.03)


def test_a_long_song_keeps_every_bar_line_while_it_speeds_up_and_through_a_break():
    samples, lines = play([*[ROCK] * 20, "kh" + " -" * 7, *[ROCK] * 29], 0.32, chords=True, speeding=0.6)
    estimate = metrebench.detect(samples, SR)
    assert {section.signature for section in estimate.sections} == {"4/4"}
    assert_bar_lines(estimate, lines, 0.04)


def test_a_change_of_metre_and_a_single_odd_bar_are_placed_at_the_bar():
    samples, lines = play([*[ROCK] * 8, "kh h sh h", *[ROCK] * 8, *[WALTZ] * 14], 0.25, chords=True)
    estimate = metrebench.detect(samples, SR)
    assert [section.signature for section in estimate.sections] == ["4/4", "2/4", "4/4", "3/4"]
    np.testing.assert_allclose([each.start for each in estimate.sections], lines[[0, 8, 9, 17]], atol=0.03)
    assert_bar_lines(estimate, lines)


def test_a_change_of_tempo_opens_a_section_at_its_bar():
    slow, fast = (play([ROCK] * 10, step, chords=True)[0] for step in (0.3, 0.24))
    sections = metrebench.detect(np.concatenate([slow, fast]), SR).sections
    assert [round(section.tempo) for section in sections] == [100, 125]
    assert sections[1].start == pytest.approx(24, abs=0.03)


def test_a_small_step_between_exact_tempi_opens_a_section():
    slow, fast = (play([ROCK] * 14, 30 / bpm, chords=True)[0] for bpm in (124, 130))
    sections = metrebench.detect(np.concatenate([slow, fast]), SR).sections
    assert [round(section.tempo) for section in sections] == [124, 130]


def test_a_passage_in_half_time_keeps_the_tempo():
    half_time = "kh - h - sh - h -"
    samples, lines = play([*[ROCK] * 24, *[half_time] * 32, *[ROCK] * 16], 30 / 168, chords=True)
    estimate = metrebench.detect(samples, SR)
    assert [round(section.tempo) for section in estimate.sections] == [168]
    assert_bar_lines(estimate, lines)


@pytest.mark.parametrize("held", [1.75, 2.0])  # seconds: the second is nearly three whole beats
def test_the_bars_resume_after_each_held_beat(held):
    beats = np.cumsum([0, *np.tile([0.7] * 14 + [held, 0.7], 3), *[0.7] * 15])
    samples, time = np.zeros(round(beats[-1] * SR) + SR), np.arange(SR) / SR
    for n, start in enumerate(beats[:-1]):
        root = 110 * 2 ** ((0, 5, 7, -3)[n // 4 % 4] / 12)
        chord = sum(np.sin(2 * np.pi * root * each * time) for each in (1 if n % 4 == 0 else 2, 2.52, 3, 4))
        samples[round(start * SR) :][:SR] += (0.2 if n % 4 == 0 else 0.12) * chord * np.exp(-5 * time)
    estimate = metrebench.detect(samples, SR)
    assert estimate.signature == "4/4"
    np.testing.assert_allclose(estimate.downbeats, beats[:-1:4], atol=0.04)


def test_the_bar_lines_are_less_certain_where_nothing_marks_them():
    marked = metrebench.detect(play([ROCK] * 12, 0.25, chords=True)[0], SR)
    unmarked = metrebench.detect(play(["c"] * 48, 0.5)[0], SR, signature="4/4")
    assert min(marked.downbeat_confidence, marked.sections[0].downbeat_confidence) > 0.8
    assert unmarked.downbeat_confidence < 0.5


def test_an_unmetred_opening_gets_no_beats():
    talk, (samples, lines) = babble(70), play([WALTZ] * 20, 0.25, chords=True)
    estimate = metrebench.detect(np.concatenate([talk, samples]), SR)
    assert estimate.signature == "3/4"
    assert estimate.beats[0] == pytest.approx(len(talk) / SR, abs=2)
    np.testing.assert_allclose(estimate.downbeats[-18:], lines[-18:] + len(talk) / SR, atol=0.03)


def test_a_long_silence_gets_no_beats():
    (rock, first), (waltz, second) = (play([bar] * 12, 0.25, chords=True) for bar in (ROCK, WALTZ))
    estimate = metrebench.detect(np.concatenate([rock, np.zeros(70 * SR), waltz]), SR, grid="free")
    assert [section.signature for section in estimate.sections] == ["4/4", "3/4"]
    assert not np.any((estimate.beats > 24.5) & (estimate.beats < 93.9))
    np.testing.assert_allclose(
        estimate.downbeats[[*range(12), *range(-12, 0)]], [*first, *second + 94], atol=0.03
    )


def test_kick_and_chords_outrank_a_riff_in_five():
    samples, lines = play(["kh h ksh h kh h ksh h"] * 16, 30 / 136, chords=True)
    time = np.arange(len(samples)) / SR
    note, within = np.divmod(time, 30 / 136)
    hertz = 440 * 2 ** (np.array([0, 3, 7, 10, 5])[note.astype(int) % 5] / 12)
    estimate = metrebench.detect(
        samples + 0.12 * np.sin(2 * np.pi * hertz * within) * np.exp(-14 * within), SR
    )
    assert estimate.signature == "4/4"
    assert_bar_lines(estimate, lines)


@pytest.mark.parametrize("bpm", [97, 180])
def test_identical_clicks_have_a_tempo_but_no_metre(bpm):
    with pytest.raises(metrebench.Abstain, match=f"no metre.* {bpm} bpm"):
        metrebench.detect(play(["c"] * 60, 60 / bpm)[0], SR)


@pytest.mark.parametrize("seed", range(2))
def test_speech_and_random_notes_get_no_answer(seed):
    rng, samples, time = np.random.default_rng(seed), np.zeros(26 * SR), np.arange(SR // 2) / SR
    for start, hertz in zip(rng.integers(25 * SR, size=90), rng.uniform(150, 900, 90), strict=True):
        samples[start:][: len(time)] += np.sin(2 * np.pi * hertz * time) * np.exp(-9 * time)
    for sound in (samples, babble(seed=seed)):
        with pytest.raises(metrebench.Abstain, match="no steady pulse"):
            metrebench.detect(sound, SR)


def test_it_is_unsure_of_a_bar_longer_than_it_knows():
    try:
        assert metrebench.detect(play([clicks(17)] * 7, 0.27)[0], SR).signature_confidence < 0.6
    except metrebench.Abstain as reason:
        assert "over 15" in str(reason)


def test_min_confidence_turns_a_doubt_into_an_abstention():
    with pytest.raises(metrebench.Abstain, match="unsure: 5 at"):
        metrebench.detect(tune(5), SR, params={"min_confidence": 1.0})


def test_fold_is_accepted_and_changes_nothing():
    assert metrebench.detect(tune(5), SR, params={"fold": 5}) == metrebench.detect(tune(5), SR)
    with pytest.raises(metrebench.InputError, match="no fold 6"):
        metrebench.detect(tune(5), SR, params={"fold": 6})


@pytest.mark.parametrize(
    ("bar", "bars", "bpm"), [(ROCK, 1, 90), (ROCK, 1, 128), (ROCK, 2, 174), (WALTZ, 1, 100)]
)
def test_a_short_loop_gets_its_exact_tempo_and_a_low_confidence(bar, bars, bpm):
    estimate = metrebench.detect(play([bar] * bars, 30 / bpm)[0], SR)
    assert estimate.tempo == pytest.approx(bpm, abs=0.05)
    np.testing.assert_allclose(estimate.beats, 60 / bpm * np.arange(bars * len(bar.split()) / 2), atol=0.02)
    assert max(estimate.confidence, estimate.signature_confidence, estimate.downbeat_confidence) < 0.5


def test_a_short_sound_that_is_no_clean_loop_gets_no_answer():
    rock, noise = play([ROCK] * 2, 0.25)[0], np.random.default_rng(0).normal(size=2 * SR)
    for sound in (rock[: round(2.12 * SR)], rock[: round(2.62 * SR)], noise, babble()[: 2 * SR]):
        with pytest.raises(metrebench.Abstain, match="too short"):
            metrebench.detect(sound, SR)


def stabs(gaps, bpm, bars=6):
    """Chords alone, which are ``gaps`` semiquavers apart in every bar."""
    step, time = 15 / bpm, np.arange(round(0.17 * SR)) / SR
    samples = np.zeros(round(bars * sum(gaps) * step * SR))
    for n, start in enumerate(np.cumsum([0, *(gaps * bars)[:-1]])):
        root = 220 * 2 ** ((0, -4, 3, -2)[n // len(gaps) % 4] / 12)
        saws = sum(root * each * time % 1 - 0.5 for each in (1, 1.26, 1.5))
        samples[round(start * step * SR) :][: len(time)] += 0.2 * saws * np.exp(-18 * time)
    return samples


@pytest.mark.parametrize("bpm", [104, 128])
@pytest.mark.parametrize("gaps", [(3, 3, 3, 3, 4), (3, 3, 4, 3, 3)])
def test_chords_that_are_syncopated_in_semiquavers_are_in_four(gaps, bpm):
    estimate = metrebench.detect(stabs(gaps, bpm), SR)
    assert (estimate.signature, round(estimate.tempo)) == ("4/4", bpm)


def test_chords_that_keep_to_eleven_quavers_are_in_eleven():
    assert metrebench.detect(stabs((4, 4, 6, 4, 4), 150), SR).signature == "11/8"


def test_applause_between_two_songs_gets_no_beats_and_bends_neither_tempo():
    rng, claps = np.random.default_rng(0), np.zeros(13 * SR)
    for start in rng.integers(len(claps) - 400, size=500):
        claps[start : start + 400] += 0.1 * rng.normal(size=400) * np.exp(-np.arange(400) / 90)
    first, second = (play([ROCK] * 10, step, chords=True)[0] for step in (0.25, 0.3))
    estimate = metrebench.detect(np.concatenate([first, claps, second]), SR)
    assert [round(section.tempo, 1) for section in estimate.sections] == [120, 100]
    assert not np.any((estimate.beats > 21.1) & (estimate.beats < 31.9))


def test_a_free_introduction_gets_no_beats():
    time = np.arange(6 * SR) / SR
    chords = [
        np.sin(2 * np.pi * root * np.outer([1, 1.26, 1.5], time)).sum(axis=0) for root in (196, 220, 175, 147)
    ]
    opening = np.concatenate([0.06 * each * np.sin(np.pi * time / 6) ** 0.3 for each in chords])
    estimate = metrebench.detect(np.concatenate([opening, play([ROCK] * 12, 30 / 122, chords=True)[0]]), SR)
    assert (round(estimate.tempo, 1), estimate.steady) == (122, True)
    assert estimate.beats[0] == pytest.approx(24, abs=1.1)


@pytest.mark.parametrize("bar", [f"{ROCK} {ROCK} h", "kh h h sh h " * 3 + "kh h"])
def test_it_is_unsure_of_a_drum_pattern_in_seventeen(bar):
    assert metrebench.detect(play([bar] * 7, 0.22)[0], SR).signature_confidence < 0.5
