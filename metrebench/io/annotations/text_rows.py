"""Find the time and the label in each line of a beat file, with or without a header."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.annotations.raw_beats import (
    ADVICE,
    AIST_DOWNBEAT,
    ASAP_LABEL,
    FLAG_NAMES,
    LABEL_NAMES,
    POSITION_NAMES,
    TIME_NAMES,
    LabelKind,
    RawBeat,
    RawBeats,
)
from metrebench.io.numbers import to_number
from metrebench.metre import Metre, parse_metre

MAX_LINE = 2000  # characters, without a comment
ROUNDING = 0.011  # seconds by which a beat's end may pass the next beat

_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)|%|//")  # not a spreadsheet's error value
_SIGNATURE = re.compile(r"\s*# ?signature:? ([\d+]+[/|]\d+)[\s,;]*", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")
_FILE_NAME = re.compile(r'("[^"]*|[^",;\t#%]*)\.[A-Za-z][A-Za-z0-9]{1,3}"?(?=[,;\t] ?"?[\d.])')
_NO_FILE_NAME = re.compile(r'^("")?[,;\t]')
_FLAG = re.compile(rf"true|false|{ASAP_LABEL.pattern}", re.IGNORECASE)
_UNITS = re.compile(r"[(\[]?(s|secs?|seconds|ms|milliseconds|samples|frames)[)\]]?", re.IGNORECASE)
_UNIT = re.compile(rf"(.+?)[ _]*[(\[_ ](?:in[ _])?{_UNITS.pattern}")


@dataclass(frozen=True)
class _TimedLine:
    number: int
    time: float
    cells: list[str]


def read_rows(path: Path, text: str) -> RawBeats:
    """The beats in lines of text."""
    rows, header, unit = _rows(path, _lines(path, text))
    if unit in ("samples", "frames"):
        raise InputError(f"{path} counts time in {unit}, whose rate it does not give; write seconds")
    column = _named_column(rows, header)
    labels: LabelKind = ""
    if column is None:
        column = _downbeat_flags(rows)
        column, labels = (column, "flags") if column else (_unnamed_column(rows), "")
    elif header[column] in FLAG_NAMES:
        labels = "flags"
    elif header[column] in POSITION_NAMES:
        labels = "positions"
    scale = 1000 if unit in ("ms", "milliseconds") else 1
    beats = [RawBeat(f"line {row.number}", row.time / scale, _label(row, column)) for row in rows]
    numbers = [row.number for row in rows]
    stated = {bisect(numbers, number): metre for number, metre in _signature_comments(path, text)}
    return RawBeats(
        beats,
        labels,
        tuple((beats[index].time, metre) for index, metre in stated.items() if index < len(beats)),
        bar_lines=len(header) == 1 and header[0].startswith("downbeat"),
    )


def _signature_comments(path: Path, text: str) -> Iterator[tuple[int, Metre]]:
    """The line and the metre of each comment such as ``# signature 6/8``."""
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _SIGNATURE.fullmatch(line):
            try:
                yield number, parse_metre(comment[1])
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None


def _lines(path: Path, text: str) -> list[tuple[int, str]]:
    """The numbered lines that say something, without what Sonic Annotator and Audacity add."""
    lines: list[tuple[int, str]] = []
    music = set()
    for number, line in enumerate(text.split("\n"), 1):
        if (name := _FILE_NAME.match(line)) and not _has_header(lines, "[,;\t]"):
            music.add(name[1])
            line = line[name.end() :]
        line = _COMMENT.split(_NO_FILE_NAME.sub("", line) if music else line, 1)[0].strip(" \xa0")
        if len(line) > MAX_LINE:
            raise InputError(f"{path}, line {number} has {len(line):,} characters; {ADVICE}")
        if line.strip(',;|\t "') and not line.startswith("\\\t"):  # that is a label's range of frequencies
            lines.append((number, line))
    if len(music) > 1:
        raise InputError(f"{path} holds the beats of {len(music)} recordings; write one file for each")
    return lines


def _has_header(lines: list[tuple[int, str]], separator: str) -> bool:
    """Whether a line near the top names the time as one of several columns."""
    rows = (re.split(separator, line) for _, line in lines[:5])
    names = (_name_and_unit(cell.strip(' "'))[0] for cells in rows if len(cells) > 1 for cell in cells)
    return any(name in TIME_NAMES for name in names)


