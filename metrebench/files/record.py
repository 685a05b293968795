"""The record, in each output folder, of which files metrebench wrote there and what it made them from.

The record is a hidden text file. Its first line gives the format's version. Each further line has a file's
name as a JSON string, a tab, and a JSON object with the fields of `RecordEntry`. It holds no absolute path,
so a folder can be moved, copied or committed together with its record.
"""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from metrebench.errors import InputError
from metrebench.files.atomic import Content, readable

RECORD_NAME = ".metrebench-files"
_HEADER = "# The files that metrebench wrote in this folder. Format "
_FORMAT = 1
_FINGERPRINT_BLOCKS, _FINGERPRINT_BLOCK_BYTES = 32, 32768

Source = Path | str | None  # what an output was made from: a file, any text that identifies it, or nothing


@dataclass(frozen=True)
class RecordEntry:
    """What is known about one written file."""

    sha256: tuple[str, ...]  # two while the file is being replaced, so that it is ours whenever that stops
    source: str = ""  # a path relative to the folder, or the text that the command gave
    fingerprint: str = ""  # of the source's contents, if it is a file

    def is_from(self, source: Source, folder: Path) -> bool:
        """Whether the file was made from ``source``, which may have been changed or moved since."""
        return self.source == source_name(source, folder) or self.has_moved_to(source, folder)

    def has_moved_to(self, source: Source, folder: Path) -> bool:
        """Whether the contents that the file was made from have moved to ``source``. A copy is no move."""
        if not (isinstance(source, Path) and self.fingerprint and self.fingerprint == fingerprint(source)):
            return False
        old = folder / self.source
        return fingerprint(old) != self.fingerprint or old.samefile(source)


class FolderRecord:
    """The entries of one folder, by file name. A damaged line counts as absent, which protects its file.

    A line is parsed only when it is asked for, because a music library's folder has many thousands.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / RECORD_NAME
        try:
            header, *lines = self.path.read_text("ascii", "replace").splitlines()
        except (OSError, ValueError):
            header, lines = "", []
        version = header.removeprefix(_HEADER)
        if version.isdecimal() and int(version) > _FORMAT:
            raise InputError(f"{self.path} is from a later metrebench; upgrade, or choose another folder")
        self._lines = dict(line.split("\t", 1) for line in lines if "\t" in line)

    def get(self, name: str) -> RecordEntry | None:
        try:
            fields = json.loads(self._lines[json.dumps(name)])
            texts = (str(fields.get(key, "")) for key in ("source", "fingerprint"))
            return RecordEntry(tuple(fields["sha256"]), *texts)
        except (KeyError, ValueError, TypeError, AttributeError):
            return None

    def put(self, name: str, entry: RecordEntry) -> None:
        self._lines[json.dumps(name)] = json.dumps({key: each for key, each in vars(entry).items() if each})

    def forget(self, name: str) -> None:
        self._lines.pop(json.dumps(name), None)

    def names(self) -> list[str]:
        names = []
        for quoted in self._lines:
            with suppress(ValueError):
                names.append(str(json.loads(quoted)))
        return [name for name in names if name == Path(name).name]

    def text(self) -> str:
        lines = (f"{name}\t{fields}\n" for name, fields in sorted(self._lines.items()))
        return f"{_HEADER}{_FORMAT}\n{''.join(lines)}"


def is_unedited(path: Path) -> bool:
    """Whether the record says that metrebench wrote ``path``, and the file has not changed since."""
    path = resolved(path)
    entry = FolderRecord(path.parent).get(path.name)
    return entry is not None and checksum_of_file(path) in entry.sha256


def recorded_names(folder: Path) -> list[str]:
    """The names of the files that metrebench wrote in ``folder`` and that are still there, edited or not."""
    return [name for name in FolderRecord(folder).names() if os.path.lexists(folder / name)]


def resolved(path: Path) -> Path:
    """The absolute path with every symbolic link followed. Unlike `Path.resolve`, it never raises."""
    return Path(os.path.realpath(path))


def checksum(content: Content) -> str:
    digest, stream = hashlib.sha256(), readable(content)
    while block := stream.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()


def checksum_of_file(path: Path) -> str:
    """The SHA-256 of a regular file, or "" if it cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return checksum(file)
    return ""


def source_name(source: Source, folder: Path) -> str:
    """How the record of ``folder`` spells ``source``."""
    if not isinstance(source, Path):
        return source or ""
    try:
        return Path(os.path.relpath(resolved(source), folder)).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return checksum(str(resolved(source)))


def fingerprint(source: Source) -> str:
    """A checksum of a file's size and of blocks spread through it, which is quick for hours of audio."""
    with suppress(OSError):
        if isinstance(source, Path) and source.is_file():
            size = source.stat().st_size
            digest = hashlib.sha256(str(size).encode())
            with source.open("rb") as file:
                for start in range(0, size, max(size // _FINGERPRINT_BLOCKS, _FINGERPRINT_BLOCK_BYTES)):
                    file.seek(start)
                    digest.update(file.read(_FINGERPRINT_BLOCK_BYTES))
            return digest.hexdigest()[:32]
    return ""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other thread or process writes in ``folder``. The lock ends with its process."""
    with ExitStack() as stack:
        try:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        except (ImportError, OSError):  # Windows and some network disks cannot lock a folder
            from filelock import FileLock

            name = f"metrebench-{checksum(os.path.normcase(folder))[:32]}.lock"
            stack.enter_context(FileLock(Path(tempfile.gettempdir(), name)))
        yield
