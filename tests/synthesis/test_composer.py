import hashlib
from itertools import pairwise

import numpy as np
import pytest

from metrebench.errors import InputError
from metrebench.synthesis.composer import compose, compose_changes, compose_changing_metre
from metrebench.synthesis.grooves import compose_groove
from metrebench.synthesis.rhythm import GROUPINGS
from metrebench.synthesis.styles import STYLES


@pytest.fixture(scope="module")
def pieces():
    return [compose(seed, 2 + seed % 12) for seed in range(120)]


def in_beats(piece, times):
    return np.interp(times, piece.beats.times, np.arange(len(piece.beats.times)))


def test_a_seed_gives_the_same_notes_everywhere(pieces):
    """Published results and the trained model depend on these notes: a change makes them all stale."""
    together = hashlib.sha256("".join(piece.notes.checksum() for piece in pieces).encode())
    assert together.hexdigest()[:16] == "8de7f6444bc5e251"
    assert compose_changes(0).notes.checksum()[:16] == "2c7e94d9cd935498"
    assert compose_groove(0, 7, 3).notes.checksum()[:16] == "a589e021348781d4"
    assert compose(10**9, 7, timing="drifting").notes.checksum()[:16] == "9452b8750ec91b80"


def test_style_tempo_timbre_and_length_do_not_depend_on_the_metre():
    def setting(piece):
        programs = set(piece.notes.program[~piece.notes.drum])
        return (
            piece.style,
            piece.tempo,
            piece.duration,
            programs,
            piece.notes.drum.any(),
            piece.beats.times[0],
        )

    for seed in range(30):
        first, *others = (setting(compose(seed, metre)) for metre in (2, 3, 4, 5, 7, 9, 11))
        assert all(other == first for other in others)


def test_the_pieces_are_varied(pieces):
    assert {piece.style for piece in pieces} == {style.name for style in STYLES}
    tempi = [piece.tempo for piece in pieces]
    assert 70 <= min(tempi) < 80 and 240 < max(tempi) <= 260
    assert 0.2 < np.mean([not piece.drums for piece in pieces]) < 0.5
    assert 0.15 < np.mean([piece.pickup > 0 for piece in pieces]) < 0.45
    assert len({piece.grouping for piece in pieces if sum(piece.grouping) == 7}) >= 3


def test_groupings_add_up_and_none_is_compound():
    assert list(GROUPINGS) == list(range(2, 16))
    for beats, groupings in GROUPINGS.items():
        assert all(sum(grouping) == beats for grouping in groupings)
        assert beats == 3 or all(set(grouping) != {3} for grouping in groupings)


def test_notes_and_beats_are_well_formed(pieces):
    for seed, piece in enumerate(pieces):
        notes, beats, metre = piece.notes, piece.beats, 2 + seed % 12
        assert 25 <= piece.duration <= 40 and notes.end <= piece.duration + 1e-3
        assert (np.diff(notes.onset) >= 0).all() and (notes.duration > 0).all()
        assert notes.pitch.min() >= 21 and notes.pitch.max() <= 100
        assert notes.crotchets is None and notes.drum.any() == piece.drums
        assert 0 <= notes.onset[0] - beats.times[0] < 0.07
        assert list(beats.positions) == [(i - piece.pickup) % metre + 1 for i in range(len(beats.times))]
        assert 60 / np.diff(beats.times).mean() == pytest.approx(piece.tempo, rel=0.08)


def test_the_music_follows_its_annotation_without_spelling_it_out(pieces):
    """Bass and kick favour the annotated downbeat over the other beats, but some downbeats lack them."""
    on_one, elsewhere = [], []
    for piece in pieces:
        low = piece.notes.onset[piece.notes.pitch < np.where(piece.notes.drum, 37, 48)]
        if piece.style != "solo":
            struck = np.abs(piece.beats.times[:, None] - low).min(axis=1) < 0.05
            on_one.append(struck[piece.beats.positions == 1].mean())
            elsewhere.append(struck[piece.beats.positions != 1].mean())
    assert np.mean(elsewhere) + 0.2 < np.mean(on_one) < 0.97


def test_fast_beats_are_subdivided_less(pieces):
    def share_off_the_beat(piece):
        place = in_beats(piece, piece.notes.onset) % 1
        return np.mean((place > 0.2) & (place < 0.8))

    slow = np.mean([share_off_the_beat(piece) for piece in pieces if piece.tempo < 115])
    fast = np.mean([share_off_the_beat(piece) for piece in pieces if piece.tempo > 180])
    assert fast < slow / 3


