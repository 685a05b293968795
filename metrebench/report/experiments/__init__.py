"""The page of each built-in experiment: ``README.md`` and its figures, written beside the run.

A page's prose is in ``templates/NAME.md.j2``, which `templating` fills in. Its module here has two functions
of the run: ``values``, which returns the tables and test results that the template uses, and ``figures``,
which returns PNG files by name. The modules choose rows and format them; `scoring` computes every figure.
"""

from __future__ import annotations

import importlib
import logging
from collections.abc import Iterable
from types import ModuleType

from jinja2 import UndefinedError

from metrebench.report.experiments.gainza2009 import paper_note as paper_note
from metrebench.report.experiments.templating import RenderedPage, render
from metrebench.runs.run import Run

log = logging.getLogger("metrebench")

# The figures of each experiment that has a page, so that their names can be checked before the run starts.
FIGURES = {
    "agosti_orru": ("figure.png",),
    "all": ("leaderboard.png", "reliability.png"),
    "families": ("pooled.png",),
    "flannick": ("figure.png", "bands.png"),
    "gainza2009": (),
    "gainza2009_real": (),
    "gainza2009_spliced": (),
    "gainza_coyle2007": ("figure.png",),
    "jansson2011": ("figure.png",),
    "robustness": ("{dataset}.png",),
    "trackers": (),
}


def file_names(experiment: object, datasets: Iterable[str]) -> list[str]:
    """The files that `write_up` may return for a run of this experiment on datasets of these names."""
    if not isinstance(experiment, str) or experiment not in FIGURES:
        return []
    figures = (name.format(dataset=dataset) for dataset in datasets for name in FIGURES[experiment])
    return list(dict.fromkeys(["README.md", *figures]))


def write_up(run: Run, *, figures: bool = True) -> dict[str, str | bytes]:
    """The page and its figures by file name, or nothing if the run is not of a built-in experiment."""
    name = run.meta.get("config", {}).get("experiment")
    if not isinstance(name, str) or name not in FIGURES:
        return {}
    try:
        text, outdated = page(run)
        pictures = _module(name).figures(run) if figures and FIGURES[name] else {}
    except (LookupError, UndefinedError) as missing:
        # Overrides or absent corpora can remove what a page is about. The run itself is still good.
        log.warning(f"the page of {name} needs {missing}, which this run lacks")
        return {}
    for sentence in outdated:
        log.warning(f"the page of {name} leaves out a finding that does not follow from this run: {sentence}")
    return {"README.md": text, **pictures}


def page(run: Run) -> RenderedPage:
    """The text of an experiment's page. Raises LookupError if the run lacks what the page is about."""
    name = run.meta["config"]["experiment"]
    return render(name, run=run, **_module(name).values(run))


def _module(experiment: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{'leaderboard' if experiment == 'all' else experiment}")
