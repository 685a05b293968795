"""Put the rows that `compare` recomputed in place of a stored run's own, for ``regress --update``."""

from __future__ import annotations

import pandas as pd

from metrebench.benchmark.regression.compare import Comparison
from metrebench.benchmark.regression.stored_parameters import as_stored
from metrebench.errors import InputError
from metrebench.runs.columns import KEY, PREDICTION_COLUMNS, TIMES, TRACK_COLUMNS, typed
from metrebench.runs.run import Run

_FACTS = ("params", "version", "trained_on", "cross_validated")


def is_outdated(found: Comparison) -> bool:
    """Whether anything differs, even what a comparison tolerates: a confidence, a beat time or a version."""
    stored, fresh = found.stored, found.fresh
    if fresh is None or found.differs:
        return found.differs
    both = stored.predictions.merge(fresh.predictions, on=KEY, suffixes=("", "_now"))
    for column in ("confidence", "signature_confidence", *TIMES):
        kept = both[both[column].notna() & (both[column] != "")]
        if (kept[column] != kept[f"{column}_now"]).any():
            return True
    old, new = (run.meta["detectors"] for run in (stored, fresh))
    return any(old[label].get(fact) != as_stored(new[label][fact]) for label in new for fact in _FACTS)


def updated(found: Comparison) -> Run:
    """The stored run with the recomputed rows in place of its own. All other rows are kept."""
    stored, fresh = found.stored, found.fresh
    if fresh is None or not is_outdated(found):
        return stored
    if partial := [label for label in found.changed_datasets if label not in found.complete]:
        raise InputError(
            f"the tracks of {partial[0]} changed, so all its rows must be recomputed together; "
            "update without --limit and --detector, with all of its detectors installed"
        )
    renewed = _renewed_detectors(found, fresh)
    if partial := [label for label in found.changed_defaults if label not in renewed]:
        raise InputError(
            f"a default of {partial[0]} changed, so all its rows must be recomputed together; "
            "update without --limit and --dataset, with all of its datasets on this machine"
        )
    predictions, tracks, described = [], [], dict(stored.meta["datasets"])
    for label in described:
        old, new = (run.predictions[run.predictions.dataset == label] for run in (stored, fresh))
        before, now = (run.tracks[run.tracks.dataset == label] for run in (stored, fresh))
        if label in found.complete:
            described[label] = fresh.meta["datasets"][label]
        else:
            new = old[KEY].merge(pd.concat([new, old]).drop_duplicates(KEY), on=KEY)
            now = _with_reference_times(before, now)
        predictions.append(new)
        tracks.append(now)
    detectors = {**stored.meta["detectors"], **{label: fresh.meta["detectors"][label] for label in renewed}}
    meta = {**stored.meta, "datasets": described, "detectors": detectors}
    if found.complete == set(described):
        meta["versions"] = fresh.meta["versions"]
    rows, listed = (pd.concat(frames, ignore_index=True) for frames in (predictions, tracks))
    return Run(typed(rows, PREDICTION_COLUMNS), typed(listed, TRACK_COLUMNS), meta)


def _renewed_detectors(found: Comparison, fresh: Run) -> set[str]:
    """The detectors whose rows were all recomputed."""
    rows = found.stored.predictions[KEY].merge(fresh.predictions[KEY], how="left", indicator=True)
    remaining = rows[(rows["_merge"] == "left_only") & ~rows.dataset.isin(found.complete)]
    return set(fresh.meta["detectors"]) - set(remaining.detector)


def _with_reference_times(before: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """New rows bring beat times, which need references that a run of format 1 lacks."""
    fresh = now.set_index("id")
    return before.assign(
        **{name: before[name].mask(before[name] == "", before.id.map(fresh[name])) for name in TIMES.values()}
    )
