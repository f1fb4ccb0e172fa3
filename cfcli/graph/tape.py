"""Lower a trace to a list of instructions over registers, for the compiled interpreter.

The interpreter is compiled once, whatever the case, so a new case starts at once and nothing
in a case file ever becomes source code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Real
from cfcli.graph.operation import TABLE_ROWS, Opcode, Tabulated
from cfcli.graph.primitives import CALLED, SUM
from cfcli.graph.tracing import Affine, Node, Trace, affine
from cfcli.quick_dataclass import dataclass

# Samples per register. A typical tape's registers then fit in the first-level cache.
TILE = 256
_CACHE_LINE = 64  # bytes

# exp of anything up to this size is a normal double.
MODERATE = 700.0


@dataclass(frozen=True, slots=True)
class TapeResult:
    """Where a wanted value ends up: offset + scale · register, or a constant if there is none."""

    register: int | None
    scale: float
    offset: float


@dataclass(frozen=True, eq=False)
class Tape:
    """A traced computation as a list of instructions, which the compiled interpreter runs."""

    dimension: int  # the first registers hold this many standard normals
    registers: int
    code: NDArray[np.int64]  # operation, target and three source registers
    constants: Array  # four per instruction
    curves: Array  # (curve, row, coefficient)
    results: tuple[TapeResult, ...]
    leading_steps: int = 0  # So many instructions give the results that were asked for first.


def registers_for(tape: Tape, kind: type[np.floating] = np.float64) -> NDArray[Any]:
    """Return registers for a tape, aligned and padded so that they share no cache set."""
    line = _CACHE_LINE // np.dtype(kind).itemsize
    return aligned_zeros(tape.registers, TILE + line, kind)


def aligned_zeros(rows: int, columns: int, kind: type[np.number]) -> NDArray[Any]:
    """Return a table that starts on a line of the cache, so that no vector straddles two."""
    memory = np.zeros(rows * columns + _CACHE_LINE, kind)
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[start : start + rows * columns].reshape(rows, columns)


def lower(
    trace: Trace,
    exact: Sequence[Real],
    scaled: Sequence[Real] = (),
    *,
    reach: float = math.inf,
    leading: int = 0,
    rewrite: Callable[[list[Step], set[int]], list[Step]] | None = None,
) -> Tape:
    """Return the tape that computes both lists of values, whose results it gives in that order.

    Each `exact` value has a register to itself. Multiples of one `scaled` value share one.
    No input may be larger than `reach`. The first `leading` values are computed before the rest.
    `rewrite` may replace the steps by others, which give the same values in the slots of results.
    """
    forms = [affine(value) for value in [*exact, *scaled]]
    writer = _Writer(trace.dimension, reach)
    writer.nodes(trace, forms[:leading])
    for form in forms[:leading]:
        writer.slot(form)
    first_later_slot = trace.dimension + len(writer.steps)
    writer.nodes(trace, forms)
    results = [TapeResult(writer.slot(form), 1.0, 0.0) for form in forms[: len(exact)]]
    results += [writer.scaled(form) for form in forms[len(exact) :]]
    kept = {result.register for result in results if result.register is not None}
    steps = rewrite(writer.steps, kept) if rewrite else writer.steps
    registers = _allocate(steps, trace.dimension, kept)
    code = [
        [step.operation, registers[step.target], *(registers[s] for s in step.sources), 0, 0, 0][:5]
        for step in steps
    ]
    constants = [[*step.constants, 0.0, 0.0, 0.0, 0.0][:4] for step in steps]
    return Tape(
        dimension=trace.dimension,
        registers=max(registers.values(), default=0) + 2,  # normals come in pairs
        code=np.array(code, dtype=np.int64).reshape(-1, 5),
        constants=np.array(constants, dtype=np.float64).reshape(-1, 4),
        curves=np.array(writer.curves, dtype=np.float64).reshape(-1, TABLE_ROWS, 4),
        results=tuple(
            TapeResult(None if r.register is None else registers[r.register], r.scale, r.offset)
            for r in results
        ),
        leading_steps=sum(step.target < first_later_slot for step in steps),
    )


@dataclass(frozen=True, slots=True)
class Step:
    """An instruction that writes a slot of its own, before slots are mapped to registers."""

    operation: Opcode
    target: int
    sources: tuple[int, ...]
    constants: tuple[float, ...]


class _Writer:
    """Emits steps that each write a fresh slot; `_allocate` then maps slots to registers."""

    def __init__(self, dimension: int, reach: float) -> None:
        self._reach = reach
        self.steps: list[Step] = []
        self.curves: list[Array] = []
        self._tables: dict[Tabulated, tuple[int, int]] = {}
        self._first_slot = dimension
        self._slot_of_node = {index: index for index in range(dimension)}
        self._slot_of_form: dict[Affine, int] = {}

    def nodes(self, trace: Trace, forms: Sequence[Affine]) -> None:
        """Emit the steps of all the nodes that these forms need, and that have none yet."""
        for index in trace.needed_by(forms):
            if index not in self._slot_of_node:
                self.node(index, trace.nodes[index])

    def node(self, index: int, node: Node) -> None:
        """Emit the steps of a node, after those of all the nodes that it uses."""
        assert node.primitive is not None
        compiled = node.primitive.compiled
        if compiled is Opcode.EXP:
            self._slot_of_node[index] = self._exp(node.arguments[0])
            return
        sources = [self.slot(form) for form in node.arguments]
        if node.primitive is SUM:
            slot = sources[0]
        elif callable(compiled):
            slot = self._emit(Opcode.CALL, sources, [CALLED.index(compiled)])
        elif node.curve is not None:
            slot = self._emit(compiled, sources, [*self._table(node.curve), *node.primitive.domain])
        else:
            slot = self._emit(compiled, sources, [])
        self._slot_of_node[index] = slot

    def _table(self, curve: Tabulated) -> tuple[int, int]:
        """Store a curve's data once, and return its position and its number of rows."""
        if curve not in self._tables:
            rows, padded = curve.rows, np.zeros((TABLE_ROWS, 4))
            padded[: len(rows), : rows.shape[1]] = rows
            self._tables[curve] = len(self.curves), len(rows)
            self.curves.append(padded)
        return self._tables[curve]

    def _exp(self, form: Affine) -> int:
        terms = [(self._slot_of_node[index], weight) for index, weight in form.weights[:2]]
        if rest := form.weights[2:]:
            tail = self.scaled(Affine(0.0, rest))
            assert tail.register is not None
            terms.append((tail.register, tail.scale))
        slots, weights = zip(*[*terms, *[(terms[0][0], 0.0)] * 2][:3], strict=True)
        sizes = (abs(w) if i < self._first_slot else math.inf for i, w in form.weights)
        if abs(form.offset) + self._reach * sum(sizes) <= MODERATE:
            return self._emit(
                Opcode.EXP2, slots, [k / math.log(2) for k in (form.offset, *weights)]
            )
        return self._emit(Opcode.EXP, slots, [form.offset, *weights])

    def scaled(self, form: Affine) -> TapeResult:
        if not form.weights:
            return TapeResult(None, 0.0, form.offset)
        if len(form.weights) > 1:
            return TapeResult(self.slot(Affine(0.0, form.weights)), 1.0, form.offset)
        ((index, weight),) = form.weights
        return TapeResult(self._slot_of_node[index], weight, form.offset)

    def slot(self, form: Affine) -> int:
        if form not in self._slot_of_form:
            terms = [(self._slot_of_node[index], weight) for index, weight in form.weights]
            offset = form.offset
            if not terms:
                terms, offset = [(self._emit(Opcode.FILL, [], [offset]), 1.0)], 0.0
            while len(terms) > 1 or terms[0][1] != 1 or offset != 0:
                slots, weights = zip(*terms[:3], strict=True)
                partial = self._emit(Opcode(Opcode.FILL + len(slots)), slots, [offset, *weights])
                terms, offset = [(partial, 1.0), *terms[3:]], 0.0
            self._slot_of_form[form] = terms[0][0]
        return self._slot_of_form[form]

    def _emit(self, operation: Opcode, sources: Sequence[int], constants: Sequence[float]) -> int:
        target = self._first_slot + len(self.steps)
        self.steps.append(Step(operation, target, tuple(sources), tuple(constants)))
        return target


def _allocate(steps: list[Step], dimension: int, kept: set[int]) -> dict[int, int]:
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
