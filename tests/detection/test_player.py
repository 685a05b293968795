"""The page of `detect --html`, in Chromium."""

import pytest
import soundfile
import stubs
from signals import SR

from metrebench.contract import registry
from metrebench.detection.one_file import FileRequest, answer

NAME = "<img src=x onerror=alert(1)> {{ 7 }} & 音楽.wav"

# Lets a test ask for the peak of what has just reached the speakers.
SPY = """
const connectTo = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target, ...rest) {
  if (target instanceof AudioDestinationNode) {
    window.heard ??= new AnalyserNode(target.context, { fftSize: 32768 });
    connectTo.call(this, window.heard, ...rest);
  }
  return connectTo.call(this, target, ...rest);
};
window.peak = () => {
  const samples = new Float32Array(32768);
  heard.getFloatTimeDomainData(samples);
  return Math.max(...samples);
};
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory, song_samples):
    folder, samples = tmp_path_factory.mktemp("player"), song_samples.copy()
    samples[19 * SR : 24 * SR] = 0  # where only the click can be heard
    soundfile.write(folder / NAME, samples, SR)
    answer(
        FileRequest(folder / NAME, start=1, files={"html": folder / "page.html"}), registry.find(stubs.Suite)
    )
    (folder / NAME).unlink()
    return (folder / "page.html").as_uri()


@pytest.fixture
def page(browser, address):
    """The open page. Any error, or any request beyond the page itself, fails the test."""
    page, faults = browser.new_page(), []
    page.add_init_script(SPY)
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on("request", lambda r: r.url == address or r.url.startswith("blob:") or faults.append(r.url))
    page.goto(address)
    until(page, "() => audio.readyState === 4")
    yield page
    page.close()
    assert not faults


def until(page, condition):
    for _ in range(1000):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(20)
    raise AssertionError(f"never true: {condition}")


def place(page):
    return (round(page.evaluate("now()"), 2), *(page.inner_text(f"#{id}") for id in ("metre", "bar", "beat")))


@pytest.mark.slow
def test_the_name_is_text_and_the_page_fits_a_phone(page):
    assert (page.title(), page.inner_text("h1"), page.locator("img").count()) == (NAME, NAME, 0)
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_it_seeks_by_keyboard_and_mouse(page):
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
    assert [light.get_attribute("class") for light in page.locator("#lights i").all()] == [None, None, "lit"]
    box = page.locator("#overview").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.6, box["y"] + 20)
    assert place(page) == (pytest.approx(15.7, abs=0.2), "–", "–", "–")
    box = page.locator("#detail").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.8, box["y"] + 20)
    assert place(page)[:2] == (pytest.approx(21.7, abs=0.2), "3/4")


def test_it_plays_and_the_click_is_heard_only_when_switched_on(page):
    page.evaluate("seek(19.4)")
    page.keyboard.press("Space")
    until(page, "() => now() > 20.3")
    assert page.evaluate("peak()") < 0.001
    page.click("#click")
    page.evaluate("seek(19.4)")
    until(page, "() => peak() > 0.15 && now() < 23.9")
    page.keyboard.press("c")
    page.evaluate("seek(2)")
    until(page, "() => now() > 3.2 && peak() > 0.2")
    page.keyboard.press("Space")
    until(page, "() => byId('play').textContent === 'Play'")
    assert place(page)[1] == "7/8"


@pytest.mark.slow
def test_the_browser_decodes_the_clicks_and_the_music_on_time(page, address):
    from pathlib import Path
    from urllib.request import url2pathname

    html = Path(url2pathname(address.removeprefix("file://"))).read_text(encoding="utf-8")
    firsts = page.evaluate(
        """async (base64) => {
          const sound = await new OfflineAudioContext(2, 1, 44100).decodeAudioData(bytes(base64).buffer);
          return [0, 1].map((side) => sound.getChannelData(side).findIndex((x) => x > 0.1) / 44100);
        }""",
        html.split('type="text/plain">')[1].split("<")[0],
    )
    assert firsts == pytest.approx([1, 1], abs=0.003)
