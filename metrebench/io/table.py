"""Read a table with a header, however a person or a spreadsheet saved it. Every cell stays text."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from metrebench.errors import InputError
from metrebench.io.text import read_text

SEPARATORS = ",;\t|"
HEADER_SEARCH_ROWS = 30
MAX_CELLS = 50_000_000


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
) -> list[Row]:
    """The rows under the first line that names the ``required`` columns.

    A tuple in ``required`` asks for any one of its names, and ``aliases`` renames columns first. A
    column that is absent is replaced by the first of its ``stand_ins`` that is present. Names are put in
    lower case with ``_`` for spaces. Cells are trimmed. Empty rows, ``#`` comments and repeats of the
    header are skipped.
    """
    text = read_text(path)
    wanted = [(names,) if isinstance(names, str) else names for names in required]
    naming = partial(_names, aliases=aliases or {}, stand_ins=stand_ins or {})
    try:
        separator, start, header = _find_header(path, text, wanted, naming)
        if len(header) * text.count("\n") > MAX_CELLS:
            raise InputError(f"{path} has over {MAX_CELLS:,} cells; remove columns, or split it")
        rows = []
        for line, cells in _records(text, separator):
            if line <= start or _is_comment(cells, header):
                continue
            if naming(cells) == header:
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells under {len(header)} columns; "
                    f"put double quotes around any cell that contains {separator!r}"
                )
            cells += [""] * (len(header) - len(cells))
            rows.append(Row(line, {name: cell for name, cell in zip(header, cells, strict=False) if name}))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}); check its quotes") from None
    return rows


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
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


def _names(cells: list[str], aliases: Mapping[str, str], stand_ins: Mapping[str, Sequence[str]]) -> list[str]:
    plain = ("_".join(cell.lstrip("# ").lower().split()) for cell in cells)
    names = [aliases.get(name, name) for name in plain]
    for column, others in stand_ins.items():
        if found := next((name for name in (column, *others) if name in names), None):
            names[names.index(found)] = column
    return names


def _find_header(
    path: str | Path, text: str, wanted: list[tuple[str, ...]], naming: Callable[[list[str]], list[str]]
) -> tuple[str, int, list[str]]:
    """The separator, line and names of the row that has most of the wanted columns."""
    candidates = []
    for separator in SEPARATORS:
        try:
            for line, cells in islice(_records(text, separator), HEADER_SEARCH_ROWS):
                names = naming(cells)
                found = sum(any(name in names for name in choice) for choice in wanted)
                candidates.append(((found, len(names) > 1, -line, len(names)), separator, line, names))
        except csv.Error:
            continue  # with the right separator, the same fault is reported when the rows are read
    if not candidates:
        raise InputError(f"{path} has no readable rows; it needs a header and one row for each track")
    _, separator, line, names = max(candidates)
    if missing := [choice for choice in wanted if not set(choice) & set(names)]:
        needed = " and ".join(" or ".join(f"'{name}'" for name in choice) for choice in missing)
        raise InputError(
            f"{path} has no column {needed} (line {line} has: {', '.join(names)[:200]!r}); add it"
        )
    if twice := [name for name, uses in Counter(names).items() if name and uses > 1]:
        raise InputError(f"{path}, line {line}: two columns mean '{twice[0]}'; rename or remove one")
    return separator, line, names
