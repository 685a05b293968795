import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metrebench.datasets.manifest.ground_truth import derive
from metrebench.errors import InputError
from metrebench.io.annotations import read_beats

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

TIMES = [0.51, 1.0, 1.52, 2.03, 2.5, 3.01, 3.55, 4.07]
POSITIONS = [3, 1, 2, 3, 1, 2, 3, 1]
FORMS = {
    "tab": lambda t, p: f"{t}\t{p}",
    "spaces": lambda t, p: f"  {t}   {p}.0 ",
    "comma": lambda t, p: f"{t}, {p}",
    "quoted": lambda t, p: f'"{t}","{p}"',
    "bar.beat": lambda t, p: f"{t} {int(t)}.{p}",
    "sonic visualiser": lambda t, p: f'{t},"{int(t)}.{p}"',
    "decimal comma": lambda t, p: f"{t};{p}".replace(".", ","),
    "decimal comma and tab": lambda t, p: f"{t}\t{p}".replace(".", ","),
    "audacity": lambda t, p: f"{t}\t{t}\t{p}",
    "asap": lambda t, p: f"{t}\t{t}\t{'db,3/4,-2' if p == 1 else 'b'}",
    "from zero": lambda t, p: f"{t} {p - 1}",
    "downbeat flags": lambda t, p: f"{t} {int(p == 1)}",
    "aist": lambda t, p: f"{round(t * 100)}\t{round(t * 100)}\t{48 * (p - 1) or 384}",
    "audacity regions": lambda t, p: f"{t}\t{t + 0.1:.3f}\t{p}",
    "audacity spectral": lambda t, p: f"{t}\t{t}\t{p}\n\\\t100.0\t900.0",
    "aist with ends": lambda t, p: f"{round(t * 100)} {round(t * 100) + 9} {48 * (p - 1) or 384}",
    "lengths": lambda t, p: f"{t},0.1,{p}",
    "words": lambda t, p: f"{t}\t{'Downbeat' if p == 1 else 'beat'}",
    "booleans": lambda t, p: f"{t},{p == 1}",
    "minutes": lambda t, p: f"{int(t // 60)}:{t % 60:05.2f}\t{p}" if t < 60 else f"{t}\t{p}",
    "unnamed beat": lambda t, p: f"{t}\t{'New Point' if t in (1.52, 2.5) else p}",
}


def read(folder, text, encoding="utf-8"):
    (folder / "a.beats").write_bytes(text.encode(encoding))
    return read_beats(folder / "a.beats")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("top", ["", "\ufeff# made by ear\r\nMy song\r\ntime position\r\n\r\n"])
def test_every_form_gives_the_same_beats(tmp_path, form, top):
    beats = read(tmp_path, top + "\r\n".join(map(FORMS[form], TIMES, POSITIONS)) + "\r\n\r\n")
    assert (beats.times.tolist(), beats.positions.tolist()) == (TIMES, POSITIONS)
    assert beats.signature == ((3, 4) if form == "asap" else None)


def test_a_header_says_which_column_is_which(tmp_path):
    rows = "".join(f"9,{p},{t}\n" for t, p in zip(TIMES, POSITIONS, strict=True))
    beats = read(tmp_path, "Bar,Beat,Time (s)\n" + rows)
    assert (beats.times.tolist(), beats.positions.tolist()) == (TIMES, POSITIONS)


