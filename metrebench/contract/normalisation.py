"""Trim, centre and scale a recording, so that two copies of it look alike."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from metrebench.io.audio.spool import Spool
from metrebench.io.values import Audio
from metrebench.metre import Array

BLOCK_SAMPLES = 1 << 18
_SILENCE = 1e-3  # of the peak: 60 dB down
_STEP = 1 << 14


class Trimmed:
    """A recording without the silence at its ends.

    A long recording that is in a temporary file stays there unless `whole` is called.
    """

    def __init__(self, sound: Audio | Spool, *, trim_start: bool = True) -> None:
        self.sr = sound.sr
        self._samples = samples = sound if isinstance(sound, Spool) else sound.samples
        self.original_seconds = len(samples) / self.sr
        self._first = self._stop = 0
        self._whole: Audio | None = None
        threshold = _SILENCE * float(np.ptp(_extremes(samples, 0, len(samples)))) / 2 if len(samples) else 0.0
        if not threshold < 1e-12:
            self._first = _silent(samples, threshold, backwards=False) if trim_start else 0
            self._stop = max(len(samples) - _silent(samples, threshold, backwards=True), self._first)

    def __len__(self) -> int:
        return self._stop - self._first

    @property
    def lead_in(self) -> float:
        """Seconds cut from the start."""
        return self._first / self.sr

    @property
    def is_spooled(self) -> bool:
        return isinstance(self._samples, Spool)

    def whole(self) -> Audio:
        """All the samples in memory, with a mean of 0 and a peak of 1."""
        if self._whole is None:
            samples = self._samples[self._first : self._stop]
            if len(samples):
                own = samples if self.is_spooled else None  # a caller's array is not ours to change
                samples = np.subtract(samples, samples.mean(), dtype=np.float32, out=own)
                samples /= max(samples.max(), -samples.min(), 1e-20)
            self._whole = Audio(samples, self.sr)
            if not self.is_spooled:
                self._samples = samples  # the original can go
        return self._whole

    def blocks(self) -> Iterator[Array]:
        """The samples of `whole`, to within rounding, read from disk a few seconds at a time."""
        span = (self._samples, self._first, self._stop)
        mean = np.float32(sum(block.sum(dtype=float) for block in _blocks(*span)) / len(self))
        peak = max(np.abs(_extremes(*span) - mean).max(), 1e-20)
        return ((block - mean) / peak for block in _blocks(*span))


def _blocks(samples: Array | Spool, start: int, stop: int) -> Iterator[Array]:
    return (samples[at : min(at + BLOCK_SAMPLES, stop)] for at in range(start, stop, BLOCK_SAMPLES))


def _extremes(samples: Array | Spool, start: int, stop: int) -> Array:
    return np.array([(block.min(), block.max()) for block in _blocks(samples, start, stop)])


def _silent(samples: Array | Spool, threshold: float, *, backwards: bool) -> int:
    """How many samples at one end stay within ``threshold`` of the outermost, less one."""
    length = len(samples)
    level = (samples[-1:] if backwards else samples[:1])[0]
    for done in range(0, length, _STEP):
        if backwards:
            block = samples[max(length - done - _STEP, 0) : length - done][::-1]
        else:
            block = samples[done : done + _STEP]
        if (loud := np.abs(block - level) > threshold).any():
            return max(done + int(loud.argmax()) - 1, 0)
    return length
