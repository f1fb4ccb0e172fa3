"""The functions that a formula may call, and the checks of their arguments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from cfcli.graph.arrays import Real
from cfcli.graph.interpolation import interpolate_within
from cfcli.graph.operation import UnitRule
from cfcli.graph.primitives import OPERATIONS
from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.formulas.temperature_algebra import TemperatureAlgebra
from cfcli.inputs.formulas.term import Term, applied, balanced, common_dimension, plain_number
from cfcli.inputs.units.quantities import NONE, Dimension

_BY_NAME = {name: operation for operation in OPERATIONS.values() for name in operation.in_formulas}
# For each way to interpolate, whether it holds its end values beyond the table.
INTERPOLATIONS = {"interp": False, "interp_hold": True}
FUNCTIONS = (*_BY_NAME, *INTERPOLATIONS)

# Points this close, as a share of their size, are one point written in two units.
_SAME_POINT = 1e-12


def call(name: str, arguments: list[Term], algebra: TemperatureAlgebra) -> Term:
    """Return the term of a function from the table of primitives. Raises Invalid."""
    if name not in _BY_NAME:
        cause = f"the functions are {listed(FUNCTIONS, 'and')}."
        fix = f"write * for a product, or else {choose_from(name, FUNCTIONS)}"
        raise Invalid(f"calls the unknown function {quoted(name)}", cause, fix)
    operation, count = _BY_NAME[name], len(arguments)
    takes_more = operation.units is UnitRule.CHOICE
    if count < operation.arity or (count > operation.arity and not takes_more):
        wanted = "one value" if operation.arity == 1 else "two values"
        cause = f"{name} takes {'two or more values' if takes_more else wanted}."
        raise Invalid(f"gives {name} {count} values", cause, "check its commas and brackets.")
    function, first = operation.function, arguments[0]
    match operation.units:
        case UnitRule.CHOICE:
            dimension = common_dimension(arguments, "compares")
            term = applied(partial(balanced, function), arguments, dimension)
            return replace(term, form=algebra.alike(arguments))
        case UnitRule.MAGNITUDE:
            return replace(first.through(function, first.dimension), form=algebra.magnitude(first))
        case UnitRule.ROOT:
            term = first.through(function, first.dimension**0.5)
        case UnitRule.RATIO:
            common_dimension(arguments, f"gives {name}")
            term = applied(function, arguments, NONE)
        case UnitRule.PLAIN:
            term = plain_number(first, f"the argument of {name}").through(function)
    algebra.nonlinear(*arguments)
    return term


def interpolation(
    name: str, x: Term, points: list[Term], values: list[Term], algebra: TemperatureAlgebra
) -> Term:
    """Return the term that interpolates linearly at x in a table. Raises Invalid."""
    if len(points) != len(values) or len(points) < 2:
        cause = f"its lists have {len(points)} and {len(values)} entries."
        fix = "give two or more points, and one value for each."
        raise Invalid(f"gives {name} an incomplete table", cause, fix)
    along = common_dimension([x, *points], f"gives {name} a value and points that are")
    dimension = common_dimension(values, f"gives {name} a list of values with")
    # The points are temperatures if x is one, and differences if it is a difference.
    algebra.alike([x, *points])
    form = algebra.alike(values)
    knots = _rising(name, points, along)

    def interpolate(at: Real, *tabulated: Real) -> Real:
        return interpolate_within(at, knots, tabulated, holds_ends=INTERPOLATIONS[name])

    if x.constant is not None and math.isfinite(x.constant):
        _require_within(name, x.constant, knots, along)
    return replace(applied(interpolate, [x, *values], dimension), form=form)


def _rising(name: str, points: Sequence[Term], dimension: Dimension) -> list[float]:
    """Return the numbers of a table's points, which must be fixed and rise."""
    knots = []
    for position, point in enumerate(points, start=1):
        if point.constant is None or not math.isfinite(point.constant):
            cause = f"point {position} is not a fixed, finite number."
            fix = "write fixed points; only the values at them may vary."
            raise Invalid(f"gives {name} an unusable point", cause, fix)
        knots.append(point.constant)
    for position, (before, knot) in enumerate(pairwise(knots), start=2):
        if knot < before or math.isclose(knot, before, rel_tol=_SAME_POINT):
            cause = (
                f"point {position}, {dimension.show(knot)}, "
                f"is not above the one before it, {dimension.show(before)}."
            )
            fix = "sort both lists by rising point. For a step, write `a if test else b`."
            raise Invalid(f"gives {name} points that do not rise", cause, fix)
    return knots


def _require_within(name: str, x: float, knots: list[float], dimension: Dimension) -> None:
    zeros = [0.0] * len(knots)
    if math.isnan(interpolate_within(x, knots, zeros, holds_ends=INTERPOLATIONS[name])):
        first, last, at = map(dimension.show, (knots[0], knots[-1], x))
        cause = f"the table runs from {first} to {last}, and is read at {at}."
        fix = "extend the table, or use interp_hold to hold its end values."
        raise Invalid(f"reads {name} outside its table", cause, fix)
