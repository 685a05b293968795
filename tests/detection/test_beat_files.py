"""`detect --beats`, over a stub that hears 7/8 at 168 bpm from 2 s, and 3/4 at 120 from 19 s."""

import json

import numpy as np
import pytest

from metrebench.io.annotations import read_beats
from metrebench.io.values import Beats
from metrebench.metre import Estimate, Hints
from metrebench.postprocess.beat_file import from_beat_file

WALTZ = [(2.25 + n / 2, n % 3 + 1) for n in range(30)]
FORMS = {
    "mine.beats": "".join(f"{time}\t{place}\n" for time, place in WALTZ),
    "mine.csv": "time;position\r\n"
    + "".join(f"{time};{place}\r\n" for time, place in WALTZ).replace(".", ","),
    "mine.txt": "".join(f"{time}\t{time}\t{'db,3/4' if place == 1 else 'b'}\n" for time, place in WALTZ),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_beat_file_is_the_answer_for_every_export(name, detect, song, tmp_path):
    (tmp_path / name).write_text(FORMS[name], newline="")
    done = detect(song, "--beats", name, "--export", "all")
    assert done.out.startswith(f"{song}: 3/4, 120 bpm steady; from 0:02 to 0:17; beats from {name}\n")
    for export in ("song.beats", "song.labels.txt", "song.jams"):
        beats = read_beats(tmp_path / export)
        assert list(zip(beats.times, beats.positions, strict=True)) == WALTZ
    assert "model-labelled" not in (tmp_path / "song.jams").read_text()


def test_an_export_that_was_corrected_in_place_can_be_given_back(detect, song, tmp_path):
    detect(song, "--export", "all")
    exported = (tmp_path / "song.beats").read_text()
    again = json.loads(detect(song, "--beats", "song.beats", "--json").out)["sections"]
    assert [each["signature"] for each in again] == ["7/8", "2/4", "7/8", None, "3/4"]
    (tmp_path / "song.beats").write_text(edited := exported.replace("2.357", "2.400"))
    assert "--beats" in detect(song, "--export", "all").warnings[0]
    assert detect(song, "--beats", "song.beats", "--export", "all", "--force").status == 0
    assert (tmp_path / "song.beats").read_text() == edited
    assert read_beats(tmp_path / "song.jams").times[1] == 2.4


def test_bare_times_take_their_bars_from_the_hints(detect, song, tmp_path):
    (tmp_path / "taps.txt").write_text("".join(f"{time}\n" for time, _ in WALTZ))
    row = json.loads(detect(song, "--beats=taps.txt", "--signature=6/8", "--downbeat=2.7", "--json").out)
    assert (row["signature"], row["downbeats"]) == ("6/8", [2.75 + n for n in range(15)])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "mine.beats"),
        ("", "fewer than two"),
        ("2250 1\n2750 2\n", "in seconds"),
        ("".join(f"{time / 60}\n" for time, _ in WALTZ), "minutes"),
        ("".join(f"{time * 44100:.0f}\n" for time, _ in WALTZ), "samples"),
        ("".join(f"{time * 100:.0f}\n" for time, _ in WALTZ), "frames"),
        ("3 1\n2 2\n", "sort"),
        ("# signature 7/9\n3 1\n4 2\n", "not a metre"),
    ],
)
def test_a_bad_beat_file_gets_one_line(text, said, detect, song, tmp_path):
    if text is not None:
        (tmp_path / "mine.beats").write_text(text)
    done = detect(song, "--beats", "mine.beats")
    assert (done.status, done.err.count("\n"), said in done.err) == (2, 1, True)


def stated(*runs):
    """A beat file with a comment before each run, which is a signature, its beats to a bar, and its bars."""
    lines, time = [], 2.0
    for signature, count, bars in runs:
        lines.append(f"# signature {signature}\n")
        for n in range(count * bars):
            lines.append(f"{time:.3f}\t{n % count + 1}\n")
            time += 0.4
    return "".join(lines)


@pytest.mark.parametrize(
    "runs",
    [
        [("12/8", 4, 9)],
        [("7/4", 7, 5)],
        [("2/4", 2, 6), ("5/4", 5, 1), ("2/4", 2, 6), ("6/8", 2, 1)],
        [("6/8", 2, 4), ("6/8", 6, 3), ("3/8", 1, 4), ("2+2+3/8", 3, 3), ("3+3+3/8", 3, 2)],
        [("3/8", 1, 20)],
    ],
)
def test_a_stated_signature_survives_any_number_of_exports(runs, detect, song, tmp_path):
    (tmp_path / "mine.beats").write_text(text := stated(*runs))
    row = json.loads(detect(song, "--beats=mine.beats", "--export=beats", "--json").out)
    assert [each["beats_per_bar"] for each in row["sections"] if each["signature"]] == [
        run[1] for run in runs
    ]
    assert (tmp_path / "song.beats").read_text() == text


