import sys

from metrebench.workers import progress as module
from metrebench.workers.progress import progress


def test_a_redirected_stream_gets_whole_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(module, "LINE_SECONDS", 0)
    assert list(progress("abc", "Reading", 3, shown=True)) == ["a", "b", "c"]
    lines = capsys.readouterr().err.split("\n")
    assert [line.split(" in ")[0] for line in lines] == [*(f"Reading: {n}/3 tracks" for n in "123"), ""]
    assert all(line.isascii() and line.isprintable() for line in lines)


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    list(progress("abc", "Reading", 3, shown=True))
    assert "\rReading: 100%" in capsys.readouterr().err
