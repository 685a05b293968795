"""The training loop: one batch and one optimiser step at a time, with a checkpoint every minute.

The learning rate warms up, holds, and then falls linearly. The weights that are kept are a moving average.
"""

from __future__ import annotations

import io
import pickle
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from metrebench.errors import InputError
from metrebench.files import write_files
from metrebench.files.atomic import explained
from metrebench.training.batches import Batches
from metrebench.training.config import TrainingConfig
from metrebench.training.losses import SOURCE_PREFIX, batch_loss
from metrebench.training.model import FusionNetworks
from metrebench.training.optimisers import optimisers

WARM_UP_STEPS, WARM_UP_SHARE = 100, 0.1  # the warm-up is the shorter of the two
DECAY_SHARE, FINAL_RATE = 0.8, 0.02  # the share of the steps over which the rate falls, and to what factor
AVERAGING = 0.99  # the decay of the moving average, which is less in the first steps
CHECKPOINT_SECONDS, PROGRESS_SECONDS = 60, 20


class Trainer:
    """The networks, their moving average and their optimisers, on a GPU if PyTorch finds one."""

    def __init__(self, networks: FusionNetworks, config: TrainingConfig) -> None:
        self.config, self.step = config, 0
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.networks = networks.to(self.device)
        self.average = {name: weight.clone() for name, weight in networks.state_dict().items()}
        self.optimisers = optimisers(networks, config)

    def take_step(self, batch: Any) -> dict[str, float]:
        """Learn from one batch, and return its losses."""
        rng = np.random.default_rng([self.config.seed, self.step, 1])
        with torch.autocast(self.device.type, torch.bfloat16, enabled=_has_fast_bfloat16(self.device)):
            loss, report = batch_loss(self.networks, batch, self.config.loss, rng)
        self.networks.zero_grad()
        loss.backward()
        self.step += 1
        if not torch.nn.utils.clip_grad_norm_(self.networks.parameters(), 1.0).isfinite():
            return {}
        for optimiser in self.optimisers:
            for group in optimiser.param_groups:
                group["lr"] = self.config.learning_rate * rate_factor(self.step, self.config.steps)
            optimiser.step()
        for name, weight in self.networks.state_dict().items():
            self.average[name].lerp_(weight, max(1 - AVERAGING, 5 / (self.step + 5)))
        return report

    def averaged(self) -> FusionNetworks:
        """The networks with the moving average of their weights, on the CPU."""
        networks = FusionNetworks(self.networks.size)
        networks.load_state_dict(self.average)
        return networks

    def save(self, path: Path) -> None:
        state = {"step": self.step, "weights": self.networks.state_dict(), "average": self.average}
        content = io.BytesIO()
        torch.save(state | {"optimisers": [each.state_dict() for each in self.optimisers]}, content)
        with explained(path, "-o"):
            write_files(path.parent, {path.name: content})

    def restore(self, path: Path) -> None:
        try:
            state = torch.load(path, self.device, weights_only=True)
            self.networks.load_state_dict(state["weights"])
            for optimiser, saved in zip(self.optimisers, state["optimisers"], strict=True):
                optimiser.load_state_dict(saved)
            self.step, self.average = state["step"], state["average"]
        except (RuntimeError, KeyError, ValueError, EOFError, OSError, pickle.UnpicklingError):
            raise InputError(
                f"the checkpoint {path} is damaged or fits other networks; delete it to start again"
            ) from None


def fit(
    networks: FusionNetworks,
    batches: Batches,
    checkpoint: Path,
    workers: int | None,
    say: Callable[[str], None],
) -> FusionNetworks:
    """Train for the config's steps, from ``checkpoint`` if it exists, and return the averaged networks.

    ``workers`` further processes prepare the batches: None is one for every four cores.
    ``say`` is given each line of progress.
    """
    trainer, steps = Trainer(networks, batches.config), batches.config.steps
    if checkpoint.exists():
        trainer.restore(checkpoint)
        say(f"Resuming after step {trainer.step}")
    weights = sum(each.numel() for each in networks.parameters())
    say(f"Training {weights:,} weights on the {'GPU' if trainer.device.type == 'cuda' else 'CPU'}")
    cores = joblib.cpu_count()
    workers = min(max(1, cores // 4), cores - 1) if workers is None else min(workers, cores)
    forks = workers > 0 and sys.platform == "linux"  # elsewhere each worker would need a copy of the music
    torch.set_num_threads(max(1, min(cores - workers * forks, batches.config.batch_size)))
    loader = torch.utils.data.DataLoader(
        batches,
        batch_size=None,
        sampler=range(trainer.step, steps),
        collate_fn=list,
        **(
            {"num_workers": workers, "multiprocessing_context": "fork", "prefetch_factor": 6} if forks else {}
        ),
    )
    progress, saved = _Progress(trainer.step, steps, say), time.monotonic()
    with threadpool_limits(1, "blas"):
        for batch in loader:
            losses = trainer.take_step(batch)
            progress.update(trainer.step, losses)
            if time.monotonic() - saved > CHECKPOINT_SECONDS or trainer.step == steps:
                trainer.save(checkpoint)
                saved = time.monotonic()
    return trainer.averaged()


def rate_factor(step: int, steps: int) -> float:
    """The factor on the learning rate at a step, which is counted from 1."""
    warm_up = min(WARM_UP_STEPS, WARM_UP_SHARE * steps)
    return min(step / warm_up, 1, FINAL_RATE + (1 - step / steps) / DECAY_SHARE)


def _has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


class _Progress:
    """Reports the step, the time left and each source's mean loss since its last line."""

    def __init__(self, first: int, last: int, say: Callable[[str], None]) -> None:
        self._first, self._last, self._say = first, last, say
        self._began = self._said = time.monotonic()
        self._losses: dict[str, list[float]] = defaultdict(list)

    def update(self, step: int, losses: dict[str, float]) -> None:
        for name, value in losses.items():
            self._losses[name].append(value)
        now = time.monotonic()
        if now - self._said >= PROGRESS_SECONDS or step == self._last:
            minutes = (now - self._began) / (step - self._first) * (self._last - step) / 60
            means = [
                f"{name} {np.mean(values):.2f}"
                for name, values in sorted(self._losses.items())
                if name.startswith(SOURCE_PREFIX)
            ]
            by_source = ", ".join(each.removeprefix(SOURCE_PREFIX) for each in means)
            left = f"{minutes:.0f} min" if minutes >= 1 else f"{60 * minutes:.0f} s"
            self._say(f"Step {step} of {self._last}, {left} left. Loss by source: {by_source}")
            self._said = now
            self._losses.clear()
