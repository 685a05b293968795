"""What a report shows: the detectors, datasets, measures and comparisons that the user chose."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from metrebench.datasets.registry import ALIASES
from metrebench.errors import InputError, unknown
from metrebench.report import labels
from metrebench.report.measure_tables import answered
from metrebench.runs.run import Run, restricted
from metrebench.scoring import tables
from metrebench.scoring.measures import HEADLINE, MEASURES, with_class_scores

_POOLED = (*HEADLINE, "signature", "family", "tempo_acc2")  # the measures that are shown for a pool


@dataclass(frozen=True, eq=False)
class Selection:
    """A part of a run, with its figures. Make one with `select`.

    Pools and paired tests are computed with every detector and narrowed afterwards, so that choosing
    detectors changes no score, interval or uncorrected p-value. Only Holm's correction follows the choice.

    Attributes:
        whole: every detector, on the chosen datasets.
        detectors: the labels of the chosen detectors.
        chosen_measures: keys of `MEASURES`, or none for a full report.
        against: the detector with which the others are compared, or None to compare all pairs.
    """

    whole: Run
    detectors: Sequence[str]
    chosen_measures: Sequence[str] = ()
    against: str | None = None

    @functools.cached_property
    def run(self) -> Run:
        """The chosen detectors on the chosen datasets."""
        return restricted(self.whole, "detector", self.detectors)

    @functools.cached_property
    def has_every_detector(self) -> bool:
        return len(self.detectors) == self.whole.predictions.detector.nunique()

    @property
    def shows_baseline(self) -> bool:
        """Whether tables add a row for always answering 4. They do not if the user chose the detectors."""
        return self.has_every_detector and "majority" not in self.detectors

    @functools.cached_property
    def datasets(self) -> list[str]:
        return list(self.run.predictions.dataset.unique())

    def _own(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table.detector.isin(self.detectors)].reset_index(drop=True)

    @functools.cached_property
    def measures(self) -> pd.DataFrame:
        names = with_class_scores(self.chosen_measures)
        return tables.measures(self.run.marks, names=names) if names else self.run.measures

    @functools.cached_property
    def comparisons(self) -> pd.DataFrame:
        tests = (
            tables.comparisons(self.whole.marks, self.chosen_measures)
            if self.chosen_measures
            else self.whole.comparisons
        )
        return tables.planned(tests, self.against, self.detectors)

    @functools.cached_property
    def significance(self) -> pd.DataFrame:
        return tables.planned(self.whole.significance, self.against, self.detectors)

    @functools.cached_property
    def pooled_marks(self) -> pd.DataFrame:
        return self._own(self.whole.pooled_marks)

    @functools.cached_property
    def pooled_measures(self) -> pd.DataFrame:
        return tables.measures(self.pooled_marks, names=with_class_scores(self.chosen_measures or _POOLED))

    @functools.cached_property
    def pooled_comparisons(self) -> pd.DataFrame:
        tests = tables.comparisons(self.whole.pooled_marks, self.leading(self.pooled_measures))
        return tables.planned(tests, self.against, self.detectors)

    def leading(self, measures: pd.DataFrame) -> list[str]:
        """The measures that some rows of `measures` lead with: the chosen ones, or else the headline."""
        return answered(measures, self.chosen_measures) if self.chosen_measures else headline(measures)


def headline(measures: pd.DataFrame) -> list[str]:
    """The measures of `HEADLINE` that are answered. A tempo alone is given as Acc1 and Acc2, as is usual."""
    found = answered(measures, HEADLINE)
    return answered(measures, [*found, "tempo_acc2"]) if found == ["tempo_accuracy"] else found


def select(
    run: Run,
    *,
    detectors: Sequence[str] = (),
    datasets: Sequence[str] = (),
    measures: Sequence[str] = (),
    against: str | None = None,
) -> Selection:
    """Narrow a run down. An empty choice means everything. Raises InputError for a name that is not in it.

    A detector or dataset is chosen by its label, or by its name, which stands for every row of a sweep.
    The detector that the others are compared ``against`` is always shown.

        >>> select(load_run("results/all"), detectors=["madmom"], datasets=["gtzan"], against="fusion")
    """
    if mistyped := [name for name in measures if name not in MEASURES]:
        raise unknown("measure", mistyped[0], MEASURES)
    if datasets:
        run = restricted(run, "dataset", matching(run, "dataset", datasets))
    if against:
        found = (
            [against] if against in set(run.predictions.detector) else matching(run, "detector", [against])
        )
        if len(found) > 1:
            raise InputError(
                f"--against needs one detector, but '{against}' fits {', '.join(found)}; give one"
            )
        against = found[0]
    every = list(run.predictions.detector.unique())
    chosen = [*matching(run, "detector", detectors), against] if detectors else every
    selection = Selection(run, [label for label in every if label in chosen], tuple(measures), against)
    if measures and not answered(selection.measures, measures):
        raise InputError(f"none of these detectors has a score for {', '.join(measures)} on this music")
    return selection


def matching(run: Run, kind: str, wanted: Sequence[str]) -> list[str]:
    """The labels of the run's detectors or datasets (the ``kind``) that go by any of the ``wanted`` names."""
    names = {
        label: {label, labels.with_swept_values(run, kind, label), run.meta[f"{kind}s"][label]["name"]}
        for label in run.predictions[kind].unique()
    }
    known = set().union(*names.values())
    if kind == "dataset":
        wanted = [name if name in known else ALIASES.get(name.lower(), name) for name in wanted]
    if absent := [name for name in wanted if name not in known]:
        raise unknown(kind, absent[0], known)
    return [label for label, own in names.items() if own.intersection(wanted)]
