"""Supervise worker processes: stop one that takes too long or too much memory, and survive its crash.

joblib's own time-out aborts the whole batch and cannot stop native code, so each joblib thread or dask
worker hands its track to one of these children and watches it.
"""

from __future__ import annotations

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import cloudpickle
import psutil

from metrebench.errors import InputError
from metrebench.workers.child import receive, send

T = TypeVar("T")

_START = """import json, sys
sys.path[:] = json.loads(sys.argv[1])
from metrebench.workers.child import serve
serve()"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL_SECONDS = 0.05
_DESCENDANTS_SECONDS = 0.5  # between searches for a worker's own processes, which read every process


@dataclass(frozen=True)
class Limits:
    """What one detector may use on one track. None means no limit.

    ``timeout`` is in seconds. ``memory_gb`` covers the worker and every process that it starts.
    """

    timeout: float | None = 600.0
    memory_gb: float | None = 4.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not value > 0:
                raise InputError(f"{name} must be above zero, not {value}")


class WorkerStopped(Exception):
    """A worker gave no answer. ``status`` is ``timeout`` or ``error``."""

    def __init__(self, message: str, status: Literal["error", "timeout"] = "error") -> None:
        super().__init__(message)
        self.status = status


class _Child:
    def __init__(self, *imports: str) -> None:
        self.process = psutil.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([str(entry) for entry in sys.path]), *imports],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self.replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._descendants: list[psutil.Process] = []
        self._searched_at = time.monotonic()
        threading.Thread(target=self._collect, daemon=True).start()

    def _collect(self) -> None:
        with self.process.stdout as pipe:
            while message := receive(pipe):
                self.replies.put(message)
        self.replies.put(None)

    def next_reply(self, limits: Limits) -> tuple[str, Any]:
        began = time.monotonic()
        while True:
            try:
                message = self.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self._enforce(limits, time.monotonic() - began)
                continue
            if message is None:
                raise self._crash()
            return pickle.loads(message)

    def _enforce(self, limits: Limits, seconds: float) -> None:
        if limits.timeout and seconds > limits.timeout:
            raise WorkerStopped(
                f"no answer within {limits.timeout:g} s; raise timeout to allow longer", "timeout"
            )
        if self.process.poll() is not None and self.replies.empty():  # its own children hold the pipe open
            raise self._crash()
        if limits.memory_gb and self._uses_more_than(limits.memory_gb * 2**30):
            raise WorkerStopped(f"used over {limits.memory_gb:g} GB of memory; raise memory_gb to allow more")

    def _uses_more_than(self, most_bytes: float) -> bool:
        """Whether the worker and its descendants together hold more memory than this.

        In a Windows virtual environment the process that we start is only a launcher, and the interpreter
        is its child. A detector may also start processes of its own.
        """
        if time.monotonic() - self._searched_at > _DESCENDANTS_SECONDS:
            with suppress(psutil.Error):
                self._descendants = self.process.children(recursive=True)
            self._searched_at = time.monotonic()
        resident = {process: _memory(process) for process in (self.process, *self._descendants)}
        if sum(resident.values()) <= most_bytes:
            return False
        # Forked processes share pages, so all but the largest count only what is theirs alone.
        largest = max(resident, key=resident.__getitem__)
        others = (_memory(process, unshared=True) for process in resident if process is not largest)
        return resident[largest] + sum(others) > most_bytes

    def _crash(self) -> WorkerStopped:
        with suppress(psutil.TimeoutExpired):
            self.process.wait(5)
        code = int(self.process.returncode or 0)
        cause = (signal.strsignal(-code) or f"signal {-code}") if code < 0 else f"exit status {code}"
        return WorkerStopped(f"the worker process crashed ({cause})")

    def kill(self) -> None:
        with suppress(psutil.Error, OSError):
            if hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                for process in (*self.process.children(recursive=True), self.process):
                    process.kill()
        with suppress(psutil.Error, OSError):
            self.process.wait(10)
            self.process.stdin.close()


def _memory(process: psutil.Process, *, unshared: bool = False) -> int:
    """A process's resident bytes, or 0 if it has ended. Finding the ``unshared`` ones is much slower."""
    with suppress(psutil.Error):
        with suppress(psutil.AccessDenied):
            if unshared:
                return process.memory_full_info().uss
        return process.memory_info().rss
    return 0


_started_early: list[_Child] = []


@contextmanager
def early_worker(*imports: str) -> Iterator[None]:
    """Start the first worker now, so that it imports these modules while this process imports its own."""
    _started_early.append(_Child(*imports))
    try:
        yield
    finally:
        while _started_early:
            _started_early.pop().kill()


class Workers:
    """Child processes, started as threads need them and reused until one has to be stopped."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._all: set[_Child] = set()
        self._closed = False

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed, children = True, list(self._all)
        for child in children:
            child.kill()

    def stream(self, function: Callable[..., Iterator[T]], *args: Any, limits: Limits) -> Iterator[T]:
        """Yield what ``function(*args)`` yields in a child, with ``limits`` on each item.

        An InputError there is raised here; any other failure becomes `WorkerStopped`.
        """
        request = cloudpickle.dumps((function, args))
        child, reusable = self._borrow(), False
        try:
            with suppress(OSError):  # if it has died, the missing reply will say how
                send(child.process.stdin, request)
            while (reply := child.next_reply(limits))[0] == "item":
                yield reply[1]
            reusable = True
        finally:
            self._release(child, reusable)
        if reply[0] != "done":
            raise reply[1] if reply[0] == "refused" else WorkerStopped(reply[1])

    def call(self, function: Callable[..., T], *args: Any, limits: Limits) -> T:
        """``function(*args)`` in a child."""
        (result,) = self.stream(_once, function, args, limits=limits)
        return result

    def _borrow(self) -> _Child:
        with self._lock:
            if self._closed:
                raise WorkerStopped("the run was interrupted")
            while self._idle:
                if (child := self._idle.pop()).process.poll() is None:
                    return child
            child = _started_early.pop() if _started_early else _Child()
            self._all.add(child)
        child.next_reply(Limits(None, None))  # start-up is not the detector's time
        return child

    def _release(self, child: _Child, reusable: bool) -> None:
        with self._lock:
            if reusable:
                self._idle.append(child)
                return
            self._all.discard(child)
        child.kill()


def _once(function: Callable[..., T], args: tuple[Any, ...]) -> Iterator[T]:
    yield function(*args)
