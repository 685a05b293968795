"""Synthetic datasets, composed from seeds when they are needed. They need no download.

In every loader, ``size`` is the number of pieces and another ``seed`` gives wholly different ones. A
smaller set is the start of a larger one, and the metres take turns, so it is as balanced as it can be.
Every piece's own seed is below ``SEED_LIMIT``: the seeds from there upwards are free for training.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from metrebench.datasets.manifest.ground_truth import derive
from metrebench.datasets.track import Dataset, Kind, Track
from metrebench.errors import InputError
from metrebench.io.values import Notes
from metrebench.synthesis.composer import Piece, compose, compose_changing_metre
from metrebench.synthesis.grooves import compose_groove
from metrebench.synthesis.performance import Timing
from metrebench.synthesis.randomness import RandomStream

SEED_LIMIT = 10**9
LARGEST_SIZE = 10_000
# Each value of ``seed`` owns ten blocks of LARGEST_SIZE piece seeds, and each dataset one of those.
BLOCKS = 10
COMMON, TRIPLE, COMPLEX, PICKUPS, DRIFT, GROOVES, COMPOUND, LONG_BARS, CHANGING = range(9)
PICKUP_STREAM = 255  # one that the composer does not use

NOTE = "Synthetic music from metrebench's own composer; accuracy on recordings may differ."


@dataclass(frozen=True)
class SyntheticSource:
    """The source of a synthetic track: the arguments of ``compose``, or with a subdivision, of a groove.

    With no ``beats_per_bar``, the metre changes.
    """

    seed: int
    beats_per_bar: int | None
    pickup: int | None = None
    timing: Timing = "natural"
    subdivision: int | None = None
    compound: bool = False

    @property
    def kind(self) -> Kind:
        return "synthetic"

    def piece(self) -> Piece:
        """The composition, which is made once in each process."""
        return _piece(self)

    def checksum(self) -> str:
        return self.piece().notes.checksum()

    def read(self, start: float, end: float | None) -> Notes:
        return self.piece().notes.excerpt(start, end)


@functools.lru_cache(maxsize=512)
def _piece(source: SyntheticSource) -> Piece:
    if source.beats_per_bar is None:
        return compose_changing_metre(source.seed)
    if source.subdivision is not None:
        return compose_groove(source.seed, source.beats_per_bar, source.subdivision)
    return compose(
        source.seed,
        source.beats_per_bar,
        pickup=source.pickup,
        timing=source.timing,
        subdivision=3 if source.compound else None,
    )


def common(*, size: int = 320, seed: int = 0) -> Dataset:
    """The stand-in for Gainza's Db1: of every 320 pieces, 6 are in 3, 64 in 2 and the rest in 4."""

    def metre(index: int) -> int:
        return 3 if index % 160 in (25, 80, 135) else 2 if index % 5 == 3 else 4

    return _dataset(
        "common", [SyntheticSource(own, metre(index)) for index, own in _seeds(COMMON, size, seed)]
    )


def triple(*, size: int = 100, seed: int = 0) -> Dataset:
    """The stand-in for Gainza's Db2: pieces in 3."""
    return _dataset("triple", [SyntheticSource(own, 3) for _, own in _seeds(TRIPLE, size, seed)])


def complex_metres(*, size: int = 100, seed: int = 0, timing: Timing = "natural") -> Dataset:
    """The stand-in for Gainza's Db3: equal numbers in 5, 7, 9 and 11, with additive groupings.

    ``timing="steady"`` plays the same pieces on a metronomic beat.
    """
    seeds = _seeds(COMPLEX, size, seed)
    sources = [SyntheticSource(own, (5, 7, 9, 11)[index % 4], timing=timing) for index, own in seeds]
    return _dataset("complex", sources)


def compound(*, size: int = 60, seed: int = 0) -> Dataset:
    """Equal numbers in 6/8, 9/8 and 12/8, annotated in dotted crotchets."""
    sources = [
        SyntheticSource(own, 2 + index % 3, compound=True) for index, own in _seeds(COMPOUND, size, seed)
    ]
    return _dataset("compound", sources)


