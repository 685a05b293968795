"""The data verb's import, on miniature folders in each publisher's layout."""

import json

import pytest

from metrebench.cli import score
from metrebench.cli.data import LAYOUT_HELP, main
from metrebench.datasets import registry
from metrebench.datasets.corpora.importers.layouts import LAYOUTS
from metrebench.datasets.corpora.published import load_corpus
from metrebench.errors import InputError
from metrebench.runs.run import load_run

WALTZ = "".join(f"{n / 2}\t{n % 3 + 1}\n" for n in range(12))
NINE_EIGHT = (
    "MThd\0\0\0\6\0\0\0\1\0\x60MTrk\0\0\0\x14"
    "\0\xff\x58\4\x09\3\x18\x08\0\x90\x3c\x50\x60\x80\x3c\0\0\xff\x2f\0"
)

# layout: (corpus name, files, each track's metre and the name of its music file)
CASES = {
    "gtzan": (
        "gtzan-full",
        {
            "genres/jazz/._jazz.00001.wav": "",
            "genres/jazz/jazz.00001.au": "",
            "b/gtzan_jazz_00001.beats": WALTZ,
        },
        [("3", "jazz.00001.au")],
    ),
    "ballroom": (
        "ballroom",
        {"Waltz/Media-1.wav": "", "Tango/Media-2.wav": "", "b/Media-1.beats": WALTZ},
        [("3", "Media-1.wav"), ("None", "Media-2.wav")],
    ),
    "hainsworth": (
        "hainsworth",
        {
            "wavs/006.wav": "",
            "hains007.wav": "",
            "hainsworth_006.beats": WALTZ,
            "hainsworth_007.beats": WALTZ,
        },
        [("3", "006.wav"), ("3", "hains007.wav")],
    ),
    "beatles": (
        "beatles",
        {
            "Sale/03 - Baby's in Black.flac": "",
            "White/CD2_-_12_-_Revolution_9.wav": "",
            "b/beatles_04_Beatles_for_Sale_03_Babys_In_Black.beats": WALTZ,
            "beat/CD2_-_12_-_Revolution_9.txt": WALTZ,
            "a/CD2_-_12_-_Revolution_9.lab": "0 1 C",
        },
        [("3", "03 - Baby's in Black.flac"), ("3", "CD2_-_12_-_Revolution_9.wav")],
    ),
    "rwc": (
        "rwc",
        {
            "RWC_C023A.wav": "",
            "RWC_P001.wav": "",
            "beats/RWC-C/RWC_C023A.csv": "t;beat\n" + WALTZ.replace("\t", ";"),
            "RM-P001.BEAT.TXT": "".join(f"{n * 50}\t{n * 50}\t{48 * (n % 4) or 384}\n" for n in range(12)),
        },
        [("3", "RWC_C023A.wav"), ("4", "RWC_P001.wav")],
    ),
    "asap": (
        "asap-full",
        {
            "metadata.csv": "composer,title,midi_performance,audio_performance\nB,F,Bach/A.mid,Bach/A.wav\n",
            "Bach/A.mid": "",
            "Bach/A_annotations.txt": "0.5\t0.5\tdb,6/8,1\n1.5\t1.5\tb\n2.5\t2.5\tdb\n",
        },
        [("6/8", "A.mid")],
    ),
    "symbtr": (
        "symbtr-full",
        {"midi/a--sarki--aksak--t--c.mid": NINE_EIGHT, "midi/b--sarki--aksak--t--c.mid": ""},
        [("9/8", "a--sarki--aksak--t--c.mid"), ("None", "b--sarki--aksak--t--c.mid")],
    ),
    "groove": (
        "groove",
        {
            "groove/info.csv": "drummer,id,style,beat_type,time_signature,midi_filename\n"
            "d1,d1/s/1,funk/fast,beat,5-4,d1/s/1.mid\nd1,d1/s/2,funk,fill,4-4,d1/s/2.mid\n",
            "groove/d1/s/1.mid": "",
        },
        [("5/4", "1.mid")],
    ),
    "meter2800": (
        "meter2800",
        {
            "data_test_4_classes.tab": 'filename\tlabel\tmeter\n"/OWN/00001.wav"\t"seven"\t7\n',
            "MAG/00001.wav": "",
            "OWN/00001.mp3": "",
        },
        [("7", "00001.mp3")],
    ),
    "beat_this": (
        "my-music",
        {"annotations/beats/set_a.beats": WALTZ, "audio/set_a.flac": "", "audio/other.wav": ""},
        [("3", "set_a.flac")],
    ),
    "folders": (
        "my-music",
        {"3/a, b.mp3": "", "7-8/live/=c.m4a": "", "five/d.wav": "", "other/e.wav": "", "3/cover.jpg": ""},
        [("3", "a, b.mp3"), ("7/8", "=c.m4a"), ("5", "d.wav")],
    ),
}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    def write(files):
        monkeypatch.setenv("METREBENCH_DATA", str(tmp_path / "data"))  # last, so no other fixture undoes it
        for name, content in files.items():
            path = tmp_path / "My Music" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode("latin-1"))
        return str(tmp_path / "My Music")

    return write


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_becomes_a_corpus(lay_out, capsys, layout):
    name, files, expected = CASES[layout]
    assert main(["import", layout, lay_out(files)]) == 0
    assert f"dataset={name}" in capsys.readouterr().out
    tracks = load_corpus(name).tracks
    assert [(str(track.metre), track.source.path.name) for track in tracks] == expected
    assert all(track.source.path.exists() for track in tracks)
    assert (tracks[0].columns.get("source") == layout) == name.endswith("-full")
    assert f"  {layout} " in LAYOUT_HELP


