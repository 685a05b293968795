"""`fusion` on a stream, of which it keeps only the latest part."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion import model
from metrebench.detectors.fusion.hearing import hear
from metrebench.detectors.fusion.judging import NO_HINTS, judge, require_length
from metrebench.detectors.fusion.spectra import STEP, STEP_RATE, Analyser, silence
from metrebench.errors import Abstain
from metrebench.metre import Array, Estimate, Hints

MEMORY = 24 * STEP_RATE  # steps
CHUNK = 5 * STEP  # samples analysed at a time, so that the sizes of the blocks fed cannot matter
SILENT = 1e-3  # of the loudest step


class Follower:
    """Feed it mono samples at `spectra.SR`. Times count from the start of the stream."""

    def __init__(self, hints: Hints = NO_HINTS) -> None:
        self._hints, self._model = hints, model.load()
        self._analyser, self._spectra = Analyser(0), silence(0)
        self._waiting, self._steps = np.zeros(0, np.float32), 0

    def feed(self, samples: Array) -> None:
        waiting = np.concatenate([self._waiting, samples], dtype=np.float32)
        whole = len(waiting) // CHUNK * CHUNK
        for chunk in waiting[:whole].reshape(-1, CHUNK):
            spectra = self._spectra.then(new := self._analyser.feed(chunk))
            self._spectra, self._steps = spectra.part(max(0, spectra.steps - MEMORY)), self._steps + new.steps
        self._waiting = waiting[whole:]

    def estimate(self) -> Estimate:
        """The answer for what is remembered. Raises `Abstain` if there is none."""
        levels = self._spectra.bands[::2].sum(axis=1)
        if not len(levels) or levels.max() < 1e-7:
            raise Abstain("the audio is silent")
        window = self._spectra.part(int(np.argmax(levels > SILENT * levels.max())))
        require_length(window.steps / STEP_RATE)
        start, hints = (self._steps - window.steps) / STEP_RATE, self._hints
        if hints.downbeat is not None:
            hints = replace(
                hints, downbeat=hints.downbeat - start if hints.downbeat * STEP_RATE < self._steps else None
            )
        unaided = [hear(self._model.weights, 0.0, window)]
        guided = [hear(self._model.weights, 0.0, window, bpm=hints.bpm)] if hints.bpm else unaided
        found = judge(guided, self._model.sharpness, hints, unaided)
        assert found.beats is not None and found.downbeats is not None and found.sections
        if hints.downbeat is not None and len(found.downbeats):  # carry the hint along before it is forgotten
            self._hints = replace(
                hints, downbeat=start + max(hints.downbeat, found.downbeats[len(found.downbeats) // 2])
            )
        sections = tuple(
            replace(each, start=each.start + start, end=each.end + start) for each in found.sections
        )
        return replace(
            found,
            beats=found.beats + start,
            downbeats=found.downbeats + start,
            sections=sections,
            evidence=None,
        )
