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

from metrebench.benchmark import scored_times
from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.external.prediction_files import (
    ONLY_A_TEMPO,
    Answer,
    prediction_of,
    read_answers,
    read_beat_files,
    some,
)
from metrebench.benchmark.external.track_names import WHOLE, NameMatch, TrackFinder
from metrebench.benchmark.plan import Part, is_scored, prepared, warn_of_mixed_splits
from metrebench.contract import registry
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.export_names import EXCERPT
from metrebench.datasets.manifest import manifest_file
from metrebench.datasets.manifest.ground_truth import derive
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError
from metrebench.io.annotations.timing import constant_offset
from metrebench.io.values import Beats
from metrebench.metre import tempo_of
from metrebench.runs.run import Run
from metrebench.scoring import schemes
from metrebench.scoring.measures import to_times

log = logging.getLogger("metrebench")

MISSING = Prediction("error", "no prediction was given")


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
            f"dataset {dataset.name} has no track with a metre, beats or a tempo; add labels to its manifest"
        )
    sources = _sources(
        sorted(paths, key=lambda path: not path.is_dir()), dataset, name, metre_column, tempo_column
    )
    others = _other_than(dataset, trained_on) if cross_validated else trained_on
    specs = {label: DetectorSpec(label, "", version="", trained_on=tuple(others)) for label in sources}
    part = Part(dataset.name, dataset, {"majority": registry.find("majority"), **specs}, params=params or {})
    recorder, finder = Recorder([part]), TrackFinder(tracks, dataset.name)
    warn_of_mixed_splits([part])
    has_times = any(path.is_dir() for path in paths)
    for track in tracks:
        recorder.add_track(part.label, track, _checksum(track))
        heard = _heard_reference(track) if has_times and track.beats else {}
        recorder.add_prediction(part.label, "majority", track, Prediction(estimate=4, **heard))
    unknown_ids: dict[str, list[str]] = defaultdict(list)
    for label, given in sources.items():
        predictions: dict[str, Prediction] = {}
        for path, answers in given:
            found, unknown = _match(path, answers, finder)
            _warn_of_unmatched(label, scored, found, unknown, path)
            unknown_ids[label] += unknown
            predictions |= {key: _combined(predictions.get(key), each) for key, each in found.items()}
        _warn_of_offsets(label, scored, predictions)
        for track in scored:
            recorder.add_prediction(part.label, label, track, predictions.get(track.id, MISSING))
    _span.cache_clear()
    _heard_reference.cache_clear()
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
) -> dict[str, list[tuple[Path, list[Answer]]]]:
    """Each detector's answers, by where they were read: beat files, then .bpm files, then a table."""
    *folders, last = paths
    if not last.is_dir():
        given = read_answers(last, dataset.name, metre_column=metre_column, tempo_column=tempo_column)
    elif metre_column or tempo_column:
        raise InputError(f"{last} is a folder of beat files, which have no columns to choose; give a table")
    else:
        folders, given = [last], {"": []}
    if (name or folders) and len(given) > 1:
        extra = "--name" if name else "the folder"
        raise InputError(f"{last} has several detectors ({some(list(given))}), so leave out {extra}")
    default = last.resolve().name if last.is_dir() else last.stem
    files = [(folder, answers) for folder in folders for answers in read_beat_files(folder, dataset)]
    sources = {
        name or label or default: [*files, (last, rows)] if rows else files for label, rows in given.items()
    }
    if "majority" in sources or not sources:
        raise InputError(
            "majority is the baseline, which is always added; name other predictions with --name"
        )
    return sources


