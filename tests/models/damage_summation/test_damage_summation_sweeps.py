"""Random loadings and envelopes: bounds must hold, and `ok` must mean within 10%."""

import numpy as np
import pytest

from support.helpers import assert_bounded, lives_case, lognormal, probabilities
from support.oracles import lognormal_sums, polyline, two_lognormal
from support.sweeps import many_lives, other_lives, two_lives

# The quadrature oracles are good to about this; their grids are fixed.
ORACLE = 2e-7


def sweep(make, seeds, accuracy):
    """Check every seed, and return the share of SORM rows that are ok."""
    trusted = 0
    for seed in seeds:
        case, truth = make(seed)
        (exact,) = probabilities(case, "integration")
        assert exact["status"] == "ok", (seed, exact)
        assert exact["lower"] * (1 - ORACLE) <= truth <= exact["upper"] * (1 + ORACLE), seed
        assert abs(exact["pf"] / truth - 1) < accuracy, seed
        for method in ("form", "sorm"):
            (row,) = probabilities(case, method)
            if row["status"] == "ok":
                assert abs(row["pf"] / truth - 1) <= 0.1, (seed, method)
            else:
                assert row["status"] == "warning", (seed, method)
                assert "auto" in row["note"], (seed, method)
        trusted += row["status"] == "ok"
    return trusted / len(seeds)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("make", "seeds", "accuracy"),
    [
        (two_lives, range(20), 1e-5),
        (other_lives, range(4), 1e-5),
        (many_lives, range(3), 2e-3),
        (two_lives, range(20, 400), 1e-5),
        (other_lives, range(4, 150), 1e-5),
        (many_lives, range(3, 100), 2e-3),
    ],
)
def test_sweep(make, seeds, accuracy):
    share = sweep(make, seeds, accuracy)
    assert share >= 0.7, "warning on everything would pass the other checks"


def test_two_lives_far_in_the_tail():
    shape = polyline([(0.3, 0.3)])
    truth = two_lognormal(shape, (-4.2, 0.21), (-4.5, 0.47))
    assert 1e-23 < truth < 1e-20
    case = lives_case([lognormal(4.2, 0.21, "h")], [lognormal(4.5, 0.47)])
    assert_bounded(probabilities(case, "integration")[0], truth, 1e-5)


@pytest.mark.verify
def test_six_lives_far_in_the_tail():
    matrix = np.array([[1, 0.75, 0.5], [0.75, 1, 0.75], [0.5, 0.75, 1]])
    creep = np.array([7.445, 5.90, 4.63]) - np.log([3.5, 2.1, 1.4]) + np.log(1 / 3) + 0.5
    fatigue = np.array([14.84, 12.85, 9.41]) - np.log([210, 70, 70]) + 0.5
    c_std, f_std = np.array([0.21, 0.6, 0.22]), np.array([0.47, 0.24, 0.48])
    case = lives_case(
        [lognormal(m, s, "h") for m, s in zip(creep, c_std, strict=True)],
        [lognormal(m, s) for m, s in zip(fatigue, f_std, strict=True)],
        correlations=[
            (f"{letter}{i}", f"{letter}{j}", matrix[i, j])
            for letter in "TN"
            for i, j in [(0, 1), (1, 2), (0, 2)]
        ],
    )
    truth = lognormal_sums(
        polyline([(0.3, 0.3)]),
        (np.log(1 / 3) - creep, matrix * np.outer(c_std, c_std)),
        (-fatigue, matrix * np.outer(f_std, f_std)),
    )
    assert truth < 1e-20
    assert_bounded(probabilities(case, "integration")[0], truth, 2e-3)
