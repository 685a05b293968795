"""``metrebench detect``: the options and the printing. `metrebench.detection.batch` does the work."""

from __future__ import annotations

import argparse
import json
import logging
import math
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrebench.cli.parsing import Parser, listed, seconds
from metrebench.errors import InputError
from metrebench.workers.isolation import early_worker

if TYPE_CHECKING:
    from metrebench.detection.batch import BatchJob
    from metrebench.detection.result import FileResult

MOST_COUNT_IN_BARS = 16
_DEFAULT_WORKER_IMPORTS = ("metrebench.detection.batch", "metrebench.detectors.fusion", "onnxruntime")

log = logging.getLogger("metrebench")


def add_hints(parser: Parser) -> Any:
    """Add the options that `detect` and `listen` share, and return their group."""
    group = parser.add_argument_group("what you know already")
    add = group.add_argument
    add("--bpm", metavar="TEMPO", help="the tempo, such as 174, or a range such as 160-180")
    add(
        "--signature",
        action="append",
        metavar="N/D",
        help="such as 7/8 or 2+2+3/8, or 3/4,6/8 to choose from",
    )
    add("--downbeat", action="append", metavar="TIME", help="a time at which a bar begins; give any number")
    return group


def detector_params(typed: list[str]) -> dict[str, Any]:
    """The detector's parameters, from the values of ``-p``."""
    if not typed:
        return {}
    from metrebench.cli import overrides  # Hydra is slow to import

    return overrides.detector_params(typed)


def _parser() -> Parser:
    parser = Parser(
        prog="metrebench detect",
        description="Find the time signature, tempo and bar lines of audio files or scores.",
        epilog="The exit status is 0 if every file was read (even if its metre is unclear), 1 if some "
        "could not be or an existing file was in the way, and 2 if none could.",
    )
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        metavar="PATH",
        help="audio files, scores, folders to search, or - for standard input",
    )
    add(
        "--detector",
        "-d",
        metavar="NAME",
        help="a name from `metrebench list`, or a plugin (default: fusion)",
    )
    add("--param", "-p", action="append", default=[], metavar="KEY=VALUE", help="a parameter of the detector")
    add("--start", type=seconds, default=0.0, metavar="TIME", help="begin here, such as 90.5 or 1:30.5")
    add("--end", type=seconds, metavar="TIME", help="and stop here (default: the end)")
    add(
        "--grid",
        choices=("auto", "fixed", "free"),
        default="auto",
        help="fixed fits one exact tempo, free follows the playing, and auto chooses (default: auto)",
    )
    add("--repeats", action="store_true", help="play out a score's repeats and da capo")
    add("--jobs", "-j", type=int, default=-1, metavar="N", help="workers (default: one for each core)")
    add("--timeout", type=float, default=1800.0, metavar="SECONDS", help="for each file (default: 1800)")
    add("--no-cache", action="store_true", help="neither read nor keep finished answers")

    add_hints(parser).add_argument(
        "--beats", metavar="FILE", help="take the beats in this file as the answer"
    )

    add = parser.add_argument_group("what to print").add_argument
    add("--timeline", action="store_true", help="give the metre and tempo of each section")
    add("--json", action="store_true", help="print one JSON object for each file")
    add("--csv", nargs="?", const="-", metavar="FILE.csv", help="write a table to this file, or print it")

    add = parser.add_argument_group("what to write").add_argument
    add(
        "--html", action="store_true", help="NAME.metre.html, a player in which to check and correct the bars"
    )
    add("--click", action="store_true", help="NAME.click.wav, the music under a metronome")
    add("--plot", action="store_true", help="NAME.metre.png, the detector's evidence")
    add(
        "--export",
        action="append",
        default=[],
        metavar="FORMATS",
        help="any of beats,midi,audacity,jams (all means these four), notes (a MIDI performance, barred) and "
        "click (the click alone); a folder also gets a manifest.csv",
    )
    add("--count-in", type=int, default=0, metavar="BARS", help="bars of click before the music")
    add("--ignore-notation", action="store_true", help="export a score's detected bars, not its written ones")
    add("--output-dir", "-o", default=".", metavar="DIR", help="where the files go (default: here)")
    add("--force", action="store_true", help="replace outputs that you have edited or that are not ours")

    add = parser.add_argument  # abbreviations that worked before later options made them ambiguous
    add("--b", dest="bpm", help=argparse.SUPPRESS)
    add("--d", dest="detector", help=argparse.SUPPRESS)
    add("--s", dest="start", type=seconds, default=0.0, help=argparse.SUPPRESS)
    add("--e", dest="end", type=seconds, help=argparse.SUPPRESS)
    return parser


