"""Calibrated probabilities that the signature class is right, and that the bar lines are.

The model's `Calibration` is fitted on its validation music by `metrebench.training.calibration`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metrebench.detectors.fusion.bar_types import TYPE_CLASS
from metrebench.detectors.fusion.beat_candidates import BEAT, DOWNBEAT
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.decoder import BeatPath, window_edges
from metrebench.detectors.fusion.inference import WindowOutput, log_softmax, sigmoid
from metrebench.detectors.fusion.model_folder import Calibration
from metrebench.metre import Array, Estimate

CONFIDENCES = ("confidence", "signature_confidence", "downbeat_confidence")
LEAST_CLASS_PROBABILITY = 1e-5
LEAST_MEAN = 0.01  # means of probabilities are kept this far from 0 and 1 before their log-odds are taken
ENOUGH_BARS = 16  # beyond which more bars make a section no more certain


def class_log_probabilities(
    outputs: Sequence[WindowOutput], path: BeatPath, config: DecoderConfig = DEFAULT_CONFIG
) -> Array:
    """(beats, classes) log-probabilities, each from the window that holds the beat most centrally.

    Where `onset_fit` has overruled the networks' class, the two classes change places.
    """
    parts = np.split(path.times, np.searchsorted(path.times, window_edges(outputs)[1:-1]))
    found = [output.class_probabilities(part, config) for output, part in zip(outputs, parts, strict=True)]
    logs, beats = np.log(np.concatenate(found) + LEAST_CLASS_PROBABILITY), np.arange(len(path.times))
    both = TYPE_CLASS[np.array([path.decoded_types, path.bar_types])]
    logs[beats, both] = np.sort(logs[beats, both], axis=0)
    return logs


def class_confidences(log_probabilities: Array, calibration: Calibration) -> Array:
    """The probability of each signature class, from `class_log_probabilities` at some beats."""
    return np.exp(log_softmax(log_probabilities.mean(axis=0) / calibration.temperature))


def downbeat_predictors(path: BeatPath) -> Array:
    """The values of `model_folder.DOWNBEAT_PREDICTORS` for the beats of a piece or of a section.

    After the constant, they are the log-odds of four means: of the bar network's probability of the chosen
    positions, of its probability that these are the counted beats, of the beat activation, and of the share
    of the downbeat activation that falls on the chosen downbeats. The last is the logarithm of the number of
    bars.
    """
    downbeats, activation = path.positions == 0, path.activations[:, DOWNBEAT]
    share = activation[downbeats].sum() / (activation.sum() + 1e-6)
    means = np.array(
        [path.probabilities.mean(), path.counted.mean(), path.activations[:, BEAT].mean(), share]
    )
    means = means.clip(LEAST_MEAN, 1 - LEAST_MEAN)
    return np.array([1, *np.log(means / (1 - means)), np.log(np.clip(downbeats.sum(), 1, ENOUGH_BARS))])


def downbeat_confidence(path: BeatPath, calibration: Calibration) -> float:
    """The probability that these beats' bar lines are right, by a logistic regression."""
    return float(sigmoid(downbeat_predictors(path) @ np.array(calibration.downbeat_weights)))


def with_limits(estimate: Estimate, limits: Mapping[str, float]) -> Estimate:
    """The estimate, with none of these `CONFIDENCES` above its limit, for the piece or for any section."""

    def lowered(answer: Any) -> Any:
        return replace(answer, **{name: min(getattr(answer, name), limit) for name, limit in limits.items()})

    return replace(lowered(estimate), sections=tuple(map(lowered, estimate.sections or ())))
