"""The one step between a detector's estimate and the answer that a user gets.

`postprocess` serves `detect`, its exports, `listen`, and benchmark jobs that set ``grid``. In order:

- `bar_lines` supplies bars for a detector that has none, if a fixed grid needs them.
- `fixed_grid` puts the bars on each exact tempo that `steady_tempo` finds.
- `hints` makes the bars obey the user's downbeats and signatures.
- `odd_bars` gives each bar of unusual length its own signature.

`from_annotation` makes an estimate from a score's bars or a user's `beat_file`, in place of a detector's.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrebench.contract.music import Music
from metrebench.errors import unknown
from metrebench.metre import Bar, BeatGrid, Estimate, Hints
from metrebench.metre.grid import section_indices
from metrebench.metre.tempo import end_tempi
from metrebench.postprocess.bar_lines import with_bar_lines
from metrebench.postprocess.fixed_grid import on_fixed_grid
from metrebench.postprocess.hints import obeying
from metrebench.postprocess.odd_bars import with_half_beats, with_odd_bars_named

GRIDS = ("auto", "fixed", "free")
VERSION = 2  # part of cache keys: raise it with any change in this package that can alter an answer
_NO_HINTS = Hints()


def check_grid(grid: str) -> str:
    """The name of a kind of grid, or InputError."""
    if grid not in GRIDS:
        raise unknown("grid", grid, GRIDS)
    return grid


def postprocess(
    estimate: Estimate,
    hints: Hints = _NO_HINTS,
    grid: str = "auto",
    *,
    music: Music | None = None,
    origin: float = 0.0,
) -> Estimate:
    """The estimate on the kind of grid that was asked for, and in agreement with the hints.

    Args:
        estimate: a detector's answer. Without beats and downbeats it has no bars to change.
        hints: with their downbeats on the result's clock.
        grid: ``auto`` fits an exact tempo where there is one, ``fixed`` does so everywhere, and ``free``
            leaves the beats where they were found.
        music: what the detector was given, from which ``fixed`` adds any missing beats and downbeats.
        origin: the time on the result's clock at which the detector's clock starts.
    """
    if (
        check_grid(grid) == "fixed"
        and music is not None
        and (estimate.beats is None or estimate.downbeats is None)
    ):
        estimate = with_bar_lines(music, [(0.0, music.duration, estimate)]) or estimate
    return _with_end_tempi(
        _with_corrected_bars(estimate.shifted(origin) if origin else estimate, hints, grid)
    )


def _with_corrected_bars(estimate: Estimate, hints: Hints, grid: str) -> Estimate:
    is_free = grid == "free"
    unsteady = estimate.sections and tuple(replace(each, steady=False) for each in estimate.sections)
    answer = estimate if is_free else replace(estimate, steady=False, sections=unsteady)
    if not (found := BeatGrid.from_estimate(answer)):
        return estimate
    bars = tracked = found.bars()
    fixed = None if is_free else on_fixed_grid(bars, force=grid == "fixed", anchors=hints.anchors)
    if not is_free:
        bars = with_half_beats(fixed.bars if fixed else bars, move_beats=True)
    bars = with_odd_bars_named(obeying(bars, hints))
    if bars == tracked:
        return answer
    answer = BeatGrid.from_bars(bars).to_estimate(answer)
    if fixed:
        answer = replace(answer, steady=fixed.is_steady and any(bar.section.steady for bar in bars))
    if fixed and fixed.doubt:
        answer = replace(_doubted(answer, fixed.doubt), downbeat_confidence=None)
    if bent := next((bar for bar in bars if bar.is_bent), None):
        answer = replace(_doubted(answer, _bent_tempo(bent)), steady=answer.steady and False)
    return answer


def _with_end_tempi(estimate: Estimate) -> Estimate:
    """Each section with the tempi at its two ends. A detector's own are kept only if it gives no beats."""
    if not estimate.sections:
        return estimate
    beats = np.zeros(0) if estimate.beats is None else estimate.beats
    owners, sections = section_indices(beats, estimate.sections), []
    for n, section in enumerate(estimate.sections):
        first, last = end_tempi(beats[owners == n], section.tempo)
        is_given = section.start_tempo and section.end_tempo and not len(beats)
        sections.append(section if is_given else replace(section, start_tempo=first, end_tempo=last))
    return replace(estimate, sections=tuple(sections))


def _doubted(estimate: Estimate, doubt: str) -> Estimate:
    return replace(estimate, disagreement="; ".join(filter(None, [estimate.disagreement, doubt])))


def _bent_tempo(bar: Bar) -> str:
    return (
        f"whole bars of {bar.section.signature} do not fit at {bar.start:.1f} s, so the tempo is bent there"
    )
