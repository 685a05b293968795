"""The entry point of the command line: choose the verb, and report a user's mistake in one line.

A verb's module is imported only when the verb is used, which keeps start-up short.
"""

import errno
import importlib
import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from metrebench.errors import InputError, unknown
from metrebench.version import __version__

VERBS = {
    "detect": "find the metre of your own audio files or scores",
    "listen": "follow the metre of live music, from a microphone or a pipe",
    "list": "show the detectors, datasets and experiments",
    "report": "write Markdown, LaTeX and HTML from finished runs",
    "inspect": "hear one track of a run, with the reference's and each detector's bar lines",
    "cite": "print a sentence for a paper's methods, and BibTeX, for a run",
    "score": "evaluate predictions that were made elsewhere",
    "submit": "write a run's predictions as a submission to the leaderboard",
    "check": "test a detector against the plugin contract",
    "regress": "recompute predictions and compare them with stored ones",
    "data": "list, fetch, verify or import corpora",
    "train": "train or fine-tune the fusion detector on your own music",
}

USAGE = """\
usage: metrebench [-m] KEY=VALUE...
       metrebench VERB [--help] ...

A benchmark for musical metre detection: music in; signature, tempo and bar lines out.

verbs:
{verbs}

examples:
  metrebench detect song.mp3
  metrebench detector=bsm_edm dataset=complex
  metrebench detector=my_detector.py dataset=manifest dataset.path=my_music.csv
  metrebench -m detector=acf,bsm_edm dataset=triple,complex
  metrebench suite=v1 detector=my_detector.py
  metrebench experiment=gainza2009

options:
  -m, --multirun             run every combination of comma-separated values, range()s and glob()s
  -cd, --config-dir DIR      look for your own configs and config groups here too
  -cn, --config-name NAME    start from this primary config
  -c, --cfg [job|hydra|all]  print the config and stop; --resolve and --package KEY go with it
  -i, --info [WHAT]          print Hydra's searchpath, defaults, defaults-tree, config or plugins
  -sc install=bash           print tab completion for bash, zsh or fish, to give to eval
  --version                  print the version and stop

keys:
  detector=NAME     a name from `metrebench list`, FILE.py, FILE.py:NAME or MODULE:NAME
  dataset=NAME      a name from `metrebench list`
  tracker=NAME      gainza, librosa or madmom: where the shared beats come from
  degrade=KIND      noise, reverb, mp3, telephone, drift or excerpt, by degrade.amount=
  experiment=NAME   a name from `metrebench list`, or FILE.yaml
{keys}"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line with ``argv``, which by default is the process's own arguments.

    Returns the exit status: 0 for success, 2 for a user's mistake, 130 for Ctrl-C, and 141 if the reader
    of the output has left, as in ``metrebench list | head -1``.

    Example:
        >>> main(["detect", "song.mp3", "--json"])
    """
    args = list(sys.argv[1:] if argv is None else argv)
    _prepare_streams()
    try:
        try:
            status = _dispatch(args)
        except SystemExit:  # argparse ends so after --help, with the text still to be flushed
            _flush_output()
            raise
        _flush_output()
        return status
    except InputError as error:
        return _stop(2, f"error: {' '.join(str(error).splitlines())}")
    except KeyboardInterrupt:
        return _stop(130, "\ninterrupted; finished work is kept, and the same command resumes it")
    except BrokenPipeError:
        return _stop(141)
    except MemoryError:
        return _stop(2, "error: ran out of memory; close other programs, or give less music at a time")
    except OSError as error:
        return _stop(2, f"error: {_explain(error)}")


def _flush_output() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()


def _stop(status: int, message: str = "") -> int:
    """Print the message if that is possible, and give up any stream that can no longer be written.

    Otherwise Python would flush that stream again as it exits, and print an exception.
    """
    for stream, text in ((sys.stdout, ""), (sys.stderr, message and f"{message}\n")):
        try:
            if stream is not None:
                stream.write(text)
                stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), stream.fileno())
    return status


def _explain(error: OSError) -> str:
    """An error of the system that no verb expected, with its file and a remedy if they are known."""
    cause = error.strerror or str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        import tempfile

        place = error.filename or f"the output, or a temporary file in {tempfile.tempdir or 'TMPDIR'}"
        return f"cannot write to {place} ({cause}); make room on that disk"
    where = f": {error.filename}" if error.filename else ""
    return f"{cause}{where}{'; use a shorter name' if error.errno == errno.ENAMETOOLONG else ''}"


def _dispatch(args: list[str]) -> int:
    if args and args[0] in VERBS:
        module = "listing" if args[0] == "list" else args[0]
        return importlib.import_module(f"metrebench.cli.{module}").main(args[1:])
    if not args or {"-h", "--help", "--hydra-help"} & set(args) or args == ["help"]:
        print(_usage())
        return 0
    if "--version" in args:
        print(f"metrebench {__version__}")
        return 0
    if completing := {"-sc", "--shell-completion"} & set(args):
        from metrebench.cli.config import completion

        return completion.main([arg for arg in args if arg not in completing], list(VERBS))
    if "=" not in args[0] and not args[0].startswith("-") and not re.fullmatch(r"~[\w.@]+", args[0]):
        if os.path.exists(args[0]):  # noqa: PTH110 (it does not raise on a name that is too long)
            raise InputError(f"'{args[0]}' is a path; to find its metre, put the verb detect before it")
        raise unknown("verb", args[0], VERBS)
    from metrebench.cli import benchmark

    return benchmark.main(args)


def _usage() -> str:
    from metrebench.locations import bundled

    keys = (bundled("configs") / "config.yaml").read_text(encoding="utf-8").split("_self_")[1]
    settings = (line.replace(": ", "=", 1).partition("# ") for line in keys.splitlines() if line)
    return USAGE.format(
        verbs="\n".join(f"  {verb:<9}{purpose}" for verb, purpose in VERBS.items()),
        keys="\n".join(f"  {setting.strip():<17} {note}".rstrip() for setting, _, note in settings),
    )


def _prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show must not end the run
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("metrebench")
    if not log.handlers:
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("warning: %(message)s"))
        handler.setLevel(logging.WARNING)
        log.addHandler(handler)
