"""Write files whole or not at all, and keep text in CSV cells from being run as a formula."""

import io
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

from metrebench.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_files(folder: Path, contents: Mapping[str, str | bytes | IO[bytes]]) -> None:
    """Write named files into ``folder``. If any cannot be written, all the old ones stay as they were."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{uuid.uuid4().hex}.part" for name in contents}
    try:
        for name, content in contents.items():
            with drafts[name].open("wb") as file:
                shutil.copyfileobj(readable(content), file)
        for name, draft in drafts.items():
            os.replace(draft, folder / name)  # noqa: PTH105
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def readable(content: str | bytes | IO[bytes]) -> IO[bytes]:
    """Text as UTF-8, bytes or an open file, ready to be read from its start."""
    if isinstance(content, str):
        content = content.encode("utf-8", "backslashreplace")
    if isinstance(content, bytes):
        return io.BytesIO(content)
    content.seek(0)
    return content


def require_writable(folder: Path, option: str) -> None:
    """Fail now, before any work is done, if results could not be saved in ``folder``."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot write to {folder} ({error.strerror}); choose another with {option}"
        ) from None


def guard_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_cell(text: str) -> str:
    """Undo `guard_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
