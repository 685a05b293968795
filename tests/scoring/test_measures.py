"""The balanced headline measures, and the measures that the field publishes."""

import warnings

import mir_eval
import numpy as np
import pandas as pd
import pytest
from stored_runs import grid, make_run, timed_run

from metrebench.scoring import continuity, pools, statistics, tables
from metrebench.scoring.measures import CLASS_SCORES, f_measure


def songs(*metres):
    return {f"song{i}": metre for i, metre in enumerate(metres)}


def figures(table):
    return {row.measure: (row.n, pytest.approx(row.value)) for row in table.itertuples()}


def test_the_headline_counts_all_odd_metres_as_one_class_and_each_by_its_own_number():
    metres = songs(*["4/4"] * 6, "3/4", "3/4", "6/8", "5/4", "7/8", "9/8", "11/8")
    answers = {"x": [*[4] * 6, 3, 4, 3, 5, 5, 3, 7], "y": [4] * 13}
    run = make_run({"songs": (metres, answers)})
    found = figures(run.measures[run.measures.detector == "x"])
    assert found["signature_balanced_4class"] == (13, (1 + 1 / 2 + 0 + 1 / 4) / 4)
    assert found["family_balanced_3class"] == (13, (1 + 2 / 3 + 1 / 4) / 3)
    assert [found[name] for name in CLASS_SCORES["signature_balanced_4class"]] == [
        (6, 1),
        (2, 0.5),
        (1, 0),
        (4, 0.25),
    ]
    assert [tables.majority(run.marks, name) for name in CLASS_SCORES] == [1 / 4, 1 / 3]
    tests = run.comparisons.set_index("measure").difference
    assert tests["signature_balanced_4class"] == pytest.approx((1 / 2 + 1 / 4) / 4)


def test_a_class_without_tracks_is_left_out_and_a_rare_one_widens_the_interval():
    run = make_run({"songs": (songs(*[4] * 100, 7), {"x": [4] * 101})})
    (row,) = run.measures.query("measure == 'signature_balanced_4class'").itertuples()
    assert (row.value, row.ci_high) == (0.5, pytest.approx(0.5 + statistics.wilson(0, 1).high / 2))


def test_a_class_needs_ten_tracks_to_count_in_min10():
    metres = songs(*[4] * 20, *[3] * 10, *[5] * 9)
    run = make_run({"songs": (metres, {"odd": [4] * 30 + [5] * 9, "even": [4] * 20 + [3] * 19})})
    found = figures(run.measures[run.measures.detector == "odd"])
    assert found["family_balanced"] == found["signature_balanced"] == (39, 2 / 3)
    assert found["family_balanced_min10"] == found["signature_balanced_min10"] == (30, 0.5)
    assert list(run.summary.balanced_min10) == [0.5, 1] and list(run.summary.n_min10) == [30, 30]
    tests = run.comparisons.set_index("measure")
    assert tuple(tests.loc["family_balanced_min10", ["n", "difference", "p"]]) == (
        30,
        -0.5,
        pytest.approx(2 / 2**10),
    )
    assert tables.counted_classes(run.marks, "signature_balanced_min10") == ["duple", "triple"]
    assert [tables.majority(run.marks, name) for name in ("family", "family_balanced_min10")] == [
        20 / 39,
        0.5,
    ]


def test_without_a_class_of_ten_tracks_there_is_no_min10():
    run = make_run({"songs": (songs(*[4] * 9), {"x": [4] * 9, "y": [3] * 9})})
    assert not run.measures.measure.str.endswith("min10").any() and run.summary.balanced_min10.isna().all()


