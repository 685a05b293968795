"""Run detectors on one track, in a worker process.

The track is decoded once for all of them. Each gives a `Prediction`, which can be cached and becomes a row
of predictions.csv.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from metrebench.benchmark import scored_times
from metrebench.contract.dependencies import file_state
from metrebench.contract.interface import ask
from metrebench.contract.music import Music, Stopwatch, cpu_seconds, keep_features, lead_in
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions, load_music, track_key
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.values import Beats
from metrebench.metre import Array, Estimate, typical_interval
from metrebench.postprocess import postprocess
from metrebench.scoring.measures import TEMPO_TOLERANCE, f_measure
from metrebench.workers.child import describe

TEMPO_RATIOS = {"right": 1.0, "halved": 0.5, "doubled": 2.0}


class _Answer(NamedTuple):
    """What a detector said, before any post-processing, with its CPU time and the beat tracker's scores."""

    estimate: Estimate | None
    reason: str
    seconds: float
    tracker: dict[str, Any]


def predictions(
    track: Track, conditions: Conditions, detectors: Sequence[DetectorSpec], checksum: str = ""
) -> Iterator[Prediction]:
    """Decode the track once, then yield each detector's prediction in turn.

    ``checksum`` is the one under which the answers will be cached. If the file no longer has it, or changes
    while it is decoded, every prediction is an error, so that other music's answer is never kept for it.
    """
    try:
        with _unchanged(track, checksum):
            began = cpu_seconds()
            music, beats = load_music(track, conditions)
    except Exception as error:
        yield from [Prediction("error", describe(error))] * len(detectors)
        return
    decoding = cpu_seconds() - began
    answers: list[
        tuple[DetectorSpec, _Answer]
    ] = []  # detectors that differ only in their grid are asked once
    for spec in detectors:
        try:
            free = replace(spec, grid="free")
            if not (answer := next((answer for other, answer in answers if other == free), None)):
                store = spec.features and spec.features.of_music(track_key(track, checksum, conditions))
                keep_features(music, store)
                answers.append((free, answer := _ask(spec, music, beats, decoding)))
            yield _prediction(answer, spec.grid, track, music, beats)
        except (Exception, SystemExit) as error:
            yield Prediction("error", describe(error))


@contextmanager
def _unchanged(track: Track, checksum: str) -> Iterator[None]:
    if not checksum or track.path is None:
        yield
        return
    before = file_state(track.path)
    if is_same := track.source.checksum() == checksum:
        yield
    if not is_same or file_state(track.path) != before or track.source.checksum() != checksum:
        raise InputError(f"{track.path} changed during the run; run the job again")


def _ask(spec: DetectorSpec, music: Music, beats: Beats | None, decoding: float) -> _Answer:
    from metrebench.contract.analyses import spectrum

    detect = spec.build()
    stopwatch = Stopwatch(music)
    estimate, reason = ask(detect, music)
    seconds, tracker = decoding + stopwatch.seconds(), {}
    # Scoring the tracker is nearly free once the audio is analysed, and is skipped if it never was.
    if estimate and beats and not beats.bar_lines_only and stopwatch.used(spectrum):
        tracker = _tracker_scores(music, _inside(beats.times, music))
    return _Answer(estimate, reason, seconds, tracker)


def _prediction(answer: _Answer, grid: str, track: Track, music: Music, beats: Beats | None) -> Prediction:
    estimate, stopwatch = answer.estimate, Stopwatch(music)
    if estimate and grid != "free":
        # On the track's clock, as in `detect`, since a fixed grid may begin just before the first sound.
        estimate, shift = postprocess(estimate, grid=grid, music=music, origin=lead_in(music)), 0.0
    else:
        shift = lead_in(music)
    found = Prediction.of(estimate) if estimate else Prediction("abstained", answer.reason)
    found = replace(found, seconds=round(answer.seconds + stopwatch.seconds(), 4), **answer.tracker)
    if not beats and (not estimate or (estimate.beats is None and estimate.downbeats is None)):
        return found
    span = scored_times.heard_span(track, music)
    if estimate:
        found = replace(found, **scored_times.answer(estimate.beats, estimate.downbeats, span, shift))
    return replace(found, **scored_times.reference(beats, span))


def _inside(times: Array, music: Music) -> Array:
    times = times - lead_in(music)
    return np.unique(np.maximum(times[(times > -0.07) & (times < music.duration)], 0))


def _tracker_scores(music: Music, reference: Array) -> dict[str, Any]:
    from metrebench.contract.analyses import tracked_beats

    tracked = music.shared(tracked_beats)
    if min(len(reference), len(tracked)) < 2:
        return {}
    ratio = typical_interval(np.diff(reference)) / typical_interval(np.diff(tracked))
    near = (name for name, aim in TEMPO_RATIOS.items() if abs(ratio / aim - 1) <= TEMPO_TOLERANCE)
    return {"tracker_f": f_measure(reference, tracked, skipped=0), "tracker_tempo": next(near, "other")}
