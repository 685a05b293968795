"""Numba kernels that compile on first use, so that importing them costs nothing."""

import functools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from getpass import getuser
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

# Reordering sums is what lets loops vectorise; infinities must keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_LONGEST_WAIT_SECONDS = 120


def kernel(signature: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function for one Numba ``signature`` when it is first called, and cache it on disk."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        compiled = functools.cache(lambda: _compile(function, signature))

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            return compiled()(*args, **kwargs)

        return call

    return decorate


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Processes that fill Numba's cache at the same moment can corrupt it, so they take turns."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, KeyError):
            lock = Path(tempfile.gettempdir()) / f"metrebench-{getuser()}-{name}.lock"
            stack.enter_context(FileLock(lock, timeout=_LONGEST_WAIT_SECONDS))
        yield


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    import numba

    jit = functools.partial(numba.njit, signature, fastmath=_FAST_MATH, nogil=True, error_model="numpy")
    with compiling(function.__name__):
        try:
            return jit(cache=True)(function)
        except Exception:  # nowhere to write, or a damaged entry: compile in memory instead
            return jit(cache=False)(function)
