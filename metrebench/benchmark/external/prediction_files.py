"""Read predictions that were made elsewhere: a table, or a folder of beat files."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from metrebench.contract.outcome import Outcome, failure
from metrebench.datasets.manifest import BLANKS
from metrebench.datasets.track import Dataset
from metrebench.errors import InputError
from metrebench.files import unguard_cell
from metrebench.io.beats import BEAT_SUFFIXES, read_beats
from metrebench.io.table import Row, read_table
from metrebench.io.text import parse_metre, to_number
from metrebench.io.values import Beats
from metrebench.metre import Metre

# In order of preference, so that a table may hold the true metre beside the predicted one.
ID_COLUMNS = ("id", "track_id", "track", "path", "file", "filename", "file_name", "name")
ANSWER_COLUMNS = (
    *("estimate", "prediction", "predicted", "beats_per_bar"),
    *("metre", "meter", "time_signature", "signature"),
)
TEMPO_COLUMNS = ("tempo", "bpm")
_MOST_LISTED = 5

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Answer:
    """What was said about one name. ``place`` is its line or its file."""

    name: str
    place: str
    said: Outcome | Beats


def read_answers(path: Path, dataset: str) -> dict[str, list[Answer]]:
    """The answers of each detector in the table, other than the baseline."""
    rows = read_table(path, required=[ID_COLUMNS, ANSWER_COLUMNS + TEMPO_COLUMNS])
    if not rows:
        raise InputError(f"{path} has a header but no predictions; add a row for each track")
    key = next(name for name in ID_COLUMNS if name in rows[0].cells)
    column = next((name for name in ANSWER_COLUMNS if name in rows[0].cells), None)
    if len(datasets := {row["dataset"] for row in rows} - {""}) > 1:
        rows = [row for row in rows if row["dataset"].lower() == dataset.lower()]
        if not rows:
            raise InputError(
                f"{path} has rows for {some(sorted(datasets))} but not {dataset}; check --dataset"
            )
    given = defaultdict(list)
    for row in rows:
        if row["detector"] == "majority" or not (row[key] or row[column or ""]):
            continue
        if not row[key]:
            raise InputError(f"{path}, line {row.line}: the {key} is empty; fill it in or remove the row")
        try:
            answer = Answer(unguard_cell(row[key]), f"line {row.line}", _outcome(row, column))
        except InputError as error:
            raise InputError(f"{path}, line {row.line}, {error}") from None
        given[unguard_cell(row["detector"])].append(answer)
    return given


def _outcome(row: Row, column: str | None) -> Outcome:
    def cell(name: str | None, parse: Callable[[str], T]) -> T | None:
        try:
            return None if name is None or row[name].lower() in BLANKS else parse(row[name])
        except InputError as error:
            raise InputError(f"column {name}: {error}") from None

    seconds = to_number(row["seconds"])
    more: Outcome = {"seconds": seconds} if seconds is not None and seconds >= 0 else {}
    # Beside a metre, a tempo that cannot be read is no answer and does not stop the scoring.
    tempo = next((name for name in TEMPO_COLUMNS if name in row.cells), None)
    if bpm := cell(tempo, to_number if column else _tempo):
        more["tempo"] = bpm
    if (metre := cell(column, parse_metre)) is None:
        status = row["status"].lower() if row["status"].lower() in ("error", "timeout") else "abstained"
        return failure(unguard_cell(row["message"]) or "the prediction is blank", status) | more
    return counted(metre) | _details(row, metre) | more


def _tempo(text: str) -> float:
    if (bpm := to_number(text)) is None or bpm < 0:
        raise InputError(f"'{text}' is not a tempo; write beats per minute, such as 120")
    return bpm


def _details(row: Row, metre: Metre) -> Outcome:
    """What other columns add to the answer, as in the tables that `detect` and a run write."""
    details: Outcome = {}
    with suppress(InputError):
        written = parse_metre(row["signature"] or row["time_signature"])
        # Beside a bare count, a signature that does not fit it is someone's ground truth.
        if written.signature and not metre.signature and written.count in (metre.count, 3 * metre.count):
            details = {key: value for key, value in counted(written).items() if key != "estimate"}
    with suppress(InputError):
        if grouping := parse_metre(row["grouping"]).grouping:
            details["grouping"] = "+".join(map(str, grouping))
    if (subdivision := to_number(row["subdivision"])) in (2, 3):
        details["subdivision"] = int(subdivision)
    return details


def counted(metre: Metre) -> Outcome:
    return {
        "status": "ok",
        "estimate": metre.count,
        "signature": metre.signature and str(metre),
        "subdivision": metre.subdivision,
        "grouping": metre.grouping and "+".join(map(str, metre.grouping)),
    }


def read_beat_files(folder: Path, dataset: Dataset) -> list[Answer]:
    """A file that cannot be read costs its own track and no more."""
    answers = []
    for file in sorted(folder.rglob("*")):
        name = file.relative_to(folder).as_posix()
        if file.suffix.lower() in BEAT_SUFFIXES and file.is_file() and not re.search(r"(^|/)\.", name):
            try:
                answers.append(Answer(name, name, read_beats(file)))
            except InputError as error:
                answers.append(Answer(name, name, failure(str(error).replace(str(file), name))))
    if not answers:
        raise InputError(
            f"{folder} has no beat files ({', '.join(BEAT_SUFFIXES)}); name their folder, or a CSV"
        )
    read = [answer.said for answer in answers if isinstance(answer.said, Beats) and len(answer.said.times)]
    timed = any(track.tempo for track in dataset.tracks)
    if read and all(beats.positions is None for beats in read) and not timed:
        raise InputError(
            f"the files in {folder} have times but no bar positions, and the dataset has no beats or tempi; "
            "write one beat a line, as seconds and then the position in the bar"
        )
    return answers


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
