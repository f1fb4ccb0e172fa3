"""Evaluate traced values with NumPy, at chosen points. All that is fixed is already folded."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, TypeVar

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

_Target = TypeVar("_Target", bound=int | slice)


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
    program = _Program(trace)
    for index in needed:
        node = trace.nodes[index]
        if node.primitive is not None:
            program.apply(node.primitive.function, node.arguments, index)
        elif node.routine and (asked := calls[node.routine, node.arguments])[0] == index:
            questions = [trace.nodes[i].question for i in asked]
            program.apply(partial(_answers, node.routine, questions), node.arguments, asked)
    outputs = [program.compute(form, program.new_slot()) for form in forms]
    matrix, sums = program.matrix(), list(program.sums.values())
    held = len(needed) + len(matrix) + trace.dimension + 1
    chunk = max(_LEAST_CHUNK_OF_A_ROUTINE if calls else _LEAST_CHUNK, _WORKING_SET // held)

    def evaluate(u: Array) -> Array:
        if is_counted:
            spend(u.shape[1])
        results = np.empty((len(forms), u.shape[1]))
        with np.errstate(all="ignore"):  # infinities are meant, and callers look for NaN
            for start in range(0, u.shape[1], chunk):
                part, values = u[:, start : start + chunk], program.slots.copy()
                values[: len(part)] = part
                for slot, row in zip(sums, matrix @ part, strict=True) if sums else ():
                    values[slot] = row
                for target, function, arguments in program.steps:
                    values[target] = function(*arguments(values))
                for number, slot in enumerate(outputs):
                    results[number, start : start + chunk] = values[slot]
        return results

    return evaluate


class _Program:
    """A flat list of NumPy calls that read and write numbered slots. The inputs come first.

    A search makes many calls with few points each, so all decisions are taken here, once.
    """

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.slots: list[Any] = [None] * trace.dimension  # Only the constants are filled in.
        self.steps: list[tuple[Any, Callable[..., Any], Callable[[list[Any]], Any]]] = []
        # The slots of sums of many inputs, such as correlated normals, for one matrix product.
        self.sums: dict[Affine, int] = {}
        self._of_node = {index: index for index in range(trace.dimension)}
        # These are used again and again, so that what is no longer needed is freed.
        self._of_term = self.new_slot()
        self._of_argument: defaultdict[int, int] = defaultdict(self.new_slot)

    def new_slot(self, constant: Real | None = None) -> int:
        self.slots.append(constant)
        return len(self.slots) - 1

    def apply(
        self, function: Callable[..., Any], forms: Sequence[Affine], nodes: int | list[int]
    ) -> None:
        """Add the call that gives one node, or one row for each of several nodes."""
        arguments = [self.compute(form, self._of_argument[k]) for k, form in enumerate(forms)]
        first = len(self.slots)
        for node in [nodes] if isinstance(nodes, int) else nodes:
            self._of_node[node] = self.new_slot()
        target = first if isinstance(nodes, int) else slice(first, len(self.slots))
        self._call(target, function, *arguments)

    def compute(self, form: Affine, spare: int) -> int:
        """Add the calls that give a form, in the spare slot if any are needed. Return its slot."""
        if not form.weights:
            return self.new_slot(np.float64(form.offset))
        (total, weight), *others = self._terms(form)
        if weight != 1:
            total = self._call(spare, np.multiply, total, self._operand(weight))
        for slot, weight in others:
            term = slot
            if abs(weight) != 1:
                term = self._call(self._of_term, np.multiply, slot, self._operand(abs(weight)))
            total = self._call(spare, np.add if weight > 0 else np.subtract, total, term)
        if form.offset:
            total = self._call(spare, np.add, total, self._operand(form.offset))
        return total

    def _operand(self, number: float) -> int:
        return self.new_slot(np.array(number))  # A ufunc would make an array of it in every call.

    def _terms(self, form: Affine) -> list[tuple[int, float]]:
        """Return the slot and the weight of each term. Many inputs together make one term."""
        terms = [(self._of_node[index], weight) for index, weight in form.weights]
        own = tuple(term for term in form.weights if term[0] < self._trace.dimension)
        if len(own) < max(2, _DENSE_SHARE * self._trace.dimension):
            return terms
        if (inputs := Affine(0.0, own)) not in self.sums:
            self.sums[inputs] = self.new_slot()
        return [(self.sums[inputs], 1.0), *terms[len(own) :]]

    def _call(self, target: _Target, function: Callable[..., Any], *slots: int) -> _Target:
        # Given one index, an itemgetter would return the item itself and not a sequence.
        read = itemgetter(*slots) if len(slots) > 1 else itemgetter(slice(slots[0], slots[0] + 1))
        self.steps.append((target, function, read))
        return target

    def matrix(self) -> Array:
        """Return the weights of the inputs in each of the `sums`."""
        rows = [self._trace.input_weights(form) for form in self.sums]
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
