"""Name the files that `detect` writes, and write them without harming anyone else's."""

from __future__ import annotations

import hashlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from metrebench import locations
from metrebench.errors import unknown
from metrebench.files import readable, write_files

EXPORTS = {"beats": ".beats", "midi": ".tempo.mid", "audacity": ".labels.txt", "jams": ".jams"}
SUFFIXES = {"plot": ".metre.png", "click": ".click.wav", "html": ".metre.html", **EXPORTS}

# Nobody edits these, so one is known for ours by its first bytes, whichever machine or release wrote it.
_MARKS = {".png": b"Software\0Matplotlib", ".html": b'<meta name="generator" content="metrebench">'}
_HEAD_BYTES, _WAV_HEADER_BYTES = 512, 44
_TABLE = re.compile(rb"(\xef\xbb\xbf)?path,(start,end,)?status,beats_per_bar,")

Content = str | bytes | IO[bytes]  # what grows with the music is a temporary file, which `save` closes


def exports(names: Iterable[str]) -> list[str]:
    """The formats meant by names from `EXPORTS`, or by ``all``."""
    wanted = [name.lower() for name in names]
    for name in wanted:
        if name not in (*EXPORTS, "all"):
            raise unknown("export format", name, [*EXPORTS, "all"])
    return [name for name in EXPORTS if name in wanted or "all" in wanted]


def stems(files: Sequence[Path]) -> Iterator[str]:
    """A different name for each file's outputs: namesakes, as in two albums, are numbered."""
    taken: set[str] = set()
    copies: Counter[str] = Counter()
    for file in files:
        stem = file.stem
        while stem.casefold() in taken:
            copies[file.stem] += 1
            stem = f"{file.stem}-{copies[file.stem] + 1}"
        taken.add(stem.casefold())
        yield stem


def is_output(path: Path) -> bool:
    """Whether a file that looks like music is a click track or a tempo map from an earlier run."""
    if path.name.endswith(SUFFIXES["midi"]):
        return b"metrebench tempo map" in _head(path)
    return path.name.endswith(SUFFIXES["click"])


def save(path: Path, content: Content, *, force: bool) -> bool:
    """Write a file, and say so. One that is not as we wrote it is kept, unless ``force`` is given.

    Some formats have no room for a mark, and a corrected file would still bear it. So the checksum of each
    file that we write is remembered in the cache folder.
    """
    with readable(content) as new:
        receipt = _receipt(new)
        if (
            os.path.lexists(path)
            and not force
            and not _is_ours(path, readable(new).read(_HEAD_BYTES), receipt)
        ):
            return False
        write_files(path.parent, {path.name: new})
    with suppress(OSError):  # without its receipt the file is only safer
        receipt.parent.mkdir(parents=True, exist_ok=True)
        receipt.touch()
    return True


def save_table(path: Path, text: str) -> Path | None:
    """Write the table that the user named. Anything else of that name is moved aside, and its place given."""
    aside = None
    if (head := _head(path)) and not _TABLE.match(head):
        names = (f"{path.name}.old{n or ''}" for n in itertools.count())
        aside = path.rename(next(each for each in map(path.with_name, names) if not os.path.lexists(each)))
    write_files(path.parent, {path.name: text})
    return aside


def kept_message(paths: Sequence[str]) -> str:
    return (
        f"kept {', '.join(paths)}, which metrebench did not write or you have edited; choose another folder "
        "with -o, or replace with --force"
    )


def _receipt(file: Any) -> Path:
    checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return locations.cache_dir() / "written" / checksum[:2] / checksum


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with suppress(OSError), path.open("rb") as file:
        return file.read(_HEAD_BYTES)
    return b""


def _is_ours(path: Path, new: bytes, new_receipt: Path) -> bool:
    if not (head := _head(path)):
        return False
    if path.suffix in _MARKS:
        return _MARKS[path.suffix] in head
    if path.suffix == ".wav" and head[:_WAV_HEADER_BYTES] == new[:_WAV_HEADER_BYTES]:
        return True  # the same format, and the same length to the sample
    with path.open("rb") as file:
        receipt = _receipt(file)
    return receipt == new_receipt or os.path.exists(receipt)  # noqa: PTH110 (it does not raise)
