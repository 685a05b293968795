"""The write policy: which files are replaced, and what is left when writing fails."""

import errno
import io
import os
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from metrebench.errors import InputError
from metrebench.files import (
    RECORD_NAME,
    WritePolicy,
    check_outputs,
    is_unedited,
    output_stems,
    recorded_names,
    write_outputs,
)

CAREFUL, FORCED = WritePolicy(), WritePolicy(force=True)
SUFFIXES = [".beats", ".tempo.mid"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != RECORD_NAME}


def song(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"the music of {path}")
    return path


def export(folder, *sources):
    stems = output_stems(folder, sources, SUFFIXES)
    for source, stem in zip(sources, stems, strict=True):
        write_outputs(folder, {f"{stem}.beats": source.read_text()}, CAREFUL, source=source)
    return stems


def test_an_unedited_output_is_replaced_even_after_its_folder_has_moved(tmp_path):
    write_outputs(tmp_path / "a", {"x.csv": "1", "sub/y.csv": b"1"}, CAREFUL)
    folder = (tmp_path / "a").rename(tmp_path / "b")
    write_outputs(folder, {"x.csv": "2", "sub/y.csv": io.BytesIO(b"2")}, CAREFUL)
    assert (folder / "x.csv").read_text() == (folder / "sub/y.csv").read_text() == "2"
    assert is_unedited(folder / "x.csv")


@pytest.mark.parametrize(("was_ours", "reason"), [(False, "no record"), (True, "edited")])
def test_a_users_file_stops_the_whole_write_unless_it_is_forced(tmp_path, was_ours, reason):
    write_outputs(tmp_path, {"a": "old"} | ({"b": "ours"} if was_ours else {}), CAREFUL)
    (tmp_path / "b").write_text("mine")
    new = {"a": "new", "b": "new"}
    for attempt in (check_outputs, write_outputs):
        with pytest.raises(InputError, match=f"b, which .*{reason}.*--force"):
            attempt(tmp_path, new, CAREFUL)
    assert contents(tmp_path) == {"a": "old", "b": "mine"}
    assert list(write_outputs(tmp_path, new, CAREFUL, skip_protected=True)) == [tmp_path / "b"]
    assert contents(tmp_path) == {"a": "new", "b": "mine"}
    write_outputs(tmp_path, new, FORCED)
    assert contents(tmp_path) == new


@posix_only
@pytest.mark.parametrize("name", ["in.csv", "sub/../in.csv", "soft", "hard"])
def test_an_input_is_never_replaced_or_removed(tmp_path, name):
    write_outputs(tmp_path, {"in.csv": "labels", "sub/other": "x"}, CAREFUL)
    (tmp_path / "soft").symlink_to("in.csv")
    (tmp_path / "hard").hardlink_to(tmp_path / "in.csv")
    policy = WritePolicy([tmp_path / "in.csv"], force=True)
    with pytest.raises(InputError, match="an input is never replaced"):
        write_outputs(tmp_path, {name: "results"}, policy, skip_protected=True)
    write_outputs(tmp_path, {}, policy, remove=[name])
    assert (tmp_path / name).read_text() == "labels"


@posix_only
def test_links_and_modes_are_kept(tmp_path):
    write_outputs(tmp_path / "real", {"t.csv": "1"}, CAREFUL)
    (target := tmp_path / "real/t.csv").chmod(0o640)
    (tmp_path / "link.csv").symlink_to(target)
    write_outputs(tmp_path, {"link.csv": "2"}, CAREFUL)
    assert (tmp_path / "link.csv").is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("2", 0o640)
    target.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        check_outputs(tmp_path, ["link.csv"], CAREFUL)


@posix_only
def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_outputs(tmp_path, {"pipe": "rows"}, CAREFUL)
    assert os.read(reader, 9) == b"rows"
    os.close(reader)
    assert [path.name for path in tmp_path.iterdir()] == ["pipe"]


def test_only_unedited_outputs_are_removed(tmp_path):
    write_outputs(tmp_path, {"stale": "1", "edited": "1"}, CAREFUL)
    for name in ("edited", "theirs"):
        (tmp_path / name).write_text("mine")
    write_outputs(tmp_path, {"new": "1"}, FORCED, remove=["stale", "edited", "theirs", "absent"])
    assert set(contents(tmp_path)) == {"new", "edited", "theirs"}
    assert recorded_names(tmp_path) == ["edited", "new"]


def test_recognising_legacy_outputs_covers_only_files_without_a_record(tmp_path):
    (tmp_path / "run.json").write_text("from a release")
    policy = WritePolicy(is_legacy_output=lambda path: path.name == "run.json")
    write_outputs(tmp_path, {"run.json": "new"}, policy)
    (tmp_path / "run.json").write_text("edited")
    with pytest.raises(InputError, match="edited"):
        check_outputs(tmp_path, ["run.json"], policy)


