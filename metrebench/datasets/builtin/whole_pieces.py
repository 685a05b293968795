"""The dataset ``whole_pieces``: test pieces of ``arrangements`` played in full, and not for 40 s."""

from __future__ import annotations

import math
from dataclasses import replace

from metrebench.datasets.corpora.published import load_corpus
from metrebench.datasets.track import Dataset, Track
from metrebench.io.values import Notes

CORPUS = "arrangements"
LONGEST = 360.0  # seconds; a few long medleys would cost as much as all the rest
STEP = 6  # of the pieces in one metre, so that they are about as many as those that change


def whole_pieces() -> Dataset:
    """Every test piece whose metre changes, and every sixth of the others, if it lasts 6 minutes or less."""
    corpus = load_corpus(CORPUS, "test")
    pieces = [track for track in corpus.tracks if track.end is None and track.beats]
    chosen = [track for track in pieces if not track.metre] + [track for track in pieces if track.metre][
        ::STEP
    ]
    tracks = [track for track in map(_whole, chosen) if track.bounds[1] <= LONGEST]
    return Dataset("whole_pieces", tracks, corpus.note, corpus.manifest)


def _whole(track: Track) -> Track:
    music = track.source.read(0.0, None)
    seconds = music.end if isinstance(music, Notes) else music.duration
    columns = {**track.columns, "corpus": CORPUS, "changes": "no" if track.metre else "yes"}
    return replace(track, end=float(math.ceil(seconds)), columns=columns)
