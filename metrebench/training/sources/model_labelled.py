"""Beats and bar lines that a trained model gives to recordings, so that the next model can learn from them.

A recording that has only a metre is aligned to it: the model finds the best beats and bar lines in that
metre. An unlabelled recording is used only where the model finds the same bars at two speeds. In both cases
the model is given the whole clean recording, and the next one short and degraded excerpts, so there is
something to learn.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from metrebench.datasets.sources import FileSource
from metrebench.detectors.fusion.bar_types import LONGEST_COMPOUND, TYPE_CLASS, TYPE_LENGTH, TYPE_TERNARY
from metrebench.detectors.fusion.confidence import class_confidences, class_log_probabilities
from metrebench.detectors.fusion.config import DEFAULT_CONFIG
from metrebench.detectors.fusion.decoder import BeatPath
from metrebench.detectors.fusion.detector import decode_unaided
from metrebench.detectors.fusion.hints import decode_with_hints
from metrebench.detectors.fusion.inference import infer
from metrebench.detectors.fusion.model_folder import Calibration, Model
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, SR, STEP_RATE, Spectrograms, analyse
from metrebench.errors import InputError
from metrebench.io.audio import read_audio, resample
from metrebench.metre import Array, Hints
from metrebench.training.augment import spectral
from metrebench.training.pieces import (
    FEWEST_BEATS,
    UNKNOWN,
    TrainingPiece,
    intervals,
    make_grid,
    retimed_grid,
)
from metrebench.workers.progress import progress

AUDIO_SUFFIXES = (".flac", ".m4a", ".mp3", ".ogg", ".opus", ".wav")
READ_SECONDS, SHORTEST_SECONDS = 140, 28  # of an unlabelled recording, and of the stretch that is kept
SLOWER, FASTER, OTHER_KEY = 0.91, 1.1, 2  # two factors on the speed, and semitones
USUAL_BEAT = 0.5  # seconds: the second speed is the one that moves the beat towards this
TOLERANCE = 0.06  # seconds within which two beats agree
EVEN_BEATS = 0.25  # the log ratio to the median interval beyond which a beat ends a stretch
LONGEST_BAR = 4  # beats: a wrong odd metre would teach more than a right one
LEAST_CONFIDENCE = 0.7  # in the signature's class
LEAD_IN = 0.3  # seconds kept before the first beat


def aligned(piece: TrainingPiece, model: Model) -> TrainingPiece:
    """The model's best bar lines in a recording's metre, on any annotated beats. May raise InputError."""
    assert piece.metre is not None
    metre = piece.metre
    hints = Hints(signatures=(metre.signature or (metre.beats_per_bar, 4),), grouping=metre.grouping)
    outputs = infer(model, [piece.spectrograms], hints, beats=piece.grid["time"] if len(piece.grid) else None)
    path = decode_with_hints(outputs, decode_unaided(outputs), hints, DEFAULT_CONFIG)
    if path is not None:  # the longest stretch that has no break
        edges = [*np.flatnonzero(path.restarts), len(path.times)]
        path = path.select(slice(*max(pairwise(edges), key=lambda run: run[1] - run[0])))
    if path is None or len(path.times) < FEWEST_BEATS:
        raise InputError(f"the starting model finds no beats in {metre}; give it a beat annotation")
    grid = _grid(path, metre.grouping)
    if metre.signature:
        grid["quaver"] = (grid["ternary"] == 0) & (metre.signature[1] >= 8)
    else:  # a bare count does not say how its beats divide
        grid["ternary"][grid["length"] < LONGEST_COMPOUND] = UNKNOWN
    return replace(piece, grid=grid, origin={**piece.origin, "aligned": "yes"})


def audio_files(folders: Sequence[str]) -> list[Path]:
    """Every recording in or below the folders. Raises InputError, naming them, if any folders are missing."""
    paths = [Path(folder).expanduser() for folder in folders]
    if missing := [str(path) for path in paths if not path.is_dir()]:
        raise InputError(
            f"there is no folder {', '.join(missing)}; add the music, or take it out of the config"
        )
    return [
        file for path in paths for file in sorted(path.rglob("*")) if file.suffix.lower() in AUDIO_SUFFIXES
    ]


def read_unlabelled(folders: Sequence[str], model: Model) -> Iterator[TrainingPiece]:
    """The longest stretch of each recording that gets the same bars at another speed and pitch."""
    files = audio_files(folders)
    for path in progress(files, "Labelling recordings", len(files), shown=True, delay=2):
        try:
            audio = read_audio(path, 0, READ_SECONDS)
        except InputError:
            continue
        if audio.duration >= SHORTEST_SECONDS and (
            piece := _labelled(analyse(resample(audio.samples, audio.sr, SR)), model)
        ):
            origin = {
                "id": path.name,
                "source": path.parent.as_posix(),
                "sha256": FileSource(path).checksum(),
            }
            yield replace(piece, group=path.stem, origin=origin)


def agreed(grid: Array, other: Array) -> Array:
    """The longest unbroken run of ``grid``'s beats that ``other`` also has, at the same bar positions."""
    nearest = other[np.abs(grid["time"][:, None] - other["time"]).argmin(axis=1)]
    same = np.abs(nearest["time"] - grid["time"]) < TOLERANCE
    for name in ("position", "length", "ternary"):
        same &= nearest[name] == grid[name]
    follows = grid["position"][1:] == (grid["position"][:-1] + 1) % grid["length"][:-1]
    follows &= np.abs(np.log(intervals(grid)[:-1] / np.median(intervals(grid)))) < EVEN_BEATS
    edges = [0, *(1 + np.flatnonzero(~(follows & same[:-1] & same[1:]))), len(grid)]
    first, last = max(pairwise(edges), key=lambda run: run[1] - run[0])
    return grid[first : last - 1]  # nothing confirms the end of the last beat


