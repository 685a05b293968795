"""Feed our parsers damaged inputs. Each must give a sound value or an `InputError`, and soon.

For a longer search than the tests make, under a memory cap: python tests/fuzzing.py SECONDS [SEED]
"""

import contextlib
import io
import json
import logging
import os
import random
import re
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import written_scores as scores

from metrebench.datasets.manifest import load_manifest
from metrebench.datasets.manifest.ground_truth import derive
from metrebench.errors import InputError
from metrebench.io.annotations import read_beats
from metrebench.io.numbers import parse_seconds
from metrebench.io.scores.reading import read_score
from metrebench.metre import parse_metre

MEMORY_BYTES = 2 * 2**30
HANG_SECONDS = 5  # of processor time
NUMBERS = ["0", "-1", "1", "2", "3", "0.5", "127", "128", "384", "99999", "1e-9", "1e-320", "1e308", "-1e308"]
NUMBERS += ["nan", "null", "true", "²", "٣", "9" * 5000]
WORDS = [*'\n\t ,;|":/+-()[]{}<>*=%#!^\\\0', "*^", "*v", "*-", "*x", "*+", "|:", ":|", "db", "time", "\n\n"]
WORDS += ["P:A99\n", "[M:none]", "Z99", "V:2\n", "Q:1/4=0\n", "L:1/0\n", "(9:", "<chord/>", "downbeat"]


def beats(path):
    found = read_beats(path)
    assert np.isfinite(found.times).all() and (np.diff(found.times) >= 0).all()
    assert found.positions is None or len(found.positions) == len(found.times)
    derive(found.tapped()), derive(found, 1, 3, duration=2)


def score(path):
    found = read_score(path)
    notes = found.notes
    assert len(notes) and np.isfinite(notes.end) and (np.diff(notes.onset) >= 0).all()
    assert ((notes.pitch >= 0) & (notes.pitch < 128) & (notes.duration >= 0)).all()
    if found.beats:
        assert np.isfinite(found.beats.times).all()
        derive(found.beats.tapped())


def metre(path):
    assert parse_metre(path.read_text("utf-8", "replace")).count > 0


def seconds(path):
    assert 0 <= parse_seconds(path.read_text("utf-8", "replace")) < np.inf


def _lines(form, head=""):
    rows = (form.format(t=n / 2, u=n / 2 + 0.5, c=50 * n, p=n % 3 + 1, a=n % 3 * 48 or 384) for n in range(7))
    return (head + "\n".join(rows)).encode()


def _zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.xml"), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


