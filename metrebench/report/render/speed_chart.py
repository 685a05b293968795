"""Lay out report.html's chart of accuracy against CPU time. templates/page.html draws it as SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

WIDE, NARROW, HEIGHT = 900, 340, 340  # the narrow chart is for a phone
LEFT, TOP, BOTTOM = 56, 14, 296

_FASTEST = 1e-3  # seconds, the left end of the axis at most
_LETTER, _LINE = 6.8, 14  # the width of a letter and the height of a line, in SVG units
_LONGEST_LABEL = 32


@dataclass(frozen=True)
class Point:
    """One detector: its position, the ends of its interval, and the position of its label."""

    label: str
    hint: str
    x: float
    y: float
    low: float
    high: float
    label_x: float
    label_y: float


@dataclass(frozen=True)
class Chart:
    """SVG coordinates. Time runs along a logarithmic axis."""

    width: int
    right: int
    points: Sequence[Point]
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    baseline: float


def chart(
    scores: Sequence[tuple[str, float, float, float, float]], baseline: float, width: int
) -> Chart | None:
    """The chart, from each detector's label, seconds, accuracy and interval. None if none was timed."""
    timed = [(score[0], max(score[1], _FASTEST), *score[2:]) for score in scores if math.isfinite(score[1])]
    if not timed:
        return None
    right = width - 20
    powers = [math.log10(score[1]) for score in timed]
    first, last = math.floor(min(powers) - 0.05), math.ceil(max(powers) + 0.05)

    def x(seconds: float) -> float:
        return round(LEFT + (right - LEFT) * (math.log10(seconds) - first) / (last - first), 1)

    def y(fraction: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * fraction, 1)

    taken = [(x(seconds) - 4, y(value), 8.0) for _, seconds, value, _, _ in timed]
    points = []
    for label, seconds, value, low, high in timed:
        short = label if len(label) <= _LONGEST_LABEL else f"{label[:15]}…{label[-16:]}"
        taken.append(place := _free_place(x(seconds), y(value), len(short) * _LETTER, taken, width))
        hint = f"{label}: {value:.1%} in {seconds:.3g} s"
        points.append(Point(short, hint, x(seconds), y(value), y(low), y(high), place[0], place[1]))
    steps = (1, 2, 5) if last - first <= 3 and width == WIDE else (1,)
    ticks = [step * 10.0**power for power in range(first, last) for step in steps] + [10.0**last]
    return Chart(
        width,
        right,
        points,
        [(x(tick), f"{tick:g}") for tick in ticks],
        [(y(tick / 100), str(tick)) for tick in range(0, 101, 25)],
        y(baseline),
    )


def _free_place(
    x: float, y: float, width: float, taken: Sequence[tuple[float, float, float]], edge: int
) -> tuple[float, float, float]:
    """The left end, middle height and width of the nearest place for a label that covers nothing."""
    shifts = sorted(range(-HEIGHT, HEIGHT, _LINE // 2), key=abs)
    places = [(left, y + shift) for shift in shifts for left in (x + 9, x - 9 - width)]
    for left, middle in places:
        inside = LEFT <= left <= edge - width and TOP / 2 <= middle <= BOTTOM - _LINE / 2
        if inside and not any(
            abs(middle - other) < _LINE and left < start + length and start < left + width
            for start, other, length in taken
        ):
            return round(left, 1), round(middle, 1), width
    return x + 9, y, width
