"""The work behind ``metrebench detect``: check every file's outputs, then answer each file in a worker."""

from __future__ import annotations

import functools
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from metrebench import locations, postprocess
from metrebench.contract.answer_cache import AnswerCache
from metrebench.contract.dependencies import file_state
from metrebench.contract.registry import DEFAULT, DetectorSpec
from metrebench.datasets.detector_input import Conditions, track_key
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.detection.hints import guided
from metrebench.detection.inputs import from_file
from metrebench.detection.music_files import folders
from metrebench.detection.outputs import contents, kinds, manifest
from metrebench.detection.pipeline import Analysis
from metrebench.detection.request import DetectOptions, FileRequest
from metrebench.detection.result import FileResult
from metrebench.errors import InputError
from metrebench.files import WritePolicy, check_outputs, output_stems, protected_outputs
from metrebench.files.legacy import is_earlier_export
from metrebench.metre import Hints
from metrebench.workers import backends
from metrebench.workers.cache import digest
from metrebench.workers.isolation import Limits, Workers, WorkerStopped
from metrebench.workers.progress import progress
from metrebench.workers.threads import using_all_cores

STDIN = "-"
_MOST_LISTED = 4  # protected files in one warning
_JSON_VERSION = 4  # part of the cache key: raise it with any change to the JSON of a `FileResult`

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class BatchJob:
    """One ``detect`` command.

    Attributes:
        paths: the files and folders, as they were typed.
        spec: the detector.
        options: how each file is answered.
        kinds: the outputs to write for each file, as keys of `kinds.SUFFIXES`.
        folder: where they go.
        n_jobs: worker processes, or -1 for one for each core.
        timeout: seconds for one file.
        cache: whether answers are kept and used again.
    """

    paths: Sequence[str]
    spec: DetectorSpec
    options: DetectOptions = field(default_factory=DetectOptions)
    kinds: Sequence[str] = ()
    folder: Path = Path()
    n_jobs: int = -1
    timeout: float | None = None
    cache: bool = True

    @property
    def writes_manifest(self) -> bool:
        return bool(folders(self.paths) and set(self.kinds) & set(kinds.ANNOTATIONS))


def answers(job: BatchJob, files: Sequence[Path], *, show_progress: bool) -> Iterator[FileResult]:
    """The result for each file, in order, as soon as it is ready. Mistakes are found before any work."""
    _check(job, files)
    cache = AnswerCache(locations.cache_dir() if job.cache and not job.options.beats else None)
    with ExitStack() as stack:
        requests = _requests(job, [_spool(stack) if str(file) == STDIN else file for file in files], files)
        announced = _announce_protected(job, requests)
        finished = backends.spread(
            functools.partial(_work, job.spec, cache, Limits(job.timeout)),
            enumerate(requests),
            n_jobs=job.n_jobs if len(files) > 1 else 1,
        )
        stack.enter_context(closing(finished))
        waiting, shown, cached = {}, 0, 0
        for index, result, was_cached in progress(finished, "Detecting", len(files), shown=show_progress):
            cached += was_cached
            message = result.message
            if requests[index].is_stdin:
                message = message.replace(str(requests[index].path), "standard input")
            for path in set(result.kept.values()) - announced:
                log.warning(_kept_message({Path(path): "changed while this command ran"}))
            waiting[index] = replace(result, path=str(files[index]), detector=job.spec.name, message=message)
            while shown in waiting:
                yield waiting.pop(shown)
                shown += 1
    if cached:
        said = "the answer" if len(files) == 1 else f"{cached} of {len(files)} answers"
        print(f"{said} came from the cache; --no-cache computes afresh", file=sys.stderr)


def _check(job: BatchJob, files: Sequence[Path]) -> None:
    options = job.options
    backends.check("local", job.n_jobs, None)
    if options.hints and job.spec.name != DEFAULT and not options.beats:
        with Workers() as workers:
            workers.call(_check_hints, job.spec, options.hints, limits=Limits(job.timeout))
    for flag, is_given in (
        ("--downbeat is a time in", options.hints.anchors),
        ("--beats is for", options.beats),
    ):
        if is_given and len(files) > 1:
            raise InputError(f"{flag} one file, but there are {len(files)}; name just one")


def _check_hints(spec: DetectorSpec, hints: Hints) -> None:
    guided(spec.build(), hints, spec.name)


