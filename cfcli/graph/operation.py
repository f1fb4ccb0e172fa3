"""What an entry in the table of primitives says about one operation."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, Flag, IntEnum, auto
from typing import Literal, Protocol

from cfcli.graph.arrays import Array, Real
from cfcli.graph.intervals import Bound, StepRule
from cfcli.quick_dataclass import dataclass

# The rows that the interpreter has for one table: the knots of an interpolation, or the pieces of a
# spline. This many pieces follow a distribution to 1e-6 or better.
TABLE_ROWS = 4096


class Opcode(IntEnum):
    """An instruction of the compiled interpreter, which has one loop over samples for each."""

    FILL = 0
    LINEAR1 = 1
    LINEAR2 = 2
    LINEAR3 = 3
    MULTIPLY = 4
    DIVIDE = 5
    EXP = 6  # of a linear form, as LINEAR3 takes it
    EXP2 = 7  # two to a linear form that is known not to overflow
    LOG = 8
    SQRT = 9
    ABSOLUTE = 10
    MINIMUM = 11
    MAXIMUM = 12
    LESS = 13
    LESS_EQUAL = 14
    SELECT = 15
    SIN = 16
    COS = 17
    CURVE = 18  # a cubic spline of a standard normal value
    INTERPOLATE = 19  # a piecewise-linear table
    CALL = 20  # a function of the `math` module, for a primitive that needs no loop of its own
    PRODUCT = 21  # k0 + (k1 + k2 a) b + k3 c, which `fusion` makes of several instructions


class Curvature(Flag):
    """What has been proved of a value as a function of the inputs. A linear value is both ways."""

    UNKNOWN = 0
    CONVEX = auto()
    CONCAVE = auto()
    LOG_CONVEX = auto()  # positive, with a convex logarithm


class UnitRule(Enum):
    """How the dimension of a function's result follows from those of its arguments."""

    PLAIN = auto()  # the argument and the result are plain numbers
    MAGNITUDE = auto()  # the result has the argument's dimension
    ROOT = auto()  # the result has the square root of the argument's dimension
    CHOICE = auto()  # it picks one of two or more arguments of one dimension
    RATIO = auto()  # two arguments of one dimension give a plain number


@dataclass(frozen=True, slots=True)
class Fork:
    """A value with a corner or a jump, written as a choice between two smoother values."""

    kind: Literal["minimum", "maximum", "select"]
    first: Real
    second: Real
    condition: Real = 0.0  # "select" takes the first value where this is at or below zero

    def map(self, function: Callable[[Real], Real], *, falling: bool = False) -> Fork:
        """Return the fork of a monotone function of this value, or of any function of a jump."""
        kind = self.kind
        if falling and kind != "select":
            kind = "maximum" if kind == "minimum" else "minimum"
        return Fork(kind, function(self.first), function(self.second), self.condition)


@dataclass(frozen=True, kw_only=True)
class Operation:
    """A function that a model may apply to traced values.

    Attributes:
        function: Computes it on floats and arrays.
        arity: The number of its arguments.
        in_formulas: The names by which a user's formula may call it.
        units: The dimensions that it takes and gives in a formula.
    """

    function: Callable[..., Real]
    arity: int = 1
    in_formulas: tuple[str, ...] = ()
    units: UnitRule = UnitRule.PLAIN


@dataclass(frozen=True, kw_only=True)
class Composite(Operation):
    """An operation that is recorded as the others in its `expansion`, and so needs no rules."""

    expansion: Callable[..., Real]


@dataclass(frozen=True, kw_only=True)
class Primitive(Operation):
    """An operation that is recorded as one node, with all that the back ends must know of it.

    Attributes:
        bounds: Bounds it over a box of inputs.
        step_rule: Bounds it over a step of an integration, and says how abruptly it acts there.
        compiled: The interpreter's own loop for it, or else a function of one float from `math`.
        cost: Roughly its nanoseconds for one sample in NumPy. Budgets of samples rest on this.
        domain: The range of its first argument outside which it is NaN.
        undefined_by: What makes it NaN, in words that follow "from" in a note.
        curvature: Its curvature, given that which all its arguments share.
        fork: Splits it at a corner or a jump of its own, given its arguments.
        trend: 1 if it never falls as any argument rises, -1 if it never rises, and otherwise 0.
        passes_corners: Whether a corner in its argument is searched as a corner of its result,
            which needs a trend. If not, such a corner stays within one branch of the margin.
        jumps: Whether it is discontinuous in itself.
    """

    bounds: Bound
    step_rule: StepRule
    compiled: Opcode | Callable[[float], float]
    cost: float = 2.0
    domain: tuple[float, float] = (-math.inf, math.inf)
    undefined_by: str = "an overflow"
    curvature: Callable[[Curvature], Curvature] = lambda _: Curvature.UNKNOWN
    fork: Callable[..., Fork | None] | None = None
    trend: Literal[-1, 0, 1] = 0
    passes_corners: bool = False
    jumps: bool = False


class Tabulated(Protocol):
    """A function of one argument that is given by data, and so is a primitive of its own."""

    @property
    def primitive(self) -> Primitive:
        """The rules by which each back end treats it."""

    @property
    def rows(self) -> Array:
        """The data that its instruction reads: at most `TABLE_ROWS` rows, of at most 4 numbers."""
