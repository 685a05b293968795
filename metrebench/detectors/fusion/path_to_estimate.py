"""From the decoder's path to an `Estimate`: sections, the signature, its grouping and the pickup."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from metrebench.detectors.fusion.bar_types import (
    BAR_TYPES,
    CLASS_FAMILIES,
    CLASS_SIGNATURES,
    Signature,
    bar_types_of,
    class_index,
    written_signature,
)
from metrebench.detectors.fusion.confidence import class_confidences, downbeat_confidence
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.decoder import BeatPath
from metrebench.detectors.fusion.inference import NO_HINTS, sigmoid
from metrebench.detectors.fusion.model_folder import Calibration
from metrebench.metre import Array, Estimate, Hints, Section, TimeSignature, shared_fields
from metrebench.metre.tempo import BREAK_BEATS

LEVEL_BEATS = 6  # on each side, over which a change of metrical level is confirmed
SPREAD_FLOOR = 0.002  # a log ratio: what the lengths of even a drum machine's bars seem to vary by
PICKUP_REACH = 1.1  # beats before the first tracked one, within which the music is taken to open in time


def to_estimate(
    path: BeatPath,
    class_logs: Array,
    end: float,
    calibration: Calibration,
    hints: Hints = NO_HINTS,
    config: DecoderConfig = DEFAULT_CONFIG,
) -> tuple[Estimate, Array]:
    """The estimate, and the probability of each signature class where its signature prevails.

    Args:
        class_logs: `confidence.class_log_probabilities` at each beat of the path.
        end: the length of the music in seconds.
    """
    signatures = {each: _signature(path, each, hints) for each in np.unique(path.bar_types)}

    def describe(beats: slice | Array) -> Section:
        part, classes = path.select(beats), class_confidences(class_logs[beats], calibration)
        section = _section(part, signatures[part.bar_types[0]], classes, hints, config)
        return replace(
            section, end=min(section.end, end), downbeat_confidence=downbeat_confidence(part, calibration)
        )

    sections = _closed_up([describe(beats) for beats in section_slices(path, config)])
    prevailing = path.bar_types == path.prevailing_type
    classes, own = (
        class_confidences(class_logs[prevailing], calibration),
        class_index(signatures[path.prevailing_type]),
    )
    rivals = [n for n in np.argsort(-classes[: len(CLASS_SIGNATURES)]) if n != own]
    overall = replace(describe(prevailing), downbeat_confidence=downbeat_confidence(path, calibration))
    estimate = Estimate(
        **shared_fields(overall),
        pickup=_pickup(path),
        runner_up=int(next(CLASS_FAMILIES[n] for n in rivals if CLASS_FAMILIES[n] != CLASS_FAMILIES[own])),
        runner_up_signature=TimeSignature(*CLASS_SIGNATURES[rivals[0]]).fraction,
        beats=path.times,
        downbeats=path.times[path.positions == 0],
        sections=tuple(sections),
    )
    return estimate, classes


def grouping(
    length: int, positions: Array, group_starts: Array, config: DecoderConfig = DEFAULT_CONFIG
) -> tuple[int, ...] | None:
    """The twos and threes that best fit each beat's logit of beginning a group. None for an even bar."""
    if length < 5 or length in (6, 12):
        return None
    logits = np.bincount(positions, group_starts, length) / np.bincount(positions, minlength=length).clip(1)
    options = [groups for groups in _partitions(length) if len(set(groups)) == 2]
    best = max(options, key=lambda groups: logits[np.cumsum(groups[:-1])].sum())
    return best if sigmoid(logits[np.cumsum(best[:-1])]).mean() > config.least_grouping_probability else None


def section_slices(path: BeatPath, config: DecoderConfig = DEFAULT_CONFIG) -> Iterator[slice]:
    """The beats of each section. One ends where the bar type changes, the beats pause, or the tempo jumps."""
    intervals = path.intervals
    paused = path.times[1:] - path.ends[:-1] > BREAK_BEATS * intervals[1:]
    jumped = np.abs(np.diff(np.log(intervals))) > config.level_change
    jumped &= (path.restarts | (path.positions == 0))[1:]
    jumped[jumped] = [
        abs(
            np.log(
                np.median(intervals[n : n + LEVEL_BEATS]) / np.median(intervals[max(0, n - LEVEL_BEATS) : n])
            )
        )
        > config.level_change
        for n in 1 + np.flatnonzero(jumped)
    ]
    breaks = 1 + np.flatnonzero((np.diff(path.bar_types) != 0) | paused | jumped)
    for first, last in pairwise([0, *breaks, len(intervals)]):
        steps = [first + beat for beat in _tempo_steps(path.select(slice(first, last)), config)]
        yield from (slice(*pair) for pair in pairwise([first, *steps, last]))


