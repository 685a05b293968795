"""Tab completion: Hydra's shell scripts, and our own answers to their queries."""

import logging
import os
import re
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress

from hydra.plugins.completion_plugin import CompletionPlugin

from metrebench.cli.config import flags, request
from metrebench.cli.config.composition import Configs, unknown_option
from metrebench.cli.config.hydra_internals import key_completions
from metrebench.errors import InputError

_ACTIONS = ("install", "uninstall", "query")


def main(words: Sequence[str], verbs: Sequence[str]) -> int:
    """Answer ``-sc ACTION=SHELL``. ``verbs`` are offered as the first word of a command."""
    action, _, shell = (words[0] if len(words) == 1 else "").partition("=")
    if action not in _ACTIONS:
        raise InputError('to install tab completion, run: eval "$(metrebench -sc install=bash)"')
    if shell not in (plugins := Configs().hydra.shells()):
        raise unknown_option("shell", shell, list(plugins))
    if action == "query":
        logging.disable(logging.WARNING)
        with suppress(InputError, ValueError):  # a line that is half typed need not make sense
            print(
                ("\n" if shell == "fish" else " ").join(suggestions(os.environ.get("COMP_LINE", ""), verbs))
            )
        logging.disable(logging.NOTSET)
        return 0
    program, sys.argv[0] = sys.argv[0], "metrebench"  # the scripts cannot call `python -m`
    try:
        getattr(plugins[shell], action)()
    finally:
        sys.argv[0] = program
    return 0


def suggestions(line: str, verbs: Sequence[str]) -> list[str]:
    """What the last word of a command line could become. With no suggestion, the shell offers files."""
    point = int(os.environ.get("COMP_POINT") or len(line))
    typed = re.sub(r"^\s*(\S*python[\d.]*\s+-m\s+)?\S+\s*", "", line[:point])
    words = shlex.split(typed)
    word = words.pop() if words and not typed.endswith(" ") else ""
    if words and (words[0] in verbs or words[-1] in ("--config-dir", "-cd", "--config-path", "-cp")):
        return []
    if words and words[-1] in ("--cfg", "-c", "--info", "-i"):
        found = list(flags.CFG if words[-1] in ("--cfg", "-c") else flags.INFO)
    elif word.startswith("-"):
        found = [flag for flag in flags.parser()._option_string_actions if flag.startswith("--")]
    else:
        found = _overrides(words, word) + ([] if words else list(verbs))
    return sorted({each for each in found if each.startswith(word)})


def _overrides(words: list[str], word: str) -> list[str]:
    args = flags.parse(words)
    key, equals, value = word.lstrip("+~").partition("=")
    prefix = word[: len(word) - len(word.lstrip("+~"))]
    if value.startswith((".", "/")):
        return [f"{prefix}{key}={path}" for path in CompletionPlugin.complete_files(value)]
    configs = Configs(args.config_name, args.config_dir, args.config_path)
    if equals and configs.is_group(key):
        before = value[: value.rfind(",") + 1]
        return [f"{prefix}{key}={before}{option}" for option in configs.options(key)]
    found = [f"{group}{'' if prefix == '~' else '='}" for group in configs.groups()]
    with suppress(InputError):
        for job in request.read(args, sample=True).jobs:
            del job.config["hydra"]
            found += key_completions(job.config, word.removeprefix(prefix))
    return [f"{prefix}{each}" for each in found if ".name=" not in each]
