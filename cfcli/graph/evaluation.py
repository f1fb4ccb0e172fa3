"""Evaluate traced values with NumPy, at chosen points. All that is fixed is already folded."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from cfcli.graph.arrays import Array, Real
from cfcli.graph.budget import spend
from cfcli.graph.tracing import Affine, Routine, Trace, affine

# Values of all nodes held at once. This keeps small models in cache and large ones in memory.
_WORKING_SET = 400_000
# Fewer samples at once than this would not hide the overhead of a NumPy call, or of a routine.
_LEAST_CHUNK, _LEAST_CHUNK_OF_A_ROUTINE = 2048, 8192
# Nanoseconds for one sample: what is spent whatever the model, and on drawing each input.
_OVERHEAD, _COST_OF_AN_INPUT = 30.0, 20.0
# A matrix product is faster than a sum of terms once more than this share of inputs take part.
_DENSE_SHARE = 1 / 16


def evaluator(
    trace: Trace, wanted: Sequence[Real], *, is_counted: bool = True
) -> Callable[[Array], Array]:
    """Return the function from inputs, (dimension, n), to the wanted values, (len(wanted), n).

    Each point is spent from the current budget. What a model evaluates within itself is a part of
    an evaluation that has been counted, so it must say that it is not to be.
    """
    forms = [affine(value) for value in wanted]
    needed = [index for index in trace.needed_by(forms) if index >= trace.dimension]
    calls = _calls(trace, needed)
    linear = _LinearParts(trace)
    steps: list[tuple[list[int] | int, Callable[..., Any], list[Affine]]] = []
    for index in needed:
        node = trace.nodes[index]
        arguments = list(map(linear.taken_from, node.arguments))
        if node.primitive is not None:
            steps.append((index, node.primitive.function, arguments))
        elif node.routine and (asked := calls[node.routine, node.arguments])[0] == index:
            questions = [trace.nodes[i].question for i in asked]
            steps.append((asked, partial(_answers, node.routine, questions), arguments))
    forms = list(map(linear.taken_from, forms))
    matrix = linear.matrix()
    held = len(needed) + len(matrix) + trace.dimension + 1
    chunk = max(_LEAST_CHUNK_OF_A_ROUTINE if calls else _LEAST_CHUNK, _WORKING_SET // held)

    def evaluate(u: Array) -> Array:
        if is_counted:
            spend(u.shape[1])
        results = np.empty((len(forms), u.shape[1]))
        with np.errstate(all="ignore"):  # infinities are meant, and callers look for NaN
            for start in range(0, u.shape[1], chunk):
                part = u[:, start : start + chunk]
                values = dict(enumerate([*(matrix @ part), *part], start=-len(matrix)))
                for target, function, arguments in steps:
                    result = function(*[_combine(form, values) for form in arguments])
                    if isinstance(target, int):
                        values[target] = result
                    else:
                        values.update(zip(target, result, strict=True))
                for row, form in enumerate(forms):
                    results[row, start : start + chunk] = _combine(form, values)
        return results

    return evaluate


class _LinearParts:
    """Sums of several inputs, such as correlated normals. One matrix product gives them all."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._places: dict[Affine, int] = {}  # negative, so apart from the nodes

    def taken_from(self, form: Affine) -> Affine:
        """The form with one term in place of its inputs, if they are many."""
        own = tuple(term for term in form.weights if term[0] < self._trace.dimension)
        if len(own) < max(2, _DENSE_SHARE * self._trace.dimension):
            return form
        place = self._places.setdefault(Affine(0.0, own), -1 - len(self._places))
        return Affine(form.offset, ((place, 1.0), *form.weights[len(own) :]))

    def matrix(self) -> Array:
        rows = [self._trace.input_weights(form) for form in reversed(self._places)]
        return np.array(rows).reshape(len(rows), self._trace.dimension)


def cost(trace: Trace, wanted: Sequence[Real]) -> float:
    """Return roughly the nanoseconds that it takes to draw one sample and evaluate it."""
    needed = trace.needed_by(map(affine, wanted))
    nodes = [node for index in needed if (node := trace.nodes[index]).routine is None]
    terms = sum(len(form.weights) for node in nodes for form in node.arguments)
    routines = sum(
        routine.cost([trace.nodes[i].question for i in asked])
        for (routine, _), asked in _calls(trace, needed).items()
    )
    own = sum(node.primitive.cost if node.primitive else _COST_OF_AN_INPUT for node in nodes)
    return _OVERHEAD + terms + routines + own


def _calls(trace: Trace, needed: list[int]) -> dict[tuple[Routine, tuple[Affine, ...]], list[int]]:
    """The nodes that each run of a routine answers."""
    calls: dict[tuple[Routine, tuple[Affine, ...]], list[int]] = {}
    for index in needed:
        if (routine := trace.nodes[index].routine) is not None:
            calls.setdefault((routine, trace.nodes[index].arguments), []).append(index)
    return calls


def _answers(routine: Routine, questions: list[Any], *inputs: Real) -> Array:
    return routine.answer(questions, np.array(np.broadcast_arrays(*inputs)))


def why_undefined(trace: Trace, value: Real, u: Array) -> str | None:
    """Return, in words for a note, what first gives NaN on the way to the value at the point u."""
    needed = trace.needed_by([affine(value)])
    nodes = [trace.value(Affine(0.0, ((i, 1.0),))) for i in needed]
    values = evaluator(trace, nodes)(u[:, None])
    undefined = np.flatnonzero(np.isnan(values))
    if not undefined.size:
        return None
    if primitive := trace.nodes[needed[undefined[0]]].primitive:
        return primitive.undefined_by
    return "a law or a formula that is not defined along the way"


def _combine(form: Affine, values: dict[int, Array]) -> Real:
    total: Array | None = None
    for index, weight in form.weights:
        term = values[index] if weight == 1 else weight * values[index]
        total = term if total is None else total + term
    if total is None:
        return np.float64(form.offset)
    return total + form.offset if form.offset else total
