"""Bounds on the error with which single precision computes a tape.

This is forward error analysis (Higham, Accuracy and Stability of Numerical Algorithms, chapter 3).
Each register gets an interval of exact values, and an error of absolute + relative · |value|.
Cancellation turns a relative error into an absolute one. The bounds hold for all samples but those
with an extreme radius, which the sampler leaves to double precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Indices, Singles
from cfcli.graph.operation import Opcode
from cfcli.graph.tape import Tape
from cfcli.quick_dataclass import dataclass

# A pair of normals is extreme if its radius is among this share of the largest, or the smallest.
EXTREME_SHARE = 2.0**-14
NORMAL_REACH = math.sqrt(-2 * math.log(EXTREME_SHARE))  # 4.4

# The errors of the functions in `compiled/single_elementary.py`. The tests try every argument.
NORMAL_ERROR = 4e-6  # absolute
EXP2_ERROR = 4e-7  # relative
LOG_ERROR = 4e-7  # relative

_ROUNDOFF = 2.0**-24  # of one operation, relative
_UNDERFLOW = 2.0**-126  # What one operation may lose near zero, if subnormal numbers are flushed.
_LARGEST_EXPONENT = 120  # of two; a float32 reaches from 2^-126 to 2^128
# A relative error beyond this would leave too many samples in doubt to be of any use.
_USELESS = 1e-2
# An absolute error is better carried as a relative one if that is this small for every value.
_SMALL = 1e-4


class _Unbounded(Exception):
    """An instruction may overflow, be undefined or lose its digits in single precision."""


@dataclass(frozen=True, slots=True)
class Rounded:
    """The interval of a register's exact value, and how far single precision may be from it."""

    low: float
    high: float
    absolute: float = 0.0
    relative: float = 0.0

    @property
    def largest(self) -> float:
        """The largest size of the exact value."""
        return max(-self.low, self.high)

    @property
    def smallest(self) -> float:
        """The smallest size of the exact value."""
        return max(self.low, -self.high, 0.0)

    def error_at(self, value: float) -> float:
        """Return the largest error where the exact value is this."""
        return self.absolute + self.relative * abs(value)

    def is_surely_below(self, other: Rounded) -> bool:
        """Return whether it is less than the other in every sample, by more than their errors."""
        return self.high + self.error_at(self.high) < other.low - other.error_at(other.low)

    @property
    def relative_error(self) -> float:
        """The largest error as a share of the value, which is infinite if that may be zero."""
        return self.relative + self.absolute / self.smallest if self.smallest else math.inf


