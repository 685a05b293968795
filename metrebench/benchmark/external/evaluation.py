"""Score predictions that were made elsewhere: a table of signatures and tempi, or beat files."""

from __future__ import annotations

import functools
import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.analysis.beats import typical_interval
from metrebench.benchmark import scored_times
from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.external.prediction_files import (
    Answer,
    counted,
    read_answers,
    read_beat_files,
    some,
)
from metrebench.benchmark.external.track_names import WHOLE, NameMatch, TrackFinder
from metrebench.benchmark.plan import Part, is_scored, prepared, warn_of_mixed_splits
from metrebench.contract import registry
from metrebench.contract.outcome import Outcome, failure
from metrebench.contract.registry import Spec
from metrebench.datasets.detector_input import Conditions, listen
from metrebench.datasets.export_names import EXCERPT
from metrebench.datasets.manifest import manifest_file
from metrebench.datasets.manifest.ground_truth import derive
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError
from metrebench.io.values import Beats
from metrebench.runs.run import Run
from metrebench.scoring import schemes
from metrebench.scoring.measures import to_times

log = logging.getLogger("metrebench")

MISSING = "no prediction was given"


def score(
    paths: Sequence[Path],
    dataset: Dataset,
    *,
    params: Mapping[str, Any] | None = None,
    name: str | None = None,
    trained_on: Sequence[str] = (),
    scoring: str = "family",
    cross_validated: bool = False,
    metre_column: str | None = None,
    tempo_column: str | None = None,
) -> Run:
    """A run of the predictions in ``paths``, beside the majority baseline.

    Args:
        paths: A table, a folder of beat files, or one of each. Where both answer, the table's answer counts.
        dataset: The music that was predicted.
        params: The dataset's parameters, to record in the run.
        name: The detector's name in the tables. By default, that of the table or folder.
        trained_on: Its training data, which tables mark with †.
        scoring: The scheme that decides when two metres agree.
        cross_validated: Each track was predicted by a model that was not trained on it. Tables mark this
            with ‡, and naming the dataset itself in ``trained_on`` then gives no †.
        metre_column, tempo_column: The table's columns of predictions, if their names do not tell.
    """
    schemes.check(scoring)
    tracks = [prepared(track, Conditions()) for track in dataset.tracks]
    scored = [track for track in tracks if is_scored(track)]
    if not scored:
        raise InputError(
            f"dataset {dataset.name} has no track with a known metre; add labels to its manifest"
        )
    sources = _sources(
        sorted(paths, key=lambda path: not path.is_dir()), dataset, name, metre_column, tempo_column
    )
    others = _other_than(dataset, trained_on) if cross_validated else trained_on
    specs = {label: Spec(label, "", version="", trained_on=tuple(others)) for label in sources}
    part = Part(dataset.name, dataset, {"majority": registry.find("majority"), **specs}, params=params or {})
    recorder, finder = Recorder([part]), TrackFinder(tracks, dataset.name)
    warn_of_mixed_splits([part])
    has_times = any(path.is_dir() for path in paths)
    for track in tracks:
        recorder.add_track(part.label, track, _checksum(track))
        heard = (
            scored_times.reference(track.beats, _span(track), -track.start)
            if has_times and track.beats
            else {}
        )
        recorder.add_outcome(part.label, "majority", track, {"status": "ok", "estimate": 4, **heard})
    unknown_ids: dict[str, list[str]] = defaultdict(list)
    for label, given in sources.items():
        outcomes: dict[str, Outcome] = {}
        for path, answers in given.items():
            found, unknown = _match(path, answers, finder)
            _warn_of_unmatched(label, scored, found, unknown, path)
            unknown_ids[label] += unknown
            outcomes |= {key: _combined(outcomes.get(key, {}), outcome) for key, outcome in found.items()}
        for track in scored:
            recorder.add_outcome(part.label, label, track, outcomes.get(track.id) or failure(MISSING))
    _span.cache_clear()
    listed = str(paths[0]) if len(paths) == 1 else list(map(str, paths))
    run = recorder.finish(scoring, {"predictions": listed, "unknown_ids": dict(unknown_ids)})
    facts = {"external": True, "trained_on": list(trained_on), "cross_validated": cross_validated}
    detectors = {
        label: about | facts if label in sources else about for label, about in run.meta["detectors"].items()
    }
    return replace(run, meta={**run.meta, "detectors": detectors})


def _other_than(dataset: Dataset, trained_on: Sequence[str]) -> list[str]:
    """The entries that do not name the dataset itself, with or without a split."""

    def is_own(name: str) -> bool:
        return name.lower() == dataset.name.lower() or manifest_file(name) == dataset.manifest

    return [
        entry for entry in trained_on if not is_own(entry) and not is_own(entry.rpartition(":")[0] or entry)
    ]


def _sources(
    paths: Sequence[Path],
    dataset: Dataset,
    name: str | None,
    metre_column: str | None,
    tempo_column: str | None,
) -> dict[str, dict[Path, list[Answer]]]:
    """Each detector's answers, by where they were read. A folder comes before a table."""
    *folders, last = paths
    if not last.is_dir():
        given = read_answers(last, dataset.name, metre_column=metre_column, tempo_column=tempo_column)
    elif metre_column or tempo_column:
        raise InputError(f"{last} is a folder of beat files, which have no columns to choose; give a table")
    else:
        given = {"": read_beat_files(last, dataset)}
    if (name or folders) and len(given) > 1:
        extra = "--name" if name else "the folder"
        raise InputError(f"{last} has several detectors ({some(list(given))}), so leave out {extra}")
    default = last.resolve().name if last.is_dir() else last.stem
    beats = {folder: read_beat_files(folder, dataset) for folder in folders}
    sources = {name or label or default: {**beats, last: answers} for label, answers in given.items()}
    if "majority" in sources or not sources:
        raise InputError(
            "majority is the baseline, which is always added; name other predictions with --name"
        )
    return sources


