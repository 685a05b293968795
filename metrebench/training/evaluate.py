"""Score a model on the validation music, through the same inference and decoding as the detector.

Designs and calibration are chosen on these scores, and never on a test split.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from metrebench.detectors.fusion import path_to_estimate
from metrebench.detectors.fusion.bar_types import CLASSES, class_index
from metrebench.detectors.fusion.confidence import class_log_probabilities, downbeat_predictors
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.decoder import BeatPath
from metrebench.detectors.fusion.detector import decode_unaided
from metrebench.detectors.fusion.inference import WindowOutput, infer
from metrebench.detectors.fusion.model_folder import Calibration, Model
from metrebench.detectors.fusion.spectrograms import SR, analyse
from metrebench.io.audio import resample
from metrebench.metre import Array, TimeSignature, tempo_of
from metrebench.scoring import measures
from metrebench.synthesis.render import render
from metrebench.training.config import TrainingConfig, TrainingSource
from metrebench.training.pieces import (
    UNKNOWN,
    TrainingPiece,
    has_bar_positions,
    prevailing_class,
    retimed_grid,
    stable_fraction,
)
from metrebench.training.sampler import EARLY, Sampler
from metrebench.training.sources.synthetic import GENERATORS
from metrebench.workers.progress import progress

CLIP_SECONDS, CHANGING_SECONDS, VARIED_SECONDS = 40, 120, 26
MOST_OF_A_CLASS, MOST_OF_A_GROUP = 36, 8  # pieces of each source
MOST_VARIED, VARIED_A_PIECE, SYNTHETIC_CLIPS = 30, 2, 8  # excerpts of each source, unless it says how many
RIGHT_DOWNBEATS = (
    0.7  # the F-measure from which bar lines count as right. Halving or doubling the bar gives 0.67.
)
MEASURES = {"right": "Signature class", "beat_f": "Beat F", "downbeat_f": "Downbeat F", "tempo": "Tempo"}


class Clip(NamedTuple):
    """Spectrograms with their labels.

    Attributes:
        music: the row of the tables to which it belongs.
        kind: "recorded", "rendered", "spliced" or "synthetic", or "varied" if it is augmented at random.
    """

    music: str
    piece: TrainingPiece
    kind: str


def validation_clips(
    config: TrainingConfig, pieces: Mapping[str, Sequence[TrainingPiece]], banks: Mapping[str, Array]
) -> Iterator[Clip]:
    """Each source's validation pieces as they are, and then in excerpts that are varied as in training."""
    with_beats = {
        name: [each for each in own if len(each.grid) or not each.metre] for name, own in pieces.items()
    }
    sampler, plain = Sampler(config, with_beats, banks), set()
    for source in config.sources:
        own = pieces.get(source.name, ())
        if source.kind == "unlabelled_audio":  # its labels are the starting model's
            continue
        key = (source.kind, *source.data, *source.validation)
        if key not in plain and (source.share or not source.validation_excerpts):
            plain.add(key)
            yield from _plain_clips(source, own)
        if source in sampler.sources and source.kind != "speech":
            yield from _varied_clips(source, own, sampler)


def _kind(piece: TrainingPiece) -> str:
    return piece.origin.get("kind") or ("rendered" if piece.is_score else "recorded")


def _varied_clips(
    source: TrainingSource, pieces: Sequence[TrainingPiece], sampler: Sampler
) -> Iterator[Clip]:
    if source.kind in GENERATORS:
        count, kind, medium = SYNTHETIC_CLIPS, "synthetic", "synthetic"
    else:
        count, kind = min(MOST_VARIED, VARIED_A_PIECE * len(pieces)), _kind(pieces[0])
        kind = medium = "spliced" if source.augment.held_out_splice else kind
        if source.share:
            kind, medium = kind if kind == "synthetic" else "varied", f"{medium} and varied as in training"
    for n in range(count if source.validation_excerpts is None else source.validation_excerpts):
        piece = sampler.draw(
            source, np.random.default_rng([n, int(1e9 * stable_fraction(source.name))]), VARIED_SECONDS
        )
        group = piece.group or f"{source.name} {n}"
        yield Clip(f"{source.name}, {medium}", replace(piece, metre=None, group=group), kind)


def _plain_clips(source: TrainingSource, pieces: Sequence[TrainingPiece]) -> Iterator[Clip]:
    of_class: Counter[str] = Counter()
    of_group: Counter[str] = Counter()
    for piece in sorted(pieces, key=lambda each: stable_fraction(each.origin["id"])):
        classes, is_score = "/".join(true_classes(piece)), piece.is_score
        # Recordings are scarce and need no rendering, so all of them are used.
        if is_score and (of_class[classes] >= MOST_OF_A_CLASS or of_group[piece.group] >= MOST_OF_A_GROUP):
            continue
        of_class[classes] += 1
        of_group[piece.group] += 1
        kind = "synthetic" if source.kind == "speech" else _kind(piece)
        if is_score:
            changing = len(piece.grid) > 0 and prevailing_class(piece.grid) == "changing"
            piece = _rendered(piece, CHANGING_SECONDS if changing else CLIP_SECONDS)
        yield Clip(
            f"{source.name}, {'recorded and synthetic' if source.kind == 'speech' else kind}", piece, kind
        )


