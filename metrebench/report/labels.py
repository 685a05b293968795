"""How tables name detectors, datasets and kinds of music, and the notes that explain their marks."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from metrebench.contract import tracker
from metrebench.report import notes, number_formats
from metrebench.report.number_formats import Record
from metrebench.runs.run import Run
from metrebench.scoring import tables
from metrebench.scoring.measures import CLASS_SCORES, MEASURES, MIN_CLASS_SIZE

CROSS_MARK = "‡"
_CROSS_NOTES = {  # by whether the harness drew the folds or checked each model's training music
    True: ": no track was answered by a model that was trained on it",
    False: ", as declared by its author; metrebench has not checked the training music",
}
_LABEL = re.compile(r"(.*?)(?:\[(\w+=.*)\])?( \(.*\))?", re.DOTALL)  # name[swept values] (run)
_LONG_NUMBER = re.compile(r"(?<=[= ])-?\d+\.\d{6,}(?:e[-+]?\d+)?(?=[],])")
_EXPLANATIONS = {
    ("beat_f", "downbeat_f"): "F-measures are within 70 ms, after the first 5 s.",
    ("tempo_accuracy",): "A tempo is right within 4%.",
    ("signature_calibration_error",): "A lower calibration error is better.",
}


def with_swept_values(run: Run, kind: str, label: str) -> str:
    """The label of a ``detector`` or ``dataset``, with every value that was swept, and long numbers rounded.

    A stored label omits a value that equals the default, so a sweep stores ``bsm_edm`` beside
    ``bsm_edm[weighting=printed]``. The first is shown as ``bsm_edm[weighting=near]``.
    """
    return _shown_labels(run, kind)[label]


@functools.lru_cache(maxsize=4)
def _shown_labels(run: Run, kind: str) -> dict[str, str]:
    described = run.meta[f"{kind}s"]
    parts, full = {label: _parts(label) for label in described}, {}
    for label, (name, own, suffix) in parts.items():
        namesakes = sorted(
            (values for other, values, _ in parts.values() if other == name), key=len, reverse=True
        )
        known = {**settings(described[label]), **own}
        keys = dict.fromkeys(key for values in namesakes for key in values if key in known)
        text = f"{name}[{','.join(f'{key}={known[key]}' for key in keys)}]{suffix}"
        full[label] = text if keys and text not in described else label

    def rounded(text: str, digits: int) -> str:
        return _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.{digits}g}", text)

    tries = ({label: rounded(text, digits) for label, text in full.items()} for digits in range(4, 16))
    return next((each for each in tries if len(set(each.values())) == len(full)), full)


def value_text(value: object) -> str:
    """A swept value, or a value of a track's column, as tables show it."""
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else f"{value:.4g}"
    return str(value) or "(blank)"


def _parts(label: str) -> tuple[str, dict[str, str], str]:
    match = _LABEL.fullmatch(label)
    if not match or not match[2]:
        return (match[1], {}, match[3] or "") if match else (label, {}, "")
    pairs = (pair.split("=", 1) for pair in re.split(r",(?=\w+=)", match[2]))
    return match[1], dict(pairs), match[3] or ""


def settings(about: Record) -> dict[str, Any]:
    """The parameters of a detector or a dataset in ``run.json``, with a dataset's conditions."""
    conditions = {key: value for key, value in about.get("conditions", {}).items() if value is not None}
    if conditions.get("tracker") in tracker.BUILT_IN:
        conditions |= tracker.defaults(conditions["tracker"]) | conditions.pop("tracker_params", {})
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
    described = {label: run.meta["detectors"][label] for label in table.detector.unique()}
    crossed = {
        label: bool(about.get("cross_validation_checked"))
        for label, about in described.items()
        if about.get("cross_validated")
    }
    found = [number_formats.SEEN_NOTE] * bool(table.seen.any())
    for is_checked, text in _CROSS_NOTES.items():
        if own := [
            with_swept_values(run, "detector", label) for label in crossed if crossed[label] == is_checked
        ]:
            which = f" ({', '.join(own)})" * (len(own) < len(crossed))
            found.append(f"{CROSS_MARK} cross-validated{which}{text}")
    return " ".join(note.replace(" ", "\N{NO-BREAK SPACE}", 1) + "." for note in found)


def explanation(names: Sequence[str]) -> str:
    """What a reader needs to know about these measures, for a caption."""
    found = [note for own, note in _EXPLANATIONS.items() if set(own) & set(names)]
    return caption(*found, f"A dash ({number_formats.NO_ANSWER}) is a detector that never answers.")


def caption(*sentences: str) -> str:
    """The sentences that are not empty, as one paragraph."""
    return " ".join(filter(None, sentences))


def caveats(run: Run, datasets: Iterable[str]) -> str:
    """What must stay with any table or figure over these datasets, even when it is copied out of a report.

    That is whether it mixes training and test music, whether any of its labels were made by a model, and
    which suite it is from, or how it differs from that.
    """
    names = {each: dataset_name(run, each) for each in datasets}
    mixed = [name for each, name in names.items() if notes.split_warning(run, each)]
    if not mixed and notes.mixes_splits(run, list(names)):
        mixed = ["this table"]
    labelled = [
        f"{name}: {sentence.rstrip('.')}."
        for each, name in names.items()
        for sentence in run.meta["datasets"][each].get("note", "").split(". ")
        if "model-labelled" in sentence
    ]
    warning = f"Warning: test music is mixed with training or validation music in {', '.join(mixed)}."
    stated = dict.fromkeys(run.meta["datasets"][each].get("caveat", "") for each in names)
    suite = run.meta.get("suite", {})
    is_suite = bool(names) and not any(stated) and names.keys() <= set(suite.get("datasets", ()))
    return caption(warning * bool(mixed), *labelled, *stated, f"Suite {suite.get('name')}." * is_suite)


def balanced_over(marks: pd.DataFrame, names: Iterable[str]) -> str:
    """Which classes the balanced measures among ``names`` leave out, in one dataset or pool."""
    found, lacking = [], list[str]()
    for name in names:
        measure = MEASURES[name]
        if measure.min_class_size > 1 and (classes := tables.counted_classes(marks, name)):
            found.append(
                f"Balanced over the classes of {MIN_CLASS_SIZE} tracks or more: {', '.join(classes)}."
            )
        if name in CLASS_SCORES and (classes := tables.counted_classes(marks, name)):
            absent = [
                MEASURES[each].title for each in CLASS_SCORES[name] if MEASURES[each].only not in classes
            ]
            lacking += [f"{measure.column}: {', '.join(absent)}"] * bool(absent)
    left_out = f"The balanced scores leave out the classes with no tracks ({'; '.join(lacking)})."
    return caption(*found, left_out * bool(lacking))


def without_baseline(summary: pd.DataFrame) -> list[str]:
    """The detectors in `Run.summary`, without ``majority`` if it only repeats the baseline's own column."""
    repeats = (summary.detector == "majority") & ((summary.accuracy == summary.majority) | (summary.n == 0))
    return list(summary.detector[~repeats].unique())


def kinds_of(music: pd.Series) -> str:
    """The kinds of music in a column, such as ``recorded and rendered``."""
    return " and ".join(sorted(music.unique()))