def _rows(path: Path, lines: list[tuple[int, str]]) -> tuple[list[_TimedLine], list[str], str]:
    """The rows of data, the header's names, and the unit that it gives for the times."""
    data = [line for _, line in lines if re.search(r"""(^|[,;|\t])\s*["']?[-+]?[.,]?\d""", line)]
    split = re.compile(_separator(data or [line for _, line in lines[-1:]], _has_header(lines, ","))).split
    rows: list[_TimedLine] = []
    header: list[str] = []
    column, unit = 0, ""
    for number, line in lines:
        cells = [cell.strip(" \xa0\t\"'") for cell in split(line.strip())]
        while cells and not cells[-1]:
            cells.pop()
        at = column if column < len(cells) <= len(header) else 0
        if cells and (time := _seconds(cells[at])) is not None:
            rows.append(_TimedLine(number, time, cells))
            continue
        parts = [_name_and_unit(cell) for cell in cells]
        names = [name for name, _ in parts]
        if names == header:
            continue
        # Titles, a header and its units may come first, but a line that ends like a beat is a damaged beat.
        is_beat = 1 < len(cells) <= 4 and (to_number(cells[-1]) is not None or _FLAG.fullmatch(cells[-1]))
        is_header = bool(set(names) & set(TIME_NAMES))
        below = len(header) > 1 and header[column] in TIME_NAMES and len(cells) <= len(header)
        if below and not rows and all(_UNITS.fullmatch(cell) or not cell.strip("-") for cell in cells):
            units = _UNITS.fullmatch("".join(cells[column : column + 1]))
            unit = units[1].lower() if units else unit
            continue
        if rows or is_beat or (not is_header and (number == lines[-1][0] or (below and len(cells) > 1))):
            raise InputError(f"{path}, line {number}: {line[:40]!r} has no time; {ADVICE}")
        header = names
        column = next((header.index(name) for name in TIME_NAMES if name in header), 0)
        unit = parts[column][1] if parts else ""
    return rows, header, unit


def _seconds(cell: str) -> float | None:
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return to_number(cell)


def _name_and_unit(cell: str) -> tuple[str, str]:
    name, unit = cell[:80].lower(), ""
    if match := _UNIT.fullmatch(name):
        name, unit = match[1], match[2]
    return re.sub(r"\s*\(.*", "", name).replace(" ", "_").rstrip("?"), unit


def _separator(rows: list[str], comma_in_header: bool) -> str:
    """The pattern between columns, from rows of data. A comma is one unless it may be a decimal comma."""
    sample = [row.strip(" ") for row in rows[-50:]]
    if all(";" in row for row in sample):
        return ";"
    if all(re.match(r"[^\s|]+\s*\|", row) for row in sample):
        return r"\|"
    if all("\t" in row for row in sample):
        return r" *\t\s*"
    tails = [match[1] for row in sample if (match := re.fullmatch(r"-?\d+,(\d+)", row))]
    decimal = any(len(tail) > 2 or re.match(r"0\d", tail) or int(tail) > 16 for tail in tails)
    if (comma_in_header or not decimal) and any(
        re.match(r"[^\s,]+\s*,", row) and not re.match(r"-?\d+,\d+\s", row) for row in sample
    ):
        return r',(?=(?:[^"]*"[^"]*")*[^"]*$)'  # a comma outside quotes
    return r"\s+"


def _named_column(rows: list[_TimedLine], header: list[str]) -> int | None:
    """The column that the header names for the labels. A first column called ``beat`` holds the times."""
    if any(len(row.cells) > len(header) for row in rows):
        return None
    timed = bool(set(TIME_NAMES) & set(header))
    names = (name for name in (*POSITION_NAMES, *FLAG_NAMES, *LABEL_NAMES) if name in header)
    named = [header.index(name) for name in names if timed or header.index(name)]
    varied = (column for column in named if len({_label(row, column) for row in rows}) > 1)
    return next(varied, named[0] if named else None)


def _downbeat_flags(rows: list[_TimedLine]) -> int | None:
    """Of two columns of flags, the one with fewer marks. In POP909 the other marks every strong beat."""
    second, third = ([to_number(_label(row, column)) for row in rows] for column in (1, 2))
    if set(third) != {0, 1} or set(second) not in ({1}, {0, 1}):
        return None
    return 1 if second.count(1) < third.count(1) else 2


def _unnamed_column(rows: list[_TimedLine]) -> int:
    """The second column, or the third if the second holds each beat's end, its length or its bar."""
    numbers = [_seconds(row.cells[1]) if len(row.cells) > 1 else None for row in rows]
    if not rows or None in numbers:
        return 1
    times, second = np.array([row.time for row in rows]), np.array(numbers, float)
    third = [_label(row, 2) for row in rows]
    if (second == times).all() or (AIST_DOWNBEAT in third and not (second % 1).any()):
        return 2
    if len(rows) < 3 or max(np.abs(times).max(), np.abs(second).max()) > 1e12:
        return 1
    gaps, whole = np.diff(times), not (second % 1).any()
    if (second >= times).all() and (second[:-1] <= times[1:] + gaps / 2).all() and (any(third) or not whole):
        return 2
    if any(third) and (second >= 0).all() and (second[:-1] <= gaps + ROUNDING).all():
        return 1 if set(second) == {0, 1} else 2
    counts = [to_number(label) or 0 for label in third]
    restarts = [after <= before for before, after in pairwise(counts)]
    return 2 if any(third) and whole and any(restarts) and (np.diff(second) == restarts).all() else 1


def _label(row: _TimedLine, column: int) -> str:
    rest = row.cells[column:]
    return ",".join(rest) if column > 1 and rest and ASAP_LABEL.fullmatch(rest[0]) else "".join(rest[:1])
