"""Each of mirdata's loaders that has beats or a metre, on a miniature of its own files."""

import importlib
import inspect
import json
import re

import pytest

from metrebench.cli.data import main
from metrebench.datasets.corpora.published import load_corpus

pytest.importorskip("mirdata")

BEATS = [(0.5 + n / 2, n % 3 + 1) for n in range(13)]


def lines(form):
    return "".join(form.format(*beat, bar=n // 3 + 1) + "\n" for n, beat in enumerate(BEATS))


def jams(namespace, events, **metadata):
    data = [{"time": time, "duration": 0, "value": value, "confidence": 1} for time, value in events]
    return json.dumps({"file_metadata": metadata, "annotations": [{"namespace": namespace, "data": data}]})


AIST = "".join(f"{100 * time:.0f}\t0\t{(384, 48, 96)[place - 1]}\n" for time, place in BEATS)
POINTS = "".join(f'<point frame="{100 * time:.0f}"/>' for time, _ in BEATS)
TRIO = {"time_signature": 3, "tempo": 120, "bandleader": "A"}
# The files of one track by mirdata's key, and the metre, tempo and number of bar lines that it should get.
LOADERS = {
    "ballroom": ({"beats": lines("{} {}")}, "3", 120, 5),
    "beatles": ({"beat": lines("{}\t{}"), "sections": ""}, "3", 120, 5),
    "brid": ({"beats": lines("{}\t{}")}, "3", 120, 5),
    "candombe": ({"beats": lines("{0},{bar}.{1}")}, "3", 120, 5),
    "compmusic_carnatic_rhythm": ({"beats": lines("{},{}"), "meter": "3/4"}, "3/4", 120, 5),
    "compmusic_carnatic_varnam": (
        {"taala": f'<sv><data><model sampleRate="100"/><dataset>{POINTS}</dataset></data></sv>'},
        "8",
        120,
        0,
    ),
    "cuidado": ({"beats": lines("{}")}, "None", 120, 0),
    "dagstuhl_choirset": (
        {"beat": "".join(f"{t},{1 + n / 3}\n" for n, (t, _) in enumerate(BEATS))},
        "3",
        120,
        5,
    ),
    "filosax": ({"annotations": jams("beat", [beat for beat in BEATS if beat[1] != 2])}, "None", None, 5),
    "gtzan_genre": ({"beats": lines("{}\t{}")}, "3", 120, 5),
    "hainsworth": ({"beats": lines("{}\t{}")}, "3", 120, 5),
    "jtd": ({"beats": "header\n" + lines("0,{0},,,,{1}"), "metadata": json.dumps(TRIO)}, "3", 120, 5),
    **{f"rwc_{part}": ({"beats": AIST}, "3", 120, 5) for part in ("classical", "jazz", "popular")},
    "saraga_carnatic": ({"sama": "1.0\n6.8\n12.6\n", "tempo": "330, 82, 5.827, 32, 4"}, "8", 82, 3),
    "simac": ({"beats": lines("{}")}, "None", 120, 0),
}


def imported(name, files, tmp_path, monkeypatch):
    monkeypatch.setenv("METREBENCH_DATA", str(tmp_path / "data"))
    files = files | dict.fromkeys(("audio", "audio-mix", "audio_stm"), "")
    paths = {key: "a.sections-manual-p.txt" if key == "sections" else f"a.{key}" for key in files}
    for key, text in files.items():
        (tmp_path / paths[key]).write_text(text)
    source = inspect.getsource(importlib.import_module(f"mirdata.datasets.{name}"))
    entry = {key: [paths.get(key), ""] for key in re.findall(r'get_path\(\s*"([\w-]+)"', source)}
    index = {"tracks": {"a.1_stem": entry}, "multitracks": {"a": entry | {"tracks": ["a.1_stem"]}}}
    (tmp_path / "index.json").write_text(json.dumps(index))
    version = ["--version", "sample"] * (name == "simac")  # whose default version is broken in mirdata 1.0
    main(
        [
            "import",
            f"mirdata:{name}",
            str(tmp_path),
            *version,
            "--name",
            "mine",
            "--index",
            str(tmp_path / "index.json"),
        ]
    )
    return load_corpus("mine").tracks


@pytest.mark.parametrize("name", LOADERS)
def test_each_loader_gives_its_labels(name, tmp_path, monkeypatch, caplog):
    files, *expected = LOADERS[name]
    (track,) = imported(name, files, tmp_path, monkeypatch)
    bar_lines = 0 if track.beats.downbeats is None else len(track.beats.downbeats)
    assert [str(track.metre), track.tempo, bar_lines] == expected
    assert "could not read" not in caplog.text


def test_a_hindustani_performance_gives_an_excerpt_for_each_section_with_a_tala(tmp_path, monkeypatch):
    files = {
        "sections": "3,1,56,alap\n59,1,620,slow\n680,1,218,fast\n",
        "tempo": "-1,-1,-1,-1,3,58\n13,4.6,55.3,12,59,678\n185,0.324,5.2,16,680,894\n",
        "sama": "68.4\n123.8\n179.1\n",
    }
    tracks = imported("saraga_hindustani", files, tmp_path, monkeypatch)
    found = [(track.start, track.end, str(track.metre), track.tempo) for track in tracks]
    assert found == [(59, 678, "12", 13), (680, 894, "16", 185)]
    assert tracks[0].group == tracks[1].group and tracks[0].beats.bar_lines_only
