"""Interval arithmetic on a trace: bounds that hold for every point of a box of inputs.

A NaN bound means that the value may be undefined somewhere in the box. Rounding is not directed,
so a bound may be off in its last digit.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Real
from cfcli.graph.tracing import Affine, Node, Trace, affine

Interval = tuple[Real, Real]


def bounder(trace: Trace, wanted: Sequence[Real]) -> Callable[[Array, Array], list[Interval]]:
    """The function from boxes' lower and upper corners, each (dimension, n), to the bounds."""
    forms = [affine(value) for value in wanted]
    steps = [index for index in trace.needed_by(forms) if index >= trace.dimension]

    def bound(lower: Array, upper: Array) -> list[Interval]:
        known = dict(enumerate(zip(lower, upper, strict=True)))
        with np.errstate(all="ignore"):
            for index in steps:
                node = trace.nodes[index]
                known[index] = _apply(
                    node, *(affine_bounds(form, known) for form in node.arguments)
                )
            zero = np.zeros(lower.shape[1])
            return [
                (low + zero, high + zero) for low, high in (affine_bounds(f, known) for f in forms)
            ]

    return bound


def ranges(trace: Trace, wanted: Sequence[Real]) -> list[tuple[float, float]]:
    """Bounds over all inputs that have a representable probability."""
    edge = np.full((trace.dimension, 1), FURTHEST_NORMAL)
    return [(float(low[0]), float(high[0])) for low, high in bounder(trace, wanted)(-edge, edge)]


def affine_bounds(form: Affine, known: dict[int, Interval]) -> Interval:
    """Return the bounds of a weighted sum of nodes whose bounds are known."""
    low: Real = np.float64(form.offset)
    high = low
    for index, weight in form.weights:
        first, second = known[index] if weight > 0 else known[index][::-1]
        low, high = low + weight * first, high + weight * second
    return low, high


def _apply(node: Node, *arguments: Interval) -> Interval:
    a = arguments[0]
    match node.operation:
        case "ask":
            return np.float64(np.nan), np.float64(np.nan)
        case "sum":
            return a
        case "multiply" if node.arguments[0] == node.arguments[1]:
            low, high = absolute_bounds(a)
            return low * low, high * high
        case "multiply":
            return product_bounds(*arguments)
        case "divide":
            low, high = arguments[1]
            spans = (low <= 0) & (high >= 0)
            least = np.where(spans & (low < 0), -np.inf, 1 / high)
            return product_bounds(a, (least, np.where(spans, np.inf, 1 / low)))
        case "absolute":
            return absolute_bounds(a)
        case "less" | "less_equal":
            b, compare = arguments[1], getattr(np, node.operation)
            undefined = _undefined(a) + _undefined(b)
            return compare(a[1], b[0]) + undefined, compare(a[0], b[1]) + undefined
        case "select":
            (true_low, true_high), (false_low, false_high) = arguments[1:]
            low = np.where(a[0] > 0, true_low, np.minimum(true_low, false_low))
            high = np.where(a[0] > 0, true_high, np.maximum(true_high, false_high))
            low, high = np.where(a[1] == 0, false_low, low), np.where(a[1] == 0, false_high, high)
            return low + _undefined(a), high + _undefined(a)
        case "sin":
            return _cosine((a[0] - np.pi / 2, a[1] - np.pi / 2))
        case "cos":
            return _cosine(a)
    rising = node.curve or getattr(np, node.operation)  # in each of its arguments
    low, high = (rising(*ends) for ends in zip(*arguments, strict=True))
    return low, high + _undefined((low, high))


def _undefined(a: Interval) -> Real:
    return np.where(np.isnan(a[0]) | np.isnan(a[1]), np.nan, 0.0)


def absolute_bounds(a: Interval) -> Interval:
    """Return the bounds of the absolute value."""
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def product_bounds(a: Interval, b: Interval) -> Interval:
    """Return the bounds of the product of two independent factors."""
    corners = [x * y for x in a for y in b]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _cosine(a: Interval) -> Interval:
    def meets(phase: float) -> Real:
        return np.floor(a[1] / (2 * np.pi) - phase) >= np.ceil(a[0] / (2 * np.pi) - phase)

    first, second = np.cos(a[0]), np.cos(a[1])
    undefined = _undefined((first, second))
    return (
        np.where(meets(0.5), -1.0, np.minimum(first, second)) + undefined,
        np.where(meets(0.0), 1.0, np.maximum(first, second)) + undefined,
    )
