"""Choose a report's figures and write their captions. `figures` draws them."""

from __future__ import annotations

import re
from collections.abc import Iterator

import pandas as pd

from metrebench.report import figures, labels, measure_tables
from metrebench.report.count_tables import confusion_matrices
from metrebench.report.layout import ReportFigure
from metrebench.report.selection import Selection
from metrebench.scoring.measures import MEASURES, MIN_CLASS_SIZE

FOLDER = "figures"
_MOST_UNPOOLED = 3  # datasets; a figure of more shows each kind of music instead
_LONGEST_STEM = 60


def report_figures(selection: Selection) -> list[ReportFigure]:
    """The main comparison, the reliability plot and the confusion matrices, as far as each applies."""
    found = list(_comparison(selection))
    if picture := reliability(selection, "pdf"):
        caption = (
            "How often the signature class is right, against the detector's confidence in it. A well "
            "calibrated detector lies on the diagonal. Lines are 95% intervals."
        )
        caption = labels.caption(caption, labels.legend(selection.run, selection.run.predictions))
        found.append(ReportFigure(f"{FOLDER}/reliability.pdf", caption, picture))
    if _is_about(selection, "family", "signature"):
        found += _confusions(selection)
    return found


def _is_about(selection: Selection, *columns: str) -> bool:
    chosen = selection.chosen_measures
    return not chosen or any(MEASURES[name].column in columns for name in chosen)


def _parts(selection: Selection) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The marks and measures to draw, with a title in place of each dataset or pool."""
    if len(selection.datasets) > _MOST_UNPOOLED and len(selection.pooled_marks):
        marks, measures = selection.pooled_marks, selection.pooled_measures
        titles = {kind: f"{kind} music" for kind in marks.dataset.unique()}
    else:
        marks, measures = selection.run.marks, selection.measures
        kinds = marks.groupby("dataset").music.agg(labels.kinds_of)
        titles = {
            each: f"{labels.dataset_name(selection.run, str(each))} ({kind})" for each, kind in kinds.items()
        }
    return marks.assign(dataset=marks.dataset.map(titles)), measures.assign(
        dataset=measures.dataset.map(titles)
    )


def _comparison(selection: Selection) -> Iterator[ReportFigure]:
    run, (_, measures) = selection.run, _parts(selection)
    if not (names := selection.leading(measures)):
        return
    parts = {}
    for title, own in measures[measures.measure.isin(names)].groupby("dataset", sort=False):
        own = pd.concat([measure_tables.ranked(own, name) for name in names])
        if len(own):
            parts[str(title)] = own.assign(detector=[labels.name(run, each) for each in own.detector])
    caption = labels.caption(
        "Each detector's scores, with 95% intervals. No point is no answer.",
        "A hollow point is scored on the detector's own training data." * bool(measures.seen.any()),
        f"A balanced mean is over the classes with at least {MIN_CLASS_SIZE} tracks."
        * any(MEASURES[name].min_class_size > 1 for name in names),
        labels.caveats(run, selection.datasets),
        labels.legend(run, measures.assign(seen=0)),
    )
    yield ReportFigure(f"{FOLDER}/comparison.pdf", caption, figures.comparison(parts, names))


def reliability(selection: Selection, file_format: str) -> bytes:
    """The reliability plot, or nothing if no detector states a confidence or other measures were chosen."""
    marks, _ = _parts(selection)
    if marks.signature_confidence.isna().all() or not _is_about(selection, "signature_confidence"):
        return b""
    seen = marks.groupby("detector").seen.sum()
    names = {str(each): labels.name(selection.run, str(each), n) for each, n in seen.items()}
    return figures.reliability(marks.assign(detector=marks.detector.map(names)), file_format)


def _confusions(selection: Selection) -> Iterator[ReportFigure]:
    run = selection.run
    stems: set[str] = set()
    for dataset, own in run.confusion.groupby("dataset", sort=False):
        summary, matrices = run.summary[run.summary.dataset == dataset], confusion_matrices(own)
        shown = labels.without_baseline(summary) or list(matrices)
        seen = dict(zip(summary.detector, summary.seen, strict=True))
        stem = re.sub(r"[^a-z0-9]+", "_", str(dataset).lower()).strip("_")[:_LONGEST_STEM]
        stems.add(stem := f"{stem}-{len(stems) + 1}" if stem in stems else stem)
        facts = f"{labels.kinds_of(summary.music)}, {run.scoring} scoring"
        title = f"{labels.dataset_name(run, str(dataset))} ({facts})"
        picture = figures.confusion(
            {labels.name(run, each, seen[each]): matrices[each] for each in shown}, title
        )
        caption = labels.caption(
            f"Confusion matrices for {title}. Cells count tracks, and are shaded by their share of the row.",
            labels.caveats(run, [str(dataset)]),
            labels.legend(run, summary),
        )
        yield ReportFigure(f"{FOLDER}/confusion_{stem}.pdf", caption, picture)
