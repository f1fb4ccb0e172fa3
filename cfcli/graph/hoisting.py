"""Tapes for the bodies of a loop. What the loop does not change is worked out once, before it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.evaluation import cost, evaluator
from cfcli.graph.fusion import fused
from cfcli.graph.tape import lower
from cfcli.graph.tracing import Affine, Trace, affine

# A compiled instruction takes about a tenth of the time that `cost` gives for NumPy.
_COMPILED_SPEEDUP = 10


class LoopInvariants:
    """The values that depend only on a sample's random inputs, for any number of loop bodies.

    Bodies that need the same value share it, so a batch of samples computes each value once.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._trace = Trace(len(names))
        self._rows: dict[Affine, int] = {}
        self._evaluate: Callable[[Array], Array] | None = None

    def rows_of(self, source: Trace, forms: Sequence[Affine]) -> list[int]:
        """Add values of another trace, whose last inputs are ours, and return their rows."""
        first = source.dimension - len(self.names)
        places = {first + i: i for i in range(len(self.names))}

        def moved(form: Affine) -> Affine:
            return Affine(form.offset, tuple(sorted((places[i], w) for i, w in form.weights)))

        for index in source.needed_by(forms):
            if index >= source.dimension:
                node = source.nodes[index]
                copy = self._trace.record(
                    replace(node, arguments=tuple(map(moved, node.arguments)))
                )
                places[index] = copy.form.weights[0][0]
        self._evaluate = None
        return [self._rows.setdefault(moved(form), len(self._rows)) for form in forms]

    def values(self, x: Inputs, count: int) -> Array:
        """Return every value that has been added, as (row, sample)."""
        if self._evaluate is None:
            rows = list(map(self._trace.value, self._rows))
            self._evaluate = evaluator(self._trace, rows, is_counted=False)
        inputs = np.empty((len(self.names), count))
        for row, name in zip(inputs, self.names, strict=True):
            row[:] = x[name]
        return self._evaluate(inputs)


class LoopBody:
    """The compiled body of a loop.

    Its registers start with the values that the loop changes. The loop invariants follow, in the
    order of `invariant_rows`. The registers that hold its results are listed in `results`. The
    first `leading` of those can be had from the start of its tape alone.
    """

    def __init__(
        self,
        body: Callable[[list[Real], Inputs], list[Real]],
        changing: int,
        invariants: LoopInvariants,
        leading: int = 0,
    ) -> None:
        names = invariants.names
        trace = Trace(changing + len(names))
        x = dict(zip(names, trace.inputs[changing:], strict=True))
        with np.errstate(all="ignore"):
            inner, results, fixed = _split(trace, body([*trace.inputs[:changing]], x), changing)
        # The inputs are among the results, since they must outlast each pass.
        self.tape = lower(inner, [*results, *inner.inputs], leading=leading, rewrite=fused)
        self.results = np.array([r.register for r in self.tape.results[: len(results)]], np.int64)
        self.invariant_rows = np.array(invariants.rows_of(trace, fixed), np.int64)
        self.uses = [names[i - changing] for i in trace.inputs_of(map(trace.value, fixed))]
        self.cost = cost(inner, results) / _COMPILED_SPEEDUP  # in nanoseconds for one sample


def _split(
    trace: Trace, wanted: list[Real], changing: int
) -> tuple[Trace, list[Real], list[Affine]]:
    """Make a trace of all that depends on the first `changing` inputs.

    Whatever else it needs becomes a further input of it. The function returns that trace, the
    wanted values in it, and the values of its further inputs in the original trace.
    """
    forms = [affine(value) for value in wanted]
    varying = set(range(changing))
    for index in trace.needed_by(forms):
        if any(i in varying for form in trace.nodes[index].arguments for i, _ in form.weights):
            varying.add(index)
    steps = sorted(varying)[changing:]

    def constant_part(form: Affine) -> Affine:
        return Affine(0.0, tuple(term for term in form.weights if term[0] not in varying))

    used = [*forms, *(form for index in steps for form in trace.nodes[index].arguments)]
    parts = dict.fromkeys(part for form in used if (part := constant_part(form)).weights)
    slots = {part: slot for slot, part in enumerate(parts, start=changing)}
    inner, places = Trace(changing + len(slots)), {i: i for i in range(changing)}

    def moved(form: Affine) -> Affine:
        terms = [(places[i], weight) for i, weight in form.weights if i in varying]
        terms += [(slots[part], 1.0)] if (part := constant_part(form)).weights else []
        return Affine(form.offset, tuple(sorted(terms)))

    for index in steps:
        node = trace.nodes[index]
        recorded = inner.record(replace(node, arguments=tuple(map(moved, node.arguments))))
        places[index] = recorded.form.weights[0][0]
    return inner, [inner.value(moved(form)) for form in forms], list(parts)
