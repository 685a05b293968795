"""Hear spectra that are already in memory, in the windows that the detector would use."""

from __future__ import annotations

from metrebench.detectors.fusion import network
from metrebench.detectors.fusion.inference import LONGEST_WINDOW, STRIDE, WINDOW, Hearing, hear
from metrebench.detectors.fusion.spectrograms import STEP_RATE, Spectra


def hear_whole(weights: network.Weights, spectra: Spectra) -> list[Hearing]:
    hearings, first = [], 0
    while spectra.steps - first > LONGEST_WINDOW:
        window = spectra.part(first, first + WINDOW)
        hearings.append(hear(weights, first / STEP_RATE, window, brisk=first > 0))
        first += STRIDE
    return [*hearings, hear(weights, first / STEP_RATE, spectra.part(first), brisk=first > 0)]
