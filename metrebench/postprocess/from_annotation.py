"""An estimate from beats that are already known: a user's beat file, or the written bars of a score."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.errors import InputError
from metrebench.io.annotations import read_beats
from metrebench.io.text import read_text
from metrebench.io.values import Beats
from metrebench.metre import (
    Array,
    Bar,
    BeatGrid,
    Estimate,
    Hints,
    Metre,
    Section,
    is_dotted,
    parse_metre,
    shared_fields,
    tempo_of,
    written_metre,
)
from metrebench.metre.bars import metre_of, odd_metre, passages
from metrebench.metre.grid import section_indices
from metrebench.metre.tempo import BREAK_BEATS, LONGEST_HELD_SECONDS, SAME_BEAT_SECONDS, USUAL_TEMPO
from metrebench.postprocess.hints import hinted_metres
from metrebench.postprocess.odd_bars import with_half_beats
from metrebench.postprocess.steady_tempo import fitted

Signatures = Sequence[tuple[float, Metre | None]]  # each with the second from which it holds

# The player writes these comments, since the two columns of a beat file cannot tell 2/4 from 6/8.
_SIGNATURE_COMMENT = re.compile(r"^#\s*signature\s+(\S+)\s*\n\s*(\d+\.?\d*)", re.MULTILINE)
_NEAR_SECONDS = 0.07  # between a beat and a detector's downbeat
_SAME_TEMPO = 0.12  # the log ratio within which a detector counts the same beat as the file does
_TEMPO_JUMP, _EXACT_TEMPO_JUMP = 0.25, 0.004  # log ratios that open a section, in played and in exact time
_EXACT_SECONDS = 0.0015  # beat files are rounded to a millisecond
_MIN_STEADY_BEATS = 16


class BeatFile(NamedTuple):
    """A user's beats, and the signatures that the file states."""

    path: Path
    beats: Beats
    signatures: Signatures


def from_beat_file(
    file: BeatFile, span: tuple[float, float], hints: Hints, detected: Estimate | None
) -> Estimate:
    """The estimate that a beat file states for the music between the two times of ``span``.

    What the file leaves unsaid comes from the hints, or else from the ``detected`` estimate: the lower number
    of each signature, and the bar lines if the file has only times.
    """
    path, beats, signatures = file
    if beats.positions is None:
        beats = replace(beats, positions=_guessed_positions(path, beats.times, hints, detected))
    estimate = from_beats(beats, span, signatures, hints, detected)
    assert estimate
    return estimate


def read_beat_file(path: Path, span: tuple[float, float]) -> BeatFile:
    """The beats in a file of any form that `read_beats` takes. Raises InputError if there are too few."""
    beats = read_beats(path)
    beats = beats.select(np.diff(beats.times, prepend=-np.inf) > 0)
    if len(beats.times) < 2:
        raise InputError(f"{path} holds fewer than two beats; write one on each line, in seconds")
    if not ((beats.times >= span[0]) & (beats.times <= span[1])).sum() > 1:
        raise InputError(
            f"the beats in {path} run from {beats.times[0]:g} to {beats.times[-1]:g} s, but the music from "
            f"{span[0]:g} to {span[1]:.1f} s; give this music's beats, in seconds"
        )
    try:
        comments = _SIGNATURE_COMMENT.findall(read_text(path, warn=False))
        return BeatFile(path, beats, [(float(time), parse_metre(text)) for text, time in comments])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
    bars = with_half_beats(bars, move_beats=False)
    bars = [bar for passage in passages(bars) for run in _section_runs(passage) for bar in _with_tempo(run)]
    estimate = BeatGrid.from_bars(bars).to_estimate(
        Estimate(0, pickup=len(bars[0].times) * bars[0].is_pickup)
    )
    tempi = {section.tempo if section.steady else None for section in estimate.sections or ()}
    return replace(estimate, steady=tempi == {estimate.tempo})


def _guessed_positions(path: Path, times: Array, hints: Hints, detected: Estimate | None) -> Array:
    """Positions for bare beat times, in the hinted or detected metre, with the most bar lines in common."""
    hinted = next(hinted_metres(hints, Section(0, 0, 1)), None)
    if not (metre := hinted or detected):
        raise InputError(f"{path} has no bar positions, and none were found; add --signature and --downbeat")
    count, known = metre.beats_per_bar, None if detected is None else detected.downbeats
    lines = np.asarray([] if known is None else known)
    nearest = np.round(np.interp(lines, times, np.arange(len(times)))).astype(int)
    votes = np.bincount(nearest[np.abs(times[nearest] - lines) < _NEAR_SECONDS] % count, minlength=1)
    return (np.arange(len(times)) - votes.argmax()) % count + 1


def _with_metres(beats: Beats, signatures: Signatures, hints: Hints, detected: Estimate | None) -> list[Bar]:
    """The bars, each with its metre but no tempo yet."""
    times, positions = beats.times, beats.positions
    assert positions is not None
    gaps = np.diff(times)
    is_break = gaps > max(LONGEST_HELD_SECONDS, BREAK_BEATS * np.median(gaps))
    firsts = [0, *(1 + np.flatnonzero((np.diff(positions) <= 0) | is_break))]
    bars, stated, counts = [], [], defaultdict(Counter)  # type: ignore[var-annotated]
    for first, stop in pairwise([*firsts, len(times)]):
        closes = stop == len(times) or is_break[stop - 1]
        period = np.median(gaps[max(stop - 5, 0) : max(stop - 1, 1)])
        end = float(times[stop - 1] + period if closes else times[stop])
        bars.append(
            Bar(times[first:stop], end, Section(0, 0, int(positions[stop - 1])), bool(positions[first] != 1))
        )
        stated.append(_stated(beats, first, signatures))
        counts[stated[-1]][bars[-1].section.beats_per_bar] += 0.1 if closes else 1

    named: list[Bar] = []
    for n, (bar, metre) in enumerate(zip(bars, stated, strict=True)):
        opens = not n or bar.start > bars[n - 1].end
        closes = n == len(bars) - 1 or bars[n + 1].start > bar.end
        count = bar.section.beats_per_bar
        if metre:
            usual = _stated_section(metre, counts[metre].most_common(1)[0][0])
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


def _stated(beats: Beats, index: int, signatures: Signatures) -> Metre | None:
    """The signature that the annotation gives for one beat."""
    time = beats.times[index] + SAME_BEAT_SECONDS
    metre = next((metre for start, metre in reversed(signatures) if start <= time), None)
    own = beats.signature if beats.signatures is None else tuple(map(int, beats.signatures[index]))
    if own and own[0] and not (metre and metre.signature == own):
        return written_metre(own[0], own[1])
    return metre if metre and metre.signature else None


def _stated_section(metre: Metre, commonest_count: int) -> Section:
    """A signature, counted as most of its bars are if that is a possible way to count it."""
    upper = metre.count
    possible = commonest_count == len(metre.grouping or ()) or upper % commonest_count == 0
    count = commonest_count if possible and commonest_count > 1 else upper // 3 if is_dotted(metre) else upper
    return Section(0, 0, count, None, str(metre), 3 if upper == 3 * count else None, metre.grouping)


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
