"""What the measuring scripts share: run a command, record its time and memory, and publish figures."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from filelock import FileLock

from metrebench.training.pieces import stable_fraction

DOCS = Path(__file__).resolve().parent.parent / "docs"
VALIDATION_SHARE = 0.12


class Usage(NamedTuple):
    """Wall-clock time, the peak resident memory of the largest process, and what was printed."""

    seconds: float
    peak_mb: float
    output: str


def two_cores() -> None:
    """Keep this process and its children to two cores, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])


def caveat() -> str:
    """A sentence to publish with times, if something else is using the machine. Ask before measuring."""
    return " The machine was busy, so these times are rough." if psutil.cpu_percent(1) > 25 else ""


def is_validation(track: Any) -> bool:
    """Whether a track of a training corpus is in one of the groups that `fusion` is never trained on."""
    return stable_fraction(f"validation {track.group or track.id}") < VALIDATION_SHARE


def table(header: Iterable[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table, with blank lines around it."""
    names = list(header)
    head, *body = (f"| {' | '.join(row)} |" for row in (names, *rows))
    return "\n\n" + "\n".join([head, "|---" * len(names) + "|", *body]) + "\n\n"


def publish(page: str, marker: str, text: str) -> None:
    """Print a passage, and put it between its markers in a page of the manual if --write was given."""
    print(text.strip(), flush=True)
    if "--write" in sys.argv:
        with FileLock(Path(tempfile.gettempdir(), "metrebench-docs.lock")):
            old = (DOCS / page).read_text(encoding="utf-8")
            new, found = re.subn(f"(?s)(<!--{marker}-->).*?(?=<!--/-->)", lambda at: at[1] + text, old)
            if found != 1:
                raise SystemExit(f"docs/{page} needs one marker <!--{marker}-->")
            (DOCS / page).write_text(new, encoding="utf-8")


def options(usage: str | None) -> argparse.ArgumentParser:
    """A parser that has --write."""
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--write", action="store_true", help="put the figures in the manual")
    return parser


def watch(command: list[str], **settings: Any) -> Usage:
    """Run a command to its end. If it fails, so does the script."""
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        process = subprocess.Popen(command, stdout=log, stderr=log, **settings)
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
