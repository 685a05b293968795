"""`fusion` on a stream. It keeps the last few seconds, and analyses them as one window."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion import model_folder
from metrebench.detectors.fusion.detector import estimate_from, require_length
from metrebench.detectors.fusion.hints import hinted_types
from metrebench.detectors.fusion.inference import NO_HINTS, infer
from metrebench.detectors.fusion.spectrograms import STEP, STEP_RATE, StreamingAnalyser, silence
from metrebench.errors import Abstain
from metrebench.metre import Array, Estimate, Hints

MEMORY_SECONDS = 12  # more would find long bars more surely, and less would follow a change sooner
MEMORY_BARS, LONGEST_MEMORY = 4, 20 * STEP_RATE  # the memory grows to hold slow bars, up to this many steps
CHUNK = 5 * STEP  # samples analysed at a time, so that the sizes of the blocks that are fed cannot matter
EARLY_SECONDS = 1.0  # before the first sound, at which a hinted bar may still begin
FADING_SHARE = 0.75  # of the memory: a hinted downbeat that is older than this is moved to a later bar
SILENT_STREAM, SILENT_STEP = 1e-7, 1e-3  # an absolute level, and a share of the loudest step's


class Follower:
    """Follows the metre of mono samples at `spectrograms.SR`. Times count from the start of the stream.

    Args:
        memory: the seconds of music on which each estimate rests.
        model: a model's folder. None is the packaged model.
    """

    def __init__(
        self,
        hints: Hints = NO_HINTS,
        memory: int = MEMORY_SECONDS,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        hinted_types(hints)  # refuses a signature that cannot be counted, before the stream begins
        self._hints, self._model = hints, model_folder.load(model)
        self._analyser, self._recent, self._pending = StreamingAnalyser(), silence(0), np.zeros(0, np.float32)
        self._steps, self._least_memory, self._memory = 0, memory * STEP_RATE, memory * STEP_RATE

    def feed(self, samples: Array) -> None:
        """Take the next block of samples, of any size."""
        pending = np.concatenate([self._pending, samples], dtype=np.float32)
        whole = len(pending) // CHUNK * CHUNK
        for chunk in pending[:whole].reshape(-1, CHUNK):
            recent = self._recent.followed_by(new := self._analyser.feed(chunk))
            self._recent = recent.excerpt(max(0, recent.steps - LONGEST_MEMORY))
            self._steps += new.steps
        self._pending = pending[whole:]

    def estimate(self) -> Estimate:
        """The answer for the music that is remembered. Raises `Abstain` if there is none."""
        recent = self._recent.excerpt(max(0, self._recent.steps - self._memory))
        levels = recent.bands[::2].sum(axis=1)
        if not len(levels) or levels.max() < SILENT_STREAM:
            raise Abstain("the audio is silent")
        window = recent.excerpt(int(np.argmax(levels > SILENT_STEP * levels.max())))
        require_length(window.seconds)
        start, now = (self._steps - window.steps) / STEP_RATE, self._steps / STEP_RATE
        # A hinted downbeat may be yet to come, or belong to music that has ended.
        anchors = [each for each in self._hints.anchors if start - EARLY_SECONDS <= each < now][-1:]
        hints = replace(self._hints, downbeat=None, downbeats=tuple(each - start for each in anchors))
        found = estimate_from(infer(self._model, [window], hints), self._model.calibration, hints)
        assert found.beats is not None and found.downbeats is not None and found.sections
        bar_seconds = 60 * found.sections[-1].beats_per_bar / (found.sections[-1].tempo or np.inf)
        self._memory = max(self._least_memory, round(MEMORY_BARS * bar_seconds * STEP_RATE))
        if anchors:
            self._renew_anchor(anchors[0], found.downbeats + start, now)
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

    def _renew_anchor(self, anchor: float, downbeats: Array, now: float) -> None:
        """Move a hinted downbeat on to a later bar before the music around it is forgotten."""
        fading = now - FADING_SHARE * self._least_memory / STEP_RATE
        if anchor < fading and len(later := downbeats[downbeats > fading]):
            coming = [each for each in self._hints.anchors if each > anchor]
            self._hints = replace(self._hints, downbeat=None, downbeats=(float(later[0]), *coming))
