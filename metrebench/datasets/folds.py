"""Cross-validation folds: those of a manifest's ``fold`` column, or else seeded ones.

Seeded folds keep each group whole and give each fold about the same share of every metre, as a stratified
group k-fold does. They depend only on the tracks' groups and metres, so they are the same on every machine
and for any order of the rows.
"""

from __future__ import annotations

import hashlib
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError

log = logging.getLogger("metrebench")

DEFAULT_FOLDS = 5
PARAMETERS = ("fold", "exclude_fold", "folds", "fold_seed")

_FOLD_CELL = re.compile(r"(?:fold[ _-]?)?(\d{1,6})(?:[.,]0*)?", re.IGNORECASE)


def select_folds(
    dataset: Dataset,
    *,
    fold: int | None = None,
    exclude_fold: int | None = None,
    folds: int | None = None,
    fold_seed: int | None = None,
) -> Dataset:
    """One fold of a dataset, or all but one. With no argument set, the dataset is returned as it is.

    Args:
        dataset: The tracks to divide. If a split was chosen, the folds are drawn within it.
        fold: Keep this fold only. Seeded folds are numbered from 0.
        exclude_fold: Keep every fold but this one, which gives the music to train on.
        folds: How many seeded folds to draw; 5 by default.
        fold_seed: Another seed gives other folds; 0 by default.

    Returns:
        The chosen tracks, each with its number in the column ``fold``.

    Example:
        >>> training, test = select_folds(dataset, exclude_fold=0), select_folds(dataset, fold=0)
    """
    if (fold, exclude_fold, folds, fold_seed) == (None, None, None, None):
        return dataset
    if fold is not None and exclude_fold is not None:
        raise InputError("fold keeps one fold and exclude_fold keeps the others; give only one of them")
    if any(track.columns.get("fold") for track in dataset.tracks):
        assigned = _listed_folds(dataset, folds, fold_seed)
    else:
        assigned = seeded_folds(dataset.tracks, DEFAULT_FOLDS if folds is None else folds, fold_seed or 0)
    numbers = tuple(sorted(set(assigned.values())))
    if (asked := fold if exclude_fold is None else exclude_fold) is not None and asked not in numbers:
        raise InputError(f"{_title(dataset)} has no fold {asked}; choose from {', '.join(map(str, numbers))}")
    kept = {number for number in numbers if number != exclude_fold and fold in (None, number)}
    tracks = [
        replace(track, columns={**track.columns, "fold": str(assigned[track.id])})
        for track in dataset.tracks
        if assigned.get(track.id) in kept
    ]
    return replace(dataset, tracks=tracks, folds=numbers)


def fold_of(track: Track) -> int | None:
    """The number in a track's ``fold`` column, which may be written ``3``, ``3.0`` or ``fold3``."""
    match = _FOLD_CELL.fullmatch(track.columns.get("fold", ""))
    return int(match[1]) if match else None


def seeded_folds(tracks: Sequence[Track], folds: int, seed: int = 0) -> dict[str, int]:
    """Each track's fold, from 0 to ``folds - 1``, by its id.

    Groups are placed one at a time, the largest first, in the fold that has least of their metres.
    """
    metres: dict[str, Counter[int]] = defaultdict(Counter)
    for track in tracks:
        metres[track.group or track.id][track.metre.count if track.metre else 0] += 1
    if folds < 2:
        raise InputError(f"cross-validation needs 2 folds or more, not {folds}")
    if folds > len(metres):
        raise InputError(
            f"cannot draw {folds} folds from {len(metres)} group(s) of tracks, since a group stays whole; "
            "ask for fewer folds, or give the tracks more groups"
        )
    totals = sum(metres.values(), Counter[int]())
    contents = [Counter[int]() for _ in range(folds)]

    def order(group: str) -> tuple[int, bytes]:
        return -metres[group].total(), hashlib.sha256(f"{seed} {group}".encode()).digest()

    def crowding(group: str, fold: int) -> tuple[float, int]:
        shared = sum(n * contents[fold][metre] / totals[metre] for metre, n in sorted(metres[group].items()))
        return round(shared, 9), contents[fold].total()

    placed = {}
    for group in sorted(metres, key=order):
        placed[group] = min((crowding(group, fold), fold) for fold in range(folds))[1]
        contents[placed[group]] += metres[group]
    return {track.id: placed[track.group or track.id] for track in tracks}


def _listed_folds(dataset: Dataset, folds: int | None, seed: int | None) -> dict[str, int]:
    """The folds of the manifest's own column. A track with an empty cell is in none."""
    assigned, by_group = {}, defaultdict(set)
    for track in dataset.tracks:
        if (number := fold_of(track)) is not None:
            assigned[track.id] = number
            by_group[track.group or track.id].add(number)
        elif cell := track.columns.get("fold"):
            raise InputError(f"{_title(dataset)}: the fold of {track.id} is '{cell}'; write a whole number")
    count = len(set(assigned.values()))
    if seed or folds not in (None, count):
        raise InputError(
            f"{_title(dataset)} has {count} folds of its own, in its column 'fold'; "
            "leave out folds and fold_seed, or rename that column"
        )
    if unassigned := len(dataset.tracks) - len(assigned):
        log.warning("%s: %d tracks have no fold, and are left out", _title(dataset), unassigned)
    if divided := sorted(group for group, numbers in by_group.items() if len(numbers) > 1):
        log.warning(
            "%s: %d groups, such as '%s', are in more than one fold",
            _title(dataset),
            len(divided),
            divided[0],
        )
    return assigned


def _title(dataset: Dataset) -> str:
    return str(dataset.manifest) if dataset.name == "manifest" and dataset.manifest else dataset.name
