"""Turn the composer's beats into seconds, with tempo drift, rubato, swing and timing jitter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np

from metrebench.io.values import Notes
from metrebench.synthesis.form import PlannedBar
from metrebench.synthesis.randomness import RandomStream
from metrebench.synthesis.rhythm import MetricalGrid, NoteEvent
from metrebench.synthesis.styles import Band

Timing = Literal["natural", "steady", "drifting"]
PlayedNote = tuple[float, float, int, int, int, bool]  # onset, duration, pitch, velocity, program, drum


def beat_times(
    rng: RandomStream,
    band: Band,
    grid: MetricalGrid,
    plan: Iterable[PlannedBar],
    timing: Timing,
    seconds: float,
) -> tuple[list[PlannedBar], list[float]]:
    """Whole bars that fill ``seconds``, with the time of each beat and of the closing bar line."""
    drift = _drift(rng, band, grid.tempo, timing)
    rubato = band.rubato if timing == "natural" else 0.0
    bars, times = [], [0.0]
    for bar in plan:
        bars.append(bar)
        for beat in range(grid.beats):
            progress = (bar.index + beat / grid.beats) / bar.phrase
            arch = (2 * progress - 0.8) * (2 * progress - 0.8) - 0.37  # slowest at the end; its mean is 0
            stretch = 1 + rubato * arch + rng.spread(rubato / 7)
            times.append(times[-1] + 60 / (grid.tempo * (1 + next(drift))) * stretch)
        if times[-1] >= seconds:
            break
    return bars, times


def _drift(rng: RandomStream, band: Band, tempo: float, timing: Timing) -> Iterator[float]:
    """Each beat's departure from the tempo, as a fraction: straight lines between turning points."""
    here, side = 0.0, rng.pick((-1, 1))
    while True:
        if timing == "drifting":
            side = -side
            there = side * rng.between(0.06, 0.12)
        else:
            there = rng.between(-band.drift, band.drift) if timing == "natural" else 0.0
        beats = round(rng.between(6, 12) * tempo / 60)
        for beat in range(beats):
            yield here + (there - here) * beat / beats
        here = there


def play(
    rng: RandomStream,
    band: Band,
    grid: MetricalGrid,
    events: Iterable[NoteEvent],
    times: Sequence[float],
    pickup: int,
    program: int | None,
) -> list[PlayedNote]:
    """One part as it is performed. ``times`` begins with the pickup, and no program means the drums."""
    # Swing evens out as the tempo rises, as it does with players.
    offbeat = 0.5 + (band.swing - 0.5) * min(1.0, 160 / grid.tempo) * grid.swings
    jitter = band.jitter * (0.6 if program is None else 1)
    lag, unevenness = rng.spread(jitter / 2), 6 if jitter else 0
    last = len(times) - 1

    def seconds(beat: float) -> float:
        whole, part = divmod(beat + pickup, 1)
        if whole >= last:
            return times[last]
        part = 2 * part * offbeat if part < 0.5 else offbeat + (2 * part - 1) * (1 - offbeat)
        return times[int(whole)] + part * (times[int(whole) + 1] - times[int(whole)])

    rows, moment, start, error = [], None, 0.0, 0.0
    for beat, length, pitch, velocity in events:
        if beat < -pickup:
            continue
        if beat != moment:  # the notes of a chord are struck together
            moment, start, error = beat, seconds(beat), lag + rng.spread(jitter)
        onset = max(times[0], start + error)
        loudness = max(20, min(127, round(velocity + rng.spread(unevenness))))
        duration = max(0.03, seconds(beat + length) - start)
        rows.append((onset, duration, pitch, loudness, program or 0, program is None))
    return rows


def rounded(seconds: float) -> float:
    """To a tenth of a millisecond."""
    return round(seconds * 10_000) / 10_000


def collect(rows: Iterable[PlayedNote], end: float) -> Notes:
    """The notes that begin before ``end``, stopped there and put in order."""
    kept = sorted(
        (rounded(onset), rounded(min(duration, end - onset)), *rest)
        for onset, duration, *rest in rows
        if onset < end - 0.01
    )
    return Notes(*(np.array(column) for column in zip(*kept, strict=True)))
