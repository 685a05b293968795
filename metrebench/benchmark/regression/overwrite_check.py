"""Keep an experiment's stored run from being replaced by one with fewer tracks or detectors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from metrebench.benchmark.plan import Part, is_scored, prepared
from metrebench.contract.registry import missing_package
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.runs.run import Run, conditions, load_run

_MOST_LISTED = 12


def require_complete_rerun(folder: Path, parts: Sequence[Part]) -> None:
    """Raise InputError if ``folder`` holds a run with music or detectors that ``parts`` lack."""
    try:
        stored = load_run(folder)
    except InputError:
        return  # there is nothing to lose
    lacking = dict(_lacking(stored, {part.label: part for part in parts}))
    if lacking:
        names = ", ".join(list(lacking)[:_MOST_LISTED]) + (" and more" if len(lacking) > _MOST_LISTED else "")
        complete = "; ".join(dict.fromkeys(filter(None, lacking.values())))
        raise InputError(
            f"this run lacks {names}, so it will not replace the fuller one in {folder}; "
            f"{complete and complete + '; or '}add output_dir=DIR to run it as it is, "
            f"or baseline={folder} to add its rows to a copy"
        )


def _lacking(stored: Run, parts: dict[str, Part]) -> Iterator[tuple[str, str]]:
    """What the stored run has and these parts have not, each with a remedy if one is known."""
    fetch = "get the music with `metrebench data fetch`"
    for label, rows in stored.predictions.groupby("dataset", sort=False):
        about, part = stored.meta["datasets"].get(label, {}), parts.get(str(label))
        if part is None:
            is_here = any(each.dataset.name == about.get("name") for each in parts.values())
            yield (str(label), "") if is_here else (about.get("name", label), fetch)
            continue
        tracks = [prepared(track, part.conditions) for track in part.dataset.tracks]
        if (short := rows.id.nunique() - sum(is_scored(track) and _exists(track) for track in tracks)) > 0:
            yield f"{short} tracks of {label}", "" if all(map(_exists, tracks)) else fetch
        if conditions(about) != conditions({"conditions": asdict(part.conditions)}):
            yield f"{label} under its stored conditions", ""
        for detector in rows.detector.unique():
            if detector not in part.detectors or part.detectors[detector].problem:
                yield detector, (advice := missing_package(detector)) and f"{detector} {advice}"


def _exists(track: Track) -> bool:
    return not isinstance(track.source, FileSource) or track.source.path.is_file()
