"""Draw training excerpts: choose a source and a piece, cut an excerpt, vary it, and compute its spectrograms.

What happens to an excerpt depends only on its `config.TrainingSource` and on whether it is a score or a
recording.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion.spectrograms import SR, STEP_RATE, Spectrograms, analyse, silence
from metrebench.metre import Array
from metrebench.training import tone_banks
from metrebench.training.augment import instruments, melody, spectral, timing
from metrebench.training.augment.backing_band import accompanied
from metrebench.training.augment.held_out_splice import held_out_splice
from metrebench.training.augment.splice import spliced
from metrebench.training.config import Augmentation, TrainingConfig, TrainingSource
from metrebench.training.pieces import (
    TrainingPiece,
    has_bar_positions,
    prevailing_class,
    retimed,
    retimed_grid,
)
from metrebench.training.sources import no_metre
from metrebench.training.sources.synthetic import GENERATORS

SHORT_CHANCE, SHORT_SECONDS, LONG_SECONDS = 0.12, (4, 12), (16, 30)  # short excerpts are what `listen` sees
SPARE = 1.3  # the factor by which more music is cut than is needed, since its tempo may yet rise
RUN_UP = 1.5  # seconds rendered before an excerpt, so that it opens with notes already sounding
EARLY = 0.03  # seconds before an excerpt at which a beat still belongs to it
FEWEST_NOTES = 5
SMALLEST_CLASS = 25  # pieces: a class with fewer is not drawn more often still
CHANGING_SPLICE_CHANCE = 0.4
# The chances that an excerpt of a score begins with the piece, on a bar line, or on any beat. The last
# teaches that a clean start is no sure sign of a bar line. Short excerpts begin on bar lines more often.
OPENING_CHANCE, BAR_LINE_CHANCE, SHORT_BAR_LINE_CHANCE, BEAT_CHANCE = 0.22, 0.03, 0.33, 0.2
BREAK_CHANCE, RAMP_CHANCE, FERMATA_CHANCE = 0.05, 0.06, 0.2
RUBATO_WITH_DRUMS, RUBATO_WITHOUT = 0.015, 0.07  # the greatest depths
PASSAGE_CHANCE = 0.07  # of speech, applause or free time before or after the music
SPEECH_OVER_SCORE, SPEECH_OVER_RECORDING = 0.25, 0.08


def excerpt_seconds(rng: np.random.Generator) -> float:
    """A length for all the excerpts of one batch."""
    return rng.uniform(*(SHORT_SECONDS if rng.random() < SHORT_CHANCE else LONG_SECONDS))


class Sampler:
    """An endless supply of labelled excerpts.

    Args:
        pieces: the music of each source that is not synthetic, by the source's name.
        banks: the config's tone banks by name. The first plays the excerpts that are left ``clean``.
    """

    def __init__(
        self,
        config: TrainingConfig,
        pieces: Mapping[str, Sequence[TrainingPiece]],
        banks: Mapping[str, Array],
    ) -> None:
        self.sources = [
            each
            for each in config.sources
            if (each.share or each.validation_excerpts) and (each.kind in GENERATORS or pieces.get(each.name))
        ]
        self._shares = _normalised([each.share for each in self.sources])
        self._pieces, self._banks = pieces, list(banks.values())
        self._bank_shares = _normalised([config.tone_banks[name] for name in banks])
        read = [each for each in self.sources if each.kind not in GENERATORS]
        self._chances = {each.name: _piece_chances(pieces[each.name], each.class_balance) for each in read}
        self._performances = [piece.grid for each in read if each.lends_timing for piece in pieces[each.name]]
        self._without_metre = [
            each for each in self.sources if each.kind == "speech" or each.kind in no_metre.GENERATORS
        ]
        self._speech = [piece for each in read if each.kind == "speech" for piece in pieces[each.name]]

    def choose_source(self, rng: np.random.Generator) -> TrainingSource:
        return self.sources[rng.choice(len(self.sources), p=self._shares)]

    def draw(self, source: TrainingSource, rng: np.random.Generator, seconds: float) -> TrainingPiece:
        """The spectrograms and the grid of an excerpt of at most ``seconds``."""
        piece, chances = self._choose_piece(source, rng, seconds), source.augment
        is_score = piece.is_score
        clean = is_score and rng.random() < chances.clean
        if is_score:
            piece = self._performed(piece, source, rng, seconds, clean)
        elif source.kind not in GENERATORS:
            piece = timing.stretched_excerpt(piece, rng, seconds, source.tempo_spread)
        if not clean and rng.random() < chances.acoustics:
            talking = rng.random() < (SPEECH_OVER_SCORE if is_score else SPEECH_OVER_RECORDING)
            speech = self._spoken(rng, seconds) if talking and self._speech else None
            piece = replace(
                piece, sound=spectral.with_acoustics(piece.spectrograms, rng, speech, dry=is_score)
            )
        piece = _trimmed(piece, seconds)
        has_room = source.share and len(piece.grid) and seconds > LONG_SECONDS[0]
        if self._without_metre and has_room and rng.random() < PASSAGE_CHANCE:
            piece = self._with_passage_without_metre(piece, rng, seconds)
        return piece

    def _choose_piece(
        self, source: TrainingSource, rng: np.random.Generator, seconds: float
    ) -> TrainingPiece:
        if source.kind in GENERATORS:
            return GENERATORS[source.kind](rng, SPARE * seconds)
        pieces = self._pieces[source.name]
        piece = pieces[rng.choice(len(pieces), p=self._chances[source.name])]
        chances, seconds = source.augment, SPARE * seconds
        if not len(piece.grid):
            return piece
        if piece.is_score and rng.random() < chances.cycle:
            return melody.as_cycle(piece, rng, seconds) or piece
        if not piece.is_score and rng.random() < chances.held_out_splice:
            return held_out_splice(piece, rng) or piece
        if rng.random() < chances.splice:
            changing = source.share > 0 and rng.random() < CHANGING_SPLICE_CHANCE
            return spliced(piece, rng, seconds, changing=changing) or piece
        return piece

    def _performed(
        self,
        piece: TrainingPiece,
        source: TrainingSource,
        rng: np.random.Generator,
        seconds: float,
        clean: bool,
    ) -> TrainingPiece:
        """An excerpt of a score, played and turned into spectrograms."""
        chances, pace = source.augment, np.exp(rng.normal(0, source.tempo_spread))
        piece = _score_excerpt(retimed(piece, lambda times: times * pace), rng, seconds)
        has_bars = len(piece.grid) > 4 and has_bar_positions(piece.grid) and len(piece.notes) >= FEWEST_NOTES
        alone = has_bars and not clean and not piece.notes.drum.all() and rng.random() < chances.melody
        if alone and source.kind not in GENERATORS:
            piece = replace(piece, sound=melody.top_line(piece.notes))
        expressive = (
            has_bars and not clean and not piece.notes.drum.any() and rng.random() < chances.expressive
        )
        if has_bars and not clean:
            piece = (
                self._expressively_timed(piece, rng) if expressive else _varied_by_a_band(piece, chances, rng)
            )
        notes = instruments.in_key(piece.notes, int(rng.integers(-5, 6)))
        if alone:
            notes = melody.played_loosely(notes, rng)
        elif not clean and not notes.drum.any():
            if (draw := rng.random()) < chances.ensemble:
                notes = instruments.for_ensemble(notes, rng)
            elif draw < chances.ensemble + chances.soloist:
                notes = instruments.for_soloist(notes, rng)
        if expressive:
            notes = instruments.with_expression(replace(piece, sound=notes), rng)
        if clean:
            samples = tone_banks.mix(notes, RUN_UP + seconds, self._banks[0])
        else:
            if not alone and rng.random() < chances.rearrange:
                notes = instruments.rearranged(notes, rng)
            banks = [self._banks[n] for n in rng.choice(len(self._banks), 2, p=self._bank_shares)]
            samples = instruments.produced(notes, RUN_UP + seconds, banks, rng, bowed=expressive or alone)
        end = max(notes.end + 0.3, RUN_UP + 3)
        sound = analyse(samples[round(RUN_UP * SR) : round(end * SR)])
        return replace(piece, sound=sound, grid=retimed_grid(piece.grid, lambda times: times - RUN_UP))

    def _expressively_timed(self, piece: TrainingPiece, rng: np.random.Generator) -> TrainingPiece:
        piece = timing.stretched_beats(piece, timing.borrowed_timing(piece.grid, self._performances, rng))
        return timing.with_fermatas(piece, rng) if rng.random() < FERMATA_CHANCE else piece

    def _spoken(self, rng: np.random.Generator, seconds: float) -> Spectrograms:
        return timing.stretched_excerpt(
            self._speech[int(rng.integers(len(self._speech)))], rng, seconds
        ).spectrograms

    def _with_passage_without_metre(
        self, piece: TrainingPiece, rng: np.random.Generator, seconds: float
    ) -> TrainingPiece:
        source = self._without_metre[int(rng.integers(len(self._without_metre)))]
        passage = self.draw(source, rng, rng.uniform(4, 0.65 * seconds)).spectrograms
        pause = silence(int(rng.integers(STEP_RATE)) * (rng.random() < 0.5))
        piece = _trimmed(piece, seconds - passage.seconds - pause.seconds)
        level = piece.spectrograms.bands.mean() / (passage.bands.mean() + 1e-12)
        passage = Spectrograms(*(part * np.float32(level * rng.uniform(0.3, 1.5)) for part in passage))
        if rng.random() < 0.4:
            return replace(piece, sound=piece.spectrograms.followed_by(pause).followed_by(passage))
        passage = passage.followed_by(pause)
        grid = retimed_grid(piece.grid, lambda times: times + passage.seconds)
        return replace(piece, sound=passage.followed_by(piece.spectrograms), grid=grid)


def _normalised(weights: Sequence[float]) -> Array:
    return np.array(weights) / sum(weights)


def _piece_chances(pieces: Sequence[TrainingPiece], class_balance: float) -> Array:
    classes = [prevailing_class(piece.grid) for piece in pieces]
    sizes = Counter(classes)
    return _normalised([max(sizes[each], SMALLEST_CLASS) ** -class_balance for each in classes])


def _trimmed(piece: TrainingPiece, seconds: float) -> TrainingPiece:
    sound, times = piece.spectrograms.excerpt(0, int(seconds * STEP_RATE)), piece.grid["time"]
    return replace(piece, sound=sound, grid=piece.grid[(times > -EARLY) & (times < sound.seconds)])


def _varied_by_a_band(piece: TrainingPiece, chances: Augmentation, rng: np.random.Generator) -> TrainingPiece:
    if rng.random() < chances.backing_band:
        piece = accompanied(piece, rng)
    elif not piece.grid["ternary"].any() and rng.random() < chances.swing:
        piece = timing.swung(piece, rng.uniform(0.55, 0.68))
    if rng.random() < chances.riff:
        piece = instruments.with_riff(piece, rng)
    if rng.random() < BREAK_CHANCE:
        piece = instruments.with_break(piece, rng)
    deepest = RUBATO_WITH_DRUMS if piece.notes.drum.any() else RUBATO_WITHOUT
    depth = rng.uniform(0, deepest) * (rng.random() < chances.rubato)
    return timing.stretched_beats(
        piece, timing.random_rubato(piece.grid, rng, depth, rng.random() < RAMP_CHANCE)
    )


def _score_excerpt(piece: TrainingPiece, rng: np.random.Generator, seconds: float) -> TrainingPiece:
    """Cut an excerpt from a score, and move it so that it begins `RUN_UP` seconds in."""
    notes, grid = piece.notes, piece.grid
    first = max(notes.onset.min(), grid["time"][0] - 0.5 if len(grid) else 0)
    last = min(notes.onset.max(), grid["end"][-1] if len(grid) else np.inf)
    bar_line_chance = SHORT_BAR_LINE_CHANCE if seconds < SHORT_SECONDS[1] else BAR_LINE_CHANCE
    for _ in range(10):  # a rest may fill the excerpt
        start, run_up = rng.uniform(first, max(first, last - seconds)), RUN_UP
        if (draw := rng.random()) < OPENING_CHANCE:
            start, run_up = first, 0
        elif draw < OPENING_CHANCE + bar_line_chance and len(lines := grid["time"][grid["position"] == 0]):
            start, run_up = lines[np.abs(lines - start).argmin()], 0.02
        elif draw > 1 - BEAT_CHANCE and len(grid):
            start, run_up = grid["time"][np.abs(grid["time"] - start).argmin()], 0.02
        part = notes.excerpt(start - run_up, min(start + SPARE * seconds, last + EARLY))
        if np.sum(part.onset < seconds) >= FEWEST_NOTES:
            break
    grid = grid[(grid["end"] > start - RUN_UP) & (grid["time"] < start + SPARE * seconds + 2)]
    part = replace(part, onset=part.onset + RUN_UP - run_up)
    return replace(piece, sound=part, grid=retimed_grid(grid, lambda times: times - start + RUN_UP))
