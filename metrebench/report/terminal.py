"""The short summary of a run that the main job and ``score`` print. The saved tables hold the rest."""

from collections.abc import Iterator, Sequence

import pandas as pd

from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.count_tables import confusion_matrices
from metrebench.report.selection import headline
from metrebench.runs.run import SUMMARY_MEASURES, Run
from metrebench.scoring.measures import HEADLINE, MIN_CLASS_SIZE

_MOST_MATRICES = 4
_MOST_FAILURES = 5
_MOST_TESTS = 15


def render(run: Run, by: Sequence[str] = ()) -> str:
    """For each dataset: scores, recall, confusion, paired tests and failures. Then each pool of datasets.

    ``by`` names columns of the tracks to break the results down by.
    """
    if "stratum" not in by and (run.tracks.stratum == "compound").any():
        by = [*by, "stratum"]
    breakdowns = [run.breakdown(column) for column in by]
    blocks = [
        block for dataset in run.predictions.dataset.unique() for block in _blocks(run, dataset, breakdowns)
    ]
    if run.predictions.dataset.nunique() > 1:
        blocks += _pools(run)
    legend = labels.legend(run, run.predictions).replace("\N{NO-BREAK SPACE}", " ")
    return "\n\n".join(filter(None, [*blocks, legend]))


def _text(title: str, frame: pd.DataFrame, *, index: bool = False) -> str:
    table = frame.map(str).to_string(index=index)
    return f"{title}\n{table}" if title else table


def _named(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    """The table with its detectors under the labels that people see."""
    columns = [column for column in ("detector", "first", "second") if column in table]
    names = {each: labels.name(run, each) for each in run.meta["detectors"]}
    return table.assign(**{column: table[column].map(names) for column in columns})


def _blocks(run: Run, dataset: str, breakdowns: Sequence[pd.DataFrame]) -> Iterator[str]:
    def here(frame: pd.DataFrame) -> pd.DataFrame:
        return _named(run, frame[frame.dataset == dataset])

    summary, measures = here(run.summary[run.summary.n > 0]), here(run.measures)
    music = labels.kinds_of(here(run.tracks).music)
    yield f"== {labels.dataset_name(run, dataset)}: {music} music, {run.scoring} scoring, 95% intervals =="
    if len(summary):
        names = {row.detector: number_formats.marked(row.detector, row.seen) for row in summary.itertuples()}
        yield _text("", _scores(summary))
        yield _text("Recall % by metre", _recall(here(run.recall), names), index=True)
        if len(summary) <= _MOST_MATRICES:
            for detector, counts in here(run.confusion).groupby("detector", sort=False):
                matrix = confusion_matrices(counts)[detector].rename_axis(
                    index=None, columns="true \\ estimated"
                )
                yield _text(f"Confusion of {names[detector]}", matrix, index=True)
    if 0 < len(tests := here(run.significance)) <= _MOST_TESTS:
        yield _text("Exact paired tests, over groups", _with_p_values(tests.drop(columns="dataset")))
    # Under family scoring, the first table has already given the family's figures.
    shown = [name for name in headline(measures) if run.scoring != "family" or not name.startswith("family")]
    if shown:
        yield _text("Signature, beats and tempo", _measures(measures, shown))
    if 0 < len(tests := here(run.comparisons[run.comparisons.measure.isin(shown)])) <= _MOST_TESTS:
        in_order = tests.sort_values("measure", key=lambda names: names.map(shown.index), kind="stable")
        yield _text("Paired tests, over groups", _differences(in_order))
    for table in map(here, breakdowns):
        yield from _breakdown(table)
    no_class = f"No class has {MIN_CLASS_SIZE} tracks, so there is no balanced accuracy." * bool(len(summary))
    notes = [
        labels.balanced_over(run.marks[run.marks.dataset == dataset], HEADLINE) or no_class,
        *number_formats.tracker_notes(run, dataset),
        *number_formats.dataset_notes(run, dataset),
        *_failures(here(run.predictions)),
    ]
    yield "\n".join(filter(None, notes))


def _pools(run: Run) -> Iterator[str]:
    for kind, marks in run.pooled_marks.groupby("dataset"):
        measures = _named(run, run.pooled_measures[run.pooled_measures.dataset == kind])
        if len(sources := marks.source_dataset.unique()) > 1 and (names := headline(measures)):
            yield f"== all {kind} music: {', '.join(labels.dataset_name(run, each) for each in sources)} =="
            yield _text("", _measures(measures, names))
            yield labels.caption(labels.balanced_over(marks, names), labels.caveats(run, sources))


def _scores(summary: pd.DataFrame, keys: Sequence[str] = ("detector",)) -> pd.DataFrame:
    table = number_formats.score_table(summary, keys)
    return table if summary.n_min10.any() else table.drop(columns="balanced %")


def _measures(measures: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Detectors by measures, under two lines of headings: each measure, and the tracks that it counts."""
    found = {(row["detector"], row["measure"]): row for row in measures.to_dict("records")}
    detectors = measures.detector.unique()
    columns = {("detector", ""): list(detectors)}
    for name in names:
        heading = number_formats.measure_heading(name), f"n = {measures.n[measures.measure == name].max()}"
        columns[heading] = [measure_tables.cell(found.get((each, name))).text for each in detectors]
    return pd.DataFrame(columns)


def _with_p_values(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.assign(**{column: tests[column].map(number_formats.p_value) for column in ("p", "p_holm")})


def _differences(tests: pd.DataFrame) -> pd.DataFrame:
    return _with_p_values(tests.drop(columns="dataset")).assign(
        measure=tests.measure.map(number_formats.measure_heading),
        difference=[measure_tables.difference(row) for row in tests.to_dict("records")],
    )


def _breakdown(table: pd.DataFrame) -> Iterator[str]:
    column = table.columns[1]
    if (counted := table[table.n > 0])[column].nunique() > 1:
        yield _text(f"By {column}", _scores(counted, (column, "detector")))
    if column != "stratum" and table[column].nunique() > 1 and table.beat_f.gt(0).any():
        means = {
            number_formats.measure_heading(name): [number_formats.figure(name, each) for each in table[name]]
            for name in SUMMARY_MEASURES
        }
        yield _text(f"Beats and tempo by {column}", table[[column, "detector"]].assign(**means))


def _recall(recall: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    recall = recall.assign(
        column=[f"{metre} (n={n})" for metre, n in zip(recall.metre, recall.n, strict=True)]
    )
    table = recall.pivot(index="detector", columns="column", values="recall").loc[
        list(names), recall.column.unique()
    ]
    return table.map(number_formats.percent).rename(index=names).rename_axis(index=None, columns=None)


def _failures(predictions: pd.DataFrame) -> Iterator[str]:
    failed = predictions[predictions.status.isin(["error", "timeout"])]
    distinct = failed.drop_duplicates("message").head(_MOST_FAILURES)
    for row in distinct.itertuples():
        yield f"{row.status}: {row.detector} on {row.id}: {row.message}"
    if len(failed) > len(distinct):
        yield f"... and {len(failed) - len(distinct)} more in predictions.csv"
