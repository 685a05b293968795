"""Choose a report's figures and write their captions. `figures` draws them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from metrebench.report import figures, labels, sweeps
from metrebench.report.count_tables import CountTables, confusion_matrices
from metrebench.report.layout import ReportFigure
from metrebench.report.score_tables import ScoreTables, pools
from metrebench.report.selection import Selection
from metrebench.scoring.measures import MEASURES

FOLDER = "figures"
_MOST_UNPOOLED = 3  # datasets; a figure of more shows only each kind of music
_LONGEST_STEM = 60


def report_figures(selection: Selection) -> list[ReportFigure]:
    """The sweeps, the main comparison, the reliability plot and the confusion matrices, as each applies."""
    datasets, kinds = [ScoreTables(selection, each) for each in selection.datasets], pools(selection)
    is_few = len(datasets) <= _MOST_UNPOOLED or not kinds
    parts = [*(pool for pool in kinds if len(pool.sources) > 1), *datasets] if is_few else kinds
    found = [*map(_curves, sweeps.find(selection)), *_comparison(selection, parts)]
    if _is_about(selection, "signature_confidence"):
        found += _reliability(selection, parts)
    if _is_about(selection, "family", "signature", "correct"):
        found += [_confusion(counts) for each in datasets if (counts := CountTables.of(each))]
    return list(_with_file_names(found))


def _with_file_names(found: Iterable[ReportFigure]) -> Iterator[ReportFigure]:
    """The figures, each with its name made into that of a file. A minus sign is spelt out."""
    stems: set[str] = set()
    for figure in found:
        words = re.sub(r"(?<=[= ])-(?=\d)", "minus", figure.name.lower())
        stem = re.sub(r"[^a-z0-9]+", "_", words).strip("_")
        half = _LONGEST_STEM // 2
        stem = stem if len(stem) <= _LONGEST_STEM else f"{stem[:half]}-{stem[-half:]}"
        stems.add(stem := f"{stem}-{len(stems) + 1}" if stem in stems else stem)
        yield replace(figure, name=f"{FOLDER}/{stem}.pdf")


def _is_about(selection: Selection, *columns: str) -> bool:
    chosen = selection.chosen_measures
    return not chosen or any(MEASURES[name].column in columns for name in chosen)


def _caveats(selection: Selection, parts: Sequence[ScoreTables]) -> str:
    return labels.caveats(selection.run, [source for part in parts for source in part.sources])


def _comparison(selection: Selection, parts: Sequence[ScoreTables]) -> Iterator[ReportFigure]:
    if not (parts := [part for part in parts if part.leading]):
        return
    measures = pd.concat([part.measures for part in parts])
    names, panels = selection.leading(measures), {}
    for part in parts:
        own = pd.DataFrame({"detector": part.detectors}).merge(part.measures[part.measures.answered > 0])
        panels[part.title] = own.assign(detector=own.detector.map(part.name))[own.measure.isin(names)]
    caption = labels.caption(
        "Each detector's scores, with 95% intervals. No point is no answer.",
        "A hollow point is scored on the detector's own training data." * bool(measures.seen.any()),
        "A class with no tracks is left out of a balanced mean."
        * any(bool(MEASURES[n].classes) for n in names),
        _caveats(selection, parts),
        labels.legend(selection.run, measures.assign(seen=0)),
    )
    yield ReportFigure("comparison", caption, partial(figures.comparison, panels, names), "Comparison")


def _curves(sweep: sweeps.Sweep) -> ReportFigure:
    caption = labels.caption(
        f"The scores of {sweep.title}, with 95% intervals.",
        "A dashed line is the score on the clean audio." * bool(sweep.clean),
        "A ring marks the best value." * (not sweep.degradation),
        sweep.caveats,
    )
    draw = partial(figures.curves, sweep.points, sweep.names, sweep.axis, with_best=not sweep.degradation)
    return ReportFigure(f"sweep {sweep.name} {sweep.degradation or sweep.key}", caption, draw, sweep.title)


def _reliability(selection: Selection, parts: Sequence[ScoreTables]) -> Iterator[ReportFigure]:
    marks = pd.concat([part.marks.assign(dataset=part.title) for part in parts], ignore_index=True)
    if (marks := marks[marks.signature_confidence.notna()]).empty:
        return
    caption = labels.caption(
        "How often the signature class is right, against the detector's confidence in it. A well calibrated "
        "detector lies on the diagonal. A larger point holds more tracks, and lines are 95% intervals.",
        _caveats(selection, parts),
        labels.legend(selection.run, marks),
    )
    names = {each: parts[0].name(str(each), n) for each, n in marks.groupby("detector").seen.sum().items()}
    draw = partial(figures.reliability, marks.assign(detector=marks.detector.map(names)))
    yield ReportFigure("reliability", caption, draw, "Reliability")


def _confusion(counts: CountTables) -> ReportFigure:
    run, summary = counts.run, counts.summary
    matrices = confusion_matrices(run.confusion[run.confusion.dataset == counts.dataset])
    shown = {counts.names[each]: matrices[each] for each in labels.without_baseline(summary) or counts.names}
    facts = f"{labels.kinds_of(summary.music)}, {run.scoring} scoring"
    title = f"{labels.dataset_name(run, counts.dataset)} ({facts})"
    caption = counts.caption(
        "Confusion matrices. Cells count tracks, and are shaded by their share of the row."
    )
    return ReportFigure(
        f"confusion {counts.dataset}", caption, lambda form, _: figures.confusion(shown, title, form)
    )
