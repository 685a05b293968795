"""The PyTorch networks against their ONNX exports, their padded batches and their grown selves."""

import numpy as np
import pytest

from metrebench.detectors.fusion import model_folder
from metrebench.detectors.fusion.bar_features import BarFeatureExtractor, context_weights
from metrebench.detectors.fusion.features import frame_features
from metrebench.training.config import Architecture
from metrebench.training.sources import synthetic

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")

from metrebench.training import export  # noqa: E402
from metrebench.training.batches import padded  # noqa: E402
from metrebench.training.model import FusionNetworks  # noqa: E402
from metrebench.training.warm_start import warm_start  # noqa: E402

FEATURES = frame_features(synthetic.metronome(np.random.default_rng(1), 12).sound)
STEPS, BEATS = len(FEATURES.tonal), np.arange(5.0, 500, 23)
BARS = BarFeatureExtractor(FEATURES, np.zeros((2 * STEPS, 3), np.float32)).at_beats(BEATS)
SMALL = Architecture(pitch_width=0, frame_width=16, frame_dilations=[1, 4], bar_layers=1)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def outputs(networks, steps=STEPS, beats=None):
    """The activations' logits and the bar network's outputs, computed in a batch padded to these sizes."""
    beats = beats or len(BEATS)

    def batch(array, sizes=None):
        return padded([array], "cpu", sizes)

    with torch.no_grad():
        masks = batch(np.ones(STEPS), {0: steps}), batch(np.ones(len(BEATS)), {0: beats})
        embeddings, logits = networks.frames(*(batch(each, {0: steps}) for each in FEATURES[:3]), masks[0])
        sizes = ({0: beats, 2: steps}, {0: beats}, {0: beats}, {1: beats}, None)
        inputs = [*map(batch, BARS, sizes), torch.from_numpy(context_weights(beats))]
        positions, metre, groups = networks.bars(embeddings, *inputs, masks[1])
    return [
        logits[:, : 2 * STEPS],
        positions[:, : len(BEATS)],
        metre[:, : len(BEATS)],
        groups[:, :, : len(BEATS)],
    ]


def assert_alike(found, expected, tolerance):
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, atol=tolerance)


def test_the_packaged_onnx_files_compute_what_the_pytorch_modules_do():
    model, networks = model_folder.load(), FusionNetworks(Architecture())
    assert warm_start(networks, export.stored_weights(model)) == []
    embeddings, logits = model.frame_network({name: each[None] for name, each in FEATURES._asdict().items()})
    inputs = {name: each[None] for name, each in BARS._asdict().items()}
    found = model.bar_network(inputs | {"embeddings": embeddings, "context": context_weights(len(BEATS))})
    assert_alike([logits, *found], outputs(networks), 0.005)


def test_padding_a_batch_changes_no_output():
    networks = FusionNetworks(Architecture(frame_width=16))
    assert_alike(outputs(networks, STEPS + 37, len(BEATS) + 9), outputs(networks), 1e-4)


def test_growing_the_frame_network_changes_no_output():
    small = FusionNetworks(SMALL)
    grown = FusionNetworks(Architecture(frame_width=40, frame_dilations=[1, 4, 2], bar_layers=1))
    assert warm_start(grown, small.state_dict()) == []
    # Layer normalisation adds a constant to the variance, which weighs more in the wider network.
    assert_alike(outputs(grown), outputs(small), 5e-3)


def test_a_layer_that_no_longer_fits_is_named():
    changed = FusionNetworks(Architecture(**vars(SMALL) | {"message_width": 8}))
    assert warm_start(changed, FusionNetworks(SMALL).state_dict()) == [
        "bars.layers.0.message.weight",
        "bars.layers.0.from_context.weight",
    ]
