"""Run the networks over overlapping windows, so that memory does not grow with the music's length."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion import beat_candidates, network
from metrebench.detectors.fusion.bar_features import BarFeatureExtractor
from metrebench.detectors.fusion.features import describe
from metrebench.detectors.fusion.network import COUNTED, FIRST_CLASS, STATE_LENGTH, STATE_POSITION, NumPy
from metrebench.detectors.fusion.spectrograms import (
    FRAME_RATE,
    LEAD_STEPS,
    STEP_RATE,
    Analyser,
    Spectra,
    silence,
)
from metrebench.metre import Array

WINDOW, STRIDE, LONGEST_WINDOW = (seconds * STEP_RATE for seconds in (30, 22, 42))
LEAD = LEAD_STEPS / STEP_RATE
MARGIN = 0.04  # seconds: how early a window's first beat may be. Its last needs twice this to be heard.
FEWEST_BEATS, NEARBY = 4, 7
CONVINCING = 0.45  # a probability. On validation, 0.75 tries a quarter more pulses for much the same scores.
SILENT, LONGEST_BREAK = 1e-4, 6  # of the loudest step in a window, and seconds
HINT_SLACK = 1.06  # the factor by which a stated tempo may be out
DECISIVENESS = 2.0  # the power of its chance of being the counted beat by which a pulse's opinion is weighed


class Pulse(NamedTuple):
    """A row for each beat: its time in seconds, and `network.BarOutputs` of it, with ``groups`` by state."""

    times: Array
    states: Array
    verdicts: Array
    groups: Array

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.times)))

    @property
    def local_periods(self) -> Array:
        """At each beat, the median of the nearest `NEARBY` intervals."""
        gaps = np.pad(np.diff(self.times), (NEARBY // 2 + 1, NEARBY // 2), "reflect")
        return np.median(np.lib.stride_tricks.sliding_window_view(gaps, NEARBY), axis=1)

    @property
    def counted(self) -> Array:
        """The log-probability, at each beat, that this is the pulse which people count."""
        return -np.logaddexp(0, -self.verdicts[:, COUNTED])

    @property
    def convinces(self) -> bool:
        """Whether, even at its weakest, this may well be the counted beat and of its likeliest class."""
        classes = NumPy.log_softmax(self.verdicts[:, FIRST_CLASS:]).max(axis=1)
        return bool(np.quantile(self.counted + classes, 0.05) > np.log(CONVINCING))


class Hearing(NamedTuple):
    """A window from ``start`` to ``end`` seconds. ``activations`` has a row for each frame of it."""

    start: float
    end: float
    activations: Array
    pulses: list[Pulse]

    def shares(self) -> Array:
        """How far each pulse is to be believed. They sum to 1."""
        logs = np.array([DECISIVENESS * np.log(np.exp(pulse.counted).mean() + 1e-6) for pulse in self.pulses])
        return np.exp(NumPy.log_softmax(logs))

    def classes(self, times: Array) -> Array:
        """The probability of each of `network.CLASSES` at ``times``, from all the pulses."""
        if not self.pulses:
            return np.eye(len(network.CLASSES))[np.full(len(times), network.CLASSES.index("none"))]
        total = np.zeros((len(times), len(network.CLASSES)))
        for share, pulse in zip(self.shares(), self.pulses, strict=True):
            beat = np.searchsorted(pulse.times[1:], times)
            total += share * np.exp(NumPy.log_softmax(pulse.verdicts[beat, FIRST_CLASS:]))
        return total


def windows(blocks: Iterable[Array]) -> Iterator[tuple[float, Spectra]]:
    """Each window's start in seconds and its spectra, from samples at `spectra.SR`."""
    analyser, held, first = Analyser(0), silence(0), 0
    for block in blocks:
        held = held.then(analyser.feed(block))
        while held.steps > LONGEST_WINDOW:
            yield first / STEP_RATE, held.part(0, WINDOW)
            held, first = held.part(STRIDE), first + STRIDE
    yield first / STEP_RATE, held.then(analyser.finish())


