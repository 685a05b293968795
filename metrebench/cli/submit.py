"""``metrebench submit``: write a detector's predictions on the suite as a folder for a pull request."""

from pathlib import Path

from metrebench.cli.parsing import Parser
from metrebench.cli.run_arguments import add_runs, open_runs

_DESCRIPTION = """Write a submission to the leaderboard: one detector's predictions, its declared training
data, and how to run it. Give a run of suite=v1, or the runs that `score` wrote for its datasets."""


def main(argv: list[str]) -> int:
    """Write the folder, and say where it belongs."""
    parser = Parser(prog="metrebench submit", description=_DESCRIPTION)
    add_runs(parser)
    parser.add_argument("--detector", metavar="NAME", help="the one to submit, if the run has several")
    parser.add_argument("--name", help="its name on the leaderboard (default: its name in the run)")
    parser.add_argument(
        "--command", metavar="TEXT", help="how to get and run the system (default: the run's job)"
    )
    parser.add_argument("-o", "--output-dir", metavar="DIR", help="default: submissions/SUITE/NAME")
    parser.add_argument("--force", action="store_true", help="replace files there that are yours, or edited")
    args = parser.parse_intermixed_args(argv)

    from metrebench.benchmark import submission
    from metrebench.benchmark.suite import LEADERBOARD, load_suite
    from metrebench.files import WritePolicy, write_outputs

    (runs, inputs), suite = open_runs(args.runs), load_suite(LEADERBOARD)
    name, files = submission.contents(
        runs, suite, detector=args.detector, name=args.name, command=args.command
    )
    home = Path("submissions", suite.name, name)
    folder = Path(args.output_dir).expanduser() if args.output_dir else home
    write_outputs(folder, files, WritePolicy(inputs, args.force))
    print(f"wrote {folder}; check it, then add it to metrebench as {home.as_posix()} in a pull request")
    return 0
