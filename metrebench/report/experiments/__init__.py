"""Each experiment's write-up. Its module has ``write_up(run)``, which returns files by name."""

import importlib
import importlib.util
import logging

from metrebench.runs.run import Run


def write_up(run: Run) -> dict[str, str | bytes]:
    """README.md and any figures, if the run is an experiment that has a write-up."""
    name = run.meta.get("config", {}).get("experiment")
    module = f"{__name__}.{name}"
    if not (isinstance(name, str) and name.isidentifier() and importlib.util.find_spec(module)):
        return {}
    try:
        return importlib.import_module(module).write_up(run)
    except LookupError as missing:
        # Overrides or absent corpora can remove what a write-up is about. The run itself is still good.
        logging.getLogger("metrebench").warning(
            f"the write-up of {name} needs {missing}, which this run lacks"
        )
        return {}