def _tracks(activations: Array, bpm: tuple[float, float] | None) -> Iterable[Array]:
    """The frames of the beats of each candidate pulse, or of those whose tempo is within ``bpm``."""
    curve = beat_candidates.strength(activations)
    if bpm is None:
        return beat_candidates.distinct_tracks(
            curve, beat_candidates.candidate_periods(activations, beat_candidates.N_PULSES + 2)
        )
    shortest, longest = 60 * FRAME_RATE / bpm[1], 60 * FRAME_RATE / bpm[0]
    periods = [
        p
        for p in beat_candidates.candidate_periods(activations, 24)
        if shortest / HINT_SLACK < p < longest * HINT_SLACK
    ]
    bounds = (shortest / HINT_SLACK, longest * HINT_SLACK)
    return [
        beat_candidates.track(curve, p, bounds)
        for p in periods[: beat_candidates.N_PULSES] or [np.sqrt(shortest * longest)]
    ]


def hear(
    weights: network.Weights,
    start: float,
    spectra: Spectra,
    *,
    bpm: tuple[float, float] | None = None,
    beats: Array | None = None,
    brisk: bool = False,
) -> Hearing:
    """One window. ``bpm`` bounds the tempo, and known ``beats``, in seconds, replace the tracked ones.

    If ``brisk``, no further pulse is tried once one convinces.
    """
    frames = describe(silence(LEAD_STEPS).then(spectra))
    state, logits = network.over_steps(NumPy, weights, frames.patches, frames.tonal)
    activations, origin = 1 / (1 + np.exp(-logits.clip(-30, 30))), start - LEAD
    end, tracks = start + spectra.steps / STEP_RATE, _tracks(activations, bpm)
    known = np.zeros(0) if beats is None else beats[(beats >= start) & (beats < end)]
    if given := len(known) >= FEWEST_BEATS:
        tracks = _on_known_beats((known - origin) * FRAME_RATE)
    listener, found = BarFeatureExtractor(frames, activations), []
    for track in tracks:
        times = origin + track / FRAME_RATE
        track = track[(times > start - MARGIN) & (times < end - 2 * MARGIN)]
        if len(track) < FEWEST_BEATS:
            continue
        states, verdicts, groups = network.over_beats(NumPy, weights, state, listener.follow(track))
        paused = _in_a_pause(spectra, track / 2 - LEAD_STEPS)  # the networks hear only relative levels
        verdicts[paused, FIRST_CLASS:] = 20 * (np.array(network.CLASSES) == "none")
        by_state = groups[STATE_LENGTH, :, STATE_POSITION].T.astype(np.float16)
        times = origin + track / FRAME_RATE
        found.append(
            Pulse(
                times if given else beat_candidates.evened(times),
                states.astype(np.float16),
                verdicts,
                by_state,
            )
        )
        if brisk and found[-1].convinces:
            break
    return Hearing(start, end, activations[2 * LEAD_STEPS :].astype(np.float16), found)


def _in_a_pause(spectra: Spectra, steps: Array) -> Array:
    """Whether each of ``steps`` lies in a silence that is too long to count through."""
    levels = spectra.bands[::2].sum(axis=1)
    moving = np.abs(np.diff(levels, prepend=levels[0])) > SILENT * levels.max()  # an offset is silence too
    sounding = np.concatenate([[-STEP_RATE], np.flatnonzero(moving), [len(levels) + STEP_RATE]])
    after = np.searchsorted(sounding, steps).clip(1, len(sounding) - 1)
    inside = (steps > sounding[after - 1] + 2) & (steps < sounding[after] - 2)
    return inside & (sounding[after] - sounding[after - 1] > LONGEST_BREAK * STEP_RATE)


def _on_known_beats(frames: Array) -> list[Array]:
    """Annotations may count quavers where we count dotted crotchets, or the other way about."""
    halves = np.interp(np.arange(2 * len(frames) - 1) / 2, np.arange(len(frames)), frames)
    fast = np.median(np.diff(frames)) < 60 * FRAME_RATE / 140
    return [frames, *([frames[n::3] for n in range(3)] if fast else [halves])]
