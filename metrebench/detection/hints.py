"""Read a user's hints of tempo, signature and downbeats, and pass them to a detector that takes them."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.numbers import parse_seconds, to_number
from metrebench.metre import Hints, TimeSignature

Bpm = float | str | Sequence[float] | None
Signatures = str | Sequence[str] | None
Downbeats = float | str | Sequence[float | str] | None

SLOWEST, FASTEST = 20, 600  # beats a minute


def read_hints(bpm: Bpm = None, signature: Signatures = None, downbeat: Downbeats = None) -> Hints:
    """Hints from numbers, or from text as it is typed. Raises InputError for any that cannot be read.

    Example::

        read_hints("160-180", "2+2+3/8", ["0:12", 100.5])
    """
    written = [] if signature is None else _signatures(signature)
    if len(written) > 1 and any(each.grouping for each in written):
        raise InputError("a signature with a grouping, such as 2+2+3/8, must be the only one given")
    times = [] if downbeat is None else sorted(set(map(_downbeat, np.atleast_1d(downbeat).tolist())))
    return Hints(
        None if bpm is None else _tempi(bpm),
        tuple((each.numerator, each.denominator) for each in written),
        downbeats=tuple(times),
        grouping=written[0].grouping if written else None,
    )


def as_flags(hints: Hints) -> str:
    """The hints as they would be typed, such as ``--bpm 160-180 --signature 7/8``."""
    flags = [f"--bpm {'-'.join(dict.fromkeys(f'{each:g}' for each in hints.bpm))}"] if hints.bpm else []
    if hints.signatures:
        flags.append(f"--signature {','.join(map(str, hints.time_signatures))}")
    return " ".join(flags + [f"--downbeat {time:g}" for time in hints.anchors])


def _tempi(bpm: Any) -> tuple[float, float]:
    if isinstance(bpm, str):
        parts = re.split(r"(?<=\d)\s*(?:-|–|\.\.|to)\s*", bpm.lower().removesuffix("bpm"))
    else:
        parts = [str(part) for part in bpm] if hasattr(bpm, "__len__") else [str(bpm)]
    tempi = [to_number(part) or 0.0 for part in parts]
    if len(tempi) not in (1, 2) or not all(SLOWEST <= tempo <= FASTEST for tempo in tempi):
        raise InputError(
            f"'{bpm}' is not a tempo from {SLOWEST} to {FASTEST} bpm; give one such as 174, or a range "
            "such as 160-180"
        )
    return min(tempi), max(tempi)


def _signatures(signature: Any) -> list[TimeSignature]:
    given = signature if isinstance(signature, list | tuple | set) else [signature]
    texts = (part.strip() for each in given for part in str(each).split(","))
    return list(dict.fromkeys(map(TimeSignature.parse, texts)))


def _downbeat(downbeat: float | str) -> float:
    try:
        return parse_seconds(str(downbeat))
    except InputError as error:
        raise InputError(f"the downbeat {error}") from None


def guided(detect: Callable[..., Any], hints: Hints, name: str) -> Callable[..., Any]:
    """The detector, searching only among the answers that the hints allow."""
    if not hints:
        return detect
    if not hasattr(detect, "guided"):
        raise InputError(f"detector {name} cannot use a tempo, signature or downbeat as a hint; fusion can")
    return functools.partial(detect.guided, hints=hints)
