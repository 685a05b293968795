"""Read a user's file as text in any common encoding, or say why it cannot be read."""

from __future__ import annotations

import codecs
import logging
import os
import re
import stat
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


def substitute_kind(head: bytes) -> str:
    """The kind of playlist or failed download that starts with these bytes, or else ""."""
    return next((name for name, start in _SUBSTITUTES.items() if start.match(head[:512])), "")


def refuse_substitute(path: Path) -> None:
    """Raise InputError if the file is a playlist, a web page or a Git LFS pointer, and say which."""
    with path.open("rb") as file:
        head = file.read(512)
    kind = substitute_kind(head)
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
