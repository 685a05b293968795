"""The limits on workers, on every operating system."""

import subprocess
import sys

import pytest

from metrebench.workers import backends
from metrebench.workers.isolation import Limits, Workers, WorkerStopped


def test_the_memory_of_a_workers_own_children_counts():
    command = [sys.executable, "-c", "import time; held = b'x' * 300_000_000; time.sleep(60)"]
    with Workers() as workers, pytest.raises(WorkerStopped, match="raise memory_gb"):
        workers.call(subprocess.call, command, limits=Limits(timeout=50, memory_gb=0.2))


@pytest.mark.parametrize(("n_jobs", "count"), [(3, 3), (-1, 4), (-2, 3), (-(10**6), 1), (10**6, 32)])
def test_the_number_of_workers(caplog, n_jobs, count):
    assert backends.worker_count(n_jobs, cores=4) == count
    assert ("too many" in caplog.text) == (n_jobs > count)


def test_a_million_jobs_still_do_the_work():
    assert sorted(backends.spread(lambda _, task: -task, [1, 2], n_jobs=10**6)) == [-2, -1]
