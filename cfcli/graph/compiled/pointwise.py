"""Evaluate a traced function at very many given points, several times as fast as NumPy does."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Real
from cfcli.graph.compiled.interpreter import execute
from cfcli.graph.compiled.jit import kernel
from cfcli.graph.tape import TILE, lower, registers_for
from cfcli.graph.tracing import Trace


def pointwise(trace: Trace, value: Real) -> Callable[[Array], Array]:
    """Return the function from the trace's inputs, as (input, n), to one of its values."""
    tape = lower(trace, [value])
    if (result := tape.results[0].register) is None:
        return lambda points: np.full(points.shape[1], tape.results[0].offset)

    def at(points: Array) -> Array:
        values, points = np.empty(points.shape[1]), np.ascontiguousarray(points)
        _run(tape.code, tape.constants, tape.curves, registers_for(tape), points, result, values)
        return values

    return at


@kernel
def _run(
    code: NDArray[np.int64],
    constants: Array,
    curves: Array,
    registers: Array,
    points: Array,
    result: int,
    values: Array,
) -> None:
    for start in range(0, len(values), TILE):
        own = values[start : start + TILE]
        for index in range(len(points)):
            given = points[index, start : start + TILE]
            for i in range(len(own)):
                registers[index, i] = given[i]
        execute(code, constants, curves, registers, len(own))
        for i in range(len(own)):
            own[i] = registers[result, i]
