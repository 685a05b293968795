"""Train without some of the music and score on it: the folds, whole corpora, and an ablation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from joblib import Parallel, delayed

import metrebench
from fusion_training import scores
from fusion_training.clips import spoken
from fusion_training.fit import Recipe, Weights, fit
from fusion_training.table import Table
from fusion_training.takes import N_FOLDS, POOLED, speech_runs
from metrebench.analysis.onsets import SR
from metrebench.detectors.fusion.model import Model
from metrebench.metre import Array

_SHORT = Recipe(steps=600)
_BY_SOUND = ("similarity", "repeat")
ABLATIONS = {
    "everything": _SHORT,
    "only onset autocorrelation in plain time": replace(
        _SHORT, without_channels=("accent", *_BY_SOUND), downbeats=False
    ),
    "only beat similarity": replace(_SHORT, without_channels=("accent", "clock"), downbeats=False),
    "no downbeat network": replace(_SHORT, downbeats=False),
    "only the strongest pulse": replace(_SHORT, pulses=1),
    "no spliced clips": replace(_SHORT, without_clips=("spliced",)),
}


def _one(data: Table, unseen: Array, recipe: Recipe, seed: int) -> tuple[Weights, pd.DataFrame]:
    torch.set_num_threads(1)
    weights = fit(data, np.flatnonzero(~unseen), recipe, seed)
    tests = np.flatnonzero(unseen & (data.clips.role == "test"))
    return weights, scores.opinions(data, tests, weights, recipe.pulses)


def hold_out(data: Table, masks: Sequence[Array], recipe: Recipe) -> list[tuple[Weights, pd.DataFrame]]:
    """For each mask, a model trained on the other clips, and its opinions of the masked test clips."""
    work = (delayed(_one)(data, mask, recipe, seed) for seed, mask in enumerate(masks))
    return Parallel(-1, mmap_mode="c")(work)


def _tracks(fitted: Sequence[tuple[Weights, pd.DataFrame]], model: Model) -> pd.DataFrame:
    return scores.by_track(pd.concat([opinions for _, opinions in fitted]), model.prior / model.sharpness)


def leave_one_corpus_out(data: Table, model: Model) -> pd.DataFrame:
    """Each pooled corpus's tracks, answered by a network that never met that corpus."""
    return _tracks(
        hold_out(data, [(data.clips.corpus == name).to_numpy() for name in POOLED], Recipe()), model
    )


def ablation(data: Table, model: Model) -> dict[str, pd.DataFrame]:
    """The test tracks in half of the folds, answered by each variant after a short training on the rest."""
    unseen = data.clips.fold.isin(range(1, N_FOLDS, 2)).to_numpy()
    fitted = Parallel(-1, mmap_mode="c")(delayed(_one)(data, unseen, each, 0) for each in ABLATIONS.values())
    return {name: _tracks([each], model) for name, each in zip(ABLATIONS, fitted, strict=True)}


def out_of_fold(data: Table, members: Sequence[tuple[int, Any]]) -> pd.DataFrame:
    """Each test track, answered by the member that left its fold out."""
    tests = data.clips.role == "test"
    opinions = (
        scores.opinions(data, np.flatnonzero(tests & (data.clips.fold == fold)), w) for fold, w in members
    )
    return scores.by_track(pd.concat(opinions))


def abstentions(folders: Sequence[Path]) -> list[bool]:
    """Whether the saved model abstains on each of some runs of speech, 10 to 40 s long."""
    abstained = []
    for i, run in enumerate(speech_runs(folders, 60)):
        try:
            metrebench.detect(spoken(run)[: (10 + 10 * (i % 4)) * SR], SR)
            abstained.append(False)
        except metrebench.Abstain:
            abstained.append(True)
    return abstained
