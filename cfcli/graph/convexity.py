"""Prove from a trace that a value is concave in the inputs.

Where a concave margin has failed at a point, it has failed in a whole half-space beyond it. Its
failure region therefore has no island and no sliver. Sums of lognormal damages are of this kind.
"""

from collections.abc import Iterable
from enum import Flag, auto
from functools import reduce
from operator import and_

from cfcli.graph.arrays import Real
from cfcli.graph.tracing import Affine, Trace, affine


class _Shape(Flag):
    UNKNOWN = 0
    CONVEX = auto()
    CONCAVE = auto()
    LOG_CONVEX = auto()  # positive, with a convex logarithm


def are_concave(trace: Trace, values: Iterable[Real]) -> bool:
    """False also where there is no proof."""
    forms, shapes = list(map(affine, values)), dict[int, _Shape]()
    for index in trace.needed_by(forms):
        node = trace.nodes[index]
        shapes[index] = _of_node(node.operation, [_of_form(a, shapes) for a in node.arguments])
    return all(_Shape.CONCAVE in _of_form(form, shapes) for form in forms)


def _of_form(form: Affine, shapes: dict[int, _Shape]) -> _Shape:
    shape = ~_Shape.LOG_CONVEX if form.offset < 0 else ~_Shape.UNKNOWN
    for index, weight in form.weights:
        shape &= shapes[index] if weight > 0 else _negated(shapes[index])
    return shape


def _negated(shape: _Shape) -> _Shape:
    concave = _Shape.CONCAVE if _Shape.CONVEX in shape else _Shape.UNKNOWN
    return concave | _Shape.CONVEX if _Shape.CONCAVE in shape else concave


def _of_node(operation: str, arguments: list[_Shape]) -> _Shape:
    shared = reduce(and_, arguments, ~_Shape.UNKNOWN)
    match operation:
        case "input":
            return _Shape.CONVEX | _Shape.CONCAVE
        case "sum":
            return shared
        case "maximum":
            return shared & ~_Shape.CONCAVE
        case "minimum":
            return shared & _Shape.CONCAVE
        case "exp" if _Shape.CONVEX in shared:
            return _Shape.CONVEX | _Shape.LOG_CONVEX
        case "log" if _Shape.LOG_CONVEX in shared:
            return _Shape.CONVEX
    return _Shape.UNKNOWN
