"""The two exceptions that metrebench raises on purpose: for a user's mistake, and for "no answer"."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, a name or an option cannot be used.

    The message is one line, which gives the cause and then the remedy. The command line prints it and exits
    with status 2.
    """


class Abstain(Exception):
    """Raised by a detector that cannot tell the metre. The message says why.

    Example:
        >>> raise Abstain("too short: 6 beats, and 11 are needed")
    """


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a mistyped ``name``. It suggests the nearest of the ``valid`` names and lists them all.

    >>> str(unknown("grid", "fixd", ["fixed", "free"]))
    "unknown grid 'fixd' (did you mean 'fixed'?); choose from: fixed, free"
    """
    names = sorted(valid)
    near = get_close_matches(str(name), names, n=1)
    hint = f" (did you mean '{near[0]}'?)" if near else ""
    return InputError(f"unknown {kind} '{name}'{hint}; choose from: {', '.join(names)}")
