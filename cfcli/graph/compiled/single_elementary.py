"""exp, log and the Box-Muller transform in single precision, on lanes.

They follow the functions of `elementary`, with shorter polynomials, and take only the ordinary
arguments that `graph/rounding.py` has proved them to get. That module also states their errors.
"""

import math

from cfcli.graph.compiled.elementary import atanh_series, cosine_series, exp2_series, sine_series
from cfcli.graph.compiled.jit import inline
from cfcli.graph.compiled.lanes import Lanes, as_float, bits_of, filled, float_of, sqrt, where

ALL_BUT_THE_SIGN = 0x7FFFFFFF
_MANTISSA_BITS = 23
_MANTISSA = (1 << _MANTISSA_BITS) - 1
_SQRT_HALF_BITS = 0x3F3504F3
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # adding this rounds to an integer, left in the low bits

_EXP2 = exp2_series(6)
_ATANH = atanh_series(4)
_SINE = sine_series(4)
_COSINE = cosine_series(4)
# These have the factors of the Box-Muller transform folded in, which saves its multiplications.
_SQUARED_RADIUS = tuple(-2 * each for each in atanh_series(3))
_RADIANS = math.pi / 2 / 2**32  # for one step of an angular word


@inline
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = filled(coefficients[0])
    for i in range(1, len(coefficients)):
        total = total * x + coefficients[i]
    return total


@inline
def exp2(x: Lanes) -> Lanes:
    """Return 2^x, for an x that makes this a normal float32."""
    rounded = x + _ROUNDER
    near_one = _polynomial(_EXP2, x - (rounded - _ROUNDER))
    return float_of(bits_of(near_one) + (bits_of(rounded) << _MANTISSA_BITS))


@inline
def _log_parts(x: Lanes, less_twos: int) -> tuple[Lanes, Lanes]:
    """Return the n and t with which ln(x / 2^less_twos) = n ln 2 + 2 atanh t."""
    shifted = bits_of(x) - (_SQRT_HALF_BITS + (less_twos << _MANTISSA_BITS))
    mantissa = float_of((shifted & _MANTISSA) + _SQRT_HALF_BITS)  # between √½ and √2
    return as_float(shifted >> _MANTISSA_BITS), (mantissa - 1.0) / (mantissa + 1.0)


@inline
def log(x: Lanes) -> Lanes:
    """Return ln x, for a positive and normal float32."""
    twos, ratio = _log_parts(x, 0)
    return twos * math.log(2.0) + ratio * _polynomial(_ATANH, ratio * ratio)


@inline
def radius(radial: Lanes) -> Lanes:
    """Return √(−2 ln U), where the uniform number U is the low 31 bits of a random word."""
    twos, ratio = _log_parts(as_float(radial & ALL_BUT_THE_SIGN) + 0.5, 31)
    return sqrt(twos * (-2 * math.log(2.0)) + ratio * _polynomial(_SQUARED_RADIUS, ratio * ratio))


@inline
def normal_pair(length: Lanes, radial: Lanes, angular: Lanes) -> tuple[Lanes, Lanes]:
    """Return the two standard normals of two random words, given their `radius`.

    The angular word gives an angle within 45° of the x axis. Its last bit and the sign of the
    radial word then pick one of the four such sectors.
    """
    signed = float_of(bits_of(length) ^ (angular << 31))
    angle = as_float(angular) * _RADIANS
    square = angle * angle
    along = signed * _polynomial(_COSINE, square)
    across = signed * angle * _polynomial(_SINE, square)
    turned = radial < 0
    return where(turned, across, along), where(turned, along, across)
