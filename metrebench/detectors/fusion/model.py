"""The trained model: plain arrays in an .npz file, which `metrebench.training` writes."""

from __future__ import annotations

import functools
import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metrebench.metre import Array

PATH = Path(__file__).with_name("model.npz")


@dataclass(frozen=True, eq=False)
class Model:
    """The networks' weights, and the factor on the classes' log-probabilities that calibrates them."""

    weights: Mapping[str, Array]
    sharpness: float = 1.0

    def to_bytes(self) -> bytes:
        file, halves = io.BytesIO(), {name: array.astype(np.float16) for name, array in self.weights.items()}
        np.savez(file, allow_pickle=False, sharpness=np.array(self.sharpness), **halves)
        return file.getvalue()


@functools.cache
def load(path: Path = PATH) -> Model:
    with np.load(path, allow_pickle=False) as file:
        weights = {name: file[name].astype(np.float32) for name in file if name != "sharpness"}
        return Model(weights, float(file["sharpness"]))
