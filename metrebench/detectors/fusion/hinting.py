"""What a user's hints mean for the music as heard, and whether it plainly disagrees with them."""

from __future__ import annotations

import numpy as np

from metrebench.detectors.fusion.decoder import Path
from metrebench.detectors.fusion.signatures import KIND_TERNARY, class_index
from metrebench.metre import Array, Estimate, Hints

LIKELY, PLAIN = 0.5, 0.8  # probabilities from which the unaided answer is held against a hint
IMPLAUSIBLE = 0.05  # the probability of the hinted classes below which they are doubted
RELATED_TEMPI = np.array([1 / 4, 1 / 3, 1 / 2, 1, 2, 3, 4])  # other ways to count the same pulse
TEMPO_SLACK = 1.05
NEAR_SECONDS = 8  # around a hinted downbeat
SAME_BEAT, ON_SUBDIVISION = 0.2, 0.08  # of a beat


def meant(downbeat: float, path: Path) -> float:
    """The time of the beat that a user tapped at, or of the off-beat if that is plainly what they meant.

    An off-beat moves every beat of the piece, which a loose tap or one badly tracked beat must not do.
    """
    near = max(0, int(np.searchsorted(path.times, downbeat, side="right")) - 1)
    period = path.ends[near] - path.times[near]
    late, parts = (downbeat - path.times[near]) / period, 3 if KIND_TERNARY[path.kinds[near]] else 2
    if abs(late - round(late * parts) / parts) < ON_SUBDIVISION:
        return downbeat
    return float(path.times[near] + round(late) * period)


def disagreement(hints: Hints, unaided: Estimate, chances: Array, path: Path) -> str | None:
    """A sentence on each hint that is plainly wrong by the ``unaided`` answer, its classes and its path."""
    doubts = (
        _signature(hints, unaided, chances),
        _tempo(hints, unaided, path),
        _downbeat(hints, unaided, path),
    )
    return "; ".join(filter(None, doubts)) or None


def _signature(hints: Hints, unaided: Estimate, chances: Array) -> str | None:
    hinted = list({class_index(signature) for signature in hints.signatures})
    if not hinted or chances[hinted].sum() > IMPLAUSIBLE or (unaided.signature_confidence or 0) < LIKELY:
        return None
    given = " or ".join("{}/{}".format(*signature) for signature in hints.signatures)
    return f"it sounds like {unaided.signature}, not {given}"


def _tempo(hints: Hints, unaided: Estimate, path: Path) -> str | None:
    assert unaided.signature and unaided.tempo
    sure = (unaided.signature_confidence or 0) > PLAIN
    if not hints.bpm or not (sure or path.sureness.mean() > LIKELY):
        return None
    (low, high), tempi = hints.bpm, unaided.tempo * RELATED_TEMPI
    fits = RELATED_TEMPI[(tempi > low / TEMPO_SLACK) & (tempi < high * TEMPO_SLACK)]
    upper, lower = map(int, unaided.signature.split("/"))
    given = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    # A sequencer counts crotchets in any signature. Taken for our beat, they give bars of the wrong length.
    if lower == 8 and (upper, lower) in hints.signatures and 1 not in fits:
        unit = "dotted crotchets" if unaided.subdivision == 3 else "quavers"
        return f"it sounds like {unaided.tempo:.0f} bpm, counting {unit}, not {given}"
    return None if len(fits) else f"it sounds like {unaided.tempo:.0f} bpm, not {given}"


def _downbeat(hints: Hints, unaided: Estimate, path: Path) -> str | None:
    assert unaided.tempo and unaided.downbeats is not None
    if hints.downbeat is None or not len(unaided.downbeats):
        return None
    miss = unaided.downbeats[np.abs(unaided.downbeats - hints.downbeat).argmin()] - hints.downbeat
    if not SAME_BEAT * 60 / unaided.tempo < abs(miss) < NEAR_SECONDS:
        return None
    if path.sureness[np.abs(path.times - hints.downbeat) < NEAR_SECONDS].mean() < PLAIN:
        return None
    return f"the bar seems to begin {abs(miss):.2f} s {'later' if miss > 0 else 'earlier'} than given"
