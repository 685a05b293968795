"""Pictures of what `fusion` heard."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from metrebench.detectors.fusion.bar_features import LENGTHS
from metrebench.detectors.fusion.beat_candidates import BEAT, DOWNBEAT
from metrebench.detectors.fusion.inference import Hearing
from metrebench.detectors.fusion.network import FIRST_STATE, NO_BAR
from metrebench.detectors.fusion.signatures import FAMILIES
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array, Estimate, Panel, score_panel

SHOWN_SECONDS = 12


def panels(hearings: Sequence[Hearing], estimate: Estimate, chances: Array) -> list[Panel]:
    """The window in which the beat is clearest, and the probabilities over the whole."""
    assert estimate.downbeats is not None
    hearing = max(
        (each for each in hearings if each.pulses),
        key=lambda each: (len(each.pulses) > 2, max(p.counted.mean() for p in each.pulses)),
    )
    curves = hearing.activations[: SHOWN_SECONDS * FRAME_RATE, [BEAT, DOWNBEAT]].T.astype(float)
    times = hearing.start + np.arange(curves.shape[1]) / FRAME_RATE
    lines = estimate.downbeats[(estimate.downbeats >= times[0]) & (estimate.downbeats <= times[-1])]
    pulses = sorted(hearing.pulses, key=lambda pulse: -pulse.period)
    support = [
        np.add.reduceat(np.exp(p.states[:, :NO_BAR].astype(float)).mean(axis=0), FIRST_STATE) for p in pulses
    ]
    tempi = np.array([60 / pulse.period for pulse in pulses])
    families = dict(enumerate(np.bincount(FAMILIES, chances[: len(FAMILIES)])))
    families = {count: families[count] for count in np.unique(FAMILIES).tolist()}
    return [
        Panel(
            "curve",
            "Beats and downbeats heard",
            curves,
            times,
            "Time (s)",
            "Probability",
            marks=lines.tolist(),
        ),
        Panel(
            "image",
            "Bar length at each pulse",
            np.array(support),
            LENGTHS,
            "Beats per bar",
            "Pulse (per minute)",
            tempi,
            "Probability",
        ),
        score_panel(families, max(families, key=families.__getitem__), "Probability"),
    ]
