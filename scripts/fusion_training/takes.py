"""Which music `fusion` learns from, and which fold each group of real music belongs to."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fusion_training import classical
from metrebench.datasets import registry
from metrebench.datasets.track import Track
from metrebench.detectors.fusion.features import FAMILIES
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.metre import family

POOLED = ("gtzan", "produced", "symbtr", "band")
N_FOLDS = 6
SET_ASIDE = 0  # the fold that no choice of design or setting has looked at
ALWAYS = -1  # the "fold" of music that every model trains on
FIRST_TRAINING_SEED = 10**9  # the composer's datasets use only seeds below this

# corpus: (takes of each track, plain clips of each take, spliced clips of each take)
RECIPES = {
    "gtzan": (1, 6, 12),
    "produced": (1, 8, 0),
    "symbtr": (7, 1, 1),
    "band": (5, 1, 3),
    "asap": (8, 1, 2),
    "grooves": (1, 1, 3),
    "drums": (1, 1, 5),
}
N_COMPOSED, N_FOLK, N_SPOKEN = 1500, 600, 100
N_CLASSICAL_TAKES = 14
COMPOSED_COUNTS = (3, 4, 5, 7, 9, 11, 3, 4, 5, 7, 9, 11, 2, 3, 4)


@dataclass(frozen=True)
class Take:
    """One decoding or rendering of a track, from which several clips are made.

    Take 0 of a pooled corpus also gives the ``test`` clip, which is the track as the benchmark plays it.
    """

    corpus: str
    name: str
    number: int
    fold: int
    plain: int
    spliced: int
    track: Track | None = None
    composed_count: int = 0
    speech: tuple[Path, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.corpus}-{stable_hash(self.name):08x}-{self.number}"


def stable_hash(text: str) -> int:
    return int(hashlib.sha256(text.encode()).hexdigest()[:8], 16)


def _labelled(corpus: str) -> list[Track]:
    return [track for track in registry.load(corpus).tracks if track.metre]


def folds() -> dict[str, int]:
    """Deal the groups of each corpus and metre round the folds, in an order fixed by their names."""
    dealt: dict[str, int] = {}
    for corpus in RECIPES:
        strata = defaultdict(set)
        for track in _labelled(corpus):
            strata[family(track.metre.count if track.metre else 0)].add(track.group or track.id)
        for _, groups in sorted(strata.items()):
            for group in sorted(groups - dealt.keys(), key=stable_hash):
                dealt[group] = len(dealt) % N_FOLDS
    return dealt


def _usable(track: Track) -> bool:
    """Compound time is left out, since corpora count 6/8 as two beats or as six."""
    return track.metre is not None and not track.metre.compound and family(track.metre.count) in FAMILIES


def all_takes(speech_folders: list[Path]) -> Iterator[Take]:
    fold_of = folds()
    for corpus, (count, plain, spliced) in RECIPES.items():
        for track in filter(_usable, _labelled(corpus)):
            for number in range(count):
                yield Take(corpus, track.id, number, fold_of[track.group or track.id], plain, spliced, track)
    for i in range(N_COMPOSED):
        yield Take(
            "composed", str(i), 0, ALWAYS, 1, 0, composed_count=COMPOSED_COUNTS[i % len(COMPOSED_COUNTS)]
        )
    yield from _folk_takes()
    for track in filter(_usable, classical.tracks()):
        for number in range(1 if track.id.startswith("bach") else N_CLASSICAL_TAKES):
            yield Take("classical", track.id, number, ALWAYS, 2, number % 2, track)
    for i, run in enumerate(speech_runs(speech_folders, N_SPOKEN)):
        yield Take("speech", str(i), 0, ALWAYS, 2, 0, speech=run)


def speech_runs(folders: Sequence[Path], count: int) -> list[tuple[Path, ...]]:
    """``count`` runs of consecutive audio files, spread evenly over the folders."""
    files = sorted(path for folder in folders for path in folder.rglob("*") if path.suffix in AUDIO_SUFFIXES)
    files = [path for path in files if path.stat().st_size > 1000]  # some prompts are a bare header
    if not files:
        raise SystemExit(f"no audio files in {', '.join(map(str, folders))}")
    return [tuple(files[i * len(files) // count :][:24]) for i in range(count)]


def _folk_takes() -> Iterator[Take]:
    """Essen tunes that share no group with the ``folk`` dataset, half of them duple and half triple."""
    reserved = {track.group or track.id for track in registry.load("folk").tracks}
    tunes = [track for track in _labelled("essen") if (track.group or track.id) not in reserved]
    tunes.sort(key=lambda track: stable_hash(track.id))
    for wanted in (3, 4):
        chosen = [t for t in tunes if t.metre and not t.metre.compound and family(t.metre.count) == wanted]
        for track in chosen[: N_FOLK // 2]:
            yield Take("essen", track.id, 0, ALWAYS, 1, 1, track)
