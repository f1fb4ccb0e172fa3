"""Interval arithmetic on a trace: bounds that hold for every point of a box of inputs.

A NaN bound means that the value may be undefined somewhere in the box. Rounding is not directed,
so a bound may be off in its last digit.
"""

from collections.abc import Callable, Sequence

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Real
from cfcli.graph.intervals import Interval
from cfcli.graph.tracing import Affine, Node, Trace, affine

_UNBOUNDED = np.float64(np.nan), np.float64(np.nan)  # nothing is known of a routine's answer


def bounder(trace: Trace, wanted: Sequence[Real]) -> Callable[[Array, Array], list[Interval]]:
    """Return the function from the corners of boxes, each (dimension, n), to the bounds."""
    forms = [affine(value) for value in wanted]
    needed = [index for index in trace.needed_by(forms) if index >= trace.dimension]
    steps = [(index, trace.nodes[index], trace.nodes[index].primitive) for index in needed]

    def bound(lower: Array, upper: Array) -> list[Interval]:
        known: dict[int, Interval] = dict(enumerate(zip(lower, upper, strict=True)))
        with np.errstate(all="ignore"):
            for index, node, primitive in steps:
                known[index] = (
                    primitive.bounds(*argument_bounds(node, known)) if primitive else _UNBOUNDED
                )
            zero = np.zeros(lower.shape[1])
            return [
                (low + zero, high + zero) for low, high in (affine_bounds(f, known) for f in forms)
            ]

    return bound


def ranges(trace: Trace, wanted: Sequence[Real]) -> list[tuple[float, float]]:
    """Return bounds over all inputs that have a representable probability."""
    edge = np.full((trace.dimension, 1), FURTHEST_NORMAL)
    bounds = bounder(trace, wanted)(-edge, edge)
    return [(np.asarray(low).item(), np.asarray(high).item()) for low, high in bounds]


def affine_bounds(form: Affine, known: dict[int, Interval]) -> Interval:
    """Return the bounds of a weighted sum of nodes whose bounds are known."""
    low: Real = np.float64(form.offset)
    high = low
    for index, weight in form.weights:
        first, second = known[index] if weight > 0 else known[index][::-1]
        low, high = low + weight * first, high + weight * second
    return low, high


def argument_bounds(node: Node, known: dict[int, Interval]) -> list[Interval]:
    """Return the bounds of a node's arguments. The two factors of a square get the same object."""
    first, *others = node.arguments
    bounds = affine_bounds(first, known)
    return [bounds, *(bounds if form == first else affine_bounds(form, known) for form in others)]
