"""Looking and listening in the player, in Chromium."""

import numpy as np
import pytest
from player_page import NAME, PHONE, beats, editor, opened, place, press, until
from signals import SR

from metrebench.contract import registry
from metrebench.contract.music import Music
from metrebench.detection import player
from metrebench.detection.batch import answer
from metrebench.detection.hints import read_hints
from metrebench.detection.request import DetectOptions, FileRequest
from metrebench.io.values import Audio
from metrebench.metre import BeatGrid, Estimate, Section

# Gives the page an audio context that renders into memory, so that a test can look at every sample.
OFFLINE = """
window.AudioContext = function () {
  const context = (window.offline = new OfflineAudioContext(1, 3 * 44100, 44100));
  context.resume = async () => {};
  const start = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (...times) {
    window.partsStarted = (window.partsStarted ?? 0) + (times.length > 1);
    start.apply(this, times);
  };
  return context;
};
"""


def rendered(page, start, parts, then=""):
    """The first seconds that the page plays from ``start``, if the keys ``then`` are pressed at once."""
    page.evaluate(f"seek({start}), playback.play()")
    until(page, f"() => window.partsStarted === {parts}")
    press(page, then)
    samples = page.evaluate("async () => [...(await offline.startRendering()).getChannelData(0)]")
    return np.array(samples)[round(0.05 * 44100) :]


def onsets(samples, level):
    loud = np.flatnonzero(np.abs(samples) > level)
    return loud[np.diff(loud, prepend=-44100) > 4410] / 44100


def test_it_seeks_by_keyboard_and_mouse_and_plays(page):
    for key, expected in [
        ("ArrowRight", (2, "7/8", "1", "1")),
        ("Shift+ArrowRight", (2.36, "7/8", "1", "2")),
        ("PageDown", (7, "2/4", "3", "1")),
        ("ArrowLeft", (4.5, "7/8", "2", "1")),
        ("Home", (1, "–", "–", "–")),
    ]:
        page.keyboard.press(key)
        assert place(page) == expected
    page.click("#sections li:last-child button")
    assert place(page) == (19, "3/4", "5", "3")
    assert page.inner_text("#time").startswith(page.inner_text("#sections li:last-child time"))
    assert [light.get_attribute("class") for light in page.locator("#lights i").all()] == [None, None, "lit"]
    page.evaluate("scrollTo(0, 0)")
    box = page.locator("#overview").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.6, box["y"] + 20)
    assert place(page) == (pytest.approx(15.7, abs=0.2), "–", "–", "–")
    box = page.locator("#detail").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.8, box["y"] + 20)
    assert place(page)[:2] == (pytest.approx(21.7, abs=0.2), "3/4")
    page.keyboard.press("Space")
    until(page, "() => now() > 22.1 && byId('fault').hidden")


def test_on_a_phone_it_fits_keeps_the_readout_in_view_and_is_edited_by_touch(browser, suite):
    with opened(browser, suite, **PHONE) as page:
        assert (page.title(), page.inner_text("h1"), page.locator("img").count()) == (NAME, NAME, 0)
        assert "only 0:01.0 to 0:25.6 of the file" in page.inner_text("header")
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        page.tap("#sections li:last-child button")
        assert page.evaluate("scrollY") > 300 and 0 <= page.locator("#metre").bounding_box()["y"] < 50
        assert page.evaluate("byId('sections').scrollHeight === byId('sections').clientHeight")
        for id in ("detail", "undo", "save", "status", "tap-line"):
            box = page.locator(f"#{id}").bounding_box()
            assert 0 <= box["y"] < 400 - box["height"] and box["x"] + box["width"] <= 320, id
        page.tap("#downbeat")
        assert place(page) == (19, "3/4", "6", "1")

        before = beats(page)
        for path in (
            [(6, -4), (14, -12), (25, -30), (30, -60)],
            [(8, 5), (20, 14), (40, 30)],
            [(15, 0), (20, -70)],
        ):
            swipe(page, path)
            assert (beats(page) == before).all() and page.evaluate("past.length") == 1, path
        swipe(page, [(20, 2), (0.02 * page.locator("#detail").bounding_box()["width"], 1)])
        until(page, "() => past.length === 2")
        assert beats(page)[30] == pytest.approx([19.1, 1], abs=0.02)


def swipe(page, path):
    """Put a finger on the handle under the playhead, and move it through these distances from there."""
    box, session = page.locator("#detail").bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + 0.3 * box["width"], box["y"] + box["height"] - 20
    for kind, (across, down) in [("touchStart", (0, 0)), *(("touchMove", step) for step in path)]:
        session.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + across, "y": y + down}]}
        )
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_the_music_runs_on_unbroken_from_one_part_to_the_next(browser, tmp_path):
    tone = np.sin(2 * np.pi * 220 * np.arange(22 * SR) / SR).astype(np.float32)
    with player.comparison_page("tone", Music(Audio(tone, SR)), {"none": None}) as file:
        (tmp_path / "tone.html").write_bytes(file.read())
    with opened(browser, tmp_path / "tone.html", OFFLINE) as page:
        samples = rendered(page, 19, parts=2)[100 : 2 * 44100]
    expected = 0.5 * np.sin(2 * np.pi * 220 * (19 + np.arange(100, 2 * 44100) / 44100))
    assert np.abs(samples - expected).max() < 0.05


