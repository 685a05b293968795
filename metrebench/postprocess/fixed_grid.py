"""Put the bars of music that was made to a click on an exact grid, which holds through its breaks.

`steady_tempo` finds each exact tempo. The detector's bars that lie on it are kept, with their metres, and
are moved onto it. Wherever the detector strayed, bars are counted on from those before. A passage in which it
found no metre is counted through only if the music resumes a whole number of bars later, as after a break in
one song, and not after applause between two.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metrebench.metre import Array, Bar, Section
from metrebench.metre.bars import even_bar, metre_of, odd_metre
from metrebench.metre.tempo import NO_METRE_SECONDS, SAME_BEAT_SECONDS
from metrebench.postprocess.steady_tempo import (
    CLOSE_TEMPI,
    HALF_BEATS,
    SteadyTempo,
    fitted,
    steady_tempi,
)

MIN_TRUSTED_BARS = 3  # fewer, beside a passage in which the tracker strayed, may lie on the grid by chance
IN_STEP_BEATS = 0.2  # an introduction or an ending joins the grid if its beats stay this close to it
STEADY_SHARE = 0.9  # of the bars' time, at one tempo, for the whole piece to be called steady
_MOST_SLIPPED_BLOCKS = 3
_CONFIDENCES = ("confidence", "signature_confidence", "downbeat_confidence")


@dataclass
class _Block:
    """Consecutive bars in one metre that lie on the grid. ``first`` and ``step`` are in half beats."""

    first: int
    step: int  # the length of a beat
    bars: list[Bar]

    @property
    def section(self) -> Section:
        return self.bars[0].section

    @property
    def length(self) -> int:
        """Of one bar."""
        return self.step * self.section.beats_per_bar

    @property
    def stop(self) -> int:
        return self.first + self.length * len(self.bars)

    @property
    def kind(self) -> tuple[object, ...]:
        return *metre_of(self.section), self.step


class FixedGrid(NamedTuple):
    """Bars on an exact grid.

    Attributes:
        is_steady: whether one tempo covers nearly all of them.
        doubt: a sentence, if a tempo was forced on music that has none.
    """

    bars: list[Bar]
    is_steady: bool
    doubt: str | None = None


def on_fixed_grid(bars: Sequence[Bar], *, force: bool, anchors: Sequence[float] = ()) -> FixedGrid | None:
    """The bars with exact beats wherever a steady tempo holds, or None if none does.

    Args:
        force: cover the whole piece, even its freely played parts, with a single tempo if none is steady.
        anchors: seconds at which the user says that bars begin. Bars around them are never recounted.
    """
    lines = steady_tempi(np.concatenate([bar.times for bar in bars]))
    gaps = [] if force else [bars[n - 1].end for n in _after_gaps(bars)]
    found = [(line, run) for line in lines for run in _runs(_trusted(_blocks(line, bars), anchors), gaps)]
    if not found:
        return _forced(bars) if force and sum(len(bar.times) for bar in bars) > 2 else None
    parts = [list(_counted_through(line, blocks)) for line, blocks in found]
    placed: list[Bar] = []
    for n in range(len(found) + 1):
        start = found[n - 1][1][-1].bars[-1].start if n else -np.inf
        end = found[n][1][0].bars[0].start if n < len(found) else np.inf
        before, after = parts[n - 1][-1] if n else None, parts[n][0] if n < len(found) else None
        placed += _between(before, [bar for bar in bars if start < bar.start < end], after, force)
        placed += parts[n] if after else []
    placed = _joined(placed)
    sections: dict[float, set[Section]] = defaultdict(set)
    for (line, _), part in zip(found, parts, strict=True):
        sections[line.period] |= {bar.section for bar in part}
    longest = max(sum(bar.seconds for bar in placed if bar.section in own) for own in sections.values())
    steady = longest >= STEADY_SHARE * sum(bar.seconds for bar in placed)
    return FixedGrid(placed, bool(steady))


def _after_gaps(bars: Sequence[Bar]) -> list[int]:
    """The index of each bar that follows a passage with no metre."""
    return [n for n in range(1, len(bars)) if bars[n].start - bars[n - 1].end >= NO_METRE_SECONDS]


def _runs(blocks: list[_Block], gaps: Sequence[float]) -> list[list[_Block]]:
    """The blocks, cut wherever one of the ``gaps`` begins between two that are not whole bars apart."""
    cuts = [
        n
        for n, (one, other) in enumerate(pairwise(blocks), 1)
        if (other.first - one.first) % one.length
        if any(one.bars[-1].start < gap < other.bars[0].start for gap in gaps)
    ]
    return [blocks[first:stop] for first, stop in pairwise([0, *cuts, len(blocks)]) if blocks]


def _blocks(line: SteadyTempo, bars: Sequence[Bar]) -> list[_Block]:
    """The full bars whose beats are evenly spaced on the line, gathered into blocks."""
    blocks: list[_Block] = []
    for bar in bars:
        if not (bar.is_full and line.start < bar.start + line.period / 2 < line.end):
            continue
        places, step = line.place(bar.times), round(2 * bar.period / line.period)
        is_even = step in HALF_BEATS and (np.diff(places) == step).all()
        if is_even and np.abs(bar.times - line.time(places)).max() <= line.tolerance.miss:
            block = _Block(int(places[0]), step, [bar])
            if blocks and (blocks[-1].kind, blocks[-1].stop) == (block.kind, block.first):
                blocks[-1].bars.append(bar)
            elif not blocks or block.first >= blocks[-1].stop:
                blocks.append(block)
    return blocks


def _trusted(blocks: list[_Block], anchors: Sequence[float]) -> list[_Block]:
    """The blocks without those that are more likely the tracker's mistakes than the music's bars."""

    def is_anchored(block: _Block) -> bool:
        return any(block.bars[0].start - block.bars[0].period <= at < block.bars[-1].end for at in anchors)

    def kind_of_metre(block: _Block) -> str | None:
        return block.section.time_signature.signature_class

    # A half-time or double-time passage in the same metre is counted like the rest.
    usual = {kind_of_metre(block) for block in blocks if block.step == 2}
    blocks = [b for b in blocks if b.step in (2, 3) or kind_of_metre(b) not in usual or is_anchored(b)]

    meets = [True, *(one.stop == other.first for one, other in pairwise(blocks)), True]
    blocks = [
        block
        for n, block in enumerate(blocks)
        if len(block.bars) >= MIN_TRUSTED_BARS or (meets[n] and meets[n + 1]) or is_anchored(block)
    ]

    kept: list[_Block] = []
    for block in blocks:
        for n in range(len(kept) - 2, max(len(kept) - 2 - _MOST_SLIPPED_BLOCKS, -1), -1):
            if _is_slip(kept[n], kept[n + 1 :], block) and not any(map(is_anchored, kept[n + 1 :])):
                del kept[n + 1 :]
                break
        kept.append(block)
    return kept


def _is_slip(before: _Block, middle: Sequence[_Block], after: _Block) -> bool:
    """Whether the bar lines leave their places with no odd bar to account for it, and soon come back."""

    def is_in_phase(one: _Block, other: _Block) -> bool:
        return (other.first - one.first) % one.length == 0

    comes_back = before.kind == after.kind and is_in_phase(before, after)
    is_brief = sum(len(block.bars) for block in middle) < len(before.bars) + len(after.bars)
    return (
        comes_back and is_brief and not all(is_in_phase(*pair) for pair in pairwise([before, *middle, after]))
    )


def _counted_through(line: SteadyTempo, blocks: Sequence[_Block]) -> Iterator[Bar]:
    """Exact bars from the first block to the last. What is left over before a block makes one odd bar."""
    sections = _steady_sections(line, blocks)
    for block, stop in zip(blocks, [*(each.first for each in blocks[1:]), blocks[-1].stop], strict=True):
        section = sections[block.kind]
        count, rest = divmod(stop - block.first, block.length)
        lengths = [block.length] * count + [rest] * bool(rest)
        if 0 < rest < 2 * block.step:  # too short to be a bar of its own
            lengths[-2:] = [block.length + rest]
        for length, end in zip(lengths, (block.first + np.cumsum(lengths)).tolist(), strict=True):
            own = section if length == block.length else odd_metre(section, Fraction(length, block.step))
            yield even_bar(float(line.time(end - length)), float(line.time(end)), own)


def _steady_sections(line: SteadyTempo, blocks: Sequence[_Block]) -> dict[tuple[object, ...], Section]:
    """One section for each kind of block, with the exact tempo and the mean confidences of its bars."""
    alike = defaultdict(list)
    for block in blocks:
        alike[block.kind].append(block)
    sections = {}
    for kind, own in alike.items():
        values = {name: [getattr(bar.section, name) for b in own for bar in b.bars] for name in _CONFIDENCES}
        means = {name: float(np.mean(each)) for name, each in values.items() if None not in each}
        tempo = round(120 / (own[0].step * line.period), 6)
        sections[kind] = replace(own[0].section, tempo=tempo, steady=True, **means)  # type: ignore[arg-type]
    return sections


def _between(before: Bar | None, bars: list[Bar], after: Bar | None, force: bool) -> list[Bar]:
    """The bars outside the steady passages: an introduction, an ending, or a change between two tempi.

    They join the grid of a neighbouring bar if they keep in step with it, and otherwise stay as they are.
    """
    if not bars:
        return []
    sides = [bar for bar in (before, after) if bar]
    misses = np.array([[_miss(bar.times, side) for bar in bars] for side in sides])
    if len(sides) == 2:  # the tempo changes where that leaves the smallest misses
        split = int(np.argmin(np.cumsum([0, *(misses[0] - misses[1])])))
    else:
        split = len(bars) if before else 0
    worst = max([*misses[0, :split], *misses[-1, split:]])
    is_sure = len(sides) == 1 and len(bars) >= MIN_TRUSTED_BARS and worst <= IN_STEP_BEATS
    gaps = [n - bool(before) for n in _after_gaps([bar for bar in (before, *bars, after) if bar])]
    if gaps and not (force or is_sure):  # only the bars on its own side of a gap may join a grid
        head, tail = bars[: gaps[0]], bars[gaps[-1] :]
        head = _between(before, head, None, force) if before else head
        return head + bars[gaps[0] : gaps[-1]] + (_between(None, tail, after, force) if after else tail)
    pace = np.median([bar.period for bar in bars]) / sides[0].period
    is_slip = len(bars) < MIN_TRUSTED_BARS and abs(pace - 1) < CLOSE_TEMPI  # as against a ritardando
    if worst > IN_STEP_BEATS and not (force or is_slip or sum(len(bar.times) for bar in bars) <= 2):
        return [replace(bar, section=replace(bar.section, steady=False)) for bar in bars]
    if before and after:
        boundary = bars[split].start if split < len(bars) else after.start
        later = [bar for bar in _continued(after, boundary, after.start) if not bar.is_pickup]
        return _continued(before, before.end, (later or [after])[0].start) + later
    if before:
        return _continued(before, before.end, bars[-1].end)
    return _continued(sides[0], bars[0].start, sides[0].start)


def _miss(times: Array, exact: Bar) -> float:
    """How far the worst of some beats is from the grid of an exact bar, in beats."""
    beats = (times - exact.start) / exact.period
    return float(np.abs(beats - np.round(beats)).max())


def _continued(exact: Bar, start: float, end: float) -> list[Bar]:
    """More bars on the grid of an exact one, with the beats from about ``start`` until about ``end``."""
    count, period = len(exact.times), exact.period
    first, stop = (round((time - exact.start) / period) for time in (start, end))
    first += exact.start + first * period < -SAME_BEAT_SECONDS  # no beat lies before the file begins
    lines = sorted({first, *range(first + -first % count, stop, count), stop}) if first < stop else []
    return [
        Bar(exact.start + period * np.arange(a, b), exact.start + period * b, exact.section, bool(a % count))
        for a, b in pairwise(lines)
    ]


def _joined(bars: Sequence[Bar]) -> list[Bar]:
    """The bars, each ending exactly where the next begins unless a break lies between them."""
    joined = []
    for bar, following in zip(bars, [*(each.start for each in bars[1:]), np.inf], strict=True):
        if len(times := np.maximum(bar.times[bar.times < following - SAME_BEAT_SECONDS], 0)):
            end = following if following - bar.end < bar.period / 2 else bar.end
            joined.append(replace(bar, times=times, end=end))
    return joined


def _forced(bars: Sequence[Bar]) -> FixedGrid:
    """One tempo for a piece that has none: the line that best fits all its beats."""
    times = np.concatenate([bar.times for bar in bars])
    gaps = np.diff(times) / np.median(np.diff(times))
    steps = np.where(gaps < 0.6, 1, 2 * np.maximum(np.round(gaps), 1))  # in half beats
    line = fitted(np.cumsum([0, *steps]), times)
    places = 2 * np.round((np.array([bar.start for bar in bars]) - line.offset) / line.period).astype(int)
    section = max(bars, key=lambda bar: bar.section.end - bar.section.start).section
    length = 2 * section.beats_per_bar
    phase = int(np.bincount(places % length).argmax())
    section = replace(section, tempo=round(60 / line.period, 6), steady=True)
    doubt = None
    if (worst := np.abs(times - line.time(np.cumsum([0, *steps]))).max()) > IN_STEP_BEATS * line.period:
        doubt = f"the tempo is not steady, and the fixed grid misses some beats by {worst:.2f} s"
        section = replace(section, downbeat_confidence=None)  # it was in bar lines that lie elsewhere
    exact = even_bar(float(line.time(phase)), float(line.time(phase + length)), section)
    return FixedGrid(_joined(_continued(exact, times[0], bars[-1].end)), True, doubt)
