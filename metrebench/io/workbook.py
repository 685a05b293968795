"""Turn the sheets of an Excel workbook (.xlsx) into rows of text, for `table.read_table`."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from metrebench.errors import InputError
from metrebench.io.text import MAX_TEXT_BYTES

MAX_ROWS = 1_048_576  # Excel's own limit

Line = tuple[int, list[str]]  # a row's number, counted from 1, and its cells


def read_sheets(path: str | Path) -> list[list[Line]]:
    """The rows that are not empty in each visible sheet, with each cell as the text that Excel shows.

    A formula gives its saved value. A date is written as ``2026-03-04``, whatever its format.
    """
    import openpyxl

    data = io.BytesIO(Path(path).read_bytes())  # given a name, openpyxl would judge the file by its suffix
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_TEXT_BYTES >> 20} MB; split it")
        with warnings.catch_warnings(action="ignore"):  # about styles and other features that are not read
            values, formulas = (
                openpyxl.load_workbook(data, read_only=True, data_only=saved, keep_links=False)
                for saved in (True, False)
            )
            return [
                list(_lines(path, sheet, twin))
                for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path} is a damaged workbook, or not an Excel one; save it as .xlsx or as CSV UTF-8"
        ) from None


def _lines(path: str | Path, values: Any, formulas: Any) -> Iterator[Line]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs record too small a size, and the rest would be lost
    for number, row, sources in zip(range(1, MAX_ROWS + 1), values.rows, formulas.rows, strict=False):
        for cell, source in zip(row, sources, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{path}, cell {source.coordinate}: the formula has no saved value; "
                    "open the workbook in a spreadsheet program and save it again"
                )
        cells = [_text(cell.value, cell.number_format or "") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _text(value: Any, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        shown = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        # Excel takes a typed 1:30 for hours and minutes. It stays 1:30 here, as it would in a CSV file.
        has_seconds = seconds or "s" in number_format.lower()
        return f"{shown}:{seconds:06.3f}".removesuffix(".000") if has_seconds else shown
    if isinstance(value, int | float) and not isinstance(value, bool):
        if float(value).is_integer():  # an id such as 007 may be the number 7 in the format 000
            return str(int(value)).zfill(len(number_format) if re.fullmatch("0+", number_format) else 0)
        return f"{value:.15g}"
    return str(value).strip().strip("\u200b")
