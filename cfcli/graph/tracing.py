"""Record NumPy arithmetic as a graph, so that a law written once can be compiled or analysed.

A model is called with `Symbol`s in place of arrays. Whatever is fixed stays a float and is
folded by NumPy itself; whatever is random leaves a `Node` in the `Trace`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from cfcli.graph.arrays import Array, Real, is_fixed
from cfcli.graph.operation import Composite, Primitive, Tabulated
from cfcli.graph.primitives import OPERATIONS, PRIMITIVES, SUM

if TYPE_CHECKING:
    # A symbol goes wherever an array of samples does, so type checkers are told that it is one.
    _ArrayOperators = np.ndarray[Any, np.dtype[Any]]
else:
    from numpy.lib.mixins import NDArrayOperatorsMixin as _ArrayOperators

# Whole powers below this are recorded as products, so that a negative base is allowed.
_LARGEST_WHOLE_POWER = 1e6
# In the search for a common shift, singular values below this share of the largest count as zero,
# and the step that is found may miss its targets by no more than rounding.
_RANK_TOLERANCE, _SHIFT_ROUNDING = 1e-10, 1e-11
# Below this, four terms of its series give 1 − exp(−x) more exactly than the difference does.
_SERIES_REACH = 2e-3


@dataclass(frozen=True, slots=True, order=True)
class Affine:
    """offset + Σ weight · node. Linear maps stay in this form, so they merge for free."""

    offset: float
    weights: tuple[tuple[int, float], ...] = ()


class Routine(Protocol):
    """A computation that cannot be traced, such as one with a loop that depends on the sample.

    It is asked everything that is needed of it at once, so that it runs only once.
    """

    @property
    def accuracy(self) -> float:
        """The relative error that its own approximations may put into a probability."""

    def answer(self, questions: Sequence[Any], inputs: Array) -> Array:
        """Return the answers, as (question, n), for inputs that are given as (input, n)."""

    def cost(self, questions: Sequence[Any]) -> float:
        """Return roughly the nanoseconds for one sample."""


@dataclass(frozen=True, slots=True)
class Node:
    """One recorded operation on linear forms of earlier nodes."""

    # A key of `PRIMITIVES`; or "input", "sum", "ask" for a routine, or the kind of its `curve`.
    operation: str
    arguments: tuple[Affine, ...] = ()
    curve: Tabulated | None = None
    routine: Routine | None = None
    question: Hashable = None

    @property
    def primitive(self) -> Primitive | None:
        """The rules of its operation. An input and the answer of a routine have none."""
        if self.curve is not None:
            return self.curve.primitive
        return SUM if self.operation == "sum" else PRIMITIVES.get(self.operation)


class Trace:
    """The nodes recorded so far. The first `dimension` are the inputs."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.nodes = [Node("input")] * dimension
        self.inputs: list[Real] = [Symbol(self, Affine(0.0, ((i, 1.0),))) for i in range(dimension)]
        self.jumping: set[int] = set()  # the nodes that depend on a comparison
        self._index: dict[Node, int] = {}

    @property
    def is_transparent(self) -> bool:
        """Whether every node is arithmetic, which can be bounded and compiled."""
        return all(node.routine is None for node in self.nodes)

    def record(self, node: Node) -> Symbol:
        """Add a node unless the trace has it already, and return its symbol."""
        index = self._index.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
            sources = (i for form in node.arguments for i, _ in form.weights)
            jumps = node.operation in PRIMITIVES and PRIMITIVES[node.operation].jumps
            if jumps or not self.jumping.isdisjoint(sources):
                self.jumping.add(index)
        return Symbol(self, Affine(0.0, ((index, 1.0),)))

    def value(self, form: Affine) -> Real:
        """Return the symbol of an affine form, or its number if it is constant."""
        return Symbol(self, form) if form.weights else np.float64(form.offset)

    def needed_by(self, forms: Iterable[Affine]) -> list[int]:
        """Return the nodes that the forms depend on, in the order they were recorded."""
        pending = [index for form in forms for index, _ in form.weights]
        seen: set[int] = set()
        while pending:
            index = pending.pop()
            if index not in seen:
                seen.add(index)
                pending += [i for form in self.nodes[index].arguments for i, _ in form.weights]
        return sorted(seen)

    def inputs_of(self, values: Iterable[Real]) -> list[int]:
        """Return the indices of the inputs that the values depend on."""
        return [i for i in self.needed_by(map(affine, values)) if i < self.dimension]

    def input_weights(self, form: Affine) -> Array:
        """Return the weight of each input in an affine form."""
        row = np.zeros(self.dimension)
        for index, weight in form.weights:
            if index < self.dimension:
                row[index] = weight
        return row


