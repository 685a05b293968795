from collections import Counter

import numpy as np
import pytest

from metrebench.datasets.manifest.ground_truth import derive
from metrebench.io.annotations import read_beats
from metrebench.io.values import Beats
from metrebench.metre import Metre


def annotation(bars, pickup=(), signature=None):
    positions = np.array([*pickup, *(n for bar in bars for n in range(1, bar + 1)), 1])
    return Beats(np.arange(len(positions)) / 2, positions, signature)


def test_a_pickup_and_a_half_bar_leave_the_prevailing_metre():
    truth = derive(annotation([4, 4, 2, 4, 4], pickup=[3, 4]))
    assert (truth.metre, truth.pickup, truth.other_bars) == (Metre(4), 2, pytest.approx(0.2))
    assert truth.flags == ("pickup", "other_bars")


def test_an_even_split_is_mixed_where_the_median_rule_invents_a_five():
    truth = derive(annotation([4, 6] * 8))
    assert (truth.metre, truth.median_rule) == (None, 5)
    assert "mixed" in truth.left_out
    assert {"mixed", "disagreement"} <= set(truth.flags)


def test_only_bars_inside_the_audio_or_the_excerpt_count():
    beats = annotation([3] * 4 + [4] * 20)
    truth = derive(beats, duration=6.2)
    assert (truth.metre, truth.flags) == (Metre(3), ("longer_than_audio",))
    assert (derive(beats, 7, 20).metre, derive(beats, 7, 20).pickup) == (Metre(4), 2)
    assert "no complete bar" in derive(beats, 7, 9).left_out


def test_repeated_downbeats_are_flagged_and_are_not_bars():
    clean = annotation([3, 3])
    doubled = Beats(clean.times.repeat(2), clean.positions.repeat(2))
    for beats in (annotation([3, 1, 1, 1, 3]), doubled):
        assert derive(beats).metre == Metre(3)
        assert "repeated_downbeats" in derive(beats).flags
    assert "only downbeats" in derive(annotation([1] * 9)).left_out


@pytest.mark.parametrize(
    ("bar", "cause"),
    [
        ([1, 1, 2, 2, 3, 3], "positions repeat"),
        ([1, 2, 2, 3, 3], "positions repeat"),
        ([1, 2, 3, 4, 2, 3], "go back"),
        ([1, 2, 3, 4, 5, 6, 7, 8, 1], "two downbeats in a row"),
        ([1, 2, 3, 4, 1], "two downbeats in a row"),
        ([1, 2, 4], "skipped"),
    ],
)
def test_miscounted_bars_give_no_metre(bar, cause):
    truth = derive(Beats(np.arange(6 * len(bar)) / 2, np.tile(bar, 6)))
    assert (truth.metre, "miscounted" in truth.flags) == (None, True)
    assert cause in truth.left_out


def test_skipped_positions_are_one_pulse_or_need_a_signature():
    assert derive(Beats(np.arange(12) / 2, np.tile([1, 4], 6))).metre == Metre(2)
    times, positions = np.cumsum(np.tile([3, 2, 2], 6)) / 4, np.tile([1, 3, 5], 6)
    assert derive(Beats(times, positions)).metre is None
    assert derive(Beats(times, positions, (7, 8))).metre == Metre(7, signature=(7, 8))


def test_a_signature_is_kept_only_if_it_fits_the_counted_bars():
    assert derive(annotation([2] * 4, signature=(6, 8))).metre == Metre(2, 3, (6, 8))
    truth = derive(annotation([3] * 4, signature=(4, 4)))
    assert (truth.metre, truth.flags) == (Metre(3), ("signature_disagrees",))


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("hainsworth", {4: 204, 3: 11, 2: 6, 6: 1}),
        ("beatles", {4: 158, 3: 11, 2: 9, "mixed metre": 1, "the annotation is empty": 1}),
        ("smc", {"the annotation has beat times but no bar positions": 5}),
    ],
)
def test_published_annotations(corpora, name, counts):
    truths = [derive(read_beats(path)) for path in (corpora / "annotations-only" / name).iterdir()]
    assert Counter(t.metre.count if t.metre else t.left_out.split(":")[0] for t in truths) == counts
