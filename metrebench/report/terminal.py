"""A run's tables as plain text."""

from collections.abc import Iterator, Sequence

import pandas as pd

from metrebench.report import measure_tables, number_formats
from metrebench.runs.run import SUMMARY_MEASURES, Run
from metrebench.scoring import schemes

_MOST_MATRICES = 4
_MOST_FAILURES = 5
_MOST_TESTS = 15


def render(run: Run, by: Sequence[str] = ()) -> str:
    """For each dataset: scores, recall, confusion, the other questions, paired tests, and what went wrong."""
    if "stratum" not in by and (run.tracks.stratum == "compound").any():
        by = [*by, "stratum"]
    breakdowns = [run.breakdown(column) for column in by]
    blocks = [
        block for dataset in run.predictions.dataset.unique() for block in _blocks(run, dataset, breakdowns)
    ]
    if run.predictions.seen.any():
        blocks.append(number_formats.SEEN_NOTE)
    return "\n\n".join(blocks)


def _text(title: str, frame: pd.DataFrame, *, index: bool = False) -> str:
    table = frame.map(str).to_string(index=index)
    return f"{title}\n{table}" if title else table


def _blocks(run: Run, dataset: str, breakdowns: Sequence[pd.DataFrame]) -> Iterator[str]:
    def here(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[frame.dataset == dataset]

    summary = here(run.summary[run.summary.n > 0])
    music = " and ".join(sorted(set(here(run.tracks).music)))
    yield f"== {dataset}: {music} music, {run.scoring} scoring, 95% intervals =="
    if len(summary):
        names = {row.detector: number_formats.marked(row.detector, row.seen) for row in summary.itertuples()}
        yield _text("", number_formats.score_table(summary))
        yield _text("Recall % by metre", _recall(here(run.recall), names), index=True)
        if len(summary) <= _MOST_MATRICES:
            for detector, counts in here(run.confusion).groupby("detector", sort=False):
                yield _text(f"Confusion of {names[detector]}", _matrix(counts), index=True)
    if 0 < len(tests := here(run.significance)) <= _MOST_TESTS:
        shown = tests.drop(columns="dataset").assign(
            p=tests.p.map(number_formats.p_value), p_holm=tests.p_holm.map(number_formats.p_value)
        )
        yield _text("Exact paired tests, over groups", shown)
    if len(table := measure_tables.frame(here(run.measures))):
        yield _text("Signature, beats and tempo", table)
    if 0 < len(compared := measure_tables.differences(here(run.comparisons))) <= _MOST_TESTS:
        yield _text("Paired tests, over groups", compared)
    for table in map(here, breakdowns):
        column = table.columns[1]
        if (counted := table[table.n > 0])[column].nunique() > 1:
            yield _text(f"By {column}", number_formats.score_table(counted, (column, "detector")))
        if column != "stratum" and table[column].nunique() > 1 and table.beat_f.gt(0).any():
            means = {
                number_formats.measure_heading(name): [_figure(name, v) for v in table[name]]
                for name in SUMMARY_MEASURES
            }
            yield _text(f"Beats and tempo by {column}", table[[column, "detector"]].assign(**means))
    notes = [
        *_tracker(here(run.tracker)),
        *number_formats.dataset_notes(run, dataset),
        *_failures(here(run.predictions)),
    ]
    if notes:
        yield "\n".join(notes)


def _figure(measure: str, value: float) -> str:
    return "" if pd.isna(value) else number_formats.figure(measure, value)


def _recall(recall: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    recall = recall.assign(
        column=[f"{metre} (n={n})" for metre, n in zip(recall.metre, recall.n, strict=True)]
    )
    table = recall.pivot(index="detector", columns="column", values="recall").loc[
        list(names), recall.column.unique()
    ]
    return table.map(number_formats.percent).rename(index=names).rename_axis(index=None, columns=None)


def _matrix(counts: pd.DataFrame) -> pd.DataFrame:
    table = counts.pivot(index="reference", columns="estimate", values="n")
    columns = sorted({*table.columns, *map(str, table.index)}, key=schemes.rank)
    table = table.reindex(index=counts.reference.unique(), columns=columns).fillna(0).astype(int)
    return table.rename_axis(index=None, columns="true \\ estimated")


def _tracker(tracker: pd.DataFrame) -> Iterator[str]:
    for row in tracker.to_dict("records"):
        tempi = ", ".join(f"{row[kind]:.0%} {kind}" for kind in ("right", "halved", "doubled", "other"))
        yield f"Beat tracker on {row['n']} annotated tracks: F-measure {row['f_measure']:.2f}; tempo {tempi}."


def _failures(predictions: pd.DataFrame) -> Iterator[str]:
    failed = predictions[predictions.status.isin(["error", "timeout"])]
    distinct = failed.drop_duplicates("message").head(_MOST_FAILURES)
    for row in distinct.itertuples():
        yield f"{row.status}: {row.detector} on {row.id}: {row.message}"
    if len(failed) > len(distinct):
        yield f"... and {len(failed) - len(distinct)} more in predictions.csv"
