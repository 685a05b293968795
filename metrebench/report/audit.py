"""Check that the tables saved beside a run follow from its predictions."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

from metrebench.errors import InputError
from metrebench.report.experiments import write_up
from metrebench.runs.columns import to_csv
from metrebench.runs.integrity import configured
from metrebench.runs.run import SUMMARY_MEASURES, Run, breakdown_columns, breakdown_file, remeasured

_CHECKED = (".csv", ".md", ".tex")
_TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?|-{2,}|\S")
_NOISE = 2e-5  # relative; tables are saved to six figures


def derived_files(run: Run, folder: Path) -> dict[str, str | bytes]:
    """Every file that follows from the run, with the breakdowns that it asked for or that ``folder`` has."""
    return {**run.table_files(), **run.breakdown_files(_breakdowns(run, folder)), **write_up(run)}


def _breakdowns(run: Run, folder: Path) -> list[str]:
    asked = [column for column in configured(run, "by") if column in list(run.tracks)]
    saved = [name for name in breakdown_columns(run) if (folder / breakdown_file(name)).is_file()]
    return list(dict.fromkeys([*saved, *asked]))


def _files_of_format_1(run: Run, folder: Path) -> dict[str, str | bytes]:
    """The tables that format 1 had: fewer columns, and tests that knew no groups. Its pages are not kept."""
    ungrouped = replace(run, tracks=run.tracks.assign(group=run.tracks.id))
    frames = {f"{name}.csv": getattr(run, name) for name in ("summary", "recall", "confusion", "tracker")}
    frames |= {breakdown_file(name): run.breakdown(name) for name in _breakdowns(run, folder)}
    frames["significance.csv"] = ungrouped.significance
    return {
        name: to_csv(f.drop(columns=list(SUMMARY_MEASURES), errors="ignore")) for name, f in frames.items()
    }


def stale_tables(run: Run, folder: Path) -> Iterator[str]:
    """A line for each file that does not follow from the predictions. Images are not compared."""
    rescored = remeasured(run).rescored(run.scoring)
    for column in ("correct", "beat_f", "downbeat_f"):
        saved, due = (each.predictions[column].astype("Float64").fillna(-1) for each in (run, rescored))
        for row in run.predictions[(saved - due).abs() > _NOISE].to_dict("records"):
            yield f"predictions.csv: '{column}' is wrong for {row['detector']} on {row['id']}"
    is_old = json.loads((folder / "run.json").read_bytes())["format_version"] == 1  # an update rewrites it
    expected = (_files_of_format_1 if is_old else derived_files)(rescored, folder)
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
