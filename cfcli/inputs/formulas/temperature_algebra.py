"""Carry temperatures through the operations of a formula, and record where they are used."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

from cfcli.inputs.errors import Invalid
from cfcli.inputs.formulas.temperature_forms import LinearForm
from cfcli.inputs.formulas.temperature_inference import TemperatureInference
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.units.quantities import (
    FORCE,
    LENGTH,
    MOLAR_ENERGY,
    NONE,
    TEMPERATURE,
    TIME,
    Dimension,
)
from cfcli.inputs.units.table import BASES
from cfcli.quick_dataclass import dataclass

_ENERGIES = (MOLAR_ENERGY, FORCE * LENGTH)
_GAS_CONSTANTS = tuple(energy / TEMPERATURE for energy in _ENERGIES)  # molar, and Boltzmann's
# In kelvin. Q/R is above this for every activation energy over 8 kJ/mol, and no margin is.
_LEAST_ACTIVATION_TEMPERATURE = 1000.0


@dataclass(frozen=True)
class TemperatureAlgebra:
    """Follows temperatures through a formula.

    Each method gives the linear form of an operation's result, or None if that is not linear.
    """

    inference: TemperatureInference
    report: Callable[[Invalid], None]

    def record(self, role: TemperatureRole, *terms: Term) -> None:
        """Note that these terms are used in a role."""
        if all(term.form is not None for term in terms):
            forms = [term.form for term in terms if term.form is not None]
            self.inference.record(role, *forms, report=self.report)

    def result(self, term: Term, role: TemperatureRole | None = None) -> None:
        """Record the use of a whole formula. `role` applies if it has temperature's dimension."""
        self.record(
            (role or TemperatureRole.RESULT)
            if term.dimension == TEMPERATURE
            else TemperatureRole.FACTOR,
            term,
        )

    def nonlinear(self, *terms: Term) -> None:
        """Note that these terms are multiplied, or passed to a function."""
        for term in terms:
            self.record(TemperatureRole.FACTOR, term)

    def sum(self, terms: Sequence[Term], signs: Sequence[int]) -> LinearForm | None:
        """Return the form of a sum of terms with these signs."""
        pairs = zip(terms, signs, strict=True)
        forms = [term.form.scaled(sign) for term, sign in pairs if term.form is not None]
        return reduce(LinearForm.plus, forms) if forms else None

    def product(
        self, terms: Sequence[Term], powers: Sequence[int], dimension: Dimension
    ) -> LinearForm | None:
        """Return the form of a product. `powers` are 1 for a multiplier and -1 for a divisor."""
        having = [index for index, term in enumerate(terms) if term.form is not None]
        carriers = [index for index in having if _has_known_scale(terms[index])] or having
        # Like a coefficient per degree, a gradient or a rate makes sense only of a difference.
        is_per_degree = dimension in (TEMPERATURE / LENGTH, TEMPERATURE / TIME) or any(
            _is_per_degree(term.dimension) and power > 0
            for term, power in zip(terms, powers, strict=True)
        )
        if len(carriers) == 1 and powers[carriers[0]] > 0:
            form = _scaled(terms, powers, carriers[0])
            if form is not None and dimension == TEMPERATURE:
                return LinearForm(form.scaled(form.factor).weights)
            if form is not None:
                return replace(form, is_per_degree=form.is_per_degree or is_per_degree)
        for index in carriers:
            term = terms[index]
            if powers[index] < 0 and _is_arrhenius(terms, index, dimension):
                self.record(TemperatureRole.ARRHENIUS, term)
            elif powers[index] < 0 and _divides_a_difference(terms, powers, index):
                self.record(TemperatureRole.SCALE, term)
            elif term.form is not None and powers[index] > 0 and is_per_degree:
                self.nonlinear(replace(term, form=replace(term.form, is_per_degree=True)))
            else:
                self.nonlinear(term)
        return None

    def alike(self, terms: Sequence[Term]) -> LinearForm | None:
        """Record that terms are of one kind, since they are compared or one of them is chosen."""
        degrees = [term for term in terms if term.dimension == TEMPERATURE]
        if not degrees:
            self.nonlinear(*terms)
            return None
        # The one that says most about its kind stands for them all.
        first = max(degrees, key=lambda term: (_has_known_scale(term), _has_variable(term)))
        for term in degrees:
            if term is not first:
                self.record(TemperatureRole.COMPARED, first, term)
        if len(degrees) < len(terms):  # the others are bare zeros
            self.record(TemperatureRole.SIGNED, first)
        return first.form

    def magnitude(self, term: Term) -> LinearForm | None:
        """Return the form of a term's absolute value."""
        if term.dimension != TEMPERATURE:
            self.nonlinear(term)
            return None
        self.record(TemperatureRole.SIGNED, term)
        return term.form


def _has_known_scale(term: Term) -> bool:
    return term.form is not None and not all(source.is_either for source in term.form.weights)


def _has_variable(term: Term) -> bool:
    return term.form is not None and any(source.name for source in term.form.weights)


def _is_per_degree(dimension: Dimension) -> bool:
    power = dimension.powers[list(BASES).index("temperature")]
    return power < 0 and dimension not in _GAS_CONSTANTS


def _is_arrhenius(terms: Sequence[Term], divisor: int, dimension: Dimension) -> bool:
    """Whether the product is one of Q / (R * T), Q / R / T, B / T and 1 / T."""
    others = [term for index, term in enumerate(terms) if index != divisor]
    if any(map(_has_known_scale, others)):
        return False
    if terms[divisor].dimension != TEMPERATURE:
        return terms[divisor].dimension in _ENERGIES
    sizes = [s.size for term in others if term.form is not None for s in term.form.weights]
    return (
        dimension == NONE / TEMPERATURE
        or any(term.dimension in _GAS_CONSTANTS for term in others)
        or any(size is None or abs(size) >= _LEAST_ACTIVATION_TEMPERATURE for size in sizes)
    )


def _divides_a_difference(terms: Sequence[Term], powers: Sequence[int], divisor: int) -> bool:
    """Whether the product is like dT / x or (T - T0) / x, where x is no part of the difference."""
    own = terms[divisor].form
    return (
        own is not None
        and terms[divisor].dimension == TEMPERATURE
        and any(
            term.form.is_surely_difference and own.weights.keys().isdisjoint(term.form.weights)
            for term, power in zip(terms, powers, strict=True)
            if power > 0 and term.form is not None and term.dimension == TEMPERATURE
        )
    )


def _scaled(terms: Sequence[Term], powers: Sequence[int], carrier: int) -> LinearForm | None:
    """Return the form of one term times all the others, or None if that is not finite."""
    form = terms[carrier].form
    assert form is not None
    number, factor = 1.0, form.factor
    for index, (term, power) in enumerate(zip(terms, powers, strict=True)):
        if index == carrier:
            continue
        multiplier = term.probe if power > 0 else 1 / term.probe if term.probe else math.inf
        if term.dimension == NONE or not multiplier:
            number *= multiplier
        else:
            factor *= multiplier
    if not factor or not math.isfinite(number * factor):
        return None
    return replace(form.scaled(number), factor=factor)
