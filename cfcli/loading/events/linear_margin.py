"""A margin that is linear in one random input has its probability in closed form along that."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Affine, Trace, affine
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
        node = trace.nodes[index]
        terms = [{(i, w) for i, w in form.weights if i in linear} for form in node.arguments]
        moved = [bool(each) for each in terms]
        if not any(moved):
            continue
        stays = {
            "sum": True,
            "multiply": sum(moved) == 1,
            "divide": not moved[-1],
            "select": not moved[0],
            "minimum": terms[0] == terms[-1],  # it shifts both sides alike
            "maximum": terms[0] == terms[-1],
        }.get(node.operation)
        if not (stays or _is_line(trace, index, own, marginals[name])):
            return False
        linear.add(index)
    return True


def _is_line(trace: Trace, index: int, own: int, marginal: Marginal) -> bool:
    """Return whether a node is a straight line in this input alone, as an idle clamp is."""
    node = trace.value(Affine(0.0, ((index, 1.0),)))
    if trace.inputs_of([node]) != [own]:
        return False
    values = np.asarray(marginal.from_normal(_TESTED_NORMALS))
    (found,) = evaluator(trace, [node], is_counted=False)(np.tile(values, (trace.dimension, 1)))
    line = found[0] + (values - values[0]) * (found[1] - found[0]) / (values[1] - values[0])
    return bool((np.abs(found - line) <= _ROUNDING * (np.abs(found) + np.abs(found[0]))).all())


def probability_along(
    margins: Sequence[Callable[[Inputs], Real]], x: Inputs, name: str, marginal: Marginal, axes: int
) -> Real:
    """Return the probability that any margin is at or below zero, given all inputs but one.

    Each margin must be linear in the named input. `axes` is the number of axes of the other inputs.
    """
    ends = np.asarray(marginal.from_normal(np.array([0.0, 1.0])))
    high: Real = 0.0  # the chance of failing by a high value, and by a low one
    low: Real = 0.0
    for margin in margins:
        at_ends = margin({**x, name: ends.reshape(2, *[1] * axes)})
        both = np.broadcast_to(at_ends, np.broadcast_shapes(np.shape(at_ends), (2, *[1] * axes)))
        slope = (both[1] - both[0]) / (ends[1] - ends[0])
        root = ends[0] - both[0] / slope
        if (slope < 0).all():
            high = np.maximum(high, marginal.above(root))
            continue
        chance: Real = np.where(slope < 0, marginal.above(root), marginal.below(root))
        chance = np.where(slope == 0, both[0] <= 0, np.where(np.isnan(root), np.nan, chance))
        high = np.maximum(high, np.where(slope < 0, chance, 0.0))
        low = np.maximum(low, np.where(slope < 0, 0.0, chance))
    return np.minimum(high + low, 1.0) if np.ndim(low) else high
