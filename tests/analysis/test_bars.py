import numpy as np

from metrebench.analysis.bars import bar_positions


def test_bar_positions_follow_a_short_bar_and_pass_over_a_stray_accent():
    positions = np.delete(np.arange(2, 82) % 4, 41)
    strengths = np.where(positions == 0, 1.0, -2.0)
    strengths[11] = 2
    np.testing.assert_array_equal(bar_positions(strengths, 4) == 0, positions == 0)
