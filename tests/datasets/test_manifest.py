import os
import pickle
import sys
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from metrebench.datasets import sources
from metrebench.datasets.manifest import load_manifest
from metrebench.datasets.manifest.columns import manifest_text
from metrebench.datasets.selection import limited
from metrebench.errors import InputError

CLEAN = "id,path,metre,start,bpm,genre\n00083,audio/café.wav,7/8,0.5,120.5,folk\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "audio").mkdir()
    soundfile.write(tmp_path / "audio" / "café.wav", np.zeros(48000), 8000)
    (tmp_path / "a.beats").write_text("".join(f"{n / 2} {n % 3 + 1}\n" for n in range(30)))
    (tmp_path / "empty.beats").touch()
    (tmp_path / "a.abc").write_text("X:1\nM:7/8\nL:1/8\nQ:1/4=100\nK:C\nC|CDEFGAB|CDEFGAB|CDEFGAB|\n")

    def load(text, encoding="utf-8"):
        (tmp_path / "m.csv").write_bytes(text.encode(encoding))
        return load_manifest(tmp_path / "m.csv").tracks

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (unicodedata.normalize("NFD", CLEAN), "utf-8-sig"),
        (
            "My music;;;;;\r\n\r\nID;PATH;Meter;Start;BPM;Genre\r\n"
            "00083;audio\\café.wav;7/8;0,5;120,5;folk\r\n;;;;;\r\n",
            "cp1252",
        ),
    ],
)
def test_a_spreadsheets_manifest_equals_the_clean_one(load, text, encoding):
    (track,) = pickle.loads(pickle.dumps(load(text, encoding)))
    assert (track.id, str(track.metre), track.start, track.bpm) == ("00083", "7/8", 0.5, 120.5)
    assert track.columns == {"genre": "folk"}
    assert (track.source.kind, track.source.read(track.start, track.end).duration) == ("recorded", 5.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("path,metre\na.wav,4\nb.wav,04-Mar", "line 3, column metre.*is a date"),
        ("path,metre,start,end\na.wav,4,9,5", "line 2: end 5 is not after start 9"),
        ("path,metre,bpm\na.wav,4,fast", "line 2, column bpm"),
        ("path,metre\na.wav,4\na.wav,3", "lines 2 and 3"),
        ("path,metre\n,4", "path is empty"),
        ("path,metre\n", "no tracks"),
        ("path,label\na.wav,4", "no column 'metre', 'annotation' or 'bpm'"),
    ],
)
def test_a_bad_cell_names_its_row(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_bad_file_costs_only_its_row(load):
    tracks = load(
        "path,metre,annotation\ngone.wav,4,\ngone.mid,3,\nlost.mid,,\na.wav,,gone.beats\n"
        "b.wav,,empty.beats\nc.wav,,\nd.wav,,a.beats\ne.wav,5,gone.beats"
    )
    assert [track.metre and track.metre.count for track in tracks] == [4, 3, None, None, None, None, 3, 5]
    causes = ["does not exist", "does not exist", "is empty", "without a metre, tempo or annotation"]
    assert all(cause in track.left_out for cause, track in zip(causes, tracks[2:6], strict=True))
    with pytest.raises(InputError, match="does not exist"):
        tracks[0].source.checksum()


def test_a_stated_metre_wins_with_a_warning(load, caplog):
    same, other = load("id,path,metre,annotation\nx,audio/café.wav,3/4,a.beats\ny,audio/café.wav,4,a.beats")
    assert (str(same.metre), str(other.metre), same.columns["flags"]) == ("3/4", "4", "longer_than_audio")
    assert caplog.messages == ["y: the manifest says 4 but the annotation says 3; using 4"]


def test_a_score_gives_beats_only_if_it_agrees_with_the_label(load):
    bare, agreed, other = load("id,path,metre,sha256,url\nx,a.abc,,0,u\ny,a.abc,7,0,u\nz,a.abc,4,0,u")
    for track in (bare, agreed):
        assert (str(track.metre), track.pickup, track.bpm) == ("7/8", 1, pytest.approx(200))
        assert track.beats.downbeats == pytest.approx([0.3, 2.4, 4.5])
    assert (str(other.metre), other.beats, other.columns) == ("4", None, {})
    assert (bare.source.kind, len(bare.source.read(0.25, 2.35))) == ("rendered", 7)


def test_excerpts_of_one_file_get_their_own_ids_and_one_group(load):
    tracks = load("path,metre,start,end\na.wav,4,0,30\na.wav,3,0:30,")
    assert [(track.id, track.group) for track in tracks] == [("a.wav@0-30", "a.wav"), ("a.wav@30-", "a.wav")]


@pytest.mark.parametrize(
    "cell",
    [
        '"""my song.wav"""',
        "'my song.wav'",
        "“my song.wav”",
        "\u202amy song.wav",
        "my\\ song.wav",
        "{uri}",
        "& '{path}'",
    ],
)
def test_a_pasted_path_is_read_as_it_was_meant(tmp_path, cell):
    (song := tmp_path / "my song.wav").write_bytes(b"RIFF")
    (tmp_path / "m.csv").write_text(f"path,metre\n{cell.format(uri=song.as_uri(), path=song)},4\n", "utf-8")
    assert load_manifest(tmp_path / "m.csv").tracks[0].source.path == song


@pytest.mark.parametrize("header", ["filename,beats_per_bar", "File Name,Time Sig", "audio_path,signature"])
def test_columns_may_have_their_other_usual_names(tmp_path, header):
    (tmp_path / "m.csv").write_text(f"{header}\na.wav,5\n")
    (track,) = load_manifest(tmp_path / "m.csv").tracks
    assert (track.id, track.metre.count) == ("a.wav", 5)


def test_such_a_name_beside_the_proper_one_is_only_carried_along(tmp_path):
    (tmp_path / "m.csv").write_text("filename,path,beats_per_bar,meter\nx,a.wav,2,6/8\n")
    (track,) = load_manifest(tmp_path / "m.csv").tracks
    assert (track.id, str(track.metre), track.columns) == (
        "a.wav",
        "6/8",
        {"filename": "x", "beats_per_bar": "2"},
    )


def test_labels_made_by_a_model_are_pointed_out(tmp_path, caplog):
    (tmp_path / "m.csv").write_text("path,metre,labels\na.wav,3,model-labelled\nb.wav,4,checked\n")
    load_manifest(tmp_path / "m.csv")
    assert "1 rows are model-labelled" in caplog.text


@pytest.mark.parametrize("heading", ["tempo", "Tempo (BPM)", "BPM"])
def test_the_reference_tempo_is_read_under_its_usual_headings_and_with_its_unit(load, heading):
    tracks = load(f"path,signature,{heading}\na.wav,4/4,120 bpm\nb.wav,6/8,70\n")
    assert [track.tempo for track in tracks] == [120, 70]


def test_tempo_words_are_no_reference_tempo(load, caplog):
    assert [track.tempo for track in load("path,metre,tempo\na.wav,4,Allegro\nb.wav,3,90")] == [None, 90]
    assert "such as 'Allegro' on line 2" in caplog.text


def test_a_signature_and_an_annotation_are_both_read_under_any_of_their_names(load):
    tracks = load("path,signature,annotation\na.wav,,a.beats\nb.wav,6/8,\n")
    assert [str(track.metre) for track in tracks] == ["3", "6/8"]
    assert len(load("path,metre,beats_file\na.wav,3,a.beats\n")[0].beats.times) == 30


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
def test_any_file_name_survives_being_written_to_a_manifest(tmp_path):
    names = [
        "# 1.wav",
        " a.wav",
        "b.wav ",
        os.fsdecode(b"caf\xe9.wav"),
        "a\\b.wav",
        "=c.wav",
        "'q'",
        "~",
        "x\ny",
    ]
    for name in names:
        (tmp_path / name).touch()
    rows = [{"id": f"# {i}", "path": Path(name), "metre": "4"} for i, name in enumerate(names)]
    (tmp_path / "m.csv").write_text(manifest_text(rows), "utf-8")
    tracks = load_manifest(tmp_path / "m.csv").tracks
    assert [track.path for track in tracks] == [tmp_path / name for name in names]
    assert tracks[3].file == "caf\\xe9.wav"


def test_a_limit_reads_only_the_scores_that_it_keeps(tmp_path, monkeypatch):
    for n in range(30):
        (tmp_path / f"{n}.abc").write_text(
            f"X:1\nM:{3 + n % 2}/4\nL:1/4\nK:C\n" + f"{'CDEF'[: 3 + n % 2]}|" * 8
        )
    rows = "".join(f"{n}.abc,{3 + n % 2}/4\n" for n in range(30))
    (tmp_path / "m.csv").write_text(f"path,metre\n{rows}")
    read, real = [], sources.read_score
    monkeypatch.setattr(
        sources, "read_score", lambda path, **options: read.append(path) or real(path, **options)
    )
    dataset = load_manifest(tmp_path / "m.csv")
    few = limited(dataset, 4).tracks
    assert len(read) == 4 and len(dataset.files) == 31
    whole = limited(replace(dataset, tracks=list(dataset.tracks)), 4).tracks
    assert [(t.id, t.metre, t.tempo) for t in few] == [(t.id, t.metre, t.tempo) for t in whole]


def test_a_cached_score_is_read_once_until_its_file_changes(tmp_path, monkeypatch):
    read, real = [], sources.read_score
    monkeypatch.setattr(
        sources, "read_score", lambda path, **options: read.append(path) or real(path, **options)
    )
    (tmp_path / "m.csv").write_text("path\na.abc\n")

    def metre(bar, cache):
        (tmp_path / "a.abc").write_text(f"X:1\nM:{len(bar)}/4\nL:1/4\nK:C\n" + f"{bar}|" * 8)
        sources._score.cache_clear()
        with sources.caching_scores(cache):
            return str(load_manifest(tmp_path / "m.csv").tracks[0].metre), len(read)

    cache = tmp_path / "cache"
    found = [metre("CDE", cache), metre("CDE", cache), metre("CDEF", cache), metre("CDE", None)]
    assert found == [("3/4", 1), ("3/4", 1), ("4/4", 2), ("3/4", 3)]
