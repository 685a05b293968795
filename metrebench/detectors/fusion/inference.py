"""Run the two networks over overlapping windows, so that memory does not grow with the length of the music.

For each window, the frame network gives beat activations, `beat_candidates` tracks several beat sequences on
them, and the bar network scores every bar position at every beat of each. The detector, live input and the
validation of a model in training all use this module.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from metrebench.detectors.fusion import beat_candidates
from metrebench.detectors.fusion.bar_features import BarFeatureExtractor, context_weights
from metrebench.detectors.fusion.bar_types import CLASSES, NO_METRE_CLASS, OUTPUT_LENGTH, OUTPUT_POSITION
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.features import are_struck, frame_features, onsets
from metrebench.detectors.fusion.model_folder import Model
from metrebench.detectors.fusion.spectrograms import (
    FRAME_RATE,
    STEP_RATE,
    Spectrograms,
    StreamingAnalyser,
    silence,
)
from metrebench.metre import Array, Hints
from metrebench.workers.threads import in_parallel

# In steps. The last window may be longer than the others, so that it is never a short remainder.
WINDOW, STRIDE, LONGEST_WINDOW = (seconds * STEP_RATE for seconds in (30, 22, 42))
LEAD_STEPS = 3  # of silence before each window, so that a beat on its first frame is a peak like any other
LEAD_SECONDS = LEAD_STEPS / STEP_RATE
FIRST_BEAT_MARGIN, LAST_BEAT_MARGIN = 0.04, 0.08  # seconds before the start, and before the end
FEWEST_BEATS = 4  # in a candidate
LOCAL_INTERVALS = 7  # whose median is the period at a beat
WEAKEST_BEATS = 0.05  # the quantile of its beats by which a candidate is judged for early stopping
SILENCE_LEVEL = 1e-4  # of the loudest step in the window
SILENCE_MARGIN = 2  # steps at each end of a silence that still belong to the music
CERTAIN_LOGIT, LARGEST_LOGIT = 20, 30
FAST_ANNOTATION_BPM = 140  # annotated beats that are faster than this may be thirds of the counted beat
NO_HINTS = Hints()

COUNTED, TERNARY, QUAVERS, FIRST_CLASS = range(4)  # the columns of `Candidate.logits`


class Candidate(NamedTuple):
    """One candidate beat sequence with the networks' outputs. Every array has a row for each beat.

    Attributes:
        times: seconds from the start of the music.
        positions: the log-probability of each bar length and position (see `bar_types`).
        logits: that this sequence is the counted beat, that the counted beat divides in three, that it is
            written as a quaver, and of each of `CLASSES`.
        group_starts: for each bar length and position, the logit that a group of beats would begin here.
        activations: the frame network's at the beat.
    """

    times: Array
    positions: Array
    logits: Array
    group_starts: Array
    activations: Array

    @property
    def period(self) -> float:
        """The median interval in seconds."""
        return float(np.median(np.diff(self.times)))

    @property
    def local_periods(self) -> Array:
        """The median interval around each beat, in seconds."""
        intervals = np.pad(np.diff(self.times), (LOCAL_INTERVALS // 2 + 1, LOCAL_INTERVALS // 2), "reflect")
        return np.median(np.lib.stride_tricks.sliding_window_view(intervals, LOCAL_INTERVALS), axis=1)

    @property
    def counted(self) -> Array:
        """The log-probability, at each beat, that this is the metrical level which people count."""
        return -np.logaddexp(0, -self.logits[:, COUNTED])

    @property
    def certainty(self) -> float:
        """The probability, at its weakest beats, that this is the counted beat and in its likeliest class."""
        classes = log_softmax(self.logits[:, FIRST_CLASS:]).max(axis=1)
        return float(np.exp(np.quantile(self.counted + classes, WEAKEST_BEATS)))


class WindowOutput(NamedTuple):
    """The networks' outputs from ``start`` to ``end`` seconds.

    ``activations`` has a row for each frame, ``hinted`` are the further candidates at a hinted tempo, and
    ``onsets`` are as `features.onsets` gives them, but timed from the start of the music.
    """

    start: float
    end: float
    activations: Array
    candidates: list[Candidate]
    hinted: list[Candidate]
    onsets: Array = np.zeros((0, 2))

    def class_probabilities(self, times: Array, config: DecoderConfig = DEFAULT_CONFIG) -> Array:
        """(times, `CLASSES`): a mean over the candidates, weighted by their chances of being counted."""
        if not self.candidates:
            return np.eye(len(CLASSES))[np.full(len(times), NO_METRE_CLASS)]
        chances = np.array([np.exp(each.counted).mean() + 1e-6 for each in self.candidates], float)
        weights = chances**config.candidate_exponent
        total = np.zeros((len(times), len(CLASSES)))
        for weight, candidate in zip(weights / weights.sum(), self.candidates, strict=True):
            beats = np.searchsorted(candidate.times[1:], times)
            total += weight * np.exp(log_softmax(candidate.logits[beats, FIRST_CLASS:]))
        return total


def log_softmax(logits: Array) -> Array:
    """Log-probabilities along the last axis."""
    logits = logits - logits.max(axis=-1, keepdims=True)
    return logits - np.log(np.exp(logits).sum(axis=-1, keepdims=True))


def sigmoid(logits: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(logits, -LARGEST_LOGIT, LARGEST_LOGIT)))


def analysed(blocks: Iterable[Array]) -> Iterator[Spectrograms]:
    """The spectrograms of blocks of mono samples at `spectrograms.SR`, a block at a time."""
    analyser = StreamingAnalyser()
    yield from map(analyser.feed, blocks)
    yield analyser.finish()


def windows(parts: Iterable[Spectrograms]) -> Iterator[tuple[float, Spectrograms]]:
    """Cut consecutive parts of any size into overlapping windows, each with its start in seconds."""
    pending, first = silence(0), 0
    for part in parts:
        pending = pending.followed_by(part)
        while pending.steps > LONGEST_WINDOW:
            yield first / STEP_RATE, pending.excerpt(0, WINDOW)
            pending, first = pending.excerpt(STRIDE), first + STRIDE
    yield first / STEP_RATE, pending


def infer(
    model: Model,
    parts: Iterable[Spectrograms],
    hints: Hints = NO_HINTS,
    *,
    beats: Array | None = None,
    config: DecoderConfig = DEFAULT_CONFIG,
) -> list[WindowOutput]:
    """Run the networks over a whole piece.

    Args:
        parts: its spectrograms, whole or in consecutive parts.
        hints: under any hint every candidate is scored, and a hinted tempo adds candidates of its own.
        beats: annotated beat times in seconds, which replace the tracked candidates.
    """

    def output_of(part: tuple[float, Spectrograms]) -> WindowOutput:
        start, spectrograms = part
        window = _Window(model, start, spectrograms, config)
        struck = onsets(window.flux) + np.array([start - LEAD_SECONDS, 0])
        known = np.zeros(0) if beats is None else beats[(beats >= start) & (beats < window.end)]
        if len(known) >= FEWEST_BEATS:
            candidates = list(window.score(_annotated_sequences(window.to_frames(known)), exact=True))
        else:
            candidates = []
            for candidate in window.score(
                beat_candidates.beat_sequences(window.activations, window.flux, config)
            ):
                candidates.append(candidate)
                if start and not hints and _needs_no_rival(candidate, struck, config):
                    break
        hinted = _hinted_sequences(window, candidates, hints.bpm, config) if hints.bpm else ()
        activations = window.activations[2 * LEAD_STEPS :].astype(np.float16)
        return WindowOutput(start, window.end, activations, candidates, list(window.score(hinted)), struck)

    return list(in_parallel(output_of, windows(parts)))


def _needs_no_rival(candidate: Candidate, struck: Array, config: DecoderConfig) -> bool:
    """Whether the networks are sure of a candidate, and it has no two silent beats that may be a fermata."""
    is_silent = ~are_struck(
        candidate.times[:-2], struck, config.same_time_seconds
    )  # the music may have ended
    return candidate.certainty > config.early_stopping and not (is_silent[1:] & is_silent[:-1]).any()


class _Window:
    """One window, after the frame network has run on it."""

    def __init__(self, model: Model, start: float, spectrograms: Spectrograms, config: DecoderConfig) -> None:
        self.start, self.end = start, start + spectrograms.seconds
        self._model, self._spectrograms, self._config = model, spectrograms, config
        features = frame_features(silence(LEAD_STEPS).followed_by(spectrograms))
        self._embeddings, logits = model.frame_network(_as_batch(features._asdict()))
        self.activations, self.flux = sigmoid(logits[0]), features.flux.mean(axis=1)
        self._extractor = BarFeatureExtractor(features, self.activations)

    def to_frames(self, times: Array) -> Array:
        return (times - self.start + LEAD_SECONDS) * FRAME_RATE

    def score(self, sequences: Iterable[Array], *, exact: bool = False) -> Iterator[Candidate]:
        """Run the bar network on each sequence of frames in turn. ``exact`` times are not regularised."""
        for frames in sequences:
            times = self.start - LEAD_SECONDS + frames / FRAME_RATE
            inside = (times > self.start - FIRST_BEAT_MARGIN) & (times < self.end - LAST_BEAT_MARGIN)
            if inside.sum() >= FEWEST_BEATS:
                times = times[inside] if exact else beat_candidates.regularised(times[inside], self._config)
                yield self._candidate(frames[inside], times)

    def _candidate(self, frames: Array, times: Array) -> Candidate:
        inputs = _as_batch(self._extractor.at_beats(frames)._asdict())
        inputs |= {"embeddings": self._embeddings, "context": context_weights(len(frames))}
        positions, logits, group_starts = (each[0] for each in self._model.bar_network(inputs))
        silent = _in_long_silence(self._spectrograms, frames / 2 - LEAD_STEPS, self._config)
        logits[silent, FIRST_CLASS:] = CERTAIN_LOGIT * (np.arange(len(CLASSES)) == NO_METRE_CLASS)
        return Candidate(
            times,
            positions.astype(np.float16),  # half precision, because those of a whole recording are kept
            logits.copy(),  # so that none of ONNX Runtime's memory is kept
            group_starts[OUTPUT_LENGTH, :, OUTPUT_POSITION].T.astype(np.float16),
            self.activations[np.round(frames).astype(int).clip(0, len(self.activations) - 1)],
        )


def _hinted_sequences(
    window: _Window, candidates: list[Candidate], bpm: tuple[float, float], config: DecoderConfig
) -> Iterator[Array]:
    """Beats tracked at a hinted tempo, and the best candidate's beats at any metrical level that has it."""
    yield from beat_candidates.sequences_at_tempo(window.activations, bpm, config)
    if candidates:
        best = max(candidates, key=lambda each: each.counted.mean())
        yield from beat_candidates.other_levels(window.to_frames(best.times), bpm, config)


