"""No correction is lost, and the page, the saved file and the exports agree."""

import io
import json
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np
import pretty_midi
import pytest
import stubs
from firefox import eventually, firefox  # noqa: F401 (a fixture)
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from player_page import beats, editor, opened, press, saved, shown_bars, until
from signals import SR

from metrebench import load_run
from metrebench.cli.main import main
from metrebench.io.annotations import read_beats
from metrebench.io.exports.provenance import Provenance
from metrebench.io.exports.tempo_map import tempo_map
from metrebench.metre import BeatGrid, Hints
from metrebench.postprocess.beat_file import from_beat_file, read_beat_file

WARNS = "!dispatchEvent(new Event('beforeunload', { cancelable: true }))"


def test_detect_correct_save_export_and_score(browser, detect, song, tmp_path):
    assert detect(song, "--html", "--export", "beats", "-o", "first").status == 0
    with opened(browser, "first/song.metre.html") as page:
        assert not page.evaluate(WARNS)
        press(page, "ArrowRight t 6 / 8 Enter PageDown . .")
        assert page.evaluate(WARNS)
        saved(page, "song.beats")
        assert not page.evaluate(WARNS)
        shown = beats(page)
    stored = read_beats("song.beats")
    np.testing.assert_allclose(np.column_stack([stored.times, stored.positions]), shown, atol=0.001)
    assert stored.positions[:5].tolist() == [1, 2, 1, 2, 1]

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


def test_a_signature_survives_a_second_save(browser, detect, song):
    assert detect(song, "--html").status == 0
    with opened(browser, "song.metre.html") as page:
        press(page, "t 2 / 4 Enter")
        first = shown_bars(page)
        saved(page, "song.beats")
        assert detect(song, "--beats", "song.beats", "--html", "-o", "again").status == 0
        page.goto(Path("again/song.metre.html").resolve().as_uri())
        assert page.is_hidden("#draft") and not page.evaluate("localStorage.length")  # the page now holds it
        press(page, "ArrowRight .")
        assert shown_bars(page) == first
        assert saved(page, "second.beats").read_text().startswith("# signature 2/4\n2.010\t1\n")


def read_back(path):
    return from_beat_file(path, read_beat_file(path, (1, 26)), (1, 26), Hints(), None)


def reopened(page):
    page.once("dialog", lambda dialog: dialog.accept())
    page.reload()


def test_a_draft_outlives_a_refused_download_and_a_fresh_start(browser, suite, tmp_path):
    with opened(browser, suite, accept_downloads=False) as page:
        assert page.is_hidden("#draft") and page.is_hidden("#no-drafts")
        press(page, "t 3 / 4 Enter ArrowRight d s")
        first = beats(page), shown_bars(page)
        assert "Saved" not in page.inner_text("#status")
        reopened(page)
        press(page, "]")  # without answering the offer
        second = beats(page)
        reopened(page)
        page.click("#restore")
        assert (beats(page) == second).all()
        page.click("#restore")
        assert (beats(page) == first[0]).all() and shown_bars(page) == first[1]
        assert page.evaluate("beats.filter((beat) => beat.pinned).length") == 1

        other = page.context.new_page()
        other.goto(
            editor(
                tmp_path / "other.html", np.sin(np.arange(SR * 3) / 9), BeatGrid.from_times([0, 1, 2], [0])
            ).as_uri()
        )
        assert other.evaluate("localStorage.length") == 2 and other.is_hidden("#draft")
        page.click("#discard")
        assert page.is_hidden("#draft") and page.evaluate("localStorage.length") == 1


def test_a_draft_in_format_1_is_restored_and_a_later_one_is_left_alone(page):
    draft = (Path(stubs.__file__).parent / "stored" / "draft_1.json").read_text()
    keep = "([name, text]) => localStorage.setItem(`metrebench-draft:${piece.music}:${name}`, text)"
    page.evaluate(keep, ["old", draft])
    page.evaluate(keep, ["new", '{"format": 2}'])
    page.reload()
    page.click("#restore")
    assert (shown_bars(page), beats(page)[1].tolist()) == ("6/8 6/8 9/8 6/8", [2.5, 1])
    assert "cannot read" in page.inner_text("#draft") and page.evaluate("localStorage.length") == 2


