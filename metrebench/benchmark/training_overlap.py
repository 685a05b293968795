"""Decide whether a detector was trained on a track, which every table marks with †.

The mark follows the music and not the dataset's name. A track is training music if

- its dataset, or the collection that it comes from, is named in the detector's ``trained_on``;
- its file has the checksum or the address of a file in such a dataset, or in the model's own list;
- or it is another copy, performance or arrangement of such a file, as far as `datasets.catalogue` knows.
"""

from __future__ import annotations

import functools
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.contract import registry as detectors
from metrebench.contract.loading import resolve, training_music
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import corpora
from metrebench.datasets.corpora import catalogue
from metrebench.datasets.manifest import manifest_file
from metrebench.datasets.manifest.columns import locate, read_manifest
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track, splits_of
from metrebench.errors import InputError
from metrebench.io.table import TABLE_SUFFIXES
from metrebench.runs.run import Run


@dataclass(frozen=True)
class Provenance:
    """Where a track's music comes from.

    Attributes:
        collections: Its dataset, its manifest's folder, and its ``corpus`` and ``source`` cells.
        splits: The splits that select it. Empty if its dataset has none.
        keys: Checksums, addresses and ids by which its file is recognised elsewhere.
        path: Its file on this machine, if it has one.
    """

    collections: frozenset[str]
    splits: frozenset[str]
    keys: frozenset[str]
    path: Path | None = None

    @classmethod
    def of_track(cls, dataset: str, params: Mapping[str, Any], track: Track, checksum: str) -> Provenance:
        """The provenance of a track in the dataset of that name. ``checksum`` is that of its whole file."""
        cells = {**track.columns, "id": track.id, "file": track.file, "checksum": checksum}
        found = cls.of_row(dataset, params, cells)
        return replace(found, keys=found.keys | {track.published_sha256, track.url} - {""}, path=track.path)

    @classmethod
    def of_row(cls, dataset: str, params: Mapping[str, Any], cells: Mapping[str, str]) -> Provenance:
        """The provenance that a row of a run's tracks.csv gives, without the music."""
        corpus, track_id = cells.get("corpus", ""), cells.get("original_id") or cells["id"]
        collections = catalogue.collections_of(corpus or dataset, cells.get("source", ""))
        collections.add(catalogue.collection_name(dataset))
        if path := params.get("path"):
            folder = Path(path).name if Path(path).suffix == "" else Path(path).absolute().parent.name
            collections.add(catalogue.collection_name(folder))
        names = [track_id, cells.get("file", ""), corpus, dataset, cells.get("source", "")]
        collections |= catalogue.rwc_parts(collections, names)
        keys = {
            catalogue.corpus_key(name, track_id) for name in (dataset, corpus) if name not in ("", "manifest")
        }
        for name in (track_id, cells.get("file", "")):
            keys |= catalogue.piece_keys(collections, name)
        keys.add(cells.get("checksum", ""))
        return cls(frozenset(collections - {""}), frozenset(splits_of(cells)), frozenset(keys - {""}))


class TrainingData:
    """What one detector was trained on.

    Args:
        trained_on: Datasets, collections or paths of manifests, each with an optional ``:split``.
        listed: The model's exact list of training music, as ``model_facts`` gives it. For a corpus that
            appears in this list, the list replaces what ``trained_on`` says of that corpus.

    Example:
        >>> TrainingData(["piano:train"]).includes(Provenance.of_track("manifest", {}, track, checksum))
    """

    def __init__(self, trained_on: Iterable[str], listed: Sequence[Mapping[str, str]] = ()) -> None:
        self._keys = {key for item in listed for key in _keys_of(item)}
        listed_corpora = {catalogue.collection_name(item.get("corpus", "")) for item in listed}
        self._named = {
            (name, split)
            for name, split in _names_and_splits(trained_on)
            if catalogue.collection_name(name) not in listed_corpora
        }
        self._collections = {(catalogue.training_name(name), split) for name, split in self._named}
        self._collections |= {(name, "") for name in self._collections_within()}

    def includes(self, track: Provenance) -> bool:
        """Whether the track is training music."""
        if not self._collections and not self._keys:
            return False
        if track.keys & self._keys or self._is_named(track.collections, track.splits):
            return True
        for entry in catalogue.find(track.keys):
            if entry.keys & self._keys or self._is_named(entry.collections, entry.splits):
                return True
            for twin in catalogue.find([entry.twin]):
                if twin.keys & self._keys or self._is_named({twin.corpus}, twin.splits):
                    return True
        return self._is_among_own_files(track)

    def _is_named(self, collections: Iterable[str], splits: frozenset[str]) -> bool:
        """A name with a split covers that split, or every track of a dataset that has no splits."""
        return any(
            name in collections and (not split or not splits or split in splits)
            for name, split in self._collections
        )

    def _collections_within(self) -> set[str]:
        """Collections of which the training music holds clips that cannot be told from the rest."""
        names = {name for name, _ in self._collections}
        return {
            inner for name, corpus in corpora.known().items() if name in names for inner in corpus.contains
        }

    def _is_among_own_files(self, track: Provenance) -> bool:
        """Whether the file is in a manifest or an imported corpus that ``trained_on`` names."""
        if track.path is None or not self._own_files:
            return False
        return any(_checksum(file) in track.keys for file in self._own_files.get(_size(track.path), ()))

    @functools.cached_property
    def _own_files(self) -> dict[int | None, list[Path]]:
        """The files of those manifests by size, so that few need to be read."""
        files = defaultdict(list)
        for name, split in self._named:
            for manifest in _manifests_called(name):
                with suppress(InputError):
                    for row in read_manifest(manifest):
                        if not split or split in (splits_of(row.cells) or {split}):
                            file = locate(manifest.parent, row["path"])
                            files[_size(file)].append(file)
        return files


