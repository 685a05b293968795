"""The two ways to stop on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, name or option cannot be used. The message is one line: the cause, then the remedy."""


class Abstain(Exception):
    """Raised by a detector that cannot tell. The message says why."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a mistyped name: it suggests the nearest valid one and lists them all."""
    names = sorted(valid)
    near = get_close_matches(str(name), names, n=1)
    hint = f" (did you mean '{near[0]}'?)" if near else ""
    return InputError(f"unknown {kind} '{name}'{hint}; choose from: {', '.join(names)}")