class Symbol(_ArrayOperators):
    """Stands for an array of samples, and records what is done to it."""

    __slots__ = ("form", "trace")

    trace: Trace  # type: ignore[assignment]  # an array has a method of this name
    form: Affine

    if TYPE_CHECKING:

        def __new__(cls, trace: Trace, form: Affine) -> Symbol: ...

    def __init__(self, trace: Trace, form: Affine) -> None:
        self.trace = trace
        self.form = form

    def __bool__(self) -> bool:
        raise TypeError("a traced value differs between samples: use np.where, not if")

    if not TYPE_CHECKING:
        # NumPy's dispatch takes longer than recording these, and they are most of any model.

        def __add__(self, other):
            return _add(self.trace, self, other)

        def __sub__(self, other):
            return _add(self.trace, self, -1.0 * other)

        def __mul__(self, other):
            return _multiply(self.trace, self, other)

        def __rmul__(self, other):
            return _multiply(self.trace, other, self)

        __radd__ = __iadd__ = __add__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *values: Real, **options: Any) -> Real:
        # `a += b` passes out=a. Symbols are immutable, so the new one is simply returned.
        if method != "__call__" or set(options) - {"out"}:
            return NotImplemented
        name = ufunc.__name__
        if name in _REWRITES:
            return _REWRITES[name](self.trace, *values)
        if isinstance(operation := OPERATIONS.get(name), Composite):
            return operation.expansion(*values)
        if operation is not None:
            return _record(self.trace, name, *values)
        return NotImplemented

    def __array_function__(self, function: Any, _: Any, values: Any, options: Any) -> Real:
        if function is np.where:
            condition, if_true, if_false = values
            if not isinstance(condition, Symbol):
                return if_true if condition else if_false
            return _record(self.trace, "select", *values)
        if function is np.clip:
            return np.minimum(np.maximum(values[0], values[1]), values[2])
        return NotImplemented


def affine(value: Real) -> Affine:
    """Return a symbol or a number as an affine form of nodes."""
    return value.form if isinstance(value, Symbol) else Affine(float(value))


def less(a: Real, b: Real, *, or_equal: bool = False) -> Real:
    """Return 1 where a < b, or else 0; but NaN if either is, so that no test hides that."""
    if isinstance(a, Symbol) or isinstance(b, Symbol):
        return a <= b if or_equal else a < b
    return PRIMITIVES["less_equal" if or_equal else "less"].function(a, b)


def select(test: Real, if_true: Real, if_false: Real) -> Real:
    """Choose as `np.where` does, but give NaN where the test is NaN."""
    if isinstance(test, Symbol):
        return _record(test.trace, "select", test, if_true, if_false)
    if is_fixed(test):
        return test if np.isnan(test) else if_true if test else if_false
    return PRIMITIVES["select"].function(test, if_true, if_false)


def one_minus_exp(x: Real) -> Real:
    """Return 1 − exp(−x) for x ≥ 0, without cancellation.

    Compiled code calls `expm1` for one sample at a time. So a trace gets a form that is vectorised.
    """
    if not isinstance(x, Symbol):
        return -np.expm1(-x)
    series = x * (1 + x * (-1 / 2 + x * (1 / 6 - x / 24)))
    return np.where(x < _SERIES_REACH, series, 1 - np.exp(-x))


def ask(routine: Routine, questions: Sequence[Hashable], inputs: Sequence[Real]) -> list[Real]:
    """Return the routine's answer to each question, in every sample."""
    if symbols := [value for value in inputs if isinstance(value, Symbol)]:
        trace, forms = symbols[0].trace, tuple(map(affine, inputs))
        return [trace.record(Node("ask", forms, None, routine, each)) for each in questions]
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    rows = np.empty((len(inputs), math.prod(shape)))
    for row, value in zip(rows, inputs, strict=True):
        row[:] = np.broadcast_to(value, shape).ravel()
    return [row.reshape(shape)[()] for row in routine.answer(questions, rows)]