@pytest.mark.parametrize(
    ("layout", "options", "cause"),
    [
        ("folders", ["--name", "../out"], "cannot name a corpus"),
        ("folders", ["--name", "complex"], "built-in"),
        ("ballroom", [], "--annotations"),
        ("asap", [], "no metadata.csv"),
        ("symbtr", [], "no music laid out as symbtr"),
        ("gtzn", [], "did you mean 'gtzan'"),
    ],
)
def test_a_mistake_writes_nothing(lay_out, tmp_path, layout, options, cause):
    with pytest.raises(InputError, match=cause):
        main(["import", layout, lay_out({"3/a.wav": ""}), *options])
    assert [path.name for path in tmp_path.iterdir()] == ["My Music"]


def test_a_manifest_is_replaced_only_by_force(lay_out):
    main(["import", "folders", lay_out({"3/a.wav": ""})])
    folder = lay_out({"4/b.wav": ""})
    with pytest.raises(InputError, match="--force"):
        main(["import", "folders", folder])
    main(["import", "folders", folder, "--force"])
    assert len(load_corpus("my-music").tracks) == 2


@pytest.mark.slow
def test_every_real_beatles_annotation_finds_its_own_recording(lay_out, corpora):
    annotations = corpora / "annotations-only" / "beatles"
    folder = lay_out({f"{path.stem}.wav": "" for path in annotations.iterdir()})
    main(["import", "beatles", folder, "--annotations", str(annotations)])
    assert len(load_corpus("beatles").tracks) == 180


def test_rows_without_music_are_left_out_aloud(lay_out, caplog):
    table = {"data_test_4_classes.csv": "filename,meter\n/OWN/1.wav,7\n/FMA/2.wav,4\n/FMA/3.wav,3\n"}
    with pytest.raises(InputError, match="3 of 3 rows is missing"):
        main(["import", "meter2800", lay_out(table)])
    main(["import", "meter2800", lay_out({"OWN/1.wav": ""})])
    assert [track.id for track in load_corpus("meter2800").tracks] == ["OWN/1"]
    assert "2 of 3 rows is missing, such as" in caplog.text


def test_an_asap_piece_mostly_in_six_eight_is_not_labelled_two(lay_out):
    bars = ["db,6/8,1 b", *["db b"] * 13, "db,2/4 b", *["db b"] * 6]
    labels = " ".join(bars).split()
    annotation = "".join(f"{n}.5\t{n}.5\t{label}\n" for n, label in enumerate(labels))
    main(["import", "asap", lay_out(CASES["asap"][1] | {"Bach/A_annotations.txt": annotation})])
    assert str(load_corpus("asap-full").tracks[0].metre) == "6/8"


