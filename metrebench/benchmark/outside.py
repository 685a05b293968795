"""Score predictions that were made elsewhere: a table of signatures and tempi, or beat files."""

from __future__ import annotations

import functools
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from metrebench.analysis.beats import typical_interval
from metrebench.benchmark import grids
from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.plan import Part, is_scored, prepared
from metrebench.benchmark.track_names import WHOLE, Finder
from metrebench.contract import registry
from metrebench.contract.outcome import Outcome, failure
from metrebench.contract.registry import Spec
from metrebench.datasets.listening import Conditions, listen
from metrebench.datasets.manifest import BLANKS
from metrebench.datasets.track import Dataset, Track
from metrebench.datasets.truth import derive
from metrebench.errors import InputError
from metrebench.files import unguard_cell
from metrebench.io.beats import BEAT_SUFFIXES, read_beats
from metrebench.io.table import Row, read_table
from metrebench.io.text import parse_metre, to_number
from metrebench.io.values import Beats
from metrebench.metre import Metre
from metrebench.runs.run import Run
from metrebench.scoring import schemes
from metrebench.scoring.measures import to_times

log = logging.getLogger("metrebench")

# In order of preference, so that a table may hold the true metre beside the predicted one.
ID_COLUMNS = ("id", "track_id", "track", "path", "file", "filename", "file_name", "name")
ANSWER_COLUMNS = (
    *("estimate", "prediction", "predicted", "beats_per_bar"),
    *("metre", "meter", "time_signature", "signature"),
)
TEMPO_COLUMNS = ("tempo", "bpm")
MISSING = "no prediction was given"
_MOST_LISTED = 5

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class _Answer:
    """What was said about one name. ``place`` is its line or its file."""

    name: str
    place: str
    said: Outcome | Beats

    def about(self, track: Track) -> Outcome:
        if not isinstance(self.said, Beats):
            return self.said
        found, tapped, span = derive(self.said, track.start, track.end), self.said.tapped(), _span(track)
        outcome = grids.answer(tapped.times, tapped.downbeats, span, -track.start)
        if len(heard := np.unique(to_times(outcome["beats"]))) > 1:
            outcome["tempo"] = round(60 / typical_interval(heard), 2)
        if found.metre is None:
            return outcome | failure(found.left_out.replace("annotation", "beat file"), "abstained")
        return outcome | _counted(found.metre)


def score(
    paths: Sequence[Path],
    dataset: Dataset,
    *,
    params: Mapping[str, Any] | None = None,
    name: str | None = None,
    trained_on: Sequence[str] = (),
    scoring: str = "family",
) -> Run:
    """A run of the predictions in ``paths``, beside the majority baseline. ``params`` are the dataset's.

    They are a table, a folder of beat files, or one of each; then what the table says comes first.
    """
    schemes.check(scoring)
    tracks = [prepared(track, Conditions()) for track in dataset.tracks]
    scored = [track for track in tracks if is_scored(track)]
    if not scored:
        raise InputError(
            f"dataset {dataset.name} has no track with a known metre; add labels to its manifest"
        )
    sources = _sources(sorted(paths, key=lambda path: not path.is_dir()), dataset, name)
    specs = {label: Spec(label, "", version="", trained_on=tuple(trained_on)) for label in sources}
    part = Part(dataset.name, dataset, {"majority": registry.find("majority"), **specs}, params=params or {})
    recorder, finder = Recorder([part]), Finder(tracks)
    has_times = any(path.is_dir() for path in paths)
    for track in tracks:
        recorder.add_track(part.label, track, _checksum(track))
        heard = grids.reference(track.beats, _span(track), -track.start) if has_times and track.beats else {}
        recorder.add_outcome(part.label, "majority", track, {"status": "ok", "estimate": 4, **heard})
    unknown_ids: dict[str, list[str]] = defaultdict(list)
    for label, given in sources.items():
        outcomes: dict[str, Outcome] = {}
        for path, answers in given.items():
            found, unknown = _match(path, answers, finder)
            _report(label, scored, found, unknown, path)
            unknown_ids[label] += unknown
            outcomes |= {key: _over(outcomes.get(key, {}), outcome) for key, outcome in found.items()}
        for track in scored:
            recorder.add_outcome(part.label, label, track, outcomes.get(track.id) or failure(MISSING))
    _span.cache_clear()
    listed = str(paths[0]) if len(paths) == 1 else list(map(str, paths))
    run = recorder.finish(scoring, {"predictions": listed, "unknown_ids": dict(unknown_ids)})
    detectors = {
        label: {**about, "external": True} if label in sources else about
        for label, about in run.meta["detectors"].items()
    }
    return replace(run, meta={**run.meta, "detectors": detectors})


def _sources(
    paths: Sequence[Path], dataset: Dataset, name: str | None
) -> dict[str, dict[Path, list[_Answer]]]:
    """Each detector's answers, by where they were read. A folder comes before a table."""
    *folders, last = paths
    given = {"": _beat_files(last, dataset)} if last.is_dir() else _table(last, dataset.name)
    if (name or folders) and len(given) > 1:
        extra = "--name" if name else "the folder"
        raise InputError(f"{last} has several detectors ({_some(list(given))}), so leave out {extra}")
    default = last.resolve().name if last.is_dir() else last.stem
    beats = {folder: _beat_files(folder, dataset) for folder in folders}
    sources = {name or label or default: {**beats, last: answers} for label, answers in given.items()}
    if "majority" in sources or not sources:
        raise InputError(
            "majority is the baseline, which is always added; name other predictions with --name"
        )
    return sources


