"""Redraw the figures in docs/detectors/img, by running `metrebench detect --plot` on synthetic pieces.

Usage: python scripts/draw_figures.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile
from PIL import Image

from metrebench.synthesis.composer import compose, compose_changes
from metrebench.synthesis.grooves import compose_groove
from metrebench.synthesis.render import render

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "detectors" / "img"

PIECES = {
    "synthetic in 7": compose(1, 7, duration=35, timing="steady"),
    "synthetic groove in 5": compose_groove(1, 5, 2),
    "synthetic with changes": compose_changes(3),
}
FIGURES = {
    **{
        name: ("synthetic in 7", "-d", name)
        for name in ("acf", "asm", "periodicity", "band_dft", "ioi", "fusion")
    },
    "bsm": ("synthetic in 7", "-d", "bsm_edm"),
    "groove": ("synthetic groove in 5", "-d", "groove"),
    "timeline": ("synthetic with changes", "--timeline"),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, piece in PIECES.items():
            audio = render(piece.notes, piece.duration)
            soundfile.write(Path(folder, f"{name}.wav"), audio.samples, audio.sr)
        for figure, (name, *options) in FIGURES.items():
            command = [sys.executable, "-m", "metrebench", "detect", f"{name}.wav", "--plot", *options]
            subprocess.run(command, cwd=folder, check=True)
            drawn = Path(folder, f"{name}.metre.png")
            Image.open(drawn).convert("RGB").quantize(128).save(IMAGES / f"{figure}.png", optimize=True)
            drawn.unlink()


if __name__ == "__main__":
    main()