def test_jazz_swings_and_is_played_by_hand_while_machines_are_exact(pieces):
    def places(style):
        chosen = [piece for piece in pieces if piece.style == style and piece.tempo < 160]
        return np.concatenate([in_beats(piece, piece.notes.onset) % 1 for piece in chosen])

    jazz, machine = places("jazz"), places("electronic")
    assert 0.58 < np.median(jazz[(jazz > 0.35) & (jazz < 0.85)]) < 0.7
    assert jazz[jazz < 0.2].std() > 0.005
    assert np.abs(machine * 4 - np.round(machine * 4)).max() < 0.005


def test_any_length_and_pickup_can_be_asked_for():
    piece = compose(3, 7, duration=90, pickup=6)
    assert piece.duration == 90 and piece.notes.end > 88 and piece.beats.times[-1] > 89
    assert piece.pickup == 6 and list(piece.beats.positions[:7]) == [2, 3, 4, 5, 6, 7, 1]
    assert all(len(compose(seed, 13, duration=1).notes) for seed in range(20))


def test_changes_are_where_the_sections_say():
    kinds = set()
    for seed in range(30):
        piece = compose_changes(seed)
        times, positions = piece.beats.times, piece.beats.positions
        bounds = pairwise([*(section.start for section in piece.sections), piece.duration])
        for section, (start, end) in zip(piece.sections, bounds, strict=True):
            inside = (times >= start) & (times < end)
            assert 20 <= end - start <= 40 and times[inside][0] == start
            bar = list(range(1, section.beats_per_bar + 1))
            assert list(positions[inside]) == bar * (inside.sum() // len(bar))
            assert 60 / np.diff(times[inside]).mean() == pytest.approx(section.tempo, rel=0.08)
            assert piece.notes.excerpt(start, end).drum.any() == piece.drums
        for a, b in pairwise(piece.sections):
            kinds.add((a.beats_per_bar != b.beats_per_bar, a.tempo != b.tempo))
    assert kinds == {(True, False), (False, True), (True, True)}


def test_compound_time_divides_the_annotated_beat_in_three():
    places, low = [], []
    for seed in range(36):
        piece = compose(seed, 2 + seed % 3, subdivision=3)
        assert piece.beats.signature == (6 + seed % 3 * 3, 8) and piece.beats.positions.max() == 2 + seed % 3
        assert 45 <= piece.tempo <= 135
        assert 60 / np.diff(piece.beats.times).mean() == pytest.approx(piece.tempo, rel=0.08)
        notes = piece.notes.excerpt(0, piece.beats.times[-1])
        sixths = np.round(in_beats(piece, notes.onset) * 6).astype(int) % 6
        places.append(sixths)
        low.append(sixths[notes.pitch < np.where(notes.drum, 37, 48)])
    counts = np.bincount(np.concatenate(places))
    assert counts[0] > counts[4] > counts[2] > 5 * counts[3]
    assert np.mean(np.concatenate(low) == 0) > 0.5


def test_a_changing_metre_keeps_its_beat():
    dotted = 0
    for seed in range(12):
        piece = compose_changing_metre(seed)
        assert all(a.beats_per_bar != b.beats_per_bar for a, b in pairwise(piece.sections))
        bounds = pairwise([*(section.start for section in piece.sections), piece.duration])
        for section, (start, end) in zip(piece.sections, bounds, strict=True):
            beats = piece.beats.select((piece.beats.times >= start) & (piece.beats.times < end))
            assert 12 <= end - start <= 25 and beats.positions[[0, -1]].tolist() == [1, section.beats_per_bar]
            assert 60 / np.diff(beats.times).mean() == pytest.approx(piece.tempo, rel=0.08)
            dotted += section.subdivision == 3
    assert dotted


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": -1}, "seed"),
        ({"beats_per_bar": 16}, "2 to 15"),
        ({"beats_per_bar": 5, "subdivision": 3}, "dotted"),
        ({"subdivision": 5}, "divide"),
        ({"duration": 0}, "choose from 1"),
        ({"duration": float("nan")}, "choose from 1"),
        ({"pickup": 4}, "0 to 3"),
        ({"timing": "stedy"}, "steady"),
    ],
)
def test_impossible_requests_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        compose(**{"seed": 0, "beats_per_bar": 4, **change})