def test_at_half_speed_the_pitch_stays_and_the_click_keeps_to_the_music(browser, tmp_path):
    seconds = np.arange(8 * SR) / SR
    notes = np.sin(2 * np.pi * 440 * seconds) * (seconds % 0.5 < 0.2)
    grid = BeatGrid.from_times(np.arange(0, 8, 0.5), np.arange(0, 8, 2))
    path = editor(tmp_path / "page.html", notes, grid)
    with opened(browser, path, OFFLINE) as page:
        press(page, "v v")
        assert page.inner_text("#speed") == "Speed 50%"
        music = rendered(page, 1.25, parts=1)
    assert onsets(music, 0.1) == pytest.approx([0.5, 1.5, 2.5], abs=0.04)
    assert np.abs(np.fft.rfft(music[:44100])).argmax() == pytest.approx(440, abs=2)
    with opened(browser, path, OFFLINE) as page:
        press(page, "v v c")
        assert onsets(rendered(page, 1.25, parts=1) - music, 0.1) == pytest.approx([0.5, 1.5, 2.5], abs=0.001)


@pytest.fixture(scope="module")
def quiet():
    """Eight seconds that are silent, so that only the click is heard, between two pulses."""
    samples = np.zeros(8 * SR, np.float32)
    samples[[1, -2]] = 1
    return Music(Audio(samples, SR))


def test_an_edit_is_heard_at_once(browser, quiet, tmp_path):
    grid = BeatGrid.from_times(np.arange(0.25, 8, 0.5), np.arange(0.25, 8, 2))
    with player.editing_page(player.PageText("quiet"), quiet, grid, start=0, save_as="a.beats") as file:
        (tmp_path / "page.html").write_bytes(file.read())
    with opened(browser, tmp_path / "page.html", OFFLINE) as page:
        assert np.abs(rendered(page, 1.1, parts=1)).max() < 0.01  # the click is off
    with opened(browser, tmp_path / "page.html", OFFLINE) as page:
        samples = rendered(page, 1.1, parts=1, then="c d ]")
    assert onsets(samples, 0.1) + 1.1 == pytest.approx(np.arange(1.25, 3.1, 0.25), abs=0.001)
    assert onsets(samples, 0.3) + 1.1 == pytest.approx([1.25, 2.25], abs=0.001)


def test_a_comparison_clicks_on_the_chosen_row(browser, quiet, tmp_path):
    grids = {
        "reference": BeatGrid.from_times(np.arange(0.25, 8, 0.5), np.arange(0.25, 8, 1.5), signature="3/4"),
        "<b>beats only": BeatGrid.from_times(np.arange(0.4, 8, 0.6), None),
        "none": None,
    }
    with player.comparison_page("track", quiet, grids, notes={"none": "abstained"}) as file:
        (tmp_path / "page.html").write_bytes(file.read())
    with opened(browser, tmp_path / "page.html", OFFLINE) as page:
        assert page.locator("#rows label").all_inner_texts() == [
            "reference",
            "<b>beats only",
            "none abstained",
        ]
        press(page, "ArrowRight ArrowRight")
        assert place(page) == (1.75, "3/4", "2", "1")
        page.click("#rows label:last-child")
        assert (place(page), page.locator("#editor").count()) == ((1.75, "–", "–", "–"), 0)
        samples = rendered(page, 1.1, parts=1, then="ArrowUp")
    assert onsets(samples, 0.1) + 1.1 == pytest.approx([1.6, 2.2, 2.8], abs=0.001)


class Unsure:
    """Speeds up from 100 to 160 bpm, doubts its second half, and disagrees with any hint."""

    def guided(self, music, hints):
        times = np.cumsum(60 / np.linspace(100, 160, 48))
        sure = {"signature_confidence": 0.99, "downbeat_confidence": 0.8}
        doubtful = {"signature_confidence": 0.18, "downbeat_confidence": 0.4}
        sections = (
            Section(0.6, times[25], 4, 115, "4/4", **sure),
            Section(times[25], 23, 4, 145, "4/4", **doubtful),
        )
        known = {"beats": times, "downbeats": times[1::4], "sections": sections, **sure}
        return Estimate(4, 130, "4/4", pickup=2.25, disagreement="it sounds like 120 bpm", **known)

    __call__ = guided


def test_it_shows_doubt_hints_and_the_tempo_of_the_moment(browser, song, tmp_path):
    options = DetectOptions(hints=read_hints("100-160"))
    answer(FileRequest(song, options, {"html": tmp_path / "a.metre.html"}), registry.find(Unsure))
    with opened(browser, tmp_path / "a.metre.html") as page:
        assert page.inner_text("header").split("\n\n")[1:] == [
            "4/4, speeds up from 101 to 131 bpm, pickup of 1 beat, 99% sure, bar lines 80% sure; "
            "145 bpm in places; doubtful from 0:16 to 0:26",
            "Hints given: --bpm 100-160",
            "Warning: it sounds like 120 bpm.",
        ]
        tempi = []
        for _ in range(12):
            page.keyboard.press("ArrowRight")
            tempi.append(int(page.inner_text("#tempo")))
        assert tempi == pytest.approx(np.linspace(100, 160, 48)[2::4], abs=3)
        assert page.inner_text("#sure") == "Doubtful: signature 18% sure, bar lines 40% sure"
        assert page.locator("#sections .doubt").count() == 1