def test_a_short_bar_under_one_comment_is_an_odd_bar(detect, song, tmp_path):
    (tmp_path / "mine.beats").write_text(
        "# signature 4/4\n"
        + "".join(f"{2 + n / 2}\t{place}\n" for n, place in enumerate("1234" * 3 + "12" + "1234" * 8))
    )
    out = detect(song, "--beats=mine.beats", "--timeline").out.splitlines()
    assert [line.split()[3] for line in out[1:]] == ["4/4,", "2/4,", "4/4,"]


def test_a_lone_beat_before_a_break_is_not_a_bar_of_its_own(tmp_path):
    beats = Beats(np.array([0, 8.4, 9.4, 10.6, 12.1]), np.array([1, 2, 3, 4, 1]))
    found = from_beat_file(tmp_path, beats, (0, 20), Hints(), None)
    assert (found.downbeats.tolist(), found.sections[0].end < 2) == ([0, 12.1], True)


def test_only_a_signature_that_the_user_gave_is_written_in_a_comment(detect, song, tmp_path):
    (tmp_path / "mine.beats").write_text(FORMS["mine.beats"])
    for hint, start in (([], "2.250"), (["--signature=3+3+3/8"], "# signature 3+3+3/8\n2.250")):
        detect(song, "--beats=mine.beats", "--export=beats", *hint)
        assert (tmp_path / "song.beats").read_text().startswith(start)


def test_bar_lines_alone_are_filled_with_the_signature(detect, song, tmp_path):
    lines = [2.1, 3.9, 5.4, 7.5, 9.3, 11.1, 21.0, 22.5]
    (tmp_path / "song.downbeats").write_text("".join(f"{time}\n" for time in lines))
    row = json.loads(detect(song, "--beats=song.downbeats", "--signature=3/4", "--json").out)
    assert (row["signature"], row["downbeats"], len(row["beats"]), row["disagreement"]) == (
        "3/4",
        lines,
        24,
        None,
    )
    assert [each["signature"] for each in row["sections"]] == ["3/4", None, "3/4"]


def test_beats_between_bar_lines_lie_on_detected_ones_where_those_fit(tmp_path):
    lines = Beats(np.array([0.0, 3, 6, 9, 12]), np.ones(5, int))
    tracked = np.array([0, 1.4, 2.2, 3, 4.1, 6, 6.5, 7.1, 7.5, 8.1, 8.5, 9, 9.4, 9.7, 12])

    def beats(hints, detected):
        return from_beat_file(tmp_path / "a.downbeats", lines, (0, 13.5), hints, detected).beats

    three = Hints(signatures=((3, 4),))
    laid_out = [0, 1.4, 2.2, 3, 4.1, 5.05, 6, 7.1, 8.1, 9, 10, 11, 12, 13]
    assert beats(three, Estimate(4, beats=tracked)) == pytest.approx(laid_out)
    assert beats(three, Estimate(4, beats=np.arange(0, 16, 0.75))) == pytest.approx(range(14))
    assert beats(three, None) == pytest.approx(range(14))
    assert beats(Hints(), Estimate(2, beats=np.arange(0, 14, 0.6))) == pytest.approx(np.arange(0, 13.5, 0.6))
    with pytest.raises(ValueError, match="add --signature"):
        beats(Hints(), None)


@pytest.mark.parametrize(("late", "doubt"), [(0.02, None), (0.12, "0.12 s later"), (0.25, None)])
def test_a_constant_offset_is_pointed_out_unless_it_is_the_off_beat(late, doubt, tmp_path):
    times = np.arange(40) / 2
    found = from_beat_file(tmp_path, Beats(times + late), (0, 30), Hints(), Estimate(4, beats=times))
    assert doubt in found.disagreement if doubt else found.disagreement is None


def test_a_beat_file_is_read_once_so_that_a_warning_is_given_once(detect, song, tmp_path):
    (tmp_path / "mine.beats").write_text(FORMS["mine.beats"])
    (tmp_path / "mine.downbeats").write_text("".join(f"{time}\n" for time, _ in WALTZ[1::3]))
    done = detect(song, "--beats=mine.beats")
    assert (done.status, len(done.warnings)) == (0, 1)


@pytest.mark.parametrize(
    "files",
    [
        {"mine.txt": "".join(f"{time} {int(place != 2)} {int(place == 1)}\n" for time, place in WALTZ)},
        {"mine.txt": "".join(f"{time} {min(place, 2)}\n" for time, place in WALTZ)},
        {
            "mine.beats": "".join(f"{time}\n" for time, _ in WALTZ),
            "mine.downbeats": "".join(f"{time}\n" for time, _ in WALTZ[::3]),
        },
    ],
    ids=["two flags", "ones and twos", "two files"],
)
def test_the_ways_of_marking_downbeats_give_one_answer(files, detect, song, tmp_path):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    row = json.loads(detect(song, "--beats", next(iter(files)), "--json").out)
    assert (row["signature"], row["downbeats"]) == ("3/4", [time for time, _ in WALTZ[::3]])
