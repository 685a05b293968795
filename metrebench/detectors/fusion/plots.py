"""The panels that ``detect --plot`` draws of `fusion`'s evidence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from metrebench.detectors.fusion.bar_types import BAR_LENGTHS, CLASS_FAMILIES, FIRST_OUTPUT, NO_BAR_OUTPUT
from metrebench.detectors.fusion.beat_candidates import BEAT, DOWNBEAT
from metrebench.detectors.fusion.inference import Candidate, WindowOutput
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array, Estimate, Panel, score_panel

SHOWN_SECONDS = 12
SEVERAL = 3  # candidates: a window that stopped early with fewer would make a dull picture


def panels(outputs: Sequence[WindowOutput], estimate: Estimate, classes: Array) -> list[Panel]:
    """The activations and bar lengths of the window with the clearest beat, and each family's probability."""
    assert estimate.downbeats is not None
    windows = [(output, found) for output in outputs if (found := output.candidates + output.hinted)]
    output, candidates = max(
        windows, key=lambda each: (len(each[1]) >= SEVERAL, max(one.counted.mean() for one in each[1]))
    )
    curves = output.activations[: SHOWN_SECONDS * FRAME_RATE, [BEAT, DOWNBEAT]].T.astype(float)
    times = output.start + np.arange(curves.shape[1]) / FRAME_RATE
    lines = estimate.downbeats[(estimate.downbeats >= times[0]) & (estimate.downbeats <= times[-1])]
    totals = np.bincount(CLASS_FAMILIES, classes[: len(CLASS_FAMILIES)])
    families = {count: totals[count] for count in np.unique(CLASS_FAMILIES).tolist()}
    return [
        Panel(
            "curve",
            "Beat and downbeat activations",
            curves,
            times,
            "Time (s)",
            "Probability",
            marks=lines.tolist(),
        ),
        _bar_lengths(sorted(candidates, key=lambda each: -each.period)),
        score_panel(families, max(families, key=families.__getitem__), "Probability"),
    ]


def _bar_lengths(candidates: Sequence[Candidate]) -> Panel:
    means = (np.exp(each.positions[:, :NO_BAR_OUTPUT].astype(float)).mean(axis=0) for each in candidates)
    by_length = np.array([np.add.reduceat(each, FIRST_OUTPUT) for each in means])
    tempi = np.array([60 / each.period for each in candidates])
    title = "Bar length at each candidate tempo"
    return Panel("image", title, by_length, BAR_LENGTHS, "Beats per bar", "Tempo (bpm)", tempi, "Probability")
