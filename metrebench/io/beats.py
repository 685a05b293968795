"""Read beat annotations: ``time``, ``time position``, ``time bar.beat``, ASAP, AIST or JAMS."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.text import MAX_COUNT, is_dotted, parse_metre, read_text, to_number, written_metre
from metrebench.io.values import Beats
from metrebench.metre import Array

BEAT_SUFFIXES = (".beats", ".txt", ".csv", ".tsv", ".jams", ".lab")

_FORMS = "write one beat a line, as seconds and then the position in the bar"
_ASAP = re.compile(r"(db|br?)(?:,(\d+/\d+)?(?:,.*)?)?", re.IGNORECASE)
_BAR_BEAT = re.compile(r"(-?\d{1,6})[.:,|](\d{1,3})")
_AIST_DOWNBEAT = "384"
_UNNAMED = ("New", "New Point")  # Sonic Visualiser's label for a beat that was added by hand
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)|%|//")  # not a spreadsheet's error value
_TIME_COLUMNS = ("time", "times", "t", "seconds")
_POSITION_COLUMNS = ("position", "beat_position", "beat_in_bar", "beat", "label")


@dataclass(frozen=True)
class _Line:
    number: int
    time: float
    label: str


def read_beats(path: str | Path) -> Beats:
    """The beats in a file. One without any gives no beats, and a line that is not understood is an error."""
    path = Path(path)
    text = "" if path.is_file() and not path.stat().st_size else read_text(path, warn=False)
    lines = _jams(path, text) if text.lstrip().startswith("{") else _lines(path, text)
    for before, line in pairwise(lines):
        if line.time < before.time:
            raise InputError(
                f"{path}, line {line.number}: {line.time:g} s follows {before.time:g} s; sort the beats"
            )
    times = np.array([line.time for line in lines], dtype=float)
    if not any(line.label for line in lines):
        return Beats(times)
    if _is_aist(lines):
        kept = [line for line in lines if line.label != "-1"]
        down = [line.label == _AIST_DOWNBEAT for line in kept]
        return Beats(np.array([line.time / 100 for line in kept]), np.array(count_from_downbeats(down)))
    if _ASAP.fullmatch(lines[0].label):
        return _asap(path, times, lines)
    positions = _positions(path, lines)
    return Beats(times, None if positions is None else np.array(positions))


def _lines(path: Path, text: str) -> list[_Line]:
    rows = [(number, _COMMENT.split(raw)[0].strip(" \xa0")) for number, raw in enumerate(text.split("\n"), 1)]
    rows = [(number, row) for number, row in rows if row.strip(',;|\t "')]
    split = re.compile(
        _separator([row for _, row in rows if re.match(r"""\s*["']?[-+]?[.,]?\d""", row)])
    ).split
    found: list[tuple[int, float, list[str]]] = []
    header: list[str] = []
    for number, row in rows:
        cells = [cell.strip(" \xa0\t\"'") for cell in split(row.strip())]
        while cells and not cells[-1]:
            cells.pop()
        named = [header.index(name) for name in _TIME_COLUMNS if name in header and len(header) == len(cells)]
        time = to_number(cells[named[0] if named else 0]) if cells else None
        if time is not None:
            found.append((number, time, cells))
            continue
        names = [re.sub(r"\s*\(.*", "", cell.lower()).replace(" ", "_") for cell in cells]
        # Titles and a header may come first, but a line that ends like a beat is a damaged beat.
        is_beat = 1 < len(cells) <= 4 and (to_number(cells[-1]) is not None or _ASAP.fullmatch(cells[-1]))
        if names != header and (found or is_beat or number == rows[-1][0]):
            raise InputError(f"{path}, line {number}: {row[:40]!r} has no time; {_FORMS}")
        header = names
    has_ends = all(len(cells) > 1 and to_number(cells[1]) == time for _, time, cells in found)
    return [_Line(number, time, _label(cells, header, has_ends)) for number, time, cells in found]


def _separator(rows: list[str]) -> str:
    """The pattern between columns, from rows of data. A comma is one unless it may be a decimal comma."""
    sample = [row.strip() for row in rows[-50:]]
    if all(";" in row for row in sample):
        return ";"
    if all(re.match(r"[^\s|]+\s*\|", row) for row in sample):
        return r"\|"
    if all("\t" in row for row in sample):
        return r" *\t\s*"
    tails = [match[1] for row in sample if (match := re.fullmatch(r"-?\d+,(\d+)", row))]
    decimal = any(len(tail) > 2 or re.match(r"0\d", tail) or int(tail) > 16 for tail in tails)
    if not decimal and any(
        re.match(r"[^\s,]+\s*,", row) and not re.match(r"-?\d+,\d+\s", row) for row in sample
    ):
        return r',(?=(?:[^"]*"[^"]*")*[^"]*$)'  # a comma outside quotes
    return r"\s+"


