"""Join runs so that their detectors can be compared.

Detectors share a table only if they were given the same music, under the same conditions, and were scored
against the same references. That is decided from checksums, and not from what the runs call their datasets.
"""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import pandas as pd

from metrebench.runs.columns import KEY, PREDICTION_COLUMNS, TIMES, TRACK_COLUMNS, typed
from metrebench.runs.folds import join_folds
from metrebench.runs.run import FORMAT_VERSION, Run, conditions, identity, remeasured
from metrebench.scoring.measures import TEMPO_TOLERANCE

log = logging.getLogger("metrebench")

_Tracks = frozenset[tuple[str, str, str]]  # id, checksum and metre
_F_NOISE = 0.05  # two runs of one detector may differ by a beat or two at the edge of the window


@dataclass(eq=False)
class _RunDataset:
    """One dataset of one run."""

    run: str
    label: str
    about: Mapping[str, Any]
    tracks: pd.DataFrame
    predictions: pd.DataFrame
    keys: _Tracks = frozenset()

    def may_match(self, other: _RunDataset) -> bool:
        """Whether another run's dataset could hold the same tracks, under the same conditions."""
        names = {self.about["name"], other.about["name"]}
        same_name = len(names) == 1 or "manifest" in names
        return self.run != other.run and same_name and conditions(self.about) == conditions(other.about)


@dataclass(eq=False)
class _MergedDataset:
    """One dataset of the merged run: some tracks, and every entry that has them all."""

    label: str
    keys: _Tracks
    entries: list[_RunDataset]
    notes: list[str] = field(default_factory=list)

    @property
    def partial(self) -> bool:
        return any(entry.keys != self.keys for entry in self.entries)

    @property
    def grids_differ(self) -> bool:
        """Whether two runs have other reference beats or bar lines for a track."""
        grids = pd.concat([self.rows(entry.tracks)[["id", *TIMES.values()]] for entry in self.entries])
        return bool(grids[grids.reference_beats != ""].drop_duplicates().id.duplicated().any())

    def rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[frame.id.isin({key[0] for key in self.keys})]


def merge(
    runs: Mapping[str, Run], scoring: str | None = None, *, cross_validated: Collection[str] = ()
) -> Run:
    """One run from several, given by name. ``scoring`` defaults to that of the first.

    A label that means different things in two runs gets its run's name added, with a warning. Where
    runs share only some tracks of a dataset, those become a dataset of their own. Runs on the folds of a
    dataset are joined first, by `join_folds`, which also explains ``cross_validated``.

        >>> merge({"mine": load_run("outputs/mine"), "all": load_run("results/all")}).comparisons
    """
    first = next(iter(runs.values()))
    if scoring is None and len({run.scoring for run in runs.values()}) > 1:
        log.warning(f"the runs were scored in different ways; all are now scored by {first.scoring}")
    scoring = scoring or first.scoring
    runs = join_folds(runs, cross_validated)
    if len(runs) == 1:
        return next(iter(runs.values())).rescored(scoring)
    tables = _tables(_entries(runs))
    _name_tables(tables)
    names = _name_detectors(runs, tables)
    rows = [
        own.assign(dataset=table.label, detector=own.detector.map(names[entry.run]))
        for table in tables
        for entry in table.entries
        for own in [table.rows(entry.predictions)]
    ]
    detectors: dict[str, Any] = {}
    for name, run in runs.items():
        for label, about in run.meta["detectors"].items():
            detectors.setdefault(names[name][label], about)
    meta = {
        "format_version": FORMAT_VERSION,
        "config": {},
        "datasets": {table.label: _describe(table) for table in tables},
        "detectors": detectors,
        "runs": {
            name: {key: run.meta[key] for key in ("versions", "suite") if key in run.meta}
            for name, run in runs.items()
        },
    }
    # Of two runs' copies of a row, one that has times is kept: format 1 has none.
    every = pd.concat(rows, ignore_index=True)
    best = every.sort_values("beat_f", key=pd.isna, kind="stable").drop_duplicates(KEY)
    predictions = every[KEY].drop_duplicates().merge(best, on=KEY)
    tracks = pd.concat(map(_tracks, tables), ignore_index=True)
    merged = Run(typed(predictions, PREDICTION_COLUMNS), typed(tracks, TRACK_COLUMNS), meta)
    return (remeasured(merged) if any(table.grids_differ for table in tables) else merged).rescored(scoring)


def _entries(runs: Mapping[str, Run]) -> list[_RunDataset]:
    entries = [
        _RunDataset(name, label, run.meta["datasets"][label], run.tracks[run.tracks.dataset == label], rows)
        for name, run in runs.items()
        for label, rows in ((str(key), own) for key, own in run.predictions.groupby("dataset", sort=False))
    ]
    for entry in entries:
        # Predictions can be scored without the music at hand, and then their tracks have no checksums.
        known = {
            track: checksum
            for other in entries
            if entry.may_match(other)
            for track, checksum in zip(other.tracks.id, other.tracks.checksum, strict=True)
            if checksum
        }
        own = zip(entry.tracks.id, entry.tracks.checksum, entry.tracks.metre, strict=True)
        scored = set(entry.predictions.id)
        entry.keys = frozenset(
            (track, checksum or known.get(track, ""), metre)
            for track, checksum, metre in own
            if track in scored
        )
    return entries


