"""The loss on one batch: the frame network's activations, and the bar network's outputs on tracked beats.

The bar network learns from the beats that the tracker finds on the frame network's present activations, wrong
ones included, because those are what it will be given in use.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from metrebench.detectors.fusion.bar_features import BarFeatureExtractor, BarFeatures, context_weights
from metrebench.detectors.fusion.bar_types import OUTPUT_LENGTH, OUTPUT_POSITION
from metrebench.detectors.fusion.beat_candidates import beat_curve, candidate_periods, track_beats
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, TrackerSettings
from metrebench.detectors.fusion.inference import COUNTED, FEWEST_BEATS, FIRST_CLASS, QUAVERS, TERNARY
from metrebench.detectors.fusion.spectrograms import FRAME_RATE
from metrebench.metre import Array
from metrebench.training.batches import STEP_MULTIPLE, Excerpt, padded, rounded_up
from metrebench.training.config import LossWeights
from metrebench.training.model import FusionNetworks
from metrebench.training.pieces import UNKNOWN
from metrebench.training.targets import BeatTargets, beat_targets, frame_targets

MOST_BEATS = (72, 72, 96, 96, 128, 176)  # one is drawn for a whole batch, so that it gives no level away
BEAT_MULTIPLE, BUCKETS = 8, 3  # candidates of like length are padded to a multiple of this, and run together
PERIOD_LIMITS = (6, 110)  # frames
UNEVEN = 0.55  # the log ratio of the longest to the shortest beat, from which no one period fits an excerpt
HELD = 1.6  # the ratio to the median beat from which a beat is a fermata
TRACKER_CHANCES, TRACKER_CHANCES_IF_HELD = (0.58, 0.32, 0.1), (0.15, 0.3, 0.55)  # steady, rubato, fermata
TRACKED_WELL = 0.6  # the share of right beats below which the true beats are shown to the network as well
TRUE_BEAT_JITTER = 0.4  # frames
RIVAL_CHANCE, RIVAL_DECAY = 0.9, 0.7  # of adding a wrong period, and from each such period to the next
QUAVER_WEIGHT = 0.5  # within the notation term
SOURCE_PREFIX = "source "  # before the name of a source, in the report of a batch's losses


class TrainingCandidate(NamedTuple):
    """A beat sequence in excerpt number ``excerpt``. ``tracked`` is false if the beats are the true ones."""

    excerpt: int
    features: BarFeatures
    targets: BeatTargets
    tracked: bool


def batch_loss(
    networks: FusionNetworks, batch: Sequence[Excerpt], weights: LossWeights, rng: np.random.Generator
) -> tuple[Tensor, dict[str, float]]:
    """The loss to minimise, and a report of the mean of each term and of each source's loss."""
    device = next(networks.parameters()).device
    lengths = [len(each.features.tonal) for each in batch]
    steps = rounded_up(max(lengths), STEP_MULTIPLE)
    inputs = [padded([each.features[n] for each in batch], device, {0: steps}) for n in range(3)]
    mask = padded([np.ones(length, np.float32) for length in lengths], device, {0: steps})
    embeddings, logits = networks.frames(*inputs, None if min(lengths) == steps else mask)
    terms: dict[str, Tensor] = defaultdict(lambda: torch.zeros(len(batch), device=device))
    terms["activations"] = _activation_loss(logits.float(), batch, mask)

    activations, most, candidates = (
        logits.detach().float().sigmoid().cpu().numpy(),
        rng.choice(MOST_BEATS),
        [],
    )
    for n, excerpt in enumerate(batch):
        candidates += _candidates(n, excerpt, activations[n, : 2 * lengths[n]], most, rng)
    candidates.sort(key=lambda each: len(each.targets.state))
    for indices in filter(len, np.array_split(np.arange(len(candidates)), BUCKETS)):
        bucket = [candidates[n] for n in indices]
        owners = torch.tensor([each.excerpt for each in bucket], device=device)
        for name, values in _bar_losses(networks, embeddings[owners], bucket).items():
            terms[name] = terms[name].index_add(0, owners, values)

    losses = torch.stack([weight * terms[name] for name, weight in asdict(weights).items()]).sum(0)
    report = {name: float(values.detach().mean()) for name, values in terms.items()}
    report |= {SOURCE_PREFIX + each.source: loss for each, loss in zip(batch, losses.tolist(), strict=True)}
    # The square root grows more slowly than the loss, so that one mislabelled piece cannot decide a step.
    return (1 + losses).sqrt().mean(), report


def _activation_loss(logits: Tensor, batch: Sequence[Excerpt], mask: Tensor) -> Tensor:
    targets, weights = zip(*(frame_targets(each.grid, logits.shape[1]) for each in batch), strict=True)
    entropy = functional.binary_cross_entropy_with_logits(
        logits, padded(targets, mask.device), reduction="none"
    )
    return _masked_mean(
        (entropy * padded(weights, mask.device)[:, None]).mean(2), mask.repeat_interleave(2, 1)
    )


def _masked_mean(values: Tensor, mask: Tensor) -> Tensor:
    return (values * mask).sum(1) / mask.sum(1).clamp(min=1)


def _binary_loss(logits: Tensor, truth: Tensor) -> Tensor:
    """For each candidate, the mean cross-entropy over the beats at which the truth is known."""
    entropy = functional.binary_cross_entropy_with_logits(
        logits.float(), (truth == 1).float(), reduction="none"
    )
    return _masked_mean(entropy, truth != UNKNOWN)


