"""Train the detectors that have a method ``fit``, for the job keys ``train_on`` and ``cross_validate``.

Every model is fitted in a new process, so that nothing can pass from one fold to the next except the stored
features, which were computed without labels.
"""

from __future__ import annotations

import hashlib
import logging
import pickle
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from metrebench.benchmark.assembly import package_versions
from metrebench.benchmark.plan import FittedModel, Part, is_scored, prepared
from metrebench.benchmark.training_overlap import Provenance, TrainingData
from metrebench.contract.dependencies import file_state
from metrebench.contract.feature_store import FeatureStore
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import folds, registry
from metrebench.datasets.detector_input import Conditions, track_key
from metrebench.datasets.examples import Example, listed_fields
from metrebench.datasets.lazy_examples import LazyExample, failed_step
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import Abstain, InputError
from metrebench.workers.cache import Cache, digest
from metrebench.workers.child import describe
from metrebench.workers.isolation import Limits, Workers, WorkerStopped
from metrebench.workers.progress import progress

log = logging.getLogger("metrebench")


class _Piece(NamedTuple):
    """A track to train on. ``names`` are the checksums and ids by which its music is known elsewhere."""

    track: Track
    checksum: str
    names: frozenset[str]


def with_training(spec: DetectorSpec, train_on: Sequence[str], cross_validate: int | None) -> DetectorSpec:
    """The detector under these two keys. One without ``fit`` ignores them, so that it can be a baseline."""
    if cross_validate is not None and cross_validate < 2:
        raise InputError(
            f"cross_validate is the number of folds, and must be 2 or more, not {cross_validate}"
        )
    return replace(spec, train_on=tuple(train_on), cross_validate=cross_validate) if spec.has_fit else spec


def require_trainable(specs: Sequence[DetectorSpec]) -> None:
    """Raise InputError unless one of a job's detectors can be trained."""
    if not any(spec.has_fit or spec.problem for spec in specs):
        remedy = "`metrebench train` trains fusion" if specs[0].name == "fusion" else "see docs/plugins.md"
        raise InputError(
            f"train_on and cross_validate need a class with a method fit(examples), "
            f"and detector {specs[0].name} is not one; {remedy}"
        )


class Trainer:
    """Fits the models of a run, or finds them in the cache.

    Args:
        cache_dir: where models and features are kept. None keeps them for this run only.
        scratch: a folder that lasts as long as the run.
        limits: ``timeout`` counts once for each track that is trained on.
    """

    def __init__(self, cache_dir: Path | None, scratch: Path, limits: Limits, *, shown: bool = False) -> None:
        self._lasting, self._passing = Cache(cache_dir or scratch), Cache(scratch)
        self._limits, self._shown = limits, shown
        self._corpora: dict[str, list[_Piece]] = {}
        self._warned: set[str] = set()

    def fitted(self, part: Part) -> Part:
        """The part with a model for each track of each detector that is to be trained."""
        wanted = {label: s for label, s in part.detectors.items() if s.train_on or s.cross_validate}
        divided = {k: _divided(part, k) for k in {spec.cross_validate for spec in wanted.values()} if k}
        if len(divided) == 1:  # tracks.csv can then say which fold each track was in
            (whole,), own = divided.values(), {track.id for track in part.dataset.tracks}
            part = replace(part, dataset=replace(whole, tracks=[t for t in whole.tracks if t.id in own]))
        models = {
            label: dict(self._models(label, spec, part, divided.get(spec.cross_validate or 0)))
            for label, spec in wanted.items()
        }
        return replace(part, models=models)

    def _models(
        self, label: str, spec: DetectorSpec, part: Part, divided: Dataset | None
    ) -> Iterator[tuple[str, FittedModel]]:
        conditions = replace(part.conditions, degrade="none", amount=None)  # only test music is degraded
        given = [piece for entry in spec.train_on for piece in self._corpus(entry)]
        own = self._pieces(divided, part.params) if divided else []
        fold_of = {track.id: folds.fold_of(track) for track in divided.tracks} if divided else {}
        tests: dict[int | None, list[Track]] = {}
        for track in part.dataset.tracks:
            tests.setdefault(fold_of.get(track.id), []).append(track)
        for fold, test in progress(tests.items(), "Fitting", len(tests), shown=self._shown, unit="model"):
            # A file that is listed under two groups would otherwise be on both sides.
            held_out = {piece.checksum for piece in own if fold_of[piece.track.id] == fold}
            pieces = _usable([*given, *(p for p in own if p.checksum not in held_out)], conditions)
            name = label if fold is None else f"{label} (fold {fold})"
            self._warn_of_gaps(name, [piece.track for piece in pieces], test)
            model = self._model(name, spec, pieces, conditions)
            yield from ((track.id, model) for track in test)

    def fit_on(self, spec: DetectorSpec, dataset: Dataset) -> DetectorSpec:
        """The detector after it has been fitted on these tracks."""
        return self._model(spec.name, spec, self._pieces(dataset, {}), Conditions()).spec

    def _corpus(self, entry: str) -> list[_Piece]:
        """The tracks that an entry of ``train_on`` names: a dataset or manifest, and perhaps a split."""
        if entry not in self._corpora:
            where, _, split = entry.rpartition(":")
            if len(where) < 2 or set(split) & set("/\\."):  # a colon within a path
                where, split = entry, ""
            name, params = registry.named(where)
            params |= {"split": split} if split else {}
            self._corpora[entry] = self._pieces(registry.load(name, params), params)
        return self._corpora[entry]

    def _pieces(self, dataset: Dataset, params: Any) -> list[_Piece]:
        pieces = []
        for track in filter(is_scored, dataset.tracks):
            try:
                checksum = track.source.checksum()
            except InputError as error:
                self._warn(f"training leaves out {track.id}: {error}")
                continue
            # Synthetic pieces have the same ids under every seed, so only their checksums identify them.
            known = Provenance.of_track(dataset.name, params, track, checksum).keys
            pieces.append(
                _Piece(track, checksum, frozenset([checksum] if track.kind == "synthetic" else known))
            )
        return pieces

    def _model(
        self, name: str, spec: DetectorSpec, pieces: Sequence[_Piece], conditions: Conditions
    ) -> FittedModel:
        if not pieces:
            raise InputError(f"detector {name} has no music to train on; give it more labelled tracks")
        is_unchanged = all(file_state(path) == state for path, state in spec.files.items())
        cache = self._lasting if spec.code and is_unchanged else self._passing
        code = spec.code or str(id(spec.target))
        store = FeatureStore(cache, code)
        keyed = [(p.track, track_key(p.track, p.checksum, conditions)) for p in pieces]
        music = [[key, repr(listed_fields(track))] for track, key in keyed]
        key = digest([code, str(spec.target), repr(spec.params), music, package_versions()])
        if (content := cache.get_bytes(key)) is None:
            timeout = self._limits.timeout and self._limits.timeout * len(pieces)
            try:
                with Workers() as workers:
                    limits = replace(self._limits, timeout=timeout)
                    content = workers.call(_fit, spec, keyed, conditions, store, limits=limits)
            except (InputError, WorkerStopped) as error:
                raise InputError(f"cannot fit detector {name}: {error}") from None
            cache.put_bytes(key, content)
        instance, left_out = pickle.loads(content)
        for track_id, reason in left_out.items():
            self._warn(f"training leaves out {track_id}: {reason}")
        code = spec.code and digest([spec.code, hashlib.sha256(instance).hexdigest()])
        listed = [{"sha256": each} for p in pieces if p.track.id not in left_out for each in p.names]
        return FittedModel(
            replace(spec, code=code, fitted=instance, features=store), TrainingData((), listed)
        )

    def _warn_of_gaps(self, name: str, training: Sequence[Track], test: Sequence[Track]) -> None:
        """Warn of classes that the model is tested on and cannot have learned, and of divided groups."""

        def classes(tracks: Sequence[Track]) -> set[str]:
            return {each for track in tracks if (each := listed_fields(track)["signature_class"])}

        if lacking := sorted(classes(test) - classes(training)):
            self._warn(f"{name} is tested on the class {', '.join(lacking)}, but has no such training music")
        if divided := sorted({t.group for t in training} & {t.group for t in test} - {""}):
            self._warn(
                f"{name} is trained and tested on {len(divided)} of the same groups, such as {divided[0]}"
            )

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)


