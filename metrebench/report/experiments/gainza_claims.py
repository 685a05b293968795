"""The three tables and three claims of Gainza (2009), on whatever music stands in for its databases."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from metrebench.report import number_formats
from metrebench.report.experiments import passages
from metrebench.runs.run import Run
from metrebench.scoring import statistics, tables

MEASURES = ("bsm_edm", "bsm_cosine", "bsm_kl")
METHODS = ("acf", *MEASURES)
PUBLISHED = {
    "Db1": dict(zip(METHODS, (95.07, 94.68, 95.65, 88.12), strict=True)),
    "Db2": dict(zip(METHODS, (73.08, 76.92, 76.92, 76.92), strict=True)),
    "Db3": dict(zip(METHODS, (44.12, 70.59, 67.65, 70.59), strict=True)),
}
CORRECTION = "Holm-corrected over the three measures"
CAVEATS = (
    "The paper's databases are private, so its claims can be tested on other music but its numbers cannot be "
    "repeated. Always answering 4 scores 98.1% on its Db1, above every method in its Table 1. Its Db3 is "
    "said "
    "to hold 21 songs, but the percentages in its Table 3 are fractions of 34."
)

# A stand-in: its description, the datasets it draws on, and which of their classes it keeps.
StandIn = tuple[str, tuple[str, ...], Callable[[pd.Series], pd.Series]]


def _rows(
    run: Run, stand_in: StandIn, detector: str, beats: str = "tracked", weighting: str = "near"
) -> pd.DataFrame:
    _, datasets, keep = stand_in
    params = {"weighting": weighting} if detector in MEASURES else {}
    rows = pd.concat([passages.cell(run, dataset, detector, beats, **params) for dataset in datasets])
    return rows[keep(rows.truth)].assign(group=lambda kept: kept.dataset + "/" + kept.group)


def by_method(run: Run, stand_in: StandIn) -> dict[str, pd.DataFrame]:
    """Each method's rows on a stand-in, with tracked beats."""
    return {method: _rows(run, stand_in, method) for method in METHODS}


def _table(run: Run, name: str, stand_in: StandIn) -> str:
    rows = pd.concat(
        [_rows(run, stand_in, detector).assign(detector=detector) for detector in ("majority", *METHODS)]
    )
    if set(rows.detector) != {"majority", *METHODS}:
        raise LookupError(f"every method on music for {name}")
    table = number_formats.score_table(tables.summary(rows, by=("detector",))).drop(
        columns=["majority %", "errors"]
    )
    table.insert(2, "paper %", [f"{PUBLISHED[name][d]:.2f}" if d in METHODS else "" for d in table.detector])
    for title, options in (
        ("annotated beats %", {"beats": "annotated"}),
        ("Eq. 7 as printed %", {"weighting": "printed"}),
    ):
        varied = {
            d: _rows(run, stand_in, d, **options) for d in (METHODS if "beats" in options else MEASURES)
        }
        table[title] = [_brief(varied.get(d), n) for d, n in zip(table.detector, table.n, strict=True)]
    return f"## {name}: {stand_in[0]}\n\n{number_formats.markdown_table(table)}"


def _brief(rows: pd.DataFrame | None, usual: int) -> str:
    if rows is None or rows.empty:
        return ""
    return number_formats.percent(rows.correct.mean()) + ("" if len(rows) == usual else f" (n={len(rows)})")


def against_acf(rows: Mapping[str, pd.DataFrame]) -> dict[str, tuple[float, float]]:
    """Each measure's gain over the ACF in points, and its p-value with Holm's correction for the three."""
    acf = rows["acf"]
    each = np.stack([rows[m].correct.to_numpy(float) - acf.correct.to_numpy(float) for m in MEASURES], axis=1)
    gains, p = 100 * each.mean(axis=0), statistics.paired(each, acf.group.to_numpy(str))
    return dict(zip(MEASURES, zip(gains, statistics.holm(p), strict=True), strict=True))


def _claims(rows: Mapping[str, Mapping[str, pd.DataFrame]], cause: str) -> str:
    tests = {name: against_acf(own) for name, own in rows.items()}
    right = {name: {method: own[method].correct for method in own} for name, own in rows.items()}

    def gains(name: str) -> str:
        listed = (
            f"`{m}` {gain:+.1f} (p {number_formats.p_value(p)})" for m, (gain, p) in tests[name].items()
        )
        return f"on {name}, {', '.join(listed)}"

    def verdict(holds: bool) -> str:
        return "**Holds.**" if holds else "**Does not hold.**"

    tie = all(p >= passages.SIGNIFICANT for name in ("Db1", "Db2") for _, p in tests[name].values())
    wins = all(gain > 0 and p < passages.SIGNIFICANT for gain, p in tests["Db3"].values())
    shortfall = {
        m: max(100 * (max(marks[o].mean() for o in MEASURES) - marks[m].mean()) for marks in right.values())
        for m in MEASURES
    }
    return "\n".join(
        [
            "## The paper's claims\n",
            f"1. The methods tie on Db1 and Db2. {verdict(tie)} Points gained over `acf`: {gains('Db1')}; "
            f"{gains('Db2')}.",
            f"2. The BSM clearly beats the ACF on Db3, with all three measures. {verdict(wins)} Points "
            f"gained: {gains('Db3')}. {cause}".strip(),
            "3. EDM is the most consistent measure. "
            f"{verdict(shortfall['bsm_edm'] <= min(shortfall.values()))} "
            "The most that each falls below the best measure on any of the three tables, in points: "
            + ", ".join(f"`{m}` {points:.1f}" for m, points in shortfall.items())
            + ". By the same reckoning EDM comes first in the paper. "
            "This is a ranking, with no test behind it.",
            "\nA tie is the absence of a significant difference, which a small table makes easy.",
        ]
    )


def _tracker(run: Run) -> str:
    tracked = [
        label for label, about in run.meta["datasets"].items() if about["conditions"]["beats"] == "tracked"
    ]
    table = run.tracker[run.tracker.dataset.isin(tracked)]
    shares = {
        f"tempo {kind} %": table[kind].map(number_formats.percent)
        for kind in ("right", "halved", "doubled", "other")
    }
    shown = pd.DataFrame(
        {"dataset": table.dataset, "n": table.n, "F-measure": table.f_measure.map("{:.2f}".format), **shares}
    )
    return f"## The beat tracker\n\n{number_formats.markdown_table(shown)}" if len(shown) else ""


def sections(run: Run, stand_ins: Mapping[str, StandIn], cause: str = "") -> list[str]:
    """The claims, the three tables, and the tracker's record. ``cause`` explains the gap on Db3."""
    shown = [_table(run, name, stand_in) for name, stand_in in stand_ins.items()]
    rows = {name: by_method(run, stand_in) for name, stand_in in stand_ins.items()}
    return [CAVEATS, _claims(rows, cause), *shown, _tracker(run)]