def _prediction(answer: Answer, track: Track, match: NameMatch) -> Prediction:
    """What an answer says about one track. A beat file's times count from the start of the music file."""
    if not isinstance(answer.said, Beats):
        return answer.said
    beats = answer.said
    if match.is_exported_excerpt:
        beats = replace(beats, times=beats.times + track.start)
    elif len(beats.times) and beats.times[-1] < track.start:
        return Prediction(
            "error",
            f"the beat file ends at {beats.times[-1]:.0f} s, before the excerpt begins at {track.start:g} s; "
            f"count from the start of the music file, or name the beat file as {track.id}{EXCERPT}.beats",
        )
    found, tapped, span = derive(beats, track.start, track.end), beats.tapped(), _span(track)
    times = scored_times.answer(
        None if beats.bar_lines_only else tapped.times, tapped.downbeats, span, -track.start
    )
    tempo = tempo_of(np.unique(to_times(times["beats"])))
    abstention = Prediction("abstained", found.left_out.replace("annotation", "beat file"))
    return replace(
        prediction_of(found.metre) if found.metre else abstention, tempo=tempo and round(tempo, 2), **times
    )


def _combined(earlier: Prediction | None, later: Prediction) -> Prediction:
    """A table's row or a .bpm file overrides a beat file, which keeps its times and fills any blank."""
    if earlier is None:
        return later
    tempo = later.tempo or earlier.tempo
    if later.status != "ok" and (earlier.status == "ok" or later.message == ONLY_A_TEMPO):
        return replace(earlier, tempo=tempo, seconds=later.seconds)
    return replace(later, tempo=tempo, beats=earlier.beats, downbeats=earlier.downbeats)


def _warn_of_offsets(label: str, tracks: Sequence[Track], predictions: Mapping[str, Prediction]) -> None:
    """Beats that are all early or late score nothing, and usually mean a delay or the wrong clock."""
    shifted = []
    for track in tracks:
        if track.beats and (said := predictions.get(track.id)) and (said.beats or said.downbeats):
            kind = "beats" if said.beats else "downbeats"
            reference = _heard_reference(track)
            times = to_times(getattr(said, kind)), to_times(reference.get(f"reference_{kind}", ""))
            if offset := constant_offset(*times):
                side = "late" if offset > 0 else "early"
                shifted.append(f"{track.id} ({abs(offset) * 1000:.0f} ms {side})")
    if shifted:
        log.warning(
            f"{label}: the beats of {some(shifted)} are right but for a constant offset; unless they are on "
            "the off-beat, look for a delay in your system, and count from the start of the music file"
        )


@functools.cache
def _heard_reference(track: Track) -> dict[str, Any]:
    return scored_times.reference(track.beats, _span(track), -track.start)


@functools.cache
def _span(track: Track) -> scored_times.Span:
    """What a detector of ours would have heard, if the music is here to tell."""
    try:
        return scored_times.heard_span(track, load_music(track, Conditions())[0])
    except InputError:
        return scored_times.stated_span(track)


def _checksum(track: Track) -> str:
    try:
        return track.source.checksum() if is_scored(track) else ""
    except InputError:
        return ""  # scoring needs only the labels


def _match(
    path: Path, answers: Sequence[Answer], finder: TrackFinder
) -> tuple[dict[str, Prediction], list[str]]:
    """Each track's prediction by its id, and the names that belong to no track. The closest name wins."""

    def rank(answer: Answer, match: NameMatch) -> tuple[bool, float]:
        return not answer.name.lower().endswith(".lab"), match.closeness  # .lab files often hold chords

    matches = [(answer, finder.find(answer.name)) for answer in answers]
    best: dict[str, tuple[bool, float]] = {}
    for answer, match in matches:
        for track in match.tracks:
            best[track.id] = max(rank(answer, match), best.get(track.id, (False, 0)))
    chosen: dict[str, tuple[Answer, Prediction]] = {}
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
            prediction = _prediction(answer, track, match)
            first, before = chosen.setdefault(track.id, (answer, prediction))
            if any(
                getattr(before, key) != getattr(prediction, key)
                for key in ("estimate", "tempo", "beats", "downbeats")
            ):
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
    return {key: prediction for key, (_, prediction) in chosen.items()}, unknown


def _warn_of_unmatched(
    label: str, labelled: Sequence[Track], found: Mapping[str, Prediction], unknown: Sequence[str], path: Path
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