def _divided(part: Part, count: int) -> Dataset:
    """The part's tracks, each with its fold."""
    dataset = part.whole or part.dataset
    if part.params.get("fold") is not None:
        raise InputError("cross_validate scores every fold in turn; leave out dataset.fold")
    if seed := part.params.get("fold_seed"):  # loading drew folds with it, but perhaps not as many
        tracks = [replace(track, columns={**track.columns, "fold": ""}) for track in dataset.tracks]
        dataset = replace(dataset, tracks=tracks)
    return folds.select_folds(dataset, folds=count, fold_seed=seed)


def _usable(pieces: Sequence[_Piece], conditions: Conditions) -> list[_Piece]:
    """Those with a label, so that ``fit`` need not check. If none has one, the beats are what is to learn."""
    return [piece for piece in pieces if prepared(piece.track, conditions).metre] or list(pieces)


def _fit(
    spec: DetectorSpec, keyed: Sequence[tuple[Track, str]], conditions: Conditions, store: FeatureStore
) -> bytes:
    """In a worker: the pickled instance, with the reason for each track that had to be left out."""
    examples: list[Example] = [LazyExample(track, conditions, store.of_music(key)) for track, key in keyed]
    left_out: dict[str, str] = {}
    while True:
        try:
            instance = spec.new_instance()
            instance.fit(list(examples))
            break
        except Exception as error:
            # If one example's music is unreadable or a feature abstains on it, start again without all such.
            step = failed_step(error)
            reasons = {each: reason for each in examples if step and (reason := _fault(step, each))}
            if len(reasons) in (0, len(examples)):
                raise InputError(_explained(error, spec)) from None
            left_out |= {each.id: reason for each, reason in reasons.items()}
            examples = [each for each in examples if each not in reasons]
    try:
        return pickle.dumps((cloudpickle.dumps(instance), left_out))
    except Exception as error:
        raise InputError(
            f"the fitted detector cannot be pickled ({describe(error)}); leave that out with __getstate__"
        ) from None


def _fault(step: Callable[[Example], Any], example: Example) -> str:
    try:
        step(example)
    except (Abstain, InputError) as error:
        return str(error) or "no reason given"
    return ""


def _explained(error: Exception, spec: DetectorSpec) -> str:
    """The error, with the last line of the detector's own code that it passed through."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in spec.files]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    is_uncaught = isinstance(error, Abstain) and not failed_step(error)
    remedy = "; ask for features with music.shared, which lets fit go on without that track" * is_uncaught
    return f"{describe(error)}{where}{remedy}"
