"""Run tasks on dask.distributed.

Every task is handed to the scheduler at once, so a worker gets its share whenever it joins, and an adaptive
cluster sees the demand. joblib's dask backend would count the workers only at the start.
"""

from __future__ import annotations

import functools
import logging
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import cloudpickle

from metrebench.errors import InputError
from metrebench.workers.isolation import Workers

T = TypeVar("T")
R = TypeVar("R")

_WAIT_FOR_SCHEDULER_SECONDS = 15
_WAIT_FOR_WORKER_SECONDS = 3600  # a cluster's queue can be slow
_RESUME = "finished work is kept, and the same command resumes it"

log = logging.getLogger("metrebench")


def spread(
    function: Callable[[Workers, T], R], tasks: Iterable[T], scheduler: str | None, n_workers: int
) -> Iterator[R]:
    """Yield results as they finish, from the cluster at ``scheduler`` or a local one of ``n_workers``."""
    with _client(scheduler, n_workers) as client:
        from dask.distributed import KilledWorker, as_completed

        # As bytes, a task is opaque to dask, which would otherwise search its fields for futures.
        calls = [cloudpickle.dumps((function, task)) for task in tasks]
        run = uuid.uuid4().hex
        keys = [(f"metrebench-{run}", index) for index in range(len(calls))]
        finished = as_completed(client.map(_call, calls, key=keys))
        _wait_for_a_worker(client, scheduler)
        try:
            for future in finished:
                yield future.result()
        except KilledWorker:
            raise InputError(f"dask workers keep dying on one track; see their logs; {_RESUME}") from None
        except (CancelledError, OSError):
            raise InputError(f"lost the dask scheduler; {_RESUME}") from None
        except ImportError as error:
            raise InputError(f"a dask worker failed ({error}); install the same packages there") from None


@functools.cache
def _children() -> Workers:
    return Workers()


def _call(call: bytes) -> Any:
    function, task = pickle.loads(call)
    return function(_children(), task)


def _wait_for_a_worker(client: Any, scheduler: str | None) -> None:
    if not client.nthreads():
        log.warning(f"waiting for a worker to join {scheduler}")
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"no worker joined {scheduler} within an hour; check the cluster's queue") from None


@contextmanager
def _client(scheduler: str | None, n_workers: int) -> Iterator[Any]:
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
        yield client
