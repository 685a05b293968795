from itertools import product

import numpy as np
import pytest

from metrebench.metre import Metre, family, fold
from metrebench.scoring import statistics


def test_families_remove_factors_of_two():
    assert [family(n) for n in range(1, 15)] == [4, 4, 3, 4, 5, 3, 7, 4, 9, 5, 11, 3, 13, 7]
    assert [fold(n, "duple_triple") for n in (2, 4, 3, 6, 9, 5, 7)] == [2, 2, 3, 3, 3, None, None]
    assert fold(8, "exact") == 8


def test_six_eight_is_scored_by_its_numerator_and_an_additive_nine_is_not_compound():
    six_eight = Metre(2, subdivision=3, signature=(6, 8))
    assert (six_eight.count, six_eight.compound) == (6, True)
    assert not Metre(9, signature=(9, 8), grouping=(2, 2, 2, 3)).compound


@pytest.mark.parametrize(
    ("b", "c", "p"), [(0, 0, 1), (5, 5, 1), (0, 5, 2 / 32), (1, 9, 22 / 1024), (16, 6, 0.0524788)]
)
def test_exact_mcnemar(b, c, p):
    assert statistics.mcnemar(b, c) == pytest.approx(p, rel=1e-5)


def test_holm():
    np.testing.assert_allclose(statistics.holm(np.array([0.01, 0.04, 0.03, 0.005])), [0.03, 0.06, 0.06, 0.02])
    np.testing.assert_allclose(statistics.holm(np.array([0.9, 0.6])), [1, 1])


def test_wilson():
    assert statistics.wilson(81, 263) == pytest.approx((0.3080, 0.2553, 0.3662), abs=1e-4)


def test_interval_of_independent_tracks_is_the_binomial_one():
    correct = np.arange(400) % 4 > 0
    accuracy = statistics.accuracy(correct, np.zeros(400), np.arange(400))
    assert accuracy == pytest.approx((0.75, 0.7076, 0.7924), abs=0.006)


def test_copies_of_a_track_in_one_group_add_no_certainty():
    correct, groups = np.repeat(np.arange(40) % 2 == 0, 10), np.repeat(np.arange(40), 10)
    grouped = statistics.accuracy(correct, np.zeros(400), groups)
    assert grouped == pytest.approx((0.5, 0.345, 0.655), abs=0.021)


def test_balanced_accuracy_of_a_constant_answer_is_chance_even_with_a_rare_class():
    classes = np.array([4] * 94 + [3] * 5 + [5])
    assert statistics.accuracy(classes == 4, classes, np.arange(100)) == pytest.approx((1 / 3,) * 3)


def test_a_perfect_score_is_still_uncertain():
    for classes in (np.zeros(10), np.arange(10) % 2):
        score = statistics.accuracy(np.ones(10, bool), classes, np.arange(10))
        assert score == pytest.approx((1, 0.7225, 1), abs=1e-4)


def every_flip(totals):
    signs = np.array(list(product((1, -1), repeat=len(totals))))
    return np.mean(np.abs(signs @ totals) >= abs(sum(totals)) - 1e-9)


@pytest.mark.parametrize(
    "totals", [[1] * 9 + [-1, 0], [3, 1, -2, 5, 1, 1, 0, 4], [0.3, -0.1, 0.25, 0.7, 0.05]]
)
def test_the_paired_test_is_the_share_of_sign_patterns(totals):
    (p,) = statistics.paired(np.array(totals, float)[:, None], np.arange(len(totals)))
    assert p == pytest.approx(every_flip(totals))


def test_with_many_groups_the_paired_test_is_sampled_closely():
    gains = np.array([0.37] * 30 + [-0.37] * 16)[:, None]
    assert statistics.paired(gains, np.arange(46))[0] == pytest.approx(statistics.mcnemar(30, 16), abs=0.005)


@pytest.mark.parametrize("gain", [1.0, 0.4])
def test_copies_of_a_track_in_one_group_add_no_significance(gain):
    gains = np.full((30, 1), gain)
    assert statistics.paired(gains, np.arange(30) % 3)[0] == pytest.approx(0.25)
    assert statistics.paired(gains, np.arange(30))[0] < 1e-4


def test_the_interval_of_a_mean_is_the_normal_one():
    marks = np.random.default_rng(1).uniform(size=400)
    mean = statistics.mean(marks, np.zeros(400), np.arange(400))
    reach = 1.96 * marks.std() / 20
    assert mean == pytest.approx((marks.mean(), marks.mean() - reach, marks.mean() + reach), abs=0.003)
