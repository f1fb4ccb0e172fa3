"""Find out whether a traced formula could hide a narrow feature within an interval of one variable.

Sums and products of smooth functions are smooth. A narrow peak, dip or step therefore needs an
operation that acts abruptly: an exponential whose argument moves far, a denominator that comes
close to zero, or a minimum or a comparison that changes sides. Interval arithmetic bounds the
argument of every such operation over the whole interval, so none of them can go unseen.

The rules are those of `bounds`, but they are written without tests for NaN, so that they can be
traced in turn and run inside a compiled loop.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.graph.bounds import Interval, absolute_bounds, affine_bounds, product_bounds
from cfcli.graph.tracing import Affine, Node, Symbol, affine

# A few evenly spaced points follow exp, tanh and the sine well while the argument moves this far.
# For a logarithm, a root or a division, it is the logarithm of the argument that moves.
_SMOOTH_SPAN = 2.0
# An exponential or a tanh that changes by less than this is too flat to matter, however fast.
_NEGLIGIBLE_CHANGE = 1e-9
# These two keep every bound finite, so that no product of bounds is zero times infinity.
_SMALLEST, _LARGEST_EXPONENT = 1e-60, 200.0
_SWITCHING = 100.0  # the abruptness of an operation that changes sides


def abruptness(values: Sequence[Real], variable: Real, upper: Real) -> Real:
    """Return a measure that is at most 1 where all the values are smooth over an interval.

    The values must have been traced from `variable`, which is a single node of its trace. The
    interval runs from that variable up to `upper`. The measure shrinks with the interval, roughly
    in proportion, except where a minimum or a comparison changes sides within it.
    """
    assert isinstance(variable, Symbol)
    trace, ((start, _),) = variable.trace, variable.form.weights
    known: dict[int, Interval] = {start: (variable, upper)}
    varying, measures = {start}, []
    for index in trace.needed_by(map(affine, values)):
        node = trace.nodes[index]
        if any(i in varying for form in node.arguments for i, _ in form.weights):
            varying.add(index)
            arguments = [affine_bounds(form, known) for form in node.arguments]
            known[index], measure = _bound_and_judge(node, *arguments)
            measures.append(measure)
        elif index != start:
            known[index] = (trace.value(Affine(0.0, ((index, 1.0),))),) * 2
    traced: list[Real] = [each for each in measures if isinstance(each, Symbol)]
    return reduce(np.maximum, traced, 0.0)


def _bound_and_judge(node: Node, *arguments: Interval) -> tuple[Interval, Real]:
    """Return the bounds of one operation's result, and how abruptly the operation acts."""
    low, high = first = arguments[0]
    match node.operation:
        case "sum":
            return first, 0.0
        case "multiply" if node.arguments[0] == node.arguments[1]:
            least, most = absolute_bounds(first)
            return (least * least, most * most), 0.0
        case "multiply":
            return product_bounds(*arguments), 0.0
        case "divide":
            return product_bounds(first, _reciprocal(arguments[1])), _log_span(
                absolute_bounds(arguments[1])
            )
        case "log" | "sqrt":
            function = getattr(np, node.operation)
            low, high = (function(np.maximum(end, _SMALLEST)) for end in first)
            return (low, high), _log_span(first)
        case "exp" | "sinh" | "tanh":
            low, high = (np.clip(end, -_LARGEST_EXPONENT, _LARGEST_EXPONENT) for end in first)
            least, most = (getattr(np, node.operation)(end) for end in (low, high))
            span = (high - low) / _SMOOTH_SPAN
            return (least, most), np.minimum(span, (most - least) / _NEGLIGIBLE_CHANGE)
        case "sin":
            return _cosine(low - np.pi / 2, high - np.pi / 2), (high - low) / _SMOOTH_SPAN
        case "cos":
            return _cosine(low, high), (high - low) / _SMOOTH_SPAN
    return _bound_a_switch(node.operation, *arguments)


def _bound_a_switch(operation: str, *arguments: Interval) -> tuple[Interval, Real]:
    """Do the same for the operations that choose between two sides."""
    if operation == "absolute":
        return absolute_bounds(arguments[0]), _SWITCHING * _overlap(arguments[0], (0.0, 0.0))
    if operation == "select":
        (surely, possibly), if_true, if_false = arguments
        low, high = (
            np.where(surely, true, np.where(possibly, either(true, false), false))
            for either, true, false in zip((np.minimum, np.maximum), if_true, if_false, strict=True)
        )
        return (low, high), 0.0  # The comparison behind the test has been judged already.
    (a, b), function = arguments, getattr(np, operation)
    if operation in ("less", "less_equal"):
        surely, possibly = function(a[1], b[0]), function(a[0], b[1])
        return (surely, possibly), _SWITCHING * (possibly - surely)
    return (function(a[0], b[0]), function(a[1], b[1])), _SWITCHING * _overlap(a, b)


def _overlap(a: Interval, b: Interval) -> Real:
    return np.less(a[0], b[1]) * np.less(b[0], a[1])


def _log_span(positive: Interval) -> Real:
    low, high = (np.maximum(end, _SMALLEST) for end in positive)
    return np.log(high / low) / _SMOOTH_SPAN


def _reciprocal(interval: Interval) -> Interval:
    low, high = interval
    avoids_zero = np.less(0.0, low * high)
    largest = 1 / _SMALLEST
    return np.where(avoids_zero, 1 / high, -largest), np.where(avoids_zero, 1 / low, largest)


def _cosine(low: Real, high: Real) -> Interval:
    """Within half a turn, the cosine has an extreme only where the sine changes its sign."""
    ends, is_long = (np.cos(low), np.cos(high)), np.less(np.pi, high - low)
    falls_at_first, falls_at_last = np.less(0.0, np.sin(low)), np.less(0.0, np.sin(high))
    has_trough = is_long + np.less(falls_at_last, falls_at_first)
    has_crest = is_long + np.less(falls_at_first, falls_at_last)
    least, most = np.minimum(*ends), np.maximum(*ends)
    return np.where(has_trough, -1.0, least), np.where(has_crest, 1.0, most)
