"""The training loop: several processes add up gradients, and the first of them takes the steps.

Hidden matrices follow Muon (Jordan and others, 2024), and the other weights Adam. A checkpoint is written
every minute, and training resumes from it.
"""

from __future__ import annotations

import multiprocessing
import os
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from metrebench.detectors.fusion import network
from metrebench.detectors.fusion.network import Tensor
from metrebench.metre import Array
from metrebench.training import gradients
from metrebench.training.examples import Supply

BATCH = 8  # examples
RATE, WEIGHT_DECAY, MOMENTUM = 0.004, 0.04, 0.92
WARM_UP, COOLING = 60, 0.8  # steps, and the share of all steps over which the rate falls
AVERAGING = 0.99  # the weights that are kept are a moving average
CHECKPOINT_SECONDS = 60


def _views(flat: Tensor) -> dict[str, Tensor]:
    shapes = network.shapes()
    parts = flat.split([int(np.prod(shape)) for shape in shapes.values()])
    return {name: part.view(shape) for (name, shape), part in zip(shapes.items(), parts, strict=True)}


def _fresh(start: network.Weights | None) -> dict[str, Any]:
    torch.manual_seed(0)
    flat = torch.zeros(sum(int(np.prod(shape)) for shape in network.shapes().values()))
    for name, weight in (weights := _views(flat)).items():
        if not name.endswith("+"):
            weight.normal_(0, (0.3 if name.endswith((".out", ".head")) else 0.8) / len(weight) ** 0.5)
    weights["step.head+"].fill_(-2)
    for name, weight in (start or {}).items():
        weights[name].copy_(torch.from_numpy(weight))
    zeros = {name: torch.zeros_like(flat) for name in ("momentum", "squares")}
    return {"step": 0, "weights": flat, "average": flat.clone(), **zeros}


def _orthogonal(matrix: Tensor) -> Tensor:
    """Nearly the closest matrix whose singular values are all 1, by Newton and Schulz's iteration."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        square = x @ x.T
        x = torch.addmm(x, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.T if tall else x


def _step(state: dict[str, Any], gradient: Tensor, steps: int) -> None:
    step = state["step"] = state["step"] + 1
    rate = RATE * min(step / WARM_UP, 1, 0.02 + (1 - step / steps) / COOLING)
    gradient /= gradient.norm() + 1e-12
    state["momentum"].lerp_(gradient, 1 - MOMENTUM)
    state["squares"].lerp_(gradient.square(), 0.01)
    ahead = gradient.lerp(state["momentum"], MOMENTUM)
    update = ahead / ((state["squares"] / (1 - 0.99**step)).sqrt() + 1e-8)
    for (name, part), direction in zip(_views(update).items(), _views(ahead).values(), strict=True):
        if not name.endswith(("+", ".head")):
            part.copy_(_orthogonal(direction) * 0.2 * max(part.shape) ** 0.5)
    state["weights"].mul_(1 - rate * WEIGHT_DECAY).sub_(update, alpha=rate)
    state["average"].lerp_(state["weights"], max(1 - AVERAGING, 5 / (step + 5)))


class _Learner:
    """One process's share of the work. ``total`` holds the sum of the gradients, and lastly their number."""

    def __init__(self, supply: Supply, shared: Tensor, total: Tensor, lock: Any, seed: list[int]) -> None:
        self.supply, self.shared, self.total, self.lock = supply, shared, total, lock
        self.rng, self.own = np.random.default_rng(seed), shared.clone()
        self.weights = {name: view.detach().requires_grad_() for name, view in _views(self.own).items()}
        self.seen: dict[str, list[float]] = defaultdict(list)

    def learn(self) -> None:
        example = self.supply.draw(self.rng)
        self.own.copy_(self.shared)
        terms = gradients.losses(self.weights, example, self.rng)
        loss = sum(gradients.WEIGHTS[name] * term for name, term in terms)
        parts = torch.autograd.grad(loss, list(self.weights.values()), materialize_grads=True)
        gradient = torch.cat([part.reshape(-1) for part in parts])
        if not np.isfinite(size := float(gradient.norm())):
            return
        for name, term in terms:
            self.seen[name].append(term.item())
            if name == "bars":
                self.seen[f"/{example.corpus}"].append(term.item())
        with self.lock:
            self.total[:-1].add_(
                gradient, alpha=(size + 1) ** -0.5
            )  # a mislabelled piece should not decide a step
            self.total[-1] += 1

    def assist(self, parent: int) -> None:
        while os.getppid() == parent:
            self.learn()


def weights_of(state: dict[str, Any]) -> dict[str, Array]:
    return {name: view.numpy().copy() for name, view in _views(state["average"]).items()}


def fit(
    checkpoint: Path, supply: Supply, steps: int, processes: int, start: network.Weights | None = None
) -> dict[str, Array]:
    """Train from ``start`` or from random weights until ``steps`` steps have been taken in all."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    state = torch.load(checkpoint) if checkpoint.exists() else _fresh(start)
    context = multiprocessing.get_context("fork")
    total, lock = torch.zeros(len(state["weights"]) + 1).share_memory_(), context.Lock()
    first, *others = (
        _Learner(supply, state["weights"].share_memory_(), total, lock, [state["step"], n, bool(start)])
        for n in range(processes)
    )
    assistants = [context.Process(target=each.assist, args=(os.getpid(),), daemon=True) for each in others]
    for assistant in assistants:
        assistant.start()
    saved = time.monotonic()
    while state["step"] < steps:
        while total[-1] < BATCH:
            first.learn()
        with lock:
            gradient = total[:-1].clone()
            total.zero_()
        _step(state, gradient, steps)
        if time.monotonic() - saved > CHECKPOINT_SECONDS or state["step"] == steps:
            torch.save(state, partial := checkpoint.with_suffix(".partial"))
            partial.replace(checkpoint)
            means = ", ".join(
                f"{name} {np.mean(values):.2f}" for name, values in sorted(first.seen.items(), reverse=True)
            )
            print(f"{time.strftime('%H:%M')} step {state['step']} of {steps}: {means}", file=sys.stderr)
            first.seen.clear()
            saved = time.monotonic()
    for assistant in assistants:
        assistant.terminate()
    return weights_of(state)
