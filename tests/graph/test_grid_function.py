"""A function on a grid gives the same values compiled as in NumPy."""

import numpy as np
import pytest

from cfcli.graph.grid_function import GridFunction
from cfcli.graph.tracing import one_minus_exp

ROWS, A = np.array([[1e-12], [1.9e-3], [2.1e-3], [30.0]]), np.linspace(0.5, 1.0, 300)


@pytest.mark.parametrize("is_compiled", [False, True])
def test_values_by_row_by_sample_and_by_both(is_compiled):
    def body(changing, x):
        return [one_minus_exp(changing[0] * x["a"]), changing[1] - np.log(x["a"])]

    first, second = GridFunction(body, 2, ["a"], is_compiled)([ROWS, ROWS + A], {"a": A}, A.size)
    assert first == pytest.approx(-np.expm1(-ROWS * A), rel=1e-12, abs=0)
    assert second == pytest.approx(ROWS + A - np.log(A), rel=1e-14)


def test_a_body_that_cannot_be_traced_is_left_to_numpy():
    function = GridFunction(lambda changing, x: [np.floor(changing[0] + x["a"])], 1, ["a"], True)
    assert (function([ROWS], {"a": A}, A.size)[0] == np.floor(ROWS + A)).all()
