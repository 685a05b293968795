"""`detect` loses nobody's file, and ties each output and each cached answer to its music."""

import csv
import hashlib
import json
import os
from pathlib import Path

import pytest
import soundfile
from signals import SR, tune

from metrebench.datasets.manifest import load_manifest
from metrebench.detection import batch
from metrebench.detection.outputs import kinds
from metrebench.detection.result import COLUMNS

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and any bytes in a name")


def write(*names):
    """Short recordings that all differ."""
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        with Path(name).open("wb") as file:
            soundfile.write(file, tune(3, 100 + sum(os.fsencode(name)) % 97, 2), SR, format="WAV")


def listed(table):
    with Path(table).open(encoding="utf-8-sig") as file:
        return [row["path"].replace("\\", "/") for row in csv.DictReader(file)]


def annotations(folder):
    with Path(folder, "manifest.csv").open(encoding="utf-8-sig") as file:
        return {row["path"]: row["annotation"] for row in csv.DictReader(file)}


@pytest.mark.parametrize("kind", [kind for kind in kinds.SUFFIXES if kind != "notes"])
def test_only_an_unedited_output_is_replaced(kind, detect):
    write("a.wav")
    words = {value: key for key, value in kinds.EXPORTS.items()}
    command = ("a.wav", "--timeline", f"--export={words[kind]}" if kind in words else f"--{kind}")
    path = Path(f"a{kinds.SUFFIXES[kind]}")
    assert detect(*command).status == 0
    first = path.read_bytes()
    assert (detect(*command, "--start", "0:00.7").status, path.read_bytes() != first) == (0, True)
    path.write_bytes(edited := path.read_bytes()[:-2] + b"me")
    done = detect(*command)
    assert (done.status, len(done.warnings), path.read_bytes()) == (1, 1, edited)
    assert f"kept {path}, which has been edited" in done.warnings[0]
    assert (detect(*command, "--force").status, path.read_bytes() != edited) == (0, True)


def test_music_is_never_an_output(detect):
    write("a.wav", "a.click.wav")
    before = Path("a.click.wav").read_bytes()
    done = detect("a.wav", "a.click.wav", "--click", "--force")
    assert (done.status, done.out, "an input is never replaced" in done.err) == (2, "", True)
    assert Path("a.click.wav").read_bytes() == before


def test_namesakes_keep_their_outputs_across_commands(detect):
    write("A/01.wav", "B/01.wav")
    written = [json.loads(detect(f"{album}/01.wav", "--export=beats", "--json").out) for album in "ABBA"]
    assert [row["files"]["beats"] for row in written] == ["01.beats", "01-2.beats", "01-2.beats", "01.beats"]


def test_a_correction_stays_with_its_song_when_the_library_grows(detect):
    write("music/B/01.wav")
    command = ("music", "--export", "beats,midi,click", "-o", "music/out")
    assert detect(*command).status == 0
    Path("music/out/01.beats").write_text("".join(f"{n / 10}\t{n % 5 + 1}\n" for n in range(16)))
    write("music/A/01.wav")
    assert detect(*command).status == 1
    assert annotations("music/out") == {"../A/01.wav": "01-2.beats", "../B/01.wav": "01.beats"}
    added, corrected = load_manifest("music/out").tracks
    assert (added.columns["labels"], corrected.metre.count) == ("model-labelled", 5)


def test_a_manifest_keeps_the_rows_of_other_folders_and_is_kept_once_edited(detect):
    write("A/01.wav", "B/01.wav")
    assert [detect(album, "--export=beats", "-o", "out").status for album in "ABA"] == [0, 0, 0]
    assert annotations("out") == {"../A/01.wav": "01.beats", "../B/01.wav": "01-2.beats"}
    (manifest := Path("out/manifest.csv")).write_text(edited := manifest.read_text().replace("model-", "me-"))
    done = detect("B", "--export=beats", "-o", "out")
    assert (done.status, "manifest.csv" in done.warnings[0], manifest.read_text()) == (1, True, edited)


def as_a_release_wrote(name, text):
    Path(name).write_text(text)
    checksum = hashlib.sha256(Path(name).read_bytes()).hexdigest()
    (receipt := Path(".cache/written", checksum[:2], checksum)).parent.mkdir(parents=True, exist_ok=True)
    receipt.touch()


def test_the_exports_of_a_release_are_replaced_and_keep_their_songs(detect):
    write("music/A/01.wav", "music/B/01.wav", "music/C/01.wav")
    as_a_release_wrote("01.beats", "1\t1\n")
    Path("01-2.beats").write_text("corrected")
    as_a_release_wrote(
        "manifest.csv", "path,annotation\nmusic/B/01.wav,01.beats\nmusic/C/01.wav,01-2.beats\n"
    )
    assert detect("music", "--export=beats").status == 1
    assert list(annotations(".").values()) == ["01-3.beats", "01.beats", "01-2.beats"]
    assert (Path("01.beats").read_text()[:5], Path("01-2.beats").read_text()) == ("0.000", "corrected")


