"""Spread tracks over this machine's cores or a dask cluster, through joblib."""

from __future__ import annotations

import functools
import logging
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import cloudpickle

from metrebench.errors import InputError, unknown
from metrebench.workers.isolation import Workers

T = TypeVar("T")
R = TypeVar("R")

BACKENDS = ("local", "dask")
_WAIT_FOR_SCHEDULER_SECONDS = 15
_WAIT_FOR_WORKER_SECONDS = 3600  # a cluster's queue can be slow

log = logging.getLogger("metrebench")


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

    options = {"return_as": "generator_unordered", "batch_size": 1}
    count = n_jobs if n_jobs > 0 else max(joblib.cpu_count() + 1 + n_jobs, 1)
    if backend == "local":
        with Workers() as workers:
            parallel = joblib.Parallel(count, backend="threading", **options)
            yield from parallel(joblib.delayed(function)(workers, task) for task in tasks)
        return
    with _dask_client(scheduler, count), joblib.parallel_config(backend="dask"):
        # As bytes, a task travels with its call. joblib would scatter an object to one dask worker,
        # and lose it if that worker died.
        calls = (joblib.delayed(_on_cluster)(cloudpickle.dumps((function, task))) for task in tasks)
        yield from joblib.Parallel(-1, **options)(calls)


@functools.cache
def _cluster_workers() -> Workers:
    return Workers()


def _on_cluster(call: bytes) -> Any:
    function, task = pickle.loads(call)
    return function(_cluster_workers(), task)


@contextmanager
def _dask_client(scheduler: str | None, n_workers: int) -> Iterator[None]:
    try:
        from dask.distributed import Client, LocalCluster
    except ImportError:
        raise InputError("backend=dask needs dask: pip install 'dask[distributed]'") from None
    with ExitStack() as stack:
        address = scheduler or stack.enter_context(
            LocalCluster(n_workers=n_workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        )
        try:
            client = stack.enter_context(Client(address, timeout=_WAIT_FOR_SCHEDULER_SECONDS))
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"cannot reach a dask scheduler at {scheduler} ({error}); check the address"
            ) from None
        if not client.nthreads():
            log.warning(f"waiting for a worker to join {scheduler}")
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
        yield
