"""The one table that a paper prints, for ``table.tex``. It is as wide as one column of two."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.layout import Cell, Row, Table
from metrebench.report.render import latex
from metrebench.report.score_tables import ScoreTables, pools
from metrebench.report.selection import Selection
from metrebench.scoring.measures import MEASURES

LABEL = "tab:metrebench"
_MOST_ROWS = 60  # which fill a column


def document(selection: Selection) -> str:
    """The leading measures on each kind of music, with the differences from ``against`` if it was chosen.

    Further kinds of music are left out once the column is full, and a comment says so.
    """
    parts = pools(selection) if len(selection.datasets) > 1 else []
    parts = parts or [ScoreTables(selection, each) for each in selection.datasets]
    parts = [part for part in parts if part.leading] or parts[:1]
    names = selection.leading(pd.concat([part.measures for part in parts]))
    rows: list[Row] = []
    shown: list[ScoreTables] = []
    for part in parts:
        sizes = [Cell("tracks"), *(Cell(_size(part, name)) for name in names)]
        own = _differences(part) if selection.against else [sizes, *_scores(part, names)]
        if rows and len(rows) + len(own) > _MOST_ROWS:
            break
        rows += [[Cell(part.title, strong=True)], *own]
        shown.append(part)
    if selection.against:
        caption = f"Scores against {labels.name(selection.run, selection.against)}."
        table = Table("", caption, ["", "score", "difference", "95% interval", "p"], rows)
    else:
        # Each heading takes two lines, as in "signature" over "bal. %", to keep its column narrow.
        split = [
            number_formats.measure_heading(name).replace(", balanced ", " bal. ").partition(" ")
            for name in names
        ]
        header, subheader = (["", *(each[line] for each in split)] for line in (0, 2))
        table = Table("", "Metre detection scores.", header, rows, subheader=subheader)
    left_out = ", ".join(part.title for part in parts[len(shown) :])
    comment = f"% There was no room for {latex.latex_text(left_out)}. Choose datasets with --dataset.\n"
    return comment * bool(left_out) + latex.paper_table(table, _note(selection, shown, names), LABEL)


def _size(part: ScoreTables, name: str) -> str:
    return str(max(part.measures.n[part.measures.measure == name], default=""))


def _scores(part: ScoreTables, names: Sequence[str]) -> list[Row]:
    columns = [
        measure_tables.Column(name, part.measures[part.measures.measure == name], brief=True)
        for name in names
    ]
    return list(measure_tables.table(columns, part.detectors, name=part.name).rows)


def _differences(part: ScoreTables) -> list[Row]:
    tests = {(row["first"], row["measure"]): row for row in part.differences.to_dict("records")}
    rows: list[Row] = []
    for name in part.leading:
        rows.append([Cell(f"{number_formats.measure_heading(name)}, n = {_size(part, name)}")])
        for detector, (label, score) in zip(part.detectors, _scores(part, [name]), strict=True):
            if test := tests.get((detector, name)):
                texts = measure_tables.difference(test), measure_tables.difference_interval(test)
                rows.append([label, score, *map(Cell, texts), Cell(number_formats.p_value(test["p_holm"]))])
            elif score.value is not None:
                rows.append([label, score, Cell(), Cell(), Cell()])
    return rows


def _note(selection: Selection, parts: Sequence[ScoreTables], names: Sequence[str]) -> str:
    run, measures = selection.run, pd.concat([part.measures for part in parts])
    pooled = [
        f"{part.title.capitalize()}: {', '.join(labels.dataset_name(run, each) for each in part.sources)}."
        for part in parts
        if part.is_pool
    ]
    balanced = {part.title: labels.balanced_over(part.marks, names) for part in parts}
    return labels.caption(
        *pooled,
        "A balanced score is the mean over classes of metre."
        * any(MEASURES[name].classes is not None for name in names),
        *(
            f"On {title}, {text[0].lower()}{text[1:]}" if len(parts) > 1 else text
            for title, text in balanced.items()
            if text
        ),
        "The p-values are from paired tests, and they alone have Holm's correction within each measure."
        * bool(selection.against),
        labels.caveats(run, [source for part in parts for source in part.sources]),
        labels.legend(run, measures[measures.measure.isin(names)]),
    )
