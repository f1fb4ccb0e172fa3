"""A margin that is linear in one random input has its probability in closed form along that."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real, is_fixed
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Affine, Symbol, Trace, affine, less, select
from cfcli.loading.events.effect import TimedMargin
from cfcli.probability.marginals import Marginal

# A line is drawn through the first two of these standard normals, and tested at the others, beyond
# which the probability is below 1e-15.
_TESTED_NORMALS = np.append([0.0, 1.0], np.linspace(-8, 9, 1000))
_ROUNDING = 1e-9  # the relative distance from that line that still counts as on it


def is_linear(margin: TimedMargin, name: str, marginals: Mapping[str, Marginal]) -> bool:
    """Return whether the margin is linear in the named input, whatever the others and the age.

    It is proved from the arithmetic, since a test at samples would miss a kink at rare values.
    """
    trace = Trace(len(marginals) + 1)
    with np.errstate(all="ignore"):
        result = margin(dict(zip(marginals, trace.inputs, strict=False)), trace.inputs[-1])
    own = list(marginals).index(name)
    linear = {own}  # the nodes that depend on it
    for index in trace.needed_by([affine(result)]):
        if not stays_linear(trace, index, linear):
            if not _is_line(trace, index, own, marginals[name]):
                return False
            linear.add(index)
    return True


def stays_linear(trace: Trace, index: int, linear: set[int]) -> bool:
    """Return whether a node is linear in the nodes of a set. If it moves with them, it is added."""
    node = trace.nodes[index]
    terms = [{(i, w) for i, w in form.weights if i in linear} for form in node.arguments]
    moved = [bool(each) for each in terms]
    if not any(moved):
        return True
    stays = {
        "sum": True,
        "multiply": sum(moved) == 1,
        "divide": not moved[-1],
        "select": not moved[0],
        "minimum": terms[0] == terms[-1],  # it shifts both sides alike
        "maximum": terms[0] == terms[-1],
    }.get(node.operation, False)
    if stays:
        linear.add(index)
    return stays


def _is_line(trace: Trace, index: int, own: int, marginal: Marginal) -> bool:
    """Return whether a node is a straight line in this input alone, as an idle clamp is."""
    node = trace.value(Affine(0.0, ((index, 1.0),)))
    if trace.inputs_of([node]) != [own]:
        return False
    values = np.asarray(marginal.from_normal(_TESTED_NORMALS))
    (found,) = evaluator(trace, [node], is_counted=False)(np.tile(values, (trace.dimension, 1)))
    line = found[0] + (values - values[0]) * (found[1] - found[0]) / (values[1] - values[0])
    return bool((np.abs(found - line) <= _ROUNDING * (np.abs(found) + np.abs(found[0]))).all())


class LinearInput(NamedTuple):
    """A random input, and the quantity that margins are linear in: itself, or a function of it."""

    name: str
    marginal: Marginal
    quantity: Marginal  # It rises with the input.


def probability_along(
    margins: Sequence[Callable[[Inputs], Real]], x: Inputs, along: LinearInput, t: Real
) -> Real:
    """Return the probability that any margin is at or below zero, given all inputs but one.

    `t` is the age at which the margins are taken.
    """
    name, marginal = along.name, along.quantity
    inputs, ends = _ends(along.marginal), _ends(marginal)
    high: Real = 0.0  # the chance of failing by a high value, and by a low one
    low: Real = 0.0
    for margin in margins:
        if isinstance(t, Symbol):  # A trace shares what the two ends have in common by itself.
            first, second = (margin({**x, name: end}) for end in inputs)
        else:
            stacked = inputs.reshape(2, *[1] * np.ndim(t))
            first, second = np.broadcast_arrays(margin({**x, name: stacked}), stacked)[0]
        slope = (second - first) / (ends[1] - ends[0])
        root = ends[0] - first / slope
        if not isinstance(slope, Symbol) and (slope < 0).all():
            high = _larger(high, marginal.above(root))
            continue
        chance: Real = select(less(slope, 0.0), marginal.above(root), marginal.below(root))
        chance = select(less(0.0, np.abs(slope)), chance, less(first, 0.0, or_equal=True))
        high = _larger(high, np.where(slope < 0, chance, 0.0))
        low = _larger(low, np.where(slope < 0, 0.0, chance))
    return high if is_fixed(low) and low == 0 else np.minimum(high + low, 1.0)


@lru_cache(maxsize=16)
def _ends(marginal: Marginal) -> Array:
    """Return two values of an input, through which a line is drawn."""
    return np.asarray(marginal.from_normal(np.array([0.0, 1.0])))


def _larger(so_far: Real, chance: Real) -> Real:
    return chance if is_fixed(so_far) and so_far == 0 else np.maximum(so_far, chance)
