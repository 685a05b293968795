"""The main job's flags, which are Hydra's."""

import argparse
from collections.abc import Sequence

from metrebench.cli.parsing import Parser
from metrebench.errors import InputError

CFG = ("job", "hydra", "all")
INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def parser() -> Parser:
    flags = Parser(prog="metrebench", add_help=False, allow_abbrev=False)
    add = flags.add_argument
    add("words", nargs="*")
    add("--multirun", "-m", action="store_true")
    add("--run", "-r", action="store_true")
    add("--cfg", "-c", choices=["", *CFG], metavar="|".join(CFG))
    add("--resolve", action="store_true")
    add("--package", "-p")
    add("--info", "-i", choices=["", *INFO])
    add("--config-dir", "-cd")
    add("--config-path", "-cp")
    add("--config-name", "-cn", default="config")
    add("--shell-completion", "-sc", action="store_true")
    return flags


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """``cfg`` and ``info`` are empty if they were given bare, and None if they were not given."""
    words = []
    for word, following in zip(argv, [*argv[1:], "-"], strict=False):
        if word.startswith("--experimental-rerun"):
            raise InputError("--experimental-rerun is not supported; `metrebench regress RUN` repeats a run")
        words.append(word)
        if word in ("--cfg", "-c", "--info", "-i") and (following.startswith(("-", "~")) or "=" in following):
            words.append("")
    args = parser().parse_intermixed_args(words)
    if args.cfg is None and (args.resolve or args.package):
        raise InputError("--resolve and --package go with --cfg; add --cfg job")
    if args.run and args.multirun:
        raise InputError("give --run or --multirun, not both")
    if args.cfg is not None and args.info is not None:
        raise InputError("give --cfg or --info, not both")
    return args
