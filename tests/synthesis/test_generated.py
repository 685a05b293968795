import pickle
from collections import Counter

import numpy as np
import pytest

from metrebench.datasets.builtin import generated
from metrebench.errors import InputError

COUNTS = {
    generated.common: {4: 250, 2: 64, 3: 6},
    generated.triple: {3: 100},
    generated.complex_metres: {5: 25, 7: 25, 9: 25, 11: 25},
    generated.compound: {6: 20, 9: 20, 12: 20},
    generated.long_bars: {13: 20, 15: 20},
    generated.pickups: {3: 15, 4: 15, 5: 14, 6: 14, 7: 14, 9: 14, 11: 14},
    generated.steady: {3: 20, 4: 20, 5: 20, 7: 20},
    generated.drifting: {3: 20, 4: 20, 5: 20, 7: 20},
    generated.quantised_grooves: {3: 20, 4: 20, 5: 20, 7: 20},
}


@pytest.mark.parametrize("loader", COUNTS)
def test_the_annotations_give_the_promised_metres(loader):
    tracks = loader().tracks
    assert Counter(track.metre.count for track in tracks) == COUNTS[loader]
    assert len({track.id for track in tracks}) == len(tracks)
    for track in tracks:
        piece = track.source.piece()
        assert (track.end, track.pickup, track.source.kind) == (piece.duration, piece.pickup, "synthetic")
        assert sum(map(int, track.columns["grouping"].split("+"))) == track.metre.count
    assert [track.source for track in loader(size=9).tracks] == [track.source for track in tracks[:9]]


def test_changing_pieces_have_beats_and_a_tempo_but_no_metre():
    for track in generated.changing(size=6).tracks:
        assert track.metre is None and "mixed" in track.left_out
        assert track.tempo == pytest.approx(track.source.piece().tempo, rel=0.05)


def test_a_small_set_is_balanced():
    assert [track.metre.count for track in generated.complex_metres(size=4).tracks] == [5, 7, 9, 11]
    assert (
        len({(t.metre.count, t.metre.subdivision) for t in generated.quantised_grooves(size=8).tracks}) == 8
    )
    assert len({(t.metre.count, t.pickup > 0) for t in generated.pickups(size=14).tracks}) == 14


def test_no_piece_is_shared_and_none_uses_a_training_seed():
    loaders = [loader for loader in COUNTS if loader is not generated.drifting]
    sources = [
        t.source for loader in loaders for seed in (0, 1, 9999) for t in loader(size=3, seed=seed).tracks
    ]
    assert len({source.seed for source in sources}) == len({s.checksum() for s in sources}) == len(sources)
    firsts = sorted(source.seed for source in sources[::3])
    assert np.diff([*firsts, 10**9]).min() >= generated.LARGEST_SIZE


@pytest.mark.parametrize("options", [{"size": 0}, {"size": 10_001}, {"seed": -1}, {"seed": 10_000}])
def test_sizes_and_seeds_out_of_range_are_refused(options):
    with pytest.raises(InputError, match=f"dataset.{next(iter(options))}"):
        generated.triple(**options)


def test_a_source_travels_as_its_parameters():
    source = generated.triple(size=1).tracks[0].source
    packed = pickle.dumps(source)
    assert len(packed) < 300
    assert pickle.loads(packed).read(0, None).checksum() == source.checksum()
    assert 4 < source.read(10, 15).onset.max() < 5


def test_steady_and_drifting_differ_only_in_tempo():
    def tune(track):
        notes = track.source.read(0, track.beats.times[20] + 0.4 * np.diff(track.beats.times)[20])
        return Counter(zip(notes.program, notes.pitch, notes.velocity, strict=True))

    for even, uneven in zip(
        generated.steady(size=20).tracks, generated.drifting(size=20).tracks, strict=True
    ):
        assert (even.id, even.columns, even.pickup) == (uneven.id, uneven.columns, uneven.pickup)
        assert (tune(even) - tune(uneven)).total() <= 4  # a chord at the very edge of the excerpt
        assert np.ptp(np.diff(even.beats.times)) < 3e-4
        periods = np.diff(uneven.beats.times)
        assert 1.1 < periods.max() / periods.min() < 1.3


def test_half_the_pickup_pieces_have_one_and_each_of_its_beats_sounds():
    tracks = generated.pickups().tracks
    assert sum(track.pickup > 0 for track in tracks) == 50
    for track in tracks:
        opening = track.beats.times[: int(track.pickup) + 1]
        assert np.abs(opening[:, None] - track.source.read(0, None).onset).min(axis=1).max() < 0.07


def test_grooves_sit_exactly_on_their_grid_and_loop():
    tracks = generated.quantised_grooves().tracks
    assert all(75 <= track.bpm <= 149 for track in tracks)
    assert 20 < sum(track.bpm % 1 > 0 for track in tracks) < 60
    loops = set()
    for track in tracks:
        notes = track.source.read(0, None)
        ticks = (notes.onset - track.beats.times[0]) * track.bpm / 60 * 12
        assert notes.drum.all() and np.abs(ticks - ticks.round()).max() < 0.01
        triplet = track.columns["subdivision"] == "triplet"
        assert track.metre.subdivision == 2 + triplet
        between = set(ticks.round() % 12) - {0}
        assert between and between <= ({4, 8} if triplet else {3, 6, 9})
        cycle, tick = np.divmod(ticks.round(), 24 * track.metre.count)
        first, second = (tuple(zip(tick[cycle == n], notes.pitch[cycle == n], strict=True)) for n in (0, 1))
        assert first == second
        loops.add(first)
    assert len(loops) > 75
