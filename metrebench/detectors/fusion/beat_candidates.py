"""Candidate beat sequences: the periods at which a window might be counted, and the beats at each.

`fusion` does not commit to one metrical level before it looks for bars, because a tracker that follows the
crotchet slips in every bar of 7/8. It tracks several, and leaves the choice to the decoder. Positions and
periods here are in frames, with fractions.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.fft import irfft, rfft
from numpy.lib.stride_tricks import as_strided

from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig, TrackerSettings
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array

BEAT, DOWNBEAT, TATUM = range(3)  # the columns of the frame network's activations

FEWEST_PERIODS = 3  # that must fit in the window
BEAT_PEAK_OFFSET, RIVAL_PEAK_OFFSET = 0.1, 0.4  # added to autocorrelations before they are weighted
SPARE_PERIODS = 2  # tried in case others lead to the same beats
HINTED_PERIODS = 24  # autocorrelation peaks among which those at a hinted tempo are sought
LEVEL_FACTORS = (2, 3, 4)  # between the tempi of two metrical levels
SHORTEST_INTERVAL = 3  # frames
ROUNDING = 0.75  # frames by which even a steady beat's intervals differ, since beats fall on whole frames
ODDS_FLOORS = (0.02, 0.05)  # added to an activation and to its complement, to keep the log-odds finite
PEAK_OFFSETS = np.arange(-2, 3)  # the frames around a beat whose centroid gives its exact position
SAME_FRAME = 1.5  # frames within which two candidates' beats are the same
REGULAR_SHARE = 0.9  # of the beats of a regular sequence lie within the jitter,
OUTLIER_JITTERS = 3  # and none is further away than this many times the jitter


def beat_curve(activations: Array, config: DecoderConfig = DEFAULT_CONFIG) -> Array:
    """The curve on whose peaks beats are placed: the beat activation, with a little of the tatum's."""
    return (1 - config.tatum_weight) * activations[:, BEAT] + config.tatum_weight * activations[:, TATUM]


def candidate_periods(activations: Array, count: int, config: DecoderConfig = DEFAULT_CONFIG) -> list[float]:
    """Up to ``count`` periods: the likeliest, its double and half, and then other autocorrelation peaks."""
    of_beats = _autocorrelation(activations[:, BEAT])
    of_both = of_beats + _autocorrelation(activations[:, TATUM])
    lags = np.arange(int(60 * FRAME_RATE / config.fastest_bpm), int(60 * FRAME_RATE / config.slowest_bpm) + 1)
    lags = lags[FEWEST_PERIODS * lags < len(activations)]
    peaks = lags[(of_both[lags] >= of_both[lags - 1]) & (of_both[lags] > of_both[lags + 1])]
    if not len(peaks):
        return []
    curvature = np.minimum(of_both[peaks - 1] - 2 * of_both[peaks] + of_both[peaks + 1], -1e-9)
    periods = peaks + (of_both[peaks - 1] - of_both[peaks + 1]) / (2 * curvature)  # parabolic interpolation
    main = float(
        periods[np.argmax((of_beats[peaks] + BEAT_PEAK_OFFSET) * periods**-config.short_period_bias)]
    )
    nearness = np.exp(-0.5 * (np.log2(periods / main) / config.period_spread) ** 2)
    rivals = periods[np.argsort(-(of_both[peaks] + RIVAL_PEAK_OFFSET) * nearness)]
    chosen: list[float] = []
    for period in (main, 2 * main, main / 2, *rivals):
        is_distinct = all(abs(np.log(period / other)) > config.distinct_periods for other in chosen)
        if is_distinct and lags[0] <= period <= lags[-1] + 1:
            chosen.append(float(period))
    return chosen[:count]


