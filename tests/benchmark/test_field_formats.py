"""Annotations as the field writes them give the same figures, as references and as predictions."""

import json

import numpy as np
import pytest
import soundfile

from metrebench.benchmark.external.evaluation import score
from metrebench.datasets.manifest import load_manifest
from metrebench.errors import InputError
from metrebench.io.annotations import read_beats, read_tempo
from metrebench.io.annotations.timing import constant_offset

TIMES = 0.5 + np.arange(32) / 2
POSITIONS = np.arange(32) % 4 + 1
LINES = TIMES[::4]


def rows(*columns):
    return "".join(" ".join(map(str, cells)) + "\n" for cells in zip(*columns, strict=True))


def layer(kind, times):
    data = [{"time": time, "duration": 0, "value": 1} for time in times]
    return {"namespace": "beat", "sandbox": {"annotation_type": kind}, "data": data}


def jams(*layers):
    return json.dumps({"annotations": list(layers)})


PLAIN = {"song.beats": rows(TIMES, POSITIONS)}
SAME_BARS = {
    "two flags": {"song.txt": rows(TIMES, POSITIONS % 2 * 1.0, (POSITIONS == 1) * 1.0)},
    "two flags, downbeat first": {"song.txt": rows(TIMES, (POSITIONS == 1) * 1, POSITIONS % 2)},
    "every beat flagged": {"song.txt": rows(TIMES, [1] * 32, (POSITIONS == 1) * 1)},
    "one and two": {"song.txt": rows(TIMES, np.minimum(POSITIONS, 2))},
    "two files": {"song.beats": rows(TIMES), "song.downbeats": rows(LINES + 0.004)},
    "two text files": {"song_beats.txt": rows(TIMES), "song_downbeats.txt": rows(LINES, range(1, 9))},
    "two folders": {"beats/song.txt": rows(TIMES), "downbeats/song.txt": rows(LINES)},
    "layers": {
        "song.jams": jams(
            layer("8th-note", np.arange(2, 66) / 4), layer("downbeat", LINES), layer("beat", TIMES)
        )
    },
}
BAR_LINES = {
    "suffix": {"song.downbeats": rows(LINES)},
    "header": {"song.csv": "downbeats\n" + rows(LINES)},
    "json": {"song.json": json.dumps({"downbeats": LINES.tolist()})},
    "layer": {"song.jams": jams(layer("downbeat", LINES))},
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


def scored(folder, reference, answers):
    write(folder, {"m.csv": f"id,path,annotation\nsong,song.wav,{write(folder / 'truth', reference)}\n"})
    write(folder / "mine", answers)
    return score([folder / "mine"], load_manifest(folder / "m.csv"))


def figures(run):
    own = run.measures[(run.measures.detector == "mine") & (run.measures.answered > 0)]
    return dict(zip(own.measure, own.value, strict=True))


@pytest.mark.parametrize("form", SAME_BARS)
def test_each_form_holds_the_same_bars(tmp_path, form, caplog):
    beats = read_beats(write(tmp_path, SAME_BARS[form]))
    assert beats.times.tolist() == TIMES.tolist() and beats.positions.tolist() == POSITIONS.tolist()
    found = figures(scored(tmp_path, SAME_BARS[form], SAME_BARS[form]))
    assert [found[name] for name in ("beat_f", "downbeat_f", "tempo_accuracy", "family")] == [1] * 4
    assert not caplog.text


def test_a_piece_in_two_keeps_its_bars(tmp_path):
    beats = read_beats(write(tmp_path, {"a.txt": rows(TIMES, (POSITIONS - 1) % 2 + 1)}))
    assert beats.downbeats.tolist() == TIMES[::2].tolist()


@pytest.mark.parametrize("comment", ["", "# signature 2/4\n"])
def test_a_pickup_after_a_break_in_two_is_still_the_second_beat(tmp_path, comment):
    positions = [2, 1, 2, 2, 1, 2]
    text = comment + rows([12.8, 13.2, 13.6, 20.3, 20.7, 21.1], positions)
    assert read_beats(write(tmp_path, {"a.beats": text})).positions.tolist() == positions


def test_downbeats_that_contradict_the_positions_get_a_warning(tmp_path, caplog):
    beats = read_beats(write(tmp_path, PLAIN | {"song.downbeats": rows(LINES + 0.5)}))
    assert beats.downbeats.tolist() == LINES.tolist() and "differ from its bar positions" in caplog.text


@pytest.mark.parametrize("form", BAR_LINES)
def test_a_system_that_gives_only_downbeats_is_scored_on_them(tmp_path, form):
    run = scored(tmp_path, PLAIN, BAR_LINES[form])
    found = figures(run)
    assert found["downbeat_f"] == 1 and "beat_f" not in found and "tempo_accuracy" not in found


def test_a_reference_of_bar_lines_scores_only_downbeats(tmp_path):
    found = figures(scored(tmp_path, BAR_LINES["suffix"], PLAIN))
    assert found["downbeat_f"] == 1 and not {"beat_f", "tempo_accuracy", "family"} & set(found)


@pytest.mark.parametrize(
    ("scale", "unit"),
    [(100, "frames"), (43, "frames"), (1000, "milliseconds"), (44100, "samples"), (1 / 60, "minutes")],
)
@pytest.mark.parametrize(("name", "times"), [("song.beats", TIMES), ("song.downbeats", LINES)])
def test_times_in_another_unit_are_an_error_for_their_track(tmp_path, scale, unit, name, times):
    files = {name: rows(np.round(times * scale, 0 if scale > 1 else 5))}
    row = scored(tmp_path, PLAIN, files).predictions.iloc[-1]
    assert row.status == "error" and "do not look like seconds" in row.message and unit in row.message


def test_slow_beats_are_seconds_unless_they_overrun_the_music(tmp_path):
    file = write(tmp_path, {"slow.beats": rows(TIMES * 20.1)})
    assert len(read_beats(file, duration=330).times) == 32
    with pytest.raises(InputError, match="frames"):
        read_beats(file, duration=17)


def test_a_reference_in_samples_is_left_out_with_the_reason(tmp_path):
    write(tmp_path, {"m.csv": "path,annotation\na.wav,a.beats\n", "a.beats": rows(TIMES * 44100, POSITIONS)})
    assert "they may be samples" in load_manifest(tmp_path / "m.csv").tracks[0].left_out


@pytest.mark.parametrize(("offset", "said"), [(0.1, "100 ms late"), (-0.12, "120 ms early"), (0.05, "")])
def test_a_constant_offset_is_named(tmp_path, caplog, offset, said):
    scored(tmp_path, PLAIN, {"song.beats": rows(TIMES + offset, POSITIONS)})
    assert f"song ({said})" in caplog.text if said else not caplog.text


def test_an_offset_of_several_beats_is_found_and_a_wrong_tempo_is_not_one():
    assert constant_offset(TIMES + 3.2, TIMES) == pytest.approx(3.2)
    assert constant_offset(TIMES * 1.13, TIMES) is None and constant_offset(TIMES[::2] + 0.1, TIMES) is None


@pytest.mark.parametrize(
    ("text", "bpm"),
    [("127.5\n", 127.5), ("0", None), ("", None), ("87\t174\t0.3", 174), ("# x\n87 174 0.6", 87)],
)
def test_a_bpm_file_holds_one_tempo(tmp_path, text, bpm):
    assert read_tempo(write(tmp_path, {"a.bpm": text})) == bpm


@pytest.mark.parametrize("as_files", [False, True])
def test_a_dataset_of_tempi_is_scored_on_tempo(tmp_path, as_files):
    truth, answers = {"a": "128", "b": "174", "c": "0"}, {"a": "128", "b": "87", "c": "120"}
    if as_files:
        write(tmp_path, {f"{name}.bpm": bpm for name, bpm in truth.items()})
        write(tmp_path / "mine", {f"{name}.bpm": bpm for name, bpm in answers.items()})
        write(tmp_path, {"m.csv": "id,path,annotation\n" + "".join(f"{n},{n}.wav,{n}.bpm\n" for n in truth)})
    else:
        write(tmp_path, {"mine.csv": "id,tempo\n" + rows(answers, answers.values()).replace(" ", ",")})
        write(tmp_path, {"m.csv": "id,path,bpm\n" + "".join(f"{n},{n}.wav,{truth[n]}\n" for n in truth)})
    run = score([tmp_path / ("mine" if as_files else "mine.csv")], load_manifest(tmp_path / "m.csv"))
    assert figures(run) == {"tempo_accuracy": 0.5, "tempo_any_octave": 1, "tempo_acc2": 1}
    assert run.tracks.left_out.iloc[-1] == "without a metre, tempo or annotation"


def test_a_job_runs_on_a_dataset_of_tempi(cli, tmp_path):
    clicks = np.zeros(16000 * 20)
    clicks[::8000] = 0.5
    clicks[::32000] = 1
    soundfile.write(tmp_path / "a.wav", clicks, 16000)
    write(tmp_path, {"m.csv": "path,bpm\na.wav,120\n"})
    done = cli("detector=fusion", "dataset=manifest", "dataset.path=m.csv", "output_dir=run")
    assert done.returncode == 0, done.stderr
    assert "tempo" in done.stdout and "100.0" in done.stdout


def test_a_bpm_file_beside_a_beat_file_gives_the_tempo(tmp_path):
    row = scored(tmp_path, PLAIN, PLAIN | {"song.bpm": "60"}).predictions.iloc[-1]
    assert (row.status, row.estimate, row.tempo) == ("ok", 4, 60) and row.beats


@pytest.mark.parametrize(
    ("signature", "beats", "compound"),
    [("2+2+3/8", 7, False), ("2+2+3/8", 3, False), ("3+3+3/8", 3, True), ("3+3+3/8", 9, True)],
)
def test_a_stated_signature_keeps_its_grouping(tmp_path, signature, beats, compound):
    text = f"# signature {signature}\n" + rows(TIMES, np.arange(32) % beats + 1)
    write(tmp_path, {"m.csv": "path,annotation\na.wav,a.beats\n", "a.beats": text})
    track = load_manifest(tmp_path / "m.csv").tracks[0]
    assert (str(track.metre.time_signature), track.metre.compound) == (signature, compound)
    assert track.beats.stated == ((0.5, track.metre),)


def test_a_bar_in_a_signature_and_a_commented_row(tmp_path, caplog):
    write(tmp_path, {"m.csv": "id,path,metre\nsong,a.wav,4|4\n# 1 hit,b.wav,3\n# a remark\n"})
    assert [str(track.metre) for track in load_manifest(tmp_path / "m.csv").tracks] == ["4/4"]
    assert "skipped 1 full row(s)" in caplog.text and "line 3" in caplog.text
