"""Detectors whose answers are known, for testing what is done with an answer."""

import numpy as np

from metrebench.metre import Estimate, Section


def played(*parts, start=0.0, drift=0.0):
    """Beats, downbeats and sections. A part is (signature, beats per bar, bpm, beats, pickup), or a gap.

    Each beat is longer than the last by the share ``drift``.
    """
    beats, downbeats, sections, now = [], [], [], start
    for part in parts:
        if not isinstance(part, tuple):
            now += part
            continue
        signature, count, bpm, length, pickup = part
        times = now + np.cumsum([0, *(60 / bpm * (1 + drift) ** np.arange(length))])
        beats += list(times[:-1])
        downbeats += list(times[pickup:-1:count])
        grouping = (2, 2, 3) if count == 7 else None
        sections.append(Section(now, times[-1], count, bpm, signature, None, grouping, 0.99, 0.97))
        now = times[-1]
    return np.array(beats), np.array(downbeats), tuple(sections)


class Suite:
    """Hears 7/8, one bar of 2/4, 7/8 again, a gap and 3/4, in 24 s. It tells what hints it was given."""

    def __call__(self, music):
        seven = ("7/8", 7, 168, 14, 0)
        beats, downbeats, sections = played(seven, ("2/4", 2, 120, 2, 0), seven, 6.0, ("3/4", 3, 120, 13, 1))
        known = {"signature_confidence": 0.97, "runner_up_signature": "4/4", "sections": sections}
        return Estimate(7, 168, "7/8", 2, 0, (2, 2, 3), 0.99, 4, beats, downbeats, **known)

    def guided(self, music, hints):
        return Estimate(4, disagreement=repr(hints))
