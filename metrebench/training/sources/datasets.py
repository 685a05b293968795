"""Training pieces from a manifest or a corpus: music with beats, and recordings with only a metre."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metrebench.datasets import corpora, registry
from metrebench.datasets.manifest import locate, manifest_file, read_manifest
from metrebench.datasets.track import Track
from metrebench.detectors.fusion.features import frame_features
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, SR, Spectrograms, analyse, silence
from metrebench.errors import InputError
from metrebench.io.audio import resample
from metrebench.io.values import Audio
from metrebench.metre import Array
from metrebench.training.pieces import UNKNOWN, LeftOut, TrainingPiece, annotated_grid, intervals
from metrebench.workers.progress import progress

SHORTEST_SECONDS = 4.0
FLUX_DELAY = 0.3  # frames by which the spectral flux peaks before an annotated onset
PLAINLY_BINARY = 1.1  # the ratio of the flux half way through the beats to that a third of the way


class DatasetRequest(NamedTuple):
    """A dataset's name and parameters, as `datasets.registry.load` takes them."""

    name: str
    params: Mapping[str, Any]

    @classmethod
    def parse(cls, text: str) -> DatasetRequest:
        """Read ``NAME``, ``MANIFEST``, or either with ``:SPLIT`` after it."""
        given, colon, split = text.rpartition(":")
        if not colon or os.path.exists(text) or not split.replace("-", "_").isidentifier():  # noqa: PTH110
            given, split = text, ""
        name, params = registry.named(given)
        if name in registry.BUILT_IN:
            raise InputError(f"{name} is test music, and cannot be trained on; give a manifest or a corpus")
        return cls(name, params | ({"split": split.lower()} if split else {}))

    @property
    def manifest(self) -> Path:
        return manifest_file(self.params["path"]) if self.name == "manifest" else corpora.require(self.name)

    def files(self) -> list[Path]:
        """The manifest and every file that it names. No music is opened."""
        rows, folder = read_manifest(self.manifest), self.manifest.parent
        named = (row[column] for row in rows for column in ("path", "annotation"))
        return [self.manifest, *(locate(folder, name) for name in dict.fromkeys(named) if name)]

    def splits(self) -> set[str]:
        return {row["split"].lower() for row in read_manifest(self.manifest)}

    def with_params(self, **params: object) -> DatasetRequest:
        return self._replace(params={**self.params, **params})


def read_dataset(request: DatasetRequest) -> Iterator[TrainingPiece | LeftOut]:
    """A piece for each track, or why there is none. Test tracks are read only if that split is named."""
    tracks = registry.load(request.name, request.params).tracks
    if "split" not in request.params:
        tracks = [track for track in tracks if track.split != "test"]
    for track in progress(
        tracks, f"Reading {request.manifest.parent.name}", len(tracks), shown=True, delay=2
    ):
        try:
            yield _piece(track, request.name)
        except InputError as error:
            yield LeftOut(track.id, str(error))


def _piece(track: Track, corpus: str) -> TrainingPiece:
    beats = track.beats
    if beats is not None:
        inside = (beats.times >= track.start) & (beats.times < (track.end or np.inf))
        beats = replace(beats, times=beats.times - track.start).select(inside)
    grid = annotated_grid(beats, track.metre)
    if grid is None and track.metre is None:
        raise InputError(track.left_out or "it has neither a metre nor annotated beats")
    content = track.source.read(track.start, track.end)
    piece = TrainingPiece(
        silence(0) if isinstance(content, Audio) else content,
        group=track.group or track.id,
        metre=track.metre,
        origin=_origin(track, corpus),
    )
    if not isinstance(content, Audio):
        if grid is None or not len(content):
            raise InputError("a score or a performance needs notes, and written or annotated beats")
        return replace(piece, grid=grid)
    if content.duration < SHORTEST_SECONDS or not np.any(content.samples):
        raise InputError(f"it is silent, or shorter than {SHORTEST_SECONDS:.0f} s")
    sound = analyse(resample(content.samples, content.sr, SR))
    if grid is None:
        return replace(piece, sound=sound)
    grid = grid[grid["time"] < sound.seconds]
    if len(grid) < 2 or np.ptp(grid["time"]) < SHORTEST_SECONDS:
        raise InputError(f"its annotation covers less than {SHORTEST_SECONDS:.0f} s of the audio")
    if (grid["ternary"] == UNKNOWN).all() and _is_plainly_binary(sound, grid):
        grid["ternary"] = 0
    return replace(piece, sound=sound, grid=grid)


def _origin(track: Track, corpus: str) -> dict[str, str]:
    checksum = ""
    with suppress(InputError):
        checksum = track.source.checksum()
    return {
        "corpus": corpus,
        "id": track.id,
        "group": track.group,
        "source": track.columns.get("corpus") or track.columns.get("source", ""),
        "split": "validation" if "validation" in track.splits else track.split,
        "kind": track.kind,
        "start": str(track.start),
        "sha256": checksum,
        "published_sha256": track.published_sha256 if track.published_sha256 != checksum else "",
        "url": ""
        if corpus in corpora.known()
        else track.url,  # a known corpus has its addresses in its index
    }


def _is_plainly_binary(sound: Spectrograms, grid: Array) -> bool:
    """Beat annotations do not say how a beat divides, but the onsets between the beats often do."""
    flux = frame_features(sound).flux.mean(axis=1)

    def mean_flux(fraction: float) -> float:
        frames = (grid["time"] + fraction * intervals(grid)) * FRAME_RATE - FLUX_DELAY
        return float(np.interp(frames, np.arange(len(flux)), flux).mean())

    return mean_flux(1 / 2) > PLAINLY_BINARY * max(mean_flux(1 / 3), mean_flux(2 / 3))
