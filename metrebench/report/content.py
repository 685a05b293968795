"""Arrange a report's sections and tables. The modules of `render` then write them out."""

from __future__ import annotations

from collections.abc import Sequence

from metrebench.errors import unknown
from metrebench.report import labels, notes, sweeps
from metrebench.report.count_tables import CountTables
from metrebench.report.layout import Cell, Report, ReportSection, Table
from metrebench.report.number_formats import Record
from metrebench.report.overview import overview
from metrebench.report.score_tables import ScoreTables
from metrebench.report.selection import Selection
from metrebench.runs.run import Run, breakdown_columns, identity

TITLE = "Metre detection results"

_HOW_IT_WAS_RUN = ("grid", "train_on", "cross_validate")  # keys of a job that run.json keeps by detector


def report(selection: Selection, by: Sequence[str] = (), *, title: str = TITLE) -> Report:
    """The report of a selection. Each column of the tracks in ``by`` gets a table in each dataset."""
    run = selection.run
    if mistyped := [column for column in by if column not in breakdown_columns(run)]:
        raise unknown("column", mistyped[0], breakdown_columns(run))
    datasets, swept = [ScoreTables(selection, each) for each in selection.datasets], sweeps.find(selection)
    best, first = [line for sweep in swept for line in sweep.best_values()], None
    if len(datasets) > 1:
        tests = [table for sweep in swept for table in sweep.tests()]
        first = ReportSection("Overview", list(dict.fromkeys(best)), [*tests, *overview(selection, datasets)])
    sections = [_section(scores, by, [] if first else best) for scores in datasets]
    return Report(title, _introduction(run), first, sections, _provenance(selection))


def _introduction(run: Run) -> list[str]:
    return [
        f"Accuracy, recall and confusion use {run.scoring} scoring. A balanced score gives each class the "
        "same weight, a missing answer counts as wrong, and the majority baseline always answers 4. In "
        "metrebench's manual, docs/concepts.md defines the terms and docs/scoring.md the measures."
    ]


def _provenance(selection: Selection) -> ReportSection:
    """The detectors' settings, and the software that made the predictions."""
    run = selection.run
    rows = [
        [
            Cell(labels.name(run, label)),
            Cell("external predictions" if about.get("external") else str(about.get("version", ""))),
            Cell(_settings(about)),
            Cell(", ".join(map(str, about.get("trained_on", ())))),
        ]
        for label, about in run.meta["detectors"].items()
        if label in selection.detectors
    ]
    said = [
        f"{f'Run {label} was made' if label else 'Made'} with "
        + ", ".join(f"{package} {version}" for package, version in meta["versions"].items())
        + "."
        for label, meta in run.meta.get("runs", {"": run.meta}).items()
        if meta.get("versions")
    ]
    said += [
        f"{f'Run {label}' if label else 'This run'} is of the suite {suite['name']} ({suite['fingerprint']})."
        for label, meta in run.meta.get("runs", {"": run.meta}).items()
        if (suite := meta.get("suite"))
    ]
    if "runs" in run.meta:
        said.append("Times from different runs can be compared only if one machine made them.")
    caption = labels.caption("As they were run.", labels.legend(run, run.predictions.assign(seen=0)))
    header = ["detector", "version", "parameters", "trained on"]
    return ReportSection("Settings", said, [Table("Detectors", caption, header, rows, kind="text")])


def _settings(about: Record) -> str:
    keys = {key: value for key, value in identity(about).items() if key in _HOW_IT_WAS_RUN}
    return ", ".join(
        f"{key}={labels.value_text(value)}" for key, value in {**about["params"], **keys}.items()
    )


def _section(scores: ScoreTables, by: Sequence[str], remarks: Sequence[str]) -> ReportSection:
    run, dataset, is_full = scores.run, scores.key, not scores.selection.chosen_measures
    said = [*notes.dataset_notes(run, dataset), *remarks]
    shown = [*scores.main("Headline" if is_full else "Scores"), *scores.tests()]
    shown += scores.further() if is_full else ()
    if is_full and (counts := CountTables.of(scores)):
        said = [f"{counts.facts[0].upper()}{counts.facts[1:]}.", *said, *notes.tracker_notes(run, dataset)]
        shown += [counts.leaderboard(), *scores.recall(), *counts.tests(), *scores.breakdowns(by)]
        shown += [*counts.confusions(), *counts.hardest()]
    else:
        shown += scores.breakdowns(by)
    return ReportSection(labels.dataset_name(run, dataset), said, shown, dataset)