def common_shift(trace: Trace, rising: list[Real], held: list[Real]) -> Array | None:
    """Return the shortest step that adds 1 to every `rising` value and changes no `held`.

    The step is proved to do so from every starting point, because it moves the argument of no
    nonlinear node. None if there is no such step.
    """
    forms = [affine(value) for value in rising]
    still = [affine(value) for value in held]
    still += [form for i in trace.needed_by(forms + still) for form in trace.nodes[i].arguments]
    if not forms or not trace.dimension:
        return None
    matrix = np.array([trace.input_weights(form) for form in forms + still])
    target = np.array([1.0] * len(forms) + [0.0] * len(still))
    lengths = np.linalg.norm(matrix, axis=1)
    lengths[lengths == 0] = 1.0
    matrix, target = matrix / lengths[:, None], target / lengths
    step: Array = np.linalg.lstsq(matrix, target, rcond=_RANK_TOLERANCE)[0]
    return step if np.abs(matrix @ step - target).max() < _SHIFT_ROUNDING * target.max() else None


def _record(trace: Trace, operation: str, *values: Real) -> Symbol:
    return trace.record(Node(operation, tuple(map(affine, values))))


def _value(trace: Trace, offset: float, weights: dict[int, float]) -> Real:
    kept = tuple(sorted([term for term in weights.items() if term[1] != 0]))
    if not kept or not math.isfinite(offset):
        return np.float64(offset)
    return Symbol(trace, Affine(offset, kept))


def _add(trace: Trace, a: Real, b: Real) -> Real:
    first, second = affine(a), affine(b)
    if not (first.weights and second.weights):
        terms, offset = first.weights or second.weights, first.offset + second.offset
        if terms and math.isfinite(offset) and (len(terms) < 2 or terms[-2][0] < trace.dimension):
            return Symbol(trace, Affine(offset, terms))
    weights = dict(first.weights)
    for index, weight in second.weights:
        weights[index] = weights.get(index, 0.0) + weight
    computed = sorted((i, w) for i, w in weights.items() if i >= trace.dimension and w != 0)
    if len(computed) > 1:
        # Naming the partial sum lets later sums reuse it instead of adding its terms again.
        scale = max((weight for _, weight in computed), key=abs)
        total = Affine(0.0, tuple((index, weight / scale) for index, weight in computed))
        weights = {index: weight for index, weight in weights.items() if index < trace.dimension}
        weights[trace.record(Node("sum", (total,))).form.weights[0][0]] = scale
    return _value(trace, first.offset + second.offset, weights)


def _multiply(trace: Trace, a: Real, b: Real) -> Real:
    symbol, other = (a, b) if isinstance(a, Symbol) else (b, a)
    if not isinstance(symbol, Symbol) or isinstance(other, Symbol) or not math.isfinite(other):
        return _record(trace, "multiply", a, b)
    if (factor := float(other)) == 1:
        return symbol
    weights = {index: weight * factor for index, weight in symbol.form.weights}
    if not all(map(math.isfinite, weights.values())):
        return _record(trace, "multiply", a, b)
    return _value(trace, symbol.form.offset * factor, weights)


def _divide(trace: Trace, a: Real, b: Real) -> Real:
    if isinstance(b, Symbol) or b == 0:
        return _record(trace, "divide", a, b)
    return _multiply(trace, a, 1.0 / b)


def _log(trace: Trace, a: Symbol) -> Real:
    """log(c · exp(x)) is x + log c, which keeps a lognormal life linear in normal space."""
    if a.form.offset == 0 and len(a.form.weights) == 1:
        ((index, weight),) = a.form.weights
        node = trace.nodes[index]
        if node.operation == "exp" and weight > 0:
            return Symbol(trace, node.arguments[0]) + math.log(weight)
    return _record(trace, "log", a)


def _power(trace: Trace, base: Real, exponent: Real) -> Real:
    if (
        not isinstance(exponent, Symbol)
        and float(exponent).is_integer()
        and abs(float(exponent)) < _LARGEST_WHOLE_POWER
    ):
        whole = int(exponent)
        if whole < 0:
            return 1.0 / base**-whole
        if whole < 2:
            return base if whole else np.float64(1.0)
        half = base ** (whole // 2)
        return half * half * base if whole % 2 else half * half
    if not isinstance(base, Symbol) and base == 1:
        return np.float64(1.0)
    return np.exp(exponent * np.log(base))


# These simplify as they record: linear maps stay linear forms, and powers become other operations.
_REWRITES: dict[str, Callable[..., Real]] = {
    "add": _add,
    "multiply": _multiply,
    "divide": _divide,
    "log": _log,
    "power": _power,
}
