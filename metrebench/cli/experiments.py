"""Read an experiment: a YAML file that lists sweeps, each as it would be typed after ``-m``.

The built-in ones are in ``configs/experiment``. Overrides under ``common`` go before those of every sweep.
"""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

_NO_EFFECT = (
    "experiment",
    "output_dir",
    "force",
    "progress",
    "n_jobs",
    "cache",
    "cache_dir",
    "backend",
    "scheduler",
    "hydra",
)


@dataclass(frozen=True)
class Experiment:
    """``sweeps`` holds the overrides of each sweep, such as ``["detector=acf,asm", "dataset=triple"]``.

    ``typed`` holds the words of the command that asked for it.
    """

    name: str
    description: str
    sweeps: list[list[str]]
    typed: tuple[str, ...] = ()

    @property
    def overrides(self) -> list[str]:
        """The typed words that can change the results, which the experiment's page states."""
        return [word for word in self.typed if re.split(r"[./=]", word.lstrip("+~"))[0] not in _NO_EFFECT]


def names() -> list[str]:
    """The experiments that ship with the package."""
    return sorted(path.stem for path in (bundled("configs") / "experiment").glob("*.yaml"))


def load(name: str) -> Experiment:
    """An experiment by its name, such as ``gainza2009``, or from a path that ends in ``.yaml``."""
    import yaml

    from metrebench.io.text import read_text

    if name.lower().endswith((".yaml", ".yml")):
        path = Path(name).expanduser()
    elif name in names():
        path = bundled("configs") / "experiment" / f"{name}.yaml"
    else:
        raise unknown("experiment", name, names())
    try:
        content = yaml.safe_load(read_text(path))
        sweeps = content.get("sweeps") if isinstance(content, dict) else None
        if not sweeps or not isinstance(sweeps, list) or not all(isinstance(line, str) for line in sweeps):
            raise ValueError(
                "it needs `sweeps:`, a list of lines such as `detector=acf,bsm_edm dataset=triple`"
            )
        common = shlex.split(str(content.get("common", "")))
        words = [common + shlex.split(line) for line in sweeps]
        return Experiment(path.stem, str(content.get("description", "")), words)
    except RecursionError:
        raise InputError(f"cannot read the experiment {path}: it is nested too deeply; flatten it") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"cannot read the experiment {path}: {' '.join(str(error).split())}") from None
