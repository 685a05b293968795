"""Treat the keyword arguments of a detector, a dataset or a tracker as parameters that users can set.

The function's signature is the only declaration. Defaults are read from it, and a value such as
``detector.band=0.1`` is checked against its type annotations.
"""

import inspect
import math
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from metrebench.errors import InputError, unknown

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", type(None): "null"}


def _is_plain(value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(item) for key, item in value.items())
    return type(value) in _WORDS


def _arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        found = inspect.signature(function, eval_str=True)
    except Exception:  # annotations that name things imported only for type checkers
        found = inspect.signature(function)
    return [p for p in found.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def defaults(function: Callable[..., Any], owner: str, *, skip: int = 0) -> dict[str, Any]:
    """The parameters of ``function`` with their defaults, leaving out those that a config cannot hold.

    ``owner`` names the function in error messages. The first ``skip`` arguments, such as a detector's
    ``music``, are not parameters.

    >>> defaults(acf, "detector acf", skip=1)
    {'tolerance': 2}
    """
    arguments = _arguments(function)[skip:]
    if required := [p.name for p in arguments if p.default is p.empty]:
        raise InputError(f"{owner}: give the argument '{required[0]}' a default value")
    return {p.name: p.default for p in arguments if _is_plain(p.default)}


def check(function: Callable[..., Any], values: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """``values``, converted to the types that ``function`` declares.

    Raises InputError, naming ``owner``, for an unknown parameter or a value of the wrong type.

    >>> check(asm, {"excerpt": 60}, "detector asm")
    {'excerpt': 60.0}
    """
    arguments = {p.name: p for p in _arguments(function) if p.default is not p.empty}
    checked = {}
    for name, value in values.items():
        if not arguments:
            raise InputError(f"{owner} has no parameters, so '{name}' cannot be set")
        if name not in arguments:
            raise unknown(f"parameter of {owner}:", name, arguments)
        checked[name] = _fitted(value, arguments[name], owner)
    return checked


def _fitted(value: Any, argument: inspect.Parameter, owner: str) -> Any:
    declared = argument.annotation
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(argument.default, tuple) and isinstance(value, list):
        return tuple(value)
    if _is_plain(value) and type(value) is type(argument.default) and value == argument.default:
        return value
    if typing.get_origin(declared) is Literal:
        if value not in typing.get_args(declared):
            raise unknown(f"{argument.name} for {owner}:", value, map(str, typing.get_args(declared)))
        return value
    if declared is argument.empty and type(argument.default) in (int, float):
        declared = int | float | None
    is_union = typing.get_origin(declared) in (typing.Union, types.UnionType)
    allowed = typing.get_args(declared) if is_union else (declared,)
    if not all(kind in _WORDS for kind in allowed):
        return value
    if type(value) in allowed and not (isinstance(value, float) and math.isnan(value)):
        return value
    if type(value) is int and float in allowed:
        return float(value)
    if type(value) in (int, float) and str in allowed:
        return str(value)
    wanted = " or ".join(_WORDS[kind] for kind in allowed if not (kind is int and float in allowed))
    raise InputError(f"{owner}: {argument.name} must be {wanted}, not {value!r}")
