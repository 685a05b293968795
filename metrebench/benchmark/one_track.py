"""Run detectors on one track, in a worker process.

The track is decoded once for all of them. Each gives a `Prediction`, which can be cached and becomes a row
of predictions.csv.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from metrebench.benchmark import scored_times
from metrebench.contract.dependencies import file_state
from metrebench.contract.interface import ask
from metrebench.contract.music import Music, Stopwatch, cpu_seconds, lead_in
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import Spec
from metrebench.datasets.detector_input import Conditions, listen
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.values import Beats
from metrebench.metre import Array
from metrebench.scoring.measures import TEMPO_TOLERANCE, f_measure
from metrebench.workers.child import describe

TEMPO_RATIOS = {"right": 1.0, "halved": 0.5, "doubled": 2.0}


def predictions(
    track: Track, conditions: Conditions, detectors: Sequence[Spec], checksum: str = ""
) -> Iterator[Prediction]:
    """Decode the track once, then yield each detector's prediction in turn.

    ``checksum`` is the one under which the answers will be cached. If the file no longer has it, or changes
    while it is decoded, every prediction is an error, so that other music's answer is never kept for it.
    """
    try:
        with _unchanged(track, checksum):
            began = cpu_seconds()
            music, beats = listen(track, conditions)
    except Exception as error:
        yield from [Prediction("error", describe(error))] * len(detectors)
        return
    decoding = cpu_seconds() - began
    for spec in detectors:
        try:
            yield _prediction(spec, track, music, beats, decoding)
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


def _prediction(spec: Spec, track: Track, music: Music, beats: Beats | None, decoding: float) -> Prediction:
    from metrebench.contract.analyses import spectrum

    detect = spec.build()
    stopwatch = Stopwatch(music)
    estimate, reason = ask(detect, music)
    found = Prediction.of(estimate) if estimate else Prediction("abstained", reason)
    found = replace(found, seconds=round(decoding + stopwatch.seconds(), 4))
    # Scoring the tracker is nearly free once the audio is analysed, and is skipped if it never was.
    if estimate and beats and stopwatch.used(spectrum):
        found = replace(found, **_tracker_scores(music, _inside(beats.times, music)))
    if not beats and (not estimate or (estimate.beats is None and estimate.downbeats is None)):
        return found
    span = scored_times.heard_span(track, music)
    if estimate:
        found = replace(
            found, **scored_times.answer(estimate.beats, estimate.downbeats, span, lead_in(music))
        )
    return replace(found, **scored_times.reference(beats, span))


def _inside(times: Array, music: Music) -> Array:
    times = times - lead_in(music)
    return np.unique(np.maximum(times[(times > -0.07) & (times < music.duration)], 0))


def _tracker_scores(music: Music, reference: Array) -> dict[str, Any]:
    from metrebench.analysis.beats import typical_interval
    from metrebench.contract.analyses import tracked_beats

    tracked = music.shared(tracked_beats)
    if min(len(reference), len(tracked)) < 2:
        return {}
    ratio = typical_interval(reference) / typical_interval(tracked)
    near = (name for name, aim in TEMPO_RATIOS.items() if abs(ratio / aim - 1) <= TEMPO_TOLERANCE)
    return {"tracker_f": f_measure(reference, tracked, skipped=0), "tracker_tempo": next(near, "other")}
