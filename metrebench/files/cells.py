"""Keep a spreadsheet from running the text of a CSV cell as a formula."""

import csv
import io
import re
from contextlib import suppress
from pathlib import Path

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def read_cells(path: Path) -> list[list[str]]:
    """The rows of a CSV file that we wrote. Anything that cannot be read has none."""
    with suppress(OSError, csv.Error):
        if path.is_file():
            return list(csv.reader(io.StringIO(path.read_text("utf-8-sig", "replace"))))
    return []


def guard_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    >>> guard_cell("=1+1.wav"), guard_cell("song.wav")
    ("'=1+1.wav", 'song.wav')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_cell(text: str) -> str:
    """Undo `guard_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