def _as_batch(arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name: array[None] for name, array in arrays.items()}


def _in_long_silence(window: Spectrograms, steps: Array, config: DecoderConfig) -> Array:
    """Whether each of ``steps`` lies in a silence that is too long to count through.

    The networks cannot tell, because all their input is relative to the level of the window.
    """
    levels = window.bands[::2].sum(axis=1)
    # Changes of level are used, so that a constant offset counts as silence too.
    changing = np.abs(np.diff(levels, prepend=levels[0])) > SILENCE_LEVEL * levels.max()
    sounding = np.concatenate([[-STEP_RATE], np.flatnonzero(changing), [len(levels) + STEP_RATE]])
    index = np.searchsorted(sounding, steps).clip(1, len(sounding) - 1)
    before, after = sounding[index - 1], sounding[index]
    inside = (steps > before + SILENCE_MARGIN) & (steps < after - SILENCE_MARGIN)
    return inside & (after - before > config.longest_break_seconds * STEP_RATE)


def _annotated_sequences(frames: Array) -> list[Array]:
    """An annotation may count quavers where `fusion` counts dotted crotchets, or the other way about."""
    if np.median(np.diff(frames)) < 60 * FRAME_RATE / FAST_ANNOTATION_BPM:
        return [frames, *(frames[first::3] for first in range(3))]
    return [frames, np.interp(np.arange(2 * len(frames) - 1) / 2, np.arange(len(frames)), frames)]
