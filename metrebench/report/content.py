"""Arrange a report's sections and tables. `html_page`, `markdown` and `latex` then write them out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from metrebench.errors import unknown
from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.count_tables import CountTables
from metrebench.report.layout import Cell, Report, ReportSection, Table
from metrebench.report.measure_tables import ScoreTables
from metrebench.report.overview import overview
from metrebench.report.selection import Selection
from metrebench.runs.run import Run, breakdown_columns
from metrebench.scoring.measures import MIN_CLASS_SIZE

TITLE = "Metre detection results"

_SCHEMES = {
    "family": "counts that differ by a factor of two agree, so 2, 4 and 8 are 4, and 3, 6 and 12 are 3",
    "signature": "the signature class must be right: duple, triple, compound, or an odd count such as 7",
    "exact": "the count itself must be right",
    "duple_triple": "2, 4 and 8 are duple, 3, 6, 9 and 12 are triple, and other metres are not scored",
}


def report(selection: Selection, by: Sequence[str] = (), *, title: str = TITLE) -> Report:
    """The report of a selection. Each column of the tracks in ``by`` gets a table in each dataset."""
    run = selection.run
    if mistyped := [column for column in by if column not in breakdown_columns(run)]:
        raise unknown("column", mistyped[0], breakdown_columns(run))
    several = len(selection.datasets) > 1
    first = ReportSection("Overview", [], list(overview(selection))) if several else None
    datasets = [_section(selection, dataset, list(dict.fromkeys(by))) for dataset in selection.datasets]
    return Report(title, _introduction(run), first, datasets, _provenance(selection))


def _introduction(run: Run) -> list[str]:
    """How to read the figures."""
    others = [f"Under {name}, {_SCHEMES[name]}." for name in ("family", "signature") if name != run.scoring]
    return [
        f"Scoring is {run.scoring}: {_SCHEMES[run.scoring]}. {' '.join(others)} An abstention, an error "
        "and a missing answer count as wrong.",
        f"Balanced accuracy is the mean recall over the classes that have at least {MIN_CLASS_SIZE} tracks, "
        "and the majority baseline always answers 4. Intervals are 95%, from resampling whole groups "
        "of tracks.",
        "Recorded music is audio that people played or produced, rendered music is people's scores and MIDI "
        "files played by a synthesizer, and synthetic music is composed by a program.",
    ]


def _provenance(selection: Selection) -> ReportSection:
    """The detectors' settings, and the software that made the predictions."""
    run = selection.run
    rows = [
        [
            Cell(labels.name(run, label)),
            Cell("external predictions" if about.get("external") else str(about.get("version", ""))),
            Cell(", ".join(f"{key}={value}" for key, value in about["params"].items())),
            Cell(", ".join(map(str, about.get("trained_on", ())))),
        ]
        for label, about in run.meta["detectors"].items()
        if label in selection.detectors
    ]
    notes = [
        f"{f'Run {label} was made' if label else 'Made'} with "
        + ", ".join(f"{package} {version}" for package, version in meta["versions"].items())
        + "."
        for label, meta in run.meta.get("runs", {"": run.meta}).items()
        if meta.get("versions")
    ]
    if "runs" in run.meta:
        notes.append("Times from different runs can be compared only if one machine made them.")
    caption = labels.caption("As they were run.", labels.legend(run, run.predictions.assign(seen=0)))
    header = ["detector", "version", "parameters", "trained on"]
    return ReportSection("Settings", notes, [Table("Detectors", caption, header, rows, kind="text")])


def _section(selection: Selection, dataset: str, by: Sequence[str]) -> ReportSection:
    run = selection.run
    name, notes = labels.dataset_name(run, dataset), number_formats.dataset_notes(run, dataset)
    marks, measures, comparisons = (
        frame[frame.dataset == dataset] for frame in (run.marks, selection.measures, selection.comparisons)
    )
    lead = labels.caption(f"{name}: {labels.kinds_of(marks.music)} music.", labels.caveats(run, [dataset]))
    scores = ScoreTables(selection, marks, measures, comparisons, lead)
    shown = [*scores.main("Scores" if selection.chosen_measures else "Headline"), *scores.tests()]
    by_column = [
        table
        for column in by
        for table in measure_tables.by_column(run, dataset, column, selection.chosen_measures, lead)
    ]
    if selection.chosen_measures:
        return ReportSection(name, notes, [*shown, *by_column], dataset)
    shown += scores.further()
    if not (run.scored.dataset == dataset).any():
        return ReportSection(name, notes, [*shown, *by_column], dataset)
    counts = CountTables(selection, dataset)
    shown += [counts.leaderboard(), counts.recall(), *counts.tests(), *_breakdowns(counts, by), *by_column]
    notes = [
        f"{counts.facts[0].upper()}{counts.facts[1:]}.",
        *notes,
        *number_formats.tracker_notes(run, dataset),
    ]
    return ReportSection(name, notes, [*shown, *counts.confusions(), *counts.hardest()], dataset)


def _breakdowns(counts: CountTables, by: Sequence[str]) -> Iterator[Table]:
    for column in dict.fromkeys([*by, "stratum"]):  # simple against compound time is always shown
        yield from counts.breakdown(column)