def main(argv: list[str]) -> int:
    # In `--csv music/`, the word after the flag is music to read and must never be written over.
    words = [*argv, ""]
    argv = ["--csv=-" if w == "--csv" and not _is_table(words[i + 1]) else w for i, w in enumerate(argv)]
    args = _parser().parse_intermixed_args(argv)
    if args.csv and not _is_table(args.csv):
        raise InputError(f"--csv writes to a file whose name ends in .csv, which {args.csv} does not")
    if args.json and args.csv == "-":
        raise InputError("--json and --csv cannot both print; give --csv a file name that ends in .csv")
    if not 0 <= args.start < (math.inf if args.end is None else args.end):
        raise InputError("--start must be zero or more, and before --end")
    if args.beats is not None and args.bpm:
        raise InputError("--beats gives the tempo already; leave out --bpm")
    if not 0 <= args.count_in <= MOST_COUNT_IN_BARS:
        raise InputError(f"--count-in is a number of bars, from 0 to {MOST_COUNT_IN_BARS}")
    with nullcontext() if args.detector else early_worker(*_DEFAULT_WORKER_IMPORTS):
        job = _job(args)
        if args.count_in and not {"click", "click_only"} & set(job.kinds):
            raise InputError("--count-in is for a click track; add --export click or --click")
        return _run(job, args)


def _job(args: argparse.Namespace) -> BatchJob:
    from metrebench.contract.loading import resolve
    from metrebench.contract.registry import DEFAULT
    from metrebench.detection import batch, hints
    from metrebench.detection.music_files import expanded
    from metrebench.detection.outputs import kinds
    from metrebench.detection.request import DetectOptions

    options = DetectOptions(
        start=args.start,
        end=None if args.end == math.inf else args.end,
        hints=hints.read_hints(args.bpm, args.signature, args.downbeat),
        timeline=args.timeline,
        grid=args.grid,
        beats=None if args.beats is None else expanded(args.beats),
        repeats=args.repeats,
        ignore_notation=args.ignore_notation,
        count_in=args.count_in,
        force=args.force,
    )
    flagged = [kind for kind in ("plot", "click", "html") if getattr(args, kind)]
    return batch.BatchJob(
        args.paths,
        kinds=flagged + kinds.exports(listed(args.export)),
        spec=resolve(args.detector or DEFAULT, detector_params(args.param)),
        options=options,
        folder=expanded(args.output_dir),
        n_jobs=args.jobs,
        timeout=args.timeout,
        cache=not args.no_cache,
    )


def _run(job: BatchJob, args: argparse.Namespace) -> int:
    from metrebench.detection import formatting
    from metrebench.detection.music_files import expanded, folders, music_files
    from metrebench.detection.outputs import manifest
    from metrebench.detection.outputs.saved_table import SavedTable

    files, table = music_files(job.paths), None
    if args.csv not in (None, "-"):
        path, manifest_path = expanded(args.csv), job.folder / manifest.NAME
        if job.writes_manifest and path.resolve() == manifest_path.resolve():
            raise InputError(f"--export writes {manifest_path} too; give --csv another name")
        table = SavedTable(
            path, [*files, *filter(None, [job.options.beats])], folders(job.paths), force=args.force
        )
    results = _print_answers(job, files, args)
    errors = [result.message for result in results if result.failure]
    if args.csv == "-":
        print(formatting.table(results, timeline=args.timeline), end="")
    elif table and (len(errors) < len(results) or not table.path.exists()):  # mere errors replace no answers
        table.save(formatting.for_spreadsheets(formatting.table(results, timeline=args.timeline)))
        print(f"saved in {table.path}", file=sys.stderr)
    if len(errors) == len(results):
        raise InputError(
            errors[0] if len(results) == 1 else f"none of the {len(results)} files worked; first, {errors[0]}"
        )
    is_saved = not job.writes_manifest or _save_manifest(job, results)
    if errors:
        log.warning(f"{len(errors)} of {len(results)} files could not be processed")
    return int(bool(errors) or not is_saved or any(result.kept for result in results))


def _print_answers(job: BatchJob, files: list[Path], args: argparse.Namespace) -> list[FileResult]:
    """Print each file's answer as it arrives, unless a table is wanted, and return the results."""
    from metrebench.detection import batch, formatting

    quiet = len(files) == 1 or (sys.stdout.isatty() and args.csv != "-")  # the answers show the progress
    results = []
    for result in batch.answers(job, files, show_progress=not quiet):
        if args.json:
            print(json.dumps(result.to_json()), flush=True)
        elif not args.csv and not (result.failure and len(files) == 1):  # a lone file's error comes later
            print(formatting.paragraph(result, timeline=args.timeline), flush=True)
        for warning in batch.warnings(job, result):
            log.warning(warning)
        if result.estimate:  # a library's beats would fill the memory
            result = replace(result, estimate=replace(result.estimate, beats=None, downbeats=None))
        results.append(result)
    return results


def _save_manifest(job: BatchJob, results: list[FileResult]) -> bool:
    from metrebench.detection import batch
    from metrebench.detection.outputs import manifest

    named, options = [result for result in results if result.path != batch.STDIN], job.options
    if is_saved := manifest.save(named, job.folder, (options.start, options.end), options.force):
        print(f"model-labelled manifest saved in {job.folder / manifest.NAME}", file=sys.stderr)
    return is_saved


def _is_table(word: str) -> bool:
    return word == "-" or word.lower().endswith(".csv")
