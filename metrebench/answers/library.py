"""The work behind ``metrebench detect``: find the files, answer each in a worker, and print in order."""

from __future__ import annotations

import argparse
import csv
import functools
import io
import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from metrebench import locations
from metrebench.answers.one_file import FIELDS, Extras, answer, no_answer, sentence
from metrebench.contract.loading import resolve
from metrebench.contract.outcome import Outcome, OutcomeCache
from metrebench.contract.registry import DEFAULT, Spec
from metrebench.datasets.listening import Conditions, track_key
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.files import guard_cell, require_writable, write_files
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES
from metrebench.workers import backends
from metrebench.workers.cache import digest
from metrebench.workers.isolation import Limits, Stopped, Workers
from metrebench.workers.progress import progress

PLOT_SUFFIX, CLICK_SUFFIX = ".metre.png", ".click.wav"

log = logging.getLogger("metrebench")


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
                and not name.endswith(CLICK_SUFFIX)
            ):
                yield Path(parent, name)


def _extras(files: Sequence[Path], args: argparse.Namespace) -> Iterator[Extras]:
    """Files of the same name, as in two albums, get numbered outputs."""
    folder, taken = Path(args.output_dir).expanduser(), set()
    for file in files:
        stem, copy = file.stem, 1
        while stem.casefold() in taken:
            copy += 1
            stem = f"{file.stem}-{copy}"
        if args.plot or args.click:
            taken.add(stem.casefold())
        plot, click = (folder / f"{stem}{suffix}" for suffix in (PLOT_SUFFIX, CLICK_SUFFIX))
        yield Extras(args.timeline, plot if args.plot else None, click if args.click else None)


def _params(words: list[str]) -> dict[str, Any]:
    if not words:
        return {}
    from metrebench.cli.overrides import detector_params  # Hydra is slow to import

    return detector_params(words)


def _work(
    spec: Spec, cache: OutcomeCache, limits: Limits, workers: Workers, task: tuple[int, Track, Extras]
) -> tuple[int, Outcome]:
    index, track, extras = task
    try:
        key = digest(["detect", extras.timeline, track_key(track, track.source.checksum(), Conditions())])
        writes_files = extras.plot or extras.click
        if writes_files or (row := cache.get(key, spec)) is None:
            row = workers.call(answer, track, spec, extras, limits=limits)
            if not writes_files:
                cache.put(key, spec, row)
    except InputError as error:
        row = no_answer(str(error), "error")
    except Stopped as stop:
        row = no_answer(str(stop), stop.status)
    return index, row


def _answers(files: Sequence[Path], spec: Spec, args: argparse.Namespace) -> Iterator[Outcome]:
    cache = OutcomeCache(None if args.no_cache else locations.cache_dir())
    work = functools.partial(_work, spec, cache, Limits(args.timeout))
    tracks = (Track(file.name, FileSource(file), None, start=args.start, end=args.end) for file in files)
    tasks = zip(range(len(files)), tracks, _extras(files, args), strict=True)
    waiting, shown = {}, 0
    with closing(backends.spread(work, tasks, n_jobs=args.jobs if len(files) > 1 else 1)) as finished:
        quiet = len(files) == 1 or (sys.stdout.isatty() and args.csv != "-")  # the answers show the progress
        for index, row in progress(finished, "Detecting", len(files), shown=not quiet):
            waiting[index] = {"path": str(files[index]), "detector": spec.name, **row}
            while shown in waiting:
                yield waiting.pop(shown)
                shown += 1


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _text(row: Outcome) -> str:
    lines = [f"{row['path']}: {sentence(row)}"]
    lines += [
        f"  {_clock(s['start']):>5} to {_clock(s['end']):>5}  {sentence(s)}" for s in row.get("sections", ())
    ]
    return "\n".join(lines + [f"  {kind}: {row[kind]}" for kind in ("plot", "click") if kind in row])


def _table(rows: Sequence[Outcome], timeline: bool) -> str:
    """One line for each file, or with ``--timeline`` for each section."""
    columns = ["path", *(("start", "end") if timeline else ()), *FIELDS, "detector"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        for section in row.get("sections") or [{}]:
            cells = map((row | section).get, columns)
            writer.writerow(guard_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def detect_all(args: argparse.Namespace) -> int:
    """Print an answer for every file, and return the exit status."""
    backends.check("local", args.jobs, None)
    files, spec = music_files(args.paths), resolve(args.detector or DEFAULT, _params(args.param))
    table = Path(args.csv).expanduser() if args.csv not in (None, "-") else None
    if table:
        require_writable(table.parent, "--csv")
    if args.plot or args.click:
        require_writable(Path(args.output_dir).expanduser(), "--output-dir")
    rows = []
    for row in _answers(files, spec, args):
        rows.append(row)
        failed = row["status"] in ("error", "timeout")
        if args.json:
            print(json.dumps(row), flush=True)
        elif not args.csv and not (failed and len(files) == 1):
            print(_text(row), flush=True)
        if args.plot and row["status"] == "ok" and "plot" not in row:
            log.warning(f"{spec.name} gives no evidence to plot for {row['path']}")
    if table:  # the byte-order mark tells spreadsheets that the names are UTF-8
        text = _table(rows, args.timeline)
        write_files(table.parent, {table.name: text if text.isascii() else f"\ufeff{text}"})
        print(f"saved in {table}", file=sys.stderr)
    elif args.csv:
        print(_table(rows, args.timeline), end="")
    errors = [row["message"] for row in rows if row["status"] in ("error", "timeout")]
    if len(errors) == len(rows):
        raise InputError(
            errors[0] if len(rows) == 1 else f"none of the {len(rows)} files worked; first, {errors[0]}"
        )
    if errors:
        log.warning(f"{len(errors)} of {len(rows)} files could not be processed")
    return int(bool(errors))
