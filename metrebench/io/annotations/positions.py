"""Turn the labels of beats into positions in the bar, and signatures."""

from __future__ import annotations

import logging
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.annotations.raw_beats import ADVICE, AIST_DOWNBEAT, ASAP_LABEL, RawBeat, RawBeats
from metrebench.io.annotations.timing import NEAR_SECONDS, nearest
from metrebench.io.numbers import to_number
from metrebench.io.values import Beats
from metrebench.metre import MAX_COUNT, Array, is_dotted, parse_metre, written_metre

log = logging.getLogger("metrebench")

LATEST = 1e9  # seconds

_BAR_BEAT = re.compile(r"(-?\d{1,6})[.:,|](\d{1,3})")
_TEMPO = re.compile(r"([\d.,]+ ?bpm)?", re.IGNORECASE)  # as Queen Mary's tracker labels its beats
_UNNAMED = ("New", "New Point")  # Sonic Visualiser's label for a beat that was added by hand
# A spreadsheet writes true and false in its own language.
_DOWN = {"true", "t", "yes", "y", "x", "d", "down", "downbeat", "bar", "wahr", "vrai", "verdadero", "vero"}
_OTHER = {"false", "f", "no", "n", "", "b", "-", "beat", "falsch", "faux", "falso"}


def to_beats(path: Path, found: RawBeats) -> Beats:
    """The beats of the file at ``path``, with the bar positions and signatures that their labels give."""
    _check_times(path, found.items)
    beats = _labelled(path, found)
    # A column beside downbeats may number the bars, but if it ever restarts, these are beats after all.
    if found.bar_lines and (beats.positions is None or (np.diff(beats.positions) > 0).all()):
        beats = replace(beats, positions=np.ones(len(beats.times), int))
    if found.downbeats is not None and len(found.downbeats):
        beats = _with_downbeats(path, beats, np.sort(found.downbeats))
    if found.stated and beats.positions is not None:
        # Each row is a beat to be scored, even if a bar of 6/8 has six of them.
        written = [None, *(metre.signature for _, metre in found.stated)]
        own = np.searchsorted([time for time, _ in found.stated], beats.times, "right")
        signed = _with_signatures(beats.times, beats.positions.copy(), [written[index] for index in own])
        beats = replace(signed, positions=beats.positions, in_dotted_beat=None)
    return replace(beats, stated=found.stated)


def _labelled(path: Path, found: RawBeats) -> Beats:
    raw = found.items
    times = np.array([beat.time for beat in raw], dtype=float)
    if all(_TEMPO.fullmatch(beat.label) for beat in raw):
        return Beats(times)
    if sum(beat.label == AIST_DOWNBEAT for beat in raw) > (len(raw) > 16) and not (times % 1).any():
        return _aist(path, raw)
    if (down := _flags(found)) is not None:
        return Beats(times, count_from_downbeats(down) if any(down) else None)
    if ASAP_LABEL.fullmatch(raw[0].label):
        return _asap(path, times, raw)
    if (positions := _positions(path, found)) is None:
        return Beats(times)
    return _with_signatures(times, positions, [beat.signature for beat in raw])


def _with_downbeats(path: Path, beats: Beats, downbeats: Array) -> Beats:
    """Each downbeat marks the beat beside it, or is one more beat if the list of beats leaves it out."""
    if not len(beats.times):
        return Beats(downbeats, np.ones(len(downbeats), int))
    beside = beats.times[nearest(downbeats, beats.times)]
    lines = np.where(np.abs(beside - downbeats) <= NEAR_SECONDS, beside, downbeats)
    if beats.downbeats is None or beats.bar_lines_only:
        times = np.union1d(beats.times, lines)
        return Beats(times, count_from_downbeats(np.isin(times, lines).tolist()))
    if len(np.setxor1d(lines, beats.downbeats)):
        log.warning(
            "%s: the downbeats that are listed apart differ from its bar positions, which are used", path
        )
    return beats


def _check_times(path: Path, raw: list[RawBeat]) -> None:
    for beat in raw:
        if abs(beat.time) > LATEST:
            raise InputError(f"{path}, {beat.where}: {beat.time:g} is not a time in seconds; {ADVICE}")
    for before, beat in pairwise(raw):
        if beat.time < before.time:
            raise InputError(
                f"{path}, {beat.where}: {beat.time:g} s follows {before.time:g} s; sort the beats"
            )


def count_from_downbeats(down: list[bool]) -> Array:
    """Positions in the bar, from 1, given whether each beat is a downbeat.

    A pickup is numbered as the end of a bar that is as long as the first whole one.

    >>> count_from_downbeats([False, True, False, False, True])
    array([3, 1, 2, 3, 1])
    """
    starts = [index for index, flag in enumerate(down) if flag]
    lead = starts[0] if starts else len(down)
    position = max((starts[1] - starts[0] if len(starts) > 1 else 0) - lead, 1)
    positions = []
    for flag in down:
        position = 1 if flag else position + 1
        positions.append(position)
    return np.array(positions, int)


