"""``metrebench cite``: print BibTeX for the methods and corpora that finished runs used."""

from metrebench.cli.parsing import Parser, listed
from metrebench.cli.run_arguments import add_choice, add_runs, open_runs

_DESCRIPTION = """Print BibTeX for metrebench and for the detectors, tracker and corpora of finished runs.
Comments give a sentence for a paper's methods, the credits that have no entry, and each licence."""


def main(argv: list[str]) -> int:
    """Print the entries to standard output."""
    parser = Parser(prog="metrebench cite", description=_DESCRIPTION)
    add_runs(parser)
    add_choice(parser)
    args = parser.parse_intermixed_args(argv)

    from metrebench.report.citations import bibtex
    from metrebench.report.selection import select
    from metrebench.runs.merge import merge

    run = merge(open_runs(args.runs)[0])
    print(bibtex(select(run, detectors=listed(args.detector), datasets=listed(args.dataset)).run), end="")
    return 0
