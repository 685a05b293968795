"""Write files whole or not at all, and keep text in CSV cells from being run as a formula."""

import os
import re
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from metrebench.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write named files into ``folder``. If any cannot be written, all the old ones stay as they were."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{uuid.uuid4().hex}.part" for name in contents}
    try:
        for name, content in contents.items():
            data = content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")
            drafts[name].write_bytes(data)
        for name, draft in drafts.items():
            os.replace(draft, folder / name)  # noqa: PTH105
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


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
