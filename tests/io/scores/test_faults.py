"""Scores that lose notes, or gain a metre, in a careless reader."""

import pytest
from written_scores import END, kern, meta, musicxml, note, notes, part, signature, smf, time, track

from metrebench.datasets.manifest import load_manifest
from metrebench.errors import InputError
from metrebench.io.scores.reading import read_score

WALTZ, TUNE, BASS = track(signature(3, 4)), track(notes(12)), track(notes(12, 48))
BAR = note() * 3
STAVES = note(more="<staff>1</staff>") * 3 + "<backup><duration>3</duration></backup>"
STAVES += note("E", 3, "<staff>2</staff>")


@pytest.fixture
def read(tmp_path):
    def read(suffix, data):
        (tmp_path / f"a.{suffix}").write_bytes(data)
        return read_score(tmp_path / f"a.{suffix}")

    return read


MIDI = {
    "sound": (smf(WALTZ, TUNE, BASS), ""),
    "a maker's chunk": (smf(WALTZ, TUNE, b"XFIH\0\0\0\2ab", BASS), ""),
    "wrapped": (b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + smf(WALTZ, TUNE, BASS), ""),
    "padding": (smf(WALTZ, TUNE, b"\0\0\0", BASS), "3 stray byte"),
    "too long": (smf(WALTZ, track(notes(12), 9), BASS), "track 2 declares the wrong length"),
    "too short": (smf(WALTZ, track(notes(12), -30), BASS), "track 2 declares the wrong length"),
    "last too long": (smf(WALTZ, TUNE, track(notes(12, 48), 500)), "track 3 declares the wrong length"),
    "no end": (smf(WALTZ, track(notes(12), end=b""), BASS), ""),
    "an early end": (smf(WALTZ, track(notes(6) + END + notes(6)), BASS), ""),
    "more tracks than declared": (smf(WALTZ, TUNE) + BASS, "declares 2 tracks and holds 3"),
    "running status after sysex": (
        smf(WALTZ, track(notes(11) + b"\0\x90\x3c\x50\0\xf0\2\x7e\xf7\x60\x3c\0"), BASS),
        "system-exclusive",
    ),
    "a key never released": (smf(WALTZ, track(notes(11) + b"\0\x90\x3e\x50"), BASS), ""),
    "no tempo": (smf(track(meta(0x51, 0, 0, 0) + signature(3, 4)), TUNE, BASS), "impossible tempo"),
    "a signature of nothing": (smf(WALTZ, track(meta(0x58, 0, 0) + notes(12)), BASS), "impossible time"),
}


@pytest.mark.parametrize("fault", MIDI)
def test_damaged_midi_keeps_its_notes_and_names_the_fault(read, caplog, fault):
    data, warning = MIDI[fault]
    score = read("mid", data)
    assert (len(score.notes), str(score.metre), bool(caplog.messages)) == (24, "3/4", bool(warning))
    assert warning in caplog.text


def test_midi_that_is_cut_short_says_so(read, caplog):
    assert len(read("mid", smf(WALTZ, TUNE, BASS)[:-36]).notes) == 20
    assert "track 3 is cut short" in caplog.text


def test_smpte_ticks_are_seconds_whatever_the_tempo(read):
    score = read("mid", smf(track(meta(0x51, 15, 66, 64) + notes(12)), division=0xE810))  # 24 × 16 a second
    assert score.notes.onset.tolist() == pytest.approx([n / 4 for n in range(12)])


def test_the_sequences_of_format_2_follow_one_another(read):
    first, second = track(signature(3, 4) + notes(12)), track(signature(5, 4) + notes(10, 48))
    score = read("mid", smf(first, second, form=2))
    assert score.notes.onset.tolist() == [n / 2 for n in range(22)]
    assert (score.metre, score.beats.downbeats.tolist()) == (None, [0, 1.5, 3, 4.5, 6, 8.5])


VIOLIN_WITH_PEDAL = b"\0\xc0\x28\0\xb0\x07\x32\0\xb0\x40\x7f\x83\0\xb0\x40\0"  # at half volume, for 4 beats


