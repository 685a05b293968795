"""What the verbs' argument parsers share: one-line errors, lists of values, and times."""

import argparse
import math
import re
from collections.abc import Iterable
from typing import NoReturn

from metrebench.errors import InputError


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, as the rest of the command line does."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def listed(values: Iterable[str]) -> list[str]:
    """The values of an option that is repeated or has commas. Those in ``bsm[a=1,b=2]`` do not divide."""
    parts = (part.strip() for value in values for part in re.split(r",(?![^\[]*\])", value))
    return list(dict.fromkeys(part for part in parts if part))


def seconds(text: str) -> float:
    """An argument's ``type``: seconds, from ``90.5``, ``1:30.5``, ``0:01:30.5`` or ``inf``."""
    from metrebench.io.numbers import parse_seconds

    if text.strip().lower() in ("inf", "infinity"):
        return math.inf
    try:
        return parse_seconds(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
