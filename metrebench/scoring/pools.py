"""Choose which tracks are scored together: pools of several datasets, and the tracks that suit a detector.

Each function takes `Run.marks` and returns marks, which `scoring.tables` then turns into figures.
"""

from __future__ import annotations

from collections.abc import Collection

import pandas as pd

KINDS_OF_MUSIC = ("recorded", "spliced", "rendered", "synthetic")


def pooled(marks: pd.DataFrame, pools: pd.Series) -> pd.DataFrame:
    """The marks with each track's pool in place of its ``dataset``, which moves to ``source_dataset``.

    ``pools`` names each row's pool, and is missing for rows to leave out. Every track counts once, so a
    dataset weighs as much as it has tracks. A detector that was not given every track of a pool is left out
    of it, since it may have been spared the hard ones.

        >>> tables.measures(pooled(run.marks, run.marks.music))
    """
    distinct = {name: marks.dataset + "/" + marks[name] for name in ("id", "group")}
    marks = marks.assign(**distinct, source_dataset=marks.dataset, dataset=pools)[pools.notna()]
    given, due = (marks.groupby(by).id.transform("nunique") for by in (["dataset", "detector"], "dataset"))
    return marks[given == due]


def by_kind_of_music(marks: pd.DataFrame) -> pd.DataFrame:
    """The marks in a pool for each of the `KINDS_OF_MUSIC`, in that order.

    A dataset is left out if it had fewer than half as many detectors as another of its kind, because most
    detectors would otherwise have no score on the pool.
    """
    detectors = marks.groupby(["music", "dataset"]).detector.transform("nunique")
    is_common = 2 * detectors >= detectors.groupby(marks.music).transform("max")
    found = pooled(marks, marks.music.where(is_common & marks.music.isin(KINDS_OF_MUSIC)))
    return found.sort_values("dataset", key=lambda kinds: kinds.map(KINDS_OF_MUSIC.index), kind="stable")


def within_limits(
    marks: pd.DataFrame, *, min_bpm: float, max_bpm: float, beats_per_bar: Collection[int]
) -> pd.DataFrame:
    """The marks of the tracks whose reference a detector with these limits is able to give.

    Tempo and bar length are in the beats that people tap, so a bar of 6/8 has two and a bar of 12/8 has
    four. A track with no reference tempo or no single metre is left out. For madmom's default limits:

        >>> within_limits(run.marks, min_bpm=55, max_bpm=215, beats_per_bar=(3, 4))
    """
    return marks[marks.reference_tempo.between(min_bpm, max_bpm) & marks.beats_per_bar.isin(beats_per_bar)]