def _over(from_beats: Outcome, from_table: Outcome) -> Outcome:
    """A table's row in place of what a beat file implies. The file keeps its times, and fills a blank."""
    if from_beats.get("status") == "ok" and from_table["status"] != "ok":
        return from_beats | {key: from_table[key] for key in ("tempo", "seconds") if key in from_table}
    return {key: from_beats[key] for key in ("beats", "downbeats", "tempo") if key in from_beats} | from_table


@functools.cache
def _span(track: Track) -> grids.Span:
    """What a detector of ours would have heard, if the music is here to tell."""
    try:
        return grids.heard_span(track, listen(track, Conditions())[0])
    except InputError:
        return grids.stated_span(track)


def _counted(metre: Metre) -> Outcome:
    return {
        "status": "ok",
        "estimate": metre.count,
        "signature": metre.signature and str(metre),
        "subdivision": metre.subdivision,
        "grouping": metre.grouping and "+".join(map(str, metre.grouping)),
    }


def _checksum(track: Track) -> str:
    try:
        return track.source.checksum() if is_scored(track) else ""
    except InputError:
        return ""  # scoring needs only the labels


def _table(path: Path, dataset: str) -> dict[str, list[_Answer]]:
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
                f"{path} has rows for {_some(sorted(datasets))} but not {dataset}; check --dataset"
            )
    given = defaultdict(list)
    for row in rows:
        if row["detector"] == "majority" or not (row[key] or row[column or ""]):
            continue
        if not row[key]:
            raise InputError(f"{path}, line {row.line}: the {key} is empty; fill it in or remove the row")
        try:
            answer = _Answer(unguard_cell(row[key]), f"line {row.line}", _outcome(row, column))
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
    return _counted(metre) | _details(row, metre) | more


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
            details = {key: value for key, value in _counted(written).items() if key != "estimate"}
    with suppress(InputError):
        if grouping := parse_metre(row["grouping"]).grouping:
            details["grouping"] = "+".join(map(str, grouping))
    if (subdivision := to_number(row["subdivision"])) in (2, 3):
        details["subdivision"] = int(subdivision)
    return details


def _beat_files(folder: Path, dataset: Dataset) -> list[_Answer]:
    """A file that cannot be read costs its own track and no more."""
    answers = []
    for file in sorted(folder.rglob("*")):
        name = file.relative_to(folder).as_posix()
        if file.suffix.lower() in BEAT_SUFFIXES and file.is_file() and not re.search(r"(^|/)\.", name):
            try:
                answers.append(_Answer(name, name, read_beats(file)))
            except InputError as error:
                answers.append(_Answer(name, name, failure(str(error).replace(str(file), name))))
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


def _match(path: Path, answers: Sequence[_Answer], finder: Finder) -> tuple[dict[str, Outcome], list[str]]:
    """Each track's outcome by its id, and the names that belong to no track. The closest name wins."""
    matches = [(answer, *finder.find(answer.name)) for answer in answers]
    best: dict[str, float] = {}
    for _, closeness, tracks in matches:
        for track in tracks:
            best[track.id] = max(closeness, best.get(track.id, closeness))
    chosen: dict[str, tuple[_Answer, Outcome]] = {}
    unknown, repeated, moved = [], [], []
    for answer, closeness, candidates in matches:
        tracks = [track for track in candidates if best[track.id] == closeness]
        excerpts = isinstance(answer.said, Beats) and len({track.source for track in candidates}) == 1
        if tracks and len(candidates) > 1 and not excerpts:
            raise InputError(
                f"{path}, {answer.place}: '{answer.name}' could be "
                f"{_some([track.id for track in candidates])}; use the track's id"
            )
        if not tracks:
            unknown.append(answer.name)
        for track in tracks:
            outcome = answer.about(track)
            first, before = chosen.setdefault(track.id, (answer, outcome))
            if any(before.get(key) != outcome.get(key) for key in ("estimate", "tempo", "beats")):
                raise InputError(
                    f"{path}: {first.place} and {answer.place} disagree about '{track.id}'; remove one"
                )
            if closeness != WHOLE:
                moved.append(f"{answer.name} as {track.id}")
            if first is not answer:
                repeated.append(track.id)
    if moved:
        log.warning(f"{len(moved)} paths lead elsewhere and were matched by their ends, such as {moved[0]}")
    if repeated:
        log.warning(f"{path} repeats the same answer for {_some(repeated)}; each counts once")
    return {key: outcome for key, (_, outcome) in chosen.items()}, unknown


def _report(
    label: str, labelled: Sequence[Track], found: Mapping[str, Outcome], unknown: Sequence[str], path: Path
) -> None:
    missing = [track.id for track in labelled if track.id not in found]
    hint = ""
    if {name.lstrip("0") for name in unknown} & {name.lstrip("0") for name in missing}:
        hint = "; ids are text, so keep their leading zeros, which spreadsheets drop"
    if len(missing) == len(labelled):
        raise InputError(
            f"no name in {path} ({_some(unknown or list(found))}) is a labelled track of the dataset "
            f"({_some(missing)}){hint or '; check --dataset, and use its ids or file names'}"
        )
    if missing:
        log.warning(
            f"{label}: {len(missing)} of {len(labelled)} missing, and counted as wrong: {_some(missing)}"
        )
    if unknown:
        log.warning(f"{label}: {len(unknown)} unknown to the dataset, and ignored: {_some(unknown)}{hint}")


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
