"""Read ``KEY=VALUE`` arguments in Hydra's grammar, except that paths need no quoting beyond the shell's."""

import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString
from hydra.errors import HydraException

from metrebench.errors import InputError


class Setting(NamedTuple):
    """What was typed for one key: ``+``, ``++``, ``~`` or nothing before it, and the values after it."""

    prefix: str
    values: list[Any]


Sweep = dict[str, Setting]

# Hydra would stumble on the commas, brackets, apostrophes and accents that music paths are full of.
_SWEPT_PATH_KEYS = ("dataset.path", "dataset.source", "detector", "experiment", "sound_font", "train_on")
_PATH_KEYS = (
    *_SWEPT_PATH_KEYS,
    "output_dir",
    "cache_dir",
    "baseline",
    "scheduler",
    "hydra.run.dir",
    "hydra.sweep.dir",
)
_SWEEP_FUNCTION = re.compile(r"(glob|choice|range|sort|shuffle|tag|interval)\(.*\)")


def parse(arguments: Iterable[str], *, multirun: bool) -> Sweep:
    """Each key with the values that it takes. A ``glob()`` is left for its config group to expand.

    For example, ``parse(["limit=2,4"], multirun=True)`` is ``{"limit": Setting("", [2, 4])}``.
    """
    sweep: Sweep = {}
    for argument in arguments:
        marked, equals, text = argument.partition("=")
        key = marked.lstrip("+~")
        prefix = marked.removesuffix(key)
        if prefix == "~" and key and not equals:
            sweep[key] = Setting(prefix, [None])
            continue
        if not equals or not key or key.startswith("-") or prefix not in ("", "+", "++", "~"):
            raise InputError(f"cannot read '{argument}': write KEY=VALUE, and quote a value that has spaces")
        if not text:
            raise InputError(f"{key}= has no value; give one, with no space after the equals sign")
        values = _paths(key, text, multirun) if key in _PATH_KEYS else _values(key, text)
        if not values:
            raise InputError(f"{argument} has no values to run")
        if (len(values) > 1 or isinstance(values[0], Glob)) and not multirun:
            raise InputError(f"{argument} has several values; add -m to run them all")
        if len(values) == 1 and isinstance(values[0], dict) and not prefix and "." not in key:
            sweep |= {f"{key}.{name}": Setting("", [value]) for name, value in values[0].items()}
        else:
            sweep[key] = Setting(prefix, values)
    return sweep


def detector_params(arguments: Iterable[str]) -> dict[str, Any]:
    """Parameters typed as ``KEY=VALUE`` or ``detector.KEY=VALUE``."""
    params = {}
    for argument in arguments:
        whole = (
            argument if argument.lstrip("+").startswith("detector.") else f"detector.{argument.lstrip('+')}"
        )
        if "=" not in argument or argument.startswith(("-", "~")):
            raise InputError(f"cannot read '{argument}': write KEY=VALUE, and quote a value that has spaces")
        for key, (_, values) in parse([whole], multirun=True).items():
            if len(values) > 1 or isinstance(values[0], Glob):
                raise InputError(f"{argument.partition('=')[0]} takes one value here; write a list as [a,b]")
            params[key.removeprefix("detector.")] = values[0]
    return params


def to_grammar(value: Any) -> str:
    """A value as Hydra's override grammar writes it: ``["a b", 1]`` becomes ``['a b',1]``."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(to_grammar, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{to_grammar(item)}' for key, item in value.items())}}}"
    if isinstance(value, str) and not re.fullmatch(
        r"(?!(?i:null|true|false|inf|nan)$)[A-Za-z][\w-]*", value, re.A
    ):
        return QuotedString(value, Quote.single).with_quotes()
    return "null" if value is None else str(value)


def _paths(key: str, text: str, multirun: bool) -> list[Any]:
    if text == "null":
        return [None]
    if _exists(text):
        return [text]
    if key == "train_on" and text[0] + text[-1] == "[]" and "],[" not in text:
        return [[each.strip(" '\"") for each in _split_at_commas(text[1:-1])]]
    quoted = text[0] in "'\"" and text[-1] == text[0]  # for Hydra, by someone who knows it
    if (
        quoted
        or (key == "train_on" and text[0] == "[")
        or _SWEEP_FUNCTION.fullmatch(text)
        or (key == "detector" and text[0] + text[-1] == "{}")
    ):
        return _values(key, text)
    if key == "detector" or (multirun and key in _SWEPT_PATH_KEYS):
        return _split_at_commas(text)
    return [text]


def _exists(text: str) -> bool:
    """Whether this is a path that exists, or one followed by ``:NAME``."""
    path = os.path.expanduser(text)  # noqa: PTH111
    return any(map(os.path.exists, (path, re.sub(r":[\w.]+$", "", path))))


def _split_at_commas(text: str) -> list[str]:
    """Split a list of names and paths, keeping the commas of an interpolation or of a path that exists."""
    pieces, values = re.split(r",(?![^{]*\})", text), []
    while pieces:
        count = next((n for n in range(len(pieces), 1, -1) if _exists(",".join(pieces[:n]))), 1)
        values.append(",".join(pieces[:count]))
        del pieces[:count]
    return [value for value in values if value]


def _values(key: str, text: str) -> list[Any]:
    try:
        override: Override = OverridesParser.create().parse_override(f"key={text}")
    except RecursionError:
        raise InputError(f"cannot read {key}=: its value is nested too deeply; flatten it") from None
    except HydraException as error:
        if _SWEEP_FUNCTION.fullmatch(text):
            raise InputError(f"cannot read {key}={text}: {str(error).splitlines()[0]}") from None
        return [text]
    if not override.is_sweep_override() or isinstance(override.value(), Glob):
        return [override.value()]
    if not override.is_discrete_sweep():
        raise InputError(f"cannot sweep {key}={text}; list the values, or use range()")
    return [_plain(value) for value in override.sweep_iterator()]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
