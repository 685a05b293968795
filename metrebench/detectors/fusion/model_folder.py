"""Load a trained model from its folder, which `metrebench train` writes. docs/training.md gives the format.

The networks are ONNX files, and the rest is JSON and CSV, so loading a model runs no code from its folder.
"""

from __future__ import annotations

import csv
import functools
import hashlib
import io
import json
import math
import os
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from metrebench.errors import InputError
from metrebench.metre import Array

FORMAT_VERSION = 1
PACKAGED = Path(__file__).with_name("model")

DESCRIPTION = "model.json"
FRAME_NETWORK, BAR_NETWORK = "frame_network.onnx", "bar_network.onnx"
TRAINING_MUSIC, TRAINING_CONFIG, CARD = "training_music.csv", "config.yaml", "README.md"
CHECKED_FILES = (FRAME_NETWORK, BAR_NETWORK, TRAINING_MUSIC)

DOWNBEAT_PREDICTORS = ("intercept", "position", "counted", "beat", "downbeat", "bars")


@dataclass(frozen=True)
class Calibration:
    """What turns the networks' outputs into probabilities that can be taken at face value.

    Attributes:
        temperature: the divisor of the signature classes' log-probabilities.
        downbeat_weights: a logistic regression's weight for each of `DOWNBEAT_PREDICTORS`.
    """

    temperature: float = 1.0
    downbeat_weights: tuple[float, ...] = (0.0, 1.0, 0.0, 0.0, 0.0, 0.0)


class OnnxNetwork:
    """One network, run by ONNX Runtime on one thread. It is loaded when it is first called."""

    def __init__(self, content: bytes, name: str) -> None:
        self.content, self._name = content, name

    @functools.cached_property
    def _session(self) -> Any:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False  # every call has other shapes
        options.log_severity_level = 4  # errors are raised, and need not be printed as well
        return onnxruntime.InferenceSession(self.content, options, providers=["CPUExecutionProvider"])

    def __call__(self, inputs: Mapping[str, Array]) -> list[Array]:
        try:
            return self._session.run(
                None, {each.name: inputs[each.name] for each in self._session.get_inputs()}
            )
        except MemoryError:
            raise
        except Exception as error:  # ONNX Runtime's exceptions have no common base class
            cause = " ".join(str(error).split())
            raise InputError(
                f"cannot run the network {self._name} ({cause}); train the model again"
            ) from None


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model.

    Attributes:
        checksum: changes with the weights and the calibration, and so with anything that alters an answer.
        trained_on: the names of the corpora that it learned from, such as ``makam:train``.
        training_music_csv: the content of the list of its training music.
    """

    frame_network: OnnxNetwork
    bar_network: OnnxNetwork
    calibration: Calibration = Calibration()
    checksum: str = ""
    trained_on: tuple[str, ...] = ()
    training_music_csv: bytes = b""

    def training_music(self) -> list[dict[str, str]]:
        """A row for each piece that this model, or one from which it was fine-tuned, learned from."""
        return list(
            csv.DictReader(io.StringIO(self.training_music_csv.decode("utf-8", "replace"), newline=""))
        )


def locate(model: str | os.PathLike[str] | None) -> Path:
    """The folder that a user means. None and ``"default"`` stand for the packaged model."""
    if model is None or model == "default":
        return PACKAGED
    folder = Path(os.path.expanduser(model))  # noqa: PTH111 (it leaves an unknown ~user alone)
    return folder.parent if folder.name == DESCRIPTION else folder


def load(model: str | os.PathLike[str] | None = None) -> Model:
    """Read and check a model's folder. Raises InputError, naming the file, if it is missing or damaged.

    >>> load().calibration.temperature > 0
    True
    """
    folder = locate(model)
    if not os.path.isfile(folder / DESCRIPTION):  # noqa: PTH113 (it does not raise on an impossible name)
        cause = f"it has no {DESCRIPTION}" if os.path.isdir(folder) else "there is no such folder"  # noqa: PTH112
        raise InputError(
            f"{folder} is not a model: {cause}; give a folder that `metrebench train` has finished"
        )
    return _checked(folder, *(_read(folder, name) for name in (DESCRIPTION, *CHECKED_FILES)))


def describe(files: Mapping[str, bytes], calibration: Calibration, **facts: object) -> str:
    """The text of `DESCRIPTION`, for a model with these `CHECKED_FILES` and any further ``facts``."""
    weights = dict(zip(DOWNBEAT_PREDICTORS, calibration.downbeat_weights, strict=True))
    description = {
        "format_version": FORMAT_VERSION,
        "sha256": {name: hashlib.sha256(files[name]).hexdigest() for name in CHECKED_FILES},
        "calibration": {"temperature": calibration.temperature, "downbeat_weights": weights},
    }
    return json.dumps(description | facts, indent=1) + "\n"


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"the model in {folder} is damaged: {cause}; copy the folder again, or train it again")


def _read(folder: Path, name: str) -> bytes:
    try:
        return (folder / name).read_bytes()
    except OSError as error:
        raise _damaged(folder, f"{name} cannot be read ({error.strerror})") from None


@functools.lru_cache(2)  # by content, so that a model which is trained again in place is loaded again
def _checked(folder: Path, text: bytes, *contents: bytes) -> Model:
    files = dict(zip(CHECKED_FILES, contents, strict=True))
    trained_on: tuple[str, ...]
    try:
        description = json.loads(text)
        if is_newer := description["format_version"] > FORMAT_VERSION:
            checksums, calibration, trained_on = {}, Calibration(), ()
        else:
            checksums = {name: description["sha256"][name] for name in CHECKED_FILES}
            calibration = _calibration(description["calibration"])
            trained_on = tuple(map(str, description["trained_on"]))
    except KeyError as error:
        raise _damaged(folder, f"{DESCRIPTION} lacks {error}") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise _damaged(folder, f"{DESCRIPTION} is not a model's description ({error})") from None
    if is_newer:
        raise InputError(
            f"the model in {folder} has format {description['format_version']}, and this metrebench reads"
            f" format {FORMAT_VERSION}; upgrade metrebench"
        )
    for name, content in files.items():
        # Git on Windows may have given the list of music other line endings.
        content = content.replace(b"\r\n", b"\n") if name == TRAINING_MUSIC else content
        if hashlib.sha256(content).hexdigest() != checksums[name]:
            raise _damaged(folder, f"{name} does not have the checksum that {DESCRIPTION} gives")
    decisive = json.dumps([checksums[FRAME_NETWORK], checksums[BAR_NETWORK], astuple(calibration)])
    return Model(
        OnnxNetwork(files[FRAME_NETWORK], str(folder / FRAME_NETWORK)),
        OnnxNetwork(files[BAR_NETWORK], str(folder / BAR_NETWORK)),
        calibration,
        hashlib.sha256(decisive.encode()).hexdigest(),
        trained_on,
        files[TRAINING_MUSIC],
    )


def _calibration(stored: Mapping[str, Any]) -> Calibration:
    temperature = float(stored["temperature"])
    weights = tuple(float(stored["downbeat_weights"][name]) for name in DOWNBEAT_PREDICTORS)
    if not (temperature > 0 and all(map(math.isfinite, (temperature, *weights)))):
        raise ValueError("the calibration needs finite numbers and a positive temperature")
    return Calibration(temperature, weights)
