import contextlib
import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metrebench.errors import InputError
from metrebench.io.numbers import parse_seconds
from metrebench.io.table import read_table
from metrebench.io.text import read_text
from metrebench.metre import Metre, parse_metre

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, caplog, encoding, newline):
    (tmp_path / "a").write_bytes(f"café{newline}l’été".encode(encoding))
    assert read_text(tmp_path / "a") == "café\nl’été"
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_one_stray_byte_does_not_spoil_the_rest(tmp_path):
    (tmp_path / "a").write_bytes("şarkı ".encode() + b"caf\xe9")
    assert read_text(tmp_path / "a") == "şarkı café"


@pytest.mark.parametrize(
    ("text", "metre"),
    [
        ("7", Metre(7)),
        ("6", Metre(6)),
        ("7.0", Metre(7)),
        (" 7 / 8", Metre(7, signature=(7, 8))),
        ("9/8", Metre(9, signature=(9, 8))),
        ("6/8", Metre(2, 3, (6, 8))),
        ("3+3+3/8", Metre(3, 3, (9, 8), (3, 3, 3))),
        ("(2+2+3)/8", Metre(7, None, (7, 8), (2, 2, 3))),
        *((text, Metre(3, signature=(3, 4))) for text in ("'3/4", '="3/4"', "¾", "３／４")),
        ("C|", Metre(2, signature=(2, 2))),
    ],
)
def test_metres(text, metre):
    assert parse_metre(text) == metre


@pytest.mark.parametrize(
    "text", ["04-Mar", "3-Apr", "Mar-04", "04. Mär", "3/4/2026", "2026-03-04", "46085", "3月4日"]
)
def test_a_date_is_blamed_on_the_spreadsheet(text):
    with pytest.raises(InputError, match=r"is a date.*spreadsheet"):
        parse_metre(text)


@pytest.mark.parametrize("text", ["", "0", "-3", "0.75", "4/0", "4/5", "3 4", "2+0/8", "999", "waltz"])
def test_other_text_is_no_metre(text):
    with pytest.raises(InputError, match="not a metre"):
        parse_metre(text)


def test_seconds():
    for text in (
        "1200.5",
        "1200,5",
        "1,200.5",
        "1.200,5",
        "1\xa0200,5",
        "20:00.5",
        "0:20:00,5",
        "１２００．５",
    ):
        assert parse_seconds(text) == 1200.5
    for text in ("1,200", "-1", "inf", "1e999", "soon"):
        with pytest.raises(InputError):
            parse_seconds(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,file\n1,a", "no column 'path'"),
        ("path,Path\na,b", "two columns"),
        ("path,metre\na, b.wav,3", "line 2: 3 cells under 2 columns"),
        ('path,metre\n"a.wav,3\nb.wav,4', "quote on line 2 is never closed"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_faulty_table_names_the_cause(tmp_path, text, cause):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "a", ["path"])


def test_rows_know_their_lines(tmp_path):
    (tmp_path / "a").write_text('sep=;\nMy list, 2026\n\nID;Path\n007;"a\nb"\n;\n# done\nid;path\n8\n')
    rows = [(row.line, row.cells) for row in read_table(tmp_path / "a", ["path"])]
    assert rows == [(5, {"id": "007", "path": "a\nb"}), (10, {"id": "8", "path": ""})]


@seeded
@given(
    st.lists(st.lists(st.text("a0é音 ,;|\t\"'\n").map(lambda text: f"x{text}x"), min_size=2, max_size=2)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_written_table_reads_back(tmp_path_factory, rows, separator, encoding):
    text, path = io.StringIO(), tmp_path_factory.getbasetemp() / "table.csv"
    csv.writer(text, delimiter=separator).writerows([["Id", "PATH"], *rows])
    path.write_bytes(text.getvalue().encode(encoding))
    assert [[row["id"], row["path"]] for row in read_table(path, ["id", "path"])] == rows


@seeded
@given(st.binary() | st.text('path,;"\n\r 1/+.').map(str.encode))
def test_nonsense_raises_nothing_but_input_errors(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "nonsense.csv"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        assert all("path" in row.cells for row in read_table(path, ["path"]))
    with contextlib.suppress(InputError):
        assert parse_metre(data.decode("latin-1")).count > 0
