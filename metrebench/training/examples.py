"""An endless supply of labelled excerpts, each drawn from the training music and varied anew."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from metrebench.datasets.generated import SEED_LIMIT
from metrebench.detectors.fusion.network import CLASSES
from metrebench.detectors.fusion.signatures import class_index, written
from metrebench.detectors.fusion.spectrograms import (
    FRAME_RATE,
    LEAD_STEPS,
    STEP_RATE,
    Spectra,
    analyse,
    silence,
)
from metrebench.io.values import Notes
from metrebench.synthesis.composer import compose
from metrebench.training import corpus, playing, sound, studies, tones
from metrebench.training.accompanying import accompanied
from metrebench.training.pieces import TrainingPiece, grid_of, retimed, retimed_grid
from metrebench.training.splicing import spliced

# The share of examples from each source.
SOURCES = {
    "excerpts": 16,
    "spliced excerpts": 6,
    "arrangements": 32,
    "spliced arrangements": 8,
    "accompanied": 11,
    "makam": 9,
    "piano": 5,
    "chamber": 2,
    "tunes": 2,
    "composer": 2,
    "groove": 7,
    "metronome": 3,
    "unmetred": 4,
}
# In the second round, which has the model-labelled soundtracks, and more of what the first does worst on.
LATER_SOURCES = SOURCES | {"soundtracks": 17, "spliced soundtracks": 4, "piano": 9, "chamber": 3}
PLAIN = {"arrangements": 0.3, "spliced arrangements": 0.35, "makam": 0.55, "piano": 0.3, "tunes": 0.2}
RARE_CLASS_POWER = 0.65  # a class is drawn in proportion to this power of its number of pieces
USUAL_BEAT = 0.52  # seconds. The recordings are mostly faster, and are drawn towards this.
RUN_UP = 1.5  # seconds rendered before an excerpt, so that it opens with notes already sounding


def prevailing_class(piece: TrainingPiece) -> str:
    """One of `CLASSES`, or "changing"."""
    kinds, counts = np.unique(2 * piece.grid["length"] + (piece.grid["ternary"] == 1), return_counts=True)
    length, ternary = divmod(int(kinds[counts.argmax()]), 2)
    return (
        CLASSES[class_index(written(length, bool(ternary)))]
        if counts.max() > 0.9 * counts.sum()
        else "changing"
    )


class Supply:
    """Examples from the training part of the music or, with ``validation``, from the part held back."""

    def __init__(
        self, folder: Path, *, validation: bool = False, soundtracks: Sequence[TrainingPiece] = ()
    ) -> None:
        self.sources = LATER_SOURCES if soundtracks else SOURCES
        self.banks = {name: tones.load(name, folder) for name in tones.BANKS}
        self.pieces = {
            name: [piece for piece in corpus.load(name, folder) if corpus.held_back(piece) == validation]
            for name in corpus.READERS
        }
        if soundtracks:
            self.pieces["soundtracks"] = [
                each for each in soundtracks if corpus.held_back(each) == validation
            ]
        self._shares = {name: self._balanced(name) for name in self.pieces if name != "speech"}

    def _balanced(self, name: str) -> np.ndarray:
        if name == "excerpts":  # a long one is not much more varied than a short one
            shares = np.array([np.ptp(piece.grid["time"]) ** 0.3 for piece in self.pieces[name]])
            return shares / shares.sum()
        classes, sizes = [prevailing_class(piece) for piece in self.pieces[name]], defaultdict[str, int](int)
        for each in classes:
            sizes[each] += 1
        shares = np.array([max(sizes[each], 25) ** (RARE_CLASS_POWER - 1) for each in classes])
        return shares / shares.sum()

    def _pick(self, name: str, rng: np.random.Generator) -> TrainingPiece:
        return self.pieces[name][rng.choice(len(self.pieces[name]), p=self._shares.get(name))]

    def draw(self, rng: np.random.Generator, source: str | None = None) -> TrainingPiece:
        """Spectra that open with the usual silence, and their grid. ``corpus`` names the source."""
        shares = np.array(list(self.sources.values()))
        source = source or list(self.sources)[rng.choice(len(shares), p=shares / shares.sum())]
        seconds = rng.uniform(3.5, 12) if rng.random() < 0.14 else rng.uniform(16, 30)
        seconds *= 1.35 if source in ("makam", "metronome") else 1
        piece = self._heard(source, rng, seconds)
        assert isinstance(piece.sound, Spectra)
        spectra, grid = piece.sound, piece.grid
        if len(grid) and rng.random() < 0.04:
            opening = self._speech(rng, rng.uniform(2, 12))
            opening = Spectra(
                *(part * np.float32(spectra.bands.mean() / opening.bands.mean()) for part in opening)
            )
            grid = grid[(grid["time"] > -0.03) & (grid["time"] < spectra.steps / STEP_RATE)]
            if rng.random() < 0.3:
                spectra = spectra.then(opening)
            else:
                spectra, grid = (
                    opening.then(spectra),
                    retimed_grid(grid, lambda t: t + opening.steps / STEP_RATE),
                )
        grid = retimed_grid(grid[grid["time"] > -0.03], lambda times: times + LEAD_STEPS / STEP_RATE)
        return replace(piece, sound=silence(LEAD_STEPS).then(spectra), grid=grid, corpus=source)

    def _speech(self, rng: np.random.Generator, seconds: float) -> Spectra:
        return _stretched(self._pick("speech", rng), rng, seconds).sound  # type: ignore[return-value]

    def _heard(self, source: str, rng: np.random.Generator, seconds: float) -> TrainingPiece:
        piece = self._found(source, rng, seconds)
        plain = rng.random() < PLAIN.get(source, 0.05)
        rendered = isinstance(piece.sound, Notes)
        if rendered:
            piece = self._played(piece, source, rng, seconds, plain)
        elif source == "metronome":
            piece = replace(piece, sound=piece.sound.part(0, int(seconds * STEP_RATE)))  # type: ignore[union-attr]
        else:
            piece = _stretched(piece, rng, seconds)
        if plain or (source in ("groove", "metronome", "unmetred") and rng.random() < 0.5):
            return piece
        intruder = self._speech(rng, seconds) if rng.random() < (0.3 if rendered else 0.08) else None
        assert isinstance(piece.sound, Spectra)
        return replace(piece, sound=sound.coloured(piece.sound, rng, intruder, dry=rendered))

    def _found(self, source: str, rng: np.random.Generator, seconds: float) -> TrainingPiece:
        if source.startswith("spliced"):
            changing = rng.random() < 0.4
            while (
                joined := spliced(self._pick(source.split()[1], rng), rng, 1.15 * seconds, changing=changing)
            ) is None:
                pass
            return joined
        if source == "accompanied":
            while (
                prevailing_class(piece := self._pick("arrangements", rng)) != "duple" and rng.random() < 0.8
            ):
                pass
            return self._pick("tunes", rng) if rng.random() < 0.12 else piece
        if source == "composer":
            return _composed(rng, 1.15 * seconds + 2)
        if source == "unmetred":
            if (roll := rng.random()) < 0.55:
                return studies.random_notes(rng, 1.2 * seconds, self._pick("arrangements", rng).sound)  # type: ignore[arg-type]
            return self._pick("speech", rng) if roll < 0.85 else studies.drone(rng, seconds)
        if source == "groove" and rng.random() < 0.33:
            return studies.ostinato(rng, 1.1 * seconds)
        if source in ("groove", "metronome"):
            return (studies.groove if source == "groove" else studies.metronome)(rng, 1.1 * seconds)
        return self._pick(source, rng)

    def _played(
        self, piece: TrainingPiece, source: str, rng: np.random.Generator, seconds: float, plain: bool
    ) -> TrainingPiece:
        pace = np.exp(rng.normal(0, 0.02 if source == "groove" else 0.08))
        piece = _excerpt(retimed(piece, lambda times: times * pace), rng, seconds)
        if source == "accompanied":
            piece = accompanied(piece, rng)
        assert isinstance(piece.sound, Notes)
        scored, drums = source in ("chamber", "tunes"), piece.sound.drum.any()
        if len(piece.grid) > 4 and (not plain or source == "chamber"):
            if (
                not piece.grid["ternary"].any()
                and rng.random() < 0.1
                and source in ("arrangements", "groove")
            ):
                piece = playing.swung(piece, rng.uniform(0.55, 0.68))
            if rng.random() < (0.4 if source == "groove" and drums else 0.04):
                piece = playing.with_riff(piece, rng)
            if rng.random() < 0.05:
                piece = playing.with_break(piece, rng)
            rubato = rng.uniform(0, 0.015 if drums else 0.07) * (source != "piano") * (rng.random() < 0.6)
            piece = playing.paced(piece, rng, rubato, rng.random() < 0.06)
        assert isinstance(piece.sound, Notes)
        notes = playing.in_key(piece.sound, int(rng.integers(-5, 6)))
        if scored or (not plain and not drums and rng.random() < (0.8 if source == "makam" else 0.35)):
            notes = playing.cast(notes, rng, solo=source in ("makam", "tunes"))
        if plain or (source == "groove" and rng.random() < 0.7):
            bank = self.banks["default" if plain else rng.choice([*tones.BANKS, *["waves"] * 4])]
            samples = tones.mix(notes, seconds + RUN_UP, bank, int(rng.integers(len(tones.KITS))))
        else:
            samples = playing.produced(playing.rearranged(notes, rng), seconds + RUN_UP, self.banks, rng)
        end = min(seconds + RUN_UP, max(notes.end + 0.3, RUN_UP + 3))
        spectra = analyse(samples[round(RUN_UP * tones.SR) : round(end * tones.SR)], 0)
        return replace(piece, sound=spectra, grid=retimed_grid(piece.grid, lambda times: times - RUN_UP))


def _composed(rng: np.random.Generator, seconds: float) -> TrainingPiece:
    count = int(rng.choice([2, 2, 3, 3, 4, 4, 5, 5, 7, 7, 9, 9, 10, 11, 11, 13, 15]))
    ternary, seed = count <= 4 and rng.random() < 0.35, int(rng.integers(SEED_LIMIT, 2 * SEED_LIMIT))
    made = compose(seed, count, duration=seconds, subdivision=3 if ternary else None)
    beats = made.beats.tapped()
    assert beats.positions is not None
    quaver = made.tempo > 165 and count > 4
    return TrainingPiece(
        made.notes,
        grid_of(beats.times, beats.positions - 1, count, made.grouping, ternary=ternary, quaver=quaver),
    )


def _excerpt(piece: TrainingPiece, rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Notes from the opening, a bar line, a beat or anywhere, moved so that this is `RUN_UP` seconds in."""
    notes, grid = piece.sound, piece.grid
    assert isinstance(notes, Notes)
    first = max(notes.onset.min(), grid["time"][0] - 0.5 if len(grid) else 0)
    for _ in range(10):
        start, run_up = rng.uniform(first, max(first, notes.onset.max() - seconds)), RUN_UP
        if (roll := rng.random()) < 0.22:
            start, run_up = first, 0
        elif roll < (0.55 if seconds < 10 else 0.25) and len(lines := grid["time"][grid["position"] == 0]):
            start, run_up = lines[np.abs(lines - start).argmin()], 0.02
        elif roll > 0.8 and len(grid):  # a clean start is no sure sign of a bar line
            start, run_up = grid["time"][np.abs(grid["time"] - start).argmin()], 0.02
        part = notes.excerpt(start - run_up, start + 1.3 * seconds)
        if np.sum(part.onset < seconds) > 4:
            break
    grid = grid[(grid["end"] > start - RUN_UP) & (grid["time"] < start + 1.3 * seconds + 2)]
    part = replace(part, onset=part.onset + RUN_UP - run_up)
    return replace(piece, sound=part, grid=retimed_grid(grid, lambda times: times - start + RUN_UP))


