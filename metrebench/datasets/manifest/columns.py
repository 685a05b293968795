"""The columns of a manifest, the other names that people give them, and how their cells spell a path.

`read_manifest` gives rows of text under the standard names, and `manifest_text` writes rows that it reads
back unchanged. `tracks` turns the rows into tracks.
"""

from __future__ import annotations

import csv
import io
import logging
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote_from_bytes, unquote_to_bytes

from metrebench.errors import InputError
from metrebench.files import guard_cell, unguard_cell
from metrebench.io.annotations import ANNOTATION_SUFFIXES, parse_tempo_label
from metrebench.io.table import Row, read_table

log = logging.getLogger("metrebench")

FIELDS = ("id", "path", "metre", "annotation", "start", "end", "bpm", "group")
ADDRESSES = ("url", "sha256", "copy_sha256", "annotation_url", "annotation_sha256", "original_sha256")
BLANKS = ("", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null")
MIXED = "mixed"  # in the column metre: the music has beats, but no one metre

ALIASES = {"meter": "metre", "time_signature": "metre", "annotations": "annotation"}
# Columns that take the place of a standard one if it is absent, best first.
# fmt: off
STAND_INS = {
    "path": (
        "file_path", "filepath", "audio_path", "audio_file", "audio_filename", "filename", "file_name",
        "file", "audio", "wav", "midi_path", "midi_file", "midi_filename", "midi", "location",
    ),
    "metre": (
        "timesignature", "time-signature", "time_sig", "timesig", "signature", "beats_per_bar",
        "beats_per_measure",
    ),
    "annotation": (
        "annotation_path", "annotation_file", "beats_path", "beats_file", "beat_file", "beat_path",
        "beat_annotation", "beats",
    ),
    "bpm": ("tempo", "tempo_bpm", "beats_per_minute"),
}
# fmt: on

_QUOTED = re.compile(r"""(?:& )?["'“‘„](.+)["'”’“]""")
_DIRECTION_MARKS = "\u200e\u202a\u202c"  # unseen, in a path copied from a Windows dialog


def read_manifest(path: Path) -> list[Row]:
    """A manifest's rows as text, with the standard names for its columns."""
    others = [name for column, names in STAND_INS.items() if column != "path" for name in names]
    known = [*FIELDS, "split", "fold", *others]
    rows = read_table(path, ["path"], aliases=ALIASES, stand_ins={"path": STAND_INS["path"]}, known=known)
    if not rows:
        raise InputError(f"{path} has a header but no tracks; add a row for each music file")
    for row in rows:
        row.cells.update({name: unguard_cell(cell) for name, cell in row.cells.items() if cell[:1] == "'"})
    has_labels = bool({"metre", "annotation"} & rows[0].cells.keys())
    for column in ("metre", "annotation", "bpm"):
        if not any(row[column] for row in rows):
            _fill_from_stand_in(path, rows, column, keep=has_labels or column == "bpm")
    # These may tell where a ready-cut clip came from, so they are not taken for the bounds of an excerpt.
    times = [name for name in rows[0].cells if re.fullmatch(r"(start|end)_?(time|s|secs?|seconds)", name)]
    if times and not {"start", "end"} & rows[0].cells.keys():
        log.warning(
            f"{path}: whole files are used; to cut excerpts, rename {' and '.join(times)} to start and end"
        )
    for row in rows:
        for column in {"path", "annotation"} & row.cells.keys():
            row.cells[column] = _as_meant(path.parent, row[column])
    return rows


def _fill_from_stand_in(path: Path, rows: list[Row], column: str, *, keep: bool) -> None:
    """Fill a column from its first stand-in whose cells are of the right kind, unlike a tempo of "Allegro".

    With ``keep``, the stand-in also stays under its own name, so that results can be broken down by it.
    """
    tests: dict[str, Callable[[str], object]] = {
        "metre": lambda cell: re.match(r"\W*\d|C\|?$", cell),
        "annotation": lambda cell: Path(cell.strip("\"'")).suffix.lower() in ANNOTATION_SUFFIXES,
        "bpm": _is_tempo,
    }
    fits = tests[column]
    for name in STAND_INS[column]:
        if name.endswith(("_path", "_file")) and any(row[name] for row in rows):
            break
        if any(row[name] and fits(row[name]) for row in rows):
            break
    else:
        return
    for row in rows:
        row.cells[column] = row[name] if keep else row.cells.pop(name)
    if column == "bpm" and (
        unread := [r for r in rows if r[name].lower() not in BLANKS and not fits(r[name])]
    ):
        first = unread[0]
        log.warning(
            f"{path}: {len(unread)} rows have no reference tempo, because their {name} is not a number, "
            f"such as '{first[name]}' on line {first.line}"
        )
        for row in unread:
            row.cells[column] = ""


def _is_tempo(cell: str) -> bool:
    try:
        parse_tempo_label(cell)
    except InputError:
        return False
    return True


def _as_meant(folder: Path, cell: str) -> str:
    """A path without what a file manager or a terminal puts around it, unless a file has that very name."""
    plain = cell.strip(_DIRECTION_MARKS)
    if quoted := _QUOTED.fullmatch(plain):
        plain = quoted[1]
    if plain.lower().startswith("file:"):  # percent-encoded bytes, which can spell any name
        plain = os.fsdecode(unquote_to_bytes(plain))
        plain = re.sub(r"(?i)^file:(//(localhost)?(?=/))?(/(?=[a-z]:))?", "", plain)
    elif "\\ " in plain:  # dragged into a terminal
        plain = re.sub(r"\\(\W)", r"\1", plain)
    return cell if plain == cell or os.path.exists(locate(folder, cell)) else plain  # noqa: PTH110


def locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, though it was written on a system with other slashes or accents."""
    forward = os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    spellings = (cell, forward, unicodedata.normalize("NFC", forward), unicodedata.normalize("NFD", forward))
    found = (name for name in dict.fromkeys(spellings) if os.path.exists(folder / name))  # noqa: PTH110
    return folder / next(found, forward)


def path_cell(path: Path) -> str:
    """The cell that names a file, whatever its name.

    A name that a table would take for a comment, or trim, gets ``./`` in front. One that text cannot hold
    is written as ``file:`` and its percent-encoded bytes.
    """
    text = path.as_posix()
    if re.search(r"[\x00-\x1f\x7f\\\ud800-\udfff]|[\s\u200b]$", text):
        return f"file:{'//' if text[0] == '/' else ''}{quote_from_bytes(os.fsencode(text))}"
    return f"./{text}" if re.match(r"(?i)[^\w/.]|file:", text) else text


def printable(name: str) -> str:
    """A file name with escapes in place of any bytes that are not UTF-8."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def manifest_text(rows: Sequence[Mapping[str, str | Path]]) -> str:
    """Rows as the text of a manifest. A `Path` is written with `path_cell`."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    if any(str(row.get(columns[0])).startswith("#") for row in rows):  # such a line would be a comment
        columns.sort(key=lambda column: column != "path")
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {
                column: path_cell(cell) if isinstance(cell, Path) else guard_cell(printable(cell))
                for column, cell in row.items()
            }
        )
    return text.getvalue()
