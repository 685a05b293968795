"""The compiled kernel against a slow, literal transcription of Eq. 2 to 5."""

import math

import numpy as np
import pytest

from metrebench.analysis import time_warping


def eq2(a, b):
    return sum((x - y) ** 2 for x, y in zip(a, b, strict=True))


def eq3(a, b):
    product = sum(x * y for x, y in zip(a, b, strict=True))
    return 1 - product / (math.sqrt(sum(x * x for x in a)) * math.sqrt(sum(y * y for y in b)))


def eq4(a, b):
    return sum(x * math.log(x / y) for x, y in zip(a, b, strict=True))


def eq5(x, y, distance, band):
    band = max(band, abs(len(x) - len(y)))
    cost = {}
    for i, a in enumerate(x):
        for j, b in enumerate(y):
            if abs(i - j) <= band:
                before = [cost[cell] for cell in ((i - 1, j - 1), (i - 1, j), (i, j - 1)) if cell in cost]
                cost[i, j] = distance(a, b) + min(before, default=0)
    return cost[len(x) - 1, len(y) - 1]


@pytest.mark.parametrize("band", [0, 1, 3, 50])
@pytest.mark.parametrize(
    ("fast", "literal"),
    [(time_warping.euclidean, eq2), (time_warping.cosine, eq3), (time_warping.kullback_leibler, eq4)],
)
def test_kernel_equals_the_equations(fast, literal, band):
    rng = np.random.default_rng(band)
    bounds = np.cumsum([0, 9, 9, 12, 1, 7, 10])
    frames = rng.uniform(0.01, 3, (bounds[-1], 37)).astype(np.float32)
    beats = [part.tolist() for part in np.split(frames, bounds[1:-1])]
    xs, ys = np.nonzero(~np.eye(len(beats), dtype=bool))
    expected = [eq5(beats[x], beats[y], literal, band) for x, y in zip(xs, ys, strict=True)]
    np.testing.assert_allclose(
        time_warping.warp_costs(fast(frames), bounds, xs, ys, band), expected, 1e-4, 1e-3
    )


@pytest.mark.parametrize(
    "distance", [time_warping.euclidean, time_warping.cosine, time_warping.kullback_leibler]
)
def test_empty_bins_and_silent_frames_give_finite_costs(distance):
    frames = np.zeros((8, 20), np.float32)
    frames[5:, :4] = 1
    assert np.isfinite(time_warping.warp_costs(distance(frames), [0, 4, 8], [0, 1], [1, 0], 1)).all()


def test_warping_forgives_a_late_beat():
    frames = np.eye(12, dtype=np.float32)[[0, 0, 1, 2, 3, 3, 0, 1, 2, 3, 3, 3]]
    rigid, warped = (
        time_warping.warp_costs(time_warping.euclidean(frames), [0, 6, 12], [0], [1], band) for band in (0, 1)
    )
    assert (rigid[0], warped[0]) == pytest.approx((6, 0), abs=1e-5)
