"""What the measuring scripts share: run a command, and record its time and memory."""

import os
import subprocess
import tempfile
import time
from contextlib import suppress
from typing import Any, NamedTuple

import psutil


class Usage(NamedTuple):
    """Wall-clock time, the peak resident memory of the largest process, and what was printed."""

    seconds: float
    peak_mb: float
    output: str


def two_cores() -> None:
    """Keep this process and its children to two cores, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])


def watch(command: list[str], **options: Any) -> Usage:
    """Run a command to its end. If it fails, so does the script."""
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        family, ticks = [], 0
        while process.poll() is None:
            with suppress(psutil.Error):
                if ticks % 25 == 0:  # listing processes is slow enough to disturb the timing
                    family = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
                peak = max(peak, *(each.memory_info().rss for each in family))
            ticks += 1
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{output}")
    return Usage(seconds, peak / 2**20, output)
