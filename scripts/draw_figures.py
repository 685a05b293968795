"""Redraw the figures in docs/detectors/img, by running `metrebench detect` on synthetic pieces.

Usage: python scripts/draw_figures.py [FIGURE...]

The picture of the player needs Playwright and Chromium.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile
from PIL import Image

from metrebench.synthesis.composer import compose, compose_changes, compose_changing_metre
from metrebench.synthesis.grooves import compose_groove
from metrebench.synthesis.render import render

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "detectors" / "img"

PIECES = {
    "synthetic in 7": compose(1, 7, duration=35, timing="steady"),
    "synthetic groove in 5": compose_groove(1, 5, 2),
    "synthetic with changes": compose_changes(3),
    "synthetic suite": compose_changing_metre(6),
}
FIGURES = {
    **{
        name: ("synthetic in 7", "-d", name)
        for name in ("acf", "asm", "periodicity", "band_dft", "ioi", "fusion")
    },
    "bsm": ("synthetic in 7", "-d", "bsm_edm"),
    "groove": ("synthetic groove in 5", "-d", "groove"),
    "timeline": ("synthetic with changes", "--timeline"),
    "player": ("synthetic suite", "--html"),
}


def photograph(page: Path, picture: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1200, "height": 400})
        tab.goto(page.as_uri())
        for key in ("c", "PageDown", "PageDown", "ArrowLeft", "Shift+ArrowRight"):
            tab.wait_for_timeout(300)
            tab.keyboard.press(key)
        tab.screenshot(path=picture, full_page=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for figure in sys.argv[1:] or FIGURES:
            name, *options = FIGURES[figure]
            audio = render(PIECES[name].notes, PIECES[name].duration)
            soundfile.write(Path(folder, f"{name}.wav"), audio.samples, audio.sr)
            options += [] if figure == "player" else ["--plot"]
            command = [sys.executable, "-m", "metrebench", "detect", f"{name}.wav", *options]
            subprocess.run(command, cwd=folder, check=True)
            drawn = Path(folder, f"{name}.metre.png")
            if figure == "player":
                photograph(drawn.with_suffix(".html"), drawn)
            Image.open(drawn).convert("RGB").quantize(128).save(IMAGES / f"{figure}.png", optimize=True)
            drawn.unlink()


if __name__ == "__main__":
    main()
