"""Workbooks, and the headings and values that people type."""

import datetime

import openpyxl
import pytest

from metrebench.cli.parsing import Parser, seconds
from metrebench.errors import InputError
from metrebench.io.numbers import parse_bpm, parse_seconds
from metrebench.io.table import read_table
from metrebench.metre import parse_metre


def workbook(path, *sheets, formats=None):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    book.save(path)
    return path


def test_a_workbook_reads_as_it_is_shown(tmp_path):
    rows = [
        ["My labels"],
        [],
        ["ID", "Path", "Metre", "Tempo (BPM)", "Start", "End"],
        [7, " a.wav", 3.0, 127.63, datetime.time(1, 30), datetime.time(0, 2, 5, 500_000), "a remark"],
        ["x", "b.wav"],
    ]
    path = workbook(
        tmp_path / "a.csv", [["Notes"]], rows, formats={"A4": "000", "E4": "h:mm", "F4": "mm:ss.0"}
    )
    first, second = read_table(path, ["path"], known=["tempo"])
    assert [first[name] for name in ("id", "path", "metre", "tempo")] == ["007", "a.wav", "3", "127.63"]
    assert (parse_seconds(first["start"]), parse_seconds(first["end"])) == (90, 125.5)
    assert (first.line, second.line, second["metre"]) == (4, 5, "")


@pytest.mark.parametrize(("cell", "cause"), [(datetime.datetime(2026, 3, 4), "is a date"), (0.75, "divided")])
def test_a_signature_that_a_spreadsheet_changed_names_the_cause(tmp_path, cell, cause):
    [row] = read_table(workbook(tmp_path / "a.xlsx", [["metre"], [cell]]), ["metre"])
    with pytest.raises(InputError, match=cause):
        parse_metre(row["metre"])


def test_a_workbook_that_cannot_be_read_says_why(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["path"], ['="a"&".wav"']])
    with pytest.raises(InputError, match="cell A2: the formula has no saved value"):
        read_table(path, ["path"])
    for data, cause in ((path.read_bytes()[:900], "damaged workbook"), (b"\xd0\xcf\x11\xe0", r"old \.xls")):
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_table(path, ["path"])


def test_expected_columns_are_found_under_other_spellings_and_the_rest_keep_theirs(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "File-Path,TimeSignature:,tempo（bpm）,Sub-Genre\na,b,c,d\n", "utf-8"
    )
    [row] = read_table(path, ["file_path"], aliases={"time_signature": "metre"}, known=["tempo"])
    assert list(row.cells) == ["file_path", "metre", "tempo", "sub-genre"]
    path.write_text("path,Start (ms)\na,1500\n")
    with pytest.raises(InputError, match="unit that is not read"):
        read_table(path, ["path"], known=["start"])


def test_tempi():
    assert {parse_bpm(text) for text in ("120", "120 bpm", "120,0BPM", "~120", "c. 120", "♩ = 120")} == {120}
    for text in ("", "bpm", "fast", "-5", "110-120", "♩.=60"):
        with pytest.raises(InputError, match="not a tempo"):
            parse_bpm(text)


def test_times_on_the_command_line():
    parser = Parser()
    parser.add_argument("times", type=seconds, nargs="+")
    assert parser.parse_args(["1:30.5", "12.5s", "1:00:00", "inf"]).times == [90.5, 12.5, 3600, float("inf")]
    with pytest.raises(InputError, match="'soon' is not a time"):
        parser.parse_args(["soon"])
