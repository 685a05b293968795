"""Run detectors on one track. This is what a worker does; an outcome is a dict of plain values."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from metrebench.contract.answer import ask
from metrebench.contract.music import Music, Stopwatch, cpu_seconds, lead_in
from metrebench.contract.outcome import Outcome, estimate_fields, failure
from metrebench.contract.registry import Spec
from metrebench.datasets.listening import Conditions, listen
from metrebench.datasets.track import Track
from metrebench.io.values import Beats
from metrebench.metre import Array
from metrebench.workers.child import describe

TEMPO_RATIOS = {"right": 1.0, "halved": 0.5, "doubled": 2.0}
TEMPO_TOLERANCE = 0.04


def outcomes(track: Track, conditions: Conditions, detectors: Sequence[Spec]) -> Iterator[Outcome]:
    """Decode the track once, then yield each detector's outcome in turn."""
    began = cpu_seconds()
    try:
        music, beats = listen(track, conditions)
    except Exception as error:
        yield from [failure(describe(error))] * len(detectors)
        return
    decoding = cpu_seconds() - began
    for spec in detectors:
        try:
            yield _outcome(spec, music, beats, decoding)
        except (Exception, SystemExit) as error:
            yield failure(describe(error))


def _outcome(spec: Spec, music: Music, beats: Beats | None, decoding: float) -> Outcome:
    from metrebench.contract.analyses import spectrum

    detect = spec.build()
    stopwatch = Stopwatch(music)
    estimate, reason = ask(detect, music)
    if estimate:
        outcome = {"status": "ok", "estimate": estimate.beats_per_bar, **estimate_fields(estimate)}
    else:
        outcome = failure(reason, "abstained")
    outcome["seconds"] = round(decoding + stopwatch.seconds(), 4)
    # Scoring the tracker is nearly free once the audio is analysed, and is skipped if it never was.
    if estimate and beats and stopwatch.used(spectrum):
        outcome |= _tracker_scores(music, _inside(beats.times, music))
    if estimate and estimate.downbeats is not None and beats and beats.downbeats is not None:
        outcome["downbeat_f"] = downbeat_f(music, beats.downbeats, estimate.downbeats)
    return outcome


def downbeat_f(music: Music, annotated: Array, found: Array) -> float:
    """The F-measure of a detector's downbeats against those annotated in the excerpt."""
    return _f_measure(_inside(annotated, music), found)


def _inside(times: Array, music: Music) -> Array:
    times = times - lead_in(music)
    return np.unique(np.maximum(times[(times > -0.07) & (times < music.duration)], 0))


def _f_measure(reference: Array, found: Array) -> float:
    """mir_eval's F-measure within 70 ms. The first 5 s count too, because some clips last only 15."""
    import mir_eval

    with warnings.catch_warnings(action="ignore"):  # an empty list scores 0, and needs no warning
        return round(float(mir_eval.beat.f_measure(reference, found)), 4)


def _tracker_scores(music: Music, reference: Array) -> Outcome:
    from metrebench.analysis.beats import typical_interval
    from metrebench.contract.analyses import tracked_beats

    tracked = music.shared(tracked_beats)
    if min(len(reference), len(tracked)) < 2:
        return {}
    ratio = typical_interval(reference) / typical_interval(tracked)
    near = (name for name, aim in TEMPO_RATIOS.items() if abs(ratio / aim - 1) <= TEMPO_TOLERANCE)
    return {"tracker_f": _f_measure(reference, tracked), "tracker_tempo": next(near, "other")}
