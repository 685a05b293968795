"""Test a detector against the contract, on synthetic music, in workers as a real run would."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metrebench.benchmark.one_track import outcomes
from metrebench.contract.outcome import Outcome, failure
from metrebench.contract.registry import Spec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.sources import MemorySource
from metrebench.datasets.track import Track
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


def findings(spec: Spec, limits: Limits) -> Iterator[Finding]:
    """Whether each rule of the contract holds."""

    def run_on(workers: Workers, inputs: dict[str, Audio | Notes]) -> dict[str, Outcome]:
        results = {}
        for name, content in inputs.items():
            try:
                (outcome,) = workers.stream(
                    outcomes, Track("", MemorySource(content), None), Conditions(), [spec], limits=limits
                )
            except WorkerStopped as stop:
                outcome = failure(str(stop), stop.status)
            results[name] = {key: value for key, value in outcome.items() if key != "seconds"}
        return results

    music, silence, short = _inputs()
    backwards = dict(reversed(music.items()))
    with Workers() as workers:
        first = run_on(workers, music)
        valid = _survives("valid output", first)
        if valid.holds and all(outcome["status"] == "abstained" for outcome in first.values()):
            valid = Finding(
                valid.rule, False, f"it abstains on all of the music: {first['audio in 4']['message']}"
            )
        yield valid
        if any(outcome["status"] == "timeout" for outcome in first.values()):
            return
        yield _repeats("determinism", first, run_on(workers, backwards), run_on(workers, music))
        yield _survives("silence", run_on(workers, silence))
        yield _survives("short input", run_on(workers, short))
    with Workers() as workers:
        yield _repeats("use in another worker", first, run_on(workers, backwards))


def _brief(outcome: Outcome) -> str:
    return str(outcome["estimate"]) if outcome["status"] == "ok" else outcome["status"]


def _survives(rule: str, results: dict[str, Outcome]) -> Finding:
    for name, outcome in results.items():
        if outcome["status"] not in ("ok", "abstained"):
            return Finding(rule, False, f"{name}: {outcome['message']}; return a count or raise Abstain")
    return Finding(rule, True, "; ".join(f"{name}: {_brief(outcome)}" for name, outcome in results.items()))


def _repeats(rule: str, first: dict[str, Outcome], *repeats: dict[str, Outcome]) -> Finding:
    for again in repeats:
        for name, before in first.items():
            if changed := [key for key in before | again[name] if before.get(key) != again[name].get(key)]:
                key = changed[0]
                detail = f"{name}: {key} was {before.get(key)}, then {again[name].get(key)}"
                return Finding(rule, False, f"{detail}; seed any randomness, and keep no state between calls")
    if not any(outcome["status"] in ("ok", "abstained") for outcome in first.values()):
        return Finding(rule, False, "it gave no answer to compare")
    return Finding(rule, True, "the same answers, in another order")