def scored(predictions, dataset, tmp_path):
    assert (
        score.main([str(predictions), "--dataset", dataset, "--name", "x", "-o", str(tmp_path / "run")]) == 0
    )
    return load_run(tmp_path / "run").predictions.query("detector == 'x'").estimate.tolist()


@pytest.mark.parametrize("layout", ["gtzan", "hainsworth", "beatles", "rwc", "asap", "beat_this"])
def test_score_accepts_the_files_that_a_corpus_was_imported_from(lay_out, tmp_path, layout):
    name, files, expected = CASES[layout]
    main(["import", layout, folder := lay_out(files)])
    metres = [int(metre.partition("/")[0]) for metre, _ in expected if metre != "None"]
    assert metres and scored(folder, name, tmp_path) == metres


def test_score_accepts_a_collection_s_other_names_for_a_track(lay_out, tmp_path):
    main(["import", "ballroom", folder := lay_out({"Waltz/M-1.wav": "", "b/ballroom_M-1.beats": WALTZ})])
    assert scored(folder, "ballroom", tmp_path) == [3]
    (tmp_path / "data" / "gtzan").mkdir()
    (tmp_path / "data" / "gtzan" / "manifest.csv").write_text("id,path,metre\ngtzan_blues_00003,a.ogg,4\n")
    (tmp_path / "p.csv").write_text("file,estimate\ngenres/blues/blues.00003.wav,4\n")
    assert scored(tmp_path / "p.csv", "gtzan", tmp_path) == [4]


def test_beat_this_keeps_its_folds_and_split_and_pairs_rwc_discs_with_piece_numbers(lay_out, caplog):
    stems = ["rwc_classical_CD4_06", "rwc_jazz_CD2_01", "rwc_popular_CD7_10", "rwc_royalty-free_CD1_01"]
    files = {f"rwc/annotations/beats/{stem}.beats": WALTZ for stem in stems}
    files["rwc/8-folds.split"] = "".join(f"{stem}\t{i}\n" for i, stem in enumerate(stems))
    files["rwc/single.split"] = "".join(f"{s}\t{'val' if 'jazz' in s else 'train'}\n" for s in stems)
    folder = lay_out(files | dict.fromkeys(["RWC_C023B.wav", "rwc-j-m02/1.wav", "RM-P100.wav"], ""))
    main(["import", "beat_this", folder, "--annotations", f"{folder}/rwc"])
    assert "1 of 4 beat files have no recording" in caplog.text
    names = [track.path.name for k in range(3) for track in registry.load("rwc", {"fold": k}).tracks]
    assert names == ["RWC_C023B.wav", "1.wav", "RM-P100.wav"]
    assert [track.id for track in registry.load("rwc", {"split": "validation"}).tracks] == [stems[1]]
    with pytest.raises(InputError, match="one of: rwc"):
        main(["import", "beat_this", folder])


def test_mirdata_gives_a_tala_its_own_metre_and_says_how_to_get_a_missing_index(lay_out, tmp_path):
    pytest.importorskip("mirdata")
    entry = {"audio": ["a.wav", ""], "beats": ["a.beats", ""], "meter": ["a.meter", ""]}
    matras = "".join(f"{n / 2},{n % 12 + 1}\n" for n in range(30))
    index = json.dumps({"tracks": {"20001": entry}})
    folder = lay_out({"a.wav": "", "a.beats": matras, "a.meter": "12/8", "i.json": index})
    command = ["import", "mirdata:compmusic_hindustani_rhythm", folder, "--name", "ektaal"]
    with pytest.raises(InputError, match=r"download\(\['index'\]\)"):
        main([*command, "--version", "test"])
    assert main([*command, "--index", f"{folder}/i.json"]) == 0
    (track,) = load_corpus("ektaal").tracks
    assert (track.id, str(track.metre), track.tempo, track.columns["corpus"]) == (
        "20001",
        "12/8",
        120,
        "hindustani",
    )
