"""Redraw the figures in docs/detectors/img, most of them by running `metrebench detect` on synthetic pieces.

Usage: python scripts/draw_figures.py [FIGURE...]

The picture of the player needs Playwright and Chromium.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile
from matplotlib.figure import Figure
from PIL import Image

from metrebench.metre import TimeSignature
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


def draw_concepts(picture: Path) -> None:
    """One bar of each of several signatures, in quavers, with its tapped beats, family and class."""
    figure = Figure((9, 3.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for x, heading in (
        (-2.4, "Signature"),
        (0, "One bar: ● tapped beat, · other quaver"),
        (12.4, "Family"),
        (14.4, "Signature class"),
    ):
        axes.text(x - 0.15, 1, heading, weight="bold", va="center")
    for row, text in enumerate(("2/4", "4/4", "3/4", "6/8", "12/8", "2+2+3/8")):
        signature = TimeSignature.parse(text)
        quavers = 8 * signature.numerator // signature.denominator
        beats = range(0, quavers, quavers // signature.beats_per_bar)
        axes.barh(-row, quavers, 0.7, -0.4, color="#e8eef5")
        axes.scatter(range(quavers), [-row] * quavers, 8, "#5b6472")
        axes.scatter(beats, [-row] * len(beats), 130, ["#cf3f53"] + ["#1763a6"] * (len(beats) - 1))
        for x, label in ((-2.4, text), (12.4, signature.family), (14.4, signature.signature_class)):
            axes.text(x - 0.15, -row, str(label), va="center")
    axes.set(xlim=(-2.7, 17.4), ylim=(-5.5, 1.4))
    axes.set_axis_off()
    figure.savefig(picture)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for figure in sys.argv[1:] or ["concepts", *FIGURES]:
            if figure == "concepts":
                draw_concepts(IMAGES / "concepts.png")
                continue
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
