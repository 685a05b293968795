"""Making the player, and using it in Chromium."""

import contextlib
from pathlib import Path

import numpy as np
from signals import SR

from metrebench.contract.music import Music
from metrebench.detection import player
from metrebench.io.values import Audio

NAME = "<img src=x onerror=alert(1)> {{ 7 }} & 音楽.wav"
PHONE = {"viewport": {"width": 320, "height": 640}, "has_touch": True}


@contextlib.contextmanager
def opened(browser, path, script=None, **options):
    """The open page. Any error, or any request beyond the page itself, fails the test."""
    page, faults, address = browser.new_context(**options).new_page(), [], Path(path).resolve().as_uri()
    if script:
        page.add_init_script(script)
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on(
        "request", lambda r: r.is_navigation_request() or r.url.startswith("blob:") or faults.append(r.url)
    )
    page.goto(address)
    yield page
    page.context.close()
    assert not faults


def editor(path, samples, grid):
    """Write the page for correcting ``grid``, over samples at `SR`."""
    music = Music(Audio(samples.astype(np.float32), SR))
    with player.editing_page(player.PageText("test"), music, grid, start=0, save_as="song.beats") as file:
        path.write_bytes(file.read())
    return path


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


def shown_bars(page):
    """The metre that the page gives for each bar, pickups included."""
    return page.evaluate("barsOf(row().beats).map((bar) => row().beats[bar.first].section.metre).join(' ')")


def saved(page, path):
    with page.expect_download() as download:
        page.keyboard.press("s")
    download.value.save_as(path)
    return Path(path)
