"""Read a user's file as text in any common encoding, and read numbers, times and tempi from text.

Every reader of tables, annotations and command-line values uses these, so that all accept the same forms.
"""

from __future__ import annotations

import codecs
import logging
import math
import os
import re
import stat
import unicodedata
from pathlib import Path

from metrebench.errors import InputError

log = logging.getLogger("metrebench")

MAX_TEXT_BYTES = 256 * 2**20

_MARKS = {  # UTF-32 comes first because its little-endian mark begins with UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_WINDOWS_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SUBSTITUTES = {
    name: re.compile(rb"(\xef\xbb\xbf)?\s*(" + start + rb")", re.IGNORECASE | re.DOTALL)
    for name, start in {
        "a Git LFS pointer": rb"version https://git-lfs\.",
        "a web page": rb"<!doctype html|<html",
        "an M3U playlist": rb"#EXTM3U|#EXTINF",
        "a PLS playlist": rb"\[playlist\]",
        "an XML playlist": rb"(<\?xml[^>]*>\s*)?(<playlist|<asx|<\?wpl)",
        "a cue sheet": rb'((REM|PERFORMER|TITLE|CATALOG) [^\n]*\n)*FILE "[^\n]*" (WAVE|MP3|AIFF)',
    }.items()
}
_BPM = re.compile(r"(?:[~≈]|ca?\.? ?|♩ ?= ?|bpm[ :=]*)?(.*?) ?(?:b\.?p\.?m\.?)?", re.IGNORECASE | re.DOTALL)
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def require_file(path: str | Path, limit: int | None = None) -> Path:
    """``path`` as a Path. Raises InputError unless it is a readable file of 1 to ``limit`` bytes."""
    path = Path(path)
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot open {path} ({getattr(error, 'strerror', error)}); check the path"
        ) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path} is {kind}; name a file")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} may not be read; check its permissions")
    if not status.st_size:
        raise InputError(f"{path} is empty; copy or export it again")
    if limit is not None and status.st_size > limit:
        raise InputError(
            f"{path} holds {status.st_size >> 20:,} MB, over the limit of {limit >> 20:,} MB; split it"
        )
    return path


def what_it_is(head: bytes) -> str:
    """The kind of playlist or failed download that starts with these bytes, or else ""."""
    return next((name for name, start in _SUBSTITUTES.items() if start.match(head[:512])), "")


def refuse_substitute(path: Path) -> None:
    """Raise InputError if the file is a playlist, a web page or a Git LFS pointer, and say which."""
    with path.open("rb") as file:
        head = file.read(512)
    kind = what_it_is(head)
    if not kind and path.suffix.lower() in (".m3u", ".m3u8") and b"\0" not in head:
        kind = "an M3U playlist"  # its first line is optional
    if kind.endswith(("playlist", "sheet")):
        raise InputError(f"{path} is {kind}, which only lists music; name the music files or their folder")
    if kind:
        raise InputError(f"{path} is {kind}; download the file itself")


def read_text(path: str | Path, *, warn: bool = True) -> str:
    """A file's text with ``\\n`` line ends, from UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252."""
    data = require_file(path, MAX_TEXT_BYTES).read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive, not text; save it as CSV UTF-8")
    refuse_substitute(Path(path))
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in data.rstrip(b"\0"):
            raise InputError(f"{path} is not text, or is cut short; save it again as UTF-8") from None
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_BYTES)
        if warn:
            log.warning(
                "%s is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8", path
            )
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path} is not text; save it again as UTF-8")
    text = re.sub(r"\r{0,4}\n|\r", "\n", text) if "\r" in text else text
    if text.startswith("```"):  # copied from a page with its code fence
        return re.sub(r"(?m)^```\w*$", "", text)
    return text


def encoding_of(data: bytes) -> str:
    """The Unicode encoding that the bytes show, or else UTF-8."""
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    even, odd = data[:400:2], data[1:400:2]  # without a mark, UTF-16 shows as every other byte zero
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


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
