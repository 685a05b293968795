"""Check that the tables and pages saved beside a run follow from its predictions, for ``regress``."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

from metrebench.errors import InputError
from metrebench.report.experiments import write_up
from metrebench.runs import released_tables
from metrebench.runs.folder import breakdown_file
from metrebench.runs.run import TABLES_VERSION, Run, breakdown_columns, configured_breakdowns, remeasured

_CHECKED = (".csv", ".md", ".tex")
_TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?|-{2,}|\S")
_NOISE = 2e-5  # relative; tables are saved to six figures


def derived_files(run: Run, folder: Path, *, figures: bool = True) -> dict[str, str | bytes]:
    """Every file that follows from the run, with the breakdowns that it asked for or that ``folder`` has."""
    pages = write_up(run, figures=figures)
    return {**run.table_files(), **run.breakdown_files(_breakdowns(run, folder)), **pages}


def _breakdowns(run: Run, folder: Path) -> list[str]:
    saved = [name for name in breakdown_columns(run) if (folder / breakdown_file(name)).is_file()]
    return list(dict.fromkeys([*saved, *configured_breakdowns(run)]))


def stale_tables(run: Run, folder: Path) -> Iterator[str]:
    """A line for each file in ``folder`` that does not follow from the run's predictions.

    Images are not compared. A run that an earlier release saved is checked against the tables of that
    release, and its README.md, which was worded differently, is not checked.
    """
    rescored = remeasured(run).rescored(run.scoring)
    for column in ("correct", "beat_f", "downbeat_f"):
        saved, due = (each.predictions[column].astype("Float64").fillna(-1) for each in (run, rescored))
        for row in run.predictions[(saved - due).abs() > _NOISE].to_dict("records"):
            yield f"predictions.csv: '{column}' is wrong for {row['detector']} on {row['id']}"
    on_disk = json.loads((folder / "run.json").read_bytes())  # an update rewrites it
    expected: Mapping[str, str | bytes]
    if on_disk.get("tables_version") == TABLES_VERSION:
        expected = derived_files(rescored, folder, figures=False)
    else:
        by = _breakdowns(run, folder)
        expected = released_tables.files(rescored, folder, on_disk, by)
    for name, content in expected.items():
        if name.endswith(_CHECKED) and (difference := _difference(folder / name, content)):
            yield f"{name}{difference}"
    for file in sorted(folder.glob("by_*.csv")):
        if file.name not in expected:
            yield f"{file.name}: tracks.csv has no such column; delete the file"


def _difference(file: Path, content: str | bytes) -> str:
    if not file.is_file():
        return ": the file is missing"
    try:
        saved = file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {file} ({error.strerror}); check its permissions") from None
    text = content if isinstance(content, str) else content.decode()
    lines = zip_longest(saved.rstrip().splitlines(), text.rstrip().splitlines(), fillvalue="")
    for number, (found, due) in enumerate(lines, 1):
        tokens = zip_longest(_TOKEN.findall(found), _TOKEN.findall(due), fillvalue="")
        if found != due and not all(_agree(a, b, rounded=file.suffix != ".csv") for a, b in tokens):
            return f", line {number}: has {_short(found)} but the predictions give {_short(due)}"
    return ""


def _agree(found: str, due: str, *, rounded: bool) -> bool:
    """Whether two words or numbers agree. A ``rounded`` figure may differ by one in its last decimal."""
    if found == due or (found.startswith("--") and due.startswith("--")):
        return True
    if not (found[:1].isdecimal() and due[:1].isdecimal()) or (found.isdecimal() and due.isdecimal()):
        return False
    if rounded and "." in due and "e" not in found + due:
        return abs(Decimal(found) - Decimal(due)) <= Decimal(10) ** -len(due.partition(".")[2])
    return math.isclose(float(found), float(due), rel_tol=_NOISE, abs_tol=1e-12)


def _short(line: str) -> str:
    return repr(" ".join(line.split())[:200]) if line else "nothing"
