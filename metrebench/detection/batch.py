"""The work behind ``metrebench detect``: find the files, and answer each in a worker."""

from __future__ import annotations

import functools
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import astuple, dataclass, field
from pathlib import Path

from metrebench import locations
from metrebench.contract.outcome import Outcome, OutcomeCache
from metrebench.contract.registry import DEFAULT, Spec
from metrebench.datasets.detector_input import Conditions, track_key
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.detection import manifest, outputs
from metrebench.detection.formatting import no_answer
from metrebench.detection.one_file import FileRequest, answer, check_hints, maker
from metrebench.errors import InputError
from metrebench.files import require_writable
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES
from metrebench.metre import Hints
from metrebench.workers import backends
from metrebench.workers.cache import digest
from metrebench.workers.isolation import Limits, Workers, WorkerStopped
from metrebench.workers.progress import progress

STDIN = "-"
_ROW_VERSION = 2  # raise it when a cached row would lack something

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class BatchJob:
    """Files and folders, and what is wanted of them. ``kinds`` are keys of `outputs.SUFFIXES`."""

    paths: Sequence[str]
    spec: Spec
    hints: Hints = field(default_factory=Hints)
    start: float = 0.0
    end: float | None = None
    timeline: bool = False
    kinds: Sequence[str] = ()
    folder: Path = Path()
    force: bool = False
    n_jobs: int = -1
    timeout: float | None = None
    cache: bool = True


def music_files(paths: Sequence[str]) -> list[Path]:
    """The files named, and the audio and scores anywhere under the folders named."""
    found: list[Path] = []
    for path in (Path(os.path.expanduser(each)) for each in paths):  # noqa: PTH111 (it leaves ~name.mp3 alone)
        found += _search(path) if path.is_dir() else [path]
    if not found:
        raise InputError(f"no audio files or scores in {', '.join(paths)}; name a file to read it regardless")
    return list(dict.fromkeys(found))


def _search(folder: Path) -> Iterator[Path]:
    suffixes = {*AUDIO_SUFFIXES, *SCORE_SUFFIXES}
    for parent, folders, names in os.walk(
        folder, onerror=lambda error: log.warning(f"skipping a folder: {error}")
    ):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if (
                Path(name).suffix.lower() in suffixes
                and not name.startswith(".")
                and not outputs.is_output(Path(parent, name))
            ):
                yield Path(parent, name)


def answers(job: BatchJob, files: Sequence[Path], *, show_progress: bool) -> Iterator[Outcome]:
    """A row for each of the job's files, in order, as soon as it is ready."""
    backends.check("local", job.n_jobs, None)
    limits = Limits(job.timeout)
    if job.hints and job.spec.name != DEFAULT:
        with Workers() as workers:
            workers.call(check_hints, job.spec, job.hints, limits=limits)
    if job.hints.downbeat is not None and len(files) > 1:
        raise InputError(f"--downbeat is a time in one file, but there are {len(files)}; name just one")
    if job.kinds:
        require_writable(job.folder, "--output-dir")
    cache = OutcomeCache(locations.cache_dir() if job.cache else None)
    with ExitStack() as stack:
        readable = [_spool(stack) if str(file) == STDIN else file for file in files]
        finished = backends.spread(
            functools.partial(_work, job.spec, cache, limits),
            enumerate(_requests(job, readable)),
            n_jobs=job.n_jobs if len(files) > 1 else 1,
        )
        stack.enter_context(closing(finished))
        waiting, shown = {}, 0
        for index, row in progress(finished, "Detecting", len(files), shown=show_progress):
            if readable[index] != files[index]:
                row["message"] = row["message"].replace(str(readable[index]), "standard input")
            waiting[index] = {"path": str(files[index]), "detector": job.spec.name, **row}
            while shown in waiting:
                yield waiting.pop(shown)
                shown += 1


def _spool(stack: ExitStack) -> Path:
    """Standard input as a file, for decoders need to seek."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a file from standard input, but none is piped in; name the file instead")
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "stdin")
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path


def _requests(job: BatchJob, files: Sequence[Path]) -> list[FileRequest]:
    music = {os.path.realpath(file) for file in files} if job.kinds else set()
    requests = []
    for file, stem in zip(files, outputs.stems(files), strict=True):
        paths = {kind: job.folder / f"{stem}{outputs.SUFFIXES[kind]}" for kind in job.kinds}
        for path in paths.values():
            if os.path.realpath(path) in music:
                raise InputError(f"{path} is both music to read and an output; choose another folder with -o")
        requests.append(FileRequest(file, job.start, job.end, job.hints, job.timeline, paths, job.force))
    return requests


def _work(
    spec: Spec, cache: OutcomeCache, limits: Limits, workers: Workers, task: tuple[int, FileRequest]
) -> tuple[int, Outcome]:
    index, request = task
    track = Track("", FileSource(request.path), None, start=request.start, end=request.end)
    try:
        music = track_key(track, track.source.checksum(), Conditions())
        key = digest(["detect", _ROW_VERSION, request.timeline, astuple(request.hints), music])
        if request.files or (row := cache.get(key, spec)) is None:
            row = workers.call(answer, request, spec, limits=limits)
            if not request.files:
                cache.put(key, spec, row)
    except InputError as error:
        row = _failed(str(error), "error")
    except WorkerStopped as stop:
        row = _failed(str(stop), stop.status)
    return index, row


def _failed(message: str, status: str) -> Outcome:
    return no_answer(message, status) | {"beats": None, "downbeats": None}


def warnings(job: BatchJob, row: Outcome) -> Iterator[str]:
    """What a user should know about a row besides its answer."""
    if row["disagreement"]:
        yield f"{row['path']}: {row['disagreement']}"
    if kept := row.get("kept"):
        yield outputs.kept_message(list(kept.values()))
    missing = {kind for kind in job.kinds if kind not in row.get("files", {}) | row.get("kept", {})}
    if "plot" in missing and row["status"] == "ok":
        yield f"{job.spec.name} gives no evidence to plot for {row['path']}"
    if missing - {"plot"} and row["status"] in ("ok", "abstained"):
        yield f"{row['path']} has no beats, so nothing is written for {', '.join(sorted(missing - {'plot'}))}"


def save_manifest(job: BatchJob, rows: Sequence[Outcome]) -> tuple[Path, bool] | None:
    """If a folder was exported: the path of its manifest, and whether that could be written."""
    is_folder = any(Path(os.path.expanduser(path)).is_dir() for path in job.paths)  # noqa: PTH111
    if not (is_folder and set(job.kinds) & set(outputs.EXPORTS)):
        return None
    rows = [row for row in rows if row["path"] != STDIN]
    path, text = (
        job.folder / manifest.NAME,
        manifest.manifest(rows, job.folder, maker(job.spec), job.start, job.end),
    )
    return path, outputs.save(path, text, force=job.force)
