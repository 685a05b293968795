"""What each part of `fusion` is worth: the validation scores with that part knocked out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from metrebench.detectors.fusion import network
from metrebench.detectors.fusion.decoder import Costs
from metrebench.detectors.fusion.inference import Hearing
from metrebench.detectors.fusion.judging import COSTS
from metrebench.training import validation
from metrebench.training.pieces import TrainingPiece

SILENCED = {
    "No combs over the beats' similarities": ("bar.comb", "bar.profile"),
    "No learned harmony": ("harmony",),
}
DECODERS = {
    "No changes of metre or tempo": replace(COSTS, metre_change=1e3, tempo_change=1e3, restart=1e3),
    "No vote of all the pulses on the class": replace(COSTS, signature=0),
    "No second search": replace(COSTS, habit=0),
}


def table(
    weights: network.Weights, clips: Sequence[TrainingPiece], heard: Sequence[Sequence[Hearing]]
) -> pd.DataFrame:
    """A row of `validation.summary` for each variant. Nothing is trained again."""
    heard, clips = zip(
        *(pair for pair in zip(heard, clips, strict=True) if pair[1].corpus in validation.SUMMARISED),
        strict=True,
    )

    def scores(hearings: Iterable[Sequence[Hearing]], costs: Costs = COSTS) -> dict[str, float]:
        return validation.summary(
            pd.DataFrame(validation.score(*pair, costs) for pair in zip(clips, hearings, strict=True))
        )

    rows = {
        "All of it": scores(heard),
        "Only the likeliest pulse": scores(
            [each._replace(pulses=each.pulses[:1]) for each in clip] for clip in heard
        ),
    }
    for label, names in SILENCED.items():
        silenced = {name: weight * (name not in names) for name, weight in weights.items()}
        rows[label] = scores(validation.hear_clip(silenced, clip) for clip in clips)
    rows |= {label: scores(heard, costs) for label, costs in DECODERS.items()}
    return pd.DataFrame(rows).T
