"""Hold a long recording in a temporary file, so that memory does not grow with its length."""

from __future__ import annotations

import tempfile
import threading
import weakref
from typing import IO

import numpy as np

from metrebench.metre import Array

_SAMPLE_BYTES = 4


class Spool:
    """Mono float32 samples that are appended, and then read in slices like an array's.

    They stay in memory up to ``most_bytes``, and also if the temporary folder has no room for them.
    The file has no name, so nothing is left behind however the process ends.
    """

    def __init__(self, sr: int, most_bytes: float) -> None:
        self.sr, self._most_bytes = sr, most_bytes
        self._file: IO[bytes] | None = None
        self._filed = 0  # bytes; the rest are in `_held`
        self._held = bytearray()  # it grows in place, where joining arrays would need the memory twice
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return (self._filed + len(self._held)) // _SAMPLE_BYTES

    @property
    def on_disk(self) -> bool:
        return self._filed > 0

    def append(self, samples: Array) -> None:
        self._held += samples.tobytes()
        if self._filed + len(self._held) > self._most_bytes:
            try:
                self._write()
            except OSError:
                self._most_bytes = np.inf

    def _write(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, prefix="metrebench-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        if self._file.write(self._held) != len(self._held):
            raise OSError("the disk is full")
        self._filed, self._held = self._filed + len(self._held), bytearray()

    def __getitem__(self, which: slice) -> Array:
        start, stop = (_SAMPLE_BYTES * index for index in which.indices(len(self))[:2])
        if self._file is None or start >= self._filed:
            return np.frombuffer(
                memoryview(self._held)[start - self._filed : max(stop - self._filed, 0)], "f4"
            )
        data = np.empty(max(stop - start, 0), np.uint8)
        filed = min(len(data), self._filed - start)
        with self._lock, open(self._file.fileno(), "rb", closefd=False) as reader:
            reader.seek(start)
            reader.readinto(data[:filed].data)
        data[filed:] = memoryview(self._held)[: len(data) - filed]
        return data.view(np.float32)
