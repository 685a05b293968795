"""Derive a track's metre from its beat annotation.

Counted positions decide. Gainza's rule (2009), the median bar over the median beat, is computed beside
them: it can name a metre that no bar has, such as 5 for a song that is half in 4 and half in 6.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from metrebench.io.values import Beats
from metrebench.metre import Array, Metre

Signature = tuple[int, int] | None

LATE_SECONDS = 1.0  # an annotation may run this far past its audio without a flag
EVEN = 1.25  # the beats of a bar count as evenly spaced if the longest is at most this times the shortest


@dataclass(frozen=True)
class DerivedMetre:
    """What an annotation says about the metre.

    Attributes:
        metre: the bar that more than half of the complete bars have. Else None, and ``left_out`` says why.
        pickup: annotated beats before the first bar line.
        flags: any of ``disagreement`` (with the median rule), ``pickup``, ``mixed``, ``other_bars``,
            ``repeated_downbeats``, ``miscounted``, ``longer_than_audio`` and ``signature_disagrees``.
        other_bars: the share of complete bars that are not of the commonest length.
        median_rule: beats per bar by Gainza's rule.
    """

    metre: Metre | None = None
    left_out: str = ""
    pickup: float | None = None
    flags: tuple[str, ...] = ()
    other_bars: float = 0.0
    median_rule: int | None = None


def derive(
    beats: Beats, start: float = 0.0, end: float | None = None, *, duration: float | None = None
) -> DerivedMetre:
    """The metre of the bars between ``start`` and ``end`` seconds, in audio that lasts ``duration``."""
    if not len(beats.times):
        return DerivedMetre(left_out="the annotation is empty")
    flags = []
    if duration is not None and beats.times[-1] > duration + LATE_SECONDS:
        flags.append("longer_than_audio")
    if beats.positions is None:
        return DerivedMetre(left_out="the annotation has beat times but no bar positions", flags=tuple(flags))
    stop = min(limit for limit in (end, duration, np.inf) if limit is not None)
    inside = (beats.times >= start) & (beats.times <= stop)
    inside[1:] &= (np.diff(beats.times) > 0) | (np.diff(beats.positions) != 0)  # a line written twice
    times, positions = beats.times[inside], beats.positions[inside]

    lines = np.flatnonzero(positions == 1)
    lengths = np.diff(lines)
    if (lengths == 1).any() or not set(beats.times[~inside & (beats.positions == 1)]).isdisjoint(
        times.tolist()
    ):
        flags.append("repeated_downbeats")
    written = _signatures(beats, np.flatnonzero(inside)[lines[:-1]])
    if fault := _miscounted(times, positions, lines, written):
        return DerivedMetre(left_out=f"the annotation is miscounted: {fault}", flags=(*flags, "miscounted"))
    whole = _whole_bars(positions, lines, written)
    if not whole:
        reason = "only downbeats" if len(lengths) else "no complete bar inside the music"
        return DerivedMetre(left_out=f"the annotation has {reason}", flags=tuple(flags))

    # Two dotted beats of 6/8 and the two of 2/4 are different bars, but 3/4 and 3/8 are alike.
    counts = {bar: _with_signature(*bar, beats).count for bar in set(whole)}
    kinds = [(bar[0], counts[bar]) for bar in whole]
    bars = Counter(kinds)
    ((count, upper), votes), *others = bars.most_common()
    usual = Counter(bar[1] for bar, kind in zip(whole, kinds, strict=True) if kind == (count, upper))
    signature = usual.most_common(1)[0][0]
    pickup, by_medians = float(lines[0]), median_rule(times, times[lines])
    mixed = votes <= bars.total() / 2
    metre = _with_signature(count, signature, beats)
    raised = {
        "disagreement": by_medians != count,
        "pickup": pickup > 0,
        "mixed": mixed,
        "other_bars": bool(others),
        "signature_disagrees": metre.signature != signature,
    }
    flags += [flag for flag, holds in raised.items() if holds]
    tally = ", ".join(f"{n} of {length}" for (_, length), n in bars.most_common(3))
    left_out = f"mixed metre: no bar length prevails ({tally})" if mixed else ""
    return DerivedMetre(
        None if mixed else metre, left_out, pickup, tuple(flags), 1 - votes / bars.total(), by_medians
    )


def _miscounted(times: Array, positions: Array, lines: Array, written: list[Signature]) -> str:
    """Why most bars cannot be counted by their beats, or else nothing."""
    single, counts = np.diff(lines) == 1, positions.tolist()
    faults: Counter[str] = Counter()
    for (first, last), signature in zip(pairwise(lines.tolist()), written, strict=True):
        if counts[first:last] == list(range(1, last - first + 1)):
            continue
        steps, gaps = np.diff(positions[first:last]), np.diff(times[first : last + 1])
        if (steps < 1).any():
            faults["positions repeat or go back within most bars"] += 1
        elif not signature and (np.ptp(steps) or gaps.max() > EVEN * gaps.min()):
            faults["positions are skipped in most bars, so their length is unknown"] += 1
    if faults.total() > (~single).sum() / 2:
        return faults.most_common(1)[0][0]
    doubled = int((single[:-1] & ~single[1:]).sum())
    if doubled > max(1, (~single).sum() / 2):
        return "most bars have two downbeats in a row, so their length is unknown"
    return ""


def _whole_bars(positions: Array, lines: Array, written: list[Signature]) -> list[tuple[int, Signature]]:
    """Each bar's beats and signature. Where only some beats are marked, the signature says how many."""
    only_downbeats = bool((positions == 1).all())
    bars = []
    for (first, last), signature in zip(pairwise(lines.tolist()), written, strict=True):
        length = last - first
        if signature and (only_downbeats or length < positions[last - 1] <= signature[0]):
            length = signature[0]
        if length > 1:
            bars.append((length, signature))
    return bars


def _signatures(beats: Beats, lines: Array) -> list[Signature]:
    """The signature at each of some beats."""
    if beats.signatures is None:
        return [beats.signature] * len(lines)
    return [(upper, lower) if upper else None for upper, lower in beats.signatures[lines].tolist()]


def median_rule(beats: Array, downbeats: Array) -> int | None:
    """The median bar over the median beat, rounded."""
    beat, bar = (median(np.diff(times).tolist()) for times in (beats, downbeats))
    return round(bar / beat) if beat > 0 else None


def _with_signature(count: int, signature: Signature, beats: Beats) -> Metre:
    """The counted metre, with the annotation's signature if its bar divides into that many beats."""
    for _, stated in beats.stated:
        if (
            stated.signature == signature
            and stated.grouping
            and count in (stated.count, len(stated.grouping))
        ):
            return stated
    if signature is None or (signature[0] % count and count % signature[0]):
        return Metre(count)
    return Metre(count, subdivision=3 if signature[0] == 3 * count else None, signature=signature)