def _tempo_steps(path: BeatPath, config: DecoderConfig) -> list[int]:
    """The downbeats at which the tempo steps, as against drifting or wavering."""
    downbeats, reach = np.flatnonzero(path.positions == 0), config.tempo_step_bars
    bars = np.log(np.diff(path.times[downbeats]))
    if len(bars) < 2 * reach:
        return []
    sides = np.lib.stride_tricks.sliding_window_view(bars, 2 * reach).reshape(-1, 2, reach)
    steps, spread = np.abs(np.diff(sides.mean(axis=2))[:, 0]), sides.std(axis=2).sum(axis=1)
    # A large step may stand in looser playing than a small one, which must have exact bars on both sides.
    is_large = (steps > config.tempo_step) & (steps > config.tempo_step_clarity * (spread + 5 * SPREAD_FLOOR))
    is_exact = (steps > config.exact_tempo_step) & (
        steps > config.exact_step_clarity * (spread + SPREAD_FLOOR)
    )
    clarity = (is_large | is_exact) * steps / (spread + SPREAD_FLOOR)
    peaks = [n for n in np.flatnonzero(clarity) if clarity[n] == clarity[max(0, n - reach) : n + reach].max()]
    return [int(downbeats[n + reach]) for n in peaks]


@functools.cache
def _partitions(length: int) -> list[tuple[int, ...]]:
    """Every way to make up ``length`` from twos and threes."""
    if length < 2:
        return [()] * (length == 0)
    return [(first, *rest) for first in (2, 3) for rest in _partitions(length - first)]


def _signature(path: BeatPath, bar_type: int, hints: Hints) -> Signature:
    """How a bar type is written: as the bar network thinks, unless a hint spells it another way."""
    own = written_signature(*BAR_TYPES[bar_type], quavers=path.quavers[path.bar_types == bar_type].mean() > 0)
    hinted = [each for each in hints.signatures if bar_type in bar_types_of(each, hints.grouping)]
    return own if own in hinted or not hinted else hinted[0]


def _section(
    path: BeatPath, signature: Signature, classes: Array, hints: Hints, config: DecoderConfig
) -> Section:
    (length, ternary), own = BAR_TYPES[path.bar_types[0]], class_index(signature)
    groups: tuple[int, ...] | None
    if hints.grouping and sum(hints.grouping) == signature[0]:
        groups = hints.grouping
    elif ternary:
        groups = (3,) * length if length % 2 else None  # 9/8 needs telling from 2+2+2+3, and 6/8 does not
    else:
        groups = grouping(length, path.positions, path.group_starts, config)
    in_family = CLASS_FAMILIES[own] == CLASS_FAMILIES
    return Section(
        start=float(path.times[0]),
        end=float(path.ends[-1]),
        beats_per_bar=length,
        tempo=path.tempo,
        signature=TimeSignature(*signature).fraction,
        subdivision=3 if ternary else 2,
        grouping=groups,
        confidence=min(1.0, float(classes[: len(CLASS_FAMILIES)][in_family].sum())),
        signature_confidence=float(classes[own]),
    )


def _closed_up(sections: Sequence[Section]) -> list[Section]:
    """Each section ends where the next begins, unless a passage with no metre lies between them."""
    closed = [
        replace(one, end=other.start) if other.start - one.end < BREAK_BEATS * 60 / (one.tempo or 60) else one
        for one, other in pairwise(sections)
    ]
    return [*closed, sections[-1]]


def _pickup(path: BeatPath) -> float | None:
    """Beats before the first bar line. The music may begin part of a beat before its first whole one."""
    if not len(downbeats := np.flatnonzero(path.positions == 0)):
        return None
    length, ternary = BAR_TYPES[path.bar_types[0]]
    early, parts = path.times[0] / path.intervals[0], 3 if ternary else 4
    return float((downbeats[0] + (round(early * parts) / parts if early < PICKUP_REACH else 0)) % length)
