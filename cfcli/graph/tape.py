"""Lower a trace to a list of instructions over registers, for the compiled interpreter.

The interpreter is compiled once, whatever the case, so a new case starts at once and nothing
in a case file ever becomes source code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Real
from cfcli.graph.tracing import Affine, Node, Trace, affine

# Samples per register. A typical tape's registers then fit in the first-level cache.
TILE = 256

# A curve is a cubic on each of these intervals of z; no sample lies further out.
CURVE_REACH = 10.0
CURVE_PIECES = 4096

# exp of anything up to this size is a normal double.
MODERATE = 700.0


class Op(IntEnum):
    FILL = 0
    LINEAR1 = 1
    LINEAR2 = 2
    LINEAR3 = 3
    MULTIPLY = 4
    DIVIDE = 5
    EXP = 6  # of a linear form, as LINEAR3 takes it
    LOG = 7
    SQRT = 8
    ABSOLUTE = 9
    MINIMUM = 10
    MAXIMUM = 11
    LESS = 12
    LESS_EQUAL = 13
    SELECT = 14
    CURVE = 15
    SIN = 16
    COS = 17
    SINH = 18
    TANH = 19
    EXP2 = 20  # two to a linear form that is known not to overflow


@dataclass(frozen=True, slots=True)
class Result:
    """Where a wanted value ends up: offset + scale · register, or a constant if there is none."""

    register: int | None
    scale: float
    offset: float


@dataclass(frozen=True, eq=False)
class Tape:
    dimension: int  # the first registers hold this many standard normals
    registers: int
    code: NDArray[np.int64]  # operation, target and three source registers
    constants: Array  # four per instruction
    curves: Array  # (curve, piece, coefficient)
    results: tuple[Result, ...]


def registers_for(tape: Tape) -> Array:
    """Registers that start on a cache line, padded so that they fall in different cache sets."""
    size = tape.registers * (TILE + 8)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(tape.registers, -1)


def lower(
    trace: Trace, exact: Sequence[Real], scaled: Sequence[Real] = (), *, reach: float = math.inf
) -> Tape:
    """The tape that computes both lists of values, whose results it gives in that order.

    Each `exact` value has a register to itself. Multiples of one `scaled` value share one.
    No input may be larger than `reach`.
    """
    forms = [affine(value) for value in [*exact, *scaled]]
    writer = _Writer(trace.dimension, reach)
    for index in trace.needed_by(forms):
        if index >= trace.dimension:
            writer.node(index, trace.nodes[index])
    results = [Result(writer.slot(form), 1.0, 0.0) for form in forms[: len(exact)]]
    results += [writer.scaled(form) for form in forms[len(exact) :]]
    kept = {result.register for result in results if result.register is not None}
    registers = _allocate(writer.steps, trace.dimension, kept)
    code = [
        [step.operation, registers[step.target], *(registers[s] for s in step.sources), 0, 0, 0][:5]
        for step in writer.steps
    ]
    constants = [[*step.constants, 0.0, 0.0, 0.0, 0.0][:4] for step in writer.steps]
    return Tape(
        dimension=trace.dimension,
        registers=max(registers.values(), default=0) + 2,  # normals come in pairs
        code=np.array(code, dtype=np.int64).reshape(-1, 5),
        constants=np.array(constants, dtype=np.float64).reshape(-1, 4),
        curves=np.array(writer.curves, dtype=np.float64).reshape(-1, CURVE_PIECES, 4),
        results=tuple(
            Result(None if r.register is None else registers[r.register], r.scale, r.offset)
            for r in results
        ),
    )


@dataclass(frozen=True, slots=True)
class _Step:
    operation: Op
    target: int
    sources: tuple[int, ...]
    constants: tuple[float, ...]


class _Writer:
    """Emits steps that each write a fresh slot; `_allocate` then maps slots to registers."""

    def __init__(self, dimension: int, reach: float) -> None:
        self._reach = reach
        self.steps: list[_Step] = []
        self.curves: list[Array] = []
        self._first_slot = dimension
        self._slot_of_node = {index: index for index in range(dimension)}
        self._slot_of_form: dict[Affine, int] = {}

    def node(self, index: int, node: Node) -> None:
        if node.operation == "exp":
            self._slot_of_node[index] = self._exp(node.arguments[0])
            return
        sources = [self.slot(form) for form in node.arguments]
        if node.operation == "sum":
            slot = sources[0]
        elif node.curve is not None:
            self.curves.append(_tabulate(node.curve))
            slot = self._emit(Op.CURVE, sources, [len(self.curves) - 1])
        else:
            slot = self._emit(Op[node.operation.upper()], sources, [])
        self._slot_of_node[index] = slot

    def _exp(self, form: Affine) -> int:
        terms = [(self._slot_of_node[index], weight) for index, weight in form.weights[:2]]
        if rest := form.weights[2:]:
            tail = self.scaled(Affine(0.0, rest))
            assert tail.register is not None
            terms.append((tail.register, tail.scale))
        slots, weights = zip(*[*terms, *[(terms[0][0], 0.0)] * 2][:3], strict=True)
        sizes = (abs(w) if i < self._first_slot else math.inf for i, w in form.weights)
        if abs(form.offset) + self._reach * sum(sizes) <= MODERATE:
            return self._emit(Op.EXP2, slots, [k / math.log(2) for k in (form.offset, *weights)])
        return self._emit(Op.EXP, slots, [form.offset, *weights])

    def scaled(self, form: Affine) -> Result:
        if not form.weights:
            return Result(None, 0.0, form.offset)
        if len(form.weights) > 1:
            return Result(self.slot(Affine(0.0, form.weights)), 1.0, form.offset)
        ((index, weight),) = form.weights
        return Result(self._slot_of_node[index], weight, form.offset)

    def slot(self, form: Affine) -> int:
        if form not in self._slot_of_form:
            terms = [(self._slot_of_node[index], weight) for index, weight in form.weights]
            offset = form.offset
            if not terms:
                terms, offset = [(self._emit(Op.FILL, [], [offset]), 1.0)], 0.0
            while len(terms) > 1 or terms[0][1] != 1 or offset != 0:
                slots, weights = zip(*terms[:3], strict=True)
                partial = self._emit(Op(Op.FILL + len(slots)), slots, [offset, *weights])
                terms, offset = [(partial, 1.0), *terms[3:]], 0.0
            self._slot_of_form[form] = terms[0][0]
        return self._slot_of_form[form]

    def _emit(self, operation: Op, sources: Sequence[int], constants: Sequence[float]) -> int:
        target = self._first_slot + len(self.steps)
        self.steps.append(_Step(operation, target, tuple(sources), tuple(constants)))
        return target


def _allocate(steps: list[_Step], dimension: int, kept: set[int]) -> dict[int, int]:
    """Reuse registers, but never a step's own source: overlap would stop vectorisation."""
    last_use = {slot: position for position, step in enumerate(steps) for slot in step.sources}
    registers = {slot: slot for slot in range(dimension)}
    free: list[int] = []
    count = dimension
    for position, step in enumerate(steps):
        if not free:
            free.append(count)
            count += 1
        registers[step.target] = free.pop()
        done = {slot for slot in step.sources if last_use[slot] == position} - kept
        free += [registers[slot] for slot in sorted(done)]
    return registers


def _tabulate(function: Callable[[Array], Array]) -> Array:
    """Each piece's cubic in its own coordinate from 0 to 1, through four Chebyshev points."""
    local = np.array([0.0, 0.25, 0.75, 1.0])
    width = 2 * CURVE_REACH / CURVE_PIECES
    values = function(-CURVE_REACH + width * (np.arange(CURVE_PIECES) + local[:, None]))
    coefficients: Array = np.linalg.solve(np.vander(local, increasing=True), values - values[0]).T
    coefficients[:, 0] = values[0]
    return coefficients
