"""Write files whole or not at all: each goes to a temporary file, which is then renamed.

Nothing here asks whether a file may be replaced. That is the job of `policy`.
"""

import errno
import io
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from metrebench.errors import InputError

Content = str | bytes | IO[bytes]  # text is saved as UTF-8, and an open file is copied from its start

MAX_NAME_BYTES = 255  # the longest file name that the common file systems take


def write_files(folder: Path, contents: Mapping[str, Content]) -> None:
    """Write files into a folder that belongs to metrebench alone, such as the cache.

    Existing files are replaced without question, so use `write_outputs` wherever a user may keep files.
    Raises OSError if a file cannot be written, and then the old files stay as they were.
    """
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{uuid.uuid4().hex}.tmp" for name in contents}
    try:
        for name, content in contents.items():
            copy_into(drafts[name], content)
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def copy_into(path: Path, content: Content) -> None:
    """Open ``path`` and write ``content`` to it."""
    with path.open("wb") as file:
        shutil.copyfileobj(readable(content), file)


def readable(content: Content) -> IO[bytes]:
    """Text, bytes or an open file as a binary stream that is positioned at its start."""
    if isinstance(content, str):
        content = content.encode("utf-8", "backslashreplace")
    if isinstance(content, bytes):
        return io.BytesIO(content)
    content.seek(0)
    return content


def require_writable(folder: Path, option: str) -> None:
    """Create ``folder``, and raise InputError if files cannot be saved in it.

    ``option`` is how the user chooses another folder, such as ``"-o"``.
    """
    with explained(folder, option):
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)


def try_writing(folder: Path) -> None:
    """Raise OSError unless a byte can be written in ``folder``, or in its nearest parent that exists."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
        file.write(b"\0")


@contextmanager
def explained(path: Path, option: str) -> Iterator[None]:
    """Turn an OSError into an InputError that names ``path``, the cause and the remedy."""
    try:
        yield
    except BrokenPipeError:  # the reader has left, as `head` does, which is no mistake
        raise
    except OSError as error:
        remedy = f"choose another with {option}"
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            remedy = f"make room on that disk, or {remedy}"
        raise InputError(f"cannot write to {path} ({error.strerror or error}); {remedy}") from None
