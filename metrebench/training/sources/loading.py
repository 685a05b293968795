"""Read each source of a config, and divide its pieces between training and validation.

Reading a large corpus takes minutes, so its pieces are kept in the cache folder until one of its files
changes.
"""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from metrebench.contract.dependencies import file_state
from metrebench.detectors.fusion.model_folder import Model
from metrebench.errors import InputError, unknown
from metrebench.files import write_files
from metrebench.training.config import TrainingConfig, TrainingSource
from metrebench.training.pieces import LeftOut, TrainingPiece, has_bar_positions, stable_fraction
from metrebench.training.sources import match_files, model_labelled, music21_corpus, speech
from metrebench.training.sources.datasets import DatasetRequest, read_dataset
from metrebench.training.sources.synthetic import GENERATORS
from metrebench.version import __version__
from metrebench.workers.cache import digest
from metrebench.workers.progress import progress

log = logging.getLogger("metrebench")

CACHE_VERSION = 2  # raise this when a reader or `TrainingPiece` changes
MOST_WARNINGS = 5  # of tracks that are left out; the model's card names them all
FEWEST_GROUPS = 4  # from which at least one is held out

# The kinds of source whose ``data`` names folders, or parts of something that is installed.
READERS: dict[str, Callable[[Sequence[str]], Iterable[TrainingPiece]]] = {
    "music21_tunes": music21_corpus.read_tunes,
    "music21_scores": music21_corpus.read_scores,
    "match_files": match_files.read_performances,
    "speech": speech.read_speech,
}
KINDS = ("dataset", "unlabelled_audio", *READERS, *GENERATORS)


class SourceMusic(NamedTuple):
    """The pieces of one source. No group is in both lists."""

    training: list[TrainingPiece]
    validation: list[TrainingPiece]


def input_files(config: TrainingConfig) -> list[Path]:
    """The manifests, annotations and music that the config names. Raises InputError for a bad source."""
    files = []
    for source in config.sources:
        if source.kind not in KINDS:
            raise unknown(f"kind of source '{source.name}':", source.kind, KINDS)
        if source.kind not in GENERATORS and not source.data and (source.share or not source.validation):
            raise InputError(f"source '{source.name}' has no data; name its music, as in `data: mine.csv`")
        if source.kind == "unlabelled_audio":
            files += model_labelled.audio_files(source.data)
        if source.kind == "match_files":
            files += match_files.files(source.data)
        for text in [*source.validation, *(source.data if source.kind == "dataset" else ())]:
            files += DatasetRequest.parse(text).files()
    return files


