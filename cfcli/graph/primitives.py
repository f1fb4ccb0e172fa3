"""The table of every function that can be traced, with the rules that each back end applies to it.

To add a function, add one entry under the name of its NumPy or SciPy ufunc. Models can then call
that ufunc, and formulas the names under `in_formulas`. A `Composite` is written in terms of other
entries. A `Primitive` brings its own rules, and may name a function of `math` as its compiled form.
The tests check every entry against its ufunc, in every back end.

Sums, fixed multiples and powers are not here, since `tracing` rewrites them as it records.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from cfcli.graph import intervals
from cfcli.graph.arrays import TINY, Real
from cfcli.graph.operation import Composite, Curvature, Fork, Opcode, Operation, Primitive, UnitRule
from cfcli.graph.special_functions import special

# This is added to a divisor, so that arctan2 is zero at the origin as it is in NumPy.
_NEARLY_ZERO = TINY


def _from_scipy(name: str) -> Callable[[Real], Real]:
    """Return a ufunc of `scipy.special`, which is slow to import and so waits for its first use."""

    def function(x: Real) -> Real:
        return special(name)(x)

    function.__name__ = name
    return function


_erf, _erfc = _from_scipy("erf"), _from_scipy("erfc")


def _monotone(
    function: Callable[[Real], Real],
    step_rule: Callable[[Callable[[Real], Real]], intervals.StepRule],
    *,
    falls: bool = False,
    **others: Any,
) -> Primitive:
    """Return the entry of a function of one argument that rises, or falls, over all its domain."""
    return Primitive(
        function=function,
        bounds=intervals.monotone_bounds(function, falls=falls),
        step_rule=step_rule(function),
        trend=-1 if falls else 1,
        **others,
    )


def _extreme(kind: Literal["minimum", "maximum"], kept: Curvature, **others: Any) -> Primitive:
    """Return the entry of min or max, which keeps the given kinds of its arguments' curvature."""
    function = getattr(np, kind)
    return Primitive(
        function=function,
        arity=2,
        units=UnitRule.CHOICE,
        bounds=intervals.monotone_bounds(function),
        step_rule=intervals.extreme_step(function),
        curvature=lambda shared: shared & kept,
        fork=lambda a, b: Fork(kind, a, b),
        trend=1,
        **others,
    )


def _comparison(compare: Callable[[Real, Real], Real], compiled: Opcode) -> Primitive:
    """Return the entry of < or <=. It gives 1 or 0, but NaN if either side is NaN."""
    return Primitive(
        function=lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))[()],
        arity=2,
        bounds=intervals.comparison_bounds(compare),
        step_rule=intervals.comparison_step(compare),
        compiled=compiled,
        fork=lambda a, b: Fork("select", np.float64(1.0), np.float64(0.0), a - b),
        jumps=True,
    )


def _select(test: Real, if_true: Real, if_false: Real) -> Real:
    return np.where(np.isnan(test), np.nan, np.where(test, if_true, if_false))


def _implies(needed: Curvature, proved: Curvature) -> Callable[[Curvature], Curvature]:
    """Return the rule that an argument of one curvature gives a result of another."""
    return lambda shared: proved if needed in shared else Curvature.UNKNOWN


def _arctan2(y: Real, x: Real) -> Real:
    # The half-angle formula, mirrored into x ≥ 0, neither cancels nor divides by a small number.
    mirrored = 2 * np.arctan(y / (np.sqrt(x * x + y * y) + np.abs(x) + _NEARLY_ZERO))
    return np.where(x < 0, np.where(y < 0, -np.pi, np.pi) - mirrored, mirrored)


