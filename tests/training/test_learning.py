"""The parts that need the train extra."""

import numpy as np
import pytest

from metrebench.detectors.fusion import model, network
from metrebench.detectors.fusion.bar_features import BarFeatureExtractor
from metrebench.detectors.fusion.features import describe
from metrebench.training import studies

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.slow


def test_pytorch_and_numpy_run_the_same_networks():
    from metrebench.training.gradients import Torch

    frames, weights = describe(studies.metronome(np.random.default_rng(1), 12).sound), model.load().weights
    heard = BarFeatureExtractor(frames, np.zeros((2 * len(frames.tonal), 3), np.float32)).follow(
        np.arange(5.0, 500, 23)
    )
    outputs = []
    for ops, own in ((network.NumPy, weights), (Torch, {n: torch.tensor(w) for n, w in weights.items()})):
        state, logits = network.over_steps(ops, own, frames.patches, frames.tonal)
        outputs.append([logits, *network.over_beats(ops, own, state, heard)])
    for plain, tensor in zip(*outputs, strict=True):
        np.testing.assert_allclose(plain, tensor.numpy(), atol=0.01)


def test_the_convolution_has_the_right_gradient():
    from metrebench.training.gradients import Torch

    x, weight = (torch.rand(rows, 2, dtype=torch.double, requires_grad=True) for rows in (9, 6))
    assert torch.autograd.gradcheck(Torch.taps, (x, weight, 2))


def test_training_lowers_the_loss_and_resumes(tmp_path, monkeypatch):
    from metrebench.training import fit, gradients

    example = studies.metronome(np.random.default_rng(1), 8)
    supply, checkpoint = type("One", (), {"draw": lambda rng: example}), tmp_path / "first.pt"
    monkeypatch.setattr(fit, "BATCH", 1)
    monkeypatch.setattr(fit, "WARM_UP", 2)

    def loss(weights):
        tensors = {name: torch.tensor(weight) for name, weight in weights.items()}
        return dict(gradients.losses(tensors, example, np.random.default_rng(0)))["frames"].item()

    early = fit.fit(checkpoint, supply, 3, 1)
    assert loss(fit.fit(checkpoint, supply, 3, 1)) == loss(early)
    late = fit.fit(checkpoint, supply, 25, 1)
    assert loss(late) < 0.7 * loss(early)
    assert loss(fit.fit(tmp_path / "second.pt", supply, 0, 1, late)) == loss(late)
