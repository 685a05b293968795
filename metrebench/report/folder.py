"""A report's folder: make all of its files, and write them without replacing any of the user's."""

from __future__ import annotations

import logging
import os
import shlex
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from metrebench.errors import InputError
from metrebench.files import WritePolicy, check_outputs, recorded_names, write_outputs
from metrebench.files.legacy import REPORT_DOCUMENTS, REPORT_TABLES, is_of_earlier_report
from metrebench.report import citations, mistakes, paper_figures, paper_table, track_page
from metrebench.report.layout import Report
from metrebench.report.render import html_page, latex, markdown
from metrebench.report.render.html_page import TrackKey
from metrebench.report.selection import Selection
from metrebench.runs.columns import to_csv
from metrebench.runs.folder import TABLES
from metrebench.workers.progress import progress

log = logging.getLogger("metrebench")

PLAYERS = "tracks"
_SOURCE = "report"  # so that a report never replaces a run's file of the same name


class ReportFolder:
    """Where a report goes. Making one raises InputError at once if its main files could not be written."""

    def __init__(self, path: Path, *, force: bool, inputs: Sequence[Path]) -> None:
        self.path, self._policy = path, WritePolicy(inputs, force, is_of_earlier_report)
        # In a run's own folder, measures.csv and comparisons.csv stay the run's.
        taken = {f"{name}.csv" for name in TABLES} if (path / "run.json").is_file() else set()
        self._names = [
            name
            for name in (*REPORT_DOCUMENTS, "table.tex", "references.bib", *REPORT_TABLES)
            if name not in taken
        ]
        drawn = [f"{paper_figures.FOLDER}/comparison.pdf"]
        check_outputs(path, [*self._names, *drawn], self._policy, source=_SOURCE)

    def write(
        self, report: Report, selection: Selection, *, runs: Sequence[str], players: int | None
    ) -> list[Path]:
        """Write the report, and return the paths of its files.

        Args:
            report: its tables.
            selection: what it shows.
            runs: the runs as the user named them, for the ``inspect`` commands that the page offers.
            players: how many of the tracks with the most mistakes get a page that plays them. None is all.
        """
        run, wrong = selection.run, mistakes.mistakes(selection.run)
        drawn = paper_figures.report_figures(selection)
        pages = _track_pages(selection, wrong, players)
        addresses = {key: f"{PLAYERS}/{track_page.file_name(*key)}" for key in pages}
        inspect = ["metrebench", "inspect", *(_from_here(each) for each in runs)]
        commands = {
            (dataset, track): shlex.join(
                [*inspect, *_choice(selection, dataset), *["--"] * track.startswith("-"), track]
            )
            for dataset, track in set(zip(wrong.dataset, wrong.id, strict=True))
        }
        linked = [*self._names[1:], *(figure.name for figure in drawn)]
        texts = {
            "report.html": html_page.document(
                report, run, wrong, players=addresses, commands=commands, figures=drawn, files=linked
            ),
            "report.md": markdown.document(report),
            "report.tex": latex.document(report, drawn),
            "table.tex": paper_table.document(selection),
            "references.bib": citations.bibtex(run),
            "leaderboard.csv": to_csv(run.summary),
            "paired_tests.csv": to_csv(selection.significance),
            "measures.csv": to_csv(selection.measures),
            "comparisons.csv": to_csv(selection.comparisons),
            "mistakes.csv": to_csv(wrong),
        }
        files: dict[str, str | bytes] = {name: texts[name] for name in self._names}
        files |= {figure.name: figure.draw("pdf", False) for figure in drawn}
        earlier = [
            f"{sub}/{name}"
            for sub in (paper_figures.FOLDER, PLAYERS)
            for name in recorded_names(self.path / sub)
        ]
        everything = files | {addresses[key]: page for key, page in pages.items()}
        write_outputs(self.path, everything, self._policy, source=_SOURCE, remove=earlier)
        return [self.path / name for name in (*files, *[PLAYERS] * bool(pages))]


def _from_here(path: str) -> str:
    """The path from the current folder, so that a shared report does not say where it was made."""
    try:
        return os.path.relpath(os.path.expanduser(path))  # noqa: PTH111
    except ValueError:  # Windows has no relative path to another drive
        return path


def _choice(selection: Selection, dataset: str) -> list[str]:
    """The options with which ``inspect`` shows a track of this dataset as the report does."""
    detectors = [] if selection.has_every_detector else ["--detector", ",".join(selection.detectors)]
    return ["--dataset", dataset] * (len(selection.run.meta["datasets"]) > 1) + detectors


def _track_pages(selection: Selection, wrong: pd.DataFrame, count: int | None) -> dict[TrackKey, bytes]:
    """The pages of the tracks that most detectors get wrong. A track whose music is absent gets a warning."""
    hardest = wrong.groupby(["dataset", "id"], sort=False).size().sort_values(ascending=False, kind="stable")
    if not (keys := list(hardest.index[:count])):
        return {}
    maker, pages, problems = track_page.TrackPages(selection.run, {track for _, track in keys}), {}, []
    for key in progress(keys, "Writing players", len(keys), shown=True):
        try:
            pages[key] = maker.page(*key)
        except InputError as error:
            problems.append(str(error))
    for problem in dict.fromkeys(problems):
        log.warning(f"{problems.count(problem)} of {len(keys)} tracks have no player: {problem}")
    return pages
