"""Evaluate a traced function at very many given points, several times as fast as NumPy does."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cfcli.graph.arrays import Array, Real
from cfcli.graph.compiled.grid import run_on_grid
from cfcli.graph.tape import lower, registers_for
from cfcli.graph.tracing import Trace


def pointwise(trace: Trace, value: Real) -> Callable[[Array], Array]:
    """Return the function from the trace's inputs, as (input, n), to one of its values."""
    tape = lower(trace, [value])
    if (result := tape.results[0].register) is None:
        return lambda points: np.full(points.shape[1], tape.results[0].offset)

    def at(points: Array) -> Array:
        values, none = np.empty((1, 1, points.shape[1])), (np.empty(0, np.int64), np.empty((0, 1)))
        given = np.arange(len(points)), np.ascontiguousarray(points).reshape(len(points), 1, -1)
        program = tape.code, tape.constants, tape.curves
        run_on_grid(program, registers_for(tape), none, none, given, (np.array([result]), values))
        return values.ravel()

    return at
