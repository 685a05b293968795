import pandas as pd

from metrebench.scoring import paper_measures


def test_two_and_eight_count_as_four_but_six_is_not_three():
    rows = pd.DataFrame({"reference": [2, 8, 6, 7, 4], "estimate": pd.array([4, 4, 3, 7, None], "Int64")})
    assert list(paper_measures.numerator_is_right(rows)) == [True, True, False, True, False]


def test_a_bar_may_have_the_right_length_under_another_signature():
    rows = pd.DataFrame({"metre": ["6/8", "2/2", "4/4", "4"], "signature": ["3/4", "4/4", "2/4", "4/4"]})
    assert list(paper_measures.bar_length_is_right(rows)) == [True, True, False, False]
    assert list(paper_measures.whole_signature_is_right(rows)) == [False, True, False]


def test_an_anacrusis_is_compared_in_the_reference_s_beats():
    rows = pd.DataFrame({"pickup": [2, 2, None], "tempo": [240, 120, 120], "bpm": 120, "pickup_track": 1})
    assert list(paper_measures.anacrusis_is_right(rows)) == [True, False, False]


def test_the_largest_shortfall_is_from_the_best_of_each_table():
    tables = [{"a": 0.75, "b": 0.5}, {"a": 0.5, "b": 1.0}]
    assert paper_measures.largest_shortfalls(tables) == {"a": 0.5, "b": 0.25}
