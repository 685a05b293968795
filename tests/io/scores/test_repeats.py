"""The order of bars under ``repeats=True``. Each bar holds one note, which names it by a letter."""

import pytest
from written_scores import kern, musicxml, note, time

from metrebench.errors import InputError
from metrebench.io.scores.reading import read_score


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


SIGNS = {
    "|:": '<barline location="left"><repeat direction="forward"/></barline>',
    ":|": '<barline><repeat direction="backward"/></barline>',
    ":|3": '<barline><repeat direction="backward" times="3"/></barline>',
    ":|120": '<barline><repeat direction="backward" times="120"/></barline>',
    ":|endless": f'<barline><repeat direction="backward" times="{"9" * 30}"/></barline>',
    **{
        f"[{n}": f'<barline location="left"><ending type="start" number="{n}"/></barline>'
        for n in ("1", "2", "3", "1,2")
    },
    "]": '<barline><ending type="stop" number="1"/></barline>',
    "segno": '<sound segno="s"/>',
    "coda": '<sound coda="c"/>',
    "tocoda": '<sound tocoda="c"/>',
    "fine": '<sound fine="yes"/>',
    "dc": '<sound dacapo="yes"/>',
    "ds": '<sound dalsegno="s"/>',
    "Fine": words("Fine"),
    "DC": words("Menuetto D.C. al Fine"),
    "DS": words("D.S. al Coda"),
    "%": "<direction><direction-type><segno/></direction-type></direction>",
    "+": "<direction><direction-type><coda/></direction-type></direction>",
    "3/4": f"<attributes>{time(3, 4)}</attributes>",
    "slow": '<sound tempo="60"/>',
}


def xml(tmp_path, text, numbers=None):
    """A score in 2/4, from bars that are separated by semicolons."""
    measures, length = [], 2
    for index, bar in enumerate(text.split(";")):
        length = 3 if "3/4" in bar else length
        body = "".join(SIGNS.get(word) or note(word, length) for word in bar.split())
        opening = "" if index else f"<attributes>{time(2, 4)}</attributes>"
        measures.append(
            f'<measure number="{numbers[index] if numbers else index + 1}">{opening}{body}</measure>'
        )
    (tmp_path / "a.xml").write_bytes(musicxml(f'<part id="P">{"".join(measures)}</part>'))
    return tmp_path / "a.xml"


def letters(score):
    return "".join("C.D.EF.G.A.B"[pitch % 12] for pitch in score.notes.pitch)


@pytest.mark.parametrize(
    ("written", "played"),
    [
        ("A; B :|; C; D :|; E", "ABABCDCDE"),
        ("A; |: B; C :|3; D", "ABCBCBCD"),
        ("|: A; [1 B ] :|; [2 C ]; D; E :|", "ABACDEDE"),
        ("|: A; [1 B ]; C :|; [2 D ]; E", "ABCADE"),
        ("A; [1,2 B ] :|; [3 C ]", "ABABAC"),
        ("A; [1 B ] :|; [2 C ] :|; [3 D ]", "ABACAD"),
        ("A; [1 B ] :|3; [2 C ]", "ABABAC"),
        ("A; [1 B ] :|; C; D :|", "ABACDCD"),
        ("A; [1 B ] :|; [2 C ]; |: D; [1 E ] :|; [2 F ]", "ABACDEDF"),
        ("A; [1 B ]; [2 C ]", "ABC"),
        ("A; B fine :|; |: C; D dc :|", "ABABCDCDAB"),
        ("A; Fine B; C; DC D", "ABCDAB"),
        ("A; [1 B ] :|; [2 C ] fine; D dc", "ABACDAC"),
        ("A; [1 B ] dc; [2 C ]", "ABAC"),
        ("A; segno B; C tocoda; D ds; coda E; F :|", "ABCDBCEFEF"),
        ("A; % B; C +; D DS; + E", "ABCDBCE"),
        ("A; B dc; C", "ABABC"),
    ],
)
def test_musicxml_is_played_in_order(tmp_path, written, played):
    score = read_score(xml(tmp_path, written), repeats=True)
    assert letters(score) == played
    assert score.beats.downbeats.tolist() == score.notes.onset.tolist() == list(range(len(played)))
    assert len(read_score(tmp_path / "a.xml").notes) == written.count(";") + 1


def test_a_da_capo_stays_in_its_movement(tmp_path):
    path = xml(tmp_path, "A; B; C fine; D dc; E; F :|", numbers=[1, 2, 1, 2, 1, 2])
    assert letters(read_score(path, repeats=True)) == "ABCDCEFEF"


def test_the_signature_and_tempo_return_with_the_repeat(tmp_path):
    score = read_score(xml(tmp_path, "A; 3/4 slow B :|"), repeats=True)
    assert score.beats.downbeats.tolist() == [0, 1, 4, 5]
    assert [str(metre) for _, metre in score.sections] == ["2/4", "3/4", "2/4", "3/4"]


def test_faulty_signs_are_reported(tmp_path):
    assert "no segno" in read_score(xml(tmp_path, "A; B ds"), repeats=True).warnings[0]
    with pytest.raises(InputError, match="times as long"):
        read_score(xml(tmp_path, "A; B; C :|endless"), repeats=True)


def test_a_repeat_is_played_as_often_as_it_says(tmp_path):
    assert len(read_score(xml(tmp_path, "A; B :|120"), repeats=True).notes) == 240


@pytest.mark.parametrize(
    ("written", "played"),
    [
        ("2a; =; 2b; =:|!|:; 2c; =:|!", "ABABCC"),
        ("*>[A,A1,A,A2]; *>norep[A,A2]; *>A; 2a; =; *>A1; 2b; =:|!; *>A2; 2c; ==", "ABAC"),
        ("*>A; 2a; =; *>A1; 2b; =:|!; *>A2; 2c; ==", "ABAC"),
        ("2a; =; !LO:TX:a:t=Fine; 2b; =||; 2c; ==; !!D.C.", "ABCAB"),
    ],
)
def test_humdrum_is_played_in_order(tmp_path, written, played):
    (tmp_path / "a.krn").write_bytes(kern(f"**kern; *M2/4; {written}; *-"))
    score = read_score(tmp_path / "a.krn", repeats=True)
    assert (letters(score), score.beats.downbeats.tolist()) == (played, list(range(len(played))))


def test_a_pickup_completes_the_bar_before_its_repeat(tmp_path):
    (tmp_path / "a.krn").write_bytes(kern("**kern; *M3/4; 4g; =; 2.c; =; 2d; =:|!; 4g; =; 2.c; ==; *-"))
    score = read_score(tmp_path / "a.krn", repeats=True)
    assert (score.pickup, score.beats.downbeats.tolist()) == (1, [0.5, 2, 3.5, 5, 6.5])
