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

from metrebench import locations
from metrebench.contract.dependencies import file_state
from metrebench.contract.outcome import Outcome, OutcomeCache
from metrebench.contract.registry import DEFAULT, Spec
from metrebench.datasets.detector_input import Conditions, track_key
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.detection import manifest, outputs
from metrebench.detection.file_request import DetectOptions, FileRequest
from metrebench.detection.formatting import no_answer
from metrebench.detection.music_files import folders
from metrebench.detection.one_file import answer, check_hints
from metrebench.errors import InputError
from metrebench.files import WritePolicy, check_outputs, output_stems, protected_outputs
from metrebench.files.legacy import is_earlier_export
from metrebench.workers import backends
from metrebench.workers.cache import digest
from metrebench.workers.isolation import Limits, Workers, WorkerStopped
from metrebench.workers.progress import progress

STDIN = "-"
_MOST_LISTED = 4  # protected files in one warning
_ROW_VERSION = 3  # raise it with any change to a row's fields, or to the post-processing of an estimate

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class BatchJob:
    """One ``detect`` command.

    Attributes:
        paths: the files and folders, as they were typed.
        spec: the detector.
        options: how each file is answered.
        kinds: the outputs to write for each file, as keys of `outputs.SUFFIXES`.
        folder: where they go.
        n_jobs: worker processes, or -1 for one for each core.
        timeout: seconds for one file.
        cache: whether answers are kept and used again.
    """

    paths: Sequence[str]
    spec: Spec
    options: DetectOptions = field(default_factory=DetectOptions)
    kinds: Sequence[str] = ()
    folder: Path = Path()
    n_jobs: int = -1
    timeout: float | None = None
    cache: bool = True

    @property
    def writes_manifest(self) -> bool:
        return bool(folders(self.paths) and set(self.kinds) & set(outputs.ANNOTATIONS))


def answers(job: BatchJob, files: Sequence[Path], *, show_progress: bool) -> Iterator[Outcome]:
    """A row for each file, in order, as soon as it is ready. Mistakes are found before any work is done."""
    _check(job, files)
    cache = OutcomeCache(locations.cache_dir() if job.cache and not job.options.beats else None)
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
        for index, row, was_cached in progress(finished, "Detecting", len(files), shown=show_progress):
            cached += was_cached
            if requests[index].is_stdin:
                row["message"] = row["message"].replace(str(requests[index].path), "standard input")
            for path in set(row.get("kept", {}).values()) - announced:
                log.warning(_kept_message({Path(path): "changed while this command ran"}))
            waiting[index] = {"path": str(files[index]), "detector": job.spec.name, **row}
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
            workers.call(check_hints, job.spec, options.hints, limits=Limits(job.timeout))
    for flag, is_given in (
        ("--downbeat is a time in", options.hints.anchors),
        ("--beats is for", options.beats),
    ):
        if is_given and len(files) > 1:
            raise InputError(f"{flag} one file, but there are {len(files)}; name just one")
    if options.beats:
        from metrebench.postprocess.from_annotation import read_beat_file

        read_beat_file(options.beats)


def _spool(stack: ExitStack) -> Path:
    """Standard input as a file, because decoders need to seek."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a file from standard input, but none is piped in; name the file instead")
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "stdin")
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path


def _requests(job: BatchJob, readable: Sequence[Path], files: Sequence[Path]) -> list[FileRequest]:
    if not job.kinds:
        return [
            FileRequest(path, job.options, {}, path != file)
            for path, file in zip(readable, files, strict=True)
        ]
    named = [path for path, file in zip(readable, files, strict=True) if path == file]
    earlier = manifest.annotated_files(job.folder)
    stems = iter(output_stems(job.folder, named, outputs.SUFFIXES.values(), unrecorded=earlier))
    beat_file = WritePolicy([job.options.beats] if job.options.beats else [])
    requests = []
    for path, file in zip(readable, files, strict=True):
        stem = next(stems) if path == file else path.name
        paths = {kind: job.folder / f"{stem}{outputs.SUFFIXES[kind]}" for kind in job.kinds}
        # An export that the user corrected in place, and gave back with --beats, is already right.
        paths = {kind: output for kind, output in paths.items() if not beat_file.is_input(output)}
        requests.append(FileRequest(path, job.options, paths, path != file))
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
    has_beats = any(path.name.endswith(outputs.SUFFIXES["beats"]) for path in protected)
    remedy = "export from edited beats with --beats FILE, " * has_beats
    return f"kept {', and '.join(listed)}; {remedy}choose another folder with -o, or replace with --force"


def _work(
    spec: Spec, cache: OutcomeCache, limits: Limits, workers: Workers, task: tuple[int, FileRequest]
) -> tuple[int, Outcome, bool]:
    """The task's number, its row, and whether that came from the cache."""
    index, request = task
    options = request.options
    track = Track("", FileSource(request.path), None, start=options.start, end=options.end)
    try:
        for _ in range(2):  # once more if the file is replaced while it is being read
            state = file_state(request.path)
            music = track_key(track, track.source.checksum(), Conditions())
            key = digest(["detect", _ROW_VERSION, asdict(replace(options, force=False, beats=None)), music])
            if not request.files and (row := cache.get(key, spec)) is not None:
                return index, row, True
            row = workers.call(answer, request, spec, limits=limits)
            if file_state(request.path) == state:
                if not request.files:
                    cache.put(key, spec, row)
                return index, row, False
        raise InputError(f"{request.path} keeps changing while it is read; try again when it is finished")
    except InputError as error:
        row = no_answer(str(error), "error")
    except WorkerStopped as stop:
        row = no_answer(str(stop), stop.status)
    return index, row | {"beats": None, "downbeats": None}, False


def warnings(job: BatchJob, row: Outcome) -> Iterator[str]:
    """What a user should know about a row besides its answer."""
    if row["disagreement"]:
        yield f"{row['path']}: {row['disagreement']}"
    if row["status"] not in ("ok", "abstained"):
        return
    missing = set(job.kinds) - {*row.get("files", {}), *row.get("kept", {})}
    if "plot" in missing and row["status"] == "ok" and not job.options.beats:
        yield f"{job.spec.name} gives no evidence to plot for {row['path']}"
    elif "plot" in missing and job.options.beats:
        yield "beats from a file have no evidence to plot; add --timeline to draw their sections"
    if not job.options.beats and "bar_lines" not in row and (lost := sorted(missing - {"plot"})):
        yield f"{row['path']} has no beats, so nothing is written for {', '.join(lost)}"
    elif "notes" in missing:
        yield f"{row['path']} is not a MIDI file, so it has no notes to export"
