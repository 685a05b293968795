"""The short summary of a run that the main job and ``score`` print. The saved tables hold the rest."""

from collections.abc import Iterator, Sequence

import pandas as pd

from metrebench.report import labels, notes, sweeps
from metrebench.report.count_tables import CountTables
from metrebench.report.layout import Table, column_groups
from metrebench.report.score_tables import ScoreTables, pools
from metrebench.report.selection import select
from metrebench.runs.run import Run
from metrebench.scoring.measures import CLASS_SCORES

_WIDTH = 130  # characters, beyond which a table continues below
_MOST_MATRICES = 4
_MOST_FAILURES = 5
_MOST_TESTED = 6  # detectors


def render(run: Run, by: Sequence[str] = ()) -> str:
    """For each dataset: scores, recall, confusion, paired tests and failures. Then each pool and sweep.

    ``by`` names columns of the tracks to break the results down by.
    """
    selection = select(run)
    blocks = [block for each in selection.datasets for block in _dataset(ScoreTables(selection, each), by)]
    if len(selection.datasets) > 1:
        blocks += [block for pool in pools(selection) if len(pool.sources) > 1 for block in _pool(pool)]
    for sweep in sweeps.find(selection):
        blocks += [f"== {sweep.title} ==", *(f"{table_text(each)}\n{each.caption}" for each in sweep.tests())]
        blocks.append("\n".join([*sweep.best_values(), "`metrebench report` draws the curves."]))
    return _joined(run, blocks)


def pooled_tables(run: Run) -> str:
    """Only the headline for each kind of music."""
    return _joined(run, [block for pool in pools(select(run)) for block in _pool(pool)])


def _joined(run: Run, blocks: Sequence[str]) -> str:
    text = "\n\n".join(filter(None, [*blocks, labels.legend(run, run.predictions)]))
    return text.replace("\N{NO-BREAK SPACE}", " ")


def table_text(table: Table) -> str:
    """The table under its title, in columns of text. It has no caption and no bold."""
    lines = [
        *filter(any, table.heading_lines),
        *([c.text for c in row] for row in (*table.context, *table.rows)),
    ]
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    blocks = (
        "\n".join(
            "".join(line[i].rjust(widths[i]) if i else line[i].ljust(widths[i] - 2) for i in group).rstrip()
            for line in lines
        )
        for group in column_groups(widths, _WIDTH)
    )
    return "\n".join(filter(None, [table.title, "\n\n".join(blocks)]))


def _headline(scores: ScoreTables, title: str) -> Iterator[str]:
    """The leading measures. Beside the scores of the classes there is no room for beats and tempo."""
    parts = [scores.leading]
    if scores.with_classes(scores.leading) != scores.leading:
        parts = [
            [name for name in scores.leading if (name in CLASS_SCORES) == first] for first in (True, False)
        ]
    for i, names in enumerate(filter(None, parts)):
        yield table_text(scores.scores(title * (not i), scores.with_classes(names)))


def _dataset(scores: ScoreTables, by: Sequence[str]) -> Iterator[str]:
    run, dataset = scores.run, scores.key
    music = labels.kinds_of(scores.marks.music)
    yield f"== {labels.dataset_name(run, dataset)}: {music} music, {run.scoring} scoring, 95% intervals =="
    counts = CountTables.of(scores)
    if counts:
        yield table_text(counts.leaderboard(title="", with_seconds=False))
    yield from _headline(scores, "Headline")
    shown = list(scores.recall("Recall % by metre"))
    if counts and len(scores.detectors) <= _MOST_MATRICES:
        shown += counts.confusions("Confusion of ", "true \\ estimated")
    if len(scores.detectors) <= _MOST_TESTED:
        shown += [*(counts.listed_tests() if counts else ()), *scores.tests(", by paired tests over groups")]
    yield from map(table_text, [*shown, *scores.breakdowns(by)])
    lines = [
        labels.balanced_over(scores.marks, scores.leading),
        *notes.tracker_notes(run, dataset),
        *notes.dataset_notes(run, dataset),
        *_failures(run, run.predictions[run.predictions.dataset == dataset]),
    ]
    yield "\n".join(filter(None, lines))


def _pool(pool: ScoreTables) -> Iterator[str]:
    yield f"== all {pool.title}, 95% intervals =="
    yield from _headline(pool, "")
    yield labels.caption(pool.lead, labels.balanced_over(pool.marks, pool.leading))


def _failures(run: Run, predictions: pd.DataFrame) -> Iterator[str]:
    failed = predictions[predictions.status.isin(["error", "timeout"])]
    distinct = failed.drop_duplicates("message").head(_MOST_FAILURES)
    for row in distinct.to_dict("records"):
        yield f"{row['status']}: {labels.name(run, row['detector'])} on {row['id']}: {row['message']}"
    if len(failed) > len(distinct):
        yield f"... and {len(failed) - len(distinct)} more in predictions.csv"
