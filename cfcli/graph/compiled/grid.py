"""Run the body of a loop at every row of a grid, for every sample."""

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Indices
from cfcli.graph.compiled.interpreter import execute, whole_groups
from cfcli.graph.compiled.jit import inline, kernel
from cfcli.graph.tape import TILE


@inline
def _copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@kernel
def run_on_grid(
    tape: tuple[NDArray[np.int64], Array, Array],
    registers: Array,
    by_row: tuple[Indices, Array],
    by_sample: tuple[Indices, Array],
    by_both: tuple[Indices, Array],
    results: tuple[Indices, Array],
) -> None:
    """Execute a tape's code, constants and curves at each (row, sample), and store its results.

    Each of the last four arguments lists some registers, and has their values along its first axis.
    """
    _, rows, samples = results[1].shape
    for start in range(0, samples, TILE):
        width = min(TILE, samples - start)
        for k in range(by_sample[0].size):
            _copy(by_sample[1][k, start:], registers[by_sample[0][k]], width)
        for row in range(rows):
            for k in range(by_row[0].size):
                register, value = by_row[0][k], by_row[1][k, row]
                for i in range(width):
                    registers[register, i] = value
            for k in range(by_both[0].size):
                _copy(by_both[1][k, row, start:], registers[by_both[0][k]], width)
            execute(tape[0], tape[1], tape[2], registers, whole_groups(width))
            for k in range(results[0].size):
                _copy(registers[results[0][k]], results[1][k, row, start:], width)
