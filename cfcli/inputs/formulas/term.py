"""A checked formula, or a part of one, and the ways in which such parts are joined."""

from __future__ import annotations

import operator
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.formulas.temperature_forms import LinearForm, TemperatureSource
from cfcli.inputs.units.quantities import NONE, TEMPERATURE, Dimension, Quantity, Unit
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True, eq=False)
class Term:
    """A checked formula, or a part of one."""

    evaluate: Callable[[Inputs], Real]  # from the values of the names in it
    dimension: Dimension = NONE
    constant: float | None = None
    is_test: bool = False
    form: LinearForm | None = None  # how it depends on written temperatures, if it does so linearly
    # Its value with an arbitrary number for each name. That shows whether weights such as w and
    # 1 - w always add up to one.
    probe: float = 0.5

    @classmethod
    def fixed(cls, value: float, dimension: Dimension = NONE) -> Term:
        """Return the term of a constant."""
        return cls(lambda _: np.float64(value), dimension, float(value), probe=float(value))

    @classmethod
    def of(cls, quantity: Quantity, name: str = "") -> Term:
        """Return the term of a quantity that has been written, perhaps under a name."""
        form = form_of_unit(quantity.unit, name, quantity.difference, quantity.source)
        return replace(cls.fixed(quantity.value, quantity.dimension), form=form)

    @classmethod
    def named(cls, name: str, unit: Unit) -> Term:
        """Return the term of a value that is given later. In degC or degF it is a temperature."""
        form = form_of_unit(unit, name)
        return cls(operator.itemgetter(name), unit.dimension, form=form, probe=_arbitrary(name))

    def through(self, function: Callable[[Real], Real], dimension: Dimension = NONE) -> Term:
        """Return the term that a function makes of this one."""
        return applied(function, [self], dimension)


def _arbitrary(seed: object) -> float:
    """Return a number from 0.2 to 0.8 that is the same for the same seed."""
    return 0.2 + 0.6 * zlib.crc32(repr(seed).encode()) / 2**32


def applied(function: Callable[..., Real], terms: Sequence[Term], dimension: Dimension) -> Term:
    """Return the term that a function makes of several terms."""
    evaluators = [term.evaluate for term in terms]
    # The true value at the probes could be zero, as that of a test is, and so hide a weight.
    probe = _arbitrary([getattr(function, "__name__", ""), *(each.probe for each in terms)])
    term = Term(
        lambda values: function(*[each(values) for each in evaluators]), dimension, probe=probe
    )
    if any(each.constant is None for each in terms):
        return term
    with np.errstate(all="ignore"):
        return Term.fixed(float(term.evaluate({})), dimension)


def arithmetic(
    function: Callable[..., Real],
    terms: Sequence[Term],
    dimension: Dimension,
    form: LinearForm | None,
) -> Term:
    """Return a sum, a product or a negation, whose probe follows from those of its terms."""
    with np.errstate(all="ignore"):
        probe = float(function(*(np.float64(term.probe) for term in terms)))
    return replace(applied(function, terms, dimension), form=form, probe=probe)


def common_dimension(terms: Sequence[Term], verb: str) -> Dimension:
    """Return the dimension that all the terms must share. A bare zero fits any."""
    bare_zero = [term.constant == 0 and term.dimension == NONE for term in terms]
    kinds = [term.dimension for term, zero in zip(terms, bare_zero, strict=True) if not zero]
    if len(distinct := list(dict.fromkeys(kinds))) > 1:
        cause = f"it {verb} {listed([kind.noun for kind in distinct], 'and')}."
        fix = "check the formula and its variables' units. A number may have one, as in 5 MPa."
        raise Invalid("mixes dimensions", cause, fix)
    return distinct[0] if distinct else NONE


def plain_number(term: Term, role: str) -> Term:
    """Raise `Invalid` unless a term has no dimension."""
    if term.dimension != NONE:
        cause = f"{role} must be a plain number, but it is {term.dimension.noun}."
        fix = f"divide it by a reference value, such as 1 {term.dimension.unit}."
        raise Invalid("mixes dimensions", cause, fix)
    return term


def balanced(function: Callable[[Real, Real], Real], *values: Real) -> Real:
    """Join values with a function of two, as a balanced tree, so that it nests only a little."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return function(balanced(function, *values[:half]), balanced(function, *values[half:]))


def form_of_unit(
    unit: Unit, name: str = "", size: float | None = None, source: TemperatureSource | None = None
) -> LinearForm | None:
    """Return the form of a value in this unit.

    In degC or degF, with no source, it is a temperature.
    """
    if unit.dimension != TEMPERATURE:
        return None
    if source is None and unit.is_difference:
        return LinearForm()
    key = name or object()
    is_temperature = bool(unit.offset)
    return LinearForm.of(
        source or TemperatureSource(key, name, "", unit.offset, size, is_temperature)
    )
