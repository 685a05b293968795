"""``metrebench report``: Markdown, LaTeX and HTML from finished runs."""

import os
from collections.abc import Sequence
from pathlib import Path

from metrebench.cli.parsing import Parser, listed

_DESCRIPTION = """Write report.html, report.md and report.tex from finished runs, and the figures as CSV.
Several runs are merged, so that each detector is tested against those in the other runs."""


def _parser() -> Parser:
    parser = Parser(prog="metrebench report", description=_DESCRIPTION)
    parser.add_argument("runs", nargs="+", metavar="RUN", help="a run's output_dir, or a folder of runs")
    parser.add_argument("-o", "--output-dir", default="report", metavar="DIR", help="default: ./report")
    parser.add_argument(
        "--scoring", help="family, signature, exact or duple_triple (default: as in the first run)"
    )
    parser.add_argument(
        "--by", action="append", default=[], metavar="COLUMN", help="break results down by a manifest column"
    )
    parser.add_argument("--title", help="the report's heading")
    return parser


def main(argv: list[str]) -> int:
    """Write the report, and print where it is."""
    args = _parser().parse_intermixed_args(argv)

    from metrebench.errors import InputError
    from metrebench.files import require_writable, write_files
    from metrebench.report import content, html_page, latex, markdown
    from metrebench.runs.columns import to_csv
    from metrebench.runs.integrity import configured, find_runs, open_run
    from metrebench.runs.merge import merge

    folders = find_runs(args.runs)
    runs = dict(zip(_names(folders), map(open_run, folders), strict=True))
    run = merge(runs, args.scoring)
    if run.summary.empty:
        raise InputError(f"{run.scoring} has no class for the metre of any track; use --scoring family")
    own = [
        column for each in runs.values() for column in configured(each, "by") if column in list(run.tracks)
    ]
    report = content.report(run, listed(args.by) or own, title=args.title or content.TITLE)
    folder = Path(os.path.expanduser(args.output_dir))  # noqa: PTH111
    require_writable(folder, "-o")
    files = {
        "report.html": html_page.document(report, run),
        "report.md": markdown.document(report),
        "report.tex": latex.document(report),
        "leaderboard.csv": to_csv(run.summary),
        "paired_tests.csv": to_csv(run.significance),
        "measures.csv": to_csv(run.measures),
        "comparisons.csv": to_csv(run.comparisons),
        "mistakes.csv": to_csv(html_page.mistakes(run)),
    }
    write_files(folder, files)
    print(*(folder / name for name in files), sep="\n")
    return 0


def _names(folders: Sequence[Path]) -> list[str]:
    """For each folder, the shortest end of its path that no other has. A shared report needs no more."""
    paths = [folder.resolve().parts for folder in folders]

    def name(parts: tuple[str, ...]) -> str:
        ends = (parts[-depth:] for depth in range(1, len(parts) + 1))
        return "/".join(next(end for end in ends if sum(path[-len(end) :] == end for path in paths) == 1))

    return [name(parts) for parts in paths]