# The infinite life of a part that never fails. Models take the minimum of this and other lives.
_NEVER = Rounded(math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class SingleTape:
    """A tape for the interpreter in single precision, and the error of each register at its end."""

    code: Indices
    constants: Singles
    registers: dict[int, Rounded]  # without those that have no useful bound


def in_single_precision(tape: Tape) -> SingleTape:
    """Return the instructions of a tape that have a useful bound, in single precision."""
    normal = Rounded(-NORMAL_REACH, NORMAL_REACH, NORMAL_ERROR)
    registers = dict.fromkeys(range(tape.dimension), normal)
    code, constants = [], []
    for (number, out, *sources), weights in zip(
        tape.code.tolist(), tape.constants.tolist(), strict=True
    ):
        if number == Opcode.FILL and weights[0] == math.inf:
            registers[out] = _NEVER
            continue
        try:
            step = _rewritten(_Instruction(Opcode(number), sources, weights), registers)
            registers[out] = _after_rounding(_exactly(step, registers))
        except _Unbounded:  # It may yet turn out to be on a branch that is never taken.
            registers.pop(out, None)
        else:
            code.append([step.operation, out, *step.sources])
            constants.append(step.weights)
    return SingleTape(
        np.array(code, np.int64).reshape(-1, 5),
        np.array(constants, np.float32).reshape(-1, 4),
        {register: bound for register, bound in registers.items() if bound is not _NEVER},
    )


class _Instruction(NamedTuple):
    """One step of a tape, with its three source registers and its four constants."""

    operation: Opcode
    sources: Sequence[int]
    weights: Sequence[float]

    def argument(self, position: int, registers: Mapping[int, Rounded]) -> Rounded:
        """Return the bounds of one of its sources."""
        if registers.get(self.sources[position], _NEVER) is _NEVER:
            raise _Unbounded
        return registers[self.sources[position]]

    def copy_of(self, position: int) -> _Instruction:
        """Return the instruction that copies one of its sources."""
        return _Instruction(Opcode.LINEAR1, [self.sources[position]] * 3, [0, 1, 0, 0])


def _rewritten(step: _Instruction, registers: Mapping[int, Rounded]) -> _Instruction:
    """Return an instruction that single precision has, and that does the same in every sample.

    A comparison would make a jump of any error, so it must come out the same way in all samples.
    """
    match step.operation:
        case Opcode.EXP:
            return _Instruction(Opcode.EXP2, step.sources, [k / math.log(2) for k in step.weights])
        case Opcode.LESS | Opcode.LESS_EQUAL:
            a, b = step.argument(0, registers), step.argument(1, registers)
            if a.is_surely_below(b) or b.is_surely_below(a):
                return _Instruction(Opcode.FILL, step.sources, [float(a.high < b.low), 0, 0, 0])
        case Opcode.SELECT:
            test = step.argument(0, registers)
            if test.low == test.high:
                return step.copy_of(1 if test.low else 2)
        case Opcode.MINIMUM:
            for position in (0, 1):
                if registers.get(step.sources[position]) is _NEVER:
                    return step.copy_of(1 - position)
    return step


def _exactly(step: _Instruction, registers: Mapping[int, Rounded]) -> Rounded:
    """Bound an instruction's result, before its last rounding."""
    if step.operation <= Opcode.LINEAR3:
        return _linear(step, registers)
    a = step.argument(0, registers)
    match step.operation:
        case Opcode.EXP2:
            return _exp2(_after_rounding(_linear(step, registers)))
        case Opcode.MULTIPLY:
            return _product(_as_factor(a), _as_factor(step.argument(1, registers)))
        case Opcode.DIVIDE:
            return _product(_as_factor(a), _reciprocal(step.argument(1, registers)))
        case Opcode.LOG:
            absolute = -math.log1p(-_relative_error_of_positive(a)) * (1 + LOG_ERROR)
            return Rounded(math.log(a.low), math.log(a.high), absolute, LOG_ERROR)
        case Opcode.SQRT:
            relative = 1 - math.sqrt(1 - _relative_error_of_positive(a))
            return Rounded(math.sqrt(a.low), math.sqrt(a.high), 0.0, relative)
        case Opcode.ABSOLUTE:
            return replace(a, low=a.smallest, high=a.largest)
        case Opcode.MINIMUM:
            return _chosen(min, a, step.argument(1, registers))
        case Opcode.MAXIMUM:
            return _chosen(max, a, step.argument(1, registers))
    raise _Unbounded  # Tables and library functions would be no faster in single precision.


def _after_rounding(exact: Rounded) -> Rounded:
    """Add the error of one rounding, and make sure that the result is an ordinary float32."""
    absolute = exact.absolute * (1 + _ROUNDOFF) + _UNDERFLOW
    rounded = Rounded(exact.low, exact.high, absolute, _compounded(exact.relative, _ROUNDOFF))
    size = rounded.largest + rounded.error_at(rounded.largest)
    if not (size < 2.0**_LARGEST_EXPONENT and rounded.relative < _USELESS):
        raise _Unbounded
    return rounded


def _as_factor(a: Rounded) -> Rounded:
    """Make a small absolute error relative, lest it be multiplied by the other factor's largest."""
    if a.relative_error < a.relative + _SMALL:
        return replace(a, absolute=0.0, relative=a.relative_error)
    return a


def _compounded(*relative_errors: float) -> float:
    return math.prod(1 + each for each in relative_errors) - 1


def _linear(step: _Instruction, registers: Mapping[int, Rounded]) -> Rounded:
    """Bound offset + Σ weight · argument."""
    offset, *weights = step.weights
    terms = [_constant(offset)] if offset else []
    terms += [
        _product(_constant(k), step.argument(i, registers)) for i, k in enumerate(weights) if k
    ]
    # A term is rounded as a product, and then in each sum. The last of those is left to the caller.
    terms = [_after_rounding(term) for term in terms]
    sums = _compounded(*[_ROUNDOFF] * (len(terms) - 2))
    relative = _compounded(max((term.relative for term in terms), default=0.0), sums)
    # The sizes of the terms add up to that of the result, and twice the amount that cancels.
    positive = sum(max(term.high, 0.0) for term in terms)
    negative = sum(max(-term.low, 0.0) for term in terms)
    absolute = sum(term.absolute for term in terms) * (1 + sums)
    return Rounded(
        sum(term.low for term in terms),
        sum(term.high for term in terms),
        absolute + 2 * relative * min(positive, negative),
        relative,
    )


def _constant(value: float) -> Rounded:
    return _after_rounding(Rounded(value, value))


def _exp2(x: Rounded) -> Rounded:
    error = x.error_at(x.largest)
    if x.largest >= _LARGEST_EXPONENT or error > _USELESS:
        raise _Unbounded
    return Rounded(2.0**x.low, 2.0**x.high, 0.0, _compounded(2.0**error - 1, EXP2_ERROR))


def _product(a: Rounded, b: Rounded) -> Rounded:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    absolute = a.absolute * b.absolute
    absolute += a.absolute * b.largest * (1 + b.relative)
    absolute += b.absolute * a.largest * (1 + a.relative)
    return Rounded(min(corners), max(corners), absolute, _compounded(a.relative, b.relative))


def _reciprocal(a: Rounded) -> Rounded:
    if (error := a.relative_error) > _USELESS:
        raise _Unbounded
    return Rounded(1 / a.high, 1 / a.low, 0.0, error / (1 - error))


def _relative_error_of_positive(a: Rounded) -> float:
    if a.low < 2.0**-_LARGEST_EXPONENT or a.relative_error > _USELESS:
        raise _Unbounded
    return a.relative_error


def _chosen(choose: Callable[[float, float], float], a: Rounded, b: Rounded) -> Rounded:
    """Bound a minimum or a maximum. Rounding may pick the other value only if that is near."""
    return Rounded(
        choose(a.low, b.low),
        choose(a.high, b.high),
        max(a.absolute, b.absolute),
        max(a.relative, b.relative),
    )