def _rendered(piece: TrainingPiece, seconds: float) -> TrainingPiece:
    """The opening of a score, played by the benchmark's own renderer."""
    start = piece.notes.onset.min()
    audio = render(piece.notes.excerpt(start), seconds)
    sound, grid = (
        analyse(resample(audio.samples, audio.sr, SR)),
        retimed_grid(piece.grid, lambda times: times - start),
    )
    return replace(piece, sound=sound, grid=grid[(grid["time"] > -EARLY) & (grid["time"] < sound.seconds)])


def true_classes(piece: TrainingPiece) -> list[str]:
    """The signature classes that the labels allow: two for a bare count, and none for no one metre."""
    if piece.metre and piece.metre.signature:
        return [CLASSES[class_index(piece.metre.signature)]]
    if piece.metre and not has_bar_positions(piece.grid):
        count = piece.metre.beats_per_bar
        return list(dict.fromkeys(CLASSES[class_index((count, lower))] for lower in (4, 8)))
    if (kind := prevailing_class(piece.grid)) in ("changing", "unknown"):
        return []
    return [kind, "compound"] if kind == "duple" and (piece.grid["ternary"] == UNKNOWN).all() else [kind]


def run_networks(model: Model, clips: Sequence[Clip], what: str) -> list[list[WindowOutput]]:
    """The networks' outputs for each clip, under a progress bar that is headed ``what``."""
    shown = progress(clips, what, len(clips), shown=True, delay=2, unit="clip")
    return [infer(model, [clip.piece.spectrograms]) for clip in shown]


def score_clips(
    clips: Sequence[Clip], outputs: Sequence[Sequence[WindowOutput]], config: DecoderConfig = DEFAULT_CONFIG
) -> pd.DataFrame:
    """A row for each clip, with `MEASURES` (NaN where one does not apply) and what `calibration` needs."""
    rows = [_score(clip, own, config) for clip, own in zip(clips, outputs, strict=True)]
    columns = [
        "music",
        "group",
        "kind",
        "generated",
        "truth",
        "answer",
        *MEASURES,
        "class_logs",
        "predictors",
        "sections",
    ]
    return pd.DataFrame(rows, columns=columns)


def f_measure_between(truth: Array, found: Array, start: float, end: float) -> float:
    """The F-measure of the times between ``start`` and ``end`` seconds. NaN if there are no true ones."""
    truth, found = (times[(times > start) & (times < end)] for times in (truth, found))
    return measures.f_measure(truth, found, skipped=start)


def _score(clip: Clip, outputs: Sequence[WindowOutput], config: DecoderConfig) -> dict[str, Any]:
    grid, allowed = clip.piece.grid, true_classes(clip.piece)
    row: dict[str, Any] = {
        "music": clip.music,
        "group": clip.piece.group,
        "kind": clip.kind,
        "generated": not clip.piece.origin,
        "answer": "none",
    }
    has_beats = len(grid) > 1 and allowed != ["none"]
    row["truth"] = allowed[0] if allowed else prevailing_class(grid)
    if has_beats:  # no answer scores 0
        row |= {"beat_f": 0.0, "tempo": 0.0, "downbeat_f": 0.0 if has_bar_positions(grid) else np.nan}
    if (path := decode_unaided(outputs, config)) is not None:
        logs = class_log_probabilities(outputs, path, config)
        estimate, _ = path_to_estimate.to_estimate(path, logs, outputs[-1].end, Calibration(), config=config)
        assert estimate.signature and estimate.tempo
        signature = TimeSignature.parse(estimate.signature)
        row["answer"] = CLASSES[class_index((signature.numerator, signature.denominator))]
        row["class_logs"] = logs[path.bar_types == path.prevailing_type].mean(axis=0)
        if has_beats:  # the field's measures skip the first seconds; a short clip loses only a sixth
            row |= _timing_scores(path, grid, min(measures.SKIPPED, outputs[-1].end / 6), config)
            error = estimate.tempo / (tempo_of(grid["time"]) or np.nan) - 1
            row["tempo"] = float(abs(error) <= measures.TEMPO_TOLERANCE)
    return row | {"right": float(row["answer"] in allowed) if allowed else np.nan}


def _timing_scores(path: BeatPath, grid: Array, start: float, config: DecoderConfig) -> dict[str, Any]:
    """If a piece has several sections, ``sections`` has the predictors and the downbeat F of each."""
    lines, found = grid["time"][grid["position"] == 0], path.times[path.positions == 0]
    start, end = max(start, grid["time"][0] - 0.1), grid["time"][-1] + 0.1
    parts = [path.select(beats) for beats in path_to_estimate.section_slices(path, config)]
    sections = [
        (
            downbeat_predictors(part),
            np.nan_to_num(f_measure_between(lines, found, part.times[0] - 0.1, part.ends[-1] - 0.1)),
        )
        for part in parts
        if len(parts) > 1 and (part.positions == 0).any() and start < part.times[0] < end
    ]
    return {
        "beat_f": f_measure_between(grid["time"], path.times, start, end),
        "downbeat_f": f_measure_between(lines, found, start, end),
        "predictors": downbeat_predictors(path),
        "sections": sections,
    }
