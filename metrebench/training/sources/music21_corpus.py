"""Training pieces from the folk tune books and the composers' folders that come with music21."""

from __future__ import annotations

import hashlib
import importlib.util
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from metrebench.errors import InputError, unknown
from metrebench.io.scores.abc import parse_abc
from metrebench.io.scores.reading import read_score
from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.training.pieces import TrainingPiece, annotated_grid, retimed, stable_fraction

MOST_TUNES = 220  # of each signature, so that reels do not crowd out slip jigs. C and C| get a third each.
NOTE_SECONDS, BEAT_SECONDS = (0.14, 0.26), (0.33, 1.0)  # the ranges within which a tune is played
ON_TIME, BARS_ON_TIME = 0.02, 0.95  # seconds, and the share of bar lines that must have a note so near
LARGEST_SCORE = 60_000  # bytes: larger ones take long to read, and add little
MOST_SCORES = 52  # of each composer, since Bach's chorales number hundreds


def read_tunes(books: Sequence[str]) -> Iterator[TrainingPiece]:
    """The ABC tunes of these books, each at a tempo at which it might be played."""
    texts = [
        text
        for book in books
        for path in sorted(_folder(book).glob("*.abc"))
        for text in re.split(r"^(?=X:)", path.read_text("utf-8", "replace"), flags=re.MULTILINE)[1:]
    ]
    taken: Counter[str] = Counter()
    for text in sorted(texts, key=stable_fraction):
        signature, title = (re.search(rf"^{field}: *(.+?)\s*$", text, re.MULTILINE) for field in "MT")
        if (
            not signature
            or not title
            or taken[signature[1]] >= MOST_TUNES // (1 if "/" in signature[1] else 3)
        ):
            continue
        try:
            score = parse_abc(text, title[1])
        except InputError:
            continue
        grid = annotated_grid(score.beats, score.metre)
        if score.metre and grid is not None and _fits_its_bars(score.notes, grid):
            taken[signature[1]] += 1
            piece = TrainingPiece(
                score.notes, grid, title[1].lower(), origin=_origin(title[1], text.encode())
            )
            yield _at_playing_tempo(piece, stable_fraction(text + "pace"))


def read_scores(composers: Sequence[str]) -> Iterator[TrainingPiece]:
    """The MusicXML scores of these composers. The movements of one work are one group."""
    for composer in composers:
        paths = sorted(_folder(composer).rglob("*.mxl"))
        for path in paths[:: -(-len(paths) // MOST_SCORES) or 1]:
            if path.stat().st_size >= LARGEST_SCORE:
                continue
            try:
                score = read_score(path, warn=False)
            except InputError:
                continue
            if (grid := annotated_grid(score.beats, score.metre)) is not None:
                name = path.relative_to(_folder(composer).parent).with_suffix("").as_posix()
                work = "/".join(name.split("/")[:2])
                yield TrainingPiece(score.notes, grid, work, origin=_origin(name, path.read_bytes()))


def _folder(name: str) -> Path:
    spec = importlib.util.find_spec("music21")
    if spec is None or spec.origin is None:
        raise InputError("this source needs music21; install metrebench with its train extra")
    corpus = Path(spec.origin).with_name("corpus")
    if not (corpus / name).is_dir():
        raise unknown(
            "folder of music21's corpus:", name, [each.name for each in corpus.iterdir() if each.is_dir()]
        )
    return corpus / name


def _origin(name: str, content: bytes) -> dict[str, str]:
    return {"id": name, "source": "music21", "sha256": hashlib.sha256(content).hexdigest()}


def _at_playing_tempo(piece: TrainingPiece, slowness: float) -> TrainingPiece:
    """Tune books give no tempo, so it is set by the commonest note. ``slowness`` is from 0 to 1."""
    note, beat = np.median(np.diff(np.unique(piece.notes.onset))), np.median(np.diff(piece.grid["time"]))
    wanted = np.clip(beat / note * np.interp(slowness, (0, 1), NOTE_SECONDS), *BEAT_SECONDS)
    return retimed(piece, lambda times: times * wanted / beat)


def _fits_its_bars(notes: Notes, grid: Array) -> bool:
    """False if a wrong length or repeat has pushed a tune off its bar lines, which long notes mark."""
    lines = grid["time"][grid["position"] == 0]
    nearest = np.abs(notes.onset - lines[:, None]).argmin(axis=1)
    on_time = (np.abs(notes.onset[nearest] - lines) < ON_TIME).mean() > BARS_ON_TIME
    halves = np.array_split(notes.duration[nearest], 2)
    return bool(on_time and min(half.mean() for half in halves) > notes.duration.mean())