def test_the_same_tracks_get_the_same_interval_in_every_table():
    metres = songs(*[3] * 100)
    run = make_run({"songs": (metres, {"x": [3] * 78 + [4] * 22})})
    (summary,), (by_metre,) = run.summary.itertuples(), run.breakdown("metre").itertuples()
    shuffled = run.scored.sample(frac=1, random_state=0)
    intervals = {
        (summary.ci_low, summary.ci_high),
        (summary.balanced_ci_low, summary.balanced_ci_high),
        (summary.balanced_min10_ci_low, summary.balanced_min10_ci_high),
        (by_metre.ci_low, by_metre.ci_high),
        tables.share(shuffled.correct, shuffled.group)[1:],
    }
    for table in (run.measures, run.pooled_measures):
        intervals |= {(row.ci_low, row.ci_high) for row in table.itertuples() if row.value == 0.78}
    assert len(intervals) == 1 and (run.measures.value == 0.78).sum() == 10


def test_continuity_and_information_gain_are_mir_eval_s():
    rng = np.random.default_rng(0)
    references, estimates = [], []
    for case in range(120):
        beats = 5 + np.cumsum(rng.uniform(0.45, 0.55, rng.integers(2, 25)))
        ratio = rng.choice([1, 1, 2, 0.5, 1.5])
        found = np.interp(np.arange(rng.choice([0, 0.5]), len(beats) + 2, ratio), range(len(beats)), beats)
        found = found + rng.normal(rng.choice([0, -0.6]), rng.choice([0, 0.02, 0.06]), len(found))
        # Coarse times bring ties between two neighbours, and the end of `found` repeats its last time.
        references.append(beats.round(1 if case % 2 else 3))
        estimates.append(np.sort(found).round(2 if case % 2 else 3))
    with warnings.catch_warnings(action="ignore"):
        expected = [
            (*mir_eval.beat.continuity(*pair)[1::2], mir_eval.beat.information_gain(*pair))
            for pair in zip(references, estimates, strict=True)
        ]
    found = [
        *continuity.continuity(references, estimates),
        continuity.information_gain(references, estimates),
    ]
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-12)
    assert len({round(cmlt, 2) for cmlt, _, _ in expected}) > 15


def test_amlt_forgives_half_tempo_and_acc2_a_factor_of_three():
    found = [grid(4), grid(2, gap=1), grid(12, gap=0.5 / 3), grid(16, gap=0.125), None]
    marks = timed_run(dict.fromkeys("abcde", grid(4)), {"mine": found}).marks
    assert list(marks.beat_cmlt) == [1, 0, 0, 0, 0] and list(marks.beat_amlt) == [1, 1, 0, 0, 0]
    assert list(marks.downbeat_cmlt) == list(marks.downbeat_amlt) == [1, 1, 1, 1, 0]
    assert list(marks.beat_information_gain[[0, 4]]) == [1, 0]
    assert list(marks.tempo_acc2) == [1, 1, 1, 0, 0] and list(marks.tempo_any_octave) == [1, 1, 0, 1, 0]


def test_macro_f1_is_the_mean_over_the_reference_s_classes():
    run = make_run({"songs": (songs(4, 4, 4, 4, 3, 3), {"x": [4, 4, 3, 7, 3, None]})})
    duple, triple = 2 * 2 / (4 + 2), 2 * 1 / (2 + 2)
    assert figures(run.measures)["signature_macro_f1"] == (6, (duple + triple) / 2)


def test_calibration_error_is_the_gap_between_confidence_and_accuracy_in_each_bin():
    said = [(4, 1.0), (4, 0.9), (3, 0.95), (3, 0.95), (4, 0.25), (4, None)]
    answers = [{"estimate": count, "signature_confidence": sure} for count, sure in said]
    run = make_run({"songs": (songs(*[4] * 6), {"sure": answers, "silent": [4] * 6})})
    (row,) = run.measures.query("measure == 'signature_calibration_error'").itertuples()
    assert (row.detector, row.n, row.value) == ("sure", 5, pytest.approx((4 * 0.45 + 0.75) / 5))
    points = tables.reliability(run.marks)[["n", "confidence", "accuracy"]]
    np.testing.assert_allclose(points, [[1, 0.25, 1], [4, 0.95, 0.5]])