def _outcome(answer: Answer, track: Track, match: NameMatch) -> Outcome:
    """What an answer says about one track. A beat file's times count from the start of the music file."""
    if not isinstance(answer.said, Beats):
        return answer.said
    beats = answer.said
    if match.is_exported_excerpt:
        beats = replace(beats, times=beats.times + track.start)
    elif len(beats.times) and beats.times[-1] < track.start:
        return failure(
            f"the beat file ends at {beats.times[-1]:.0f} s, before the excerpt begins at {track.start:g} s; "
            f"count from the start of the music file, or name the beat file as {track.id}{EXCERPT}.beats"
        )
    found, tapped, span = derive(beats, track.start, track.end), beats.tapped(), _span(track)
    outcome = scored_times.answer(tapped.times, tapped.downbeats, span, -track.start)
    if len(heard := np.unique(to_times(outcome["beats"]))) > 1:
        outcome["tempo"] = round(60 / typical_interval(heard), 2)
    if found.metre is None:
        return outcome | failure(found.left_out.replace("annotation", "beat file"), "abstained")
    return outcome | counted(found.metre)


def _combined(from_beats: Outcome, from_table: Outcome) -> Outcome:
    """A table's row in place of what a beat file implies. The file keeps its times, and fills a blank."""
    if from_beats.get("status") == "ok" and from_table["status"] != "ok":
        return from_beats | {key: from_table[key] for key in ("tempo", "seconds") if key in from_table}
    return {key: from_beats[key] for key in ("beats", "downbeats", "tempo") if key in from_beats} | from_table


@functools.cache
def _span(track: Track) -> scored_times.Span:
    """What a detector of ours would have heard, if the music is here to tell."""
    try:
        return scored_times.heard_span(track, listen(track, Conditions())[0])
    except InputError:
        return scored_times.stated_span(track)


def _checksum(track: Track) -> str:
    try:
        return track.source.checksum() if is_scored(track) else ""
    except InputError:
        return ""  # scoring needs only the labels


def _match(
    path: Path, answers: Sequence[Answer], finder: TrackFinder
) -> tuple[dict[str, Outcome], list[str]]:
    """Each track's outcome by its id, and the names that belong to no track. The closest name wins."""

    def rank(answer: Answer, match: NameMatch) -> tuple[bool, float]:
        return not answer.name.lower().endswith(".lab"), match.closeness  # .lab files often hold chords

    matches = [(answer, finder.find(answer.name)) for answer in answers]
    best: dict[str, tuple[bool, float]] = {}
    for answer, match in matches:
        for track in match.tracks:
            best[track.id] = max(rank(answer, match), best.get(track.id, (False, 0)))
    chosen: dict[str, tuple[Answer, Outcome]] = {}
    unknown, repeated, moved = [], [], []
    for answer, match in matches:
        candidates = match.tracks
        tracks = [track for track in candidates if best[track.id] == rank(answer, match)]
        excerpts = isinstance(answer.said, Beats) and len({track.source for track in candidates}) == 1
        if tracks and len(candidates) > 1 and not excerpts:
            raise InputError(
                f"{path}, {answer.place}: '{answer.name}' could be "
                f"{some([track.id for track in candidates])}; use the track's id"
            )
        if not tracks:
            unknown.append(answer.name)
        for track in tracks:
            outcome = _outcome(answer, track, match)
            first, before = chosen.setdefault(track.id, (answer, outcome))
            if any(before.get(key) != outcome.get(key) for key in ("estimate", "tempo", "beats")):
                raise InputError(
                    f"{path}: {first.place} and {answer.place} disagree about '{track.id}'; remove one"
                )
            if match.closeness != WHOLE:
                moved.append(f"{answer.name} as {track.id}")
            if first is not answer:
                repeated.append(track.id)
    if moved:
        log.warning(f"{len(moved)} paths lead elsewhere and were matched by their ends, such as {moved[0]}")
    if repeated:
        log.warning(f"{path} repeats the same answer for {some(repeated)}; each counts once")
    return {key: outcome for key, (_, outcome) in chosen.items()}, unknown


def _warn_of_unmatched(
    label: str, labelled: Sequence[Track], found: Mapping[str, Outcome], unknown: Sequence[str], path: Path
) -> None:
    missing = [track.id for track in labelled if track.id not in found]
    hint = ""
    if {name.lstrip("0") for name in unknown} & {name.lstrip("0") for name in missing}:
        hint = "; ids are text, so keep their leading zeros, which spreadsheets drop"
    if len(missing) == len(labelled):
        raise InputError(
            f"no name in {path} ({some(unknown or list(found))}) is a labelled track of the dataset "
            f"({some(missing)}){hint or '; check --dataset, and use its ids or file names'}"
        )
    if missing:
        log.warning(
            f"{label}: {len(missing)} of {len(labelled)} missing, and counted as wrong: {some(missing)}"
        )
    if unknown:
        log.warning(f"{label}: {len(unknown)} unknown to the dataset, and ignored: {some(unknown)}{hint}")