def _bar_losses(
    networks: FusionNetworks, embeddings: Tensor, bucket: Sequence[TrainingCandidate]
) -> dict[str, Tensor]:
    """Each term of the bar network's loss, with a value for each candidate."""
    device, beats = embeddings.device, rounded_up(len(bucket[-1].targets.state), BEAT_MULTIPLE)
    pooling, local, harmony, combs, profile = zip(*(each.features for each in bucket), strict=True)
    *columns, allowed = zip(*(each.targets for each in bucket), strict=True)
    state, counted, ternary, quaver, group_start = (
        padded([each.astype(np.int64) for each in column], device, {0: beats}, UNKNOWN) for column in columns
    )
    mask = counted != UNKNOWN
    positions, logits, group_starts = networks.bars(
        embeddings,
        padded(pooling, device, {0: beats, 2: embeddings.shape[1]}),
        padded(local, device, {0: beats}),
        padded(harmony, device, {0: beats}),
        padded(combs, device, {1: beats}),
        padded(profile, device),
        torch.from_numpy(context_weights(beats)).to(device),
        mask,
    )
    surprise = functional.nll_loss(positions.transpose(1, 2), state, ignore_index=UNKNOWN, reduction="none")
    classes = (
        logits[..., FIRST_CLASS:]
        .log_softmax(-1)
        .masked_fill(~padded(allowed, device, {0: beats}, True), -1e4)
    )
    output = state.clamp(0, len(OUTPUT_LENGTH) - 1)
    length, position = (
        torch.as_tensor(each, device=device)[output] for each in (OUTPUT_LENGTH, OUTPUT_POSITION)
    )
    at_truth = group_starts[torch.arange(len(bucket))[:, None], length, torch.arange(beats), position]
    is_counted = _masked_mean(counted, mask) > 0.5
    tracked = torch.tensor([each.tracked for each in bucket], device=device)
    notation = _binary_loss(logits[..., TERNARY], ternary) + QUAVER_WEIGHT * _binary_loss(
        logits[..., QUAVERS], quaver
    )
    return {
        "positions": _masked_mean(surprise, mask) * is_counted,
        "other_positions": _masked_mean(surprise, mask) * ~is_counted,
        "counted": _binary_loss(logits[..., COUNTED], counted) * tracked,
        "signature_class": -_masked_mean(classes.logsumexp(-1), mask),
        "notation": notation * is_counted,
        "groups": _binary_loss(at_truth, group_start),
    }


def _candidates(
    number: int, excerpt: Excerpt, activations: Array, most: int, rng: np.random.Generator
) -> list[TrainingCandidate]:
    extractor, found = BarFeatureExtractor(excerpt.features, activations), []
    for beats, tracked in _beat_sequences(excerpt.grid, activations, rng):
        beats = beats[rng.integers(max(1, len(beats) - most)) :][:most]
        if len(beats) >= FEWEST_BEATS:
            targets = beat_targets(excerpt.grid, beats / FRAME_RATE)
            found.append(TrainingCandidate(number, extractor.at_beats(beats), targets, tracked))
    return found


def _beat_sequences(grid: Array, activations: Array, rng: np.random.Generator) -> list[tuple[Array, bool]]:
    """Beats tracked at the true period, the true beats if those are poor, and usually a wrong period too."""
    curve, rivals = beat_curve(activations), candidate_periods(activations, DEFAULT_CONFIG.steady_candidates)
    true = grid["time"][grid["time"] * FRAME_RATE < len(curve) - 1] * FRAME_RATE
    intervals, found = np.diff(true), []
    settings = _tracker(intervals, rng)
    if len(true) >= FEWEST_BEATS:
        uneven = np.ptp(np.log(intervals + 1e-3)) > UNEVEN and settings.hold_penalty is None
        period = float(np.clip(rng.choice(intervals) if uneven else np.median(intervals), *PERIOD_LIMITS))
        rivals = [each for each in rivals if abs(np.log(each / period)) > DEFAULT_CONFIG.distinct_periods]
        if len(beats := track_beats(curve, period, settings)) >= FEWEST_BEATS:
            found.append((beats, True))
            if beat_targets(grid, beats / FRAME_RATE).counted.mean() < TRACKED_WELL and intervals.min() > 3:
                found.append((true + rng.normal(0, TRUE_BEAT_JITTER, len(true)), False))
    if rivals and (not found or rng.random() < RIVAL_CHANCE / len(found)):
        chances = RIVAL_DECAY ** np.arange(len(rivals))
        found.append((track_beats(curve, rng.choice(rivals, p=chances / chances.sum()), settings), True))
    return found


def _tracker(intervals: Array, rng: np.random.Generator) -> TrackerSettings:
    held = len(intervals) > 0 and intervals.max() > HELD * np.median(intervals)
    trackers = (DEFAULT_CONFIG.steady_tracker, DEFAULT_CONFIG.rubato_tracker, DEFAULT_CONFIG.fermata_tracker)
    chosen = trackers[rng.choice(len(trackers), p=TRACKER_CHANCES_IF_HELD if held else TRACKER_CHANCES)]
    return chosen or DEFAULT_CONFIG.rubato_tracker
