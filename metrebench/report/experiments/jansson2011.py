"""Jansson (2011): binary or ternary, on the Essen folk tunes."""

import pandas as pd

from metrebench.report.experiments import passages
from metrebench.report.number_formats import markdown_table, percent, with_interval
from metrebench.runs.run import Run
from metrebench.scoring.statistics import wilson

PUBLISHED_RIGHT, PUBLISHED_N = 4148, 5120
SHOWN_SIGNATURES = 10


def write_up(run: Run) -> dict[str, str | bytes]:
    """Our accuracy beside the published one, under each scheme and by signature."""
    binary = run.rescored("duple_triple")
    rows = passages.cell(binary, "essen", "ioi")
    if rows.empty:
        raise LookupError("ioi on essen")
    ours = binary.summary.set_index(["dataset", "detector"]).loc[rows.dataset.iloc[0], rows.detector.iloc[0]]
    published = wilson(PUBLISHED_RIGHT, PUBLISHED_N)
    accuracy = with_interval(ours.accuracy, ours.ci_low, ours.ci_high)
    beside = pd.DataFrame(
        [
            ("Jansson", PUBLISHED_N, PUBLISHED_RIGHT, with_interval(*published), "not given"),
            ("ioi", len(rows), rows.correct.sum(), accuracy, percent(ours.majority)),
        ],
        columns=["", "n", "right", "accuracy %", "majority %"],
    )
    overlap = ours.ci_low <= published.high and published.low <= ours.ci_high
    gap = 100 * (ours.accuracy - published.value)
    common = {
        metre: rows[rows.metre == metre] for metre in rows.metre.value_counts().index[:SHOWN_SIGNATURES]
    }
    by_signature = pd.DataFrame(
        {
            "signature": metre,
            "n": len(part),
            "binary or ternary %": passages.share(part.correct),
            "bar length %": passages.share(_has_bar_length(part)),
            "commonest answer": part.signature.mode().iloc[0],
        }
        for metre, part in common.items()
    )
    text = passages.page(
        passages.heading("jansson2011", "Jansson (2011): autocorrelation of inter-onset intervals"),
        "The music is folk melodies that people wrote down. `ioi` reads their notes, so nothing is rendered. "
        "Jansson's 5120 tunes are an unknown part of the same collection, so the two sets are not the same.",
        markdown_table(beside),
        f"- Our accuracy is {abs(gap):.1f} points {'above' if gap >= 0 else 'below'} the published one, and "
        f"the two intervals **{'overlap' if overlap else 'do not overlap'}**.\n"
        f"- `ioi` is {passages.against_majority(rows)}.\n"
        "- The text warns that the exact metre is much harder. The bar has its written length in "
        f"{passages.share(_has_bar_length(rows))}% of the tunes.",
        "## By signature",
        "![Accuracy by signature](figure.png)",
        markdown_table(by_signature),
        "## All scores",
        passages.scores(run),
    )
    series = {
        "binary or ternary": {metre: passages.rate(part.correct) for metre, part in common.items()},
        "bar length": {metre: passages.rate(_has_bar_length(part)) for metre, part in common.items()},
    }
    return {"README.md": text, "figure.png": passages.bar_chart("ioi on essen", series, published.value)}


def _has_bar_length(rows: pd.DataFrame) -> pd.Series:
    """Whether the estimated bar lasts as long as the written one, as 3/4 does for 6/8."""

    def semibreves(signatures: pd.Series) -> pd.Series:
        parts = signatures.str.extract(r"(\d+)/(\d+)").astype(float)
        return parts[0] / parts[1]

    return semibreves(rows.signature) == semibreves(rows.metre)
