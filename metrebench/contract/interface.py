"""The contract between a detector and the benchmark.

A detector is a function of one `Music`::

    def my_detector(music, *, threshold=0.5):
        ...
        return 7

It returns beats per bar as a whole number, a signature such as ``"6/8"``, or an `Estimate` that says more. If
it cannot tell, it raises ``Abstain("why")``. Its other arguments, which need defaults, become
``detector.threshold=`` parameters. The same music must give the same answer.

A class works too: its constructor takes the parameters and runs once in each worker, which suits loading
a model, and its instances are called with the music.
If the class has a method ``fit(examples)``, the job keys ``train_on`` and ``cross_validate`` train it on a
list of `Example`. The fitted instance is pickled, and that copy answers.

The `detector` decorator declares its version, its training data and the files that it loads. If these depend
on its parameters, as when a parameter names the model, give it a class method ``model_facts(**params)`` that
returns a dict with any of ``version``, ``trained_on`` and ``training_music``.
docs/plugins.md has the details.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from metrebench.contract.dependencies import FILES_ATTRIBUTE
from metrebench.contract.music import Music
from metrebench.errors import Abstain, InputError
from metrebench.metre import Estimate, parse_metre

D = TypeVar("D", bound=Callable[..., Any])

LONGEST_BAR = 128
TRIPLETS = " in triplets"  # ends the label of a bare count whose beats divide in three


class BadEstimate(TypeError):
    """A detector returned something that the contract does not allow."""


def detector(
    *,
    version: str | int = 1,
    trained_on: str | Iterable[str] = (),
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
) -> Callable[[D], D]:
    """Declare facts about a detector.

    Args:
        version: Change it to discard cached answers. Editing the detector's own file does that too.
        trained_on: The datasets or manifests that it was trained or tuned on, each with an optional split.
            Tables mark its scores on that music with †.
        files: Other files that its answers depend on, such as weights or helper modules. Their contents are
            part of the cache key. A folder or a wildcard stands for all its files, and ``{name}`` for the
            value of that parameter. A relative path is looked for beside the detector and in the current
            folder.

    Example:
        >>> @detector(trained_on=["piano:train"], files=["{weights}", "features.py"])
        ... def my_net(music, *, weights="net.npz"): ...
    """
    paths = [files] if isinstance(files, str | os.PathLike) else files
    patterns = tuple(os.fspath(path) for path in paths)

    def declare(target: Any) -> Any:
        target.version = version
        target.trained_on = (trained_on,) if isinstance(trained_on, str) else tuple(trained_on)
        setattr(target, FILES_ATTRIBUTE, patterns)
        return target

    return declare


def ask(detect: Callable[[Music], Any], music: Music) -> tuple[Estimate | None, str]:
    """The detector's checked estimate, or None and its reason for abstaining."""
    try:
        return as_estimate(detect(music)), ""
    except Abstain as reason:
        return None, " ".join(str(reason).split()) or "no reason given"


def as_estimate(answer: object) -> Estimate:
    """Check a detector's answer and give it plain Python types. ``None`` is an abstention."""
    if answer is None:
        raise Abstain("the detector returned None")
    given: Any = answer if isinstance(answer, Estimate) else Estimate(answer)  # type: ignore[arg-type]
    if isinstance(given.beats_per_bar, str):
        given = _from_label(given)
    checks: dict[str, Callable[[str, Any], Any]] = {
        "tempo": lambda name, value: _number(name, value, 0, math.inf),
        "pickup": lambda name, value: _number(name, value, 0, math.inf),
        "confidence": lambda name, value: _number(name, value, 0, 1),
        "signature_confidence": lambda name, value: _number(name, value, 0, 1),
        "downbeat_confidence": lambda name, value: _number(name, value, 0, 1),
        "steady": lambda _, value: bool(value),
        "subdivision": _count,
        "runner_up": _count,
        "signature": lambda _, value: str(value),
        "grouping": lambda name, value: tuple(_count(name, part) for part in value),
        "beats": _times,
        "downbeats": _times,
    }
    checked = {
        name: check(name, value)
        for name, check in checks.items()
        if (value := getattr(given, name)) is not None
    }
    return replace(given, beats_per_bar=_count("beats per bar", given.beats_per_bar), **checked)


def _from_label(given: Any) -> Estimate:
    """The estimate with a label such as ``2+2+3/8`` spelt out in its fields."""
    try:
        metre = parse_metre(given.beats_per_bar.removesuffix(TRIPLETS))
    except InputError:
        raise BadEstimate(
            f"a metre must be a number or a signature, but the detector gave '{given.beats_per_bar:.60}'"
        ) from None
    fields = {
        "signature": metre.signature and str(metre),
        "subdivision": 3 if given.beats_per_bar.endswith(TRIPLETS) else metre.subdivision,
        "grouping": metre.grouping,
    }
    unset = {name: value for name, value in fields.items() if getattr(given, name) is None}
    return replace(given, beats_per_bar=metre.beats_per_bar, **unset)


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise BadEstimate(f"{name} must be a number, but the detector returned {value!r:.60}")
    if not low <= float(value) <= high:
        raise BadEstimate(f"{name} must be from {low:g} to {high:g}, but the detector returned {value}")
    return float(value)


def _count(name: str, value: Any) -> int:
    number = _number(name, value, 1, LONGEST_BAR)
    if not number.is_integer():
        raise BadEstimate(f"{name} must be a whole number, but the detector returned {value}")
    return int(number)


def _times(name: str, value: Any) -> Any:
    times = np.asarray(value, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise BadEstimate(f"{name} must be a list of seconds in rising order")
    return times