def training_data(spec: DetectorSpec) -> TrainingData:
    """What a configured detector declares that it was trained on."""
    return TrainingData(spec.trained_on, training_music(spec))


def training_manifests(trained_on: Iterable[str]) -> list[Path]:
    """The manifests that entries of ``trained_on`` name. Raises InputError for a table that is not there."""
    found = []
    for entry in trained_on:
        names = [name for name, _ in _names_and_splits([entry])]
        manifests = [file for name in names for file in _manifests_called(name) if _size(file) is not None]
        if not manifests and any(Path(name).suffix.lower() in TABLE_SUFFIXES for name in names):
            raise InputError(f"the training manifest {entry} does not exist; check the path")
        found += manifests
    return found


def refresh_marks(run: Run) -> Run:
    """A stored run with its † marks decided again. No prediction is recomputed, and no music is read.

    Built-in detectors are asked what they are trained on today, so their rows must be of today's models.
    Other detectors keep the ``trained_on`` that the run records, and cross-validated ones keep their marks.
    """
    tracks = {}
    for row in run.tracks.astype(str).to_dict("records"):
        about = run.meta["datasets"][row["dataset"]]
        tracks[row["dataset"], row["id"]] = Provenance.of_row(about["name"], about["params"], row)
    rows, described = run.predictions.copy(), dict(run.meta["detectors"])
    for label, about in run.meta["detectors"].items():
        if about.get("cross_validated"):
            continue
        own = rows.detector == label
        name, training = about["name"], TrainingData(about.get("trained_on", ()))
        is_ours = name in detectors.BUILT_IN and not about.get("external")
        if is_ours:
            spec = resolve(name, {key: about["params"][key] for key in about.get("overridden", ())})
            training, described[label] = training_data(spec), {**about, "trained_on": list(spec.trained_on)}
        marks = [training.includes(tracks[key]) for key in zip(rows.dataset[own], rows.id[own], strict=True)]
        rows.loc[own, "seen"] = marks if is_ours else rows.seen[own] | np.array(marks, bool)
    return Run(rows, run.tracks, {**run.meta, "detectors": described})


def _keys_of(item: Mapping[str, str]) -> set[str]:
    keys = {item.get(column, "") for column in ("sha256", "published_sha256", "url")}
    if item.get("id") and item.get("corpus") not in (None, "", "manifest"):
        keys.add(catalogue.corpus_key(item["corpus"], item["id"]))
    return keys - {""}


def _names_and_splits(entries: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Both readings of each entry, since a name or a path may itself hold a colon."""
    for entry in entries:
        yield entry.strip(), ""
        name, _, split = entry.rpartition(":")
        if name:
            yield name.strip(), split.strip().lower()


def _manifests_called(name: str) -> list[Path]:
    """The manifest at that path, or those of the user's own corpora of that name."""
    if Path(name).suffix or len(Path(name).parts) > 1:
        return [manifest_file(name)]
    own = [corpus for corpus in corpora.corpus_names() if corpus not in corpora.known()]
    wanted = catalogue.collection_name(name)
    return [corpora.manifest_path(corpus) for corpus in own if catalogue.collection_name(corpus) == wanted]


def _size(file: Path) -> int | None:
    try:
        return file.stat().st_size
    except (OSError, ValueError):
        return None


def _checksum(file: Path) -> str:
    try:
        return _checksum_at(file, os.stat(file).st_ctime_ns)  # noqa: PTH116
    except (InputError, OSError, ValueError):
        return ""


@functools.cache
def _checksum_at(file: Path, changed_at: int) -> str:
    return FileSource(file).checksum()
