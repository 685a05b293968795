"""``metrebench detect``: the metre of files that have no labels."""

from __future__ import annotations

import argparse
import json
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrebench.cli.parsing import Parser, listed
from metrebench.errors import InputError
from metrebench.files import require_writable

if TYPE_CHECKING:
    from metrebench.detection.batch import BatchJob

log = logging.getLogger("metrebench")


def add_hints(parser: Parser) -> None:
    """The options that `detect` and `listen` share."""
    add = parser.add_argument_group("what you know already").add_argument
    add("--bpm", metavar="TEMPO", help="the tempo, such as 174, or a range such as 160-180")
    add("--signature", action="append", metavar="N/D", help="such as 7/8, or 3/4,6/8 to choose from")
    add("--downbeat", metavar="SECONDS", help="a time at which a bar begins")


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
    add("--json", action="store_true", help="print one JSON object for each file")
    add("--csv", nargs="?", const="-", metavar="FILE.csv", help="write a table to this file, or print it")
    add("--plot", action="store_true", help="draw the evidence in NAME.metre.png")
    add("--click", action="store_true", help="write NAME.click.wav, with a metronome that accents downbeats")
    add("--html", action="store_true", help="write NAME.metre.html, a player that shows the bars and beats")
    add(
        "--export",
        action="append",
        default=[],
        metavar="FORMATS",
        help="any of beats,midi,audacity,jams, or all; a folder also gets a manifest.csv",
    )
    add("--force", action="store_true", help="replace outputs that you have edited or that are not ours")
    add("--timeline", action="store_true", help="give metre and tempo by section")
    add(
        "--output-dir",
        "-o",
        default=".",
        metavar="DIR",
        help="where the files go (default: here)",
    )
    add("--start", type=float, default=0.0, metavar="SECONDS", help="listen from here")
    add("--end", type=float, metavar="SECONDS", help="and up to here (default: the end)")
    add("--jobs", "-j", type=int, default=-1, metavar="N", help="workers (default: one for each core)")
    add("--timeout", type=float, default=1800.0, metavar="SECONDS", help="for each file (default: 1800)")
    add("--no-cache", action="store_true", help="neither read nor keep finished answers")
    add_hints(parser)
    add("--d", dest="detector", help=argparse.SUPPRESS)  # abbreviations that the hints would make ambiguous
    add("--s", dest="start", type=float, default=0.0, help=argparse.SUPPRESS)
    add("--e", dest="end", type=float, help=argparse.SUPPRESS)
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
    if not 0 <= args.start < (float("inf") if args.end is None else args.end):
        raise InputError("--start must be zero or more, and before --end")
    return _print_answers(_job(args), args)


def _job(args: argparse.Namespace) -> BatchJob:
    from metrebench.contract.loading import resolve
    from metrebench.contract.registry import DEFAULT
    from metrebench.detection import batch, hints, outputs

    params: dict[str, Any] = {}
    if args.param:
        from metrebench.cli.overrides import detector_params  # Hydra is slow to import

        params = detector_params(args.param)
    flagged = [kind for kind in ("plot", "click", "html") if getattr(args, kind)]
    return batch.BatchJob(
        args.paths,
        hints=hints.read_hints(args.bpm, args.signature, args.downbeat),
        kinds=flagged + outputs.exports(listed(args.export)),
        spec=resolve(args.detector or DEFAULT, params),
        start=args.start,
        end=args.end,
        timeline=args.timeline,
        folder=Path(args.output_dir).expanduser(),
        force=args.force,
        n_jobs=args.jobs,
        timeout=args.timeout,
        cache=not args.no_cache,
    )


def _print_answers(job: BatchJob, args: argparse.Namespace) -> int:
    from metrebench.detection import batch, formatting, outputs

    files = batch.music_files(job.paths)
    table = Path(args.csv).expanduser() if args.csv not in (None, "-") else None
    if table:
        require_writable(table.parent, "--csv")
    quiet = len(files) == 1 or (sys.stdout.isatty() and args.csv != "-")  # the answers show the progress
    rows, errors = [], []
    for row in batch.answers(job, files, show_progress=not quiet):
        if row["status"] in ("error", "timeout"):
            errors.append(row["message"])
        if args.json:
            print(json.dumps(row), flush=True)
        elif not args.csv and not (errors and len(files) == 1):  # a lone file's error comes below
            print(formatting.paragraph(row, timeline=job.timeline), flush=True)
        for warning in batch.warnings(job, row):
            log.warning(warning)
        rows.append(row | {"beats": None, "downbeats": None})  # a library's beats would fill the memory
    if table:
        text = formatting.for_spreadsheets(formatting.table(rows, timeline=job.timeline))
        if aside := outputs.save_table(table, text):
            log.warning(f"{table} was not a table of answers, so it is kept as {aside}")
        print(f"saved in {table}", file=sys.stderr)
    elif args.csv:
        print(formatting.table(rows, timeline=job.timeline), end="")
    if len(errors) == len(rows):
        raise InputError(
            errors[0] if len(rows) == 1 else f"none of the {len(rows)} files worked; first, {errors[0]}"
        )
    manifest, saved = batch.save_manifest(job, rows) or (None, True)
    if not saved:
        log.warning(outputs.kept_message([str(manifest)]))
    elif manifest:
        print(f"model-labelled manifest saved in {manifest}", file=sys.stderr)
    if errors:
        log.warning(f"{len(errors)} of {len(rows)} files could not be processed")
    return int(bool(errors) or not saved or any("kept" in row for row in rows))


def _is_table(word: str) -> bool:
    return word == "-" or word.lower().endswith(".csv")