@pytest.mark.parametrize("order", [1, -1])
def test_a_program_and_controllers_belong_to_their_channel_in_every_track(read, order):
    played = read("mid", smf(*[track(VIOLIN_WITH_PEDAL), track(notes(3))][::order])).notes
    assert (set(played.program), set(played.velocity)) == ({40}, {40})
    assert played.duration.tolist() == [2, 1.5, 1]


def test_another_port_or_sequence_has_channels_of_its_own(read):
    other_port = smf(track(meta(0x21, 1) + VIOLIN_WITH_PEDAL), track(notes(3)))
    earlier_sequence = smf(track(VIOLIN_WITH_PEDAL + notes(1)), track(notes(3)), form=2)
    for data in (other_port, earlier_sequence):
        played = read("mid", data).notes
        assert (played.program[-1], played.velocity[-1], played.duration[-2]) == (0, 80, 0.5)


def test_tracks_that_set_one_channel_at_once_keep_their_own_programs(read):
    played = read("mid", smf(track(b"\0\xc0\x28" + notes(1, 50)), track(b"\0\xc0\x49" + notes(1)))).notes
    assert played.program.tolist() == [40, 73]


def test_the_volume_outlasts_a_change_of_program(read):
    played = read("mid", smf(track(b"\0\xb0\x07\x32" + notes(1) + b"\0\xc0\x28" + notes(1)))).notes
    assert (played.program.tolist(), played.velocity.tolist()) == ([0, 40], [40, 40])


@pytest.mark.parametrize(
    ("header", "music"),
    [
        ("", "%%begintext\nAdd a feed bag\n\nK:G\n%%endtext\nC2E|C2E|"),
        ("U:W=!trill!\n", "WC2E|WC2E|"),
        ("", "[U:k=+roll+]kC2E|RC2+fermata+E|"),
    ],
)
def test_abc_prose_and_ornaments_are_not_played(read, header, music):
    score = read("abc", f"X:1\n{header}M:3/4\nL:1/4\nK:C\n{music}\n".encode())
    assert score.notes.pitch.tolist() == [60, 64, 60, 64]


def test_a_beat_of_several_notes_gives_the_tempo(read):
    abc = b'X:1\nM:5/8\nL:1/8\nQ:"Lively" 1/4 3/8=30\nK:C\nCDEFG|CDEFG|\n'
    assert read("abc", abc).beats.downbeats.tolist() == [0, 2]
    unit = "<beat-unit>quarter</beat-unit>"
    mark = f"{unit}<beat-unit-tied>{unit}<beat-unit-dot/></beat-unit-tied><per-minute>30</per-minute>"
    bar = f"<direction><metronome>{mark}</metronome></direction>{note(length=2.5)}"
    assert read("xml", musicxml(part("P1", time(5, 8), bar, bars=2))).beats.downbeats.tolist() == [0, 2]


@pytest.mark.parametrize("music", ["G|zDE|zDE|zDE|", "G-|GDE-|EDE-|EDE|", "G|xDE|Z|zDE|"])
def test_an_abc_pickup_is_found_though_no_note_starts_a_bar(read, music):
    assert read("abc", f"X:1\nM:3/4\nL:1/4\nK:C\n{music}\n".encode()).pickup == 1


def test_a_part_on_two_staves_keeps_both(read):
    piano = part("P2", time(3, 4) + "<staves>2</staves>", STAVES)
    assert len(read("xml", musicxml(piano)).notes) == 16
    assert len(read("xml", musicxml(part("P1", time(3, 4), BAR), piano)).notes) == 28


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "euc-kr", "utf-16", "utf-8-sig"])
def test_musicxml_in_any_encoding(read, encoding):
    score = read("xml", musicxml(part("P1", time(3, 4), BAR), title="三拍子 & 表", encoding=encoding))
    assert (len(score.notes), str(score.metre)) == (12, "3/4")


@pytest.mark.parametrize("bad", [time(0, 0), time(3, 0), time("", "x"), "<time/>"])
def test_an_impossible_signature_gives_way_to_another_parts(read, caplog, bad):
    score = read("xml", musicxml(part("P1", bad, BAR), part("P2", time(3, 4), BAR)))
    assert (len(score.notes), str(score.metre)) == (24, "3/4")
    assert "in part 1" in caplog.text


