"""A run's folder: which files it has, and which of them a new run may replace."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from metrebench.files import WritePolicy, check_outputs, write_outputs
from metrebench.files.legacy import is_of_earlier_run

RECORD_FILES = ("predictions.csv", "tracks.csv", "beats.csv", "run.json")

TABLES = ("summary", "recall", "confusion", "significance", "tracker", "measures", "comparisons")

Paths = Collection[str | Path]


def breakdown_file(column: str) -> str:
    """The name of the file that breaks a run down by ``column``, such as ``by_genre.csv``."""
    return f"by_{re.sub(r'[^a-zA-Z0-9-]', '_', column)}.csv"


def check_run_folder(
    folder: str | Path,
    extra_names: Iterable[str] = (),
    *,
    force: bool = False,
    inputs: Paths = (),
    force_option: str = "force=true",
    output_option: str = "output_dir=",
) -> None:
    """Raise InputError now, before the work, if `Run.save` could not write in ``folder``.

    Args:
        folder: where the run will be saved. Nothing is created.
        extra_names: the other files that will be saved with it, such as breakdowns or a README.md.
        force: whether to replace files that metrebench did not write, or that have been edited since.
        inputs: the files that the command reads, which are never replaced.
        force_option: how the user asks for ``force``, for the error message.
        output_option: how the user chooses another folder, for the error message.

    Example:
        >>> check_run_folder("outputs/mine", [breakdown_file("genre")], inputs=["labels.csv"])
    """
    names = [*RECORD_FILES, *(f"{name}.csv" for name in TABLES), *extra_names]
    policy = WritePolicy(inputs, force, is_of_earlier_run, force_option, output_option)
    check_outputs(Path(folder), names, policy)


def write_run_folder(folder: Path, files: Mapping[str, str | bytes], *, force: bool, inputs: Paths) -> None:
    """Write a run's files, and delete the unedited breakdowns that an earlier run left there."""
    policy = WritePolicy(inputs, force, is_of_earlier_run, "force=true", "output_dir=")
    write_outputs(folder, files, policy, remove=[path.name for path in folder.glob("by_*.csv")])
