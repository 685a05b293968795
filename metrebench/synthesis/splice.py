"""Play stretches of a piece one after another, so that beats are dropped or repeated.

The dataset ``spliced`` and the training of ``fusion`` both put music into other metres in this way.
``stretches`` is always an array with one row for each stretch: its start and end in the source, in seconds.
Each cut is made ``early`` seconds before its stretch, so that a note's attack stays with its beat.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrebench.io.values import Audio, Notes
from metrebench.metre import Array

NOTES_EARLY = 0.025  # seconds; for played notes, which may come before their beat, and for spectrogram frames
AUDIO_EARLY = 0.012
CROSS_FADE = 0.005


def joined_times(stretches: Array) -> Array:
    """When each stretch begins once they are joined, and when the last one ends."""
    return np.concatenate([[0], np.cumsum(stretches[:, 1] - stretches[:, 0])])


def source_times(stretches: Array, times: Array, early: float) -> Array:
    """The moment of the source that is heard at each of these times in the joined music."""
    starts = joined_times(stretches)
    which = np.clip(np.searchsorted(starts, times + early) - 1, 0, len(stretches) - 1)
    return times - starts[which] + stretches[which, 0]


def cut_audio(audio: Audio, stretches: Array) -> Audio:
    """The stretches of a recording, joined by cross-fades that keep the power of unrelated sounds level."""
    times = np.arange(round(joined_times(stretches)[-1] * audio.sr)) / audio.sr

    def samples(at: Array, early: float) -> Array:
        # The small offset keeps a stretch that lies half-way between two samples from rounding both ways.
        index = np.rint(source_times(stretches, at, early) * audio.sr + 1e-3).astype(int)
        return audio.samples.take(index, mode="clip")

    joined = samples(times, AUDIO_EARLY)
    jumps = np.abs(stretches[1:, 0] - stretches[:-1, 1]) > 0.5 / audio.sr
    for join in joined_times(stretches)[1:-1][jumps] - AUDIO_EARLY:
        fade = slice(*np.searchsorted(times, [join - CROSS_FADE / 2, join + CROSS_FADE / 2]))
        angle = ((times[fade] - join) / CROSS_FADE + 0.5) * np.pi / 2
        old, new = (samples(times[fade], AUDIO_EARLY + side * CROSS_FADE) for side in (-1, 1))
        joined[fade] = old * np.cos(angle) + new * np.sin(angle)
    return Audio(joined, audio.sr)


def cut_notes(notes: Notes, stretches: Array) -> Notes:
    """The notes that begin in each stretch, in turn."""
    starts, early = joined_times(stretches), NOTES_EARLY
    first, last = (np.searchsorted(notes.onset, stretches[:, side] - early) for side in (0, 1))
    which = np.repeat(np.arange(len(first)), last - first)
    played = notes.select(np.concatenate([np.arange(a, b) for a, b in zip(first, last, strict=True)]))
    onset = played.onset - stretches[which, 0] + starts[which]
    # A held note ends with what it ended with in the source, however much was cut or added meanwhile.
    stop = played.onset + played.duration
    inside = stop < stretches[which, 1] + early
    mapped = np.interp(stop - early, np.maximum.accumulate(stretches[:, 1]), starts[1:]) + early
    duration = np.where(inside, played.duration, np.maximum(mapped - onset, np.minimum(played.duration, 0.1)))
    return replace(played, onset=onset.clip(0), duration=duration, crotchets=None)
