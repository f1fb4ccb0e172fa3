"""Find out whether a traced formula could hide a narrow feature within an interval of one variable.

Sums and products of smooth functions are smooth. A narrow peak, dip or step therefore needs an
operation that acts abruptly: an exponential whose argument moves far, a denominator that comes
close to zero, or a minimum or a comparison that changes sides. Interval arithmetic bounds the
argument of every such operation over the whole interval, so none of them can go unseen.

Each primitive's `step_rule` does this for one operation. The result is itself a traced value, so
that it can run inside a compiled loop.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.graph.bounds import argument_bounds
from cfcli.graph.intervals import Interval
from cfcli.graph.tracing import Affine, Symbol, affine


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
            assert node.primitive is not None
            known[index], measure = node.primitive.step_rule(*argument_bounds(node, known))
            measures.append(measure)
        elif index != start:
            known[index] = (trace.value(Affine(0.0, ((index, 1.0),))),) * 2
    traced: list[Real] = [each for each in measures if isinstance(each, Symbol)]
    return reduce(np.maximum, [0.0, *traced])