def test_genres_can_be_weighted_equally():
    run = timed_run(dict.fromkeys("abcd", grid(4)), {"x": [grid(4)] * 3 + [None], "y": [grid(4)] * 4})
    marks = run.marks.assign(genre=run.marks.id.map(dict(zip("abcd", ["pop"] * 3 + ["jazz"], strict=True))))
    assert list(tables.measures(marks, names=["beat_f"], balance_over="genre").value) == [0.5, 1]
    assert tables.comparisons(marks, ["beat_f"], balance_over="genre").difference.item() == -0.5
    with pytest.raises(ValueError, match="cannot be balanced over genre"):
        tables.measures(marks, balance_over="genre")


def test_a_peer_s_limits_are_in_tapped_beats():
    references = {
        "in": grid(4),
        "slow": grid(4, gap=1.2),
        "five": grid(5),
        "jig": grid(2),
        "slow jig": grid(4),
    }
    metres = {"in": "4/4", "slow": "4/4", "five": "5/4", "jig": "6/8", "slow jig": "12/8"}
    marks = timed_run(references, {"x": [None] * 5}, metres=metres).marks
    inside = pools.within_limits(marks, min_bpm=55, max_bpm=215, beats_per_bar=(3, 4))
    assert list(inside.id) == ["in", "slow jig"]


def test_a_pool_is_of_one_kind_of_music_and_counts_each_track_once():
    def part(n, **answers):
        return songs(*[4] * n), {name: [count] * n for name, count in answers.items()}

    run = make_run(
        {
            "large": part(6, net=4, peer=4, other=4),
            "small": part(2, net=3, other=4),
            "rare": part(9, net=3),
            "whole_pieces": part(3, net=3, peer=3, other=3),
            "taped": part(4, net=3, peer=4),
            "cut": part(5, net=4),
        },
        music={"cut": "spliced", **dict.fromkeys(["large", "small", "rare", "whole_pieces"], "rendered")},
    )
    found = run.pooled_measures.query("measure == 'family'")
    assert list(zip(found.dataset, found.detector, found.n, found.value, strict=True)) == [
        ("recorded", "net", 4, 0),
        ("recorded", "peer", 4, 1),
        ("spliced", "net", 5, 1),
        ("rendered", "net", 8, 0.75),
        ("rendered", "other", 8, 1),
    ]


def test_planned_comparisons_are_corrected_among_themselves():
    answers = {"a": [4] * 2 + [3] * 8, "mine": [4] * 10, "b": [4] * 4 + [3] * 6, "c": [3] * 10}
    run = make_run({"songs": (songs(*[4] * 10), answers)})
    tests = tables.planned(run.comparisons, "mine", ["a", "b", "mine"]).query("measure == 'family'")
    assert list(tests["first"]) == ["a", "b"] and list(tests.difference) == [-0.8, -0.6]
    assert list(tests.p_holm) == pytest.approx([2 * statistics.mcnemar(8, 0), statistics.mcnemar(6, 0)])
    counts = tables.planned(run.significance, "mine")
    assert list(counts.only_second) == [8, 6, 10] and set(counts.only_first) == {0}


def test_the_f_measure_is_mir_eval_s_even_where_windows_overlap():
    rng = np.random.default_rng(0)
    for _ in range(300):
        reference, found = (np.sort(rng.uniform(0, 3, rng.integers(1, 40))).round(2) for _ in range(2))
        reference[0] = 0
        assert f_measure(reference, found, 0) == round(mir_eval.beat.f_measure(reference, found), 4)


def test_a_difference_has_a_paired_interval_that_no_agreement_can_close():
    first, groups = pd.Series(np.arange(400) % 2 == 0), pd.Series(np.arange(400))
    found = tables.difference(first, first & (groups >= 200), groups)
    assert found[:3] == pytest.approx((0.25, 0.25 - 0.0424, 0.25 + 0.0424), abs=0.005)
    reach = statistics.wilson(0, 24).high
    assert tables.difference(first[:24], first[:24], groups[:24]) == (0, -reach, reach, 1)