def long_bars(*, size: int = 40, seed: int = 0) -> Dataset:
    """Equal numbers in 13 and 15, with additive groupings."""
    sources = [SyntheticSource(own, (13, 15)[index % 2]) for index, own in _seeds(LONG_BARS, size, seed)]
    return _dataset("long_bars", sources)


def changing(*, size: int = 40, seed: int = 0) -> Dataset:
    """Pieces whose metre changes once or twice. They have beats, bar lines and a tempo, but no one metre."""
    return _dataset("changing", [SyntheticSource(own, None) for _, own in _seeds(CHANGING, size, seed)])


def pickups(*, size: int = 100, seed: int = 0) -> Dataset:
    """Pieces in 3, 4, 5, 6, 7, 9 and 11 on a steady beat. Every second one has a pickup of 1 to 4 beats."""
    sources = []
    for index, own in _seeds(PICKUPS, size, seed):
        metre = (3, 4, 5, 6, 7, 9, 11)[index % 7]
        pickup = RandomStream(own, PICKUP_STREAM).integer(1, min(metre - 1, 4)) if index % 2 else 0
        sources.append(SyntheticSource(own, metre, pickup, "steady"))
    return _dataset("pickups", sources)


def steady(*, size: int = 80, seed: int = 0) -> Dataset:
    """Pieces in 3, 4, 5 and 7 on a metronomic beat."""
    return _timed("steady", size, seed)


def drifting(*, size: int = 80, seed: int = 0) -> Dataset:
    """The pieces of ``steady``, under the same ids, with a tempo that swings 6 to 12% either way."""
    return _timed("drifting", size, seed)


def quantised_grooves(*, size: int = 80, seed: int = 0) -> Dataset:
    """Exact drum loops in 3, 4, 5 and 7, half of each straight and half in triplets."""
    sources = [
        SyntheticSource(own, (3, 4, 5, 7)[index % 4], subdivision=2 + (index + index // 4) % 2)
        for index, own in _seeds(GROOVES, size, seed)
    ]
    return _dataset("quantised_grooves", sources)


def _timed(timing: Timing, size: int, seed: int) -> Dataset:
    seeds = _seeds(DRIFT, size, seed)
    return _dataset(
        timing, [SyntheticSource(own, (3, 4, 5, 7)[index % 4], timing=timing) for index, own in seeds]
    )


def _seeds(block: int, size: int, seed: int) -> Iterator[tuple[int, int]]:
    """The index and the own seed of each piece."""
    seeds = SEED_LIMIT // (BLOCKS * LARGEST_SIZE)
    if size not in range(1, LARGEST_SIZE + 1):
        raise InputError(f"cannot make {size} pieces; set dataset.size from 1 to {LARGEST_SIZE}")
    if seed not in range(seeds):
        raise InputError(f"the seed {seed} is out of range; set dataset.seed from 0 to {seeds - 1}")
    first = (int(seed) * BLOCKS + block) * LARGEST_SIZE
    return enumerate(range(first, first + int(size)))


def _dataset(name: str, sources: list[SyntheticSource]) -> Dataset:
    return Dataset(name, [_track(source) for source in sources], NOTE)


def _track(source: SyntheticSource) -> Track:
    piece = source.piece()
    truth = derive(piece.beats)
    columns = {
        "style": piece.style,
        "drums": "yes" if piece.drums else "no",
        "grouping": "+".join(map(str, piece.grouping)),
    }
    if source.subdivision is not None:
        columns["subdivision"] = "triplet" if source.subdivision == 3 else "straight"
    metre, left_out = truth.metre, truth.left_out
    if source.beats_per_bar is None:
        names = [
            f"{3 * part.beats_per_bar}/8" if part.subdivision else part.beats_per_bar
            for part in piece.sections
        ]
        columns |= {"grouping": "", "metres": " ".join(map(str, names))}
        metre, left_out = None, "mixed metre: it changes from section to section"
    elif metre:
        metre = replace(metre, grouping=piece.grouping, subdivision=source.subdivision or metre.subdivision)
    return Track(
        id=f"piece-{source.seed:05d}",
        source=source,
        metre=metre,
        left_out=left_out,
        end=piece.duration,
        beats=piece.beats,
        bpm=None if source.subdivision is None else piece.tempo,
        pickup=truth.pickup,
        columns=columns,
    )
