import pytest

from metrebench.cli import score as verb
from metrebench.errors import InputError
from metrebench.runs.merge import merge
from metrebench.runs.run import load_run

MANIFEST = """id,path,metre,genre
00083,audio/Take Five.wav,5/4,jazz
83,waltz/01.wav,3,dance
NA,tango/01.wav,4,dance
şarkı,audio/v1.2.wav,9/8,makam
unlabelled,audio/other.wav,,jazz
"""
CLEAN = "id,estimate\n00083,5\n83,6\nNA,3\nşarkı,9\n"
ESTIMATES = {"00083": 5, "83": 6, "NA": 3, "şarkı": 9}


@pytest.fixture
def score(tmp_path, monkeypatch):
    """Score a table's text, or a folder given as its files' texts, and open the saved run."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "music.csv").write_text(MANIFEST, encoding="utf-8")

    def run(content, *options, encoding="utf-8"):
        files = (
            {f"mine/{name}": text for name, text in content.items()} if isinstance(content, dict) else None
        )
        for name, text in (files or {"mine.csv": content}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode(encoding))
        usual = [] if any("=" in option for option in options) else ["--dataset", "music.csv", "-o", "out"]
        assert verb.main(["mine" if files else "mine.csv", *usual, *options]) == 0
        return load_run(tmp_path / "out")

    return run


def answers(run, detector="mine"):
    rows = run.predictions[run.predictions.detector == detector]
    return {row.id: row.estimate if row.status == "ok" else row.status for row in rows.itertuples()}


def beats(*bars, start=0.0):
    positions = [position for bar in bars for position in range(1, bar + 1)]
    return "".join(f"{start + i / 2:.3f}\t{position}\n" for i, position in enumerate(positions))


def test_a_table_becomes_an_ordinary_run_with_the_baseline(score, caplog, capsys):
    run = score(CLEAN + "unlabelled,4\n")
    assert answers(run) == ESTIMATES
    assert dict(zip(run.summary.detector, run.summary.accuracy, strict=True)) == {
        "majority": 0.25,
        "mine": 0.75,
    }
    assert "75.0" in capsys.readouterr().out and not caplog.text


def test_missing_ids_count_as_wrong_and_unknown_ones_are_reported(score, caplog):
    run = score("id,estimate\n0083,5\n83,3\nstranger,4\n")
    assert answers(run) == {"00083": "error", "83": 3, "NA": "error", "şarkı": "error"}
    assert (run.summary.n[1], run.summary.accuracy[1]) == (4, 0.25)
    assert "3 of 4 missing, and counted as wrong: 00083, NA, şarkı" in caplog.text
    assert "2 unknown to the dataset, and ignored: 0083, stranger; ids are text" in caplog.text
    assert run.meta["config"]["unknown_ids"] == {"mine": ["0083", "stranger"]}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("My results\r\n\r\nID;Meter\r\n00083;5/4\r\n;\r\n83;6/8\r\nNA;3,0\r\nşarkı;2+2+2+3\r\n", "utf-16"),
        (
            '"","id","metre","prediction"\n"1","00083",4,5\n"2","83",4,6\n"3","NA",4,3.0\n"4","şarkı",4,9',
            "utf-8",
        ),
        (
            "file,beats_per_bar\ntake five.WAV,5\nwaltz\\01.wav,6\nC:\\x\\tango\\01.mp3,3\nv1.2,9\n",
            "utf-8-sig",
        ),
        (CLEAN.replace("ş", "s\u0327") + "83,6\n", "utf-8"),
    ],
    ids=["spreadsheet", "R", "file names", "decomposed and repeated"],
)
def test_other_spellings_give_the_clean_result(score, text, encoding):
    assert answers(score(text, encoding=encoding)) == ESTIMATES


def test_a_blank_is_an_abstention(score):
    found = answers(score("id,estimate,status\n00083,,\n83,NaN,\nNA,,timeout\nşarkı,9,ok\n"))
    assert found == {"00083": "abstained", "83": "abstained", "NA": "timeout", "şarkı": 9}


def test_a_namesake_from_another_folder_does_not_displace_a_track(score, caplog):
    assert answers(score(CLEAN + "live/Take Five.wav,7\n")) == ESTIMATES
    assert "ignored: live/Take Five.wav" in caplog.text


def test_a_run_s_own_predictions_can_be_scored_again(score):
    rows = [f"{d},{who},00083,{n}" for d, n in (("manifest", 5), ("x", 7)) for who in ("majority", "a", "b")]
    run = score("\n".join(["dataset,detector,id,estimate", *rows]))
    assert [answers(run, who)["00083"] for who in ("majority", "a", "b")] == [4, 5, 5]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN + "83.wav,4\n", [], "line 3 and line 6 disagree about '83'"),
        (CLEAN + ",4\n", [], "line 6: the id is empty"),
        ("id,estimate\n83,3\n01.wav,3\n", [], "could be 83, NA"),
        ("id,estimate\n83,04-Mar\n", [], "line 2, column estimate: .* is a date"),
        ("id,estimate\n83,3.5\n", [], "'3.5' is not a metre"),
        ("id,estimate\nx,3\n", [], r"no name in mine.csv \(x\) is a labelled track"),
        ("id,estimate\n", [], "no predictions"),
        ("83,3\n", [], "has no column"),
        (CLEAN, ["--name", "majority"], "is the baseline"),
        (CLEAN, ["--scoring", "best"], "unknown scoring scheme"),
        (CLEAN, ["--dataset", "gtzn"], "did you mean 'gtzan'"),
        (CLEAN, ["--dataset", "absent.csv"], "absent.csv does not exist"),
        (CLEAN, ["scoring=exact"], "say which music"),
        (CLEAN, ["datset=gtzan"], "did you mean 'dataset'"),
        ({"83.beats": "0.5\n1.0\n1.5\n"}, [], "no bar positions"),
        ({"notes.md": "hello"}, [], "no beat files"),
    ],
)
def test_mistakes_are_named_and_nothing_is_saved(score, tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        score(content, *options)
    assert not (tmp_path / "out").exists()


def test_the_predictions_are_never_written_over(score, tmp_path):
    (tmp_path / "predictions.csv").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(InputError, match="written over"):
        verb.main(["predictions.csv", "--dataset", "music.csv", "-o", "."])
    assert (tmp_path / "predictions.csv").read_text("utf-8") == CLEAN


def test_beat_files_give_their_prevailing_bar_and_a_bad_one_costs_one_track(score, caplog):
    files = {
        "Take Five.wav.beats": beats(2, 5, 5, 5, 1),
        "waltz/01.txt": "0.5 1\nnonsense\n",
        "tango/01.beats": "",
        "şarkı.csv": beats(9, 9, 1).replace("\t", ","),
        "._şarkı.csv": "\0",
    }
    assert answers(score(files)) == {"00083": 5, "83": "error", "NA": "abstained", "şarkı": 9}
    assert not caplog.text


def test_one_beat_file_serves_each_excerpt_of_its_recording(score, tmp_path):
    (tmp_path / "music.csv").write_text("id,path,metre,start,end\nverse,a.wav,4,0,10\nsolo,a.wav,7,10,30\n")
    assert answers(score({"a.beats": beats(*[4] * 5, *[7] * 6)})) == {"verse": 4, "solo": 7}


def test_the_main_job_s_spelling_works_and_the_run_merges_with_another(score, tmp_path):
    first = score(CLEAN, "--trained-on", "music.csv", "--name", "net")
    assert list(first.summary.seen) == [0, 4]
    words = ["dataset=manifest", "dataset.path=music.csv", "output_dir=out", "scoring=exact", "by=[genre]"]
    second = score(CLEAN, *words, "n_jobs=2")
    assert second.summary.accuracy[1] == 0.5 and (tmp_path / "out" / "by_genre.csv").is_file()
    assert list(merge({"a": first, "b": second}).summary.detector) == ["majority", "net", "mine"]


@pytest.mark.slow
def test_real_annotations_scored_as_predictions_are_all_right(corpora, caplog, tmp_path):
    assert verb.main([str(corpora / "drums" / "beats"), "dataset=drums", f"output_dir={tmp_path}/out"]) == 0
    assert not caplog.text
    assert list(load_run(tmp_path / "out").summary.accuracy) == [1, 1]


def means(run, detector="mine"):
    own = run.measures[run.measures.detector == detector]
    return dict(zip(own.measure, own.value.round(2), strict=True))


@pytest.fixture
def annotated(score, tmp_path):
    """A jig that is tapped in two, and a piece whose metre changes, both at 120 a minute."""
    (tmp_path / "jig.beats").write_text(beats(*[2] * 20))
    (tmp_path / "prog.beats").write_text(beats(*[4, 3] * 6, 1))
    (tmp_path / "music.csv").write_text(
        "id,path,metre,annotation,split\njig,jig.wav,6/8,jig.beats,train\nprog,prog.wav,,prog.beats,test\n"
    )


def test_beat_files_answer_beats_bar_lines_and_tempo_even_where_the_metre_changes(score, annotated):
    found = means(score({"jig.beats": beats(*[2] * 20, start=0.5), "prog.beats": beats(*[4, 3] * 6, 1)}))
    assert (found["downbeat_f"], found["tempo_accuracy"], found["signature"]) == (0.5, 1, 0)
    assert found["beat_f"] > 0.98


def test_files_of_bare_times_answer_beats_and_tempo(score, annotated):
    found = means(score({"jig.txt": "".join(f"{i / 2}\n" for i in range(40))}))
    assert (found["beat_f"], found["downbeat_f"], found["tempo_accuracy"], found["family"]) == (
        0.5,
        0,
        0.5,
        0,
    )


def test_a_table_gives_signatures_and_tempi_and_a_folder_beside_it_the_beats(score, annotated, tmp_path):
    (tmp_path / "net.csv").write_text("id,beats_per_bar,signature,tempo\njig,2,6/8,60\nprog,,,121\n")
    found = means(
        score({"jig.beats": beats(*[2] * 20), "prog.beats": beats(*[4, 3] * 6, 1)}, "net.csv"), "net"
    )
    assert found.pop("tempo_accuracy") == 0.5 and set(found.values()) == {1}


def test_a_table_of_tempi_alone_is_scored_and_a_bad_one_is_named(score, annotated):
    assert means(score("id;bpm\njig;118,5\nprog;90\n"))["tempo_accuracy"] == 0.5
    with pytest.raises(InputError, match="line 2, column bpm: 'fast' is not a tempo"):
        score("id,bpm\njig,fast\n")


def test_an_excerpt_is_scored_from_its_own_start(score, annotated, tmp_path):
    (tmp_path / "music.csv").write_text("id,path,annotation,start,end\nend,jig.wav,jig.beats,8,18\n")
    wrong_until_13 = beats(*[2] * 12, start=0.25) + beats(*[2] * 10, start=13)
    assert means(score({"jig.beats": wrong_until_13}))["beat_f"] == 1


def test_training_on_a_split_marks_that_split_alone(score, annotated):
    table = "id,estimate\njig,6/8\nprog,4\n"
    rows = score(table, "--trained-on", "music.csv:train").predictions.query("detector == 'mine'")
    assert dict(zip(rows.id, rows.seen, strict=True)) == {"jig": True, "prog": False}
    assert list(score(table, "--split", "test").tracks.id) == ["prog"]


@pytest.mark.parametrize(
    "header",
    [
        "metre,predicted_metre",
        "Meter,PredictedMeter",
        "true_metre,metre",
        "signature,y_pred",
        "gt,Est. Time Signature",
    ],
)
def test_the_prediction_is_read_and_not_the_truth_beside_it(score, capsys, header):
    assert answers(score(f"id,{header}\n00083,5/4,7/8\n"))["00083"] == 7
    column = "_".join(header.split(",")[1].lower().split())
    assert f"reading the metre from column '{column}'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "header", ["metre,signature", "prediction,estimate", "metre,madmom_metre", "beats_per_bar,metre"]
)
def test_two_plausible_columns_are_an_error_until_one_is_chosen(score, header):
    table = f"id,{header}\n00083,5,7\n"
    with pytest.raises(InputError, match=r"could each be the predicted metre; choose with --metre-column"):
        score(table)
    assert answers(score(table, "--metre-column", header.split(",")[1]))["00083"] == 7


def test_a_table_of_ground_truth_alone_is_refused(score):
    with pytest.raises(InputError, match="no column of predictions"):
        score("id,true_metre\n00083,5\n")


@pytest.mark.parametrize(
    ("header", "cells"), [("tempo", "120 bpm"), ("Tempo (BPM)", "120"), ("bpm,predicted_bpm", "60,120")]
)
def test_tempi_are_read_with_units_and_from_the_predicted_column(score, annotated, header, cells):
    assert means(score(f"id,signature,{header}\njig,6/8,{cells}\nprog,4/4,{cells}\n"))["tempo_accuracy"] == 1


def test_a_tempo_that_cannot_be_read_is_reported(score, annotated, caplog):
    score("id,signature,tempo\njig,6/8,fast\n")
    assert "such as 'fast' on line 2" in caplog.text


def test_cross_validated_predictions_are_marked_as_such_and_not_as_trained_on(
    score, annotated, capsys, caplog
):
    run = score("id,estimate\njig,6/8\nprog,4\n", "--trained-on", "music.csv", "--cross-validated")
    assert run.meta["detectors"]["mine"]["cross_validated"] and not run.predictions.seen.any()
    assert "‡" in capsys.readouterr().out
    assert "mixes training and test music (1 train, 1 test)" in caplog.text


def test_a_user_s_file_is_replaced_only_by_force_and_an_input_never(score, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "summary.csv").write_text("my notes")
    with pytest.raises(InputError, match=r"summary\.csv.*--force"):
        score(CLEAN)
    assert answers(score(CLEAN, "--force")) == ESTIMATES
    (tmp_path / "tracks.csv").write_text(MANIFEST, encoding="utf-8")
    with pytest.raises(InputError, match="an input is never replaced"):
        verb.main(["mine.csv", "--dataset", "tracks.csv", "-o", ".", "--force"])
    assert (tmp_path / "tracks.csv").read_text("utf-8") == MANIFEST