def _spool(stack: ExitStack) -> Path:
    """Standard input as a file, because decoders need to seek."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a file from standard input, but none is piped in; name the file instead")
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "stdin")
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path


def _requests(job: BatchJob, readable: Sequence[Path], files: Sequence[Path]) -> list[FileRequest]:
    named = [path for path, file in zip(readable, files, strict=True) if path == file]
    stems = iter([""] * len(named))
    if job.kinds:
        earlier = manifest.annotated_files(job.folder)
        stems = iter(output_stems(job.folder, named, kinds.SUFFIXES.values(), unrecorded=earlier))
    beat_file = WritePolicy([job.options.beats] if job.options.beats else [])
    requests, is_alone = [], len(files) == 1 and job.n_jobs != 1
    for path, file in zip(readable, files, strict=True):
        stem = next(stems) if path == file else path.name
        paths = {kind: job.folder / f"{stem}{kinds.SUFFIXES[kind]}" for kind in job.kinds}
        # An export that the user corrected in place, and gave back with --beats, is already right.
        paths = {kind: output for kind, output in paths.items() if not beat_file.is_input(output)}
        requests.append(FileRequest(path, job.options, paths, path != file, is_alone))
    return requests


def _announce_protected(job: BatchJob, requests: Sequence[FileRequest]) -> set[str]:
    """Warn of existing files that will not be replaced. Raises InputError if nothing can be written."""
    if not job.kinds:
        return set()
    inputs = [request.path for request in requests]
    policy = WritePolicy(inputs, job.options.force, is_earlier_export)
    check_outputs(job.folder, [], policy)
    protected: dict[Path, str] = {}
    for request in requests:
        # Most outputs do not exist yet, and the folder's record need not be read for those.
        if names := [path.name for path in request.files.values() if os.path.lexists(path)]:
            protected |= protected_outputs(job.folder, names, policy, source=request.source)
    if job.writes_manifest:
        protected |= protected_outputs(job.folder, [manifest.NAME], policy, source=manifest.SOURCE)
    if protected:
        log.warning(_kept_message(protected))
    return set(map(str, protected))


def _kept_message(protected: dict[Path, str]) -> str:
    listed = [f"{path}, which {reason}" for path, reason in protected.items()]
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED:] = [f"{len(listed) - _MOST_LISTED} more"]
    has_beats = any(path.name.endswith(kinds.SUFFIXES["beats"]) for path in protected)
    remedy = "export from edited beats with --beats FILE, " * has_beats
    return f"kept {', and '.join(listed)}; {remedy}choose another folder with -o, or replace with --force"


def answer(request: FileRequest, spec: DetectorSpec) -> dict[str, Any]:
    """In a worker: analyse one file, write its outputs, and give the JSON of its result."""
    options = request.options
    with using_all_cores(request.is_alone):
        piece = from_file(request.path, options.start, options.end, repeats=options.repeats)
        found = Analysis(piece, spec, options)
    return (contents.write(request, found) if request.files else found.result).to_json()


def _work(
    spec: DetectorSpec, cache: AnswerCache, limits: Limits, workers: Workers, task: tuple[int, FileRequest]
) -> tuple[int, FileResult, bool]:
    """The task's number, its result, and whether that came from the cache."""
    index, request = task
    options = request.options
    track = Track("", FileSource(request.path), None, start=options.start, end=options.end)
    try:
        for _ in range(2):  # once more if the file is replaced while it is being read
            state = file_state(request.path)
            music = track_key(track, track.source.checksum(), Conditions())
            settings = asdict(replace(options, force=False, beats=None))
            key = digest(["detect", _JSON_VERSION, postprocess.VERSION, settings, music])
            if not request.files and (row := cache.get(key, spec)) is not None:
                return index, FileResult.from_json(row), True
            row = workers.call(answer, request, spec, limits=limits)
            if file_state(request.path) == state:
                if not request.files:
                    cache.put(key, spec, row)
                return index, FileResult.from_json(row), False
        raise InputError(f"{request.path} keeps changing while it is read; try again when it is finished")
    except InputError as error:
        return index, FileResult(None, str(error), "error"), False
    except WorkerStopped as stop:
        return index, FileResult(None, str(stop), stop.status), False


def warnings(job: BatchJob, result: FileResult) -> Iterator[str]:
    """What a user should know about a result besides its answer."""
    if result.estimate and result.estimate.disagreement:
        yield f"{result.path}: {result.estimate.disagreement}"
    missing = set() if result.failure else set(job.kinds) - {*result.files, *result.kept}
    if "plot" in missing and job.options.beats:
        yield "beats from a file have no evidence to plot; add --timeline to draw their sections"
    elif "plot" in missing and result.estimate:
        yield f"{job.spec.name} gives no evidence to plot for {result.path}"
    if not (job.options.beats or result.bar_lines) and (lost := sorted(missing - {"plot"})):
        yield f"{result.path} has no beats, so nothing is written for {', '.join(lost)}"
    elif "notes" in missing:
        yield f"{result.path} is not a MIDI file, so it has no notes to export"
