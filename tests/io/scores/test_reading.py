import contextlib
import zipfile

import numpy as np
import pytest
import symusic
from hypothesis import given, settings
from hypothesis import strategies as st

from metrebench.errors import InputError
from metrebench.io.scores.reading import read_score

ABC = 'X:1\nT:Test\nR:hornpipe\nM:3/4\nL:1/4\nQ:1/4=60\nK:C\n%%MIDI drum d 35\n%%MIDI drumon\nG | "C"c2 !f!d- | d [eg] f | c3 |]\n'  # noqa: E501
KERN = "**kern\n*M3/4\n*MM60\n4g\n=1\n2cc\n[4dd\n=2\n4dd]\n4ee 4gg\n4ff\n=3\n2.cc\n==\n*-\n"


def midi(path, onsets, signatures=(), controls=(), length=0.5):
    score, track = symusic.Score(480), symusic.Track()
    for at in onsets:
        track.notes.append(symusic.Note(round(at * 480), round(length * 480), 60, 80))
    for at, number, value in controls:
        track.controls.append(symusic.ControlChange(round(at * 480), number, value))
    for at, count, unit in signatures:
        score.time_signatures.append(symusic.TimeSignature(round(at * 480), count, unit))
    score.tracks.append(track)
    path.write_bytes(score.dumps_midi())
    return path


def test_beats_and_pickup_follow_the_signature(tmp_path):
    score = read_score(midi(tmp_path / "a.wav", np.arange(2.5, 14, 0.5), [(0, 7, 8)]))
    assert (str(score.metre), score.pickup) == ("7/8", 2)
    assert score.beats.positions[:4].tolist() == [6, 7, 1, 2]
    assert score.beats.downbeats.tolist() == [1.75, 3.5, 5.25]
    assert score.notes.crotchets[:2].tolist() == [2.5, 3]


def test_a_short_first_bar_is_a_pickup(tmp_path):
    score = read_score(midi(tmp_path / "a.mid", range(31), [(0, 1, 4), (1, 3, 4)]))
    assert (str(score.metre), score.pickup, score.beats.positions[:3].tolist()) == ("3/4", 1, [3, 1, 2])


def test_a_signature_in_one_track_applies_to_all(tmp_path):
    notes = b"\x00\x90\x3c\x50\x60\x80\x3c\x00" * 20
    tracks = [events + b"\x00\xff\x2f\x00" for events in (notes, b"\x00\xff\x58\x04\x05\x02\x18\x08")]
    chunks = b"".join(b"MTrk" + len(track).to_bytes(4) + track for track in tracks)
    (tmp_path / "a.mid").write_bytes(b"MThd\0\0\0\6\0\1\0\2\0\x60" + chunks + b"\x1a" * 40)
    assert str(read_score(tmp_path / "a.mid").metre) == "5/4"


@pytest.mark.parametrize(
    ("signatures", "metre", "problem"),
    [
        ([], "None", "no time signature"),
        ([(0, 4, 4), (8, 3, 4)], "3/4", ""),
        ([(0, 4, 4), (12, 3, 4)], "None", "mixed"),
    ],
)
def test_a_signature_must_cover_nine_tenths(tmp_path, signatures, metre, problem):
    score = read_score(midi(tmp_path / "a.mid", range(100), signatures))
    assert str(score.metre) == metre
    assert problem in score.problem


def test_performances_have_no_grid_and_free_ones_no_default_metre(tmp_path):
    random = np.random.default_rng(0)
    clicked = read_score(
        midi(tmp_path / "a.mid", np.arange(1, 200) + random.normal(0, 0.04, 199), [(0, 4, 4)])
    )
    assert (str(clicked.metre), clicked.notes.crotchets) == ("4/4", None)
    assert clicked.beats.downbeats[0] == 2
    free = read_score(midi(tmp_path / "a.mid", random.uniform(0.5, 0.9, 200).cumsum(), [(0, 4, 4)]))
    assert (free.metre, free.beats, free.notes.crotchets) == (None, None, None)
    assert "default" in free.problem


