"""The progress bar, on standard error."""

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(items: Iterable[T], what: str, total: int, *, shown: bool, delay: float = 0) -> Iterable[T]:
    """``items`` under a bar that appears after ``delay`` seconds."""
    if not shown:
        return items
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 10  # a log file does not want five lines a second
    return tqdm(items, what, total, unit="track", mininterval=interval, delay=delay)