def _aist(path: Path, raw: list[RawBeat]) -> Beats:
    """RWC's original annotations: hundredths of a second, and ticks into the bar."""
    kept = [beat for beat in raw if beat.label != "-1"]
    if len(kept) < len(raw):
        log.warning("%s: left out %d line(s) marked -1, which are not beats", path, len(raw) - len(kept))
    down = [beat.label == AIST_DOWNBEAT for beat in kept]
    return Beats(np.array([beat.time / 100 for beat in kept]), count_from_downbeats(down))


def _flags(found: RawBeats) -> list[bool] | None:
    """Whether each beat is a downbeat, if that is what the labels say."""
    labels = [beat.label.lower() for beat in found.items]
    if found.labels == "flags":
        words: dict[float | None, str] = {0: "no", 1: "yes"}
        labels = [words.get(to_number(label), label) for label in labels]
    return [label in _DOWN for label in labels] if set(labels) <= _DOWN | _OTHER else None


def _positions(path: Path, found: RawBeats) -> Array | None:
    raw = found.items
    positions = _numbers(path, raw)
    steps, zeros, ones = np.diff(positions), positions.count(0), positions.count(1)
    if not any(positions) or (len(steps) > 16 and (steps > 0).all()):
        return None  # the column is blank, or numbers the beats of the whole piece
    if zeros + ones == len(positions):
        if zeros > ones + 1:
            return count_from_downbeats([position == 1 for position in positions])
        if zeros and positions[0] and not found.labels:
            log.warning(
                "%s: 1 and 0 were read as positions counted from 0; "
                "if 1 marks the downbeats, put the header 'time downbeat' above them",
                path,
            )
    # A 2 after a 2 may be a pickup after a break. In most bars, it means that 2 is any beat but the first.
    repeats = ((steps == 0) & (np.diff([beat.time for beat in raw]) > 0) & np.equal(positions[1:], 2)).sum()
    if set(positions) == {1, 2} and repeats > ones / 2 and not found.stated:
        return count_from_downbeats([position == 1 for position in positions])
    if max(positions) > MAX_COUNT:
        beat = raw[positions.index(max(positions))]
        raise InputError(f"{path}, {beat.where}: no bar has {max(positions)} beats; {ADVICE}")
    from_zero = any(before > 0 and after == 0 for before, after in pairwise(positions))
    return np.array(positions) + from_zero


def _numbers(path: Path, raw: list[RawBeat]) -> list[int]:
    pairs = [_BAR_BEAT.fullmatch(beat.label) for beat in raw]
    if all(pair and int(pair[2]) for pair in pairs):
        labels = [pair[2] for pair in pairs if pair]
    else:
        labels = [beat.label for beat in raw]
    numbers: list[int] = []
    for beat, label, following in zip(raw, labels, [*labels[1:], ""], strict=True):
        value = to_number(label)
        if label in _UNNAMED:
            value = 1 if following == "2" else (numbers[-1] if numbers else 1) + 1
        if value is None or value != int(value) or not 0 <= value < 1e6:
            raise InputError(f"{path}, {beat.where}: {label[:40]!r} is not a position in the bar; {ADVICE}")
        numbers.append(int(value))
    return numbers


def _asap(path: Path, times: Array, raw: list[RawBeat]) -> Beats:
    down = []
    signature = None
    signatures = []
    for beat in raw:
        try:
            if not (match := ASAP_LABEL.fullmatch(beat.label)):
                raise InputError(f"{beat.label[:40]!r} is not a beat label; write b or db")
            signature = parse_metre(match[2]).signature if match[2] else signature
        except InputError as error:
            raise InputError(f"{path}, {beat.where}: {error}") from None
        down.append(match[1].lower() == "db")
        signatures.append(signature)
    return _with_signatures(times, count_from_downbeats(down), signatures)


def _with_signatures(times: Array, positions: Array, signatures: list[tuple[int, int] | None]) -> Beats:
    """Beats with the signature of each. A pickup takes that of the first bar."""
    known = [signature for signature in signatures if signature]
    if not known:
        return Beats(times, positions)
    rows = np.array([signature or known[0] for signature in signatures])
    bar = np.cumsum(positions == 1)
    thirds = np.zeros(len(times), bool)
    for upper, lower in set(known):
        # A bar of 6/8 may have been annotated in six, in two, or as its quavers 1 and 4.
        under = (rows == (upper, lower)).all(axis=1)
        if 1 < (step := np.gcd.reduce([upper, *positions[under] - 1])) < upper:
            positions[under] = (positions[under] - 1) // step + 1
        if is_dotted(written_metre(upper, lower)):
            thirds[under] = np.median(np.bincount(bar)[bar[under]]) == upper
    return Beats(times, positions, Counter(known).most_common(1)[0][0], rows, thirds)
