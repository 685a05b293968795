"""The loss on one example, through the networks' operations in PyTorch."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch.nn import functional

from metrebench.detectors.fusion import beat_candidates, network
from metrebench.detectors.fusion.bar_features import BarFeatureExtractor
from metrebench.detectors.fusion.features import describe
from metrebench.detectors.fusion.network import COUNTED, FIRST_CLASS, QUAVERS, TERNARY, Tensor
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, Spectra
from metrebench.metre import Array
from metrebench.training.pieces import UNKNOWN, TrainingPiece
from metrebench.training.targets import BeatTargets, beat_targets, frame_targets

WEIGHTS = {
    "frames": 6.0,
    "bars": 1.0,
    "other bars": 0.3,
    "counted": 0.8,
    "class": 0.4,
    "notation": 0.3,
    "groups": 0.5,
}
MOST_BEATS = (72, 72, 96, 96, 128, 176)  # one is drawn for all of an example's pulses, so it tells nothing


class _Taps(torch.autograd.Function):
    """`network.NumPy.taps`, without the copies that padding and slicing would cost."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, d: int) -> Tensor:
        before, now, after = weight.view(3, x.shape[1], -1)
        out = x @ now
        out[d:].addmm_(x[:-d], before)
        out[:-d].addmm_(x[d:], after)
        ctx.save_for_backward(x, weight)
        ctx.d = d
        return out

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor, None]:
        (x, weight), d = ctx.saved_tensors, ctx.d
        before, now, after = weight.view(3, x.shape[1], -1)
        back = grad @ now.T
        back[:-d].addmm_(grad[d:], before.T)
        back[d:].addmm_(grad[:-d], after.T)
        return back, torch.cat([x[:-d].T @ grad[d:], x.T @ grad, x[d:].T @ grad[:-d]]), None


class Torch:
    """`network.NumPy`, with gradients."""

    constant, taps, relu, exp = torch.from_numpy, _Taps.apply, torch.relu, torch.exp

    @staticmethod
    def dense(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
        return x @ weight if bias is None else x @ weight + bias

    @staticmethod
    def norm(x: Tensor) -> Tensor:
        return functional.layer_norm(x, x.shape[-1:])

    @staticmethod
    def join(parts: list[Tensor]) -> Tensor:
        return torch.cat(parts, -1)

    @staticmethod
    def largest(x: Tensor, axis: int) -> Tensor:
        return x.max(axis).values

    @staticmethod
    def log_softmax(x: Tensor) -> Tensor:
        return x.log_softmax(-1)

    @staticmethod
    def pick(x: Tensor, index: Array) -> Tensor:
        return x.reshape(-1).gather(0, torch.from_numpy(index.ravel()).long()).view(index.shape)


def _binary(logits: Tensor, truth: Array) -> Tensor:
    """The mean cross-entropy where the truth is known."""
    known = (truth != UNKNOWN) / max(1, np.sum(truth != UNKNOWN))
    target, weight = torch.tensor(truth == 1).float(), torch.tensor(known).float()
    return functional.binary_cross_entropy_with_logits(logits, target, weight, reduction="sum")


def _pulse_losses(opinion: network.BarOutputs, truth: BeatTargets, tracked: bool) -> dict[str, Tensor]:
    states = functional.nll_loss(
        opinion.states, torch.tensor(truth.state), ignore_index=UNKNOWN, reduction="sum"
    )
    classes = (
        opinion.verdicts[:, FIRST_CLASS:].log_softmax(-1).masked_fill(torch.tensor(~truth.classes), -1e4)
    )
    losses = {
        "bars" if truth.counted.mean() > 0.5 else "other bars": states / len(truth.state),
        "class": -classes.logsumexp(-1).mean(),
    }
    if tracked:
        losses["counted"] = _binary(opinion.verdicts[:, COUNTED], truth.counted.astype(int))
    if truth.counted.mean() > 0.5:
        losses["notation"] = _binary(opinion.verdicts[:, TERNARY], truth.ternary) + 0.5 * _binary(
            opinion.verdicts[:, QUAVERS], truth.quaver
        )
    if len(grouped := np.flatnonzero(truth.opens != UNKNOWN)):
        state = truth.state[grouped]
        logits = opinion.groups[network.STATE_LENGTH[state], grouped, network.STATE_POSITION[state]]
        losses["groups"] = _binary(logits, truth.opens[grouped])
    return losses


def _pulses(grid: Array, activations: Array, rng: np.random.Generator) -> list[tuple[Array, bool]]:
    """The counted pulse and a rival as the tracker finds them, or the true beats (False) where it fails."""
    curve, periods = beat_candidates.strength(activations), beat_candidates.candidate_periods(activations)
    true = grid["time"][grid["time"] * FRAME_RATE < len(curve) - 1] * FRAME_RATE
    found, manner = [], beat_candidates.RUBATO if rng.random() < 0.35 else beat_candidates.STEADY
    if len(true) >= 4:
        period = (
            float(rng.choice(np.diff(true)))
            if np.ptp(np.log(np.diff(true))) > 0.55
            else float(np.median(np.diff(true)))
        )
        period = float(np.clip(period, 6, 110))
        periods = [p for p in periods if abs(np.log(p / period)) > beat_candidates.DISTINCT]
        beats = beat_candidates.track(curve, period, manner=manner)
        if len(beats) >= 4:
            found.append((beats, True))
            if beat_targets(grid, beats / FRAME_RATE).counted.mean() < 0.6 and np.diff(true).min() > 3:
                found.append((true + rng.normal(0, 0.4, len(true)), False))
    if periods and (not found or rng.random() < 0.9 / len(found)):
        shares = 0.7 ** np.arange(len(periods))
        found.append(
            (beat_candidates.track(curve, rng.choice(periods, p=shares / shares.sum()), manner=manner), True)
        )
    return found


def losses(
    weights: network.Weights, example: TrainingPiece, rng: np.random.Generator
) -> list[tuple[str, Tensor]]:
    """Each term of the loss, by its name in `WEIGHTS`."""
    assert isinstance(example.sound, Spectra)
    frames = describe(example.sound)
    state, logits = network.over_steps(Torch, weights, frames.patches, frames.tonal)
    bumps, shares = map(torch.from_numpy, frame_targets(example.grid, len(logits)))
    terms = [("frames", 3 * functional.binary_cross_entropy_with_logits(logits, bumps, shares))]
    activations = logits.detach().sigmoid().numpy()
    listener = BarFeatureExtractor(frames, activations)
    most = rng.choice(MOST_BEATS)
    for beats, tracked in _pulses(example.grid, activations, rng):
        beats = beats[rng.integers(max(1, len(beats) - most)) :][:most]
        if len(beats) >= 4:
            opinion = network.over_beats(Torch, weights, state, listener.follow(beats))
            terms += _pulse_losses(opinion, beat_targets(example.grid, beats / FRAME_RATE), tracked).items()
    return terms
