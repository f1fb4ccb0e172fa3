"""Run a tape over one tile of samples: each instruction is one vectorised loop."""

import math

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.elementary import (
    LEAST_ORDINARY,
    MODERATE_ANGLE,
    exp,
    log,
    moderate_cos,
    moderate_exp,
    moderate_exp2,
    one_of,
    ordinary_log,
)
from cfcli.graph.compiled.jit import inline, kernel
from cfcli.graph.compiled.lanes import (
    LANES,
    Lanes,
    count,
    load,
    magnitude,
    multiply_add,
    store,
    where,
)
from cfcli.graph.normal_curve import CURVE_REACH
from cfcli.graph.operation import TABLE_ROWS, Opcode
from cfcli.graph.primitives import CALLED
from cfcli.graph.tape import MODERATE

_call = one_of(CALLED)


@inline
def _linear(k0: float, k1: float, a: Lanes, k2: float, b: Lanes, k3: float, c: Lanes) -> Lanes:
    return multiply_add(k3, c, multiply_add(k2, b, multiply_add(k1, a, k0)))


@inline
def whole_groups(samples: int) -> int:
    """Return the least width for `execute` that takes in so many samples."""
    return (samples + LANES - 1) // LANES * LANES


@kernel
def execute(code: NDArray[np.int64], constants: Array, curves: Array, r: Array, width: int) -> None:
    """Execute every instruction on the first samples of the registers r. NaN passes through.

    The width must be a whole number of groups of lanes.
    """
    for step in range(code.shape[0]):
        operation = code[step, 0]
        out, a, b, c = code[step, 1], code[step, 2], code[step, 3], code[step, 4]
        k0, k1 = constants[step, 0], constants[step, 1]
        k2, k3 = constants[step, 2], constants[step, 3]
        if operation == Opcode.FILL:
            for i in range(width):
                r[out, i] = k0
        elif operation == Opcode.LINEAR1:
            for i in range(width):
                r[out, i] = multiply_add(k1, r[a, i], k0)
        elif operation == Opcode.LINEAR2:
            for i in range(width):
                r[out, i] = multiply_add(k2, r[b, i], multiply_add(k1, r[a, i], k0))
        elif operation == Opcode.LINEAR3:
            for i in range(width):
                r[out, i] = _linear(k0, k1, r[a, i], k2, r[b, i], k3, r[c, i])
        elif operation == Opcode.MULTIPLY:
            for i in range(width):
                r[out, i] = r[a, i] * r[b, i]
        elif operation == Opcode.PRODUCT:
            for i in range(0, width, LANES):
                # The product is rounded before c is added, so that equal values still cancel.
                lanes = multiply_add(multiply_add(k2, load(r, a, i), k1), load(r, b, i), k0)
                store(r, out, i, multiply_add(k3, load(r, c, i), lanes) if k3 else lanes)
        elif operation == Opcode.DIVIDE:
            for i in range(width):
                r[out, i] = r[a, i] / r[b, i]
        elif operation == Opcode.EXP:
            moderate = 0
            for i in range(0, width, LANES):
                x = _linear(k0, k1, load(r, a, i), k2, load(r, b, i), k3, load(r, c, i))
                moderate += count(magnitude(x) <= MODERATE)
                store(r, out, i, moderate_exp(x))
            for i in range(width if moderate < width else 0):
                # An unused term has no weight, and must not turn an infinity into NaN.
                y, z = r[b, i] if k2 else 0.0, r[c, i] if k3 else 0.0
                r[out, i] = exp(_linear(k0, k1, r[a, i], k2, y, k3, z))
        elif operation == Opcode.EXP2:
            for i in range(width):
                r[out, i] = moderate_exp2(_linear(k0, k1, r[a, i], k2, r[b, i], k3, r[c, i]))
        elif operation == Opcode.LOG:
            ordinary = 0
            for i in range(0, width, LANES):
                x = load(r, a, i)
                ordinary += count(x < math.inf) - count(x < LEAST_ORDINARY)
                store(r, out, i, ordinary_log(x))
            for i in range(width if ordinary < width else 0):
                r[out, i] = log(r[a, i])
        elif operation == Opcode.SQRT:
            for i in range(width):
                r[out, i] = math.sqrt(r[a, i])
        elif operation == Opcode.ABSOLUTE:
            for i in range(width):
                r[out, i] = abs(r[a, i])
        elif operation == Opcode.MINIMUM:
            for i in range(width):
                x, y = r[a, i], r[b, i]
                r[out, i] = x if (x < y) | (x != x) else y
        elif operation == Opcode.MAXIMUM:
            for i in range(width):
                x, y = r[a, i], r[b, i]
                r[out, i] = x if (x > y) | (x != x) else y
        elif operation == Opcode.LESS:
            for i in range(width):
                x, y = r[a, i], r[b, i]
                r[out, i] = 1.0 if x < y else 0.0 if x >= y else math.nan
        elif operation == Opcode.LESS_EQUAL:
            for i in range(width):
                x, y = r[a, i], r[b, i]
                r[out, i] = 1.0 if x <= y else 0.0 if x > y else math.nan
        elif operation == Opcode.SELECT:
            for i in range(0, width, LANES):
                size = magnitude(load(r, a, i))  # A NaN fails both tests, and passes through.
                otherwise = where(size <= math.inf, load(r, b, i), size)
                store(r, out, i, where(size <= 0.0, load(r, c, i), otherwise))
        elif Opcode.SIN <= operation <= Opcode.COS:
            moderate, quarters = 0, 3 if operation == Opcode.SIN else 0
            for i in range(width):
                moderate += abs(r[a, i]) <= MODERATE_ANGLE
                r[out, i] = moderate_cos(r[a, i], quarters)
            for i in range(width if moderate < width else 0):
                x = r[a, i]
                if abs(x) > MODERATE_ANGLE:
                    r[out, i] = math.sin(x) if quarters else math.cos(x)
        elif operation == Opcode.CALL:
            for i in range(width):
                r[out, i] = _call(int(k0), r[a, i])
        elif operation == Opcode.INTERPOLATE:
            k = int(k0)
            for i in range(width):
                x, row, left = r[a, i], 0, int(k1)
                while left > 1:  # Bisect for the last knot that is not above x.
                    half = left >> 1
                    row += half if curves[k, row + half, 0] <= x else 0
                    left -= half
                slope = curves[k, row, 2]
                rise = slope * (x - curves[k, row, 0]) if slope else 0.0
                r[out, i] = curves[k, row, 1] + rise if (k2 <= x) & (x <= k3) else math.nan
        elif operation == Opcode.CURVE:
            k = int(k0)
            for i in range(width):
                place = (r[a, i] + CURVE_REACH) * (TABLE_ROWS / (2 * CURVE_REACH))
                piece = min(max(int(place), 0), TABLE_ROWS - 1)
                t = place - piece
                upper = multiply_add(curves[k, piece, 3], t, curves[k, piece, 2])
                lower = multiply_add(upper, t, curves[k, piece, 1])
                r[out, i] = multiply_add(lower, t, curves[k, piece, 0])
