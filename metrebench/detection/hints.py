"""Read what a user knows of a piece, and give it to a detector that can search under it."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from metrebench.errors import InputError
from metrebench.io.text import parse_metre, parse_seconds, to_number
from metrebench.metre import Hints

Bpm = float | str | Sequence[float] | None
Signatures = str | Sequence[str] | None

SLOWEST, FASTEST = 20, 600


def read_hints(bpm: Bpm = None, signature: Signatures = None, downbeat: float | str | None = None) -> Hints:
    """Hints from numbers, or as they are typed: ``160-180``, ``7/8,4/4`` and ``1:02.5``."""
    return Hints(
        None if bpm is None else _tempi(bpm),
        () if signature is None else _signatures(signature),
        None if downbeat is None else _downbeat(downbeat),
    )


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


def _signatures(signature: Any) -> tuple[tuple[int, int], ...]:
    given = signature if isinstance(signature, list | tuple | set) else [signature]
    found = []
    for text in (part.strip() for each in given for part in str(each).split(",")):
        try:
            metre = parse_metre(text)
        except InputError:
            metre = None
        if metre is None or metre.signature is None or metre.grouping:
            raise InputError(f"'{text}' is not a time signature; write two numbers such as 7/8, or 3/4,6/8")
        found.append(metre.signature)
    return tuple(dict.fromkeys(found))


def _downbeat(downbeat: float | str) -> float:
    try:
        return parse_seconds(str(downbeat))
    except InputError as error:
        raise InputError(f"the downbeat {error}") from None


def counted_from(hints: Hints, origin: float) -> Hints:
    """The same hints for a listener whose clock starts ``origin`` seconds into the file."""
    return hints if hints.downbeat is None else replace(hints, downbeat=hints.downbeat - origin)


def guided(detect: Callable[..., Any], hints: Hints, name: str) -> Callable[..., Any]:
    """The detector, searching only among the answers that the hints allow."""
    if not hints:
        return detect
    if not hasattr(detect, "guided"):
        raise InputError(f"detector {name} cannot use a tempo, signature or downbeat as a hint; fusion can")
    return functools.partial(detect.guided, hints=hints)