def track_beats(
    curve: Array, period: float, settings: TrackerSettings, config: DecoderConfig = DEFAULT_CONFIG
) -> Array:
    """Beats about ``period`` frames apart on the peaks of ``curve``, found by dynamic programming.

    A state is the frame of a beat together with the interval that led to it, so the tempo can drift.
    """
    shortest, longest = int(period / settings.drift), int(np.ceil(period * settings.drift))
    intervals = np.arange(max(SHORTEST_INTERVAL, shortest), max(SHORTEST_INTERVAL, longest) + 1)
    changes = np.maximum(np.abs(intervals[:, None] - intervals) - ROUNDING, 0)
    change_costs = settings.change_penalty * changes / (np.add.outer(intervals, intervals) / 2)
    interval_costs = settings.period_penalty * np.log(intervals / period) ** 2
    rewards = np.log(
        settings.odds_gain * (curve.astype(float) + ODDS_FLOORS[0]) / (1 - curve + ODDS_FLOORS[1])
    )
    hold = (
        None if settings.hold_penalty is None else (settings.hold_penalty, int(config.longest_hold * period))
    )
    scores, held_from = _best_scores(rewards, intervals, interval_costs, change_costs, hold)
    frames = _backtrack(scores, held_from, intervals, change_costs)
    weights = curve[np.clip(frames[:, None] + PEAK_OFFSETS, 0, len(curve) - 1)].astype(float) ** 2
    return frames + weights @ PEAK_OFFSETS / (weights.sum(axis=1) + 1e-3)


def beat_sequences(
    activations: Array, flux: Array, config: DecoderConfig = DEFAULT_CONFIG
) -> Iterator[Array]:
    """A window's distinct candidates, tracked one at a time: the steady ones, and then the freer ones.

    ``flux`` is the spectral flux of each frame.
    """
    curve = beat_curve(activations, config)
    periods = candidate_periods(activations, config.steady_candidates + SPARE_PERIODS, config)
    found: list[Array] = []

    def is_new(beats: Array) -> bool:
        matches = (np.abs(beats[:, None] - other) < SAME_FRAME for other in found)
        return max((each.sum() / max(each.shape) for each in matches), default=0) < config.same_beats

    for period in periods:
        if len(found) == config.steady_candidates:
            break
        if is_new(beats := track_beats(curve, period, config.steady_tracker, config)):
            found.append(beats)
            yield beats
    for period in periods[: config.rubato_candidates]:
        if not is_new(beats := track_beats(curve, period, config.rubato_tracker, config)):
            break
        found.append(beats)
        yield beats
    if periods:
        yield from _with_fermatas(curve, flux, periods[0], found[0], config)


def _with_fermatas(
    curve: Array, flux: Array, period: float, steady: Array, config: DecoderConfig
) -> Iterator[Array]:
    """Up to two sequences in which a few beats are held. ``steady`` is the one without, at the same period.

    The frame network carries the beat on through a fermata that lasts nearly a whole number of beats. So the
    second sequence is tracked only on those of its peaks at which something is struck.
    """
    if (settings := config.fermata_tracker) is None:
        return
    previous = steady
    for peaks in (curve, curve * _onset_gate(flux, steady, config)):
        beats = track_beats(peaks, period, settings, config)
        held = np.diff(beats) > settings.drift * period + SAME_FRAME
        is_repeat = len(beats) == len(previous) and np.abs(beats - previous).max() < SAME_FRAME
        if 0 < held.sum() <= config.most_holds * len(beats) and not is_repeat:
            yield beats
        previous = beats


def _onset_gate(flux: Array, beats: Array, config: DecoderConfig) -> Array:
    """For each frame, from 0 where nothing is struck nearby to 1 where something clearly is."""
    nearby = flux[np.clip(np.arange(len(flux))[:, None] + PEAK_OFFSETS, 0, len(flux) - 1)].max(axis=1)
    typical = np.median(nearby[beats.astype(int).clip(0, len(flux) - 1)])
    return np.minimum(nearby / (config.clear_onset * typical + 1e-9), 1) ** 2


def sequences_at_tempo(
    activations: Array, bpm: tuple[float, float], config: DecoderConfig = DEFAULT_CONFIG
) -> Iterator[Array]:
    """Candidates whose tempo lies between the two values of ``bpm``, or as near as a hint can be expected to.

    One at each period is held to the tempo beat by beat, so there is always an answer that obeys the hint.
    The freer trackers' beats need only keep to it on the whole, since even a true tempo is an average.
    """
    curve, slack = beat_curve(activations, config), config.hint_tempo_slack
    shortest, longest = 60 * FRAME_RATE / bpm[1] / slack, 60 * FRAME_RATE / bpm[0] * slack
    peaks = [
        each for each in candidate_periods(activations, HINTED_PERIODS, config) if shortest < each < longest
    ]
    for period in peaks[: config.steady_candidates] or [float(np.sqrt(shortest * longest))]:
        yield track_beats(curve, period, config.hinted_tracker, config)
        for settings in (config.steady_tracker, config.rubato_tracker):
            beats = track_beats(curve, period, settings, config)
            if len(beats) > 1 and shortest < np.median(np.diff(beats)) < longest:
                yield beats


