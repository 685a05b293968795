"""The player, in Chromium."""

import contextlib
import json
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
import stubs
from signals import SR

from metrebench import load_run
from metrebench.cli.main import main
from metrebench.contract import registry
from metrebench.contract.music import Music
from metrebench.detection import player
from metrebench.detection.batch import answer
from metrebench.detection.hints import read_hints
from metrebench.detection.request import DetectOptions, FileRequest
from metrebench.io.annotations import read_beats
from metrebench.io.values import Audio
from metrebench.metre import BeatGrid, Estimate, Section

NAME = "<img src=x onerror=alert(1)> {{ 7 }} & 音楽.wav"
PHONE = {"viewport": {"width": 320, "height": 640}, "has_touch": True}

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


@contextlib.contextmanager
def opened(browser, path, script=None, **options):
    """The open page. Any error, or any request beyond the page itself, fails the test."""
    page, faults, address = browser.new_page(**options), [], Path(path).resolve().as_uri()
    if script:
        page.add_init_script(script)
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on("request", lambda r: r.url == address or r.url.startswith("blob:") or faults.append(r.url))
    page.goto(address)
    yield page
    page.context.close()
    assert not faults


@pytest.fixture(scope="module")
def suite(tmp_path_factory, song_samples):
    folder = tmp_path_factory.mktemp("player")
    soundfile.write(folder / NAME, song_samples, SR)
    request = FileRequest(folder / NAME, DetectOptions(start=1), {"html": folder / "page.metre.html"})
    answer(request, registry.find(stubs.Suite))
    return folder / "page.metre.html"


@pytest.fixture
def page(browser, suite):
    with opened(browser, suite) as page:
        yield page


def until(page, condition):
    for _ in range(1000):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(20)
    raise AssertionError(f"never true: {condition}")


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def place(page):
    return (round(page.evaluate("now()"), 2), *(page.inner_text(f"#{id}") for id in ("metre", "bar", "beat")))


def beats(page):
    return np.array(page.evaluate("row().beats.map((beat) => [beat.time, beat.position])"))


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
        page.tap("#downbeat")
        assert place(page) == (19, "3/4", "6", "1")

        page.locator("#detail").scroll_into_view_if_needed()
        box, touch = page.locator("#detail").bounding_box(), page.context.new_cdp_session(page)
        x, y = box["x"] + 0.3 * box["width"], box["y"] + box["height"] - 20
        for kind, shift in (
            ("touchStart", 0),
            ("touchMove", 20),
            ("touchMove", 0.02 * box["width"]),
            ("touchEnd", None),
        ):
            points = [] if shift is None else [{"x": x + shift, "y": y}]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        until(page, "() => past.length === 2")
        assert beats(page)[30] == pytest.approx([19.1, 1], abs=0.02)


def test_the_music_runs_on_unbroken_from_one_part_to_the_next(browser, tmp_path):
    tone = np.sin(2 * np.pi * 220 * np.arange(22 * SR) / SR).astype(np.float32)
    with player.comparison_page("tone", Music(Audio(tone, SR)), {"none": None}) as file:
        (tmp_path / "tone.html").write_bytes(file.read())
    with opened(browser, tmp_path / "tone.html", OFFLINE) as page:
        samples = rendered(page, 19, parts=2)[100 : 2 * 44100]
    expected = 0.5 * np.sin(2 * np.pi * 220 * (19 + np.arange(100, 2 * 44100) / 44100))
    assert np.abs(samples - expected).max() < 0.05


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
    assert after("]")[7:10].ravel() == pytest.approx([4.5, 1, 4.679, 2, 4.857, 3], abs=0.001)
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


ANY_EDITS = """() => {
  let seed = 1;
  const pick = (options) => options[(seed = (seed * 16807) % 2147483647) % options.length];
  const edits = "downbeat halve double set-signature earlier later add remove undo redo".split(" ");
  for (let n = 0; n < 300; n++) {
    seek(pick([1, 2, 2.4, 6.9, 7.3, 12.8, 15, 19, 19.6, 25, 26]));
    byId("scope").value = pick(["onward", "section", "all"]);
    byId("signature").value = pick(["3/4", "6/8", "2+2+3/8", "1/4"]);
    byId("keep").checked = pick([true, false, false]);
    const edit = n % 20 ? pick(edits) : "start again";
    if (buttons[edit]) buttons[edit]();
    else setBeats(original, "");
    const wrong = row().beats.find(({ time, position }, i, all) =>
      !(time > (all[i - 1]?.time ?? -1) + 0.001 && Number.isInteger(position) && position > 0));
    if (wrong) return [n, edit, wrong];
  }
}"""


def test_any_run_of_edits_leaves_numbered_beats_in_order(page):
    assert page.evaluate(ANY_EDITS) is None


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
            "4/4, 115 bpm, pickup of 1 beat, 99% sure, bar lines 80% sure; 145 bpm in places; "
            "doubtful from 0:16 to 0:26",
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


def test_detect_correct_save_export_and_score(browser, detect, song, tmp_path):
    assert detect(song, "--html", "--export", "beats", "-o", "first").status == 0
    with opened(browser, "first/song.metre.html") as page:
        unsaved = "!dispatchEvent(new Event('beforeunload', { cancelable: true }))"
        assert not page.evaluate(unsaved)
        press(page, "ArrowRight t 6 / 8 Enter PageDown . .")
        assert page.evaluate(unsaved)
        with page.expect_download() as download:
            page.keyboard.press("s")
        download.value.save_as(tmp_path / download.value.suggested_filename)
        assert not page.evaluate(unsaved)
        shown = beats(page)
    saved = read_beats("song.beats")
    np.testing.assert_allclose(np.column_stack([saved.times, saved.positions]), shown, atol=0.001)
    assert saved.positions[:5].tolist() == [1, 2, 1, 2, 1]

    done = detect(song, "--beats", "song.beats", "--export", "all", "--html", "--json", "-o", "second")
    assert (done.status, json.loads(done.out)["signature"]) == (0, "6/8")
    events = mido.MidiFile("second/song.tempo.mid").tracks[0]
    assert [(e.numerator, e.denominator) for e in events if e.type == "time_signature"][-1] == (6, 8)
    with opened(browser, "second/song.metre.html") as page:
        np.testing.assert_allclose(beats(page), shown, atol=0.001)

    Path("corpus.csv").write_text("path,metre,annotation\nsong.wav,6/8,song.beats\n")
    scores = []
    for folder in ("first", "second"):
        Path(folder, "song.jams").unlink(missing_ok=True)
        Path(folder, "song.labels.txt").unlink(missing_ok=True)
        assert main(["score", folder, "--dataset", "corpus.csv", "-o", f"{folder}_run"]) == 0
        scores.append(load_run(f"{folder}_run").predictions.downbeat_f.iloc[-1])
    assert scores[0] < 0.7 and scores[1] == 1
