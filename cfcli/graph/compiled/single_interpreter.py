"""Run a tape over one tile of samples in single precision.

It has only the instructions whose rounding `graph/rounding.py` can bound. That bound also shows
that no value overflows or is NaN, so nothing here allows for those.
"""

from cfcli.graph.arrays import Indices, Singles
from cfcli.graph.compiled.jit import inner
from cfcli.graph.compiled.lanes import LANES, filled, load, magnitude, sqrt, store, where
from cfcli.graph.compiled.single_elementary import exp2, log
from cfcli.graph.operation import Opcode


@inner
def execute_single(code: Indices, constants: Singles, r: Singles, width: int) -> None:
    """Execute every instruction on the first samples of the registers r: whole groups of lanes."""
    for step in range(code.shape[0]):
        operation = code[step, 0]
        out, a, b, c = code[step, 1], code[step, 2], code[step, 3], code[step, 4]
        k0, k1 = constants[step, 0], constants[step, 1]
        k2, k3 = constants[step, 2], constants[step, 3]
        if operation == Opcode.EXP2 and k2 == k3 == 0:
            for i in range(0, width, LANES):
                store(r, out, i, exp2(k0 + k1 * load(r, a, i)))
        elif operation == Opcode.EXP2 and k3 == 0:
            for i in range(0, width, LANES):
                store(r, out, i, exp2(k0 + k1 * load(r, a, i) + k2 * load(r, b, i)))
        elif operation == Opcode.EXP2:
            for i in range(0, width, LANES):
                x = k0 + k1 * load(r, a, i) + k2 * load(r, b, i) + k3 * load(r, c, i)
                store(r, out, i, exp2(x))
        elif operation == Opcode.FILL:
            for i in range(0, width, LANES):
                store(r, out, i, filled(k0))
        elif operation == Opcode.LINEAR1:
            for i in range(0, width, LANES):
                store(r, out, i, k0 + k1 * load(r, a, i))
        elif operation == Opcode.LINEAR2:
            for i in range(0, width, LANES):
                store(r, out, i, k0 + k1 * load(r, a, i) + k2 * load(r, b, i))
        elif operation == Opcode.LINEAR3:
            for i in range(0, width, LANES):
                store(r, out, i, k0 + k1 * load(r, a, i) + k2 * load(r, b, i) + k3 * load(r, c, i))
        elif operation == Opcode.MULTIPLY:
            for i in range(0, width, LANES):
                store(r, out, i, load(r, a, i) * load(r, b, i))
        elif operation == Opcode.DIVIDE:
            for i in range(0, width, LANES):
                store(r, out, i, load(r, a, i) / load(r, b, i))
        elif operation == Opcode.LOG:
            for i in range(0, width, LANES):
                store(r, out, i, log(load(r, a, i)))
        elif operation == Opcode.SQRT:
            for i in range(0, width, LANES):
                store(r, out, i, sqrt(load(r, a, i)))
        elif operation == Opcode.ABSOLUTE:
            for i in range(0, width, LANES):
                store(r, out, i, magnitude(load(r, a, i)))
        elif operation == Opcode.MINIMUM:
            for i in range(0, width, LANES):
                x, y = load(r, a, i), load(r, b, i)
                store(r, out, i, where(x < y, x, y))
        elif operation == Opcode.MAXIMUM:
            for i in range(0, width, LANES):
                x, y = load(r, a, i), load(r, b, i)
                store(r, out, i, where(y < x, x, y))
