"""``metrebench report``: tables and figures from finished runs, as HTML, Markdown and LaTeX."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from metrebench.cli.parsing import Parser, listed
from metrebench.cli.run_arguments import add_choice, add_runs, open_runs

_DESCRIPTION = """Write report.html, report.md and report.tex from finished runs, with PDF figures, BibTeX and
the scores as CSV. Several runs are merged, so that each detector is tested against those in the other runs,
and runs on the folds of one dataset become one table."""


def _count(text: str) -> int | None:
    if text != "all" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is neither a number of tracks nor 'all'")
    return None if text == "all" else int(text)


def _parser() -> Parser:
    parser = Parser(prog="metrebench report", description=_DESCRIPTION)
    add = parser.add_argument
    add_runs(parser)
    add("-o", "--output-dir", default="report", metavar="DIR", help="default: ./report")
    add_choice(parser)
    add(
        "--measure",
        action="append",
        default=[],
        metavar="NAMES",
        help="show only these, such as beat_f,beat_cmlt",
    )
    add("--against", metavar="NAME", help="test each detector only against this one, and not all pairs")
    add("--scoring", help="family, signature, exact or duple_triple (default: as in the first run)")
    add("--by", action="append", default=[], metavar="COLUMN", help="break results down by a manifest column")
    add(
        "--cross-validated",
        action="append",
        default=[],
        metavar="NAMES",
        help="mark these detectors as trained anew for each fold, where the runs do not show it",
    )
    add(
        "--players",
        type=_count,
        default=0,
        metavar="N",
        help="link the N tracks with the most mistakes, or 'all' that have any, to pages that play them",
    )
    add("--title", help="the report's heading")
    add(
        "--force",
        action="store_true",
        help="replace files that metrebench did not write, or that were edited",
    )
    return parser


def main(argv: list[str]) -> int:
    """Write the report, and print where its files are."""
    args = _parser().parse_intermixed_args(argv)

    from metrebench.errors import InputError
    from metrebench.report import content
    from metrebench.report.folder import ReportFolder
    from metrebench.report.selection import select
    from metrebench.runs.merge import merge
    from metrebench.runs.run import breakdown_columns, configured_breakdowns

    runs, inputs = open_runs(args.runs)
    folder = ReportFolder(Path(os.path.expanduser(args.output_dir)), force=args.force, inputs=inputs)  # noqa: PTH111
    selection = select(
        merge(runs, args.scoring, cross_validated=listed(args.cross_validated)),
        detectors=listed(args.detector),
        datasets=listed(args.dataset),
        measures=listed(args.measure),
        against=args.against,
    )
    run = selection.run
    if run.summary.empty:
        raise InputError(f"{run.scoring} has no class for the metre of any track; use --scoring family")
    own = [column for each in runs.values() for column in configured_breakdowns(each)]
    by = listed(args.by) or [column for column in own if column in breakdown_columns(run)]
    report = content.report(selection, by, title=args.title or content.TITLE)
    print(*folder.write(report, selection, runs=args.runs, players=args.players), sep="\n")
    return 0
