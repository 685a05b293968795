"""Read predictions that were made elsewhere: a table, or a folder of beat files and .bpm files."""

from __future__ import annotations

import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from metrebench.benchmark.external.prediction_columns import AnswerColumns, choose_columns, fits
from metrebench.contract.prediction import Prediction, Status
from metrebench.datasets.corpora.file_names import files_under
from metrebench.datasets.manifest.columns import BLANKS, MIXED, STAND_INS, printable
from metrebench.datasets.track import Dataset
from metrebench.errors import InputError
from metrebench.files import unguard_cell
from metrebench.io.annotations import (
    ANNOTATION_SUFFIXES,
    downbeat_file,
    is_tempo_file,
    read_beats,
    read_tempo,
)
from metrebench.io.numbers import parse_bpm, to_number
from metrebench.io.table import Row, read_table
from metrebench.io.values import Beats
from metrebench.metre import Metre, grouping_text, parse_metre

log = logging.getLogger("metrebench")

# In order of preference.
ID_COLUMNS = ("id", "track_id", "track", "path", "file", "filename", "file_name", "name", *STAND_INS["path"])
_USUAL_ANSWERS = ("estimate", "prediction", "beats_per_bar", "metre", "meter", "signature", "tempo", "bpm")
_FAILURES: dict[str, Status] = {"error": "error", "timeout": "timeout"}
_MOST_LISTED = 5
ONLY_A_TEMPO = "only a tempo was given"

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Answer:
    """What was said about one name. ``place`` is its line or its file."""

    name: str
    place: str
    said: Prediction | Beats


def read_answers(
    path: Path, dataset: str, *, metre_column: str | None = None, tempo_column: str | None = None
) -> dict[str, list[Answer]]:
    """The answers of each detector in a table, other than the baseline. It says which columns it read."""
    try:
        rows = read_table(path, required=[ID_COLUMNS, _USUAL_ANSWERS])
    except InputError:  # the header is then the first line that names the tracks' column
        rows = read_table(path, required=[ID_COLUMNS])
    if not rows:
        raise InputError(f"{path} has a header but no predictions; add a row for each track")
    key = next(name for name in ID_COLUMNS if name in rows[0].cells)
    columns = choose_columns(path, rows, metre=metre_column, tempo=tempo_column)
    print(f"{path}: reading {columns}", file=sys.stderr)
    if len(datasets := {row["dataset"] for row in rows} - {""}) > 1:
        rows = [row for row in rows if row["dataset"].lower() == dataset.lower()]
        if not rows:
            raise InputError(
                f"{path} has rows for {some(sorted(datasets))} but not {dataset}; check --dataset"
            )
    given = defaultdict(list)
    for row in rows:
        if row["detector"] == "majority" or not (row[key] or row[columns.metre or ""]):
            continue
        if not row[key]:
            raise InputError(f"{path}, line {row.line}: the {key} is empty; fill it in or remove the row")
        try:
            answer = Answer(unguard_cell(row[key]), f"line {row.line}", _prediction(row, columns))
        except InputError as error:
            raise InputError(f"{path}, line {row.line}, {error}") from None
        given[unguard_cell(row["detector"])].append(answer)
    if columns.tempo and columns.metre:
        _warn_of_unread_tempi(path, rows, columns.tempo)
    return given


def _warn_of_unread_tempi(path: Path, rows: Sequence[Row], column: str) -> None:
    unread = [row for row in rows if row[column].lower() not in BLANKS and _tempo_if_any(row[column]) is None]
    if unread:
        log.warning(
            f"{path}: {len(unread)} cells of '{column}' are not tempi, and count as no answer, "
            f"such as '{unread[0][column]}' on line {unread[0].line}"
        )


def _tempo_if_any(text: str) -> float | None:
    try:
        return parse_bpm(text)
    except InputError:
        return None


def _prediction(row: Row, columns: AnswerColumns) -> Prediction:
    def cell(name: str | None, parse: Callable[[str], T]) -> T | None:
        try:
            return None if name is None or row[name].lower() in (*BLANKS, MIXED) else parse(row[name])
        except InputError as error:
            raise InputError(f"column {name}: {error}") from None

    seconds = to_number(row["seconds"])
    # Beside a metre, a tempo that cannot be read is no answer and does not stop the scoring.
    tempo = cell(columns.tempo, _tempo_if_any if columns.metre else parse_bpm) or None
    if (metre := cell(columns.metre, parse_metre)) is None:
        blank = "the prediction is blank" if columns.metre or not tempo else ONLY_A_TEMPO
        status = _FAILURES.get(row["status"].lower(), "abstained")
        found = Prediction(status, unguard_cell(row["message"]) or blank)
    else:
        found = _with_details(row, metre, columns)
    return replace(found, tempo=tempo, seconds=seconds if seconds is not None and seconds >= 0 else None)


def _with_details(row: Row, metre: Metre, columns: AnswerColumns) -> Prediction:
    """The metre with what other columns add to it, as in the tables that `detect` and a run write."""
    found = prediction_of(metre)
    with suppress(InputError):
        written = parse_metre(row[columns.signature or ""])
        if written.signature and not metre.signature and fits(metre, written):
            found = replace(prediction_of(written), estimate=metre.count)
    with suppress(InputError):
        if grouping := parse_metre(row["grouping"]).grouping:
            found = replace(found, grouping=grouping_text(grouping))
    if (subdivision := to_number(row["subdivision"])) in (2, 3):
        found = replace(found, subdivision=int(subdivision))
    return found


def prediction_of(metre: Metre) -> Prediction:
    """The prediction of a detector that answered with this metre."""
    return Prediction(
        estimate=metre.count,
        signature=str(metre) if metre.signature else None,
        # An answer of 6/4 agrees with an annotation of two beats, as well as with one of six.
        subdivision=3 if metre.compound and not metre.grouping else metre.subdivision,
        grouping=grouping_text(metre.grouping) if metre.grouping else None,
    )


def read_beat_files(folder: Path, dataset: Dataset) -> list[list[Answer]]:
    """The answers of the beat files under ``folder``, and then those of any .bpm files.

    A file that cannot be read is an error for its own track.
    """
    files = list(files_under(folder, ANNOTATION_SUFFIXES))
    if not files:
        raise InputError(
            f"{folder} has no beat files ({', '.join(ANNOTATION_SUFFIXES)}); name their folder, or a CSV"
        )
    joined = {downbeat_file(file) for file in files if not is_tempo_file(file)}
    beats = [_answer(folder, file) for file in files if not is_tempo_file(file) and file not in joined]
    tempi = [_answer(folder, file) for file in files if is_tempo_file(file)]
    read = [each.said for each in beats if isinstance(each.said, Beats) and len(each.said.times)]
    timed = any(track.tempo for track in dataset.tracks)
    if read and all(each.positions is None for each in read) and not timed:
        raise InputError(
            f"the files in {folder} have times but no bar positions, and the dataset has no beats or tempi; "
            "write one beat a line, as seconds and then the position in the bar"
        )
    return [answers for answers in (beats, tempi) if answers]


def _answer(folder: Path, file: Path) -> Answer:
    name = printable(file.relative_to(folder).as_posix())
    try:
        if is_tempo_file(file):
            return Answer(name, name, Prediction("abstained", ONLY_A_TEMPO, tempo=read_tempo(file)))
        return Answer(name, name, read_beats(file))
    except InputError as error:
        return Answer(name, name, Prediction("error", str(error).replace(str(file), name)))


def some(names: Sequence[str]) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
