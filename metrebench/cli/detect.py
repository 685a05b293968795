"""``metrebench detect``: the metre of files that have no labels."""

from metrebench.cli.parsing import Parser
from metrebench.errors import InputError


def _parser() -> Parser:
    parser = Parser(
        prog="metrebench detect",
        description="Find beats per bar and tempo in audio files or scores.",
        epilog="The exit status is 0 if every file was read (even if its metre is unclear), 1 if some "
        "could not be, and 2 if none could.",
    )
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="audio files, scores, or folders to search")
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
    add("--timeline", action="store_true", help="give metre and tempo by section")
    add(
        "--output-dir",
        "-o",
        default=".",
        metavar="DIR",
        help="where plots and click tracks go (default: here)",
    )
    add("--start", type=float, default=0.0, metavar="SECONDS", help="listen from here")
    add("--end", type=float, metavar="SECONDS", help="and up to here (default: the end, or 40 s of a score)")
    add("--jobs", "-j", type=int, default=-1, metavar="N", help="workers (default: one for each core)")
    add("--timeout", type=float, default=1800.0, metavar="SECONDS", help="for each file (default: 1800)")
    add("--no-cache", action="store_true", help="neither read nor keep finished answers")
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
    from metrebench.answers.library import detect_all

    return detect_all(args)


def _is_table(word: str) -> bool:
    return word == "-" or word.lower().endswith(".csv")