def other_levels(beats: Array, bpm: tuple[float, float], config: DecoderConfig) -> Iterator[Array]:
    """Every second, third or fourth beat, or the beats with subdivisions, where that has the tempo."""
    tempo, slack = 60 * FRAME_RATE / np.median(np.diff(beats)), config.hint_tempo_slack
    for factor in LEVEL_FACTORS:
        if bpm[0] / slack < tempo / factor < bpm[1] * slack:
            yield from (beats[first::factor] for first in range(factor))
        if bpm[0] / slack < tempo * factor < bpm[1] * slack:
            yield np.interp(np.arange(factor * (len(beats) - 1) + 1) / factor, np.arange(len(beats)), beats)


def regularised(times: Array, config: DecoderConfig = DEFAULT_CONFIG) -> Array:
    """Beat times in seconds, moved onto one exact tempo if they keep to it as closely as can be measured."""
    numbers = np.arange(len(times))
    line = np.polyval(np.polyfit(numbers, times, 1), numbers)
    errors = np.abs(line - times) / config.jitter_seconds
    return line if np.quantile(errors, REGULAR_SHARE) < 1 and errors.max() < OUTLIER_JITTERS else times


def _autocorrelation(curve: Array) -> Array:
    size = 1 << (2 * len(curve) + 256).bit_length()  # the margin holds the longest lag of a short window
    sums = irfft(np.abs(rfft(curve - curve.mean(), size)) ** 2, size)
    return sums / (sums[0] + 1e-9)


def _best_scores(
    rewards: Array,
    intervals: Array,
    interval_costs: Array,
    change_costs: Array,
    hold: tuple[float, int] | None = None,
) -> tuple[Array, Array]:
    """The best score of each (frame, interval), and the frame of the held beat before it, or else -1.

    ``hold`` is the penalty for holding a beat and the most frames for which it can be held. The tempo after
    a held beat is the tempo before it.
    """
    shortest, longest = int(intervals[0]), int(intervals[-1])
    scores = rewards[:, None] - interval_costs
    held_from = np.full(scores.shape, -1)
    # For each frame, the best score of going on from it by each interval.
    leaving = np.zeros((longest + len(rewards), len(intervals)))
    row, cell = leaving.strides
    arriving = as_strided(leaving[len(intervals) - 1 :], scores.shape, (row, cell - row), writeable=False)
    costs = np.ascontiguousarray(change_costs.T)[:, None]
    # No beat can lead to another within `shortest` frames, so that many frames are scored at once.
    for first in range(0, len(scores), shortest):
        frames = slice(first, first + shortest)
        gain = arriving[frames]
        if hold and first > longest:
            earliest = max(0, first + shortest - hold[1])
            best, origins = _running_best(leaving[longest + earliest : first + len(gain) - 1])
            after_hold = best[-len(gain) :] - hold[0]
            held_from[frames] = np.where(after_hold > gain, earliest + origins[-len(gain) :], -1)
            gain = np.maximum(gain, after_hold)
        block = scores[frames]
        block += gain
        np.maximum.reduce(block.T[:, :, None] - costs, out=leaving[longest:][frames])
    return scores, held_from


def _running_best(scores: Array) -> tuple[Array, Array]:
    """For each row and column, the best score in that row or an earlier one, and the row that has it."""
    best = np.maximum.accumulate(scores)
    return best, np.maximum.accumulate((scores == best) * np.arange(len(scores))[:, None])


def _backtrack(scores: Array, held_from: Array, intervals: Array, change_costs: Array) -> Array:
    """The frames of the best sequence, among those whose next beat would fall after the end."""
    tail = np.arange(max(0, len(scores) - intervals[-1]), len(scores))
    endings = np.where(tail[:, None] + intervals >= len(scores), scores[tail], -np.inf)
    row, interval = divmod(int(endings.argmax()), len(intervals))
    frames = [tail[row]]
    while True:
        held = held_from[frames[-1], interval]
        frame = held if held >= 0 else frames[-1] - intervals[interval]
        if frame < 0:
            return np.array(frames[::-1])
        frames.append(frame)
        interval = int((scores[frame] - change_costs[interval]).argmax())
