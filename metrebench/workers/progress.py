"""Progress on standard error: a bar in a terminal, and a plain line now and then anywhere else."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

LINE_SECONDS = 10


def progress(
    items: Iterable[T], what: str, total: int, *, shown: bool, delay: float = 0, unit: str = "track"
) -> Iterable[T]:
    """Iterate over ``items`` while showing progress.

    Args:
        items: What to iterate over.
        what: The label, such as "Detecting".
        total: How many items there will be.
        shown: False shows nothing.
        delay: Seconds to wait before anything is shown, so that quick work stays quiet.
        unit: What one item is called.
    """
    if not shown or sys.stderr is None:
        return items
    if not sys.stderr.isatty() and "ipykernel" not in sys.modules:  # a notebook redraws as a terminal does
        return _in_lines(items, what, total, delay, unit)
    from tqdm import tqdm

    return tqdm(items, what, total, unit=unit, mininterval=0.2, delay=delay)


def _in_lines(items: Iterable[T], what: str, total: int, delay: float, unit: str) -> Iterator[T]:
    began = written = time.monotonic()
    for done, item in enumerate(items, 1):
        now = time.monotonic()
        if now - began >= delay and (done == total or now - written >= LINE_SECONDS):
            print(f"{what}: {done}/{total} {unit}s in {now - began:.0f} s", file=sys.stderr, flush=True)
            written = now
        yield item
