"""Prove from a trace that a value never rises along a direction, from whatever point it starts.

A line in that direction then enters the failure region once at most, and never leaves it.
"""

from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Real
from cfcli.graph.bounds import ranges
from cfcli.graph.tracing import Affine, Node, Trace, affine

_Range = tuple[float, float]

_PRODUCTS = ("multiply", "divide")
_POSITIVE, _NEGATIVE, _ANY = (1.0, 1.0), (-1.0, -1.0), (-1.0, 1.0)


class _Change(NamedTuple):
    """What a value may do along the direction. A value that does neither is constant."""

    may_rise: bool
    may_fall: bool

    def times(self, factor: _Range) -> "_Change":
        """Return the change of the value times any fixed number within a range."""
        may_keep, may_turn = factor[1] > 0, factor[0] < 0
        return _Change(
            (self.may_rise and may_keep) or (self.may_fall and may_turn),
            (self.may_fall and may_keep) or (self.may_rise and may_turn),
        )


def never_rises(trace: Trace, value: Real, direction: Array) -> bool:
    """Return whether the value is proved to be finite, and never to rise along the direction."""
    needed = [index for index in trace.needed_by([affine(value)]) if index >= trace.dimension]
    products = (trace.nodes[i] for i in needed if trace.nodes[i].operation in _PRODUCTS)
    bounded = [affine(value), *(form for node in products for form in node.arguments)]
    bounds = dict(zip(bounded, ranges(trace, [trace.value(f) for f in bounded]), strict=True))
    if not np.isfinite(list(bounds.values())).all():
        return False
    known: dict[int, _Change] = {}

    def of_form(form: Affine) -> _Change:
        rate = float(trace.input_weights(form) @ direction)
        terms = (known[i].times((w, w)) for i, w in form.weights if i >= trace.dimension)
        return _of_sum([_Change(rate > 0, rate < 0), *terms])

    for index in needed:
        node = trace.nodes[index]
        slopes = zip(node.arguments, _signs_of_slopes(node, bounds), strict=True)
        known[index] = _of_sum([of_form(form).times(slope) for form, slope in slopes])
    return not of_form(affine(value)).may_rise


def _signs_of_slopes(node: Node, bounds: dict[Affine, _Range]) -> list[_Range]:
    """Return for each argument a range that has every sign of the node's slope in it."""
    if node.operation not in _PRODUCTS:
        trend = node.primitive.trend if node.primitive else 0
        return [{1: _POSITIVE, -1: _NEGATIVE, 0: _ANY}[trend]] * len(node.arguments)
    first, second = (bounds[form] for form in node.arguments)
    if node.operation == "multiply":
        return [second, first]
    has_pole = second[0] <= 0 <= second[1]
    return [_ANY, _ANY] if has_pole else [second, (-first[1], -first[0])]


def _of_sum(terms: list[_Change]) -> _Change:
    return _Change(any(each.may_rise for each in terms), any(each.may_fall for each in terms))
