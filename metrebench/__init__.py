"""A benchmark for musical metre detection: music in; signature, tempo and bar lines out.

The names in ``__all__`` are the public interface, and docs/api.md describes them. Everything in the
subpackages is internal. They load on first use, which keeps the command line quick.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

from metrebench.version import __version__ as __version__

# ONNX Runtime otherwise keeps a device id and uploads events. It reads this when it is first imported, and
# every process of ours, workers included, imports this package before that.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = [
    "Abstain",
    "Estimate",
    "Example",
    "InputError",
    "Listener",
    "Music",
    "Panel",
    "Reading",
    "Run",
    "Section",
    "detect",
    "detector",
    "evaluate",
    "examples",
    "load_run",
]

if TYPE_CHECKING:
    from metrebench.api import detect, evaluate
    from metrebench.contract.interface import detector
    from metrebench.contract.music import Music
    from metrebench.datasets.examples import Example, examples
    from metrebench.detection.live import Listener, Reading
    from metrebench.errors import Abstain, InputError
    from metrebench.metre import Estimate, Panel, Section
    from metrebench.runs.run import Run, load_run

_HOMES = {
    "errors": ("Abstain", "InputError"),
    "metre": ("Estimate", "Panel", "Section"),
    "detection.live": ("Listener", "Reading"),
    "contract.music": ("Music",),
    "contract.interface": ("detector",),
    "datasets.examples": ("Example", "examples"),
    "runs.run": ("Run", "load_run"),
    "api": ("detect", "evaluate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
