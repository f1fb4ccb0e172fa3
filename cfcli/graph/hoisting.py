"""A tape for the body of a loop. What the loop does not change is worked out once, before it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.evaluation import cost, evaluator
from cfcli.graph.tape import lower
from cfcli.graph.tracing import Affine, Node, Trace, affine


class LoopBody:
    """Its registers start with the values that move, and then a sample's column of `bind`."""

    def __init__(
        self, body: Callable[[list[Real], Inputs], list[Real]], moving: int, names: Sequence[str]
    ) -> None:
        trace = Trace(moving + len(names))
        x = dict(zip(names, trace.inputs[moving:], strict=True))
        with np.errstate(all="ignore"):
            inner, results, fixed = _split(trace, body(trace.inputs[:moving], x), moving)
        self.tape = lower(inner, [*results, *inner.inputs])  # inputs must outlast each pass
        self.results = np.array([r.register for r in self.tape.results[: len(results)]], np.int64)
        self._fixed, self._moving, self._names = evaluator(trace, fixed), moving, names
        self.uses = [names[i - moving] for i in trace.inputs_of(fixed)]
        self.cost = cost(inner, results) / 10  # nanoseconds for one sample's pass, compiled

    def bind(self, x: Inputs, count: int) -> Array:
        """The constants of a batch of samples, one column each."""
        inputs = np.zeros((self._moving + len(self._names), count))
        for row, name in enumerate(self._names, start=self._moving):
            if name in self.uses:
                inputs[row] = x[name]
        return self._fixed(inputs)


def _split(trace: Trace, wanted: list[Real], moving: int) -> tuple[Trace, list[Real], list[Real]]:
    """A trace of what depends on the first `moving` inputs; the rest become its further inputs.

    Returns that trace, the wanted values in it, and the values of its further inputs.
    """
    forms = [affine(value) for value in wanted]
    varying = set(range(moving))
    for index in trace.needed_by(forms):
        if any(i in varying for form in trace.nodes[index].arguments for i, _ in form.weights):
            varying.add(index)
    steps = sorted(varying)[moving:]

    def constant_part(form: Affine) -> Affine:
        return Affine(0.0, tuple(term for term in form.weights if term[0] not in varying))

    used = [*forms, *(form for index in steps for form in trace.nodes[index].arguments)]
    parts = dict.fromkeys(part for form in used if (part := constant_part(form)).weights)
    slots = {part: slot for slot, part in enumerate(parts, start=moving)}
    inner, places = Trace(moving + len(slots)), {i: i for i in range(moving)}

    def moved(form: Affine) -> Affine:
        terms = [(places[i], weight) for i, weight in form.weights if i in varying]
        terms += [(slots[part], 1.0)] if (part := constant_part(form)).weights else []
        return Affine(form.offset, tuple(sorted(terms)))

    for index in steps:
        node = trace.nodes[index]
        recorded = inner.record(Node(node.operation, tuple(map(moved, node.arguments)), node.curve))
        places[index] = recorded.form.weights[0][0]
    return inner, [inner.value(moved(form)) for form in forms], list(map(trace.value, parts))
