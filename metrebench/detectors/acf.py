"""The autocorrelation method against which Gainza compares the beat similarity matrix.

M. Gainza, "Automatic musical meter detection", 2009, section 3.
"""

import numpy as np

from metrebench.analysis.onsets import FRAME_RATE
from metrebench.contract.analyses import beat_period, onset_acf
from metrebench.contract.music import Music
from metrebench.detectors.bsm import CANDIDATES
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Panel, score_panel


def prominence(function: Array, period: float, tolerance: int) -> dict[int, float]:
    """Eq. 8: the highest autocorrelation within ``tolerance`` frames of each candidate's bar length."""
    lags = {c: round(c * period) for c in CANDIDATES}
    return {
        c: float(function[max(lag - tolerance, 1) : lag + tolerance + 1].max())
        for c, lag in lags.items()
        if lag + tolerance < len(function)
    }


def acf(music: Music, *, tolerance: int = 2) -> Estimate:
    """Autocorrelation of the onset function at multiples of the beat (Gainza's baseline).

    Args:
        tolerance: Frames of 11.6 ms that are searched on either side of each multiple.
    """
    if tolerance < 0:
        raise InputError(f"tolerance is a number of frames and cannot be {tolerance}")
    music.screen()
    function, period = music.shared(onset_acf), music.shared(beat_period)
    scores = prominence(function, period, tolerance)
    if len(scores) < len(CANDIDATES):
        raise Abstain(f"too short: {len(function) / period:.0f} beats, and bars of up to 11 are tried")
    best = max(scores, key=scores.__getitem__)

    def evidence() -> list[Panel]:
        shown = function[: round(12 * period)] / function[0]
        lags = np.arange(len(shown)) / period
        return [
            Panel("curve", "Onset autocorrelation", shown, lags, "Lag (beats)", "Correlation", marks=(best,)),
            score_panel({c: score / function[0] for c, score in scores.items()}, best, "Correlation"),
        ]

    return Estimate(best, tempo=60 * FRAME_RATE / period, evidence=evidence)
