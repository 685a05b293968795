"""The table that ``detect --csv FILE.csv`` saves, and the care that is taken not to lose an earlier one."""

from __future__ import annotations

import itertools
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from metrebench.errors import InputError
from metrebench.files import WritePolicy, check_outputs, is_unedited, unguard_cell, write_outputs
from metrebench.files.cells import read_cells
from metrebench.files.legacy import is_earlier_detect_table

_SOURCE = "detect --csv"  # what the folder's record says that it was made from

log = logging.getLogger("metrebench")


class SavedTable:
    """A table of answers for ``files``, which were named or found in ``folders``, to be saved at ``path``.

    Making one raises InputError if it would replace a user's own file, a table that they have edited, or a
    table with answers for other music, so a mistake is found before the work starts.
    """

    def __init__(self, path: Path, files: Sequence[Path], folders: Sequence[Path], *, force: bool) -> None:
        self.path = path
        self._policy = WritePolicy(files, force, is_earlier_detect_table, output_option="--csv")
        check_outputs(path.parent, [path.name], self._policy, source=_SOURCE)
        if not force and (lost := _other_music(path, files, folders)):
            raise InputError(
                f"will not replace {path}, which has answers for {len(lost)} other "
                f"file{'s' * (len(lost) > 1)} such as {lost[0]}; choose another name with --csv, or replace "
                "with --force"
            )

    def save(self, text: str) -> None:
        """Write the table. An earlier release's table may have unseen edits, so a copy of it is kept."""
        path = self.path
        if not self._policy.force and is_earlier_detect_table(path) and not is_unedited(path):
            check_outputs(path.parent, [path.name], self._policy, source=_SOURCE)
            names = (path.with_name(f"{path.name}.old{n or ''}") for n in itertools.count())
            copy = next(name for name in names if not os.path.lexists(name))
            write_outputs(
                path.parent, {copy.name: path.read_bytes()}, replace(self._policy, is_legacy_output=None)
            )
            log.warning(f"{path} was written by an earlier release, and a copy of it is kept as {copy}")
        write_outputs(path.parent, {path.name: text}, self._policy, source=_SOURCE)


def _other_music(path: Path, files: Sequence[Path], folders: Sequence[Path]) -> list[str]:
    """The files that the table at ``path`` answers and this command will not.

    One that has been deleted from a folder which is searched again does not count, unless most have gone, as
    when a disk is not mounted.
    """
    header, *rows = read_cells(path) or [[]]
    if "status" not in header:
        return []
    status = header.index("status")
    names = dict.fromkeys(
        unguard_cell(row[0]) for row in rows if row[status : status + 1] in (["ok"], ["abstained"])
    )
    present = [file for file in files if str(file) == "-" or os.path.exists(file)]  # noqa: PTH110
    covered = {os.path.realpath(file) for file in present}
    covered |= {os.path.realpath(str(file).encode("utf-8", "backslashreplace").decode()) for file in present}
    lost = [name for name in names if os.path.realpath(name) not in covered]
    searched = [os.path.abspath(folder) for folder in folders]  # noqa: PTH100
    deleted = {name for name in lost if any(map(Path(os.path.abspath(name)).is_relative_to, searched))}  # noqa: PTH100
    return lost if 2 * len(deleted) > len(names) else [name for name in lost if name not in deleted]
