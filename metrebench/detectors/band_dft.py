"""The DFT of 21 bands: the bar is the rate whose spikes stand out in the low and middle ones.

J. Flannick, R. Hall and R. Kelly, "Detecting meter in recorded music", sections 3 and 5.1. The paper reads
the metre off its pictures, so the rule in `spikes` and `bar_scores` is ours; see docs/detectors/band_dft.md.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.analysis.bands import SAMPLES_PER_BEAT
from metrebench.analysis.periodicity_transform import dft
from metrebench.analysis.spectrum import hann
from metrebench.contract import band_matrix
from metrebench.contract.band_matrix import BAND_LABEL, CENTRES, LOW_AND_MIDDLE, Grid
from metrebench.contract.music import Music
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Panel, score_panel

PADDING = 4  # a bar's rate seldom falls on a bin, so the spectrum is sampled more finely
FLOOR_WIDTH = 0.5  # cycles a beat
NYQUIST = SAMPLES_PER_BEAT // 2


def band_spectra(stretches: Array) -> tuple[Array, Array]:
    """Section 3.1: |F[k]| as (bands, rates), each band at unit energy, and the rates in cycles a beat."""
    length = stretches.shape[-1]
    padded = (np.pad(rows * hann(length), ((0, 0), (0, (PADDING - 1) * length))) for rows in stretches)
    magnitudes = np.mean([np.abs(dft(rows)) for rows in padded], axis=0)
    sizes = np.linalg.norm(magnitudes, axis=1, keepdims=True)
    return magnitudes / np.maximum(sizes, 1e-20), np.linspace(0, NYQUIST, magnitudes.shape[1])


def spikes(spectra: Array, rates: Array) -> Array:
    """The mean spectrum of the low and middle bands, less its running median."""
    mean, half = spectra[LOW_AND_MIDDLE].mean(axis=0), round(FLOOR_WIDTH / 2 / rates[1])
    windows = sliding_window_view(np.pad(mean, half, "reflect"), 2 * half + 1)[::PADDING]
    return mean - np.interp(rates, rates[::PADDING], np.median(windows, axis=1))


def bar_scores(heights: Array, rates: Array, candidates: list[int], highest: int) -> dict[int, float]:
    """The spikes at each bar's rate and its multiples below ``highest``, leaving out the beat's own.

    A long bar has more multiples. Dividing by the root of their number gives all bars the same noise.
    """
    multiples = {c: [k / c for k in range(1, highest * c) if k % c] for c in candidates}
    return {c: float(np.interp(at, rates, heights).sum() / np.sqrt(len(at))) for c, at in multiples.items()}


def band_dft(music: Music, *, grid: Grid = "beats", highest: int = 2) -> Estimate:
    """Discrete Fourier transform of 21 bands (Flannick, Hall and Kelly).

    Args:
        grid: ``beats`` resamples between the beats, and ``metronome`` at the one tempo that fits them best.
        highest: Spikes count below this rate, in cycles a beat.
    """
    if not 1 <= highest <= NYQUIST:
        raise InputError(f"highest is in cycles a beat, from 1 to {NYQUIST}, and cannot be {highest}")
    band_matrix.check_grid(grid)
    stretches = music.shared(band_matrix.stretches, grid)
    spectra, rates = band_spectra(stretches)
    heights = spikes(spectra, rates)
    scores = bar_scores(heights, rates, band_matrix.candidates(stretches), highest)
    best = max(scores, key=scores.__getitem__)
    if scores[best] <= 0:
        raise Abstain("no rate slower than the beat stands out in the low and middle bands")

    def evidence() -> list[Panel]:
        shown, label = rates <= highest + 0.25, "Rate (cycles a beat)"
        x, marks = rates[shown], [k / best for k in range(1, highest * best) if k % best]
        return [
            band_matrix.matrix_panel(music, grid),
            Panel("image", "DFT of each band", spectra[:, shown], x, label, BAND_LABEL, CENTRES, "|F|"),
            Panel("curve", "Low and middle bands", heights[shown], x, label, "Spike height", marks=marks),
            score_panel(scores, best, "Spike score"),
        ]

    return Estimate(best, tempo=music.tempo, beats=band_matrix.beat_times(music, grid), evidence=evidence)