_JAMS = [{"time": n, "value": {"position": n % 6 + 1, "num_beats": 6, "beat_units": 8}} for n in range(7)]
_MIDI = scores.meta(0x51, 7, 161, 32) + scores.signature(9, 8) + b"\0\xb0\x40\x7f\0\xc0\5\0\xf0\1\xf7"
_BAR = scores.note() + scores.note("E", 2, '<tie type="stop"/>') + "<backup><duration>3</duration></backup>"
_XML = scores.musicxml(
    scores.part("P", scores.time(3, 4), f'<sound tempo="90"/>{_BAR}{scores.note("G", 3)}', 2)
)
# name: the check, the suffix, and sound inputs to damage
TARGETS = {
    "beats": (
        beats,
        "txt",
        [
            *map(_lines, ["{t} {p}", "{t}\t{u}\t{p}", "{c} {c} {a}", "{t},2.{p}", "{t}\t{t}\tdb,6/8,1"]),
            _lines("{p};{t};0", "beat;time (s);downbeat\n"),
            _lines(',{t},"{p}"', '"a.wav"'),
        ],
    ),
    "json": (
        beats,
        "json",
        [
            json.dumps({"annotations": [{"namespace": "beat_position", "data": _JAMS}]}).encode(),
            b'{"beats": [0, 1, 2, 3, 4], "downbeats": [0, 2, 4], "positions": null}',
            b'[{"time": 0, "downbeat": 1}, [1, 2], 2]',
        ],
    ),
    "manifest": (
        load_manifest,
        "csv",
        [
            b'id,path,meter,start,end,bpm\n1,"a b.wav",7/8,1:30,95.5,120\n',
            b"file;beats_file\nfile:///a;~/b\n",
        ],
    ),
    "metre": (metre, "txt", [b"(2+2+3)/8", b"2/4+3/8", b"04-Mar"]),
    "seconds": (seconds, "txt", [b"1:02:30.5", b"1 234,5e1"]),
    "midi": (
        score,
        "mid",
        [
            scores.smf(scores.track(_MIDI + scores.notes(20))),
            scores.smf(scores.track(_MIDI + scores.notes(3)), scores.track(scores.notes(3)), form=2),
            scores.smf(scores.track(_MIDI + scores.notes(3)), division=0xE728),
        ],
    ),
    "abc": (score, "abc", [b"X:1\nM:6/8\nL:1/8\nQ:1/4=90\nK:D\nA|:{g}(3ABc d2-d[CE]|1z6:|2[M:2+3/8]~A5|]\n"]),
    "musicxml": (score, "xml", [_XML, _XML, _zipped(_XML)]),
    "humdrum": (
        score,
        "krn",
        [scores.kern("**kern; *M9/8; *MM90; 8c; =; *^; 4.c [2.e; 4.r .; 3%2d 4.e]; *v *v; =; *M2/4; 2c; *-")],
    ),
}


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 4, 30])
        numbers = [match.span() for match in re.finditer(rb"\d+(\.\d+)?", data[:2000])]
        step = rng.randrange(7)
        if step < 2 and numbers:
            start, stop = rng.choice(numbers)
            data = data[:start] + rng.choice(NUMBERS).encode() + data[stop:]
        elif step < 3:
            data = data[:at] + bytes([rng.choice([0, 0x7F, 0x80, 0xFF, rng.randrange(256)])]) + data[at + 1 :]
        elif step == 3:
            data = data[:at] + rng.choice(WORDS).encode() * rng.choice([1, 1, 1, 2, 3000]) + data[at:]
        elif step == 4:
            data = data[:at] + data[at + size :]
        elif step == 5:
            data = data[:at] + data[at : at + size] * rng.choice([1, 3, 500]) + data[at:]
        else:
            data = data[:at] + data[rng.randrange(len(data) + 1) :]
    return data


def check(target, data, folder):
    test, suffix, _ = TARGETS[target]
    (path := Path(folder, f"fuzz.{suffix}")).write_bytes(data)
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("error", RuntimeWarning)
        test(path)


def _hang(*_):
    raise RuntimeError("hang")


def search(budget, seed):
    """Give each parser an equal share of the time, and keep one input for each place that fails."""
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, _hang)
    logging.disable()
    rng, folder, places = random.Random(seed), tempfile.mkdtemp(prefix="fuzz"), set()
    for target, (_, suffix, seeds) in TARGETS.items():
        tried, until = 0, _spent() + budget / len(TARGETS)
        while _spent() < until:
            data, tried = damaged(rng.choice(seeds), rng), tried + 1
            signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
            try:
                check(target, data, folder)
            except Exception as error:
                if (place := _place(error)) not in places:
                    places.add(place)
                    (kept := Path(folder, f"{len(places)}.{suffix}")).write_bytes(data)
                    print(f"{kept}: {place}: {error!r:.150}", flush=True)
            signal.setitimer(signal.ITIMER_PROF, 0)
        print(f"{target}: {tried:,} inputs", flush=True)
    return len(places)


def _place(error):
    frames = traceback.extract_tb(error.__traceback__)
    frame = [frame for frame in frames if "/lib/python" not in frame.filename and frame.name != "_hang"][-1]
    return f"{Path(frame.filename).name}:{frame.lineno}"


def _spent():
    return sum(os.times()[:4])


if __name__ == "__main__":
    sys.exit(search(float(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0) > 0)
