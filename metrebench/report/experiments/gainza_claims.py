"""The three tables and three claims of Gainza (2009), on any music that stands in for his databases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from metrebench.report import number_formats
from metrebench.report.experiments import verdicts
from metrebench.report.experiments.selection import PairedResult, compare, select, share, share_text, table
from metrebench.report.experiments.verdicts import MARGIN, Verdict
from metrebench.runs.run import Run
from metrebench.scoring import statistics
from metrebench.scoring.measures import MIN_CLASS_SIZE
from metrebench.scoring.paper_measures import largest_shortfalls

BSM = ("bsm_edm", "bsm_cosine", "bsm_kl")
METHODS = ("acf", *BSM)
PUBLISHED = {  # accuracy in per cent, from the paper's Tables 1 to 3
    "Db1": dict(zip(METHODS, (95.07, 94.68, 95.65, 88.12), strict=True)),
    "Db2": dict(zip(METHODS, (73.08, 76.92, 76.92, 76.92), strict=True)),
    "Db3": dict(zip(METHODS, (44.12, 70.59, 67.65, 70.59), strict=True)),
}
COUNTS = {"Db1": (2, 3, 4, 6, 8, 12), "Db2": (3, 6, 12), "Db3": (5, 7, 9, 10, 11)}  # beats in a bar


class StandIn(NamedTuple):
    """What takes the place of one of the paper's databases: the tracks of ``datasets`` in its metres.

    ``counts`` narrows those metres.
    """

    database: str
    datasets: tuple[str, ...]
    timing: str = "natural"
    counts: tuple[int, ...] = ()

    def rows(self, run: Run, detector: str, beats: str = "tracked", weighting: str = "near") -> pd.DataFrame:
        params = {"weighting": weighting} if detector in BSM else {}
        rows = pd.concat(
            select(run, name, detector, beats, timing=self.timing, **params) for name in self.datasets
        )
        rows = rows[rows.reference.isin(self.counts or COUNTS[self.database])]
        return rows.assign(group=rows.dataset + "/" + rows.group, detector=detector)


@dataclass(frozen=True)
class DatabaseResult:
    """The four methods on one stand-in.

    Attributes:
        tracks: a row of `Run.scored` for each track.
        accuracy: each method's accuracy as a fraction.
        gains: each similarity measure against the ACF, with Holm's correction for the three.
        printed_gains: the same with Eq. 7 as printed, or empty if the run lacks that.
        annotated_gains: the same with annotated beats, or empty unless every track has them.
        edm_leads: the Euclidean distance against each of the other two measures.
        table: the paper's table with our figures beside its own, as Markdown.
    """

    tracks: pd.DataFrame
    accuracy: dict[str, float]
    gains: dict[str, PairedResult]
    printed_gains: dict[str, PairedResult]
    annotated_gains: dict[str, PairedResult]
    edm_leads: dict[str, PairedResult]
    table: str

    def count(self, column: str) -> dict[Any, int]:
        """The number of tracks with each value of a column, such as ``dataset`` or ``reference``."""
        return self.tracks[column].value_counts().sort_index().to_dict() if column in self.tracks else {}


class GainzaClaims(dict[str, DatabaseResult]):
    """The results on stand-ins for ``Db1``, ``Db2`` and ``Db3``, and what they say of the paper's claims."""

    @property
    def tie(self) -> Verdict:
        """Claim 1: the measures tie with the ACF on Db1 and Db2."""
        return verdicts.tie([test for name in ("Db1", "Db2") for test in self[name].gains.values()])

    @property
    def win(self) -> Verdict:
        """Claim 2: all three measures are clearly better than the ACF on Db3."""
        return verdicts.win(self["Db3"].gains.values())

    @property
    def win_as_printed(self) -> Verdict:
        tests = self["Db3"].printed_gains.values()
        return verdicts.win(tests) if tests else Verdict.UNDECIDED

    @property
    def edm_wins(self) -> Verdict:
        """Claim 2 for the paper's preferred measure alone."""
        return verdicts.win([self["Db3"].gains["bsm_edm"]])

    @property
    def shortfalls(self) -> dict[str, float]:
        return largest_shortfalls([{name: each.accuracy[name] for name in BSM} for each in self.values()])

    @property
    def edm_at_worst(self) -> tuple[str, str, PairedResult]:
        """The database and the other measure against which EDM's interval reaches lowest, with that test."""
        leads = ((name, *lead) for name, each in self.items() for lead in each.edm_leads.items())
        return min(leads, key=lambda lead: lead[2].low)

    @property
    def edm_is_most_consistent(self) -> Verdict:
        """Claim 3: EDM falls least below the best measure, and surely never by `MARGIN`."""
        is_first = self.shortfalls["bsm_edm"] <= min(self.shortfalls.values())
        is_beaten = any(test.worse for each in self.values() for test in each.edm_leads.values())
        return verdicts.decide(
            supported=is_first and self.edm_at_worst[2].low > -MARGIN, contradicted=not is_first and is_beaten
        )


