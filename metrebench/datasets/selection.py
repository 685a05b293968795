"""Which of a dataset's tracks can be scored, and which of them ``limit`` keeps."""

from __future__ import annotations

from dataclasses import replace

from metrebench.datasets.track import Dataset, DeferredTracks, Track
from metrebench.errors import InputError
from metrebench.io.values import Beats


def has_times(annotated: Beats | None) -> bool:
    """Whether an annotation has beats or bar lines to score against."""
    return annotated is not None and len(annotated.times) > 1


def is_grid(annotated: Beats | None) -> bool:
    """Whether an annotation has beats to score against. One that lists only bar lines has not."""
    return annotated is not None and has_times(annotated) and not annotated.bar_lines_only


def is_scored(track: Track) -> bool:
    """Whether the track has a reference for any measure: a metre, beats, bar lines or a tempo."""
    return track.metre is not None or has_times(track.beats) or bool(track.bpm)


def limited(dataset: Dataset, limit: int | None) -> Dataset:
    """At most ``limit`` labelled tracks: a fixed choice that keeps each metre's share."""
    if limit is None:
        return dataset
    if limit < 1:
        raise InputError(f"limit must be 1 or more, not {limit}")
    ranked = sorted(
        (track.metre.count if track.metre else 0, i)
        for i, track in enumerate(dataset.outlines)
        if is_scored(track)
    )
    count = min(limit, len(ranked))
    picks = sorted(ranked[(2 * step + 1) * len(ranked) // (2 * count)][1] for step in range(count))
    if isinstance(dataset.tracks, DeferredTracks):
        return replace(dataset, tracks=dataset.tracks.complete(picks))
    return replace(dataset, tracks=[dataset.tracks[i] for i in picks])
