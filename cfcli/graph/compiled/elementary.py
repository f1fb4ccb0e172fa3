"""exp, log, cos and the Box-Muller transform as branch-free polynomials.

LLVM vectorises these when they are inlined in a loop; it cannot vectorise a call into libm.
Those that take `Lanes` are quicker still, since their long chains of instructions overlap.
The polynomials are economised Taylor series. The functions are good to rounding error, and the
normals to 1e-9, which no feasible number of samples could detect.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from cfcli.graph.compiled.jit import inline
from cfcli.graph.compiled.lanes import Lanes, multiply_add, type_like


def _reinterpret(source: Any, target: Any) -> Any:
    def typer(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

        return type_like(target, value)(type_like(source, value)), generate

    return intrinsic(typer)


def one_of(functions: Sequence[Callable[[float], float]]) -> Any:
    """Return the compiled form of `functions[index](x)`, for functions of the `math` module.

    It is written as an LLVM switch, since Numba cannot index a sequence of such functions.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        index, x = arguments
        result, end = cgutils.alloca_once_value(builder, x), builder.append_basic_block()
        switch = builder.switch(index, end)
        for position, function in enumerate(functions):
            switch.add_case(index.type(position), case := builder.append_basic_block())
            builder.position_at_end(case)
            call = context.get_function(function, types.float64(types.float64))
            builder.store(call(builder, [x]), result)
            builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    def typer(_: Any, index: Any, x: Any) -> Any:
        return types.float64(types.int64, types.float64), generate

    return intrinsic(typer)


bits_of = _reinterpret(types.float64, types.int64)
float_of = _reinterpret(types.int64, types.float64)

_ONE_BITS = 0x3FF0000000000000
_MANTISSA = 0x000FFFFFFFFFFFFF
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LN2_HIGH = 0.693147180369123816490  # the first 32 bits of ln 2, so its multiples are exact
_LN2_LOW = 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding this rounds to an integer, left in the low bits
_ROUNDER_BITS = 0x4338000000000000

LEAST_ORDINARY = 1e-300
MODERATE_ANGLE = 1e5
# π/2 in three parts. The first two have 33 bits, so their multiples are exact.
_QUARTER_TURN = 1.57079632673412561417, 6.07710050630396597660e-11, 2.02226624879595063154e-21


def _economised(series: list[float], low: float, high: float, terms: int) -> tuple[float, ...]:
    """The leading Chebyshev terms of a power series on an interval, highest power first."""
    short = Polynomial(series).convert(domain=[low, high], kind=Chebyshev).truncate(terms)
    coefficients = short.convert(kind=Polynomial).coef
    return (*map(float, coefficients[:0:-1]), series[0])  # exact at zero


def exp_series(terms: int) -> tuple[float, ...]:
    """Return the polynomial of e^x, for |x| up to half of ln 2."""
    return _economised([1 / math.factorial(k) for k in range(18)], -0.347, 0.347, terms)


def exp2_series(terms: int) -> tuple[float, ...]:
    """Return the polynomial of 2^x, for |x| up to a half."""
    return tuple(c * math.log(2) ** (terms - 1 - k) for k, c in enumerate(exp_series(terms)))


def atanh_series(terms: int) -> tuple[float, ...]:
    """Return the polynomial in t² of 2 atanh(t) / t, for |t| up to (√2 − 1) / (√2 + 1)."""
    return _economised([2 / k for k in range(1, 30, 2)], 0, 0.0295, terms)


def sine_series(terms: int) -> tuple[float, ...]:
    """Return the polynomial in x² of sin(x) / x, for |x| up to 45°."""
    return _economised([(-1) ** k / math.factorial(2 * k + 1) for k in range(10)], 0, 0.617, terms)


def cosine_series(terms: int) -> tuple[float, ...]:
    """Return the polynomial in x² of cos x, for |x| up to 45°."""
    return _economised([(-1) ** k / math.factorial(2 * k) for k in range(10)], 0, 0.617, terms)


_EXP, _EXP2 = exp_series(11), exp2_series(11)
# These are in the square of their argument.
_SHORT_ATANH, _SINE, _COSINE = atanh_series(5), sine_series(5), cosine_series(5)
_ATANH = tuple(2 / k for k in range(19, 0, -2))
_FULL_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_FULL_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total: float = multiply_add(coefficients[0], x, coefficients[1])
    for i in range(2, len(coefficients)):
        total = multiply_add(total, x, coefficients[i])
    return total


