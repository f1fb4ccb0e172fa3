"""A margin may be linear in a function of an event's load, such as the square of a wind speed.

Where that function only rises or only falls, it has a known distribution of its own. So the margin
has the same closed form as one that is linear in the load.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Real
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Affine, Trace, affine
from cfcli.loading.events.effect import TimedMargin
from cfcli.loading.events.linear_margin import stays_linear
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

# The function need not rise below this standard normal, which has a probability of 6e-16. A Gumbel
# speed turns negative there, and its square then rises again.
_LOWEST_NORMAL = -8.0
_TESTED_NORMALS = np.arange(-FURTHEST_NORMAL, FURTHEST_NORMAL, 0.005)


@dataclass(frozen=True, eq=False)
class _FunctionOfLoad(Marginal):
    """The distribution of a rising function of a load."""

    function: Callable[[Array], Array]
    load: Marginal
    lowest_normal: float  # from which the function rises

    @override
    def _from_normal(self, z: Array) -> Real:
        normals = np.maximum(np.ravel(z), self.lowest_normal)
        return self.function(self.load.from_normal(normals)).reshape(np.shape(z))

    @override
    def _to_normal(self, x: float) -> Real:
        return self._normals(np.asarray(x))


def function_of_load(
    margins: Sequence[TimedMargin], name: str, marginals: Mapping[str, Marginal]
) -> Marginal | None:
    """Return the distribution of a rising function of the load that all margins are linear in."""
    trace, own = Trace(len(marginals) + 1), list(marginals).index(name)
    x = dict(zip(marginals, trace.inputs, strict=False))
    with np.errstate(all="ignore"):
        forms = [affine(margin(x, trace.inputs[-1])) for margin in margins]
    of_load, others = {own}, list[int]()  # the nodes of the load alone, and all the rest
    for index in trace.needed_by(forms):
        sources = {i for form in trace.nodes[index].arguments for i, _ in form.weights}
        if sources and sources <= of_load:
            of_load.add(index)
        elif index != own:
            others.append(index)
    read = [*forms, *(form for index in others for form in trace.nodes[index].arguments)]
    used = {i for form in read for i, _ in form.weights} & of_load
    if len(used) != 1 or used <= trace.jumping:
        return None
    linear = set(used)
    if not all(stays_linear(trace, index, linear) for index in others):
        return None
    node = trace.value(Affine(0.0, ((used.pop(), 1.0),)))
    evaluate = evaluator(trace, [node], is_counted=False)

    def function(loads: Array) -> Array:
        values: Array = evaluate(np.tile(loads, (trace.dimension, 1)))[0]
        return values

    load = marginals[name]
    return _if_rising(function, load) or _if_rising(lambda loads: -function(loads), load)


def _if_rising(function: Callable[[Array], Array], load: Marginal) -> Marginal | None:
    """Return the function's distribution, if it rises and is low wherever it need not rise."""
    values = function(load.from_normal(_TESTED_NORMALS))
    middle, higher = function(load.from_normal(np.array([0.0, 1.0])))
    rises = np.isfinite(values[:-1]) & np.isfinite(values[1:]) & (values[:-1] <= values[1:])
    first = np.flatnonzero(~rises).max(initial=-1) + 1
    lowest = float(_TESTED_NORMALS[first])
    if lowest <= _LOWEST_NORMAL and higher > middle and (values[:first] <= middle).all():
        return _FunctionOfLoad(function, load, lowest)
    return None
