"""The plate of Vojdani et al. (2018), beyond its tables in verification/plate_crack.py."""

import numpy as np
import pytest

from support.crack_oracle import cycle_by_cycle, plate_columns
from support.helpers import analyse, close, load, probabilities, shipped
from verification.plate_crack import MATCHED, NINE, SAMPLED


@pytest.mark.verify
def test_importance_sampling_and_mform_agree_with_the_sampled_value():
    sampled = dict(zip(NINE, SAMPLED.values, strict=True))
    (row,) = probabilities(
        MATCHED, "importance_sampling", limit_states=["a4"], target_cov=0.004, seed=1
    )
    assert 100 * row["pf"] == pytest.approx(sampled["a4"], abs=0.7)
    (row,) = probabilities(MATCHED, "sorm", limit_states=["c4"], formula="mform")
    assert 100 * row["pf"] == close(sampled["c4"], 0.1)


@pytest.mark.verify
def test_sizes_agree_with_summing_cycle_by_cycle():
    problem = load(MATCHED).problem
    x = problem.space.physical(
        np.random.default_rng(1).standard_normal((problem.space.dimension, 200))
    )
    found = {output.name: output.value for output in problem.model.outputs(x, [None])}
    expected = cycle_by_cycle(plate_columns(x))
    whole = expected[:, 0] < 0.8 * x["geometry.thickness"]
    assert whole.sum() > 190
    assert found["depth"][whole] == close(expected[whole, 0], 3e-4)  # the sum is of first order
    assert found["half_length"][whole] == close(expected[whole, 1], 3e-4)


@pytest.mark.verify
def test_less_scatter_of_the_initial_size_makes_it_less_important():
    case = shipped("initial_size_scatter")
    case["sweep"] = {"variables.a0.cov": [0.05, 0.2]}
    rows = analyse(case, "form", limit_states=["a4"])["tables"]["importance"]
    narrow, wide = (row["gamma"] for row in rows if row["variable"] == "a0")
    # Shrinking one term of a linear margin to a quarter gives 0.26.
    assert [narrow, wide] == [pytest.approx(0.26, abs=0.03), pytest.approx(0.73, abs=0.01)]
