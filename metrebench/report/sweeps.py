"""A run's sweeps over one parameter: curves, best values and tests against clean audio."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.layout import Cell, Table
from metrebench.report.selection import Selection
from metrebench.scoring import bins, tables
from metrebench.scoring.measures import MEASURES
from metrebench.synthesis.degrade import DEGRADATIONS

_CHOOSES_TRACKS = ("fold", "exclude_fold", "folds", "fold_seed", "seed", "size")  # so there is no best value


@dataclass(frozen=True, eq=False)
class Sweep:
    """The rows of one detector, or of one dataset, that differ in one setting alone.

    Attributes:
        kind: ``detector`` or ``dataset``.
        values: the setting ``key`` of each label, in rising order if they are numbers.
        degradation: its name, if the sweep is over its amount.
        clean: the label of the same dataset without that degradation, if the run has it.
    """

    selection: Selection
    kind: str
    name: str
    key: str
    values: Mapping[str, Any]
    degradation: str = ""
    clean: str | None = None

    @property
    def title(self) -> str:
        return f"{self.name} with {self.degradation}" if self.degradation else f"{self.name} by {self.key}"

    @property
    def axis(self) -> str:
        return DEGRADATIONS[self.degradation].unit if self.degradation else self.key

    @functools.cached_property
    def points(self) -> pd.DataFrame:
        """The rows of the leading measures, with the setting as ``x``. Clean audio has no ``x``.

        Each value of ``line`` is a curve: a dataset if a detector was swept, and otherwise a detector.
        """
        run, measures = self.selection.run, self.selection.measures
        order = pd.DataFrame({self.kind: [*self.values, self.clean], "x": [*self.values.values(), None]})
        own = order.merge(measures[measures.answered > 0])
        own = own[own.measure.isin(self.selection.leading(own))]
        if self.kind == "dataset":
            seen = own.groupby("detector").seen.max()
            return own.assign(line=[labels.name(run, each, seen[each]) for each in own.detector])
        music = run.tracks.groupby("dataset").music.agg(labels.kinds_of)
        return own.assign(line=[f"{labels.dataset_name(run, each)} ({music[each]})" for each in own.dataset])

    @property
    def names(self) -> list[str]:
        return self.selection.leading(self.points)

    @property
    def caveats(self) -> str:
        run, datasets = self.selection.run, self.points.dataset.unique()
        music = labels.kinds_of(run.tracks.music[run.tracks.dataset.isin(datasets)])
        return labels.caption(
            f"The music is {music}.", labels.caveats(run, datasets), labels.legend(run, self.points)
        )

    def best_values(self) -> Iterator[str]:
        """A sentence for each curve that names the best value on each measure. A degradation has none."""
        if self.degradation:
            return
        for line, own in self.points.groupby("line", sort=False):
            found = "; ".join(_best(own[own.measure == name], name) for name in self.selection.leading(own))
            detector, dataset = (self.name, line) if self.kind == "detector" else (line, self.name)
            yield f"Best {self.key} with {detector} on {dataset}: {found}."
        yield "A value that is chosen on these tracks should be scored on others."

    def tests(self) -> Iterator[Table]:
        """Each detector's score at each amount of a degradation, less its score on the clean audio."""
        if not self.clean:
            return
        run, marks = self.selection.run, self.selection.run.marks
        marks = marks[marks.dataset.isin([self.clean, *self.values])]
        # With the two columns exchanged, the conditions are compared as detectors otherwise are.
        exchanged = marks.rename(columns={"dataset": "detector", "detector": "dataset"})
        tests = tables.comparisons(exchanged, self.names, self.clean, intervals=True).to_dict("records")
        found = {(row["dataset"], row["first"], row["measure"]): row for row in tests}
        names = list(dict.fromkeys(row["measure"] for row in tests))
        rows = [
            [
                Cell(f"{labels.name(run, str(detector), seen)} at {labels.value_text(amount)}"),
                *(measure_tables.difference_cell(row) if row else Cell() for row in own),
            ]
            for detector, seen in marks.groupby("detector", sort=False).seen.sum().items()
            for label, amount in self.values.items()
            if any(own := [found.get((detector, label, name)) for name in names])
        ]
        caption = labels.caption(
            f"{self.axis}: the score at each amount less that on the clean audio, with its 95% interval and "
            "the p-value of a paired test over groups. Holm's correction is over a detector's amounts.",
            self.caveats,
        )
        if rows:
            header = ["detector", *map(number_formats.measure_heading, names)]
            yield Table(f"{self.title}, against clean audio", caption, header, rows)


def _best(points: pd.DataFrame, name: str) -> str:
    best = points.value.min() if MEASURES[name].lower_is_better else points.value.max()
    tied = points.x[(points.value - best).abs() < 1e-9]
    which = "all alike" if len(tied) == len(points) > 1 else " or ".join(map(labels.value_text, tied))
    return f"{which} for {MEASURES[name].title} ({number_formats.figure(name, best)})"


def find(selection: Selection) -> list[Sweep]:
    """Every sweep in the selection. Rows that differ in several settings make none."""
    found = []
    for kind, shown in (("detector", selection.detectors), ("dataset", selection.datasets)):
        described, namesakes = selection.run.meta[f"{kind}s"], defaultdict[Any, dict[str, Any]](dict)
        for label in shown:
            about = described[label]
            degradation = about.get("conditions", {}).get("degrade", "none")
            namesakes[about["name"], about.get("grid", "free"), degradation][label] = labels.settings(about)
        for (name, grid, degradation), own in namesakes.items():
            keys = _differing(*own.values())
            if degradation in DEGRADATIONS and keys <= {"amount"}:
                others = namesakes.get((name, grid, "none"), {}).items()
                alike = (k for k, each in others if _differing(each, *own.values()) <= {"amount", "degrade"})
                clean, values = next(alike, None), _values(own, "amount", numeric=True)
                if len(values) + bool(clean) > 1:
                    found.append(Sweep(selection, kind, name, "amount", values, degradation, clean))
            elif len(keys) == 1 and not (kind == "dataset" and keys & {*_CHOOSES_TRACKS}):
                values = _values(own, key := keys.pop(), numeric=kind == "dataset")
                found += [Sweep(selection, kind, name, key, values)] * (len(values) > 1)
    return [sweep for sweep in found if len(sweep.points)]


def _differing(*settings: Mapping[str, Any]) -> set[str]:
    keys = {key for each in settings for key in each}
    return {key for key in keys if len({repr(each.get(key)) for each in settings}) > 1}


def _values(settings: Mapping[str, Mapping[str, Any]], key: str, *, numeric: bool) -> dict[str, Any]:
    """Each label's value of ``key``. It is empty if two labels share one, or if text is not ``numeric``."""
    texts = pd.Series({label: str(each.get(key)) for label, each in settings.items()})
    numbers = bins.as_numbers(texts)
    if texts.duplicated().any() or (numeric and numbers is None):
        return {}
    return dict(texts if numbers is None else numbers.sort_values())