def claims(run: Run, stand_ins: Sequence[StandIn]) -> GainzaClaims | None:
    """The results on a stand-in for each database, or None if the run lacks one of the three."""
    found = {stand_in.database: result(run, stand_in) for stand_in in stand_ins}
    complete = {name: each for name, each in found.items() if each}
    return GainzaClaims(complete) if len(complete) == len(found) else None


def result(run: Run, stand_in: StandIn) -> DatabaseResult | None:
    """None unless every method has rows for the same tracks."""
    rows = {method: stand_in.rows(run, method) for method in METHODS}
    acf = rows["acf"]
    if acf.empty or any(len(own) != len(acf) for own in rows.values()):
        return None
    printed = {name: stand_in.rows(run, name, weighting="printed") for name in BSM}
    annotated = {name: stand_in.rows(run, name, "annotated") for name in METHODS}
    has_printed, has_annotated = (
        all(len(own) == len(acf) for own in each.values()) for each in (printed, annotated)
    )
    return DatabaseResult(
        acf,
        {method: share(own).value for method, own in rows.items()},
        _against_acf(rows, acf),
        _against_acf(printed, acf) if has_printed else {},
        _against_acf(annotated, annotated["acf"]) if has_annotated else {},
        {name: compare(acf, rows["bsm_edm"].correct, rows[name].correct) for name in BSM[1:]},
        _table(run, stand_in),
    )


def _against_acf(rows: Mapping[str, pd.DataFrame], acf: pd.DataFrame) -> dict[str, PairedResult]:
    tests = [compare(acf, rows[name].correct, acf.correct) for name in BSM]
    corrected = statistics.holm(np.array([test.p for test in tests]))
    return {name: test._replace(p=p) for name, test, p in zip(BSM, tests, corrected, strict=True)}


def _table(run: Run, stand_in: StandIn) -> str:
    lines = []
    for detector in ("majority", *METHODS):
        if (rows := stand_in.rows(run, detector)).empty:
            continue
        annotated = stand_in.rows(run, detector, "annotated") if detector in METHODS else rows[:0]
        printed = stand_in.rows(run, detector, weighting="printed") if detector in BSM else rows[:0]
        published = PUBLISHED[stand_in.database].get(detector)
        lines.append(
            {
                "detector": detector,
                "in the paper %": f"{published:.2f}" if published else "",
                "accuracy %": share_text(rows),
                "abstained": int((rows.status == "abstained").sum()),
                "Eq. 7 as printed %": _accuracy(printed, len(rows)),
                "annotated beats %": _accuracy(annotated, len(rows)),
            }
        )
    used = [heading for heading in lines[0] if any(line[heading] != "" for line in lines)]
    return table({heading: line[heading] for heading in used} for line in lines)


def _accuracy(rows: pd.DataFrame, n: int) -> str:
    """An accuracy without its interval, and with its own number of tracks if that is not ``n``.

    It is left out if only a handful of the tracks have such rows.
    """
    if len(rows) < min(n, MIN_CLASS_SIZE):
        return ""
    return number_formats.percent(share(rows).value) + ("" if len(rows) == n else f" (n = {len(rows)})")


def tracker_table(run: Run) -> str:
    """The shared beat tracker's own scores, on the datasets that have annotated beats."""
    tracked = [
        label for label, about in run.meta["datasets"].items() if about["conditions"]["beats"] == "tracked"
    ]
    lines = [
        {"dataset": row["dataset"], "tracks": row["n"], "beat F, whole track": f"{row['f_measure']:.2f}"}
        | {
            f"tempo {kind} %": number_formats.percent(row[kind])
            for kind in ("right", "halved", "doubled", "other")
        }
        for row in run.tracker[run.tracker.dataset.isin(tracked)].to_dict("records")
    ]
    return table(lines) if lines else ""
