"""The trained model: plain arrays in an .npz file, which scripts/train_fusion.py writes."""

from __future__ import annotations

import functools
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metrebench.detectors.fusion.network import Weights, softmax
from metrebench.metre import Array

PATH = Path(__file__).with_name("model.npz")


@dataclass(frozen=True)
class Model:
    """An ensemble, each member of which left one fold of the real music out of its training.

    Attributes:
        members: (the fold left out, weights) for each network.
        folds: the fold of each group of real music.
        sharpness, prior: the calibration, which scales the families' log-probabilities and adds to them.
    """

    members: Sequence[tuple[int, Weights]]
    folds: Mapping[str, int]
    sharpness: float
    prior: Array

    def networks(self, fold: int | None = None) -> list[Weights]:
        """Every network, or only those that never saw ``fold``."""
        return [weights for left_out, weights in self.members if fold in (None, left_out)]

    def calibrated(self, family_logs: Array) -> Array:
        """The probability of each family."""
        return softmax(self.sharpness * family_logs + self.prior)

    def to_bytes(self) -> bytes:
        names = list(self.members[0][1])
        arrays = {
            f"weights.{name}": np.array([w[name] for _, w in self.members], np.float16) for name in names
        }
        arrays |= {
            "left_out": np.array([fold for fold, _ in self.members]),
            "groups": np.array(list(self.folds)),
            "folds": np.array(list(self.folds.values())),
            "sharpness": np.array(self.sharpness),
            "prior": self.prior,
        }
        file = io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, **arrays)
        return file.getvalue()


@functools.cache
def load() -> Model:
    with np.load(PATH, allow_pickle=False) as file:
        stacked = {name[8:]: file[name].astype(np.float32) for name in file if name.startswith("weights.")}
        members = [
            (int(fold), {name: array[i] for name, array in stacked.items()})
            for i, fold in enumerate(file["left_out"])
        ]
        folds = dict(zip(file["groups"].tolist(), file["folds"].tolist(), strict=True))
        return Model(members, folds, float(file["sharpness"]), file["prior"])
