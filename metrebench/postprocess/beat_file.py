"""The estimate that a user's beat file states, for ``detect --beats``.

What the file leaves unsaid comes from the hints, or else from the detector: the bar lines if it has only
beats, the beats if it has only bar lines, and the lower number of each signature.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.annotations import read_beats
from metrebench.io.annotations.timing import NEAR_SECONDS, constant_offset, nearest
from metrebench.io.values import Beats
from metrebench.metre import Array, Estimate, Hints, Section
from metrebench.metre.tempo import BREAK_BEATS, LONGEST_HELD_SECONDS, SAME_BEAT_SECONDS
from metrebench.postprocess.from_annotation import from_beats
from metrebench.postprocess.hints import hinted_metres

# How far from its even place a beat may be moved onto a tracked one, in beats. It is under a quarter so that
# three beats to a bar are not drawn onto a tracker's four.
_REACH = 0.2
_UNEVENNESS = 2  # the ratio by which a bar's detected beats may be longer or shorter than even ones
_OFF_BEAT = 0.1  # in beats: how near to half a beat an offset must be, to be taken for the detector's mistake


def read_beat_file(path: Path, span: tuple[float, float]) -> Beats:
    """The beats in a file. Raises InputError unless two lie between the times of ``span``."""
    beats = read_beats(path, duration=span[1])
    beats = beats.select(np.diff(beats.times, prepend=-np.inf) > 0)
    if len(beats.times) < 2:
        raise InputError(f"{path} holds fewer than two beats; write one on each line, in seconds")
    if ((beats.tapped().times >= span[0]) & (beats.tapped().times <= span[1])).sum() < 2:
        raise InputError(
            f"the beats in {path} run from {beats.times[0]:g} to {beats.times[-1]:g} s, but the music from "
            f"{span[0]:g} to {span[1]:.1f} s; give this music's beats, in seconds"
        )
    return beats


def from_beat_file(
    path: Path, beats: Beats, span: tuple[float, float], hints: Hints, detected: Estimate | None
) -> Estimate:
    """The estimate for the ``beats`` that were read from ``path``, within the two times of ``span``."""
    tracked = np.zeros(0) if detected is None or detected.beats is None else detected.beats
    doubt = None
    if beats.bar_lines_only and not (beats.stated and path.suffix.lower() == ".beats"):  # bars of one beat
        beats = _between_bar_lines(beats, _counts(path, beats, hints, detected, tracked), tracked)
    else:
        doubt = None if beats.stated else _offset_doubt(path, beats.tapped().times, tracked)
    if beats.positions is None:
        beats = replace(beats, positions=_guessed_positions(path, beats.times, hints, detected))
    estimate = from_beats(beats, span, beats.stated, hints, detected)
    assert estimate
    return replace(estimate, disagreement=doubt)


def _offset_doubt(path: Path, times: Array, tracked: Array) -> str | None:
    if (offset := constant_offset(times, tracked)) is None:
        return None
    if abs(offset / np.median(np.diff(times)) % 1 - 0.5) < _OFF_BEAT:
        return None
    way = "later" if offset > 0 else "earlier"
    return f"the beats in {path} are all {abs(offset):.2f} s {way} than the detected ones; check their offset"


def _guessed_positions(path: Path, times: Array, hints: Hints, detected: Estimate | None) -> Array:
    """Positions for bare beat times, in the hinted or detected metre, with the most bar lines in common."""
    hinted = next(hinted_metres(hints, Section(0, 0, 1)), None)
    if not (metre := hinted or detected):
        raise InputError(f"{path} has no bar positions, and none were found; add --signature and --downbeat")
    count, known = metre.beats_per_bar, None if detected is None else detected.downbeats
    lines = np.asarray([] if known is None else known)
    beside = nearest(lines, times)
    votes = np.bincount(beside[np.abs(times[beside] - lines) < NEAR_SECONDS] % count, minlength=1)
    return (np.arange(len(times)) - votes.argmax()) % count + 1


def _counts(path: Path, lines: Beats, hints: Hints, detected: Estimate | None, tracked: Array) -> list[int]:
    """The beats in the bar that each line opens. Tracked beats decide what the signatures leave open."""
    found = np.diff(np.searchsorted(tracked, lines.times - NEAR_SECONDS))
    usual = int(np.bincount(found[found > 0], minlength=1).argmax())
    if hints.signatures:
        options = [each.beats_per_bar for each in hints.time_signatures]
        options += [n for each in hints.time_signatures if not each.is_compound for n in each.counts[1:]]
        usual = min(options, key=lambda count: abs(np.log(count / usual))) if usual else options[0]
        is_choice = len(hints.signatures) > 1
        return [int(count) if is_choice and count in options else usual for count in [*found, 0]]
    usual = usual if usual > 1 else detected.beats_per_bar if detected else 0
    stated = [usual, *(metre.beats_per_bar for _, metre in lines.stated)]
    counts = [stated[n] for n in np.searchsorted([time for time, _ in lines.stated], lines.times, "right")]
    if not all(counts):
        raise InputError(f"{path} has only bar lines, and no metre was found; add --signature")
    return counts


def _between_bar_lines(lines: Beats, counts: list[int], tracked: Array) -> Beats:
    """Whole bars from each bar line. The last, and any before a break, is as long as those around it."""
    lengths, bars = np.diff(lines.times), []
    for n, (start, following) in enumerate(pairwise([*lines.times, np.inf])):
        usual = float(np.median(lengths[max(n - 3, 0) : n + 4]))
        is_break = following - start > max(BREAK_BEATS * usual, usual + LONGEST_HELD_SECONDS)
        bars.append(_bar(start, start + usual if is_break else following, counts[n], tracked))
    positions = np.concatenate([1 + np.arange(count) for count in counts])
    return Beats(np.concatenate(bars), positions, stated=lines.stated)


def _bar(start: float, end: float, count: int, tracked: Array) -> Array:
    """The beats of one bar: on tracked beats where those fit, and evenly spaced between them."""
    period = (end - start) / count
    margin = max(_REACH * period, SAME_BEAT_SECONDS)
    inside = tracked[(tracked > start + margin) & (tracked < end - margin)]
    ratios = np.diff([start, *inside, end]) / period
    if len(ratios) == count and 1 / _UNEVENNESS <= ratios.min() <= ratios.max() <= _UNEVENNESS:
        return np.append(start, inside)
    known = {0: start, count: end}
    for place in range(1, count) if len(inside) else ():
        misses = np.abs(inside - (start + place * period))
        if misses.min() <= _REACH * period:
            known[place] = inside[misses.argmin()]
    return np.interp(np.arange(count), sorted(known), sorted(known.values()))
