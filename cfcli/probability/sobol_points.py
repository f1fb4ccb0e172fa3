"""Scrambled Sobol points, as whole numbers of BITS bits.

Importing scipy.stats takes longer than most solves, so its generator serves only where there are
more dimensions than the table here has.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array

Digits = NDArray[np.uint32]

BITS = 30
_PLACES: NDArray[np.int64] = np.arange(BITS)[::-1]
# For each dimension after the first, a primitive polynomial as bits, and its first direction
# numbers. From Joe and Kuo, SIAM J. Sci. Comput. 30 (2008), as SciPy has them.
_STARTS = {
    3: (1,),
    7: (1, 3),
    11: (1, 3, 1),
    13: (1, 1, 1),
    19: (1, 1, 3, 3),
    25: (1, 3, 5, 13),
    37: (1, 1, 5, 5, 17),
    41: (1, 1, 5, 5, 5),
    47: (1, 1, 7, 11, 19),
    55: (1, 1, 5, 1, 1),
    59: (1, 1, 1, 3, 11),
    61: (1, 3, 5, 5, 31),
}


def sobol_digits(dimension: int, rng: np.random.Generator) -> Callable[[int], Digits]:
    """Return a function that gives the next points, (dimension, n).

    The totals that it is asked for must be powers of two.
    """
    if dimension > len(_STARTS) + 1:
        from scipy.stats.qmc import Sobol

        engine = Sobol(dimension, bits=BITS, rng=rng)
        return lambda count: (engine.random(count).T * 2**BITS).astype(np.uint32)
    # The draws are SciPy's too, so both give the same points.
    (rng,), done = rng.spawn(1), 0
    shift = rng.integers(2, size=(dimension, BITS), dtype=np.uint32)
    last = (shift << _PLACES[::-1]).sum(axis=1, keepdims=True).astype(np.uint32)
    directions = _scrambled(_direction_numbers(dimension), rng)

    def more(count: int) -> Digits:
        # In Gray code order, each point differs from the one before by one direction number.
        nonlocal last, done
        numbers = np.arange(done + 1, done + count + 1)
        steps = directions[:, np.bitwise_count(numbers ^ (numbers - 1)) - 1]
        points: Digits = np.bitwise_xor.accumulate(np.hstack([last, steps]), axis=1)
        last, done = points[:, -1:], done + count
        return points[:, :-1]

    return more


def sobol_normals(dimension: int, count: int, rng: np.random.Generator) -> Array:
    """Return Sobol points as standard normals, (dimension, count)."""
    return as_normals(sobol_digits(dimension, rng)(count))


def as_normals(digits: NDArray[np.integer]) -> Array:
    """Turn the whole numbers of Sobol points into standard normals."""
    from scipy.special import ndtri

    normals: Array = ndtri((digits + 0.5) / 2**BITS)
    return normals


@cache
def _direction_numbers(dimension: int) -> Digits:
    rows = [[1] * BITS]
    for polynomial, start in list(_STARTS.items())[: dimension - 1]:
        m, degree = list(start), len(start)
        while len(m) < BITS:
            value = m[-degree]
            for k in range(1, degree + 1):
                value ^= (m[-k] << k) * (polynomial >> (degree - k) & 1)
            m.append(value)
        rows.append(m)
    numbers: Digits = (np.array(rows) << _PLACES).astype(np.uint32)
    return numbers


def _scrambled(directions: Digits, rng: np.random.Generator) -> Digits:
    """Matoušek's linear scramble: each bit is added, at random, to those that follow it."""
    matrix = rng.integers(2, size=(len(directions), BITS, BITS), dtype=np.uint32)
    matrix = np.tril(matrix, -1) + np.eye(BITS, dtype=np.uint32)
    columns = (matrix << _PLACES[:, None]).sum(axis=1)[:, None]
    bits = directions[:, :, None] >> _PLACES & 1
    scrambled: Digits = np.bitwise_xor.reduce(bits * columns, axis=2).astype(np.uint32)
    return scrambled


_GOLDEN = 0.6180339887498949  # Its multiples, modulo 1, spread evenly whatever their number.
_WIDEST_NORMAL = 6  # keeps the quantile of a multiple that falls on 0 finite


def golden_normals(count: int) -> Array:
    """Return standard normals of which any run is evenly spread, to pair with sorted draws."""
    from scipy.special import ndtri

    normals: Array = ndtri((np.arange(count) * _GOLDEN + 0.5) % 1)
    return normals.clip(-_WIDEST_NORMAL, _WIDEST_NORMAL)
