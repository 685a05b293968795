"""`fusion` on a stream, of which it keeps only the latest part."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion import model
from metrebench.detectors.fusion.inference import hear
from metrebench.detectors.fusion.judging import NO_HINTS, judge, require_length
from metrebench.detectors.fusion.signatures import kinds_of
from metrebench.detectors.fusion.spectrograms import STEP, STEP_RATE, Analyser, silence
from metrebench.errors import Abstain
from metrebench.metre import Array, Estimate, Hints

MEMORY_SECONDS = 12  # more hears long bars better, and less follows a change sooner
MEMORY_BARS, LONGEST_MEMORY = 4, 20 * STEP_RATE  # so it stretches to hold slow bars, up to these steps
CHUNK = 5 * STEP  # samples analysed at a time, so that the sizes of the blocks fed cannot matter
EARLY = 1.0  # seconds before the first sound at which a hinted bar may begin
SILENT = 1e-3  # of the loudest step


class Follower:
    """Feed it mono samples at `spectra.SR`. Times count from the start of the stream."""

    def __init__(self, hints: Hints = NO_HINTS, memory: int = MEMORY_SECONDS) -> None:
        for signature in hints.signatures:
            kinds_of(signature)  # raises now for one that cannot be counted
        self._hints, self._model, self._memory = hints, model.load(), memory * STEP_RATE
        self._analyser, self._spectra = Analyser(0), silence(0)
        self._waiting, self._steps, self._reach = np.zeros(0, np.float32), 0, self._memory

    def feed(self, samples: Array) -> None:
        waiting = np.concatenate([self._waiting, samples], dtype=np.float32)
        whole = len(waiting) // CHUNK * CHUNK
        for chunk in waiting[:whole].reshape(-1, CHUNK):
            spectra = self._spectra.then(new := self._analyser.feed(chunk))
            self._spectra, self._steps = (
                spectra.part(max(0, spectra.steps - LONGEST_MEMORY)),
                self._steps + new.steps,
            )
        self._waiting = waiting[whole:]

    def estimate(self) -> Estimate:
        """The answer for what is remembered. Raises `Abstain` if there is none."""
        recent = self._spectra.part(max(0, self._spectra.steps - self._reach))
        levels = recent.bands[::2].sum(axis=1)
        if not len(levels) or levels.max() < 1e-7:
            raise Abstain("the audio is silent")
        window = recent.part(int(np.argmax(levels > SILENT * levels.max())))
        require_length(window.steps / STEP_RATE)
        start, hints = (self._steps - window.steps) / STEP_RATE, self._hints
        if hints.downbeat is not None:  # it may be yet to come, or belong to music that has ended
            is_held = start - EARLY <= hints.downbeat < self._steps / STEP_RATE
            hints = replace(hints, downbeat=hints.downbeat - start if is_held else None)
        unaided = [hear(self._model.weights, 0.0, window)]
        guided = [hear(self._model.weights, 0.0, window, bpm=hints.bpm)] if hints.bpm else unaided
        found = judge(guided, self._model.sharpness, hints, unaided)
        assert found.beats is not None and found.downbeats is not None and found.sections
        bar = 60 * found.sections[-1].beats_per_bar / (found.sections[-1].tempo or np.inf)
        self._reach = max(self._memory, round(MEMORY_BARS * bar * STEP_RATE))
        fading = (self._steps - 0.75 * self._memory) / STEP_RATE - start
        if hints.downbeat is not None and hints.downbeat < fading < found.downbeats.max(initial=fading):
            later = found.downbeats[found.downbeats > fading][0]  # the hint moves on before it is forgotten
            self._hints = replace(hints, downbeat=float(start + later))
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