@pytest.mark.parametrize(("mark", "sound", "beat"), [("c. 60", 50, 1.2), ("c. 60", "", 1), ("56-64", "", 1)])
def test_a_vague_metronome_mark_still_gives_the_tempo(read, mark, sound, beat):
    metronome = f"<metronome><beat-unit>quarter</beat-unit><per-minute>{mark}</per-minute></metronome>"
    direction = f'<direction><direction-type>{metronome}</direction-type><sound tempo="{sound}"/></direction>'
    assert read("xml", musicxml(part("P1", time(3, 4), direction + BAR))).notes.onset[1] == pytest.approx(
        beat
    )


def test_what_is_not_played_is_counted_in_a_warning(read, caplog):
    bar = note(more="<grace/>") + note(more="<cue/>") + note() * 2
    assert len(read("xml", musicxml(part("P1", time(3, 4), bar))).notes) == 8
    assert all(text in caplog.text for text in ("4 grace note", "4 cue note"))


def test_humdrum_keeps_its_notes_through_nested_splits_and_exchanges(read):
    bar = "*^ *; *^ * *; 4c 4e 2.g 2.C; *x * *x *; . 4f 4d .; * *v *v *; . 4e .; *v *v *; = ="
    score = read("krn", kern(f"**kern **kern; *M3/4 *M3/4; {bar}; {bar}; *- *-"))
    assert score.notes.crotchets.tolist() == [0, 0, 0, 0, 1, 1, 2, 3, 3, 3, 3, 4, 4, 5]


ADDITIVE = {
    "krn": kern("**kern; *M3+2/8; 4.c; 4d; =; 4.c; 4d; =; *-"),
    "xml": musicxml(part("P1", time("3+2", 8), note(length=1.5) + note())),
    "abc": b"  X:1\n\tM: (3+2)/8\n  L:1/8\n  K:C\n  C3 D2|C3 D2|\n",
}
FREE = {
    "krn": kern("**kern; *MX; 4c; 4d; 4e; 4f; =; 4c; 4d; 4e; 4f; *-"),
    "xml": musicxml(part("P1", "<time><senza-misura/></time>", note() * 4)),
    "abc": b"X:1\nM:none\nL:1/4\nK:C\nCDEF|CDEF|\n",
}


@pytest.mark.parametrize("suffix", ADDITIVE)
def test_additive_signatures_keep_their_groups(read, suffix):
    metre = read(suffix, ADDITIVE[suffix]).metre
    assert (metre.signature, metre.grouping) == ((5, 8), (3, 2))


@pytest.mark.parametrize("suffix", FREE)
def test_free_metre_has_no_reference(read, suffix):
    score = read(suffix, FREE[suffix])
    assert (score.metre, score.beats, score.pickup) == (None, None, None)
    assert "no time signature" in score.problem


def test_an_excerpt_has_its_own_signature(tmp_path, caplog):
    (tmp_path / "a.mid").write_bytes(smf(track(signature(4, 4) + notes(200) + signature(7, 4) + notes(14))))
    (tmp_path / "m.csv").write_text(
        "id,path,metre,start,end\na,a.mid,,,\nb,a.mid,,100,107\nc,a.mid,7,100,107\n"
    )
    assert [str(track.metre) for track in load_manifest(tmp_path / "m.csv").tracks] == ["4/4", "7/4", "7/4"]
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("suffix", "data", "cause"),
    [
        ("mid", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        ("xml", b"<mei></mei>", "root is <mei>"),
        ("mxl", b"PK\3\4musicxml", "cut short"),
        ("krn", kern("**kern **kern; 4c 4d; 4c; *- *-"), "line 3 has 1 columns"),
        ("abc", b"X:1\nT:Words\n", "K: line"),
    ],
)
def test_a_refusal_gives_its_true_cause(read, suffix, data, cause):
    with pytest.raises(InputError, match=cause):
        read(suffix, data)
