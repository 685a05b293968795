"""Read numbers, times and tempi from text.

Every reader of tables, annotations and command-line values uses these, so that all accept the same forms.
"""

from __future__ import annotations

import math
import re
import unicodedata

from metrebench.errors import InputError

_BPM = re.compile(r"(?:[~≈]|ca?\.? ?|♩ ?= ?|bpm[ :=]*)?(.*?) ?(?:b\.?p\.?m\.?)?", re.IGNORECASE | re.DOTALL)
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def to_number(text: str) -> float | None:
    """A finite number written with a decimal point or a decimal comma, or else None."""
    plain = text.strip() if text.isascii() else unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if " " in plain:
        plain = re.sub(r"(?<=\d) (?=\d{3}\b)", "", plain)
    if _GROUPED.fullmatch(plain):  # with both marks, the first can only separate thousands
        plain = plain.replace(plain.lstrip("0123456789")[0], "")
    plain = plain.replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)) else None


def parse_seconds(text: str) -> float:
    """Seconds from ``90.5``, ``90,5``, ``90.5 s``, ``1:30.5`` or ``0:01:30.5``. Raises InputError."""
    if re.fullmatch(r"([1-9]|1[0-4]),\d{3}", text.strip()):  # more would be past the limit on length
        raise InputError(f"'{text}' may have a decimal comma or a thousands comma; write it like 1234.5")
    parts = [to_number(part) for part in re.sub(r"s(ec(ond)?s?)?$", "", text.strip()).split(":")]
    if len(parts) > 3 or any(part is None or not 0 <= part < 1e12 for part in parts):
        raise InputError(f"'{text}' is not a time; write seconds such as 90.5, or 1:30.5")
    return sum((part or 0.0) * 60**power for power, part in enumerate(reversed(parts)))


def parse_bpm(text: str) -> float:
    """A tempo of zero or more from ``120``, ``127,5``, ``120 bpm``, ``c. 120`` or ``♩=120``.

    Raises InputError for anything else, a range included.
    """
    match = _BPM.fullmatch(text.strip()[:100])
    if not match or (bpm := to_number(match[1])) is None or bpm < 0:
        raise InputError(f"'{text[:40]}' is not a tempo; write beats a minute as one number, such as 120")
    return bpm
