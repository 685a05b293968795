"""Spread tasks over this machine's cores, through joblib, or over a dask cluster."""

from __future__ import annotations

import logging
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from metrebench.errors import InputError, unknown
from metrebench.workers.isolation import Workers

T = TypeVar("T")
R = TypeVar("R")

BACKENDS = ("local", "dask")
WORKERS_PER_CORE = 8  # the most that are started, since each is a process that takes a few hundred MB

log = logging.getLogger("metrebench")


def check(backend: str, n_jobs: int, scheduler: str | None) -> None:
    """Raise InputError for settings that cannot work."""
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0; give a number of workers, or -1 for one on each core")
    if scheduler and backend != "dask":
        raise InputError("scheduler is for dask; add backend=dask")


def worker_count(n_jobs: int, cores: int) -> int:
    """How many workers to start. As in joblib, -1 is one for each core and -2 is one fewer."""
    if n_jobs > (most := WORKERS_PER_CORE * cores):
        log.warning(f"{n_jobs:,} workers are too many for {cores} core(s), so at most {most} are used")
    return min(n_jobs, most) if n_jobs > 0 else max(cores + 1 + n_jobs, 1)


def spread(
    function: Callable[[Workers, T], R],
    tasks: Iterable[T],
    n_jobs: int = -1,
    backend: str = "local",
    scheduler: str | None = None,
) -> Generator[R, None, None]:
    """Yield ``function(workers, task)`` for every task, in the order that they finish.

    Args:
        function: Called in a thread or on a dask worker. It runs its work in a child through ``workers``.
        tasks: The arguments, one for each call.
        n_jobs: How many tasks run at once, as `worker_count` reads it.
        backend: ``local`` or ``dask``.
        scheduler: The address of a dask scheduler. Without one, ``dask`` starts a cluster on this machine.

    Example:
        >>> sorted(spread(lambda workers, n: workers.call(abs, n, limits=Limits()), [-1, -2]))
        [1, 2]
    """
    if (backend, n_jobs) == ("local", 1):  # as joblib would do it, without the time to import joblib
        with Workers() as workers:
            yield from (function(workers, task) for task in tasks)
        return
    import joblib

    count = 1 if scheduler else worker_count(n_jobs, joblib.cpu_count())
    if backend == "dask":
        from metrebench.workers import cluster

        yield from cluster.spread(function, tasks, scheduler, count)
        return
    with Workers() as workers:
        parallel = joblib.Parallel(count, backend="threading", return_as="generator_unordered", batch_size=1)
        yield from parallel(joblib.delayed(function)(workers, task) for task in tasks)