@pytest.mark.parametrize(
    "script",
    [
        "Object.defineProperty(window, 'localStorage', { get() { throw new Error('forbidden') } })",
        "Storage.prototype.setItem = (key, text) => { if (text) throw new Error('full') }",
    ],
)
def test_without_storage_it_says_so_and_keeps_warning(browser, suite, script):
    with opened(browser, suite, script) as page:
        press(page, "] s")
        assert page.is_visible("#no-drafts") and page.evaluate(WARNS)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("\ufeff# mine\r\n# signature 6/8\r\n2 2\r\n2.5,1\r\n3\t2\r\n\r\n3.5 1.0\r\n", "6/8 6/8 6/8"),
        ("# signature 4/4\n2 1\n3 2\n4 3\n5 4\n6 1\n7 2\n8 1\n9 2\n10 3\n11 4\n12 1\n", "4/4 2/4 4/4 4/4"),
        ("19 1\n19.5 2\n20 3\n20.5 1\n21 2\n21.5 1\n99 2\n", "without 1 beats"),
        ("2 1\n3 2\nfour 3\n", "line 3 is not a time"),
        ("2 1\n1 2\n", "line 2 is not later"),
        ("# signature 3/5\n2 1\n3 2\n", "line 1 has no signature"),
        ("44100 1\n88200 2\n", "must be in seconds"),
        ("", "no bar"),
    ],
)
def test_opening_a_file(page, text, outcome):
    before = beats(page)
    page.set_input_files("#file", {"name": "a.beats", "mimeType": "text/plain", "buffer": text.encode()})
    until(page, "() => byId('status').textContent.includes('a.beats')")
    assert outcome in page.inner_text("#status") + shown_bars(page)
    press(page, "z")
    assert (beats(page) == before).all()


def test_the_loop_in_firefox(firefox, suite, tmp_path):  # noqa: F811
    firefox.command("Navigate", url=suite.as_uri())
    firefox.press("t3/4\ue007\ue014b")  # with Enter and the right arrow
    assert firefox.text("status").startswith("Tapped a bar line at 0:02.0")
    corrected = firefox.text("sections")
    firefox.command("Navigate", url=suite.as_uri())
    assert firefox.text("sections") != corrected
    firefox.command("ElementClick", id=firefox.element("restore"))
    assert firefox.text("sections") == corrected
    firefox.press("sz")
    file = eventually(lambda: next((path for path in tmp_path.glob("*.beats") if path.stat().st_size), None))
    assert read_back(file).signature == "3/4"
    firefox.command("ElementSendKeys", id=firefox.element("file"), text=str(file))
    eventually(lambda: firefox.text("status").startswith("Opened"))
    assert "7/8" not in firefox.text("sections")


EDITS = ["downbeat", "remove-line", "halve", "double", "set-signature", "later", "move", "add", "remove"]
STEP = st.tuples(
    st.sampled_from([*EDITS, "undo", "redo", "b", "n", "bbbb", "nnnnnn", "bnnbn"]),
    st.integers(100, 2550).map(lambda time: time / 100),
    st.sampled_from(["onward", "section", "bar", "all"]),
    st.sampled_from(["3/4", "4/4", "6/8", "3/8", "2+2+3/8", "2/2", "1/4"]),
    st.booleans(),
)
RUN_STEPS = """(steps) => {
  past.length = future.length = 0;
  setBeats(original, "");
  for (const [edit, time, scope, signature, keep] of steps) {
    [byId("scope").value, byId("signature").value, byId("keep").checked] = [scope, signature, keep];
    seek(time);
    if (buttons[edit]) buttons[edit]();
    else [...edit].forEach((key, n) => (seek(time + n * (edit[1] === "b" ? 1.7 : 0.45)), keys[key]({})));
  }
  const file = beatFile(beats), shown = row().beats;
  const bars = barsOf(shown).map((bar) =>
    [shown[bar.first].time, shown[bar.first].section.metre,
     bar.opens || bar.closes || isLengthened(shown, bar)]);
  return [file, beatFile(finished(readBeatFile(file, original), piece.start, piece.end)), bars];
}"""


def midi_bars(content):
    """The second at which each bar of a tempo map begins, and its signature."""
    midi = pretty_midi.PrettyMIDI(io.BytesIO(content))
    changes, bars = midi.time_signature_changes, {}
    ticks = [midi.time_to_tick(time) for time in [*(change.time for change in changes), midi.get_end_time()]]
    for change, (first, stop) in zip(changes, pairwise(ticks), strict=True):
        for tick in range(first, stop, 4 * midi.resolution * change.numerator // change.denominator):
            bars[midi.tick_to_time(tick)] = f"{change.numerator}/{change.denominator}"
    return bars


@settings(max_examples=100, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(steps=st.lists(STEP, min_size=1, max_size=8))
def test_after_any_edits_the_page_the_file_and_the_tempo_map_agree(page, tmp_path, steps):
    text, text_after_opening, bars = page.evaluate(RUN_STEPS, steps)
    assert text_after_opening == text
    shown = beats(page)
    (tmp_path / "a.beats").write_text(text)
    grid = BeatGrid.from_estimate(read_back(tmp_path / "a.beats"))
    np.testing.assert_allclose(np.column_stack([grid.times, grid.positions]), shown, atol=1e-6)
    exported = midi_bars(tempo_map(grid, Provenance()))
    for time, metre, is_padded in bars:
        beat = np.abs(grid.times - time).argmin()
        assert grid.sections[grid.owners[beat]].signature == metre
        if not is_padded:  # with silent beats, beside a break or under a long fermata
            assert [each for at, each in exported.items() if abs(at - time) < 0.005] == [metre]
