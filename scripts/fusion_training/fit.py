"""Fit the two networks on some of the clips, and apply them to others."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn import functional

from fusion_training.table import Table
from metrebench.detectors.fusion import network
from metrebench.detectors.fusion.evidence import CHANNELS, MAX_BEATS
from metrebench.detectors.fusion.features import COUNTS, FAMILIES, FAMILY_OF, N_STATISTICS, downbeat_features
from metrebench.metre import Array

Weights = dict[str, Array]
Tensors = dict[str, torch.Tensor]

# The weight in training that each corpus gets, whatever its number of clips.
SHARES = {
    "gtzan": 0.3,
    "symbtr": 0.17,
    "band": 0.13,
    "composed": 0.12,
    "classical": 0.15,
    "essen": 0.07,
    "asap": 0.08,
    "produced": 0.02,
    "grooves": 0.02,
    "drums": 0.02,
    "speech": 0.03,
}


@dataclass(frozen=True)
class Recipe:
    """Settings, and what an ablation takes away: channel name prefixes, corpora or roles, and pulses."""

    steps: int = 1500
    batch: int = 32
    width: int = 48
    rate: float = 4e-3
    decay: float = 0.3
    dropout: float = 0.3
    without_channels: tuple[str, ...] = ()
    without_clips: tuple[str, ...] = ()
    downbeats: bool = True
    pulses: int | None = None


def _initial(shapes: dict[str, tuple[int, int]]) -> Tensors:
    weights = {name: torch.randn(shape) * (0.7 / shape[0] ** 0.5) for name, shape in shapes.items()}
    weights |= {f"{name}_bias": torch.zeros(shape[1]) for name, shape in shapes.items()}
    return {name: value.requires_grad_() for name, value in weights.items()}


def _descend(weights: Tensors, loss: Callable[[], torch.Tensor], steps: int, recipe: Recipe) -> Weights:
    optimiser = torch.optim.AdamW(weights.values(), recipe.rate, weight_decay=recipe.decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, recipe.rate, total_steps=steps, pct_start=0.1)
    for _ in range(steps):
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()
        schedule.step()
    return {name: value.detach().numpy() for name, value in weights.items() if value.grad is not None}


def _chances(table: Table, rows: Array) -> Array:
    """How often to draw each clip. Rare metres are drawn more, so that a corpus's sound is no clue."""
    clips = table.clips.iloc[rows]
    weights = 1 / np.sqrt(clips.groupby(["corpus", "family"]).role.transform("size"))
    weights *= clips.corpus.map(SHARES) / weights.groupby(clips.corpus).transform("sum")
    return (weights / weights.sum()).to_numpy()


def _fit_downbeats(table: Table, rows: Array, recipe: Recipe, rng: np.random.Generator) -> Weights:
    bars = table.clips.bar.to_numpy()
    rows = rows[np.isfinite(bars[rows])]
    contexts, targets = [], []
    for row in rng.choice(rows, 4000, p=_chances(table, rows)):
        n_beats = np.minimum(table.n_beats[row], MAX_BEATS)
        hits = table.on_downbeat[row].sum(axis=1) * bars[row] / (n_beats * table.periods[row])
        if len(pulses := np.flatnonzero(hits > 0.6)):  # only pulses that land on most downbeats
            pulse = rng.choice(pulses, 1)
            beats = rng.permutation(n_beats[pulse[0]])[:80]
            contexts.append(
                network.beat_contexts(table.accents[row, pulse], table.periods[row, pulse])[0, beats]
            )
            targets.append(table.on_downbeat[row, pulse[0], beats])
    inputs, wanted = (
        torch.from_numpy(np.concatenate(contexts)),
        torch.from_numpy(np.concatenate(targets)).float(),
    )
    weights = _initial({"beat_1": (inputs.shape[1], 48), "beat_2": (48, 16), "beat_out": (16, 1)})

    def loss() -> torch.Tensor:
        picks = torch.randint(len(inputs), (512,))
        return functional.binary_cross_entropy_with_logits(
            network.downbeat_logits(weights, inputs[picks]), wanted[picks]
        )

    return _descend(weights, loss, 2000, recipe)


def _downbeat_block(table: Table, rows: Array, weights: Weights) -> Array:
    strengths = (
        network.downbeat_logits(weights, network.beat_contexts(table.accents[i], table.periods[i]))
        for i in rows
    )
    return np.array(
        [downbeat_features(*each) for each in zip(strengths, table.n_beats[rows], strict=True)], np.float16
    )


def _inputs(table: Table, rows: Array, block: Array, pulses: int | None) -> tuple[torch.Tensor, ...]:
    keep = slice(pulses)
    candidates = torch.cat(
        [torch.from_numpy(part[:, keep]) for part in (table.candidates[rows], block)], dim=3
    )
    kept = slice(candidates.shape[1] * len(COUNTS))
    agreements = torch.from_numpy(table.agreements[rows][:, :, kept, kept])
    return candidates.float(), torch.from_numpy(table.facts[rows][:, keep]), agreements.float()