def _label(cells: list[str], header: list[str], has_ends: bool) -> str:
    """The cell that gives the beat's place in the bar."""
    if len(header) >= len(cells) > 1:
        for name in _POSITION_COLUMNS:
            if name in header[: len(cells)] and (header.index(name) or set(_TIME_COLUMNS) & set(header)):
                return cells[header.index(name)]
    if has_ends:  # a label track: start, end, label
        rest = cells[2:]
        return ",".join(rest) if rest and _ASAP.fullmatch(rest[0]) else "".join(rest[:1])
    return cells[1] if len(cells) > 1 else ""


def _is_aist(lines: list[_Line]) -> bool:
    """Whether these are RWC's original annotations: hundredths of a second, and ticks into the bar."""
    downbeats = sum(line.label == _AIST_DOWNBEAT for line in lines)
    return downbeats > 1 and all(line.time.is_integer() for line in lines)


def _positions(path: Path, lines: list[_Line]) -> list[int] | None:
    pairs = [_BAR_BEAT.fullmatch(line.label) for line in lines]
    if all(pair and int(pair[2]) for pair in pairs):
        labels = [pair[2] for pair in pairs if pair]
    else:
        labels = [line.label for line in lines]
    positions: list[int] = []
    for line, label, following in zip(lines, labels, [*labels[1:], ""], strict=True):
        value = to_number(label)
        if label in _UNNAMED:
            value = 1 if following == "2" else (positions[-1] if positions else 1) + 1
        if value is None or value != int(value) or not 0 <= value < 1e6:
            raise InputError(
                f"{path}, line {line.number}: {label[:40]!r} is not a position in the bar; {_FORMS}"
            )
        positions.append(int(value))
    steps = np.diff(positions)
    if not any(positions) or (len(steps) > 16 and (steps > 0).all()):
        return None  # the column is blank, or numbers the beats of the whole piece
    if set(positions) == {0, 1} and positions.count(0) > positions.count(1) + 1:
        return count_from_downbeats([position == 1 for position in positions])
    if max(positions) > MAX_COUNT:
        line = lines[positions.index(max(positions))]
        raise InputError(f"{path}, line {line.number}: no bar has {max(positions)} beats; {_FORMS}")
    if 0 in positions and any(a > 0 and b == 0 for a, b in pairwise(positions)):
        return [position + 1 for position in positions]  # counted from zero
    return positions


def count_from_downbeats(down: list[bool]) -> list[int]:
    """Positions in the bar from downbeat marks. A pickup is numbered as the end of a bar like the first."""
    starts = [index for index, flag in enumerate(down) if flag]
    lead = starts[0] if starts else len(down)
    position = max((starts[1] - starts[0] if len(starts) > 1 else 0) - lead, 1)
    positions = []
    for flag in down:
        position = 1 if flag else position + 1
        positions.append(position)
    return positions


def _asap(path: Path, times: np.ndarray, lines: list[_Line]) -> Beats:
    down = []
    signature = None
    signatures = []
    for line in lines:
        try:
            if not (match := _ASAP.fullmatch(line.label)):
                raise InputError(f"{line.label[:40]!r} is not a beat label; write b or db")
            signature = parse_metre(match[2]).signature if match[2] else signature
        except InputError as error:
            raise InputError(f"{path}, line {line.number}: {error}") from None
        down.append(match[1].lower() == "db")
        signatures.append(signature)
    return _signed(times, np.array(count_from_downbeats(down)), signatures)


def _signed(times: Array, positions: Array, signatures: list[tuple[int, int] | None]) -> Beats:
    """Beats with the signature of each. A pickup takes that of the first bar."""
    known = [signature for signature in signatures if signature]
    if not known:
        return Beats(times, positions)
    rows = np.array([signature or known[0] for signature in signatures])
    # A bar of 6/8 may have been annotated in two or in six.
    bar = np.cumsum(positions == 1)
    thirds = np.zeros(len(times), bool)
    for upper, lower in set(known):
        if is_dotted(written_metre(upper, lower)):
            under = (rows == (upper, lower)).all(axis=1)
            thirds[under] = np.median(np.bincount(bar)[bar[under]]) == upper
    return Beats(times, positions, Counter(known).most_common(1)[0][0], rows, thirds)


def _jams(path: Path, text: str) -> list[_Line]:
    """The first beat annotation that has bar positions, or else the first."""
    try:
        found = []
        for annotation in json.loads(text)["annotations"]:
            if annotation["namespace"] in ("beat", "beat_position"):
                data = annotation["data"]
                if isinstance(data, dict):
                    events = list(zip(data["time"], data["value"], strict=True))
                else:
                    events = [(event["time"], event["value"]) for event in data]
                events.sort(key=lambda event: float(event[0]))
                found.append([_Line(n, float(t), _jams_label(v)) for n, (t, v) in enumerate(events, 1)])
        if not all(np.isfinite(line.time) for lines in found for line in lines):
            raise ValueError("a time is not a number")
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise InputError(f"{path} is not valid JAMS ({error!r}); export it again") from None
    if not found:
        raise InputError(f"{path} has no 'beat' or 'beat_position' annotation; name a file that has one")
    return max(found, key=lambda lines: (len({line.label for line in lines}) > 1, bool(lines)))


def _jams_label(value: object) -> str:
    position = value["position"] if isinstance(value, dict) else value
    return "" if position is None else str(position)
