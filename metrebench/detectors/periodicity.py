"""The Periodicity Transform of 21 bands: the bar is the period that explains the low and middle ones.

J. Flannick, R. Hall and R. Kelly, "Detecting meter in recorded music". The paper reads the metre off its
pictures, so the rule in `explained` and `shortest_bar` is ours; see docs/detectors/periodicity.md.
"""

import numpy as np

from metrebench.analysis.bands import SAMPLES_PER_BEAT
from metrebench.analysis.periodicity_transform import norm, project, small_to_large
from metrebench.contract import band_matrix
from metrebench.contract.band_matrix import BAND_LABEL, CENTRES, LOW_AND_MIDDLE, Grid
from metrebench.contract.music import Music
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Panel, score_panel


def decomposition(stretches: Array, longest: int, threshold: float) -> Array:
    """Section 4.4: (bands, periods), the share of a band's energy that a period takes beyond chance."""
    return np.mean(
        [small_to_large(rows, longest, threshold, beyond_chance=True) for rows in stretches], axis=0
    )


def residuals(rows: Array, longest: int) -> Array:
    """Figure 3: (bands, periods 2 to ``longest``), the size of a band less its projection, from 0 to 1."""
    left = np.array([norm(rows - project(rows, period)) for period in range(2, longest + 1)])
    return np.divide(left, norm(rows), out=np.ones_like(left), where=norm(rows) > 0).T


def explained(shares: Array, candidates: list[int]) -> dict[int, float]:
    """For each bar, the low and middle bands' shares in the periods that divide it but not the beat."""
    mean = shares[LOW_AND_MIDDLE, 1:].mean(axis=0)
    periods = np.arange(1, len(mean) + 1)
    return {
        count: float(mean[(count * SAMPLES_PER_BEAT % periods == 0) & (SAMPLES_PER_BEAT % periods > 0)].sum())
        for count in candidates
    }


def shortest_bar(scores: dict[int, float], enough: float) -> int:
    """The shortest bar that explains nearly as much as any: a multiple of a bar never explains less."""
    if (most := max(scores.values())) <= 0:
        raise Abstain("no period longer than the beat stands out in the low and middle bands")
    return min(count for count, score in scores.items() if score >= enough * most)


def periodicity(
    music: Music, *, grid: Grid = "beats", threshold: float = 0.03, enough: float = 0.8
) -> Estimate:
    """Small-to-Large Periodicity Transform of 21 bands (Flannick, Hall and Kelly).

    Args:
        grid: ``beats`` resamples between the beats, and ``metronome`` at the one tempo that fits them best.
        threshold: The share of a band's energy, beyond chance, that a period needs to be subtracted.
        enough: The share of the best score that the chosen bar must reach.
    """
    if not 0 <= threshold < 1:
        raise InputError(f"threshold is a share of the energy, from 0 to below 1, and cannot be {threshold}")
    if not 0 < enough <= 1:
        raise InputError(f"enough is a share of the best score, above 0 and up to 1, and cannot be {enough}")
    band_matrix.check_grid(grid)
    stretches = music.shared(band_matrix.stretches, grid)
    candidates = band_matrix.candidates(stretches)
    longest = max(candidates) * SAMPLES_PER_BEAT
    scores = explained(decomposition(stretches[:, LOW_AND_MIDDLE], longest, threshold), candidates)
    best = shortest_bar(scores, enough)

    def evidence() -> list[Panel]:
        def image(title: str, values: Array, label: str) -> Panel:
            beats = np.arange(2, longest + 1) / SAMPLES_PER_BEAT
            return Panel("image", title, values, beats, "Period (beats)", BAND_LABEL, CENTRES, label)

        shares = decomposition(stretches, longest, threshold)[:, 2:]
        return [
            band_matrix.matrix_panel(music, grid),
            image("Residual after projection", residuals(stretches[0], longest), "Relative size"),
            image("Small-to-Large decomposition", shares, "Share of energy"),
            score_panel(scores, best, "Share of energy"),
        ]

    return Estimate(best, tempo=music.tempo, beats=band_matrix.beat_times(music, grid), evidence=evidence)
