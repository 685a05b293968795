"""`Run`: the predictions of a benchmark, the tracks that they are about, and how they were made.

The benchmark and ``score`` make runs, and every table and report is computed from one. docs/runs.md describes
the files in which a run is saved.
"""

from __future__ import annotations

import functools
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metrebench.errors import InputError, unknown
from metrebench.runs import format_1, times
from metrebench.runs.columns import PREDICTION_COLUMNS, TIMES, TRACK_COLUMNS, read_csv, to_csv
from metrebench.runs.folder import TABLES, breakdown_file, write_run_folder
from metrebench.scoring import measures, pools, schemes, tables
from metrebench.scoring.bins import Bins, binned

FORMAT_VERSION = 2
TABLES_VERSION = 3  # of the tables that are computed from the record; a run.json without it has version 1

SUMMARY_MEASURES = ("beat_f", "downbeat_f", "tempo_accuracy")
BREAKDOWN_INTERVALS = [(name, end) for name in SUMMARY_MEASURES for end in ("ci_low", "ci_high")]
_NO_BREAKDOWN = ("dataset", "id", "left_out", "checksum", "file", *TIMES.values())
_USUAL = {"beats": "tracked", "degrade": "none", "tracker": "gainza", "tracker_params": {}}
_REPEATS_OTHERS = ("whole_pieces",)  # datasets that are made of another dataset's music


