"""The two small networks of `fusion`.

``xp`` is NumPy when detecting and PyTorch when training, so that both run the very same arithmetic.
Weights are a dict of arrays: ``name`` is a matrix and ``name_bias`` its bias.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from metrebench.detectors.fusion.features import COUNTS, FAMILIES, FAMILY_OF
from metrebench.metre import Array

Weights = Mapping[str, Any]

CONTEXT = 2  # beats on either side


def _layer(weights: Weights, name: str, values: Any) -> Any:
    return values @ weights[name] + weights[f"{name}_bias"]


def _relu(values: Any) -> Any:
    return values.clip(0) if isinstance(values, np.ndarray) else values.relu()


def beat_contexts(accents: Array, periods: Array) -> Array:
    """Each beat's accents beside those of its neighbours, with the speed of its pulse."""
    padded = np.pad(accents, ((0, 0), (CONTEXT, CONTEXT), (0, 0)))
    n = accents.shape[1]
    speed = np.broadcast_to(np.log(periods / 0.4)[:, None, None], (len(periods), n, 1))
    return np.concatenate(
        [*(padded[:, i : i + n] for i in range(2 * CONTEXT + 1)), speed], axis=2, dtype=np.float32
    )


def downbeat_logits(weights: Weights, contexts: Any) -> Any:
    """How like a downbeat each beat sounds, from `beat_contexts`."""
    hidden = _relu(_layer(weights, "beat_2", _relu(_layer(weights, "beat_1", contexts))))
    return _layer(weights, "beat_out", hidden)[..., 0]


def agreement(periods: Array) -> Array:
    """(candidates, candidates) weights that average over the other candidates which claim the same bar."""
    bars = np.log(periods[:, None] * COUNTS).ravel()
    families = np.tile(FAMILY_OF, len(periods))
    same = (np.abs(bars[:, None] - bars) < 0.025) & ~np.eye(len(bars), dtype=bool)
    kinds = np.stack([same & (families[:, None] == families), same & (families[:, None] != families)])
    return (kinds / np.maximum(kinds.sum(axis=2, keepdims=True), 1)).astype(np.float32)


def score(xp: Any, weights: Weights, candidates: Any, facts: Any, agreements: Any) -> tuple[Any, Any]:
    """Logits of (excerpts, pulses, counts), and for each excerpt the logit that it has no metre at all.

    Each candidate is first read alone, and then again beside its rivals at the same pulse, its rivals
    at every pulse, and the candidates of other pulses that give a bar of the same length.
    """
    alone = _relu(_layer(weights, "candidate", candidates) + (facts @ weights["pulse"])[:, :, None])
    at_pulse = xp.amax(alone, axis=2)
    overall = xp.amax(at_pulse, axis=1)
    flat = alone.reshape(len(alone), -1, alone.shape[-1])
    mates = agreements[:, 0] @ (flat @ weights["allies"]) + agreements[:, 1] @ (flat @ weights["rivals"])
    compared = _relu(
        _layer(weights, "compare", alone)
        + (at_pulse @ weights["at_pulse"])[:, :, None]
        + (overall @ weights["overall"])[:, None, None]
        + mates.reshape(*alone.shape[:3], -1)
    )
    summary = xp.concatenate([overall, at_pulse.mean(1)], axis=1)
    unmetred = _layer(weights, "unmetred_out", _relu(_layer(weights, "unmetred", summary)))
    return _layer(weights, "out", compared)[..., 0], unmetred[:, 0]


def softmax(logits: Array, axis: int | tuple[int, ...] = -1) -> Array:
    chances = np.exp(logits - logits.max(axis=axis, keepdims=True))
    return chances / chances.sum(axis=axis, keepdims=True)


def family_logs(logits: Array) -> Array:
    """The log-probability of each family, summed over every pulse and count that gives it."""
    chances = softmax(logits, axis=(-2, -1)).sum(axis=-2)
    return np.log(chances @ np.eye(len(FAMILIES))[FAMILY_OF] + 1e-6)
