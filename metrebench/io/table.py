"""Read a table with a header from a CSV file or a workbook, however a person or a program saved it.

Manifests and tables of predictions are both read here. Every cell stays text, so that the id ``007`` is
not turned into a number.
"""

from __future__ import annotations

import csv
import io
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

from metrebench.errors import InputError
from metrebench.io.text import MAX_TEXT_BYTES, read_text, require_file
from metrebench.io.workbook import Line, read_sheets

log = logging.getLogger("metrebench")

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
SEPARATORS = ",;\t|"
HEADER_SEARCH_ROWS = 30
MAX_CELLS = 50_000_000

# A unit after a column's name, as in "Tempo (BPM)": those in which we read, and those in which we do not.
_OUR_UNITS = r"bpm|beats?[ _](per|a)[ _]minute|beats/min|s|secs?|seconds?|(h+:)?m+:ss?"
_OTHER_UNITS = r"ms|msecs?|milliseconds?|samples|frames|ticks|mins?|minutes|hz|%"
_UNIT = r"[ _]*[(\[](in[ _])?({})[)\]]$"


@dataclass(frozen=True)
class Row:
    """One row: its line in the file, and its cells by lower-case column name."""

    line: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        """The cell's text, which is empty if the table has no such column."""
        return self.cells.get(column, "")


def read_table(
    path: str | Path,
    required: Sequence[str | tuple[str, ...]] = (),
    *,
    aliases: Mapping[str, str] | None = None,
    stand_ins: Mapping[str, Sequence[str]] | None = None,
    known: Collection[str] = (),
) -> list[Row]:
    """The rows under the first line that names the ``required`` columns.

    Column names are put in lower case, with ``_`` for spaces. Cells are trimmed. Empty rows, ``#`` comments
    and repeats of the header are skipped. Of a workbook, the first visible sheet with those columns is read.

    Args:
        path: A text file with commas, semicolons, tabs or bars between its cells, or an .xlsx workbook.
        required: The columns that must be there. A tuple asks for any one of its names.
        aliases: Other names for columns, such as ``{"meter": "metre"}``. A table may not have both.
        stand_ins: For a column that may be absent, the columns that take its place, best first.
        known: Any other columns that the caller reads. These, and the names in the three arguments above,
            are also found under the spellings that `column_name` accepts.

    Example:
        >>> read_table("labels.xlsx", ["path"], known=["tempo"])[0].cells
        {'path': 'waltz.wav', 'tempo': '120'}
    """
    wanted = [(names,) if isinstance(names, str) else names for names in required]
    aliases, stand_ins = aliases or {}, stand_ins or {}
    expected = [*chain(*wanted), *known, *aliases.values(), *aliases, *stand_ins, *chain(*stand_ins.values())]
    naming = partial(_names, expected=expected, aliases=aliases, stand_ins=stand_ins)
    readings = _readings(path)
    chosen, start, header = _find_header(path, readings, wanted, naming)
    _check_units(path, header, expected)
    separator, lines = readings[chosen]
    rows: list[Row] = []
    heading: list[str] = []
    commented_out = []
    try:
        for line, cells in lines():
            if line == start:
                heading = [cell.lstrip("# ").lower() for cell in cells]
            if line <= start or [cell.lstrip("# ").lower() for cell in cells] in (heading, header):
                continue
            if _is_comment(cells, header):
                commented_out += [line] if len(cells) == len(header) and any(cells[1:]) else []
                continue
            if separator and any(cells[len(header) :]):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells under {len(header)} columns; "
                    f"put double quotes around any cell that contains {separator!r}"
                )
            if len(header) * len(rows) > MAX_CELLS:
                raise InputError(f"{path} has over {MAX_CELLS:,} cells; remove columns, or split it")
            cells = cells + [""] * (len(header) - len(cells))
            rows.append(Row(line, {name: cell for name, cell in zip(header, cells, strict=False) if name}))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}); check its quotes") from None
    if commented_out:
        log.warning(
            f"{path}: skipped {len(commented_out)} full row(s) that begin with '# ' as comments, the first "
            f"on line {commented_out[0]}; if that is part of a name, put another column first"
        )
    return rows


def column_name(heading: str) -> str:
    """A heading in lower case with ``_`` between its words, and without punctuation or a usual unit.

    >>> column_name("Tempo (BPM)"), column_name("Time-Signature:"), column_name("Start [s]")
    ('tempo', 'time_signature', 'start')
    """
    plain = re.sub(
        _UNIT.format(_OUR_UNITS), "", unicodedata.normalize("NFKC", heading).lower().rstrip(":*? ")
    )
    return "_".join(re.findall(r"[^\W_]+|%", plain))


