"""Check that the tables saved beside a run follow from its predictions."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

from metrebench.errors import InputError
from metrebench.report.experiments import write_up
from metrebench.runs.integrity import configured
from metrebench.runs.run import Run

_CHECKED = (".csv", ".md", ".tex")
_TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?|-{2,}|\S")
_NOISE = 2e-5  # relative; tables are saved to six figures


def derived_files(run: Run, folder: Path) -> dict[str, str | bytes]:
    """Every file that follows from the run, with the breakdowns that it asked for or that ``folder`` has."""
    asked = [column for column in configured(run, "by") if column in list(run.tracks)]
    columns = [name for name in map(str, run.tracks) if name not in ("dataset", "id", "left_out", "checksum")]
    saved = [name for name in columns if (folder / f"by_{re.sub(r'[^a-zA-Z0-9-]', '_', name)}.csv").is_file()]
    return {**run.table_files(), **run.breakdown_files(dict.fromkeys([*saved, *asked])), **write_up(run)}


def stale_tables(run: Run, folder: Path) -> Iterator[str]:
    """A line for each file that does not follow from the predictions. Images are not compared."""
    rescored = run.rescored(run.scoring)
    saved, due = (each.predictions.correct.astype("Int64").fillna(-1) for each in (run, rescored))
    for row in run.predictions[saved != due].to_dict("records"):
        yield f"predictions.csv: 'correct' is wrong for {row['detector']} on {row['id']}"
    expected = derived_files(rescored, folder)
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
    """A figure that is rounded for reading may tip over into the next last decimal."""
    if found == due or (found.startswith("--") and due.startswith("--")):
        return True
    if not (found[:1].isdecimal() and due[:1].isdecimal()) or (found.isdecimal() and due.isdecimal()):
        return False
    if rounded and "." in due and "e" not in found + due:
        return abs(Decimal(found) - Decimal(due)) <= Decimal(10) ** -len(due.partition(".")[2])
    return math.isclose(float(found), float(due), rel_tol=_NOISE, abs_tol=1e-12)


def _short(line: str) -> str:
    return repr(" ".join(line.split())[:200]) if line else "nothing"
