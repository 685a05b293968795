"""Threads within one task, for when it has the machine to itself.

A benchmark gives each core a track of its own, so by default everything here runs on the calling thread.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 4  # beyond which they only wait for the interpreter's lock, and take memory

_threads = ContextVar("threads", default=1)


@contextmanager
def using_all_cores(allowed: bool = True) -> Iterator[None]:
    """Let `in_parallel` use several threads within this block."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    token = _threads.set(min(cores, MOST_THREADS) if allowed else 1)
    try:
        yield
    finally:
        _threads.reset(token)


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like ``map``. The next item is produced while the last are worked on, and few are held at a time."""
    if (threads := _threads.get()) == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        yield from (each.result() for each in pending)
