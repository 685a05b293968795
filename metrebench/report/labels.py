"""How tables name detectors, datasets and kinds of music, and the notes that explain their marks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from metrebench.contract import tracker
from metrebench.report import number_formats
from metrebench.runs.run import Run
from metrebench.scoring import tables
from metrebench.scoring.measures import MEASURES, MIN_CLASS_SIZE

CROSS_MARK = "‡"
CROSS_NOTE = f"{CROSS_MARK} cross-validated: no track was answered by a model that was trained on it"
_LABEL = re.compile(r"(.*?)(?:\[(\w+=.*)\])?( \(.*\))?", re.DOTALL)  # name[swept values] (run)

Record = Mapping[Any, Any]


def with_swept_values(run: Run, kind: str, label: str) -> str:
    """The label of a ``detector`` or ``dataset``, with every value that was swept.

    A stored label omits a value that equals the default, so a sweep stores ``bsm_edm`` beside
    ``bsm_edm[weighting=printed]``. The first is shown as ``bsm_edm[weighting=near]``.
    """
    described = run.meta[f"{kind}s"]
    name, own, suffix = _parts(label)
    namesakes = [values for other, values, _ in map(_parts, described) if other == name]
    if not (
        keys := dict.fromkeys(key for values in sorted(namesakes, key=len, reverse=True) for key in values)
    ):
        return label
    known = {**_settings(described[label]), **own}
    swept = ",".join(f"{key}={known[key]}" for key in keys if key in known)
    full = f"{name}[{swept}]{suffix}"
    return full if swept and full not in described else label


def _parts(label: str) -> tuple[str, dict[str, str], str]:
    match = _LABEL.fullmatch(label)
    if not match or not match[2]:
        return (match[1], {}, match[3] or "") if match else (label, {}, "")
    pairs = (pair.split("=", 1) for pair in re.split(r",(?=\w+=)", match[2]))
    return match[1], dict(pairs), match[3] or ""


def _settings(about: Record) -> dict[str, Any]:
    conditions = {key: value for key, value in about.get("conditions", {}).items() if value is not None}
    if conditions.get("tracker") in tracker.BUILT_IN:
        conditions |= tracker.defaults(conditions["tracker"]) | conditions.get("tracker_params", {})
    if "amount" in conditions:
        conditions["amount"] = f"{conditions['amount']:g}"
    return {**conditions, **{key: "null" if each is None else each for key, each in about["params"].items()}}


def name(run: Run, detector: str, seen: int = 0) -> str:
    """A detector's label in tables, with † if any track was ``seen`` in training, ‡ if cross-validated."""
    label = number_formats.marked(with_swept_values(run, "detector", detector), seen)
    return f"{label} {CROSS_MARK}" if run.meta["detectors"][detector].get("cross_validated") else label


def dataset_name(run: Run, dataset: str) -> str:
    """A dataset's label as tables show it."""
    return with_swept_values(run, "dataset", dataset)


def legend(run: Run, table: pd.DataFrame) -> str:
    """The explanations of † and ‡ that a table with the columns ``detector`` and ``seen`` needs."""
    crossed = any(run.meta["detectors"][label].get("cross_validated") for label in set(table.detector))
    notes = [number_formats.SEEN_NOTE] * bool(table.seen.any()) + [CROSS_NOTE] * crossed
    return " ".join(note.replace(" ", "\N{NO-BREAK SPACE}", 1) + "." for note in notes)


def caption(*sentences: str) -> str:
    """The sentences that are not empty, as one paragraph."""
    return " ".join(filter(None, sentences))


def caveats(run: Run, datasets: Iterable[str]) -> str:
    """What must stay with any table or figure over these datasets, even when it is copied out of a report.

    That is whether it mixes training and test music, and whether any of its labels were made by a model.
    """
    names = {each: dataset_name(run, each) for each in datasets}
    mixed = [name for each, name in names.items() if number_formats.split_warning(run, each)]
    if not mixed and number_formats.mixes_splits(run, list(names)):
        mixed = ["this table"]
    labelled = [
        f"{name}: {sentence.rstrip('.')}."
        for each, name in names.items()
        for sentence in run.meta["datasets"][each].get("note", "").split(". ")
        if "model-labelled" in sentence
    ]
    warning = f"Warning: test music is mixed with training or validation music in {', '.join(mixed)}."
    return caption(warning * bool(mixed), *labelled)


def balanced_over(marks: pd.DataFrame, names: Iterable[str]) -> str:
    """A sentence listing the classes behind the balanced measures among ``names``, in one dataset or pool."""
    found = [
        f"{MEASURES[each].column} {', '.join(classes)}"
        for each in names
        if MEASURES[each].min_class_size > 1 and (classes := tables.counted_classes(marks, each))
    ]
    return f"Balanced over the classes with at least {MIN_CLASS_SIZE} tracks: {'; '.join(found)}." * bool(
        found
    )


def without_baseline(summary: pd.DataFrame) -> list[str]:
    """The detectors in `Run.summary`, without ``majority`` if it only repeats the baseline's own column."""
    repeats = (summary.detector == "majority") & ((summary.accuracy == summary.majority) | (summary.n == 0))
    return list(summary.detector[~repeats].unique())


def kinds_of(music: pd.Series) -> str:
    """The kinds of music in a column, such as ``recorded and rendered``."""
    return " and ".join(sorted(set(music)))
