"""Each correction in the player, in Chromium."""

import json
from pathlib import Path

import numpy as np
import pytest
import stubs
from drum_machine import SOUNDS
from player_page import PHONE, beats, editor, opened, place, press, shown_bars, until
from signals import SR

from metrebench.metre import BeatGrid, Section


def test_each_edit_and_its_undoing(page):
    before = beats(page)

    def after(keys):
        press(page, keys)
        edited = beats(page)
        while page.is_enabled("#undo"):
            page.keyboard.press("z")
        np.testing.assert_array_equal(beats(page), before)
        return edited

    press(page, "ArrowRight ArrowRight Shift+ArrowRight")  # the second beat of the second bar
    assert after("d")[5:17, 1].tolist() == [6, 7, 1, 1, 2, 3, 4, 5, 6, 1, 2, 1]
    assert after("[")[7:10].ravel() == pytest.approx([4.5, 1, 5.214, 2, 5.929, 3], abs=0.001)
    assert after("]")[7:10].ravel() == pytest.approx([4.5, 1, 4.679, 2, 4.857, 3], abs=0.002)
    assert len(after("] z Shift+Z")) == 2 * len(before) - 7
    assert after("x")[7:14, 1].tolist() == [1, 2, 3, 4, 5, 6, 1]
    assert after(". . ,")[8, 0] == pytest.approx(before[8, 0] + 0.01)
    page.evaluate("seek(5)")
    assert after("a")[8:11].ravel() == pytest.approx([4.857, 2, 5, 3, 5.214, 4], abs=0.001)
    assert after("m")[8, 0] == 5
    page.select_option("#scope", "section")
    page.check("#keep")
    in_two = after("t 6 / 8 Enter")
    assert in_two[7:10].ravel() == pytest.approx([4.5, 1, 5.75, 2, 7, 1], abs=0.001)
    np.testing.assert_array_equal(after("t 7 / 9 Enter Escape"), before)
    assert "such as 3/4" in page.inner_text("#status")


def sections(page):
    return [" ".join(text.split()[1:]) for text in page.locator("#sections li").all_inner_texts()]


def test_signatures_are_read_as_in_python(page):
    for row in json.loads((Path(stubs.__file__).parent / "signatures.json").read_text()):
        found = page.evaluate(
            "(text) => (m => m && [m.metre, m.grouping, beatLengths(m)])(parseSignature(text))", row["text"]
        )
        wanted = row["valid"] and [
            "{numerator}/{denominator}".format(**row),
            row["grouping"] or [],
            row["beat_lengths"],
        ]
        assert found == (wanted or None), row["text"]


@pytest.mark.parametrize("keys", ["t 3 / 4 Enter", "[", "]"])
def test_an_edit_applies_at_the_ringed_beat_and_not_in_the_section_before(page, keys):
    before = beats(page)
    page.evaluate("seek(6.95)")
    press(page, keys)
    assert sections(page)[0] == "7/8 (2+2+3), 168 bpm signature 97% sure"
    assert (beats(page)[:15] == before[:15]).all() and "edited" in sections(page)[2]


@pytest.fixture
def steady(browser, tmp_path):
    """4/4 at 120 bpm from 1 s, with a bar of 5 at 7 s, and a doubtful section at 150 bpm from 15.5 s."""
    lengths = [4, 4, 4, 5, 4, 4, 4, 4, 4, 4]
    times = np.concatenate([np.arange(1, 15.5, 0.5), 15.5 + 0.4 * np.arange(12)])
    parts = (
        Section(1, 15.5, 4, 120, "4/4", signature_confidence=0.99),
        Section(15.5, 20.3, 4, 150, "4/4", signature_confidence=0.2),
    )
    grid = BeatGrid(times, np.concatenate([np.arange(n) + 1 for n in lengths]), parts)
    with opened(browser, editor(tmp_path / "page.html", np.sin(np.arange(21 * SR) / 9), grid)) as page:
        yield page


def test_an_odd_bar_is_shown_as_what_it_is(steady):
    steady.evaluate("seek(9)")
    assert (place(steady), steady.inner_text("#sure")) == ((9, "5/4", "4", "5"), "Odd bar")
    assert sections(steady)[1] == "5/4, 120 bpm odd bar"
    press(steady, "Home ArrowRight ArrowRight x")
    assert shown_bars(steady).startswith("7/4 4/4 5/4 4/4")
    press(steady, "z r")
    assert shown_bars(steady).startswith("8/4 4/4 5/4 4/4") and len(beats(steady)) == 41


def test_it_says_when_a_beat_is_held_too_long_for_a_tempo_map(steady):
    for time in np.arange(2, 5, 0.5):
        steady.evaluate(f"seek({time}), buttons.remove()")
    steady.evaluate("seek(1)")
    assert "a tempo map adds beats" in steady.inner_text("#sure")


def test_a_downbeat_that_is_one_already_changes_nothing_else(steady):
    before = sections(steady)
    steady.evaluate("seek(11.5)")
    press(steady, "d")
    assert sections(steady) == before and "doubtful" in before[-1]


def test_a_downbeat_for_the_whole_piece_moves_the_bar_lines_of_every_section(page):
    before = beats(page)
    page.select_option("#scope", "all")
    page.evaluate("seek(4.86)")
    press(page, "d")
    assert np.flatnonzero(beats(page)[:, 1] == 1).tolist() == (np.flatnonzero(before[:, 1] == 1) + 1).tolist()
    assert shown_bars(page).startswith("7/8 7/8 7/8 2/4 7/8 7/8")