class Loader:
    """Loads sources through the cache in ``folder``. ``labeller`` finds any beats that are not annotated.

    Attributes:
        left_out: every track so far that could not be used.
    """

    def __init__(self, config: TrainingConfig, labeller: Model, folder: Path) -> None:
        self._config, self._labeller, self._folder = config, labeller, folder
        self._loaded: dict[str, list[TrainingPiece]] = {}
        self.left_out: list[LeftOut] = []

    def load(self, source: TrainingSource) -> SourceMusic:
        """A source's pieces. A synthetic source has none, since its excerpts are made as they are needed."""
        if source.kind in GENERATORS:
            return SourceMusic([], [])
        validation = [
            piece for text in source.validation for piece in self._dataset(DatasetRequest.parse(text))
        ]
        training, own_validation = self._read(source)
        if not source.validation:
            validation = own_validation or _held_out(training, source.hold_out)
        groups = {piece.group for piece in [*validation, *own_validation]}
        training = self._with_beats([piece for piece in training if piece.group not in groups])
        if source.share and not training:
            for each in self.left_out[MOST_WARNINGS:]:  # there will be no card to name them
                log.warning("left out %s: %s", *each)
            raise InputError(
                f"source '{source.name}' has no usable music outside its test and validation rows"
            )
        return SourceMusic(training, validation)

    def _read(self, source: TrainingSource) -> tuple[list[TrainingPiece], list[TrainingPiece]]:
        """All its pieces, and those of them that its publisher set aside for validation."""
        if source.kind in READERS:
            files = _states(match_files.files(source.data)) if source.kind == "match_files" else []
            return self._cached(
                [source.kind, source.data, *files], lambda: READERS[source.kind](source.data)
            ), []
        if source.kind == "unlabelled_audio":
            key = [self._labeller.checksum, _states(model_labelled.audio_files(source.data))]
            return self._cached(key, lambda: model_labelled.read_unlabelled(source.data, self._labeller)), []
        pieces, validation = [], []
        for request in map(DatasetRequest.parse, source.data):
            split = request.params.get("split")
            if split == "test":
                log.warning("%s is a test split, so the model's scores on it will mean nothing", source.name)
            found = self._dataset(self._without_fold(request))
            if split == "train" and "validation" in request.splits() and not source.validation:
                found = found + self._dataset(request.with_params(split="validation"))
            pieces += found
            validation += [each for each in found if each.origin["split"] == "validation" != split]
        return pieces, validation

    def _without_fold(self, request: DatasetRequest) -> DatasetRequest:
        if self._config.hold_out_fold is None:
            return request
        folds = {"folds": self._config.folds} if self._config.folds else {}
        return request.with_params(exclude_fold=self._config.hold_out_fold, **folds)

    def _dataset(self, request: DatasetRequest) -> list[TrainingPiece]:
        return self._cached(
            [request.name, dict(request.params), _states(request.files())], lambda: read_dataset(request)
        )

    def _with_beats(self, pieces: list[TrainingPiece]) -> list[TrainingPiece]:
        """The pieces, with model-labelled bar lines for the recordings that have a metre but none."""

        def is_bare(piece: TrainingPiece) -> bool:
            return bool(piece.metre) and not has_bar_positions(piece.grid) and not piece.is_score

        if not (bare := list(filter(is_bare, pieces))):
            return pieces

        def align() -> Iterable[TrainingPiece | LeftOut]:
            for piece in progress(bare, "Finding beats in the given metres", len(bare), shown=True, delay=2):
                try:
                    yield model_labelled.aligned(piece, self._labeller)
                except InputError as error:
                    yield piece if len(piece.grid) else LeftOut(piece.origin["id"], str(error))

        key = [
            self._labeller.checksum,
            [[dict(each.origin), repr(each.metre), each.spectrograms.steps] for each in bare],
            [each.grid["time"].tolist() for each in bare],
        ]
        return [each for each in pieces if not is_bare(each)] + self._cached(key, align)

    def _cached(
        self, key: object, read: Callable[[], Iterable[TrainingPiece | LeftOut]]
    ) -> list[TrainingPiece]:
        name = f"pieces-{digest([__version__, CACHE_VERSION, key])[:24]}.pickle"
        if name not in self._loaded:
            try:
                found = pickle.loads((self._folder / name).read_bytes())
            except Exception:  # a missing or damaged entry is simply made again
                found = list(read())
                with suppress(OSError, InputError):  # training can go on without a cache
                    write_files(self._folder, {name: pickle.dumps(found)})
            self._loaded[name] = [each for each in found if isinstance(each, TrainingPiece)]
            for each in found:
                if isinstance(each, LeftOut):
                    self._leave_out(each)
        return self._loaded[name]

    def _leave_out(self, track: LeftOut) -> None:
        self.left_out.append(track)
        if len(self.left_out) <= MOST_WARNINGS:
            log.warning("left out %s: %s", *track)
        elif len(self.left_out) == MOST_WARNINGS + 1:
            log.warning("more tracks are left out; the README.md in the model's folder will name them all")


def _held_out(pieces: Sequence[TrainingPiece], share: float) -> list[TrainingPiece]:
    """The pieces of about ``share`` of the groups. Adding music to a source moves no group across."""
    draws = {piece.group: stable_fraction(f"validation {piece.group}") for piece in pieces}
    if len(draws) < FEWEST_GROUPS or not share:
        return []
    groups = {group for group, draw in draws.items() if draw < share} or {min(draws, key=draws.__getitem__)}
    return [piece for piece in pieces if piece.group in groups]


def _states(files: Iterable[Path]) -> list[object]:
    """What changes when a file is edited or replaced."""
    return [[str(file), file_state(file)] for file in files]
