"""Merged instructions give what NumPy gives, and kept answers are recalled."""

import numpy as np
import pytest

from cfcli.graph.fusion import fused
from cfcli.graph.recall import recalled, recalling
from cfcli.graph.tape import lower
from cfcli.graph.tracing import Trace

from support.tapes import compiled

FORMULAS = [
    lambda a, b, c: ((0.3 * a + 2) * b - 0.5) * b + 3 * c,
    lambda a, b, c: 1.5 - (2 - a) * (b + 4) - 0.2 * c * c,
    lambda a, b, c: np.exp(0.5 * (np.sqrt(a) - 2 * np.log(b)) + 1) * (3 * c - 1),
    lambda a, b, c: (a * b + a * c) * (a * b) - 7 * (1 - c) * (1 - c),
    lambda a, b, c: np.where(a * b < c, 2 * (a * b + np.sqrt(c)), -a * b) + 1,
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_merged_instructions_are_fewer_and_give_the_same_values(formula):
    columns = np.random.default_rng(1).uniform(0.1, 2.0, (3, 300))
    values = compiled(formula, *columns, rewrite=fused)
    np.testing.assert_allclose(values, formula(*columns), rtol=1e-12, atol=1e-13)
    trace = Trace(3)
    wanted = [formula(*trace.inputs)]
    assert len(lower(trace, wanted, rewrite=fused).code) < len(lower(trace, wanted).code)


def test_equal_products_still_cancel_exactly():
    a, b = np.random.default_rng(2).uniform(0.1, 2.0, (2, 300))
    values = compiled(lambda a, b, c, d: a * b - c * d, a, b, a, b, rewrite=fused)
    assert not values.any()


def test_an_infinite_product_stays_infinite():
    values = compiled(lambda a, b: (a + 1) * b + 2, [1.0, -3.0], [np.inf, np.inf], rewrite=fused)
    assert values.tolist() == [np.inf, -np.inf]


def test_only_the_same_questions_at_the_same_inputs_are_recalled():
    calls = []

    def ask(owner, questions, inputs):
        def answer():
            calls.append(questions)
            return np.outer(questions, inputs)

        return recalled(owner, questions, np.array([inputs]), answer)

    with recalling():
        ask("a", [1.0], [2.0, 3.0])[:] = 0.0  # A caller may change what it is given.
        assert ask("a", [1.0], [2.0, 3.0]).tolist() == [[2.0, 3.0]]
        assert len(calls) == 1
        ask("b", [1.0], [2.0, 3.0])
        ask("a", [4.0], [2.0, 3.0])
        ask("a", [1.0], [2.0, 5.0])
        assert len(calls) == 4
    ask("a", [1.0], [2.0, 3.0])
    assert len(calls) == 5
