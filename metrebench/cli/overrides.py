"""Read ``KEY=VALUE`` arguments in Hydra's grammar, except that paths need no quoting beyond the shell's."""

import itertools
import os
from collections.abc import Iterable, Mapping
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException

from metrebench.errors import InputError

Sweep = dict[str, list[Any]]

# Hydra would stumble on the commas, brackets, apostrophes and accents that music paths are full of.
_PATH_KEYS = ("dataset.path", "detector", "experiment", "sound_font", "output_dir", "cache_dir", "scheduler")
_SWEPT_PATH_KEYS = ("dataset.path", "detector", "sound_font")


def parse(arguments: Iterable[str], *, multirun: bool) -> Sweep:
    """Each key with the values that it takes."""
    sweep: Sweep = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = key.lstrip("+")
        if not equals or key.startswith("-"):
            raise InputError(f"cannot read '{argument}': write KEY=VALUE, and quote a value that has spaces")
        if not text:
            raise InputError(f"{key}= has no value; give one, with no space after the equals sign")
        sweep[key] = _paths(key, text, multirun) if key in _PATH_KEYS else _values(key, text)
        if not sweep[key]:
            raise InputError(f"{argument} has no values to run")
        if len(sweep[key]) > 1 and not multirun:
            raise InputError(f"{argument} has several values; add -m to run them all")
    return sweep


def detector_params(arguments: Iterable[str]) -> dict[str, Any]:
    """Parameters typed as ``KEY=VALUE`` or ``detector.KEY=VALUE``."""
    sweep = parse(arguments, multirun=True)
    if swept := [key for key, values in sweep.items() if len(values) > 1]:
        raise InputError(f"{swept[0]} takes one value here; write a list as [a,b]")
    return {key.removeprefix("detector."): values[0] for key, values in sweep.items()}


def combinations(sweep: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value for each key."""
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]


def _paths(key: str, text: str, multirun: bool) -> list[Any]:
    if text == "null":
        return [None]
    if _exists(text):
        return [text]
    if text[0] in "'\"" and text[-1] == text[0]:  # quoted for Hydra by someone who knows it
        return _values(key, text)
    if key == "detector" or (multirun and key in _SWEPT_PATH_KEYS):
        return _split_at_commas(text)
    return [text]


def _exists(text: str) -> bool:
    path = os.path.expanduser(text)  # noqa: PTH111
    return any(map(os.path.exists, (path, path.rpartition(":")[0])))


def _split_at_commas(text: str) -> list[str]:
    """Split a list of names and paths, keeping the commas that belong to a path that exists."""
    pieces, values = text.split(","), []
    while pieces:
        count = next((n for n in range(len(pieces), 1, -1) if _exists(",".join(pieces[:n]))), 1)
        values.append(",".join(pieces[:count]))
        del pieces[:count]
    return [value for value in values if value]


def _values(key: str, text: str) -> list[Any]:
    try:
        override: Override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return [text]
    if not override.is_sweep_override():
        return [override.value()]
    try:
        return [v.text if isinstance(v, QuotedString) else v for v in override.sweep_iterator()]
    except HydraException:
        raise InputError(f"cannot sweep {key}={text}; list the values, or use range()") from None
