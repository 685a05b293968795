"""Piano performances that are aligned to their scores note by note, in the match format, version 1.

Vienna 4x22 and Batik-plays-Mozart are published in it. A beat's time is the mean onset of the notes that are
written on it, and a beat that has none lies evenly between its neighbours.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.values import Notes
from metrebench.training.pieces import FEWEST_BEATS, TrainingPiece, make_grid

_PLAYED = re.compile(r"-note\([^,]+,(\d+),(\d+),(\d+),(\d+),")  # pitch, onset and end in ticks, and velocity
_MATCHED = re.compile(r"^snote\(.*,(-?[\d.]+),(-?[\d.]+),\[.*\]\)-note\([^,]+,\d+,(\d+),", re.MULTILINE)
_SIGNATURE = re.compile(r"timeSignature,(\d+)/(\d+),.*,(-?[\d.]+)\)")
_INFO = re.compile(r"^info\((\w+),(.*)\)\.", re.MULTILINE)


def files(folders: Sequence[str]) -> list[Path]:
    """Every match file in or below the folders. Raises InputError, naming it, if a folder has none."""
    found = []
    for folder in folders:
        if not (own := sorted(Path(folder).expanduser().rglob("*.match"))):
            raise InputError(f"there are no .match files in {folder}; add them, or take it out of the config")
        found += own
    return found


def read_performances(folders: Sequence[str]) -> Iterator[TrainingPiece]:
    """Each performance up to its first change of signature. Those of one piece are one group."""
    for path in files(folders):
        try:
            yield _performance(path)
        except (KeyError, IndexError, ValueError):
            raise InputError(f"{path} is not a match file of version 1 with a signature and notes") from None


def _performance(path: Path) -> TrainingPiece:
    content = path.read_bytes()
    text = content.decode("utf-8-sig", "replace")
    info, signatures = dict(_INFO.findall(text)), _SIGNATURE.findall(text)
    tick = int(info["midiClockRate"]) / int(info["midiClockUnits"]) / 1e6
    upper, lower = map(int, signatures[0][:2])
    unit = 3 if upper > 3 and upper % 3 == 0 else 1  # the score is timed in the signature's lower note

    written, until, played = np.array(_MATCHED.findall(text), float).T
    kept = (until > written) & (written < (float(signatures[1][2]) if signatures[1:] else np.inf))
    positions, chord = np.unique(written[kept] / unit, return_inverse=True)
    onsets = np.maximum.accumulate(tick * np.bincount(chord, played[kept]) / np.bincount(chord))
    if len(beats := np.arange(np.ceil(positions[0]), positions[-1] + 1e-6).astype(int)) < FEWEST_BEATS:
        raise ValueError("too few beats")
    grid = make_grid(
        np.interp(beats, positions, onsets),
        beats % (upper // unit),
        upper // unit,
        ternary=unit == 3,
        quaver=unit == 1 and lower >= 8,
    )

    pitch, onset, end, velocity = np.array(
        sorted(_PLAYED.findall(text), key=lambda note: int(note[1])), int
    ).T
    notes = Notes(tick * onset, tick * (end - onset), pitch, velocity, 0 * pitch, pitch < 0)
    origin = {"id": path.stem, "source": "match", "sha256": hashlib.sha256(content).hexdigest()}
    return TrainingPiece(notes, grid, info.get("piece", path.stem), origin=origin)
