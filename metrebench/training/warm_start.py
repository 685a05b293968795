"""Start training from a trained model, growing its frame network if the config asks for a larger one.

Growing leaves every output as it was. New channels and blocks read the old ones through random weights and
write through zeros, so they begin to learn at the first step.
"""

from __future__ import annotations

from collections.abc import Mapping

from torch import Tensor

from metrebench.training.model import FusionNetworks

GROWING = ("frames.embed", "frames.pitch.out", "frames.convolutions", "frames.head", "bars.embed")


def warm_start(networks: FusionNetworks, weights: Mapping[str, Tensor]) -> list[str]:
    """Load ``weights`` into newly built ``networks``, and return the names of the layers that did not fit.

    Those keep their random weights. That happens only when a layer was changed in `model`, or made smaller.
    """
    state = networks.state_dict()
    old_width, width = weights["frames.embed.weight"].shape[0], networks.size.frame_width
    unfit = []
    for name, new in state.items():
        old = weights.get(name)
        if (
            old is not None
            and old.shape == new.shape
            and (width == old_width or not name.startswith(GROWING))
        ):
            new.copy_(old)
        elif old is None and name.startswith("frames.") and name.endswith(".out.weight"):
            new.zero_()
        elif old is not None and width > old_width and name.startswith(GROWING):
            _widen(name, new, old, old_width, width)
        elif old is not None or not name.startswith(("frames.pitch.", "frames.convolutions.")):
            unfit.append(name)
    return unfit


def _widen(name: str, new: Tensor, old: Tensor, old_width: int, width: int) -> None:
    """The wider residual stream holds the old channels, less their mean, and then zeros.

    Layer normalisation then gives the old values times a constant, which the layers that read it divide out.
    """
    scale = (old_width / width) ** 0.5
    if name.startswith("frames.embed") or ".out." in name:  # these write to the stream
        new.zero_()
        new[tuple(slice(size) for size in old.shape)] = old - old.mean(0)
    elif name.endswith("bias"):
        new[: len(old)] = old
    else:  # these read it: three taps of it, two poolings of it and then other features, or just one copy
        copies = 3 if ".taps." in name else 2 if name.startswith("bars.") else 1
        for n in range(copies):
            new[: len(old), n * width :][:, :old_width] = scale * old[:, n * old_width :][:, :old_width]
        new[: len(old), copies * width :] = old[:, copies * old_width :]