def test_halving_keeps_to_the_strong_beats_after_an_odd_bar(steady):
    press(steady, "[")
    after = beats(steady)
    assert after[after[:, 0] > 9.2][:5].tolist() == [[9.5, 1], [10.5, 2], [11.5, 3], [12.5, 4], [13.5, 1]]
    assert shown_bars(steady).startswith("4/4 2/4 3/4 4/4")


def test_halving_a_bar_of_unequal_beats_gives_a_signature_that_fits(browser, tmp_path):
    times = np.concatenate([np.arange(0, 6, 0.5), np.arange(6.25, 10, 0.5)])
    parts = (
        Section(0, 4, 4, 120, "4/4"),
        Section(4, 6.25, 4, 120, "9/8", None, (2, 2, 2, 3)),
        Section(6.25, 10, 4, 120, "4/4"),
    )
    grid = BeatGrid(times, np.arange(20) % 4 + 1, parts)
    with opened(browser, editor(tmp_path / "page.html", np.sin(np.arange(11 * SR) / 9), grid)) as page:
        press(page, "[")
        assert shown_bars(page) == "4/4 2/4 4/4"


def test_shortcuts_work_after_the_menu_and_with_altgr_or_option(steady):
    steady.focus("#scope")
    press(steady, "t 3 / 4 Enter")
    assert (steady.input_value("#scope"), steady.inner_text("#sections li:first-child")[7:10]) == (
        "onward",
        "3/4",
    )
    for modifiers in ({"altKey": True}, {"altKey": True, "ctrlKey": True}, {"modifierAltGraph": True}):
        steady.dispatch_event("body", "keydown", {"key": "]", **modifiers})
        assert len(beats(steady)) == 82
        press(steady, "z")


def test_two_near_downbeats_get_the_signatures_beats_between_them(steady):
    for time in (7, 9.5):
        steady.evaluate(f"seek({time})")
        press(steady, "d")
    assert shown_bars(steady) == " ".join(["4/4"] * 10)
    steady.select_option("#scope", "bar")
    steady.evaluate("seek(8)")
    press(steady, "t 5 / 4 Enter")
    assert beats(steady)[12:18].tolist() == [[7, 1], [7.5, 2], [8, 3], [8.5, 4], [9, 5], [9.5, 1]]


RUBATO = 1 + np.cumsum([0, *(0.6 + 0.15 * np.sin(np.arange(39) / 4) + 0.12 * (np.arange(39) % 3 == 2))])


@pytest.fixture(scope="module")
def rubato(tmp_path_factory):
    """Thirteen bars of 3/4 and a last chord, in which a detector found steady 4/4 with a bar of 2/4."""
    samples = np.zeros(31 * SR)
    for time in RUBATO:
        samples[round(time * SR) :][: len(SOUNDS["c"])] += SOUNDS["c"] + SOUNDS["k"] / 2
    times, lines, parts = stubs.played(
        ("4/4", 4, 110, 21, 1), ("2/4", 2, 110, 2, 0), ("4/4", 4, 110, 26, 0), start=1
    )
    return editor(
        tmp_path_factory.mktemp("rubato") / "page.html", samples, BeatGrid.from_sections(times, lines, parts)
    )


def tap(page, key, times, errors=(0.07, -0.05, 0.02)):
    for n, time in enumerate(times):
        page.evaluate(f"seek({time + errors[n % len(errors)]})")
        page.keyboard.press(key)


@pytest.mark.parametrize("signature_first", [True, False])
def test_rubato_takes_one_tap_for_each_bar_and_a_signature(browser, rubato, signature_first):
    with opened(browser, rubato) as page:
        press(page, "t 3 / 4 Enter" * signature_first)
        tap(page, "b", RUBATO[::3])
        press(page, "Home t 3 / 4 Enter" * (not signature_first))
        assert shown_bars(page) == " ".join(["3/4"] * 14) and page.evaluate("past.length") == 15
        np.testing.assert_allclose(
            beats(page)[:40], np.column_stack([RUBATO, np.arange(40) % 3 + 1]), atol=0.04
        )


def test_beats_are_tapped_over_bar_lines_and_a_missed_or_stray_tap_is_mended(browser, rubato):
    with opened(browser, rubato) as page:
        press(page, "t 3 / 4 Enter")
        tap(page, "b", [*RUBATO[[0, 3, 6, 12, 15, 16, 18, 21]]])
        tap(page, "b", [RUBATO[9]])
        page.evaluate(f"seek({RUBATO[16]})")
        press(page, "r")
        np.testing.assert_allclose(
            beats(page)[:22], np.column_stack([RUBATO, np.arange(40) % 3 + 1])[:22], atol=0.04
        )
        tap(page, "n", RUBATO[18:])
        np.testing.assert_allclose(
            beats(page)[:40], np.column_stack([RUBATO, np.arange(40) % 3 + 1]), atol=0.04
        )


def test_a_tap_by_touch_lands_where_the_music_is_while_it_plays_slowly(browser, rubato):
    with opened(browser, rubato, **PHONE) as page:
        press(page, "v v Space")
        until(page, "() => now() > 1.2")
        page.evaluate(
            "addEventListener('pointerdown', (event) => "
            "(window.due = playback.heardTime - (performance.now() - event.timeStamp) / 2000), true)"
        )
        page.tap("#tap-line")
        pins = page.evaluate("timesOf(beats.filter((beat) => beat.pinned))")
        assert pins == pytest.approx([page.evaluate("due")], abs=0.12)
        assert page.evaluate("[past.length, playback.playing]") == [1, True]