@inline
def _exp_parts(x: float) -> tuple[float, int]:
    """exp x as a number near 1 and a power of two."""
    rounded = multiply_add(x, 1 / math.log(2.0), _ROUNDER)
    twos = rounded - _ROUNDER
    rest = multiply_add(twos, -_LN2_LOW, multiply_add(twos, -_LN2_HIGH, x))
    return _polynomial(_EXP, rest), bits_of(rounded) - _ROUNDER_BITS


@inline
def moderate_exp(x: Lanes) -> Lanes:
    """Return e^x twice as fast as `exp` does, but only for |x| ≤ MODERATE."""
    near_one, power = _exp_parts(x)
    return float_of(bits_of(near_one) + (power << 52))


@inline
def moderate_exp2(x: float) -> float:
    """Return 2^x, for |x| ≤ MODERATE / ln 2."""
    rounded = x + _ROUNDER
    near_one = _polynomial(_EXP2, x - (rounded - _ROUNDER))
    return np.float64(float_of(bits_of(near_one) + (bits_of(rounded) << 52)))


@inline
def exp(x: float) -> float:
    """Return e^x for any x, in a form that the compiler can vectorise."""
    x = 710.0 if x > 710.0 else x  # written so that a NaN passes through
    near_one, power = _exp_parts(-746.0 if x < -746.0 else x)
    # The power of two goes in as two halves, so that overflow and underflow come out right.
    half = power >> 1
    scaled = near_one * float_of((half + 1023) << 52)
    return np.float64(scaled * float_of((power - half + 1023) << 52))


@inline
def _log_of_normal(x: float, atanh: tuple[float, ...]) -> float:
    """ln x for a positive, finite x that is not subnormal."""
    shifted = bits_of(x) - _SQRT_HALF_BITS
    twos = float_of((shifted >> 52) + _ROUNDER_BITS) - _ROUNDER
    mantissa = float_of((shifted & _MANTISSA) + _SQRT_HALF_BITS)  # between √½ and √2
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = ratio * _polynomial(atanh, ratio * ratio)
    value: float = multiply_add(twos, math.log(2.0), series)
    return value


@inline
def ordinary_log(x: Lanes) -> Lanes:
    """Return ln x sooner than `log` does, but only for a finite x of at least `LEAST_ORDINARY`."""
    return _log_of_normal(x, _ATANH)


@inline
def log(x: float) -> float:
    """Return ln x for any x, in a form that the compiler can vectorise."""
    tiny = x < LEAST_ORDINARY
    value = _log_of_normal(x * 2.0**60 if tiny else x, _ATANH)
    value -= 60 * math.log(2.0) if tiny else 0.0
    value = value if x > 0.0 else math.nan
    value = -math.inf if x == 0.0 else value
    return x if x == math.inf else value


@inline
def moderate_cos(x: float, quarters: int) -> float:
    """Return cos(x + quarters · π/2), for |x| ≤ MODERATE_ANGLE."""
    rounded = multiply_add(x, 2 / math.pi, _ROUNDER)
    for part in _QUARTER_TURN:
        x = multiply_add(_ROUNDER - rounded, part, x)
    quadrant = bits_of(rounded) + quarters
    sine, cosine = x * _polynomial(_FULL_SINE, x * x), _polynomial(_FULL_COSINE, x * x)
    value = sine if quadrant & 1 else cosine
    return np.float64(-value if (quadrant + 1) & 2 else value)


@inline
def normal_radius(radial: np.int64) -> float:
    """Return the radius of two standard normals, from the low 52 bits of a random word.

    It reaches 8.57, beyond which lies a probability of 1e-16.
    """
    uniform = float_of((radial & _MANTISSA) | _ONE_BITS) - (1.0 - 2.0**-53)
    return math.sqrt(-2.0 * _log_of_normal(uniform, _SHORT_ATANH))


@inline
def normal_pair(radius: float, angular: np.int64) -> tuple[float, float]:
    """Return two independent standard normals of this radius (Box and Muller, 1958)."""
    # An angle within 45° of the x axis; two more bits then pick one of the four such sectors.
    angle = (float_of((angular & _MANTISSA) | _ONE_BITS) - 1.5) * (math.pi / 2)
    square = angle * angle
    radius = -radius if angular < 0 else radius
    along = radius * _polynomial(_COSINE, square)
    across = radius * angle * _polynomial(_SINE, square)
    turned = (angular << 1) < 0
    return (across if turned else along), (along if turned else across)