OPERATIONS: dict[str, Operation] = {
    "multiply": Primitive(
        function=np.multiply,
        arity=2,
        bounds=intervals.product_bounds,
        step_rule=intervals.product_step,
        compiled=Opcode.MULTIPLY,
    ),
    "divide": Primitive(
        function=np.divide,
        arity=2,
        bounds=intervals.quotient_bounds,
        step_rule=intervals.quotient_step,
        compiled=Opcode.DIVIDE,
        undefined_by="a division of zero by zero, or of infinities",
    ),
    "subtract": Composite(function=np.subtract, arity=2, expansion=lambda a, b: a + -1.0 * b),
    "negative": Composite(function=np.negative, expansion=lambda x: -1.0 * x),
    # Corners and jumps
    "minimum": _extreme(
        "minimum", Curvature.CONCAVE, compiled=Opcode.MINIMUM, in_formulas=("min",)
    ),
    "maximum": _extreme(
        "maximum", ~Curvature.CONCAVE, compiled=Opcode.MAXIMUM, in_formulas=("max",)
    ),
    "absolute": Primitive(
        function=np.absolute,
        bounds=intervals.absolute_bounds,
        step_rule=intervals.absolute_step,
        compiled=Opcode.ABSOLUTE,
        fork=lambda x: Fork("maximum", x, -x),
        in_formulas=("abs",),
        units=UnitRule.MAGNITUDE,
    ),
    "less": _comparison(np.less, Opcode.LESS),
    "less_equal": _comparison(np.less_equal, Opcode.LESS_EQUAL),
    "greater": Composite(function=np.greater, arity=2, expansion=lambda a, b: np.less(b, a)),
    "greater_equal": Composite(
        function=np.greater_equal, arity=2, expansion=lambda a, b: np.less_equal(b, a)
    ),
    "select": Primitive(  # np.where
        function=_select,
        arity=3,
        bounds=intervals.choice_bounds,
        step_rule=intervals.choice_step,
        compiled=Opcode.SELECT,
        fork=lambda test, if_true, if_false: Fork("select", if_true, if_false, 0.5 - test),
        jumps=True,
    ),
    # Roots, exponentials and logarithms
    "sqrt": _monotone(
        np.sqrt,
        intervals.logarithmic_step,
        passes_corners=True,
        compiled=Opcode.SQRT,
        domain=(0.0, math.inf),
        undefined_by="the square root of a negative number",
        in_formulas=("sqrt",),
        units=UnitRule.ROOT,
    ),
    "exp": _monotone(
        np.exp,
        intervals.exponential_step,
        compiled=Opcode.EXP,
        curvature=_implies(Curvature.CONVEX, Curvature.CONVEX | Curvature.LOG_CONVEX),
        in_formulas=("exp",),
    ),
    "expm1": _monotone(
        np.expm1,
        intervals.exponential_step,
        passes_corners=True,
        compiled=math.expm1,
        cost=10.0,
        curvature=_implies(Curvature.CONVEX, Curvature.CONVEX),
        in_formulas=("expm1",),
    ),
    "log": _monotone(
        np.log,
        intervals.logarithmic_step,
        passes_corners=True,
        compiled=Opcode.LOG,
        domain=(0.0, math.inf),
        undefined_by="a negative life, or the logarithm or a fractional power of a negative number",
        curvature=_implies(Curvature.LOG_CONVEX, Curvature.CONVEX),
        in_formulas=("log", "ln"),
    ),
    "log10": Composite(
        function=np.log10, expansion=lambda x: np.log(x) / math.log(10.0), in_formulas=("log10",)
    ),
    "log1p": _monotone(
        np.log1p,
        lambda _: intervals.log1p_step,
        passes_corners=True,
        compiled=math.log1p,
        cost=10.0,
        domain=(-1.0, math.inf),
        undefined_by="log1p of a number below -1",
        curvature=_implies(Curvature.LOG_CONVEX, Curvature.CONVEX),
        in_formulas=("log1p",),
    ),
    # Trigonometric functions
    "sin": Primitive(
        function=np.sin,
        bounds=intervals.sine_bounds,
        step_rule=intervals.sine_step,
        compiled=Opcode.SIN,
        cost=15.0,
        in_formulas=("sin",),
    ),
    "cos": Primitive(
        function=np.cos,
        bounds=intervals.cosine_bounds,
        step_rule=intervals.cosine_step,
        compiled=Opcode.COS,
        cost=15.0,
        in_formulas=("cos",),
    ),
    "tan": Composite(
        function=np.tan, expansion=lambda x: np.sin(x) / np.cos(x), in_formulas=("tan",)
    ),
    "arcsin": _monotone(
        np.arcsin,
        intervals.arcsine_step,
        compiled=math.asin,
        cost=15.0,
        domain=(-1.0, 1.0),
        undefined_by="the inverse sine of a number outside -1 to 1",
        in_formulas=("asin", "arcsin"),
    ),
    "arccos": _monotone(
        np.arccos,
        intervals.arcsine_step,
        falls=True,
        compiled=math.acos,
        cost=15.0,
        domain=(-1.0, 1.0),
        undefined_by="the inverse cosine of a number outside -1 to 1",
        in_formulas=("acos", "arccos"),
    ),
    "arctan": _monotone(
        np.arctan,
        lambda _: intervals.arctangent_step,
        passes_corners=True,
        compiled=math.atan,
        cost=15.0,
        in_formulas=("atan", "arctan"),
    ),
    "arctan2": Composite(
        function=np.arctan2,
        arity=2,
        expansion=_arctan2,
        in_formulas=("atan2", "arctan2"),
        units=UnitRule.RATIO,
    ),
    # Hyperbolic functions
    "sinh": _monotone(
        np.sinh, intervals.exponential_step, compiled=math.sinh, in_formulas=("sinh",)
    ),
    "cosh": Composite(
        function=np.cosh, expansion=lambda x: (np.exp(x) + np.exp(-x)) / 2, in_formulas=("cosh",)
    ),
    "tanh": _monotone(
        np.tanh, intervals.exponential_step, compiled=math.tanh, in_formulas=("tanh",)
    ),
    # The error function and the normal distribution
    "erf": _monotone(
        _erf,
        intervals.gaussian_step,
        passes_corners=True,
        compiled=math.erf,
        cost=20.0,
        in_formulas=("erf",),
    ),
    "erfc": _monotone(
        _erfc,
        intervals.gaussian_step,
        falls=True,
        passes_corners=True,
        compiled=math.erfc,
        cost=20.0,
        in_formulas=("erfc",),
    ),
    "ndtr": Composite(  # Through erfc, it keeps its relative accuracy far into the lower tail.
        function=_from_scipy("ndtr"),
        expansion=lambda z: _erfc(-z / math.sqrt(2.0)) / 2,
        in_formulas=("normcdf",),
    ),
}

PRIMITIVES = {name: each for name, each in OPERATIONS.items() if isinstance(each, Primitive)}

# The functions that `Opcode.CALL` reaches, by their position here.
CALLED = tuple(each.compiled for each in PRIMITIVES.values() if callable(each.compiled))

# The node that names a partial sum. Its one argument is the sum, so it has nothing left to do.
SUM = Primitive(
    function=lambda total: total,
    bounds=lambda total: total,
    step_rule=lambda total: (total, 0.0),
    compiled=Opcode.LINEAR1,
    curvature=lambda shared: shared,
    trend=1,
    passes_corners=True,
)
