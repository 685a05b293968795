"""Fill in the Jinja templates that hold the prose of the results pages.

A sentence that states a finding in its own words goes with the condition under which it is true::

    {% call finding(test.better) %}Beat tracking is the remedy.{% endcall %}

If the results do not meet the condition, the sentence is left out of the page and listed in
`RenderedPage.outdated`. The tests require that list to be empty for the runs under results/.
"""

from __future__ import annotations

import functools
import re
import shlex
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from metrebench.report import measure_tables, number_formats
from metrebench.report.experiments.selection import PairedResult, table
from metrebench.report.experiments.verdicts import MARGIN
from metrebench.report.notes import dataset_notes
from metrebench.runs.run import Run
from metrebench.scoring.tables import SIGNIFICANCE_LEVEL


class RenderedPage(NamedTuple):
    """Markdown ``text``, and the template's findings that do not follow from the results."""

    text: str
    outdated: list[str]


def render(template: str, **values: Any) -> RenderedPage:
    """Fill in ``templates/TEMPLATE.md.j2``."""
    outdated = []

    def finding(holds: Any, caller: Callable[[], str]) -> str:
        if not holds:
            outdated.append(" ".join(caller().split()))
        return caller() if holds else ""

    text = _environment().get_template(f"{template}.md.j2").render(finding=finding, **values)
    text = re.sub(r"\n{3,}", "\n\n", re.sub(r"[ \t]+\n", "\n", text))
    return RenderedPage(text.strip() + "\n", outdated)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": number_formats.percent,
        "interval": lambda share: number_formats.with_interval(*share),
        "points": lambda difference: f"{100 * difference + 0.0:+.1f}",
        "gain": _gain,
        "difference": lambda row: measure_tables.difference_cell(row).text,
        "p": p_text,
        "code": lambda name: f"`{name}`",
        "listed": _listed,
    }
    environment.globals |= {
        "alpha": SIGNIFICANCE_LEVEL,
        "margin": round(100 * MARGIN),
        "command": command,
        "all_scores": _all_scores,
        "notes": _notes,
        "dataset_names": lambda run: [about["name"] for about in run.meta["datasets"].values()],
        "model_labelled": model_labelled,
    }
    return environment


def command(run: Run) -> str:
    """The command that wrote an experiment's run, without the keys that cannot change a result."""
    config = run.meta["config"]
    typed = config.get("overrides")
    if typed is None:  # it was not recorded, but the limit was
        typed = [f"limit={config['limit']}"] if isinstance(config.get("limit"), int) else []
    return shlex.join(["python", "-m", "metrebench", f"experiment={config['experiment']}", *typed])


def _gain(test: PairedResult) -> str:
    """Such as ``+10.4 (+4 to +17)``, in percentage points."""
    low, high = (round(100 * end) for end in (test.low, test.high))
    return f"{100 * test.difference + 0.0:+.1f} ({low:+d} to {high:+d})"


def p_text(p: float) -> str:
    """Such as ``p = 0.024`` or ``p < 0.001``."""
    text = number_formats.p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _listed(words: Iterable[object], conjunction: str = "and") -> str:
    texts = list(map(str, words))
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _all_scores(run: Run) -> str:
    return table(
        {
            "dataset": row["dataset"],
            "music": row["music"],
            "detector": number_formats.marked(row["detector"], row["seen"]),
            "n": row["n"],
            "accuracy %": number_formats.with_interval(row["accuracy"], row["ci_low"], row["ci_high"]),
            "majority %": number_formats.percent(row["majority"]),
            "abstained": row["abstained"],
            "errors": row["errors"],
        }
        for row in run.summary[run.summary.n > 0].to_dict("records")
    )


def _notes(run: Run) -> dict[str, str]:
    """The notes of each dataset that has any, from the first set of conditions that tracks its beats."""
    labels: dict[str, str] = {}
    for label, about in sorted(
        run.meta["datasets"].items(), key=lambda item: item[1]["conditions"]["beats"] != "tracked"
    ):
        labels.setdefault(about["name"], label)
    found = {name: dataset_notes(run, label) for name, label in labels.items()}
    return {name: " ".join(map(number_formats.markdown_text, own)) for name, own in found.items() if own}


def model_labelled(run: Run) -> dict[str, tuple[int, int]]:
    """For each dataset with model-labelled tracks, how many they are, and of how many tracks."""
    marked = run.tracks.get("label", pd.Series("", run.tracks.index)) == "model-labelled"
    counts = marked.groupby(run.tracks.dataset, sort=False).agg(["sum", "size"])
    return {run.meta["datasets"][label]["name"]: (n, total) for label, n, total in counts.itertuples() if n}
