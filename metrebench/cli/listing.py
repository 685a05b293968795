"""``metrebench list``: the detectors, datasets, trackers and experiments that a job can name."""

import inspect
import textwrap
from collections.abc import Mapping
from typing import Any

from metrebench.cli import experiments
from metrebench.cli.parsing import Parser
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.contract.loading import resolve
from metrebench.datasets import corpora, folds
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError
from metrebench.locations import data_dir


def main(argv: list[str]) -> int:
    """Print what can be named in a job, with its parameters."""
    sections = {
        "detectors": _detectors,
        "datasets": _datasets,
        "trackers": _trackers,
        "experiments": _experiments,
    }
    parser = Parser(prog="metrebench list", description=inspect.getdoc(main))
    parser.add_argument("what", nargs="?", choices=list(sections), help="only this kind")
    what = parser.parse_args(argv).what
    for title in [what] if what else sections:
        print(f"{title}:")
        sections[title]()
        print()
    return 0


def _row(name: str, text: str, params: Mapping[str, Any] | None = None) -> None:
    print(f"  {name:<18} {text}".rstrip())
    if params:
        settings = " ".join(f"{key}={_typed(value)}" for key, value in params.items())
        print(textwrap.fill(settings, 110, initial_indent=" " * 23, subsequent_indent=" " * 23))


def _typed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_typed, value))}]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _detectors() -> None:
    for name in detectors.names():
        if advice := detectors.missing_package(name):
            _row(name, f"not installed: it {advice}")
            continue
        try:
            spec = resolve(name)
        except InputError as error:
            _row(name, f"broken: {error}")
        else:
            _row(name, spec.summary, spec.params)


def _datasets() -> None:
    aliases = {name: alias for alias, name in datasets.ALIASES.items()}
    for name in datasets.names():
        if name in datasets.BUILT_IN:
            corpus_name = datasets.MADE_FROM.get(name)
            remedy = f"metrebench data fetch {corpus_name}" if corpus_name else "pip install music21"
            text = datasets.BUILT_IN[name][2] + ("" if datasets.is_available(name) else f" ({remedy})")
        elif name == "manifest":
            text = "your own audio or scores, listed in a CSV file"
        else:
            text = (
                f"in {data_dir() / name}"
                if datasets.is_available(name)
                else "not here: see `metrebench data list`"
            )
            if corpus := corpora.known().get(name):
                text = f"{corpus.description} ({text})"
        own = {key: value for key, value in datasets.defaults(name).items() if key not in folds.PARAMETERS}
        _row(f"{name}, {aliases[name]}" if name in aliases else name, text, own)
    print("  Every dataset also takes fold, exclude_fold, folds and fold_seed, for cross-validation.")


def _trackers() -> None:
    for name, function in trackers.BUILT_IN.items():
        if advice := trackers.missing_package(name):
            _row(name, f"not installed: it {advice}")
        else:
            _row(name, inspect.getdoc(function) or "", trackers.defaults(name))


def _experiments() -> None:
    for name in experiments.names():
        _row(name, experiments.load(name).description)
