"""Convert the PyTorch networks to the ONNX files of a model folder, and read their weights back.

The files hold the weights in half precision under their PyTorch names, so one copy serves both the detector
and further training.
"""

from __future__ import annotations

import inspect
import io
import warnings
from collections.abc import Mapping

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from metrebench.detectors.fusion.bar_features import BarFeatureExtractor, context_weights
from metrebench.detectors.fusion.features import frame_features
from metrebench.detectors.fusion.model_folder import BAR_NETWORK, FRAME_NETWORK, Model
from metrebench.detectors.fusion.spectrograms import silence
from metrebench.metre import Array
from metrebench.training.model import N_ACTIVATIONS, FusionNetworks

OPSET = 17
STORED = "stored/"  # before the name of a weight in half precision
EXAMPLE_STEPS, EXAMPLE_BEATS = 100, np.arange(5.0, 190, 11)  # any sizes would do

# The axes of each input whose size changes from one call to the next.
VARIABLE_AXES = {
    **{name: {1: "steps"} for name in ("patches", "tonal", "pitch_map", "embeddings")},
    **{name: {1: "beats"} for name in ("local", "harmony")},
    "pooling": {1: "beats", 3: "steps"},
    "combs": {2: "beats"},
    "context": {1: "contexts", 2: "beats"},
}


def to_onnx(networks: FusionNetworks) -> dict[str, bytes]:
    """The content of the two ONNX files, by file name."""
    features = frame_features(silence(EXAMPLE_STEPS))
    activations = np.zeros((2 * EXAMPLE_STEPS, N_ACTIVATIONS), np.float32)
    arrays = features._asdict() | BarFeatureExtractor(features, activations).at_beats(EXAMPLE_BEATS)._asdict()
    arrays["embeddings"] = np.zeros((EXAMPLE_STEPS, networks.size.frame_width), np.float32)
    inputs = {name: array[None] for name, array in arrays.items()} | {
        "context": context_weights(len(EXAMPLE_BEATS))
    }
    return {FRAME_NETWORK: _exported(networks.frames, inputs), BAR_NETWORK: _exported(networks.bars, inputs)}


def stored_weights(model: Model) -> dict[str, Tensor]:
    """A model's weights, as the state dict of `FusionNetworks`."""
    return {
        f"{prefix}.{each.name.removeprefix(STORED)}": torch.tensor(numpy_helper.to_array(each)).float()
        for prefix, network in (("frames", model.frame_network), ("bars", model.bar_network))
        for each in onnx.load_from_string(network.content).graph.initializer
        if each.name.startswith(STORED)
    }


def _exported(network: nn.Module, inputs: Mapping[str, Array]) -> bytes:
    names, file = (
        [name for name in inspect.signature(network.forward).parameters if name in inputs],
        io.BytesIO(),
    )
    # The tracing exporter is used because it needs no further package and takes a second, not a minute.
    with warnings.catch_warnings(action="ignore"), torch.no_grad():
        torch.onnx.export(
            network.eval(),
            tuple(torch.from_numpy(np.ascontiguousarray(inputs[name])) for name in names),
            file,
            input_names=names,
            dynamic_axes={name: VARIABLE_AXES.get(name, {}) for name in names},
            opset_version=OPSET,
            export_params=False,  # the weights become inputs, which keeps their names and shapes
            do_constant_folding=False,
            dynamo=False,
        )
    exported = onnx.load_from_string(file.getvalue())
    graph = exported.graph
    for name, weight in network.state_dict().items():
        graph.initializer.append(numpy_helper.from_array(weight.half().numpy(), STORED + name))
        for placeholder in [each for each in graph.input if each.name == name]:
            graph.input.remove(placeholder)
            graph.node.insert(
                0, onnx.helper.make_node("Cast", [STORED + name], [name], to=onnx.TensorProto.FLOAT)
            )
    for node in graph.node:
        node.ClearField("doc_string")  # it may hold a traceback, with the paths of this machine
    return exported.SerializeToString()