def test_bar_lines_follow_a_melody_that_slips_off_the_grid(tmp_path):
    written = np.arange(120)
    score = read_score(midi(tmp_path / "a.mid", written + written // 10 * 0.0625, [(0, 3, 4)]))
    assert score.notes.crotchets == pytest.approx(written, abs=0.05)
    assert score.beats.downbeats == pytest.approx(score.notes.onset[::3], abs=0.03)


def test_volume_expression_and_pedal_reach_the_notes(tmp_path):
    controls = [(1, 7, 50), (2, 11, 64), (2, 64, 127), (3.75, 64, 0)]
    notes = read_score(midi(tmp_path / "a.mid", [0, 1, 2, 4], controls=controls)).notes
    assert notes.velocity.tolist() == [80, 40, 20, 20]
    assert notes.duration.tolist() == [0.25, 0.25, 0.875, 0.25]


def test_an_empty_midi_file_says_so(tmp_path):
    with pytest.raises(InputError, match="has no notes"):
        read_score(midi(tmp_path / "a.mid", [], [(0, 9, 8)]))


@pytest.mark.parametrize(
    "ornament", [(0.125, 0.5), (0.0625, 0.5), (0.125, 0.4375), (0.03125, 0.4375), (0.0625, 0.4375)]
)
def test_bar_lines_follow_a_melody_whose_grace_notes_take_time(tmp_path, ornament):
    gaps = [1, 0.5, 0.5, 1] * 6 + [1, *ornament, 0.5, 1] + [1, 0.5, 0.5, 1] * 3
    onsets = np.cumsum([0, *gaps])[:-1]
    score = read_score(midi(tmp_path / "a.mid", onsets, [(0, 3, 4)], length=0.025))
    assert score.beats.downbeats == pytest.approx(
        onsets[[0, 4, 8, 12, 16, 20, 24, 29, 33, 37]] / 2, abs=0.003
    )


def test_bar_lines_follow_lengths_that_are_each_a_tick_short(tmp_path):
    score = read_score(midi(tmp_path / "a.mid", np.arange(300) * 479 / 480, [(0, 3, 4)]))
    assert score.beats.downbeats == pytest.approx(score.notes.onset[::3], abs=0.003)


def test_beats_stop_where_a_melody_changes_tempo_without_a_mark(tmp_path):
    score = read_score(midi(tmp_path / "a.mid", [*range(60), *(60 + np.arange(20) * 0.825)], [(0, 3, 4)]))
    assert (str(score.metre), score.beats_until, score.beats.times[-1]) == ("3/4", 30, pytest.approx(30))


@pytest.mark.parametrize("suffix", ["abc", "krn", "musicxml", "mxl"])
def test_one_tune_reads_alike_in_every_notation(tmp_path, capfd, suffix):
    path = tmp_path / f"a.{suffix}"
    if suffix == "abc":
        path.write_text(ABC)
    else:
        music21 = pytest.importorskip("music21")
        path.write_text(KERN)
        if suffix != "krn":
            piece = music21.converter.parseData(KERN, format="humdrum")
            xml = music21.musicxml.m21ToXml.ScoreExporter(piece, makeNotation=False)
            xml.parse()
            path.write_bytes(xml.asBytes())
        if suffix == "mxl":
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr(
                    "META-INF/container.xml", '<container><rootfile full-path="s.xml"/></container>'
                )
                archive.writestr("s.xml", xml.asBytes())
    score = read_score(path)
    assert score.notes.onset.tolist() == score.notes.crotchets.tolist() == [0, 1, 3, 5, 5, 6, 7]
    assert score.notes.pitch.tolist() == [67, 72, 74, 76, 79, 77, 72]
    assert set(score.notes.velocity) == {80}
    assert (str(score.metre), score.pickup, score.beats.downbeats.tolist()) == ("3/4", 1, [1, 4, 7])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("header", "metre"),
    [
        ("M:none\n", "None"),
        ("", "None"),
        ("M:C|\n", "2/2"),
        ("M:7/8\n", "7/8"),
        ("M:(2+2+3)/8\n", "7/8"),
        ("M:2+2+3/8\n", "7/8"),
    ],
)
def test_abc_signatures_are_read_quietly_though_bars_are_wrong(tmp_path, capfd, header, metre):
    (tmp_path / "a.abc").write_text(f"{header}L:1/8\nK:C\nCDEFGAB|CDE|CDEFGAB|\n")
    assert str(read_score(tmp_path / "a.abc").metre) == metre
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", ["mid", "abc", "xml", "mxl", "krn"])
def test_text_that_is_no_score_is_an_input_error(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_text("<html>Not found</html>")
    with pytest.raises(InputError):
        read_score(tmp_path / f"a.{suffix}")


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.dictionaries(st.integers(8, 120), st.integers(0, 255), max_size=4))
def test_damaged_midi_is_an_input_error_or_sound_notes(tmp_path_factory, damage):
    path = midi(tmp_path_factory.getbasetemp() / "damaged.mid", range(16), [(0, 3, 4)])
    path.write_bytes(bytes(damage.get(at, byte) for at, byte in enumerate(path.read_bytes())))
    with contextlib.suppress(InputError):
        notes = read_score(path).notes
        assert (np.diff(notes.onset) >= 0).all()
        assert ((notes.pitch >= 0) & (notes.duration >= 0)).all()


def test_no_real_piano_performance_takes_its_default_signature(corpora):
    assert [read_score(path).metre for path in (corpora / "asap" / "midi").iterdir()] == [None] * 24
