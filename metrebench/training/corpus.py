"""The training music, read once and kept in a work folder. A part of it is held back for validation."""

from __future__ import annotations

import hashlib
import importlib.util
import pickle
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from metrebench.datasets import registry
from metrebench.detectors.fusion.features import describe
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, SR, Spectra, analyse
from metrebench.errors import InputError
from metrebench.io.audio import resample
from metrebench.io.scores.abc import parse_abc
from metrebench.io.scores.reading import read_score
from metrebench.io.values import Audio, Beats, Notes
from metrebench.metre import Array, Metre
from metrebench.training import voices
from metrebench.training.pieces import UNKNOWN, TrainingPiece, grid_of, retimed

SPLITS = ("arrangements", "makam", "piano", "excerpts")
HELD_BACK = 0.12  # of the groups
TUNE_BOOKS = ("airdsAirs", "miscFolk", "oneills1850", "ryansMammoth")  # not Essen, which `folk` draws on
TUNES_OF_A_KIND = 220
COMPOSERS = (
    "corelli",
    "cpebach",
    "handel",
    "haydn",
    "mozart",
    "beethoven",
    "schumann_clara",
    "schumann_robert",
    "verdi",
)
LARGEST_SCORE = 60_000  # bytes


def _draw(key: str) -> float:
    return int(hashlib.sha256(key.encode()).hexdigest()[:8], 16) / 16**8


def held_back(piece: TrainingPiece) -> bool:
    return _draw(f"validation {piece.group}") < HELD_BACK


def _grid(beats: Beats | None, metre: Metre | None) -> Array | None:
    if beats is None or (beats := beats.tapped()).positions is None or len(beats.times) < 12:
        return None
    positions = beats.positions - 1
    bar = np.cumsum(positions == 0)
    counted = np.zeros(bar[-1] + 1, int)
    np.maximum.at(counted, bar, beats.positions)
    if len(counted) < 3:
        return None
    counted[-1] = max(counted[-1], counted[-2])
    if beats.signatures is None:
        return grid_of(beats.times, positions, counted[bar], ternary=UNKNOWN)
    upper, lower = beats.signatures.T
    ternary = (upper >= 3 * counted[bar]) & (upper % 3 == 0) & (upper > 3)
    whole = np.where(ternary, upper // 3, upper)
    lengths = np.where(bar == bar[-1], np.maximum(whole, positions + 1), counted[bar])
    grouping = metre.grouping if metre and not metre.compound else None
    return grid_of(beats.times, positions, lengths, grouping, ternary=ternary, quaver=~ternary & (lower >= 8))


def _subdivision(spectra: Spectra, grid: Array) -> int:
    """0 if a recording's beats plainly divide in two, and otherwise unknown: annotations do not say."""
    attacks = describe(spectra).attacks.mean(axis=1)

    def at(fraction: float) -> float:
        times = grid["time"] + fraction * (grid["end"] - grid["time"])
        return float(np.interp(times * FRAME_RATE - 0.3, np.arange(len(attacks)), attacks).mean())

    return 0 if at(1 / 2) > 1.1 * max(at(1 / 3), at(2 / 3)) else UNKNOWN


def _split(name: str) -> Iterator[TrainingPiece]:
    for track in registry.load(name, {"split": "train"}).tracks:
        if track.beats is None:
            continue
        inside = (track.beats.times >= track.start) & (track.beats.times < (track.end or np.inf))
        beats = replace(track.beats, times=track.beats.times - track.start).select(inside)
        if (grid := _grid(beats, track.metre)) is None:
            continue
        sound: Notes | Audio | Spectra = track.source.read(track.start, track.end)
        if isinstance(sound, Audio):
            sound = analyse(resample(sound.samples, sound.sr, SR), 0)
            grid = grid[grid["time"] < len(sound.bands) / FRAME_RATE]
            grid["ternary"] = _subdivision(sound, grid)
        yield TrainingPiece(sound, grid, name, track.group or track.id, track.id)


def _music21() -> Path:
    spec = importlib.util.find_spec("music21")
    if spec is None or spec.origin is None:
        raise InputError("training needs music21; install metrebench with its train extra")
    return Path(spec.origin).with_name("corpus")


def _tunes() -> Iterator[TrainingPiece]:
    """Jigs, reels and airs, each at a tempo at which it might be played."""
    texts = [
        text
        for book in TUNE_BOOKS
        for path in sorted((_music21() / book).glob("*.abc"))
        for text in re.split(r"^(?=X:)", path.read_text("utf-8", "replace"), flags=re.MULTILINE)[1:]
    ]
    taken: Counter[str] = Counter()
    for text in sorted(texts, key=_draw):
        signature, title = (re.search(rf"^{field}: *(.+?)\s*$", text, re.MULTILINE) for field in "MT")
        if (
            not signature
            or not title
            or taken[signature[1]] >= TUNES_OF_A_KIND // (1 + 2 * ("/" not in signature[1]))
        ):
            continue
        try:
            score = parse_abc(text, title[1])
        except InputError:
            continue
        if (
            score.metre
            and score.beats
            and (grid := _grid(score.beats, score.metre)) is not None
            and _on_the_bar(score.notes, grid)
        ):
            taken[signature[1]] += 1
            typical = np.median(np.diff(np.unique(score.notes.onset))) / (0.14 + 0.12 * _draw(text + "pace"))
            beat = np.median(np.diff(grid["time"]))
            pace = np.clip(beat / typical, 0.33, 1.0) / beat
            piece = TrainingPiece(score.notes, grid, "tunes", title[1].lower(), title[1])
            yield retimed(piece, lambda times, pace=pace: times * pace)  # type: ignore[misc]


def _on_the_bar(notes: Notes, grid: Array) -> bool:
    """False if a wrong length or repeat has pushed a tune off its bar lines."""
    lines = grid["time"][grid["position"] == 0]
    nearest = np.abs(notes.onset - lines[:, None]).argmin(axis=1)
    held = notes.duration[nearest]
    halves = np.array_split(held, 2)
    return bool(
        (np.abs(notes.onset[nearest] - lines) < 0.02).mean() > 0.95
        and min(h.mean() for h in halves) > notes.duration.mean()
    )


def _chamber() -> Iterator[TrainingPiece]:
    paths = [path for name in COMPOSERS for path in sorted((_music21() / name).rglob("*.mxl"))]
    for path in paths + sorted((_music21() / "bach").glob("*.mxl"))[::8]:
        if path.stat().st_size < LARGEST_SCORE:
            try:
                score = read_score(path)
            except InputError:
                continue
            if (grid := _grid(score.beats, score.metre)) is not None:
                name = path.relative_to(_music21()).with_suffix("").as_posix()
                yield TrainingPiece(score.notes, grid, "chamber", "/".join(name.split("/")[:2]), name)


READERS: dict[str, Callable[[], Iterator[TrainingPiece]]] = {
    **{name: lambda name=name: _split(name) for name in SPLITS},  # type: ignore[misc]
    "speech": voices.speeches,
    "tunes": _tunes,
    "chamber": _chamber,
}


def load(
    name: str, folder: Path, reader: Callable[[], Iterator[TrainingPiece]] | None = None
) -> list[TrainingPiece]:
    """The pieces of one of `READERS`, or of another ``reader``."""
    path = folder / f"pieces-{name}.pickle"
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):
            pieces = list((reader or READERS[name])())
        folder.mkdir(parents=True, exist_ok=True)
        (partial := path.with_suffix(".partial")).write_bytes(pickle.dumps(pieces))
        partial.replace(path)
    return pickle.loads(path.read_bytes())