ROWS = list(zip(TIMES, POSITIONS, strict=True))
DOWNBEATS = [t for t, p in ROWS if p == 1]
DOCUMENTS = {
    "sonic annotator": '"my #1, live.wav"' + "".join(f',{t},"{p}"\n' for t, p in ROWS),
    "sonic annotator with values": '"a.flac"' + "".join(f',{t},{p},"{p}"\n' for t, p in ROWS),
    "sonic annotator saved again": "a.wav" + "".join(f";{t};{p}\n".replace(".", ",") for t, p in ROWS),
    "units": "position,time\n,[ms]\n" + "".join(f"{p},{round(t * 1000)}\n" for t, p in ROWS),
    "fenced": f"```json\n{json.dumps(ROWS)}\n```\n",
    "bar, then beat": "".join(f"{t} {(n + 2) // 3} {p}\n" for n, (t, p) in enumerate(ROWS)),
    "beat, then bar": "".join(f"{t} {p} {(n + 2) // 3}\n" for n, (t, p) in enumerate(ROWS)),
    "pandas": ",time,is_downbeat\n" + "".join(f"{n},{t},{p == 1}\n" for n, (t, p) in enumerate(ROWS)),
    "named file": "file,time,beat\n" + "".join(f"a.wav,{t},{p}\n" for t, p in ROWS),
    "ticks": "Time;Downbeat\n" + "".join(f"{t};{'x' * (p == 1)}\n" for t, p in ROWS),
    "positions called downbeat": "time,downbeat\n" + "".join(f"{t},{p}\n" for t, p in ROWS),
    "milliseconds": "Time (ms),Position\n" + "".join(f"{round(t * 1000)},{p}\n" for t, p in ROWS),
    "allin1": json.dumps({"bpm": 120, "beats": TIMES, "downbeats": DOWNBEATS, "beat_positions": POSITIONS}),
    "two lists": json.dumps({"beats": TIMES, "downbeats": [t + 0.02 for t in DOWNBEATS]}),
    "two lists apart": json.dumps({"beats": [t for t, p in ROWS if p > 1], "downbeats": DOWNBEATS}),
    "pairs": json.dumps(ROWS),
    "records": json.dumps([{"time": t, "downbeat": p == 1} for t, p in ROWS]),
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_other_tools_files_give_the_same_beats(tmp_path, form):
    beats = read(tmp_path, DOCUMENTS[form])
    assert (beats.times.tolist(), beats.positions.tolist()) == (TIMES, POSITIONS)


def test_a_header_tells_downbeat_flags_from_positions_in_two(tmp_path, caplog):
    rows = "".join(f"{n / 2},{1 - n % 2}\n" for n in range(6))
    assert read(tmp_path, "time,downbeat\n" + rows).downbeats.tolist() == [0, 1, 2]
    assert read(tmp_path, "time,position\n" + rows).downbeats.tolist() == [0.5, 1.5, 2.5]
    assert caplog.messages == []
    read(tmp_path, rows)
    assert "time downbeat" in caplog.text


@pytest.mark.parametrize("tail", ["\t{end}", ',"120.2 bpm"'])
def test_ends_and_tempi_are_not_positions(tmp_path, tail):
    beats = read(tmp_path, "".join(f"{t}{tail.format(end=t + 0.4)}\n" for t in TIMES))
    assert (beats.times.tolist(), beats.positions) == (TIMES, None)


@pytest.mark.parametrize(
    ("signature", "bar", "tapped"),
    [
        ((6, 8), [1, 2, 3, 4, 5, 6], [1, 2]),
        ((6, 8), [1, 4], [1, 2]),
        ((6, 8), [1, 2], [1, 2]),
        ((7, 8), [1, 3, 5], [1, 3, 5]),
        ((5, 4), [1], [1]),
        ((3, 4), [1, 1.5, 2, 2.5, 3, 3.5], [1, 2, 3]),
    ],
)
def test_jams_beat_position_gives_its_signature(tmp_path, caplog, signature, bar, tapped):
    written = {"num_beats": signature[0], "beat_units": signature[1]}
    data = [
        {"time": (n * signature[0] + p) / 4, "value": {"position": p, "measure": n, **written}}
        for n in range(4)
        for p in bar
    ]
    beats = read(tmp_path, json.dumps({"annotations": [{"namespace": "beat_position", "data": data}]}))
    assert (derive(beats).metre.signature, beats.tapped().positions.tolist()) == (signature, tapped * 4)
    assert ("12 event(s) between beats" in caplog.text) == (1.5 in bar)


@pytest.mark.parametrize("mark", ".,")
def test_bare_times_have_no_positions(tmp_path, mark):
    beats = read(tmp_path, "\n".join(map(str, TIMES)).replace(".", mark), "utf-16")
    assert (beats.times.tolist(), beats.positions) == (TIMES, None)


def test_the_tenth_beat_is_not_the_first(tmp_path):
    text = "".join(f"{n}.5 {n // 11 + 1}.{n % 11 + 1}\n" for n in range(23))
    assert read(tmp_path, text).downbeats.tolist() == [0.5, 11.5, 22.5]


@pytest.mark.parametrize("namespace", ["beat", "beat_position"])
def test_jams_gives_the_annotation_that_has_bars(tmp_path, namespace):
    values = POSITIONS if namespace == "beat" else [{"position": p} for p in POSITIONS]
    annotations = [
        {"namespace": "chord", "data": []},
        {"namespace": "beat", "data": [{"time": 1, "value": None}]},
        {
            "namespace": namespace,
            "data": [{"time": t, "value": v} for t, v in zip(TIMES, values, strict=True)],
        },
    ]
    beats = read(tmp_path, json.dumps({"annotations": annotations}))
    assert (beats.times.tolist(), beats.positions.tolist()) == (TIMES, POSITIONS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5 1\noops\n1.5 3", "line 2.*no time"),
        ("nan 1\n1.0 2\n1.5 3", "line 1.*no time"),
        ("0.5,1\n#DIV/0!,2\n1.5,3", "line 2.*no time"),
        ("time,downbeat\nn/a,yes\n1.0,no", "line 2.*no time"),
        ("NaN,True\n1.0,False", "line 1.*no time"),
        ("0.5 1\n1.0 x", "line 2.*not a position"),
        ("0.5 1\n1.0\n1.5 3", "line 2.*not a position"),
        ("2.5 1\n1.0 2", "line 2.*sort"),
        ("<html>\nNot found\n</html>", "a web page"),
        ('"a.wav",0.5,"1"\n,1.0,"2"\n"b.wav",0.5,"1"', "2 recordings"),
        ("time (samples),position\n0,1\n22050,2", "in samples"),
        ('{"beats": [0, 1, 2], "beat_positions": [1, 2]}', "3 beats and 2 positions"),
        ('{"beats": [0, null]}', "beat 2 is not a number"),
        ('{"tempo": 120}', "no list of 'beats'"),
        ('{"annotations": 3}', "not valid JAMS"),
    ],
)
def test_no_line_is_dropped_silently(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@seeded
@given(
    st.lists(st.integers(2, 13), min_size=2, max_size=6),
    st.integers(101, 1500),
    st.sampled_from([form for form in FORMS if form != "downbeat flags"]),
)
def test_any_bars_read_back(tmp_path_factory, bars, milliseconds, form):
    positions = [position for bar in bars for position in range(1, bar + 1)]
    if form.startswith("aist") and max(bars) > 8:  # its ninth beat would be its downbeat mark
        return
    times = [round(5 + n * milliseconds / 1000, 2) for n in range(len(positions))]
    beats = read(tmp_path_factory.getbasetemp(), "\n".join(map(FORMS[form], times, positions)))
    assert (beats.times.tolist(), beats.positions.tolist()) == (times, positions)


@seeded
@given(st.lists(st.sampled_from([*'0123.,;|\t\n\n "-{', "db", "b", "4/4", "384", "time", "e9"])).map("".join))
def test_nonsense_is_an_input_error_or_sound_beats(tmp_path_factory, text):
    with contextlib.suppress(InputError):
        beats = read(tmp_path_factory.getbasetemp(), text)
        assert (np.diff(beats.times) >= 0).all()
        assert beats.positions is None or len(beats.positions) == len(beats.times)


def test_the_positions_of_a_single_bar_are_kept(tmp_path):
    (tmp_path / "a.beats").write_text("1.86\t1\n2.627\t2\n3.333\t3\n")
    assert read_beats(tmp_path / "a.beats").positions.tolist() == [1, 2, 3]


def test_a_comment_gives_the_signature_from_there_on(tmp_path):
    text = "# signature 6/8\n0 1\n1 2\n2 1\n3 2\n# signature 2+3/8\n4 1\n# signature unknown\n5 2\n"
    (tmp_path / "a.beats").write_text(text)
    beats = read_beats(tmp_path / "a.beats")
    assert (beats.signature, beats.signatures.tolist()) == ((6, 8), [[6, 8]] * 4 + [[5, 8]] * 2)
    assert beats.tapped().positions.tolist() == [1, 2] * 3


@pytest.mark.parametrize(
    "labels", ["1 2 3 1 2 3 1", "3 4 1 2", "1 2 1 2", "1 2 2 2 1 2", "1 1 1", "1 2 3", "2 1 3"]
)
def test_the_quick_reading_of_a_plain_file_is_the_general_one(tmp_path, labels):
    text = "".join(f"{0.5 * i:.3f}\t{label}\n" for i, label in enumerate(labels.split()))
    (tmp_path / "plain.beats").write_text(text)
    (tmp_path / "commented.beats").write_text(f"# a comment\n{text}")
    plain, commented = (read_beats(tmp_path / f"{name}.beats") for name in ("plain", "commented"))
    np.testing.assert_equal(vars(plain), vars(commented))
