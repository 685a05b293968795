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

    They stay in memory up to ``memory_limit``, and also if the temporary folder has no room for them.
    The file has no name, so nothing is left behind however the process ends.
    """

    def __init__(self, sr: int, memory_limit: float) -> None:
        self.sr, self._memory_limit = sr, memory_limit
        self._file: IO[bytes] | None = None
        self._bytes_on_disk = 0  # bytes; the rest are in `_in_memory`
        self._in_memory = bytearray()  # it grows in place, where joining arrays would need the memory twice
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return (self._bytes_on_disk + len(self._in_memory)) // _SAMPLE_BYTES

    @property
    def on_disk(self) -> bool:
        return self._bytes_on_disk > 0

    def append(self, samples: Array) -> None:
        self._in_memory += samples.tobytes()
        if self._bytes_on_disk + len(self._in_memory) > self._memory_limit:
            try:
                self._write()
            except OSError:
                self._memory_limit = np.inf

    def _write(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, prefix="metrebench-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        if self._file.write(self._in_memory) != len(self._in_memory):
            raise OSError("the disk is full")
        self._bytes_on_disk, self._in_memory = self._bytes_on_disk + len(self._in_memory), bytearray()

    def __getitem__(self, which: slice) -> Array:
        start, stop = (_SAMPLE_BYTES * index for index in which.indices(len(self))[:2])
        if self._file is None or start >= self._bytes_on_disk:
            return np.frombuffer(
                memoryview(self._in_memory)[start - self._bytes_on_disk : max(stop - self._bytes_on_disk, 0)],
                "f4",
            )
        data = np.empty(max(stop - start, 0), np.uint8)
        filed = min(len(data), self._bytes_on_disk - start)
        with self._lock, open(self._file.fileno(), "rb", closefd=False) as reader:
            reader.seek(start)
            reader.readinto(data[:filed].data)
        data[filed:] = memoryview(self._in_memory)[: len(data) - filed]
        return data.view(np.float32)
