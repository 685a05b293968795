"""From a path of beats to an answer: sections, the prevailing signature, and how sure it is."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from metrebench.detectors.fusion.decoder import Path, shares_of_time
from metrebench.detectors.fusion.inference import Hearing
from metrebench.detectors.fusion.network import NumPy
from metrebench.detectors.fusion.signatures import (
    FAMILIES,
    KINDS,
    USUAL,
    Signature,
    class_index,
    kinds_of,
    written,
)
from metrebench.metre import Array, Estimate, Section

TEMPO_STEP = 0.08  # the least log ratio that opens a section
STEP_BARS = 4  # on each side of a bar line, over which the tempo is compared
PLAIN_GROUPS = 0.25  # the least mean probability of a grouping's starts; a metronome's bar has none


def tempo_of(gaps: Array) -> float:
    """Beats a minute, from the intervals that are near the typical one."""
    typical = np.sort(gaps)[len(gaps) // 2]
    return float(60 / gaps[np.abs(gaps / typical - 1) < 0.15].mean())


@functools.cache
def _groupings(length: int) -> list[tuple[int, ...]]:
    """Every way to make up ``length`` from twos and threes."""
    if length < 2:
        return [()] * (length == 0)
    return [(first, *rest) for first in (2, 3) for rest in _groupings(length - first)]


def grouping(length: int, positions: Array, opens: Array) -> tuple[int, ...] | None:
    """The twos and threes that best fit each beat's logit of opening a group, if the bar is an uneven one."""
    if length < 5 or length in (6, 12):
        return None
    logits = np.bincount(positions, opens, length) / np.bincount(positions, minlength=length).clip(1)
    options = [groups for groups in _groupings(length) if len(set(groups)) == 2]
    best = max(options, key=lambda groups: logits[np.cumsum(groups[:-1])].sum())
    return best if np.mean(1 / (1 + np.exp(-logits[np.cumsum(best[:-1])]))) > PLAIN_GROUPS else None


def _tempo_steps(path: Path, first: int, last: int) -> list[int]:
    """The bar lines among these beats at which the tempo jumps, as against drifting or wavering."""
    lines = first + np.flatnonzero(path.positions[first:last] == 0)
    bars = np.log(np.diff(path.times[lines]))
    if len(bars) < 2 * STEP_BARS:
        return []
    around = np.lib.stride_tricks.sliding_window_view(bars, 2 * STEP_BARS).reshape(-1, 2, STEP_BARS)
    jumps = np.abs(np.diff(around.mean(axis=2))[:, 0])
    clarity = np.where(jumps > TEMPO_STEP, jumps / (around.std(axis=2).sum(axis=1) + 0.01), 0)
    peaks = [
        n
        for n in np.flatnonzero(clarity > 2.5)
        if clarity[n] == clarity[max(0, n - STEP_BARS) : n + STEP_BARS].max()
    ]
    return [int(lines[n + STEP_BARS]) for n in peaks]


def _runs(path: Path) -> Iterator[slice]:
    """The beats of each section."""
    gaps = path.ends - path.times
    rested = path.times[1:] - path.ends[:-1] > 2 * gaps[1:]
    turned = (np.abs(np.log(gaps[1:] / gaps[:-1])) > 0.33) & (path.fresh | (path.positions == 0))[1:]
    turned[turned] = [
        abs(np.log(np.median(gaps[n : n + 6]) / np.median(gaps[max(0, n - 6) : n]))) > 0.33
        for n in 1 + np.flatnonzero(turned)
    ]
    breaks = 1 + np.flatnonzero((np.diff(path.kinds) != 0) | rested | turned)
    for first, last in pairwise([0, *breaks, len(gaps)]):
        yield from (slice(*pair) for pair in pairwise([first, *_tempo_steps(path, first, last), last]))


def class_logs(hearings: Sequence[Hearing], times: Array) -> Array:
    """(times, classes) log-probabilities, each from the window that holds the time most centrally."""
    parts = np.split(times, np.searchsorted(times, shares_of_time(hearings)[1:-1]))
    return np.log(
        np.concatenate([each.classes(part) for each, part in zip(hearings, parts, strict=True)]) + 1e-5
    )


def calibrated(logs: Array, sharpness: float) -> Array:
    """The probability of each class, from `class_logs` at some beats."""
    return np.exp(NumPy.log_softmax(sharpness * logs.mean(axis=0)))


def _section(path: Path, beats: slice | Array, signature: Signature, chances: Array, end: float) -> Section:
    length, ternary = KINDS[path.kinds[beats][0]]
    own = class_index(signature)
    groups = (
        (3,) * length
        if ternary and length % 2
        else None
        if ternary
        else grouping(length, path.positions[beats], path.opens[beats])
    )
    return Section(
        start=float(path.times[beats][0]),
        end=float(min(path.ends[beats][-1], end)),
        beats_per_bar=length,
        tempo=tempo_of((path.ends - path.times)[beats]),
        signature="{}/{}".format(*signature),
        subdivision=3 if ternary else 2,
        grouping=groups,
        confidence=min(1.0, float(chances[: len(FAMILIES)][FAMILIES[own] == FAMILIES].sum())),
        signature_confidence=float(chances[own]),
    )


def _pickup(path: Path, subdivision: int) -> float | None:
    """Beats before the first bar line. Music that opens in time may begin part of a beat before its first."""
    lines = np.flatnonzero(path.positions == 0)
    if not len(lines):
        return None
    early = path.times[0] / (path.ends[0] - path.times[0])
    parts = 4 if subdivision == 2 else 3
    return float((lines[0] + (round(early * parts) / parts if early < 1.1 else 0)) % KINDS[path.kinds[0]][0])


def answer(
    path: Path, hearings: Sequence[Hearing], sharpness: float, hinted: Sequence[Signature] = ()
) -> tuple[Estimate, Array]:
    """The estimate, and the probability of each class where its signature prevails."""
    logs, end, runs = class_logs(hearings, path.times), hearings[-1].end, list(_runs(path))
    signatures = {}
    for kind in np.unique(path.kinds):
        heard = written(*KINDS[kind], quavers=path.quavers[path.kinds == kind].mean() > 0)
        stated = [signature for signature in hinted if kind in kinds_of(signature)]
        signatures[kind] = heard if heard in stated or not stated else stated[0]
    sections = [
        _section(path, run, signatures[path.kinds[run.start]], calibrated(logs[run], sharpness), end)
        for run in runs
    ]
    for n, (one, other) in enumerate(pairwise(list(sections))):
        if other.start - one.end < 2 * 60 / (one.tempo or 60):
            sections[n] = replace(one, end=other.start)

    seconds: dict[int, float] = defaultdict(float)
    for run, section in zip(runs, sections, strict=True):
        seconds[path.kinds[run.start]] += section.end - section.start
    kind = max(seconds, key=seconds.__getitem__)
    beats = path.kinds == kind
    chances = calibrated(logs[beats], sharpness)
    usual, own = _section(path, beats, signatures[kind], chances, end), class_index(signatures[kind])
    rivals = [n for n in np.argsort(-chances[: len(USUAL)]) if n != own]
    estimate = Estimate(
        **{name: value for name, value in vars(usual).items() if name not in ("start", "end")},
        pickup=_pickup(path, 3 if KINDS[path.kinds[0]][1] else 2),
        runner_up=int(next(FAMILIES[n] for n in rivals if FAMILIES[n] != FAMILIES[own])),
        runner_up_signature="{}/{}".format(*USUAL[rivals[0]]),
        beats=path.times,
        downbeats=path.times[path.positions == 0],
        sections=tuple(sections),
    )
    return estimate, chances