@posix
def test_a_manifest_finds_files_of_any_name(detect):
    names = [
        "#1.wav",
        " lead.wav",
        "=a, 音.wav",
        "'q'.wav",
        "~x.wav",
        "a\\b.wav",
        "l\nf.wav",
        "caf\udce9.wav",
    ]
    write(*names)
    assert detect(".", "--export=beats", "--start=0", "--end=inf").status == 0
    tracks = load_manifest(".").tracks
    assert sorted(track.source.path.name for track in tracks) == sorted(names)
    assert all(track.end is None and len(track.beats.times) for track in tracks)
    assert detect(".", "--export=beats").status == 0 and len(annotations(".")) == len(names)


@posix
def test_linked_folders_are_searched_once(detect):
    write("music/real/a.wav", "elsewhere/b.wav")
    for name, target in {"far": "../elsewhere", "again": "real", "loop": ".", "gone": "../none"}.items():
        Path("music", name).symlink_to(target)
    done = detect("music", "--json")
    assert [json.loads(line)["path"] for line in done.out.splitlines()] == [
        "music/real/a.wav",
        "music/far/b.wav",
    ]
    assert sorted(warning.split(",")[0] for warning in done.warnings) == [
        f"skipping music/{name}" for name in ("again", "gone", "loop")
    ]


def test_a_table_is_replaced_only_if_no_answer_or_edit_is_lost(detect):
    write("music/a.wav", "music/b.wav", "music/c.wav", "other.wav")
    assert detect("music", "--csv", "library.csv").status == 0
    before = (table := Path("library.csv")).read_text()
    for paths in (["musci"], ["other.wav"], ["music/a.wav", "music/b.wav", "music/see.wav"]):
        done = detect(*paths, "--csv", "library.csv")
        assert (done.status, "other file" in done.err, table.read_text()) == (2, True, before)
    assert (detect("musci", "--csv", "library.csv", "--force").status, table.read_text()) == (2, before)
    Path("music/c.wav").rename("music/d.wav")
    assert detect("music", "--csv", "library.csv").status == 0
    assert listed(table) == ["music/a.wav", "music/b.wav", "music/d.wav"]
    for mine in (table.read_text().replace("\n", ",notes\n"), "path,metre\n"):
        table.write_text(mine)
        assert (detect("music", "--csv", "library.csv").status, table.read_text()) == (2, mine)
    assert (detect("other.wav", "--csv", "library.csv", "--force").status, listed(table)) == (
        0,
        ["other.wav"],
    )


@posix
def test_a_table_is_written_through_a_link_and_keeps_its_mode(detect):
    write("a.wav", "b.wav")
    detect("a.wav", "--csv", "real.csv")
    Path("real.csv").chmod(0o600)
    Path("link.csv").symlink_to("real.csv")
    assert detect("a.wav", "b.wav", "--csv", "link.csv").status == 0
    assert Path("link.csv").is_symlink() and Path("real.csv").stat().st_mode & 0o777 == 0o600
    assert listed("real.csv") == ["a.wav", "b.wav"]


def test_the_table_of_a_release_is_replaced_after_a_copy_is_made(detect):
    write("a.wav")
    Path("t.csv").write_text(old := f"path,{','.join(COLUMNS[:15])}\na.wav,ok{',' * 14}\n")
    assert detect("a.wav", "--csv", "t.csv").status == 0
    assert Path("t.csv.old").read_text() == old != Path("t.csv").read_text()


def test_a_file_that_is_replaced_in_mid_run_does_not_poison_the_cache(detect, monkeypatch):
    write("a.wav", "b.wav")
    original, real, swaps = Path("a.wav").read_bytes(), batch.answer, [Path("b.wav")]

    def swapping(request, spec):
        if swaps:
            swaps.pop().replace("a.wav")
        return real(request, spec) | {"written": hashlib.sha256(request.path.read_bytes()).hexdigest()}

    monkeypatch.setattr(batch, "answer", swapping)
    detect("a.wav")
    Path("a.wav").write_bytes(original)
    fresh, again = detect("a.wav", "--json"), detect("a.wav", "--json")
    assert json.loads(fresh.out)["written"] == hashlib.sha256(original).hexdigest()
    assert (fresh.err, again.out, "came from the cache" in again.err) == ("", fresh.out, True)
    write("c.wav")
    assert "1 of 2 answers came from the cache" in detect("a.wav", "c.wav").err
    assert "cache" not in detect("a.wav", "--grid", "free").err
