"""``metrebench inspect``: hear one track of a run, with the reference's and each detector's bar lines."""

from __future__ import annotations

import os
import webbrowser
from pathlib import Path

from metrebench.cli.parsing import Parser, listed
from metrebench.cli.run_arguments import add_choice, add_runs, open_runs

_DESCRIPTION = """Print every detector's answer for one track of a finished run, and write a page that plays
it. The reference's bar lines and each detector's are drawn one above the other, with a click for any."""


def _parser() -> Parser:
    parser = Parser(prog="metrebench inspect", description=_DESCRIPTION)
    add = parser.add_argument
    add_runs(parser)
    add("track", metavar="TRACK", help="the track's id, or the name or path of its file")
    add_choice(parser)
    add(
        "-o",
        "--output",
        default="inspect",
        metavar="PATH",
        help="a folder or an .html file (default: ./inspect)",
    )
    add("--open", action="store_true", help="open the page in your browser")
    add(
        "--force",
        action="store_true",
        help="replace a page that metrebench did not write, or that was edited",
    )
    return parser


def main(argv: list[str]) -> int:
    """Print the track's answers, write its page, and print where that is."""
    args = _parser().parse_intermixed_args(argv)

    from metrebench.files import WritePolicy, check_outputs, write_outputs
    from metrebench.report.selection import select
    from metrebench.report.track_page import TrackPages, file_name, find_track
    from metrebench.runs.merge import merge

    runs, inputs = open_runs(args.runs)
    run = select(merge(runs), detectors=listed(args.detector), datasets=listed(args.dataset)).run
    dataset, track = find_track(run, args.track)
    pages, path = TrackPages(run, [track]), Path(os.path.expanduser(args.output))  # noqa: PTH111
    path = path if path.suffix.lower() in (".html", ".htm") else path / file_name(dataset, track)
    verdicts = pages.verdicts(dataset, track)
    width = max(map(len, verdicts))
    print(
        f"{track} in {dataset}", *(f"  {name:<{width}}  {text}" for name, text in verdicts.items()), sep="\n"
    )
    if music := pages.track(dataset, track).path:
        print(f"music: {music}")
        inputs.append(music)
    policy, source = WritePolicy(inputs, args.force), f"the track {track} of {dataset}"
    check_outputs(path.parent, [path.name], policy, source=source)
    write_outputs(path.parent, {path.name: pages.page(dataset, track)}, policy, source=source)
    print(f"page: {path}")
    if args.open:
        webbrowser.open(path.resolve().as_uri())
    return 0
