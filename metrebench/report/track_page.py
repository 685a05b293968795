"""A page that plays one track of a run, with a row of bar lines for the reference and for each detector.

The bar lines are those that the run stored, so no detector is run again. The page is ``detect``'s player.
"""

from __future__ import annotations

import hashlib
import logging
import re
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import PurePosixPath

import pandas as pd

from metrebench.contract.music import Music
from metrebench.datasets import registry
from metrebench.datasets.detector_input import Conditions, heard_audio
from metrebench.datasets.track import Track
from metrebench.detection.player import comparison_page
from metrebench.errors import InputError
from metrebench.metre import BeatGrid, TimeSignature
from metrebench.report import labels, mistakes, number_formats
from metrebench.report.number_formats import Record
from metrebench.runs.columns import TIMES
from metrebench.runs.run import Run
from metrebench.scoring.measures import to_times
from metrebench.workers.cache import digest

log = logging.getLogger("metrebench")

_LONGEST_STEM = 60


def find_track(run: Run, name: str) -> tuple[str, str]:
    """The dataset and id of the track that ``name`` means: its id, or else its file's name or path."""
    tracks = run.tracks.merge(run.predictions[["dataset", "id"]].drop_duplicates())
    found, wanted = tracks[tracks.id == name], name.replace("\\", "/").lower()
    if found.empty:
        files = map(PurePosixPath, tracks.file.str.lower())
        found = tracks.loc[
            [
                wanted in (track.lower(), file.name, file.stem) or f"/{wanted}".endswith(f"/{file}")
                for track, file in zip(tracks.id, files, strict=True)
            ]
        ]
    if found.empty or not name:
        near = get_close_matches(name, tracks.id.unique(), n=3)
        hint = f" (did you mean {' or '.join(map(repr, near))}?)" if near else ""
        raise InputError(f"the run has no predictions for a track '{name}'{hint}; tracks.csv lists the ids")
    if found.dataset.nunique() > 1:
        raise InputError(f"'{name}' is in {', '.join(found.dataset.unique())}; choose one with --dataset")
    if len(found) > 1:
        raise InputError(f"'{name}' fits the tracks {', '.join(found.id[:5])}; give one of their ids")
    return found.dataset.item(), found.id.item()


def file_name(dataset: str, track: str) -> str:
    """A name for the track's page that is safe on any disk, and that no other track's page has."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{dataset}-{track}").strip("-")[-_LONGEST_STEM:]
    return f"{stem}-{hashlib.sha256(ascii((dataset, track)).encode()).hexdigest()[:6]}.html".lstrip("-")


class TrackPages:
    """Makes the pages of a run's tracks with these ``ids``. A dataset is loaded when first needed."""

    def __init__(self, run: Run, ids: Collection[str]) -> None:
        self._run, self._ids, self._answers = run, ids, mistakes.answers(run)
        self._loaded: dict[str, dict[str, Track]] = {}

    def track(self, dataset: str, track: str) -> Track:
        """The track on this machine. Raises InputError if its dataset is not here, or no longer has it."""
        if dataset not in self._loaded:
            loaded = registry.from_record(self._run.meta["datasets"][dataset], self._ids)
            self._loaded[dataset] = {each.id: each for each in loaded.tracks}
        if track not in self._loaded[dataset]:
            raise InputError(f"{dataset} no longer has the track {track}; restore it, or run the job again")
        return self._loaded[dataset][track]

    def _rows(self, dataset: str, track: str) -> list[Record]:
        """Each detector's answer. Those with bar lines come first, next to the reference."""
        rows = self._answers[(self._answers.dataset == dataset) & (self._answers.id == track)]
        return sorted(rows.to_dict("records"), key=lambda row: (not row["downbeats"], not row["beats"]))

    def verdicts(self, dataset: str, track: str) -> dict[str, str]:
        """The reference and each detector's answer in words, by the name of their row on the page."""
        rows = self._rows(dataset, track)
        reference = [mistakes.reference_text(rows[0]), _lacking(rows[0], "reference_")]
        found = {"reference": "; ".join(filter(None, reference))}
        for row in rows:
            name = labels.name(self._run, row["detector"], row["seen"] is True)
            found[f"{name} (detector)" if name in found else name] = _verdict(row)
        return found

    def page(self, dataset: str, track: str) -> bytes:
        """The page's HTML. Raises InputError if the music cannot be read on this machine."""
        rows, own = self._rows(dataset, track), self.track(dataset, track)
        audio, _ = heard_audio(own, Conditions(**self._run.meta["datasets"][dataset]["conditions"]))
        summary = f"{labels.dataset_name(self._run, dataset)}: {rows[0]['music']} music."
        if rows[0]["checksum"] and rows[0]["checksum"] not in _checksums(own):
            warning = (
                "The music on this machine is not the same file as in the run, so the lines may not fit it."
            )
            log.warning(f"{track}: {warning}")
            summary += f" {warning}"
        grids = [
            _grid(rows[0], "reference_", rows[0]["metre"]),
            *(_grid(row, "", mistakes.answered_metre(row)) for row in rows),
        ]
        notes = self.verdicts(dataset, track)
        summary = labels.caption(summary, labels.legend(self._run, pd.DataFrame(rows)))
        named = dict(zip(notes, grids, strict=True))
        with comparison_page(track, Music(audio), named, summary=summary, notes=notes) as file:
            file.seek(0)
            return file.read()


def _checksums(track: Track) -> tuple[str, str]:
    """What tracks.csv would record for the whole file, and for an excerpt of it."""
    checksum = track.source.checksum()
    return checksum, digest([checksum, track.start, track.end])


def _grid(row: Record, prefix: str, metre: str) -> BeatGrid | None:
    """A row's times, under the ``metre`` that was stated. The page must not guess one from the times."""
    beats, downbeats = (to_times(row[prefix + name]) for name in TIMES)
    if metre.isdecimal():
        return BeatGrid.from_times(beats, downbeats, beats_per_bar=int(metre))
    written = TimeSignature.find(metre)
    count = written.beats_per_bar if written else None
    return BeatGrid.from_times(beats, downbeats, signature=mistakes.metre_text(metre), beats_per_bar=count)


def _lacking(row: Record, prefix: str = "") -> str:
    """Which times a row does not have, such as ``no bar lines``."""
    words = [word for word, name in zip(("beats", "bar lines"), TIMES, strict=True) if not row[prefix + name]]
    return f"no {prefix.replace('_', ' ')}{' or '.join(words)}" * bool(words)


def _verdict(row: Record) -> str:
    """Such as ``3/4, 84 bpm; beat F 0.670; downbeat F 0.000; wrong: family, signature, bar lines``."""
    scores = [
        f"{kind} F {number_formats.figure(f'{kind}_f', row[f'{kind}_f'])}"
        for kind in ("beat", "downbeat")
        if row[f"{kind}s"] and not pd.isna(row[f"{kind}_f"])
    ]
    wrong = row["wrong"].replace(mistakes.SEPARATOR, ", ")
    lacking = [_lacking(row)] * bool(row["status"] == "ok" or row["beats"] or row["downbeats"])
    return "; ".join(
        filter(None, [mistakes.answer_text(row), *lacking, *scores, f"wrong: {wrong}" if wrong else "right"])
    )
