from collections import Counter

import pytest

from metrebench.datasets.builtin.essen import essen, folk
from metrebench.errors import InputError
from metrebench.io.scores.abc import parse_abc

pytest.importorskip("music21")


@pytest.fixture(scope="module")
def tunes():
    tracks = essen().tracks
    by_id = {track.id: track for track in tracks}
    assert len(by_id) == len(tracks) > 8000
    return by_id


@pytest.mark.slow
def test_janssons_example(tunes):
    track = tunes["erk30-E1145"]
    notes = track.source.read(0, None)
    assert (str(track.metre), track.pickup) == ("3/4", 1)
    assert notes.crotchets[:6].tolist() == [0, 0.5, 1, 2, 3, 4]
    assert set(notes.velocity) == {80}


def test_hidden_changes_of_metre_are_left_out_and_variants_stay_together(tunes):
    changing = tunes["boehme10-B0064"]  # it turns from four to three halfway
    assert (changing.metre, changing.columns["flags"]) == (None, "bars_do_not_add_up")
    assert all(bool(track.metre) != bool(track.left_out) for track in tunes.values())
    assert tunes["erk30-E1001"].group == tunes["erk30-E1001A"].group != tunes["erk30-E1002"].group


def test_labels_from_the_text_agree_with_the_parsed_notes(tunes):
    sample = [track for track in tunes.values() if track.metre][::70]
    for track in [*sample, tunes["irl-I0522"]]:  # the last has an empty line among its notes
        score = parse_abc(track.source.abc, track.id)
        assert (score.notes.onset[0], score.metre, score.pickup) == (0, track.metre, track.pickup)
        assert score.beats.downbeats == pytest.approx(track.beats.downbeats, abs=0.01)


def test_folk_is_balanced_seeded_and_free_of_variants():
    tracks = folk().tracks
    assert Counter(track.metre.count for track in tracks) == {2: 50, 3: 50, 4: 50, 6: 50}
    assert len({track.group for track in tracks}) == 200
    first = [track.id for track in tracks[:8]]
    assert [track.id for track in folk(size=8).tracks] == first
    assert [track.id for track in folk(size=8, seed=1).tracks] != first
    with pytest.raises(InputError, match="give a size from 1 to"):
        folk(size=9000)
