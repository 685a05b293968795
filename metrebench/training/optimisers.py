"""The optimisers: Muon for the hidden layers' matrices, and AdamW for all other weights."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor

from metrebench.training.config import TrainingConfig
from metrebench.training.model import FusionNetworks

MOMENTUM, SECOND_MOMENT = 0.92, 0.99
ADAMW_SIZE = 0.2  # the root mean square of a typical AdamW update, to which Muon's are scaled


def optimisers(networks: FusionNetworks, config: TrainingConfig) -> list[torch.optim.Optimizer]:
    """Two optimisers that between them hold every weight."""
    matrices: list[Tensor] = []
    others: list[Tensor] = []
    for name, weight in networks.named_parameters():
        is_hidden_matrix = weight.ndim == 2 and "head" not in name and "bias" not in name
        (matrices if is_hidden_matrix else others).append(weight)
    rates = {"lr": config.learning_rate, "weight_decay": config.weight_decay}
    return [
        SinglePrecisionMuon(matrices, momentum=MOMENTUM, adjust_lr_fn="match_rms_adamw", **rates),
        torch.optim.AdamW(others, betas=(MOMENTUM, SECOND_MOMENT), **rates),
    ]


class SinglePrecisionMuon(torch.optim.Muon):
    """PyTorch's Muon always works in bfloat16, which on most CPUs takes a third of a whole training step."""

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:
        for group in self.param_groups:
            for weight in (each for each in group["params"] if each.grad is not None):
                average = self.state[weight].setdefault("momentum_buffer", torch.zeros_like(weight))
                average.lerp_(weight.grad, 1 - group["momentum"])
                update = _orthogonalised(weight.grad.lerp(average, group["momentum"]), group)
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(update, alpha=group["lr"] * ADAMW_SIZE * max(weight.shape) ** 0.5)


def _orthogonalised(matrix: Tensor, settings: dict[str, Any]) -> Tensor:
    """The matrix with its singular values brought near 1, by the Newton–Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T, settings).T
    linear, cubic, quintic = settings["ns_coefficients"]
    matrix = matrix / matrix.norm().clamp(min=settings["eps"])
    for _ in range(settings["ns_steps"]):
        gram = matrix @ matrix.T
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix
