"""Score predictions that were made elsewhere: a table of metres, or a folder of beat files."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.plan import Part, prepared
from metrebench.contract import registry
from metrebench.contract.outcome import Outcome, failure
from metrebench.contract.registry import Spec
from metrebench.datasets.listening import Conditions
from metrebench.datasets.manifest import BLANKS
from metrebench.datasets.track import Dataset, Track
from metrebench.datasets.truth import derive
from metrebench.errors import InputError
from metrebench.files import unguard_cell
from metrebench.io.beats import BEAT_SUFFIXES, read_beats
from metrebench.io.table import Row, read_table
from metrebench.io.text import parse_metre, to_number
from metrebench.io.values import Beats
from metrebench.runs.run import Run
from metrebench.runs.track_names import WHOLE, Finder

log = logging.getLogger("metrebench")

# In order of preference, so that a table may hold the true metre beside the predicted one.
ID_COLUMNS = ("id", "track_id", "track", "path", "file", "filename", "file_name", "name")
ANSWER_COLUMNS = (
    *("estimate", "prediction", "predicted", "beats_per_bar"),
    *("metre", "meter", "time_signature", "signature"),
)
MISSING = "no prediction was given"
_MOST_LISTED = 5


@dataclass(frozen=True, eq=False)
class _Answer:
    """What was said about one name. ``place`` is its line or its file."""

    name: str
    place: str
    said: Outcome | Beats

    def about(self, track: Track) -> Outcome:
        if not isinstance(self.said, Beats):
            return self.said
        found = derive(self.said, track.start, track.end)
        if found.metre is None:
            return failure(found.left_out.replace("annotation", "beat file"), "abstained")
        return {"status": "ok", "estimate": found.metre.count}


def score(
    path: Path,
    dataset: Dataset,
    *,
    params: Mapping[str, Any] | None = None,
    name: str | None = None,
    trained_on: Sequence[str] = (),
    scoring: str = "family",
) -> Run:
    """A run of the predictions in ``path``, beside the majority baseline. ``params`` are the dataset's."""
    tracks = [prepared(track, Conditions()) for track in dataset.tracks]
    labelled = [track for track in tracks if track.metre]
    if not labelled:
        raise InputError(
            f"dataset {dataset.name} has no track with a known metre; add labels to its manifest"
        )
    given = {"": _beat_files(path)} if path.is_dir() else _table(path, dataset.name)
    if name and len(given) > 1:
        raise InputError(f"{path} has several detectors ({_some(list(given))}), so leave out --name")
    default = path.resolve().name if path.is_dir() else path.stem
    given = {name or label or default: answers for label, answers in given.items()}
    if "majority" in given or not given:
        raise InputError(
            "majority is the baseline, which is always added; name other predictions with --name"
        )

    specs = {label: Spec(label, "", version="", trained_on=tuple(trained_on)) for label in given}
    part = Part(dataset.name, dataset, {"majority": registry.find("majority"), **specs}, params=params or {})
    recorder, finder, unknown_ids = Recorder([part]), Finder(tracks), {}
    for track in tracks:
        recorder.add_track(part.label, track, _checksum(track))
        recorder.add_outcome(part.label, "majority", track, {"status": "ok", "estimate": 4})
    for label, answers in given.items():
        found, unknown_ids[label] = _match(path, answers, finder)
        _report(label, labelled, found, unknown_ids[label], path)
        for track in labelled:
            recorder.add_outcome(part.label, label, track, found.get(track.id) or failure(MISSING))
    run = recorder.finish(scoring, {"predictions": str(path), "unknown_ids": unknown_ids})
    detectors = {
        label: {**about, "external": True} if label in given else about
        for label, about in run.meta["detectors"].items()
    }
    return replace(run, meta={**run.meta, "detectors": detectors})


def _checksum(track: Track) -> str:
    try:
        return track.source.checksum() if track.metre else ""
    except InputError:
        return ""  # scoring needs only the labels


def _table(path: Path, dataset: str) -> dict[str, list[_Answer]]:
    """The answers of each detector in the table, other than the baseline."""
    rows = read_table(path, required=[ID_COLUMNS, ANSWER_COLUMNS])
    if not rows:
        raise InputError(f"{path} has a header but no predictions; add a row for each track")
    key, column = (next(n for n in names if n in rows[0].cells) for names in (ID_COLUMNS, ANSWER_COLUMNS))
    if len(datasets := {row["dataset"] for row in rows} - {""}) > 1:
        rows = [row for row in rows if row["dataset"].lower() == dataset.lower()]
        if not rows:
            raise InputError(
                f"{path} has rows for {_some(sorted(datasets))} but not {dataset}; check --dataset"
            )
    given = defaultdict(list)
    for row in rows:
        if row["detector"] == "majority" or not (row[key] or row[column]):
            continue
        if not row[key]:
            raise InputError(f"{path}, line {row.line}: the {key} is empty; fill it in or remove the row")
        try:
            answer = _Answer(unguard_cell(row[key]), f"line {row.line}", _outcome(row, column))
        except InputError as error:
            raise InputError(f"{path}, line {row.line}, column {column}: {error}") from None
        given[unguard_cell(row["detector"])].append(answer)
    return given


def _outcome(row: Row, column: str) -> Outcome:
    seconds = to_number(row["seconds"])
    timed = {"seconds": seconds} if seconds is not None and seconds >= 0 else {}
    if row[column].lower() in BLANKS:
        status = row["status"].lower() if row["status"].lower() in ("error", "timeout") else "abstained"
        return failure(unguard_cell(row["message"]) or "the prediction is blank", status) | timed
    metre = parse_metre(row[column])
    return {"status": "ok", "estimate": metre.count, "signature": metre.signature and str(metre), **timed}


def _beat_files(folder: Path) -> list[_Answer]:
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
    if read and all(beats.positions is None for beats in read):
        raise InputError(
            f"the files in {folder} have times but no bar positions; "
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
            if before.get("estimate") != outcome.get("estimate"):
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
