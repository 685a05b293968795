"""Batches of excerpts as padded tensors, and the PyTorch dataset that makes one for each training step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from metrebench.detectors.fusion.features import FrameFeatures, frame_features
from metrebench.detectors.fusion.inference import LEAD_SECONDS, LEAD_STEPS
from metrebench.detectors.fusion.spectrograms import STEP_RATE, silence
from metrebench.metre import Array
from metrebench.training.config import TrainingConfig
from metrebench.training.pieces import retimed_grid
from metrebench.training.sampler import Sampler, excerpt_seconds

STEP_MULTIPLE = 50  # batches come in few lengths, because PyTorch compiles its CPU kernels for each shape


class Excerpt(NamedTuple):
    """One training example. The grid is timed from the first row of the features."""

    features: FrameFeatures
    grid: Array
    source: str


class Batches(torch.utils.data.Dataset):
    """Item n is the batch for step n. It depends only on n and the seed, so a resumed run sees the same."""

    def __init__(self, sampler: Sampler, config: TrainingConfig) -> None:
        self.sampler, self.config = sampler, config

    def __getitem__(self, step: int) -> list[Excerpt]:
        rng = np.random.default_rng([self.config.seed, step])
        steps = round(excerpt_seconds(rng) * STEP_RATE / STEP_MULTIPLE) * STEP_MULTIPLE - LEAD_STEPS
        batch = []
        for _ in range(self.config.batch_size):
            source = self.sampler.choose_source(rng)
            piece = self.sampler.draw(source, rng, steps / STEP_RATE)
            features = frame_features(silence(LEAD_STEPS).followed_by(piece.spectrograms))
            batch.append(Excerpt(features, retimed_grid(piece.grid, lambda t: t + LEAD_SECONDS), source.name))
        return batch


def rounded_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def padded(
    arrays: Sequence[Array], device: torch.device, sizes: dict[int, int] | None = None, fill: float = 0
) -> Tensor:
    """Stack arrays into a batch, after padding them to the size that ``sizes`` gives for each axis named."""
    shape = [(sizes or {}).get(axis, size) for axis, size in enumerate(arrays[0].shape)]
    batch = np.full((len(arrays), *shape), fill, arrays[0].dtype)
    for row, array in zip(batch, arrays, strict=True):
        row[tuple(slice(size) for size in array.shape)] = array
    return torch.from_numpy(batch).to(device)