def _labelled(sound: Spectrograms, model: Model) -> TrainingPiece | None:
    if (grid := _confident_grid(sound, model)) is None:
        return None
    speed = FASTER if np.median(intervals(grid)) > USUAL_BEAT else SLOWER
    times = speed * np.arange(2 * int(sound.steps / speed)) / FRAME_RATE
    if (
        other := _confident_grid(spectral.transposed(spectral.resampled(sound, times), OTHER_KEY), model)
    ) is None:
        return None
    grid = agreed(grid, retimed_grid(other, lambda each: each * speed))
    if not len(grid) or grid["end"][-1] - grid["time"][0] < SHORTEST_SECONDS:
        return None
    first, last = max(0, int((grid["time"][0] - LEAD_IN) * STEP_RATE)), int(grid["end"][-1] * STEP_RATE)
    kept = Spectrograms(*(part.copy() for part in sound.excerpt(first, last)))
    return TrainingPiece(kept, retimed_grid(grid, lambda each: each - first / STEP_RATE))


def _confident_grid(sound: Spectrograms, model: Model) -> Array | None:
    """The beats of the prevailing bar type, if it is a common one and its class is likely."""
    outputs = infer(model, [sound])
    if (path := decode_unaided(outputs)) is None:
        return None
    bar_type = path.prevailing_type
    path = path.select(path.bar_types == bar_type)
    confidence = class_confidences(class_log_probabilities(outputs, path), Calibration())[
        TYPE_CLASS[bar_type]
    ]
    if TYPE_LENGTH[bar_type] > LONGEST_BAR or confidence < LEAST_CONFIDENCE or len(path.times) < 2:
        return None
    return _grid(path)


def _grid(path: BeatPath, grouping: tuple[int, ...] | None = None) -> Array:
    lengths, ternary = TYPE_LENGTH[path.bar_types], TYPE_TERNARY[path.bar_types]
    return make_grid(path.times, path.positions, lengths, grouping, ternary=ternary)
