"""Autocorrelation of a drum groove: its highest peak is the bar, and its first the subdivision.

G. Agosti and A. Orrù, "Beat Detection Project". docs/detectors/groove.md lists where we depart from the
text. Lags are in frames.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.analysis.beats import autocorrelation
from metrebench.analysis.onsets import SR
from metrebench.analysis.spectrum import hann
from metrebench.contract.music import Music
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Panel

HOP_LENGTH = 32
FRAME_RATE = SR / HOP_LENGTH
SLOWEST, FASTEST = 75, 150  # beats a minute
BARS = (3, 4, 5, 7)
LONGEST_LAG = round(60 / SLOWEST * max(BARS)) * FRAME_RATE
SHORTEST_BAR = 60 / FASTEST * min(BARS) * FRAME_RATE
SHORTEST_STEP = 0.95 * 60 / FASTEST / 4 * FRAME_RATE  # a semiquaver
EQUAL = 0.995  # peaks closer in height than this differ only by where the frames fall
SLACK = 2  # frames: 6 ms
ATTACK, HOLD = 8, 12  # frames: 23 and 35 ms
SIGNATURES = {(3, 2): "3/4", (4, 2): "4/4", (5, 2): "5/4", (7, 2): "7/4"} | {
    (beats, 3): f"{3 * beats}/8" for beats in BARS
}


def gated_onsets(samples: Array, gate: float) -> Array:
    """Step 1: each rise in level, where that level is above ``gate`` times the strong strokes'.

    The level is that of the signal's slope, or a bass drum's boom would hide the cymbals.
    """
    frames = np.diff(samples)[: (len(samples) - 1) // HOP_LENGTH * HOP_LENGTH].reshape(-1, HOP_LENGTH)
    level = np.sqrt(np.convolve(np.einsum("ij,ij->i", frames, frames), hann(ATTACK), "same"))
    held = sliding_window_view(np.pad(level, (HOLD, 0)), HOLD).max(axis=1)
    rise = np.maximum(np.diff(held), 0) * (level > gate * np.quantile(level, 0.99))
    return np.convolve(rise, hann(HOLD), "same")


def correlation(onsets: Array) -> Array:
    """Step 2: the autocorrelation, up to the longest bar at the lowest tempo or half the track."""
    function = autocorrelation(onsets)[: int(min(LONGEST_LAG, len(onsets) / 2)) + 2]
    function -= np.quantile(function, 0.1)  # heights count from the floor between the peaks
    if function[0] <= 0:
        raise Abstain("no stroke opens the gate")
    return function / function[0]


def peaks(function: Array) -> tuple[Array, Array]:
    """The lags and heights of the peaks, each placed between frames by a parabola."""
    before, at, after = function[:-2], function[1:-1], function[2:]
    found = np.flatnonzero((at > before) & (at >= after) & (at > 0))
    slope = (after - before)[found] / 2
    shift = slope / (2 * at - before - after)[found]
    return found + 1 + shift, at[found] + slope * shift / 2


def long_length(lags: Array, heights: Array) -> float:
    """The highest peak that is long enough for a bar. A loop's repeats are equally high: take the first."""
    bars = lags >= SHORTEST_BAR * 0.99
    if not bars.any():
        raise Abstain("the strokes do not repeat at the length of a bar")
    return float(lags[bars & (heights >= EQUAL * heights[bars].max())][0])


def short_length(lags: Array, heights: Array, long: float, small_peak: float) -> float:
    """The first peak that stands ``small_peak`` times as high as the long length's.

    A ringing cymbal makes small peaks too, so those that divide both the long length and the highest peak
    before it come first.
    """
    inside = (lags >= SHORTEST_STEP) & (lags < long) & (heights >= small_peak * heights[lags == long])
    if not inside.any():
        raise Abstain("nothing divides the bar: there is one stroke in each")
    lags, highest = lags[inside], lags[inside][heights[inside].argmax()]
    steps = long / np.round(long / lags)
    fits = (np.abs(lags - steps) <= SLACK) & (np.abs(highest - steps * np.round(highest / steps)) <= SLACK)
    return float(lags[fits.argmax()])


def is_triplet(function: Array, long: float, steps: int) -> bool:
    """For a number of steps with one factor of 3: whether the other small peaks come in threes, not twos.

    Two beats are not a bar, so it takes 12 steps, each no longer than a triplet quaver at the lowest tempo.
    """
    step = long / steps
    if steps < 12 or step > 1.05 * 60 / SLOWEST / 3 * FRAME_RATE:
        return False
    k = np.arange(1, steps)
    heights = np.interp(k * step, np.arange(len(function)), function)
    return bool(heights[k % 6 == 3].mean() > heights[np.isin(k % 6, (2, 4))].mean())


def metre(function: Array, long: float, steps: int) -> tuple[int, int]:
    """Step 3: beats per bar and their subdivision, from the number of steps in one or two bars."""
    odd = steps // (steps & -steps)
    triplet = odd % 3 == 0 and (odd > 3 or is_triplet(function, long, steps))
    odd //= 3 if triplet else 1
    if steps < min(BARS) - 1 or odd not in (1, *BARS):
        raise Abstain(f"the pattern divides into {steps}, which fits no bar of 3, 4, 5 or 7 beats")
    return 4 if odd == 1 else odd, 3 if triplet else 2


def folded(rate: float) -> float:
    """A rate halved or doubled until, to the nearest whole number, 75 ≤ bpm < 150."""
    return float(rate / 2 ** np.floor(np.log2(rate / (SLOWEST - 0.25))))


def metronome(onsets: Array, tempo: float, duration: float) -> Array:
    """Step 4: beat times in seconds, from the first stroke, which the method takes to be beat one."""
    first = int(np.argmax(onsets > 0))
    return np.arange(first / FRAME_RATE, duration, 60 / tempo)


def groove(music: Music, *, gate: float = 0.02, small_peak: float = 0.1) -> Estimate:
    """Autocorrelation of gated drum strokes, with tempo and subdivision (Agosti and Orrù).

    Args:
        gate: The level at which the gate opens, as a fraction of the level of the strong strokes.
        small_peak: The height that the first small peak needs, as a fraction of the highest peak's.
    """
    for name, value in {"gate": gate, "small_peak": small_peak}.items():
        if not 0 <= value < 1:
            raise InputError(f"{name} is a fraction, from 0 to below 1, and cannot be {value}")
    music.screen()
    onsets = gated_onsets(music.audio(SR), gate)
    function = correlation(onsets)
    lags, heights = peaks(function)
    long = long_length(lags, heights)
    short = short_length(lags, heights, long, small_peak)
    steps = round(long / short)
    count, subdivision = metre(function, long, steps)
    tempo = folded(60 * FRAME_RATE / (long / steps) / subdivision)
    beats = metronome(onsets, tempo, music.duration)

    def evidence() -> list[Panel]:
        beat = 60 / tempo * FRAME_RATE
        opening = onsets[: round(4 * count * beat)]
        times, shifts = (np.arange(len(values)) / beat for values in (opening, function))
        bar_lines = list(beats[: 4 * count : count] * tempo / 60)
        marks = (short / beat, long / beat)
        return [
            Panel("curve", "Gated onsets", opening, times, "Beat", "Rise in level", marks=bar_lines),
            Panel("curve", "Autocorrelation", function, shifts, "Lag (beats)", "Correlation", marks=marks),
        ]

    return Estimate(
        count,
        tempo=tempo,
        signature=SIGNATURES[count, subdivision],
        subdivision=subdivision,
        beats=beats,
        downbeats=beats[::count],
        evidence=evidence,
    )
