"""The two networks, written once: `NumPy` runs them, and training supplies the same operations in PyTorch.

The first is a dilated convolution over steps of 40 ms, and finds beats. The second works on the beats of
one pulse and holds a state for every bar length at every beat. Its weights are shared between lengths, so
what it learns of bars of four serves for bars of thirteen.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from metrebench.detectors.fusion.bar_features import LENGTHS, N_COMB, N_HARMONY, N_LOCAL, N_PROFILE, Beatwise
from metrebench.detectors.fusion.features import N_PATCHES, N_TONAL, PATCH_SIZE
from metrebench.metre import Array

Tensor = Any  # of NumPy or of PyTorch
Weights = Mapping[str, Tensor]

WIDTH, PATCH_WIDTH, HARMONY_WIDTH = 64, 20, 16
STEP_DILATIONS = (1, 2, 4, 8, 16, 32, 1, 3, 6, 12, 24)
BEAT_DILATIONS = (1, 2, 4)
BAR_LAYERS, BAR_WIDTH, BAR_HIDDEN, MIXED_WIDTH, N_MIXERS = 3, 32, 48, 16, 6
COMB_DECAY = 0.75  # for each further bar

# The classes of `metre.signature_class`, then a metre that is none of them, and no metre at all.
CLASSES = ("duple", "triple", "compound", "5", "7", "9", "11", "13", "15", "other", "none")
COUNTED, TERNARY, QUAVERS, FIRST_CLASS = range(4)  # the columns of `BarOutputs.verdicts`

# A state is a bar length, as an index into LENGTHS, and a position in that bar from 0.
STATE_LENGTH = np.repeat(np.arange(len(LENGTHS)), LENGTHS)
STATE_POSITION = np.concatenate([np.arange(length) for length in LENGTHS])
FIRST_STATE = np.cumsum(LENGTHS) - LENGTHS
NO_BAR = len(STATE_LENGTH)  # the last state: the pulse does not fit the bars, or there are none


class BarOutputs(NamedTuple):
    """What the second network makes of each beat of a pulse.

    Attributes:
        states: (beats, states + 1) log-probabilities.
        verdicts: (beats, 3 + classes) logits: that this pulse is the counted beat, that the counted beat
            divides in three, that it is written as a quaver, and of each of `CLASSES`.
        groups: (lengths, beats, positions) logits that a group begins here, if length and position are so.
    """

    states: Tensor
    verdicts: Tensor
    groups: Tensor


class NumPy:
    """The operations that the networks need beyond arithmetic and indexing."""

    @staticmethod
    def constant(values: Array) -> Tensor:
        return values

    @staticmethod
    def dense(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
        out = (x.reshape(-1, x.shape[-1]) @ weight).reshape(*x.shape[:-1], -1)
        return out if bias is None else np.add(out, bias, out=out)

    @staticmethod
    def taps(x: Tensor, weight: Tensor, dilation: int) -> Tensor:
        """A convolution along rows, whose three taps are stacked in ``weight``."""
        before, now, after = weight.reshape(3, x.shape[1], -1)
        out = x @ now
        out[dilation:] += x[:-dilation] @ before
        out[:-dilation] += x[dilation:] @ after
        return out

    @staticmethod
    def relu(x: Tensor) -> Tensor:
        return np.maximum(x, 0, out=x)

    @staticmethod
    def norm(x: Tensor) -> Tensor:
        x = x - np.einsum("...i->...", x)[..., None] / x.shape[-1]
        x *= 1 / np.sqrt(np.einsum("...i,...i->...", x, x)[..., None] / x.shape[-1] + 1e-5)
        return x

    @staticmethod
    def join(parts: list[Tensor]) -> Tensor:
        return np.concatenate(parts, axis=-1)

    @staticmethod
    def largest(x: Tensor, axis: int) -> Tensor:
        return x.max(axis=axis)

    @staticmethod
    def log_softmax(x: Tensor) -> Tensor:
        x = x - x.max(axis=-1, keepdims=True)
        return x - np.log(np.exp(x).sum(axis=-1, keepdims=True))

    @staticmethod
    def exp(x: Tensor) -> Tensor:
        return np.exp(x)

    @staticmethod
    def pick(x: Tensor, index: Array) -> Tensor:
        return x.reshape(-1)[index]


def shapes() -> dict[str, tuple[int, ...]]:
    """Every weight's shape. Matrices are (inputs, outputs), and a bias's name ends in a plus."""
    lengths = len(LENGTHS)
    biased = {
        "patch": (PATCH_SIZE, PATCH_WIDTH),
        "step.in": (N_PATCHES * PATCH_WIDTH + N_TONAL, WIDTH),
        "step.head": (WIDTH, 6),
        "harmony": (N_HARMONY, HARMONY_WIDTH),
        "beat.in": (2 * WIDTH + N_LOCAL + HARMONY_WIDTH, WIDTH),
        "bar.head": (BAR_WIDTH, 2),
        "group.head": (BAR_WIDTH, int(LENGTHS[-1])),
        "no_bar.head": (WIDTH + BAR_WIDTH, 1),
        "verdict": (2 * WIDTH + 2 * BAR_WIDTH + 2 * (lengths + 1), WIDTH),
        "verdict.head": (WIDTH, FIRST_CLASS + len(CLASSES)),
    }
    found: dict[str, tuple[int, ...]] = {
        "bar.beat": (WIDTH, BAR_WIDTH),
        "bar.comb": (N_COMB, BAR_WIDTH),
        "bar.profile": (N_PROFILE, BAR_WIDTH),
        "bar.length+": (lengths, BAR_WIDTH),
    }
    for stage, dilations in (("step", STEP_DILATIONS), ("beat", BEAT_DILATIONS)):
        for n in range(len(dilations)):
            biased[f"{stage}{n}.taps"] = (3 * WIDTH, WIDTH)
            found[f"{stage}{n}.out"] = (WIDTH, WIDTH)
    for n in range(BAR_LAYERS):
        found |= {
            f"bar{n}.sent": (BAR_WIDTH, MIXED_WIDTH),
            f"bar{n}.mixed": (N_MIXERS * MIXED_WIDTH, BAR_HIDDEN),
            f"bar{n}.own": (BAR_WIDTH, BAR_HIDDEN),
            f"bar{n}.rivals": (lengths, lengths),
            f"bar{n}.overall": (2 * BAR_WIDTH, BAR_HIDDEN),
            f"bar{n}.others": (BAR_WIDTH, BAR_HIDDEN),
            f"bar{n}.length+": (lengths, BAR_HIDDEN),
            f"bar{n}.out": (BAR_HIDDEN, BAR_WIDTH),
        }
    return found | biased | {f"{name}+": shape[1:] for name, shape in biased.items()}


def _layer(ops: Any, w: Weights, name: str, x: Tensor) -> Tensor:
    return ops.dense(x, w[name], w.get(f"{name}+"))


def _convolved(ops: Any, w: Weights, stage: str, x: Tensor, dilations: tuple[int, ...]) -> Tensor:
    for n, dilation in enumerate(dilations):
        hidden = ops.relu(ops.taps(ops.norm(x), w[f"{stage}{n}.taps"], dilation) + w[f"{stage}{n}.taps+"])
        x = x + ops.dense(hidden, w[f"{stage}{n}.out"])
    return ops.norm(x)


def over_steps(ops: Any, w: Weights, patches: Array, tonal: Array) -> tuple[Tensor, Tensor]:
    """The first network's state at each step, and each frame's logits of a beat, a downbeat and a tatum."""
    heard = ops.relu(_layer(ops, w, "patch", ops.constant(patches))).reshape(len(patches), -1)
    x = _layer(ops, w, "step.in", ops.join([heard, ops.constant(tonal)]))
    state = _convolved(ops, w, "step", x, STEP_DILATIONS)
    return state, _layer(ops, w, "step.head", state).reshape(-1, 3)


@functools.lru_cache(4)
def _mixers(beats: int) -> Array:
    """(lengths, beats, `N_MIXERS`, beats) weights with which a beat hears the others, for each bar length.

    They are: the same place in earlier bars, and in later ones; the bar that ends here, and the one that
    begins here; the beat before, and the beat after.
    """
    lag, length = np.arange(1 - beats, beats), LENGTHS[:, None]
    comb = (lag % length == 0) * (np.abs(lag) <= 12 * length) * COMB_DECAY ** (np.abs(lag) / length) / 2
    kinds = (
        comb * (lag < 0),
        comb * (lag > 0),
        ((lag < 0) & (lag >= -length)) / length,
        ((lag >= 0) & (lag < length)) / length,
        lag == -1,
        lag == 1,
    )
    kernels = np.stack(np.broadcast_arrays(*kinds), axis=1).astype(np.float32)
    rows = np.lib.stride_tricks.sliding_window_view(kernels, beats, axis=2)[:, :, ::-1]
    return np.ascontiguousarray(rows.swapaxes(1, 2))


def _bar_lines(n: int) -> Array:
    """For each beat and state, where the bar's opening and closing lines lie in (lengths, beats, 2).

    A line outside the window is stood in for by the one a bar further in.
    """
    length = LENGTHS[STATE_LENGTH]
    opening = np.arange(n)[:, None] - STATE_POSITION
    lines = np.stack([opening, opening + length])
    lines = np.clip(lines + length * (lines < 0) - length * (lines >= n), 0, n - 1)
    return (2 * (STATE_LENGTH * n + lines) + np.arange(2)[:, None, None]).astype(np.int32)


def _over_bars(ops: Any, w: Weights, beats: Tensor, heard: Beatwise) -> Tensor:
    """(lengths, beats, `BAR_WIDTH`)."""
    lengths, n = heard.combs.shape[:2]
    mixers = ops.constant(_mixers(-(-n // 80) * 80)[:, :n, :, :n].reshape(lengths, -1, n))
    each_length = ops.dense(ops.constant(heard.profile), w["bar.profile"]) + w["bar.length+"]
    x = (
        ops.dense(ops.constant(heard.combs), w["bar.comb"])
        + ops.dense(beats, w["bar.beat"])
        + each_length[:, None]
    )
    for layer in range(BAR_LAYERS):
        name, own = f"bar{layer}", ops.norm(x)
        mixed = (mixers @ ops.dense(own, w[f"{name}.sent"])).reshape(lengths, n, -1)
        overall = own.mean(1)
        overall = ops.dense(ops.join([overall, w[f"{name}.rivals"] @ overall]), w[f"{name}.overall"])
        hidden = ops.dense(mixed, w[f"{name}.mixed"]) + ops.dense(own, w[f"{name}.own"])
        hidden = (
            hidden + ops.dense(own.mean(0), w[f"{name}.others"]) + (overall + w[f"{name}.length+"])[:, None]
        )
        x = x + ops.dense(ops.relu(hidden), w[f"{name}.out"])
    return ops.norm(x)


def over_beats(ops: Any, w: Weights, state: Tensor, heard: Beatwise) -> BarOutputs:
    """The second network, given the first one's ``state``."""
    n = len(heard.local)
    gathered = (ops.constant(heard.pooling) @ state).reshape(n, -1)
    harmony = ops.largest(_layer(ops, w, "harmony", ops.constant(heard.harmony)), 1)
    x = _layer(ops, w, "beat.in", ops.join([gathered, ops.constant(heard.local), harmony]))
    beats = _convolved(ops, w, "beat", x, BEAT_DILATIONS)
    bars = _over_bars(ops, w, beats, heard)

    fits = 2 * ops.pick(_layer(ops, w, "bar.head", bars), _bar_lines(n)).sum(0)
    no_bar = 2 * _layer(ops, w, "no_bar.head", ops.join([beats, bars.mean(0)]))
    states = ops.log_softmax(ops.join([fits, no_bar]))
    of_length = np.eye(len(LENGTHS) + 1, dtype=np.float32)[np.append(STATE_LENGTH, len(LENGTHS))]
    chances = ops.exp(states) @ ops.constant(of_length)
    summary = ops.join([beats, (bars * chances.T[:-1, :, None]).sum(0), 3 * chances])
    around = np.exp(-np.abs(np.arange(n)[:, None] - np.arange(n)) / 12, dtype=np.float32)
    nearby = ops.constant(around / around.sum(axis=1, keepdims=True)) @ summary
    verdicts = _layer(
        ops, w, "verdict.head", ops.relu(_layer(ops, w, "verdict", ops.join([summary, nearby])))
    )
    return BarOutputs(states, verdicts, _layer(ops, w, "group.head", bars))