@dataclass(frozen=True, eq=False)
class Run:
    """The record of a run. Every table is computed from ``predictions`` and ``tracks``.

    Attributes:
        predictions: one row for each dataset, detector and track with a reference.
        tracks: one row for each track, left-out ones included, with its manifest's other columns.
        meta: the content of ``run.json``.

    Example:
        >>> run = load_run("results/all")
        >>> run.measures.query("dataset == 'gtzan' and measure == 'beat_f'")
    """

    predictions: pd.DataFrame
    tracks: pd.DataFrame
    meta: Mapping[str, Any]

    @property
    def scoring(self) -> str:
        """The scheme under which ``correct`` was decided."""
        return str(self.meta["scoring"])

    def rescored(self, scoring: str) -> Run:
        """The same predictions under another scheme. ``correct`` is missing where it has no class."""
        verdicts = {"correct": scoring, "signature_correct": "signature"}
        predictions = self.predictions.assign(
            **{name: schemes.judged(self._joined, scheme).correct.array for name, scheme in verdicts.items()}
        )
        return replace(self, predictions=predictions, meta={**self.meta, "scoring": scoring})

    @functools.cached_property
    def _joined(self) -> pd.DataFrame:
        # A manifest's column that has the name of a prediction's, or of one of `scored`, is renamed.
        taken = {*self.predictions, "truth", "answer", "baseline"} - {"dataset", "id"}
        tracks = self.tracks.rename(columns={name: f"{name}_track" for name in taken})
        rows = self.predictions.merge(
            tracks.drop_duplicates(["dataset", "id"]), on=["dataset", "id"], how="left"
        )
        return rows.fillna({name: "" for name, kind in TRACK_COLUMNS.items() if kind == "text"})

    @functools.cached_property
    def _judged(self) -> pd.DataFrame:
        classes = schemes.judged(self._joined, self.scoring)
        return self._joined.assign(
            truth=classes.truth, answer=classes.answer, baseline=schemes.baseline(self.scoring)
        )

    @functools.cached_property
    def scored(self) -> pd.DataFrame:
        """The predictions whose metre counts, with their classes (``truth``, ``answer``) and track's columns.

        A track's column whose name is taken gets the suffix ``_track``, as ``pickup_track`` does.
        """
        rows = self._judged[self._judged.correct.notna()].reset_index(drop=True)
        return rows.assign(correct=rows.correct.astype(bool))

    @functools.cached_property
    def marks(self) -> pd.DataFrame:
        """Each prediction's mark from 0 to 1 on each question, and NaN where there is no reference."""
        return measures.marks(self._joined, self.scoring)

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """For each dataset and detector: the accuracies with 95% intervals, beats, bar lines and tempo."""
        return self._summary(self._judged, self.marks, ["dataset", "detector"])

    @staticmethod
    def _summary(rows: pd.DataFrame, marks: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
        means = marks.groupby(list(by))[list(SUMMARY_MEASURES)].mean()
        table = tables.summary(rows, by).join(means, on=list(by))
        return table[[*table.columns.drop(list(tables.MIN10_COLUMNS)), *tables.MIN10_COLUMNS]]

    @functools.cached_property
    def measures(self) -> pd.DataFrame:
        """Every measure of the four questions, with its 95% interval, whatever the run's scheme."""
        return tables.measures(self.marks)

    @functools.cached_property
    def comparisons(self) -> pd.DataFrame:
        """Paired tests over groups between every two detectors, on each of `measures`."""
        return tables.comparisons(self.marks)

    @functools.cached_property
    def pooled_marks(self) -> pd.DataFrame:
        """`marks` with the kind of music, such as ``recorded``, in place of each track's dataset.

        No music counts twice: a dataset that repeats tracks of a larger or earlier one is left out.
        """
        return pools.by_kind_of_music(self.marks[self.marks.dataset.isin(_distinct_datasets(self))])

    @functools.cached_property
    def pooled_measures(self) -> pd.DataFrame:
        """`measures` for each kind of music, over the tracks of `pooled_marks`."""
        return tables.measures(self.pooled_marks)

    @functools.cached_property
    def recall(self) -> pd.DataFrame:
        """For each class of metre, the share of its tracks that each detector gets right."""
        return tables.recall(self.scored)

    @functools.cached_property
    def confusion(self) -> pd.DataFrame:
        """How often each metre was taken for each other."""
        return tables.confusion(self.scored)

    @functools.cached_property
    def significance(self) -> pd.DataFrame:
        """Exact paired tests of accuracy between every two detectors, Holm-corrected within each dataset."""
        return tables.significance(self.scored)

    @functools.cached_property
    def tracker(self) -> pd.DataFrame:
        """The beat tracker's F-measure and tempo errors, where beats are annotated."""
        return tables.tracker(self.scored)

    def breakdown(self, column: str, bins: Bins | None = None) -> pd.DataFrame:
        """The summary for each value of a track's column, such as ``metre``, ``source`` or ``genre``.

        The means of beats, bar lines and tempo have intervals too, in columns such as ``beat_f_ci_low``.

        Args:
            column: a column of `tracks`.
            bins: for a column of numbers, the rising edges of the bins to put them in, or a number of bins
                that are to hold about equally many tracks.

        Example:
            >>> run.breakdown("bpm", bins=[80, 120, 160])
        """
        values, by = track_column(self, column), ["dataset", "value", "detector"]
        rows, marks = self._judged, self.marks
        if bins is not None:
            values = binned(values, bins)
            order = np.lexsort([values.cat.codes, rows.dataset.factorize()[0]])
            rows, marks, values = rows.iloc[order], marks.iloc[order], values.astype(str)
        rows, marks = rows.assign(value=values), marks.assign(value=values)
        table = self._summary(rows, marks, by)
        scores = tables.measures(marks.assign(part=values), ["dataset", "part", "detector"], SUMMARY_MEASURES)
        found = {row[:4]: row for row in scores.itertuples(index=False)}
        for name, end in BREAKDOWN_INTERVALS:
            own = (found.get((*key, name)) for key in table[by].itertuples(index=False))
            table[f"{name}_{end}"] = [getattr(row, end, np.nan) for row in own]
        return table.rename(columns={"value": column if column not in table else f"{column}_track"})

    def table_files(self) -> dict[str, str]:
        """The tables that follow from the predictions, as CSV text by file name."""
        return {f"{name}.csv": to_csv(getattr(self, name)) for name in TABLES}

    def breakdown_files(self, columns: Iterable[str]) -> dict[str, str]:
        """Each column's breakdown, as CSV text by file name."""
        return {breakdown_file(name): to_csv(self.breakdown(name)) for name in columns}

    def save(
        self,
        folder: str | Path,
        extra: Mapping[str, str | bytes] | None = None,
        *,
        force: bool = False,
        inputs: Collection[str | Path] = (),
    ) -> None:
        """Write the run in today's format, with its tables, into ``folder``. It replaces an earlier run.

        Args:
            folder: where to write. It is created if need be.
            extra: other files to write with it, by name.
            force: also replace files that metrebench did not write, or that have been edited since.
                Without it, such a file raises InputError and nothing is written.
            inputs: files that must not be replaced even with ``force``, such as the run's manifest.
        """
        names, extra = ("predictions.csv", "tracks.csv", "beats.csv"), extra or {}
        record = dict(zip(names, map(to_csv, times.split(self.predictions, self.tracks)), strict=True))
        versions = {"format_version": FORMAT_VERSION, "tables_version": TABLES_VERSION}
        meta = json.dumps({**self.meta, **versions}, indent=1, ensure_ascii=False) + "\n"
        by = [column for column in configured_breakdowns(self) if breakdown_file(column) not in extra]
        files = {**record, **self.table_files(), **self.breakdown_files(by), **extra, "run.json": meta}
        write_run_folder(Path(folder), files, force=force, inputs=inputs)


def configured(run: Run, key: str) -> list[Any]:
    """The values that a key such as ``by`` or ``limit`` had in the run's jobs."""
    value = run.meta.get("config", {}).get(key)
    return value if isinstance(value, list) else [value]


def configured_breakdowns(run: Run) -> list[str]:
    """The columns of the tracks that the run's job named in ``by=``."""
    return [column for column in configured(run, "by") if column in breakdown_columns(run)]


def _distinct_datasets(run: Run) -> list[str]:
    """The datasets that can be pooled: under one set of conditions, and with no track in two of them."""
    about = run.meta["datasets"]
    ids = {str(label): set(own) for label, own in run.predictions.groupby("dataset", sort=False).id}
    usual = min((conditions(about[label]) for label in ids), key=len, default={})
    kept: list[str] = []
    for label in sorted(ids, key=lambda label: -len(ids[label])):
        name = about[label]["name"]
        repeats = any(about[other]["name"] == name and ids[other] & ids[label] for other in kept)
        if not repeats and name not in _REPEATS_OTHERS and conditions(about[label]) == usual:
            kept.append(label)
    return kept


def conditions(about: Mapping[str, Any]) -> dict[str, Any]:
    """The conditions of a dataset in ``run.json`` that are not the usual ones. Older runs lack some keys."""
    return {key: value for key, value in about.get("conditions", {}).items() if value != _USUAL.get(key)}


def identity(about: Mapping[str, Any]) -> dict[str, Any]:
    """What tells a detector in ``run.json`` from its namesakes. Older runs lack the keys that are at rest."""
    return {key: value for key, value in about.items() if value and (key, value) != ("grid", "free")}


def breakdown_columns(run: Run) -> list[str]:
    """The columns of the tracks by which results can be broken down."""
    return [str(name) for name in run.tracks if name not in _NO_BREAKDOWN]


def track_column(run: Run, column: str) -> pd.Series:
    """A column of the tracks, with one value for each row of `Run.marks`."""
    if column not in breakdown_columns(run):
        raise unknown("column", column, breakdown_columns(run))
    return run._joined[f"{column}_track" if f"{column}_track" in run._joined else column].fillna("")


def remeasured(run: Run, *, every_row: bool = False) -> Run:
    """The run with its F-measures computed from its times.

    A row that may be from format 1, which kept no times, stays as it is unless ``every_row``.
    """
    rows = run._joined
    stays = ~measures.has_stored_times(rows) & (not every_row)
    found = {
        f"{name[:-1]}_f": rows[f"{name[:-1]}_f"]
        .where(stays, measures.f_measures(rows[given], rows[name]))
        .array
        for name, given in TIMES.items()
    }
    return replace(run, predictions=run.predictions.assign(**found))


def load_run(folder: str | Path) -> Run:
    """Open the run that is saved in ``folder``, in this format or an earlier one. Nothing in it is executed.

    Example:
        >>> load_run("results/all").summary
    """
    folder = Path(folder).expanduser()
    folder = folder.parent if folder.is_file() else folder
    if not (folder / "run.json").is_file():
        raise InputError(f"{folder} is not a run: it has no run.json; give the output_dir of a finished run")
    try:
        meta = json.loads((folder / "run.json").read_bytes())
        version, _ = (
            meta["format_version"],
            (meta["scoring"], meta["datasets"].keys(), meta["detectors"].keys()),
        )
        newer = version > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / 'run.json'} is damaged ({error!r}); run the job again") from None
    if newer:
        raise InputError(f"{folder} has format {version}, from a later metrebench; upgrade to open it")
    if version < FORMAT_VERSION:
        return _with_signature_verdicts(Run(*format_1.read(folder), meta))
    predictions = read_csv(folder / "predictions.csv", PREDICTION_COLUMNS, required=7)
    tracks = read_csv(folder / "tracks.csv", TRACK_COLUMNS, required=4)
    return _with_signature_verdicts(Run(*times.join(predictions, tracks, folder / "beats.csv"), meta))


def _with_signature_verdicts(run: Run) -> Run:
    """The run with the column ``signature_correct`` filled in, if it was saved without one."""
    if run.predictions.signature_correct.notna().any():
        return run
    verdicts = schemes.judged(run._joined, "signature").correct.array
    return replace(run, predictions=run.predictions.assign(signature_correct=verdicts))


def restricted(run: Run, column: str, values: Collection[str]) -> Run:
    """The run with only these values of ``dataset`` or ``detector``. It reuses the marks computed so far."""
    keep = run.predictions[column].isin(values).to_numpy()
    if keep.all():
        return run
    part = replace(run, predictions=run.predictions[keep].reset_index(drop=True))
    for name in {"_joined", "_judged", "marks"} & vars(run).keys():
        vars(part)[name] = vars(run)[name][keep].reset_index(drop=True)
    return part


def with_tracks(run: Run) -> pd.DataFrame:
    """Each prediction with its track's columns beside it, in the order of `Run.marks`."""
    return run._joined