def _tables(entries: Sequence[_RunDataset]) -> list[_MergedDataset]:
    wanted = [(entry, entry.keys) for entry in entries]
    wanted += [(a, a.keys & b.keys) for a, b in combinations(entries, 2) if a.may_match(b)]
    tables: list[_MergedDataset] = []
    for owner, keys in wanted:
        if not keys or any(table.keys == keys and owner in table.entries for table in tables):
            continue
        members = {owner.run: owner}
        for entry in sorted(entries, key=lambda entry: len(entry.keys)):
            if owner.may_match(entry) and keys <= entry.keys:
                members.setdefault(entry.run, entry)
        labels = (entry.label for entry in members.values() if entry.about["name"] != "manifest")
        tables.append(_MergedDataset(next(labels, owner.label), keys, list(members.values())))
    order = list(dict.fromkeys(table.label for table in tables))
    return sorted(tables, key=lambda table: order.index(table.label))


def _name_tables(tables: Sequence[_MergedDataset]) -> None:
    def tell_apart(suffix: Callable[[_MergedDataset], str]) -> list[_MergedDataset]:
        uses = Counter(table.label for table in tables)
        clashing = [table for table in tables if uses[table.label] > 1]
        for table in clashing:
            table.label += suffix(table)
        return clashing

    for table in tables:
        if table.partial:
            sizes = ", ".join(f"{len(entry.keys)} in {entry.run}" for entry in table.entries)
            table.label += f" ({len(table.keys)} shared)"
            table.notes.append(f"Only tracks with the same music and label in every run, out of {sizes}.")
    for table in tell_apart(_conditions):
        table.notes.append("Another run has a dataset of this name, with other music, labels or conditions.")
    tell_apart(lambda table: f" ({table.entries[0].run})")
    tell_apart(lambda table: f" #{tables.index(table) + 1}")
    for table in tables:
        if table.grids_differ:
            table.notes.append(
                "The runs' reference beats differ, and all are scored against the first run's."
            )
        if table.notes:
            log.warning(f"{table.label}: {' '.join(table.notes)}")


def _conditions(table: _MergedDataset) -> str:
    unusual = [f"{key}={value}" for key, value in conditions(table.entries[0].about).items()]
    return f"[{','.join(unusual)}]" if unusual else ""


def _name_detectors(runs: Mapping[str, Run], tables: Sequence[_MergedDataset]) -> dict[str, dict[str, str]]:
    """For each run, its detectors' new labels. Those of one label are one if nothing tells them apart."""
    disagreeing = set()
    for table in tables:
        for a, b in combinations(table.entries, 2):
            both = table.rows(a.predictions).merge(b.predictions, on=["detector", "id"])
            differ = both.estimate_x.fillna(0) != both.estimate_y.fillna(0)
            differ |= both.signature_x != both.signature_y
            differ |= (both.beat_f_x - both.beat_f_y).abs() > _F_NOISE
            differ |= (both.downbeat_f_x - both.downbeat_f_y).abs().where(
                both.beat_f_x + both.beat_f_y >= 0
            ) > _F_NOISE
            differ |= (both.tempo_x / both.tempo_y - 1).abs() > TEMPO_TOLERANCE
            differ |= both.seen_x.fillna(False) != both.seen_y.fillna(False)
            disagreeing |= {(label, frozenset((a.run, b.run))) for label in both.detector[differ]}

    def alike(label: str, a: str, b: str) -> bool:
        same = identity(runs[a].meta["detectors"][label]) == identity(runs[b].meta["detectors"][label])
        return same and (label, frozenset((a, b))) not in disagreeing

    versions: dict[str, list[list[str]]] = defaultdict(list)
    for name, run in runs.items():
        for label in run.meta["detectors"]:
            same = next((each for each in versions[label] if all(alike(label, name, b) for b in each)), None)
            if same:
                same.append(name)
            else:
                versions[label].append([name])
    names: dict[str, dict[str, str]] = defaultdict(dict)
    for label, kinds in versions.items():
        if len(kinds) > 1:
            log.warning(f"{label} has other settings or answers in different runs, so each is shown apart")
        for kind in kinds:
            for name in kind:
                names[name][label] = f"{label} ({kind[0]})" if len(kinds) > 1 else label
    return names


def _tracks(table: _MergedDataset) -> pd.DataFrame:
    """The first entry's tracks, with any columns and references that only the others have."""
    tracks = table.rows(table.entries[0].tracks) if table.partial else table.entries[0].tracks
    tracks = tracks.loc[:, [name in TRACK_COLUMNS or (tracks[name] != "").any() for name in tracks]]
    for entry in table.entries[1:]:
        more = [name for name in entry.tracks if name not in tracks]
        tracks = tracks.merge(entry.tracks[["id", *more]], on="id", how="left")
        theirs = tracks[["id"]].merge(entry.tracks, on="id", how="left")
        for name in ("reference_grouping", "reference_tempo", *TIMES.values()):
            tracks[name] = tracks[name].mask(tracks[name].isna() | (tracks[name] == ""), theirs[name])
    return tracks.assign(dataset=table.label)


def _describe(table: _MergedDataset) -> dict[str, Any]:
    def stated(key: str) -> list[str]:
        return list(dict.fromkeys(entry.about[key] for entry in table.entries if entry.about.get(key)))

    caveat = {"caveat": " ".join(stated("caveat"))} if stated("caveat") else {}
    return {**table.entries[0].about, "note": " ".join([*table.notes, *stated("note")]), **caveat}
