"""The arguments that ``report``, ``inspect`` and ``cite`` share: finished runs, and a choice within them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from metrebench.cli.parsing import Parser

if TYPE_CHECKING:
    from metrebench.runs.run import Run


def add_runs(parser: Parser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="a run's output_dir, or a folder of runs")


def add_choice(parser: Parser) -> None:
    for kind in ("detector", "dataset"):
        text = f"only these {kind}s, separated by commas"
        parser.add_argument(f"--{kind}", action="append", default=[], metavar="NAMES", help=text)


def open_runs(paths: Sequence[str]) -> tuple[dict[str, Run], list[Path]]:
    """The runs in or below these folders, each under a short name, and the files that they were read from."""
    from metrebench.runs.folder import RECORD_FILES
    from metrebench.runs.integrity import find_runs, open_run

    folders = find_runs(paths)
    runs = dict(zip(_names(folders), map(open_run, folders), strict=True))
    return runs, [folder / name for folder in folders for name in RECORD_FILES]


def _names(folders: Sequence[Path]) -> list[str]:
    """For each folder, the shortest end of its path that no other has. A shared report needs no more."""
    paths = [folder.resolve().parts for folder in folders]

    def name(parts: tuple[str, ...]) -> str:
        ends = (parts[-depth:] for depth in range(1, len(parts) + 1))
        return "/".join(next(end for end in ends if sum(path[-len(end) :] == end for path in paths) == 1))

    return [name(parts) for parts in paths]
