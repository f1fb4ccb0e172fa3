"""Run a function through the compiled interpreter."""

import numpy as np

from cfcli.graph.compiled.interpreter import execute
from cfcli.graph.tape import TILE, lower
from cfcli.graph.tracing import Trace


def compiled(function, *columns, **options):
    """Trace the function, lower it to a tape, and run that on the columns."""
    trace = Trace(len(columns))
    with np.errstate(all="ignore"):
        tape = lower(trace, [function(*trace.inputs)], **options)
    size = len(columns[0])
    padded = np.pad(np.array(columns), ((0, 0), (0, -size % TILE)))
    values = []
    for start in range(0, size, TILE):
        registers = np.zeros((tape.registers, TILE))
        registers[: len(columns)] = padded[:, start : start + TILE]
        execute(tape.code, tape.constants, tape.curves, registers, TILE)
        values.append(registers[tape.results[0].register])
    return np.concatenate(values)[:size]
