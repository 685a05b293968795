"""The beats and bar lines that are scored: a reference's and an answer's, over the music that was heard.

All times are seconds from the start of the track, which is not the start of its file if it is an excerpt.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from metrebench.contract.music import Music, lead_in
from metrebench.datasets.selection import has_times
from metrebench.datasets.track import Track
from metrebench.io.values import Beats
from metrebench.metre import Array
from metrebench.scoring.measures import WINDOW, to_text

Span = tuple[float, float]


def stated_span(track: Track) -> Span:
    """The track's bounds, as far as they are known without opening its music."""
    start, stop = track.bounds
    return 0.0, stop - start


def heard_span(track: Track, music: Music) -> Span:
    """From the first sound to the last. An annotation may run on, and a score's grid covers its rests."""
    if music.notes is None:
        last = lead_in(music) + music.duration + WINDOW
    else:  # the notes give the end, so the score need not be rendered
        last = min(lead_in(music) + music.notes.end, stated_span(track)[1])
    return lead_in(music) - WINDOW, last


def answer(beats: Array | None, downbeats: Array | None, span: Span, shift: float = 0.0) -> dict[str, Any]:
    """A detector's beats and downbeats as a run stores them: moved by ``shift`` seconds, within ``span``."""

    def inside(times: Array | None) -> str:
        if times is None:
            return ""
        times = times + shift
        return to_text(np.maximum(times[(times >= span[0]) & (times < span[1])], 0))

    return {"beats": inside(beats), "downbeats": inside(downbeats)}


def reference(annotated: Beats | None, span: Span, shift: float = 0.0) -> dict[str, Any]:
    """The reference beats and downbeats as a run stores them. The beats are those that people tap."""
    if annotated is None or not has_times(annotated):
        return {}
    tapped = annotated.tapped()
    downbeats = None if tapped.downbeats is None else np.unique(tapped.downbeats)
    found = answer(None if annotated.bar_lines_only else np.unique(tapped.times), downbeats, span, shift)
    return {f"reference_{name}": text for name, text in found.items()}