def _stretched(piece: TrainingPiece, rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """An excerpt of a recording in another key, at another and less steady tempo, and perhaps swung."""
    assert isinstance(piece.sound, Spectra)
    first, last, grid, towards = 0.0, piece.sound.steps / STEP_RATE, piece.grid.copy(), 0.0
    gaps = grid["end"] - grid["time"]
    if len(grid):
        first, last = max(first, grid["time"][0] - 0.3), min(last, grid["end"][-1])
        towards = 0.35 * np.log(np.median(gaps) / USUAL_BEAT) * (grid["quaver"] != 1).all()
    speed = np.exp(np.clip(rng.normal(towards, 0.12), -0.4, 0.25))
    seconds = min(seconds, (last - first) / speed)
    start = rng.uniform(first, max(first, last - seconds * speed))
    heard = np.arange(2 * int(seconds * STEP_RATE)) / FRAME_RATE
    marks = np.linspace(0, seconds, rng.choice([7, 20, 60]))
    wander = np.interp(heard, marks, rng.normal(0, 0.05 * rng.random() ** 2, len(marks)))
    times = start + speed * (heard + np.cumsum(wander) / FRAME_RATE)
    source = times
    if len(grid) and not grid["ternary"].any() and (grid["quaver"] != 1).all() and rng.random() < 0.15:
        grid["split"] = split = rng.uniform(0.57, 0.7)
        straight, swung = (
            np.column_stack([grid["time"], grid["time"] + at * gaps]).ravel() for at in (0.5, split)
        )
        source = times + np.interp(times, swung, straight - swung)
    spectra = sound.transposed(sound.read_at(piece.sound, source), rng.integers(-4, 5) + rng.normal(0, 0.15))
    grid = retimed_grid(
        grid, lambda t: (t - start) / speed + np.interp(t, times, heard - (times - start) / speed)
    )
    return replace(piece, sound=spectra, grid=grid)