def _targets(table: Table, rows: Array, pulses: int | None) -> torch.Tensor:
    """Three ever narrower sets of right candidates: the family; a true multiple of the bar; the bar as
    counted.
    """
    clips = table.clips.iloc[rows]
    in_family = np.array(FAMILIES)[FAMILY_OF] == clips.family.to_numpy()[:, None, None]
    octaves = np.log2(table.periods[rows][:, :pulses, None] * COUNTS / clips.bar.to_numpy()[:, None, None])
    on_bar = in_family & (np.abs(octaves - np.round(octaves)) < 0.08)
    counted = (np.abs(octaves) < 0.08) & (clips.beats_per_bar.to_numpy()[:, None, None] == COUNTS)
    return torch.from_numpy(
        np.stack(np.broadcast_arrays(in_family, on_bar, counted), axis=1).reshape(len(rows), 3, -1)
    )


def _scales(sample: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    flat = sample.reshape(-1, sample.shape[-1])
    return flat.mean(0), 1 / (flat.std(0) + 0.02)


def fit(table: Table, rows: Array, recipe: Recipe, seed: int) -> Weights:
    """One model, trained on these rows of the table."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    rows = rows[~table.clips.iloc[rows][["corpus", "role"]].isin(recipe.without_clips).any(axis=1)]
    beat_weights = _fit_downbeats(table, rows, recipe, rng)
    return beat_weights | _fit_scorer(table, rows, _downbeat_block(table, rows, beat_weights), recipe, rng)


def _fit_scorer(table: Table, rows: Array, block: Array, recipe: Recipe, rng: np.random.Generator) -> Weights:
    targets = _targets(table, rows, recipe.pulses)
    unmetred = torch.from_numpy(table.clips.family.to_numpy()[rows] == 0).float()
    draws = iter(rng.choice(len(rows), (recipe.steps, recipe.batch), p=_chances(table, rows)))

    sample = rng.choice(len(rows), 300)
    candidates, facts, _ = _inputs(table, rows[sample], block[sample], recipe.pulses)
    (centre, scale), (fact_centre, fact_scale) = _scales(candidates), _scales(facts)
    per_channel = N_STATISTICS
    n_statistics = per_channel * len(CHANNELS)
    scale[:n_statistics] *= torch.tensor(
        [not c.startswith(recipe.without_channels) for c in CHANNELS]
    ).repeat_interleave(per_channel)
    scale[table.candidates.shape[3] :] *= recipe.downbeats
    wide, narrow = recipe.width, recipe.width // 2
    weights = _initial(
        {"candidate": (len(scale), wide), "pulse": (len(fact_scale), wide), "out": (narrow, 1)}
        | dict.fromkeys(("compare", "at_pulse", "overall", "allies", "rivals"), (wide, narrow))
        | {"unmetred": (2 * wide, 16), "unmetred_out": (16, 1)}
    )

    def standardising(learnt: Tensors) -> Tensors:
        """The same network, with the inputs' standardisation folded into its first layer."""
        first, pulse = learnt["candidate"] * scale[:, None], learnt["pulse"] * fact_scale[:, None]
        bias = learnt["candidate_bias"] - centre @ first - fact_centre @ pulse
        return learnt | {"candidate": first, "pulse": pulse, "candidate_bias": bias}

    def loss() -> torch.Tensor:
        picks = next(draws)
        candidates, facts, agreements = _inputs(table, rows[picks], block[picks], recipe.pulses)
        # Whole channels drop out, so that the model leans on none of them.
        kept = (torch.rand(len(picks), len(CHANNELS)) > recipe.dropout).repeat_interleave(per_channel, dim=1)
        kept = functional.pad(kept / (1 - recipe.dropout), (0, len(scale) - n_statistics), value=1.0)[
            :, None, None
        ]
        candidates = torch.addcmul(centre * (1 - kept), candidates, kept)
        logits, no_metre = network.score(torch, standardising(weights), candidates, facts, agreements)
        chances = logits.flatten(1).log_softmax(1)[:, None].masked_fill(~targets[picks], -1e4).logsumexp(2)
        missed = -(chances * targets[picks].any(2)) @ torch.tensor([1.0, 0.5, 0.15])
        return missed.mean() + functional.binary_cross_entropy_with_logits(no_metre, unmetred[picks])

    learnt = {
        name: torch.from_numpy(value) for name, value in _descend(weights, loss, recipe.steps, recipe).items()
    }
    return {name: value.numpy() for name, value in standardising(learnt).items()}


def predict(table: Table, rows: Array, weights: Weights, pulses: int | None = None) -> tuple[Array, Array]:
    """For each row, the log-probability of every family, and the logit of having no metre."""
    families, unmetred = [], []
    for part in _chunks(rows):
        inputs = (
            each.numpy() for each in _inputs(table, part, _downbeat_block(table, part, weights), pulses)
        )
        logits, no_metre = network.score(np, weights, *inputs)
        families.append(network.family_logs(logits))
        unmetred.append(no_metre)
    return np.concatenate(families), np.concatenate(unmetred)


def _chunks(rows: Array) -> Iterator[Array]:
    return (rows[first : first + 128] for first in range(0, len(rows), 128))
