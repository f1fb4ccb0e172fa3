"""Prove from a trace that a value is at or below zero exactly in a half-space of the inputs.

That holds for a linear function of normal inputs. It also holds for the difference of two products
of powers of lognormal inputs, such as a resistance less a load, since their logarithms are linear.
"""

import math

import numpy as np

from cfcli.graph.arrays import TINY, Array, Real
from cfcli.graph.tracing import Affine, Trace, affine

# The power to which each of these operations raises each of its arguments.
_POWERS = {"multiply": (1.0, 1.0), "divide": (1.0, -1.0), "sqrt": (0.5,)}


class _NotLinear(Exception):
    pass


def linear_equivalent(trace: Trace, value: Real) -> tuple[float, Array] | None:
    """Return the offset and the slopes of a linear function that has the value's sign everywhere.

    None means only that there is no proof.
    """
    form = _without_outer_sum(trace, affine(value))
    known = _LinearNodes(trace)
    try:
        for index in trace.needed_by([form]):
            known.add(index)
        is_difference = any(index in known.logarithms for index, _ in form.weights)
        line = known.log_ratio(form) if is_difference else known.value(form)
    except _NotLinear:
        return None
    return float(line[-1]), line[:-1]


def _without_outer_sum(trace: Trace, form: Affine) -> Affine:
    """Return the form with the terms of a named sum in its place, if that is its only term."""
    if len(form.weights) != 1 or trace.nodes[form.weights[0][0]].operation != "sum":
        return form
    ((index, scale),) = form.weights
    (total,) = trace.nodes[index].arguments
    terms = tuple((i, scale * weight) for i, weight in total.weights)
    return Affine(form.offset + scale * total.offset, terms)


class _LinearNodes:
    """The nodes whose values or logarithms are linear: a slope for each input, then an offset."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.values: dict[int, Array] = {}
        self.logarithms: dict[int, Array] = {}

    def add(self, index: int) -> None:
        """Take in a node whose arguments are known. Raises _NotLinear."""
        node = self._trace.nodes[index]
        if node.operation == "sum":
            self.values[index] = self.value(node.arguments[0])
        elif node.operation == "log":
            self.values[index] = self._logarithm(node.arguments[0])
        elif node.operation == "exp":
            self.logarithms[index] = self.value(node.arguments[0])
        elif node.operation in _POWERS:
            logarithms = np.array([self._logarithm(form) for form in node.arguments])
            self.logarithms[index] = _POWERS[node.operation] @ logarithms
        elif node.operation != "input":
            raise _NotLinear

    def value(self, form: Affine) -> Array:
        """Return a weighted sum of inputs and of linear nodes."""
        line = np.append(self._trace.input_weights(form), form.offset)
        for index, weight in form.weights:
            if index in self.logarithms:
                raise _NotLinear
            if index in self.values:
                line += weight * self.values[index]
        return line

    def log_ratio(self, form: Affine) -> Array:
        """Return ln(a / b) for a form a − b of two positive terms."""
        # The opposite of a margin has an offset of TINY, which only decides the surface itself.
        offset = form.offset if abs(form.offset) > TINY else 0.0
        plus = tuple((index, weight) for index, weight in form.weights if weight > 0)
        minus = tuple((index, -weight) for index, weight in form.weights if weight < 0)
        first, second = Affine(max(offset, 0.0), plus), Affine(max(-offset, 0.0), minus)
        return self._logarithm(first) - self._logarithm(second)

    def _logarithm(self, form: Affine) -> Array:
        """Return the logarithm of a positive number, or of a positive multiple of one node."""
        if not form.weights and form.offset > 0:
            return self.value(Affine(math.log(form.offset)))
        if form.offset == 0 and len(form.weights) == 1:
            ((index, weight),) = form.weights
            if weight > 0 and index in self.logarithms:
                return self.logarithms[index] + self.value(Affine(math.log(weight)))
        raise _NotLinear
