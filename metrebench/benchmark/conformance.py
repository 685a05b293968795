"""Test a detector against the contract, on synthetic music, in workers as a real run would."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.benchmark.fitting import Trainer
from metrebench.benchmark.predict import predictions
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import registry
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.sources import MemorySource
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError
from metrebench.io.values import Audio, Notes
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render
from metrebench.workers.isolation import Limits, Workers, WorkerStopped


class Finding(NamedTuple):
    """Whether one rule of the contract holds, with what was observed."""

    rule: str
    holds: bool
    detail: str


def _inputs() -> tuple[dict[str, Audio | Notes], dict[str, Audio | Notes], dict[str, Audio | Notes]]:
    """Music, silence and short clips, by description."""
    notes = {count: compose(count, count, duration=20).notes for count in (3, 4, 5, 7)}
    audio = render(notes[4], 20)
    music = {
        "audio in 4": audio,
        "audio in 7": render(notes[7], 20),
        "notes in 3": notes[3],
        "notes in 5": notes[5],
    }
    middle = audio.samples[5 * audio.sr :]
    short = {f"{s:g} s of audio": Audio(middle[: round(s * audio.sr)], audio.sr) for s in (2, 0.05)}
    silence = {"10 s of silence": Audio(np.zeros(10 * audio.sr, np.float32), audio.sr)}
    return music, silence, {**short, "two notes": notes[3].select(np.arange(2))}  # type: ignore[return-value]


def findings(spec: DetectorSpec, limits: Limits) -> Iterator[Finding]:
    """Whether each rule of the contract holds. A detector that has ``fit`` is fitted first, and twice."""
    if not spec.has_fit:
        yield from _findings(spec, spec, limits)
        return
    names = ("common", "triple", "compound", "complex")
    tracks = [track for name in names for track in registry.load(name, {"size": 6}).tracks]
    with tempfile.TemporaryDirectory(prefix="metrebench-") as scratch:
        try:
            first, second = (
                Trainer(None, Path(scratch, each), limits).fit_on(spec, Dataset("check", tracks))
                for each in ("first", "second")
            )
        except InputError as error:
            yield Finding("fit", False, str(error))
            return
    yield Finding("fit", True, f"it was fitted on {len(tracks)} synthetic pieces, and pickled")
    yield from _findings(replace(first, features=None), replace(second, features=None), limits)


def _findings(spec: DetectorSpec, refitted: DetectorSpec, limits: Limits) -> Iterator[Finding]:
    def run_on(
        workers: Workers, inputs: dict[str, Audio | Notes], spec: DetectorSpec = spec
    ) -> dict[str, Prediction]:
        results = {}
        for name, content in inputs.items():
            try:
                (prediction,) = workers.stream(
                    predictions, Track("", MemorySource(content), None), Conditions(), [spec], limits=limits
                )
            except WorkerStopped as stop:
                prediction = Prediction(stop.status, str(stop))
            results[name] = replace(prediction, seconds=None)
        return results

    music, silence, short = _inputs()
    backwards = dict(reversed(music.items()))
    with Workers() as workers:
        first = run_on(workers, music)
        valid = _survives("valid output", first)
        if valid.holds and all(prediction.status == "abstained" for prediction in first.values()):
            valid = Finding(
                valid.rule, False, f"it abstains on all of the music: {first['audio in 4'].message}"
            )
        yield valid
        if any(prediction.status == "timeout" for prediction in first.values()):
            return
        yield _repeats("determinism", first, run_on(workers, backwards), run_on(workers, music))
        yield _survives("silence", run_on(workers, silence))
        yield _survives("short input", run_on(workers, short))
    with Workers() as workers:
        yield _repeats("use in another worker", first, run_on(workers, backwards))
        if spec.has_fit:
            yield _repeats("determinism of fit", first, run_on(workers, backwards, refitted))


def _brief(prediction: Prediction) -> str:
    return str(prediction.estimate) if prediction.status == "ok" else prediction.status


def _survives(rule: str, results: dict[str, Prediction]) -> Finding:
    for name, prediction in results.items():
        if prediction.has_failed:
            return Finding(rule, False, f"{name}: {prediction.message}; return a count or raise Abstain")
    return Finding(
        rule, True, "; ".join(f"{name}: {_brief(prediction)}" for name, prediction in results.items())
    )


def _repeats(rule: str, first: dict[str, Prediction], *repeats: dict[str, Prediction]) -> Finding:
    for again in repeats:
        for name, before in first.items():
            old, new = vars(before), vars(again[name])
            if key := next((key for key in old if old[key] != new[key]), None):
                detail = f"{name}: {key} was {old[key]}, then {new[key]}"
                return Finding(rule, False, f"{detail}; seed any randomness, and keep no state between calls")
    if all(prediction.has_failed for prediction in first.values()):
        return Finding(rule, False, "it gave no answer to compare")
    return Finding(rule, True, "the same answers, in another order")