def _readings(path: str | Path) -> list[tuple[str, Callable[[], Iterable[Line]]]]:
    """The ways to read the file, each with its separator: one for each sheet, or for each separator."""
    with require_file(path, MAX_TEXT_BYTES).open("rb") as file:
        head = file.read(4)
    if head == b"PK\x03\x04":
        return [("", sheet.copy) for sheet in read_sheets(path)]
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(
            f"{path} is an old .xls workbook, or one with a password; save it as .xlsx or as CSV UTF-8"
        )
    text = read_text(path)
    return [(separator, partial(_csv_lines, text, separator)) for separator in SEPARATORS]


def _csv_lines(text: str, separator: str) -> Iterator[Line]:
    """Each row that is not empty, with the line on which it starts."""
    end_mark = "\ue000"  # a last line that ends up inside a cell if a quote is never closed
    reader = csv.reader(io.StringIO(f"{text}\n{end_mark}"), delimiter=separator, skipinitialspace=True)
    line = 1
    for record in reader:
        if record and record[-1].endswith(f"\n{end_mark}"):
            raise csv.Error(f"a quote on line {line} is never closed")
        cells = [cell.strip().strip("\u200b") for cell in record]
        if any(cells) and cells != [end_mark]:
            yield line, cells
        line = reader.line_num + 1


def _is_comment(cells: list[str], header: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(cells) == 1 < len(header))


def _names(
    cells: list[str],
    expected: Sequence[str],
    aliases: Mapping[str, str],
    stand_ins: Mapping[str, Sequence[str]],
) -> list[str]:
    """The column names that these cells give if they are the header."""
    names = ["_".join(cell.lstrip("# ").lower().split()) for cell in cells]
    spellings = {name.replace("_", ""): name for name in reversed(expected)}
    for index, name in enumerate(names):
        meant = None if name in expected else spellings.get(column_name(name[:100]).replace("_", ""))
        if meant and aliases.get(meant, meant) not in (aliases.get(other, other) for other in names):
            names[index] = meant
    names = [aliases.get(name, name) for name in names]
    for column, others in stand_ins.items():
        if found := next((name for name in (column, *others) if name in names), None):
            names[names.index(found)] = column
    return names


def _check_units(path: str | Path, header: list[str], expected: Sequence[str]) -> None:
    """Refuse a column that would be read if it were not in another unit, since it would be lost unseen."""
    for name in header:
        bare = re.sub(_UNIT.format(_OTHER_UNITS), "", unicodedata.normalize("NFKC", name[:100]))
        if bare != name and bare in expected and bare not in header:
            raise InputError(
                f"{path}: the column '{name}' is in a unit that is not read; give times in seconds, tempi "
                f"in bpm and shares from 0 to 1, and call it '{bare}'"
            )


def _find_header(
    path: str | Path,
    readings: Sequence[tuple[str, Callable[[], Iterable[Line]]]],
    wanted: list[tuple[str, ...]],
    naming: Callable[[list[str]], list[str]],
) -> tuple[int, int, list[str]]:
    """The reading, the line and the names of the row that has most of the wanted columns."""
    candidates = []
    for index, (separator, lines) in enumerate(readings):
        sheet = 0 if separator else index
        try:
            for line, cells in islice(lines(), HEADER_SEARCH_ROWS):
                names = naming(cells)
                found = sum(any(name in names for name in choice) for choice in wanted)
                rank = (found, -sheet, len(names) > 1, -line, len(names), separator)
                candidates.append((rank, index, line, names))
        except csv.Error:
            continue  # with the right separator, the same fault is reported when the rows are read
    if not candidates:
        raise InputError(f"{path} has no readable rows; it needs a header and one row for each track")
    _, index, line, names = max(candidates)
    if missing := [choice for choice in wanted if not set(choice) & set(names)]:
        needed = " and ".join(" or ".join(f"'{name}'" for name in choice) for choice in missing)
        raise InputError(
            f"{path} has no column {needed} (line {line} has: {', '.join(names)[:200]!r}); add it"
        )
    if twice := [name for name, uses in Counter(names).items() if name and uses > 1]:
        raise InputError(f"{path}, line {line}: two columns mean '{twice[0]}'; rename or remove one")
    return index, line, names
