"""An estimate from beats that are already known: a user's beat file, or the written bars of a score."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from metrebench.io.values import Beats
from metrebench.metre import (
    Bar,
    BeatGrid,
    Estimate,
    Hints,
    Metre,
    Section,
    TimeSignature,
    shared_fields,
    tempo_of,
)
from metrebench.metre.bars import metre_of, odd_metre, passages
from metrebench.metre.grid import section_indices
from metrebench.metre.tempo import BREAK_BEATS, LONGEST_HELD_SECONDS, SAME_BEAT_SECONDS, USUAL_TEMPO
from metrebench.postprocess.hints import hinted_metres
from metrebench.postprocess.odd_bars import with_half_beats
from metrebench.postprocess.steady_tempo import fitted

Signatures = Sequence[tuple[float, Metre | None]]  # each with the second from which it holds

_SAME_TEMPO = 0.12  # the log ratio within which a detector counts the same beat as the file does
_TEMPO_JUMP, _EXACT_TEMPO_JUMP = 0.25, 0.004  # log ratios that open a section, in played and in exact time
_EXACT_SECONDS = 0.0015  # beat files are rounded to a millisecond
_MIN_STEADY_BEATS = 16


def from_beats(
    beats: Beats,
    span: tuple[float, float],
    signatures: Signatures = (),
    hints: Hints | None = None,
    detected: Estimate | None = None,
) -> Estimate | None:
    """The estimate for numbered beats, or None if fewer than two lie in ``span``. No beat is moved."""
    beats = beats.tapped()
    beats = beats.select((beats.times >= span[0] - SAME_BEAT_SECONDS) & (beats.times <= span[1]))
    if len(beats.times) < 2:
        return None
    bars = _with_metres(beats, signatures, hints or Hints(), detected)
    bars = bars if beats.stated else with_half_beats(bars, move_beats=False)
    bars = [bar for passage in passages(bars) for run in _section_runs(passage) for bar in _with_tempo(run)]
    estimate = BeatGrid.from_bars(bars).to_estimate(
        Estimate(0, pickup=len(bars[0].times) * bars[0].is_pickup)
    )
    tempi = {section.tempo if section.steady else None for section in estimate.sections or ()}
    return replace(estimate, steady=tempi == {estimate.tempo})


def _with_metres(beats: Beats, signatures: Signatures, hints: Hints, detected: Estimate | None) -> list[Bar]:
    """The bars, each with its metre but no tempo yet."""
    times, positions = beats.times, beats.positions
    assert positions is not None
    gaps = np.diff(times)
    is_break = gaps > max(LONGEST_HELD_SECONDS, BREAK_BEATS * np.median(gaps))
    firsts = [0, *(1 + np.flatnonzero((np.diff(positions) <= 0) | is_break))]
    bars, stated, comments = [], [], []
    counts: dict[object, Counter[int]] = defaultdict(Counter)  # of whole bars, by signature and by comment
    for first, stop in pairwise([*firsts, len(times)]):
        closes = stop == len(times) or is_break[stop - 1]
        recent = slice(max(stop - 5, 0), stop - 1)
        period = np.median(played if len(played := gaps[recent][~is_break[recent]]) else gaps[~is_break])
        end = float(times[stop - 1] + period if closes else times[stop])
        bars.append(
            Bar(times[first:stop], end, Section(0, 0, int(positions[stop - 1])), bool(positions[first] != 1))
        )
        stated.append(_stated(beats, first, signatures))
        comments.append(max((at for at, _ in beats.stated if at <= times[first]), default=np.nan))
        for key in () if closes and stated[-1] else (stated[-1], comments[-1]):
            counts[key][int(positions[stop - 1])] += 0.1 if closes else 1  # type: ignore[assignment]

    named: list[Bar] = []
    for n, (bar, metre) in enumerate(zip(bars, stated, strict=True)):
        opens = not n or bar.start > bars[n - 1].end
        closes = n == len(bars) - 1 or bars[n + 1].start > bar.end
        count = bar.section.beats_per_bar
        if metre:
            usual = _stated_section(
                metre, counts[comments[n]] if comments[n] >= 0 else None, counts[metre], count
            )
        elif closes and not opens and count < named[-1].section.beats_per_bar:
            usual = named[-1].section
        elif known := _borrowed(bar, count, hints, detected):
            usual = known
        else:  # an odd bar keeps the note value of the usual ones
            usual = _borrowed(bar, counts[None].most_common(1)[0][0], hints, detected) or Section(0, 0, 4)
            usual = odd_metre(usual, count)
        is_pickup = bar.is_pickup and opens
        fits = len(bar.times) == usual.beats_per_bar or (
            (is_pickup or closes) and count <= usual.beats_per_bar
        )
        named.append(Bar(bar.times, bar.end, usual if fits else odd_metre(usual, len(bar.times)), is_pickup))
    return named


def _stated(beats: Beats, index: int, signatures: Signatures) -> TimeSignature | None:
    """The signature that the annotation gives for one beat."""
    time = beats.times[index] + SAME_BEAT_SECONDS
    metre = next((metre for start, metre in reversed(signatures) if start <= time), None)
    own = beats.signature if beats.signatures is None else tuple(map(int, beats.signatures[index]))
    if own and own[0] and not (metre and metre.signature == own):
        return TimeSignature(own[0], own[1])
    return metre.time_signature if metre else None


def _stated_section(
    written: TimeSignature, under_comment: Counter[int] | None, everywhere: Counter[int], own_count: int
) -> Section:
    """A signature, counted as most of its bars are if that is a possible way to count it."""
    seen = [count for count, _ in (under_comment or everywhere).most_common(1) if count > 1 or under_comment]
    unseen = [count for count in written.counts if count >= own_count] * (not seen)
    count = next((each for each in [*seen, *unseen] if written.lengths(each)), written.beats_per_bar)
    subdivision = 3 if written.numerator == 3 * count else None
    return Section(0, 0, count, None, written.fraction, subdivision, written.grouping)


def _borrowed(bar: Bar, count: int, hints: Hints, detected: Estimate | None) -> Section | None:
    """A hinted metre with this many beats, or the detected one if it counts the same beats in this bar."""
    candidates = list(hinted_metres(hints, Section(0, 0, count)))
    if detected:
        sections = detected.sections or ()
        local = [sections[int(section_indices(bar.times[:1], sections)[0])]] if sections else []
        for each in (*local, Section(0, 0, **shared_fields(detected))):
            if each.signature and each.tempo and abs(np.log(each.tempo * bar.period / 60)) < _SAME_TEMPO:
                found = Section(0, 0, each.beats_per_bar, None, each.signature, None, each.grouping)
                candidates += [] if len(set(found.beat_lengths)) > 1 else [found]
    return next((each for each in candidates if each.beats_per_bar == count), None)


def _section_runs(bars: list[Bar]) -> list[list[Bar]]:
    """The bars, cut where the metre changes or the tempo jumps."""
    runs = []
    for _, same in groupby(bars, lambda bar: metre_of(bar.section)):
        run, cuts = list(same), [0]
        logs = np.log([bar.seconds / len(bar.times) for bar in run])
        for n in range(2, len(run) - 1):
            before, after = logs[n - 2 : n], logs[n : n + 2]
            is_exact = max(np.ptp(before), np.ptp(after)) < _EXACT_TEMPO_JUMP / 3
            jump = max(before.min() - after.max(), after.min() - before.max())
            if jump > (_EXACT_TEMPO_JUMP if is_exact else _TEMPO_JUMP) and n - cuts[-1] > 1:
                cuts.append(n)
        runs += [run[first:stop] for first, stop in pairwise([*cuts, len(run)])]
    return runs


def _with_tempo(bars: list[Bar]) -> list[Bar]:
    """The bars of one section, with their tempo. It is steady if the beats are exactly evenly spaced."""
    times, section = np.concatenate([bar.times for bar in bars]), bars[0].section
    tempo, steady = tempo_of(times if len(times) > 1 else np.append(times, bars[-1].end)), False
    if len(times) >= _MIN_STEADY_BEATS:
        line = fitted(places := 2 * np.arange(len(times)), times)
        if np.abs(times - line.time(places)).max() <= 2 * _EXACT_SECONDS:
            tempo, steady = round(60 / line.period, 6), True
    section = replace(section, start=bars[0].start, tempo=tempo or USUAL_TEMPO, steady=steady)
    return [replace(bar, section=section) for bar in bars]
