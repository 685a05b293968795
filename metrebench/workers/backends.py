"""Spread tasks over this machine's cores, through joblib, or over a dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from metrebench.errors import InputError, unknown
from metrebench.workers.isolation import Workers

T = TypeVar("T")
R = TypeVar("R")

BACKENDS = ("local", "dask")


def check(backend: str, n_jobs: int, scheduler: str | None) -> None:
    """Raise InputError for settings that cannot work."""
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0; give a number of workers, or -1 for one on each core")
    if scheduler and backend != "dask":
        raise InputError("scheduler is for dask; add backend=dask")


def spread(
    function: Callable[[Workers, T], R],
    tasks: Iterable[T],
    n_jobs: int = -1,
    backend: str = "local",
    scheduler: str | None = None,
) -> Generator[R, None, None]:
    """Yield ``function(workers, task)`` for every task, in the order that they finish."""
    if (backend, n_jobs) == ("local", 1):  # as joblib would do it, without the time to import joblib
        with Workers() as workers:
            yield from (function(workers, task) for task in tasks)
        return
    import joblib

    count = n_jobs if n_jobs > 0 else max(joblib.cpu_count() + 1 + n_jobs, 1)
    if backend == "dask":
        from metrebench.workers import cluster

        yield from cluster.spread(function, tasks, scheduler, count)
        return
    with Workers() as workers:
        parallel = joblib.Parallel(count, backend="threading", return_as="generator_unordered", batch_size=1)
        yield from parallel(joblib.delayed(function)(workers, task) for task in tasks)