def test_an_output_is_tied_to_its_source(tmp_path):
    first, second, out = song(tmp_path / "A/01.wav"), song(tmp_path / "B/01.wav"), tmp_path / "out"
    assert export(out, second) == ["01"]
    with pytest.raises(InputError, match=r"was made from .*B.01\.wav"):
        write_outputs(out, {"01.beats": "other"}, CAREFUL, source=first)
    assert export(out, first) == ["01-2"]
    assert export(out, song(tmp_path / "0/01.wav"), first, second) == ["01-3", "01-2", "01"]
    assert str(tmp_path) not in (out / RECORD_NAME).read_text()


def test_a_moved_source_keeps_its_outputs_and_a_copy_gets_its_own(tmp_path):
    out = tmp_path / "out"
    export(out, song(tmp_path / "A/01.wav"), song(tmp_path / "B/01.wav"))
    (tmp_path / "B").rename(tmp_path / "C")
    shutil.copytree(tmp_path / "A", tmp_path / "D")
    assert export(out, tmp_path / "D/01.wav", tmp_path / "C/01.wav") == ["01-3", "01-2"]


def test_edits_do_not_pass_to_other_music_at_the_same_path(tmp_path):
    out, path = tmp_path / "out", song(tmp_path / "new/01.wav")
    export(out, path)
    path.write_text("another mix")
    assert export(out, path) == ["01"]
    (out / "01.beats").write_text("corrected")
    filed = path.rename(tmp_path / "01.wav")
    path.write_text("another song")
    for _ in range(2):
        assert export(out, path) == ["01-2"]
    assert output_stems(out, [path, filed], SUFFIXES) == ["01-2", "01"]


def test_stems_fit_the_file_system_and_respect_known_sources(tmp_path):
    long, short = Path("é" * 125 + ".wav"), Path("A/X.wav")
    stems = output_stems(tmp_path, [long, "B" / long, short], SUFFIXES, unrecorded={"x": Path("B/x.wav")})
    assert stems == ["é" * 122, "é" * 121 + "-2", "X-2"]
    with pytest.raises(InputError, match="too long"):
        check_outputs(tmp_path / "new", ["x" * 256], CAREFUL)


def test_a_full_disk_names_the_file_and_changes_nothing(tmp_path, monkeypatch):
    write_outputs(tmp_path, {"a": "old", "b": "old"}, CAREFUL)

    def copy(source, target):
        if source.read() == b"large":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfileobj", copy)
    with pytest.raises(InputError, match=r"b \(No space left on device\); make room"):
        write_outputs(tmp_path, {"a": "new", "b": "large"}, CAREFUL)
    assert contents(tmp_path) == {"a": "old", "b": "old"}


@pytest.mark.parametrize("renames", range(4))
def test_an_interrupted_write_can_be_repeated(tmp_path, monkeypatch, renames):
    write_outputs(tmp_path, {"a": "1", "b": "1"}, CAREFUL)
    allowed, rename = iter(range(renames)), Path.replace

    def interrupted(path, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        write_outputs(tmp_path, {"a": "2", "b": "2"}, CAREFUL)
    assert set(contents(tmp_path)) == {"a", "b"}
    (tmp_path / f".{'0' * 32}.part").write_text("left by a process that was killed")
    (tmp_path / "download.part").write_text("mine")
    write_outputs(tmp_path, {"a": "3", "b": "3"}, CAREFUL)
    assert contents(tmp_path) == {"a": "3", "b": "3", "download.part": "mine"}


def test_parallel_writers_lose_no_entry(tmp_path):
    names = [f"{n:02}" for n in range(40)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: write_outputs(tmp_path, {name: name}, CAREFUL), names))
    assert recorded_names(tmp_path) == names


def test_a_damaged_record_protects_the_files_and_a_later_format_is_refused(tmp_path):
    write_outputs(tmp_path, {"a": "1"}, CAREFUL)
    text = (record := tmp_path / RECORD_NAME).read_text()
    record.write_text(text[:-20])
    with pytest.raises(InputError, match="no record"):
        check_outputs(tmp_path, ["a"], CAREFUL)
    record.write_text(text.replace("Format 1", "Format 2"))
    with pytest.raises(InputError, match="later metrebench"):
        write_outputs(tmp_path, {"a": "2"}, FORCED)


def test_the_check_creates_nothing_and_finds_a_folder_that_cannot_be_made(tmp_path):
    check_outputs(tmp_path / "new/deeper", ["a"], CAREFUL)
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").write_text("x")
    with pytest.raises(InputError, match="cannot write to"):
        check_outputs(tmp_path / "file/out", ["a"], FORCED)
    with pytest.raises(InputError, match="it is a folder"):
        check_outputs(tmp_path.parent, [tmp_path.name], FORCED)
