"""Autocorrelation of inter-onset intervals (IOI): the bar is the commonest gap between its peaks.

A. Jansson, "Automatic metre detection by autocorrelating IOI", 2011, after J. C. Brown.
docs/detectors/ioi.md lists where we depart from the text.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metrebench.analysis.beats import autocorrelation
from metrebench.analysis.onsets import FRAME_RATE
from metrebench.contract.analyses import onset_peaks
from metrebench.contract.interface import LONGEST_BAR
from metrebench.contract.music import SHORTEST_SECONDS, Music
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Notes
from metrebench.metre import Array, Estimate, Panel

STEPS_PER_CROTCHET = 4
ONSET_SPAN = 9  # frames: an onset is the highest point within 46 ms on either side
PLOTTED_STEPS = 128


def ioi_series(crotchets: Array, last: float, steps: int = STEPS_PER_CROTCHET) -> Array:
    """Each onset's distance to the next, placed at that onset on a grid of ``steps`` to the crotchet.

    Onsets on one step count once. The final one has no successor and takes the length ``last``.
    """
    onsets = np.unique(np.floor(crotchets * steps + 0.5).astype(int))
    series = np.zeros(onsets[-1] - onsets[0] + 1)
    series[onsets - onsets[0]] = np.append(np.diff(onsets), max(round(last * steps), 1))
    return series


def correlation(series: Array) -> Array:
    """R's ``acf`` at every lag: the mean is removed, and all sums are divided by the one at lag 0."""
    if np.ptp(series) == 0:
        raise Abstain("the notes are evenly spaced, so their lengths mark no bar")
    sums = autocorrelation(series - series.mean()) * np.arange(len(series), 0, -1)
    return np.round(sums / sums[0], 12)  # so that ties are not settled by rounding error


def peaks(values: Array, window: int) -> Array:
    """Ripley's ``peaks``: the places that are highest in the window around them, the first on a tie."""
    if len(values) < window:
        return np.empty(0, int)
    centre = (window - 1) // 2
    return np.flatnonzero(sliding_window_view(values, window).argmax(axis=1) == centre) + centre


def bar_peaks(function: Array, window: int) -> Array:
    """The peaks in ``window`` steps, which is halved while there are fewer than two."""
    while len(found := peaks(function, window)) < 2:
        if (window := window // 2) < 3:
            raise Abstain("the rhythm does not repeat: its autocorrelation has fewer than two peaks")
    return found


def commonest_gap(places: Array) -> int:
    """The mode of the distances between peaks, the smallest on a tie."""
    return int(np.bincount(np.diff(places)).argmax())


def signature(semiquavers: int) -> tuple[int, int]:
    """A bar in the longest of crotchet, quaver and semiquaver that fills it two or more times."""
    size = next((size for size in (4, 2) if semiquavers % size == 0 and semiquavers > size), 1)
    return semiquavers // size, 16 // size


def score_series(notes: Notes, crotchets: Array) -> tuple[Array, float]:
    """The IOI series of a score, and its mean tempo in crotchets a minute. No audio is involved."""
    if len(notes) < 3 or notes.onset[-1] == 0 or crotchets[-1] == 0:
        raise Abstain("too short: the score has fewer than three onsets")
    if notes.end < SHORTEST_SECONDS:
        raise Abstain(f"too short: {notes.end:.1f} s of notes, and {SHORTEST_SECONDS:.0f} s are needed")
    rate = float(crotchets[-1] / notes.onset[-1])
    return ioi_series(crotchets, notes.duration[-1] * rate), 60 * rate


def performance_series(music: Music, threshold: float) -> tuple[Array, float]:
    """The IOI series of a performance or a recording, with its beats taken for crotchets, and their tempo."""
    beats = music.beats
    if music.notes is not None:
        times = music.notes.onset
    else:
        strength = music.shared(onset_peaks)
        frames = peaks(np.pad(strength, ONSET_SPAN), ONSET_SPAN) - ONSET_SPAN
        times = frames[strength[frames] > threshold * strength.std()] / FRAME_RATE
    margin = 30 / music.tempo / STEPS_PER_CROTCHET
    times = times[(times > beats[0] - margin) & (times < beats[-1] + margin)]
    if len(times) < 3:
        raise Abstain(f"only {len(times)} onsets lie among the beats")
    return ioi_series(np.interp(times, beats, np.arange(len(beats))), 1.0), music.tempo


def ioi(music: Music, *, window: int = 12, onset_threshold: float = 1.0) -> Estimate:
    """Autocorrelation of inter-onset intervals on a semiquaver grid (Jansson, after Brown).

    Args:
        window: A peak is the highest value in this many semiquavers around it.
        onset_threshold: The height that an onset in a recording needs, in standard deviations.
    """
    if window < 3:
        raise InputError(f"window is a number of semiquavers, 3 or more, and cannot be {window}")
    if onset_threshold < 0:
        raise InputError(f"onset_threshold is in standard deviations, 0 or more, not {onset_threshold}")
    if music.notes is not None and music.notes.crotchets is not None:
        series, tempo = score_series(music.notes, music.notes.crotchets)
    else:
        series, tempo = performance_series(music, onset_threshold)
    function = correlation(series)
    places = bar_peaks(function, window)
    bar = commonest_gap(places)
    count, unit = signature(bar)
    if count > LONGEST_BAR:
        raise Abstain(f"the rhythm repeats only every {bar} semiquavers, which is too long for a bar")
    return Estimate(
        count,
        tempo=tempo * unit / 4,
        signature=f"{count}/{unit}",
        evidence=lambda: _evidence(series, function, places, bar),
    )


def _evidence(series: Array, function: Array, places: Array, bar: int) -> list[Panel]:
    steps, shown = STEPS_PER_CROTCHET, slice(PLOTTED_STEPS)
    x, marks = np.arange(len(series))[shown] / steps, list(places[places < PLOTTED_STEPS] / steps)
    gaps, counts = np.unique(np.diff(places), return_counts=True)
    return [
        Panel("curve", "Inter-onset intervals", series[shown] / steps, x, "Crotchet", "IOI (crotchets)"),
        Panel("curve", "Autocorrelation", function[shown], x, "Lag (crotchets)", "Correlation", marks=marks),
        Panel("bars", "Gaps between peaks", counts, gaps, "Gap (semiquavers)", "Count", marks=(bar,)),
    ]
