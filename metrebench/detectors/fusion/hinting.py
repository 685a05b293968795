"""Whether the music plainly disagrees with what a user said of it."""

from __future__ import annotations

import numpy as np

from metrebench.detectors.fusion.decoding import Path
from metrebench.detectors.fusion.signatures import class_index
from metrebench.metre import Estimate, Hints

PLAIN = 0.8  # the probability from which the unaided answer is held against a hint
RELATED_TEMPI = np.array([1 / 4, 1 / 3, 1 / 2, 1, 2, 3, 4])  # other ways to count the same pulse
TEMPO_SLACK = 1.05


def disagreement(hints: Hints, unaided: Estimate, path: Path) -> str | None:
    """A sentence on each hint that the ``unaided`` answer, with its ``path``, is sure is wrong."""
    assert unaided.signature and unaided.tempo and unaided.downbeats is not None
    said, sure = [], (unaided.signature_confidence or 0) > PLAIN
    upper, lower = map(int, unaided.signature.split("/"))
    if hints.signatures and sure and class_index((upper, lower)) not in map(class_index, hints.signatures):
        given = " or ".join("{}/{}".format(*signature) for signature in hints.signatures)
        said.append(f"it sounds like {unaided.signature}, not {given}")
    if hints.bpm and sure:
        (low, high), tempi = hints.bpm, unaided.tempo * RELATED_TEMPI
        if not np.any((tempi > low / TEMPO_SLACK) & (tempi < high * TEMPO_SLACK)):
            given = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            said.append(f"it sounds like {unaided.tempo:.0f} bpm, not {given}")
    if hints.downbeat is not None and len(unaided.downbeats):
        near = np.abs(path.times - hints.downbeat) < 8
        miss = unaided.downbeats[np.abs(unaided.downbeats - hints.downbeat).argmin()] - hints.downbeat
        if near.any() and path.sureness[near].mean() > PLAIN and 12 / unaided.tempo < abs(miss) < 8:
            said.append(
                f"the bar seems to begin {abs(miss):.2f} s {'later' if miss > 0 else 'earlier'} than given"
            )
    return "; ".join(said) or None
